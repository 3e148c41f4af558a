"""Integrators of U' = X(t) U."""
