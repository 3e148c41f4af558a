"""Fermion and Pauli operators, and what their algebra alone gives."""
