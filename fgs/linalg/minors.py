"""The determinants of all leading blocks of a matrix, from one factorisation."""

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray


def log_leading_minors(hermitian: Array, factor: float) -> RealArray:
    """log det(1 + factor · H[:c, :c]) for c = 1 … n, in O(n³).

    Raises `numpy.linalg.LinAlgError` unless 1 + factor · H is positive definite.
    """
    # The transpose has the same minors, and is in Fortran order already.
    shifted = np.multiply(hermitian.T, factor, order="F")
    shifted[np.diag_indices(len(shifted))] += 1
    triangle, _ = scipy.linalg.cho_factor(shifted, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(2 * np.log(triangle.diagonal().real).cumsum())
