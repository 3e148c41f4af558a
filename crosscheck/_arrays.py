"""Arrays outside `crosscheck.fock`, which as a witness keeps its own."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def dense(matrix: Any) -> Array:
    if hasattr(matrix, "num_qubits"):  # it would turn into a matrix of size 2^N
        raise TypeError(f"expected an array, not the many-body {type(matrix).__name__}")
    return np.asarray(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix)


def as_numbers(matrix: Any, name: str = "the matrix") -> Array:
    try:
        array = dense(matrix)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be an array of numbers, got {type(matrix).__name__}")
    return array


def swap_halves(matrix: Array) -> Array:
    """A 2N × 2N matrix in the order (a, a†) instead of (a†, a)."""
    return np.roll(matrix, len(matrix) // 2, axis=(0, 1))


def exchanged(correlation: Array) -> Array:
    """Γ with the two operators of each entry anticommuted. For a state this is Γ again."""
    return np.asarray(np.eye(len(correlation)) - swap_halves(correlation).T)
