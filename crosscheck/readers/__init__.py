"""Readers for users' files. They parse, and never evaluate or unpickle."""

from typing import TYPE_CHECKING, Any

from crosscheck.readers.hamiltonians import MATRIX_KINDS, read_hamiltonian
from crosscheck.readers.operators import Terms, parse_operator
from crosscheck.readers.text import read_text

if TYPE_CHECKING:
    from crosscheck.readers.matrices import read_matrix

__all__ = [
    "MATRIX_KINDS",
    "Terms",
    "parse_operator",
    "read_hamiltonian",
    "read_matrix",
    "read_text",
]


def __getattr__(name: str) -> Any:
    # `fgs-verify --help` and a syntax error should not wait for NumPy.
    if name == "read_matrix":
        from crosscheck.readers.matrices import read_matrix

        return read_matrix
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
