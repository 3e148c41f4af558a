"""Calculations that reach the branches of the operations which no sample does."""
