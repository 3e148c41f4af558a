"""Eigenvalues, determinants and exponentials of large sparse matrices."""
