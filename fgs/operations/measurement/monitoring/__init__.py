"""Quantum trajectories."""
