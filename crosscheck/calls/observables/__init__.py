"""Expectation values and overlaps."""
