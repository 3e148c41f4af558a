"""Signs and logarithms of determinants, which neither overflow nor underflow."""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray


def log_determinant(matrices: Array, powers: RealArray, harmless: float) -> tuple[float, float]:
    """Σ_k powers[k] log |det M_k|, and the norm of its gradient, which magnifies their errors.

    A norm below `harmless` may be a cautious estimate. A singular matrix gives −inf and inf.
    """
    if len(matrices) == 1 and matrices.size:
        # LU is many times faster than the SVD, and settles every case that is not close.
        factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (matrices,))
        lu, _, singular = factorize(matrices[0])
        # The norm is at most √n ‖M⁻¹‖₁, of which gecon estimates the inverse.
        inverse = 0.0 if singular else estimate(lu, 1.0)[0] / math.sqrt(len(lu))
        logarithm = float(powers[0] * np.log(np.abs(lu.diagonal())).sum()) if inverse else 0.0
        if inverse * harmless * max(-logarithm, 1.0) > 1:
            return logarithm, float(1 / inverse)
    values = np.linalg.svdvals(matrices)
    if values.min(initial=1.0) < 1e-100:
        return -math.inf, math.inf
    logarithm = float(np.sum(powers * np.log(values).sum(axis=-1)))
    return logarithm, float(np.linalg.norm(powers[:, None] / values))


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
