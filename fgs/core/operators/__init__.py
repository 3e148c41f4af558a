"""Operators as sums of terms: reading them, and the way to and from a form."""
