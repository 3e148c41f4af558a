"""Sums and integrals over the Brillouin zone, and their values."""
