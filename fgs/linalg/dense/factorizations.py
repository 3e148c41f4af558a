"""Eigenvalues and singular values of one matrix, as NumPy gives them but sooner if it is small.

NumPy's wrappers add up to a third to the time for a small real matrix, which therefore goes
straight to SciPy's LAPACK. It is too small to wake that library's own pool of threads.
"""

import numpy as np
from scipy.linalg.lapack import dgesdd, dsyevd

from fgs._arrays import Array, RealArray

_DIRECT_UP_TO = 40


def eigh(matrix: Array) -> tuple[RealArray, Array]:
    """The ascending eigenvalues and the eigenvectors, from the lower triangle."""
    if _is_small_and_real(matrix):
        values, vectors, failed = dsyevd(matrix, lower=1)
        if not failed:
            return values, vectors
    return np.linalg.eigh(matrix)


def eigvalsh(matrices: Array) -> RealArray:
    """The ascending eigenvalues of a matrix, or of each in a stack, from the lower triangle."""
    if _is_small_and_real(matrices):
        values, _, failed = dsyevd(matrices, compute_v=0, lower=1)
        if not failed:
            return np.asarray(values)
    return np.linalg.eigvalsh(matrices).astype(float, copy=False)


def svd(matrix: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """(left, values, right) of a square matrix left · diag(values) · right, the largest first."""
    if _is_small_and_real(matrix):
        left, values, right, failed = dgesdd(matrix)
        if not failed:
            return left, values, right
    return np.linalg.svd(matrix)


def svdvals(matrix: RealArray) -> RealArray:
    """The singular values of a square matrix, the largest first."""
    if _is_small_and_real(matrix):
        _, values, _, failed = dgesdd(matrix, compute_uv=0)
        if not failed:
            return np.asarray(values)
    return np.linalg.svdvals(matrix)


def _is_small_and_real(matrix: Array) -> bool:
    return matrix.ndim == 2 and 0 < len(matrix) <= _DIRECT_UP_TO and matrix.dtype.char == "d"
