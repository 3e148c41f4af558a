"""Hamiltonians and states: their constructors and their matrices."""
