"""Imaginary time and non-Hermitian evolution, which magnify rounding."""
