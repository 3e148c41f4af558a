"""Linear algebra on plain arrays. Nothing here knows about Hamiltonians or states."""

from fgs.linalg.bidiagonal import bidiagonal_values
from fgs.linalg.leading_pfaffians import leading_pfaffians
from fgs.linalg.pfaffians import pfaffian, signed_log_pfaffian, slogpf
from fgs.linalg.skew import skew_canonical_form, skew_modes, skew_values

__all__ = [
    "bidiagonal_values",
    "leading_pfaffians",
    "pfaffian",
    "signed_log_pfaffian",
    "skew_canonical_form",
    "skew_modes",
    "skew_values",
    "slogpf",
]
