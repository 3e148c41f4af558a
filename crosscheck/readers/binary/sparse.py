"""Sparse matrices in binary files. SciPy's compiled loops trust their indices, so we check them."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck._arrays import Array
from crosscheck.readers import limits

_DAMAGED = "the sparse matrix is damaged"


def read_sparse_npz(data: bytes) -> Array:
    """What `scipy.sparse.save_npz` wrote, as a full matrix."""
    return np.asarray(load_sparse_npz(data, limits.require_shape).toarray())


def load_sparse_npz(data: bytes, require_shape: Callable[[Any], None]) -> Any:
    """The sparse matrix, of floating-point numbers, if its shape is accepted."""
    with limits.reading(".npz"), warnings.catch_warnings(action="error"):
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
    require_shape(matrix.shape)
    if matrix.dtype.kind not in "biufc":
        raise ValueError(f"the array holds {matrix.dtype.name} values, not numbers")
    if matrix.format in ("csr", "csc", "bsr"):
        across = matrix.shape[0] if matrix.format == "csc" else matrix.shape[-1]
        block = matrix.blocksize if matrix.format == "bsr" else (1, 1)
        if any(not side or size % side for size, side in zip(matrix.shape, block, strict=False)):
            raise ValueError(_DAMAGED)
        _require_compressed(matrix.indices, matrix.indptr, across // block[1])
    elif matrix.format == "dia" and (abs(matrix.offsets.astype(float)) > 2**30).any():
        raise ValueError(_DAMAGED)
    # Entries that are listed twice add up, which would overflow a small integer.
    return matrix if matrix.dtype.kind in "fc" else matrix * 1.0


def matrix_of_columns(values: Array, rows: Array, starts: Array, shape: Any) -> Array:
    """The full form of a matrix in compressed columns, which may have room for more entries."""
    if rows.dtype.kind not in "iu" or starts.dtype.kind not in "iu":
        raise ValueError(_DAMAGED)
    _require_compressed(rows, starts, shape[0])
    if len(values) < (count := int(starts[-1])):
        raise ValueError(_DAMAGED)
    matrix = np.zeros(shape, values.dtype)
    columns = np.repeat(np.arange(shape[1]), np.diff(starts.astype(int)))
    matrix[rows[:count], columns] = values[:count]
    return matrix


def _require_compressed(indices: Array, starts: Array, size: int) -> None:
    if starts[0] or (starts[1:] < starts[:-1]).any() or starts[-1] > len(indices):
        raise ValueError(_DAMAGED)
    used = indices[: int(starts[-1])]
    if ((used < 0) | (used >= size)).any():
        raise ValueError(_DAMAGED)
