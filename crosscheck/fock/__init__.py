"""Brute force in the 2^N Fock space."""
