"""Trigonometric polynomials in the momenta, and where they vanish."""
