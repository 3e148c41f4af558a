"""Eigenstates, thermal states and modes."""
