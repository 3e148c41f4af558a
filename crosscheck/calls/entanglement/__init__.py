"""Subsystems, their entropies and their particle numbers."""
