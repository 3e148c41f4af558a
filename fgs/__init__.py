"""Fermionic Gaussian states on correlation matrices."""
