"""Hamiltonians, formulas and couplings as they are typed. Nothing is ever executed."""
