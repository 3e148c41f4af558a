"""ln |det(1 + X/ω)| of a sparse anti-Hermitian matrix X, for one ω after another."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs._routes import Route, prefer

Entries = tuple[IndexArray, IndexArray, Array]
"""Rows, columns and values, with no place named twice."""

_WIDEST_BAND = 100
"""Beyond this many diagonals on either side, a sparse factorisation is faster."""

_NO_PIVOTING = 1e-3
"""For ω above this fraction of the norm, elimination in any order loses at most three digits."""

_REMEDY = "Take a smaller or narrower system."


def shifted_determinants(
    parts: Iterable[Entries], size: int, width: int, dtype: type
) -> Callable[[float], float]:
    """The function ω ↦ ln |det(1 + X/ω)|, and ln |det X| at ω = 0, where it may be −inf.

    X is the sum of the parts. Its norm is at most 1, and it has `width` diagonals on either side.
    """
    is_band = prefer("determinants", Route.BAND_LU, Route.SPARSE_LU, when=width <= _WIDEST_BAND)
    pivots = (_band_pivots if is_band else _sparse_pivots)(parts, size, width, dtype)

    def logarithm(frequency: float) -> float:
        # Dividing first keeps the small logarithms of a high frequency from cancelling.
        with np.errstate(divide="ignore", invalid="ignore"):
            total = float(np.log(np.abs(pivots(frequency)) / (frequency or 1.0)).sum())
        # Only the reciprocal of a subnormal pivot overflows.
        return total if math.isfinite(total) else -math.inf

    return logarithm


def _band_pivots(
    parts: Iterable[Entries], size: int, width: int, dtype: type
) -> Callable[[float], Array]:
    needed = (5 * width + 6) * size * np.dtype(dtype).itemsize
    require_memory(needed, f"a band of {size} rows and width {width}", _REMEDY)
    band: Array = np.zeros((2 * width + 1, size), dtype, order="F")
    for rows, columns, values in parts:
        band[width + rows - columns, columns] += values
    work: Array = np.zeros((3 * width + 1, size), dtype, order="F")
    factorize = scipy.linalg.get_lapack_funcs("gbtrf", (work,))

    def pivots(frequency: float) -> Array:
        work[width:] = band
        work[2 * width] += frequency
        return np.asarray(factorize(work, width, width, overwrite_ab=True)[0][2 * width])

    return pivots


def _sparse_pivots(
    parts: Iterable[Entries], size: int, width: int, dtype: type
) -> Callable[[float], Array]:
    # The factors of a plane, and a dense block for the widest separator; SciPy copies them once.
    entries = 20 * size * math.sqrt(width) + width**2
    needed = 2 * entries * (4 + np.dtype(dtype).itemsize)
    require_memory(needed, f"the factorisation of a sparse matrix of {size} rows", _REMEDY)
    matrix: Any = scipy.sparse.csc_array((size, size), dtype=dtype)
    for rows, columns, values in parts:
        matrix = matrix + scipy.sparse.csc_array((values, (rows, columns)), (size, size))
    identity = scipy.sparse.eye_array(size, format="csc")

    def pivots(frequency: float) -> Array:
        # Row exchanges ruin the sparser symmetric order. COLAMD's allows for any of them.
        ordering, threshold = ("MMD_AT_PLUS_A", 0) if frequency > _NO_PIVOTING else ("COLAMD", 0.1)
        try:
            factors = scipy.sparse.linalg.splu(
                matrix + frequency * identity,
                ordering,
                threshold,
                options={"SymmetricMode": not threshold},
            )
        except RuntimeError as error:
            if "singular" not in str(error):
                raise
            return np.zeros(1)
        return np.asarray(factors.U.diagonal())

    return pivots
