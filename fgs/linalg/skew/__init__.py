"""Canonical forms and eigenvalues of antisymmetric matrices."""
