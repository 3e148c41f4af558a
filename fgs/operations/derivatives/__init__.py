"""Exact derivatives of evolved states and of equilibrium states."""
