"""Probabilities and amplitudes of occupation patterns."""
