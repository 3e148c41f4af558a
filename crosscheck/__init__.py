"""Comparison of the engine, the formulas and brute force."""
