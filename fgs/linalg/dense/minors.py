"""A determinant with its phase and its sensitivity, from a single factorisation."""

import math

import numpy as np
from scipy.linalg import lapack

from fgs._arrays import Array
from fgs.linalg.dense.determinants import log_determinant


def phase_and_log_determinant(matrix: Array, harmless: float) -> tuple[complex, float, float]:
    """The phase of det M, and the two results of `log_determinant`, for a non-empty M."""
    is_complex, n = matrix.dtype.kind == "c", len(matrix)
    lu, rows, singular = (lapack.zgetrf if is_complex else lapack.dgetrf)(matrix.T)
    pivots = lu.diagonal()
    sizes = np.abs(pivots)
    if singular or not sizes.min() > 1e-100:
        return 0, -math.inf, math.inf
    phase = complex((pivots / sizes).prod()) * (-1) ** int(np.count_nonzero(rows != np.arange(n)))
    logarithm = float(np.log(sizes).sum())
    inverse = (lapack.zgecon if is_complex else lapack.dgecon)(lu, 1.0)[0] / math.sqrt(n)
    if inverse * harmless * max(-logarithm, 1.0) > 1:
        return phase, logarithm, 1 / inverse
    return phase, logarithm, log_determinant(matrix[None], np.ones(1), 0.0)[1]
