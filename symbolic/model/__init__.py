"""A translation-invariant Hamiltonian, as `parse` reads it."""
