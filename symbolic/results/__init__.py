"""Energies, correlators, gaps and dynamics in closed form."""
