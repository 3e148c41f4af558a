"""Each way to store a Hamiltonian or a state, at a size that takes it."""
