"""Pfaffians: of one dense or sparse matrix, and of many blocks at once."""
