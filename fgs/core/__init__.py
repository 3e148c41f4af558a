"""The immutable values: Hamiltonians, spin chains and Gaussian states."""
