"""Signs and logarithms of determinants, which neither overflow nor underflow."""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray

_SINGULAR = 1e-100


def log_determinant(matrices: Array, powers: RealArray, harmless: float) -> tuple[float, float]:
    """Σ_k powers[k] log |det M_k|, and the norm of its gradient, which magnifies their errors.

    A norm below `harmless` may be a cautious estimate. A singular matrix gives −inf and inf.
    """
    if len(matrices) == 1 and matrices.size:
        # LU is many times faster than the SVD, and settles every case that is not close.
        phase, logarithm, sensitivity = _by_lu(matrices[0])
        logarithm *= float(powers[0])
        if phase and sensitivity < harmless * max(-logarithm, 1.0):
            return logarithm, sensitivity
    values = np.linalg.svdvals(matrices)
    if values.min(initial=1.0) < _SINGULAR:
        return -math.inf, math.inf
    logarithm = float(np.sum(powers * np.log(values).sum(axis=-1)))
    return logarithm, float(np.linalg.norm(powers[:, None] / values))


def phase_and_log_determinant(matrix: Array, harmless: float) -> tuple[complex, float, float]:
    """The phase of det M, and the two results of `log_determinant`, for a non-empty M."""
    phase, logarithm, sensitivity = _by_lu(matrix)
    if phase and not sensitivity < harmless * max(-logarithm, 1.0):
        sensitivity = float(np.linalg.norm(1 / np.linalg.svdvals(matrix).clip(min=_SINGULAR)))
    return phase, logarithm, sensitivity


def _by_lu(matrix: Array) -> tuple[complex, float, float]:
    """The phase, log |det M| and a cautious estimate of ‖M⁻¹‖, or (0, −inf, inf)."""
    factorize, estimate = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (matrix,))
    (lu, rows, _), n = factorize(matrix.T), len(matrix)
    pivots = lu.diagonal()
    sizes = np.abs(pivots)
    if not sizes.min() > _SINGULAR:
        return 0, -math.inf, math.inf
    phase = complex((pivots / sizes).prod()) * (-1) ** int(np.count_nonzero(rows != np.arange(n)))
    # The norm is at most √n ‖M⁻¹‖₁, of which gecon estimates the reciprocal.
    reciprocal = float(estimate(lu, 1.0)[0])
    return phase, float(np.log(sizes).sum()), math.sqrt(n) / reciprocal if reciprocal else math.inf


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
