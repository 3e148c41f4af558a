"""Check a formula against its Hamiltonian, and name the slip in a wrong one."""
