"""Hamiltonians that depend on time."""
