"""Signs and logarithms of determinants, which neither overflow nor underflow."""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray


def log_determinants(matrices: Array, floor: float) -> tuple[RealArray, float]:
    """log |det| of each matrix, and a cautious estimate of the smallest singular value of any.

    A matrix that has a singular value below `floor` gets −inf.
    """
    if len(matrices) == 1 and matrices.size:
        # LU is many times faster than the SVD, and settles every case that is not close.
        factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (matrices,))
        lu, _, singular = factorize(matrices[0])
        # 1/‖M⁻¹‖₁ is at most √n times that value. The 100 allows for gecon's error in it.
        smallest = 0.0 if singular else estimate(lu, 1.0)[0] / (100 * math.sqrt(len(lu)))
        if smallest > floor:
            return np.array([np.log(np.abs(lu.diagonal())).sum()]), smallest
    values = np.linalg.svdvals(matrices)
    logs = np.log(values, out=np.full(values.shape, -math.inf), where=values >= floor)
    return logs.sum(axis=-1), float(values.min(initial=math.inf))


def log_leading_minors(hermitian: Array, factor: float) -> RealArray:
    """log det(1 + factor · H[:c, :c]) for c = 1 … n, in O(n³).

    Raises `numpy.linalg.LinAlgError` unless 1 + factor · H is positive definite.
    """
    # The transpose has the same minors, and is in Fortran order already.
    shifted = np.multiply(hermitian.T, factor, order="F")
    shifted[np.diag_indices(len(shifted))] += 1
    triangle, _ = scipy.linalg.cho_factor(shifted, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(2 * np.log(triangle.diagonal().real).cumsum())


def orientation(matrix: RealArray) -> int:
    """−1 if the determinant is negative, and otherwise +1."""
    with np.errstate(divide="ignore"):  # a pivot can underflow, and the logarithm is not used
        return -1 if np.linalg.slogdet(matrix).sign < 0 else 1
