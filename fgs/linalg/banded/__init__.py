"""Solvers for bidiagonal, tridiagonal, banded and block-tridiagonal matrices."""
