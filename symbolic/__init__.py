"""Formulas for free fermions, derived from the operators with SymPy."""
