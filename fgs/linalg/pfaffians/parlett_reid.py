"""Parlett-Reid elimination, which writes a Pfaffian as a product of n/2 factors.

A step takes the first index i that is left, pairs it with the index p of the largest entry in its
row, and leaves the Schur complement m + (v uᵀ − u vᵀ)/m[i, p], where u and v are the rows i and p.
The factor is ±m[i, p]. A loop in Python does this for any matrix. At small sizes the cost of its
calls would dominate, so LAPACK, which has no antisymmetric routine, is made to take the steps.
"""

import cmath
import functools

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas
from scipy.linalg.lapack import zgetrf, zhetrf

from fgs._arrays import Array, RealArray
from fgs._routes import Route, prefer

Factors = list[float] | list[complex]

_LAPACK_UP_TO = {"real": 420, "complex": 200}
"""Beyond these sizes the loop is the faster."""

_AGREEMENT = 1e-11
_PAIRS_PER_PANEL = 32
# Complex division can overflow on its way if the divisor is below this, or above its reciprocal.
_TINY = 2.0**-900


def pfaffian_factors(m: Array) -> Factors:
    """Return numbers whose product is Pf m, for an antisymmetric matrix of even size, in O(n³).

    A factor that is zero or not finite ends the list. Either may come from the range of floats.
    """
    if len(m) == 2:
        return [m.item(0, 1)]
    field = "complex" if m.dtype.kind == "c" else "real"
    by_lapack = _from_two_lus if field == "complex" else _as_hermitian
    is_small = len(m) <= _LAPACK_UP_TO[field]
    with np.errstate(all="ignore"):
        if prefer("Pfaffian", Route.PFAFFIAN_LAPACK, Route.PFAFFIAN_PANELS, when=is_small):
            return by_lapack(m) or _in_panels(m)
        return _in_panels(m)


def _as_hermitian(m: Array) -> Factors | None:
    """Let LAPACK eliminate in the Hermitian matrix i·m, or return None if it meets a zero or inf.

    The diagonal stays exactly zero, so the pivoting of Bunch and Kaufman takes only 2×2 blocks.
    """
    n = len(m)
    # The workspace sets the width of LAPACK's panels, and narrow ones are faster at these sizes.
    blocks, partners, _ = zhetrf(m.T * 1j, 1, 16 * n, 1)
    factors: list[float] = blocks.diagonal(-1).imag[::2].tolist()
    for step, partner in enumerate(partners[::2].tolist()):
        if partner > 0:
            return None
        if partner != -2 * step - 2:
            factors[step] = -factors[step]
    return factors if cmath.isfinite(sum(factors)) else None


def _from_two_lus(m: Array) -> Factors | None:
    """Take the root of det m, with the sign from a second LU, or return None if the two disagree.

    An LU that pairs 2k with 2k + 1 has the factors on its diagonal, but is not stable. An LU with
    free pivots is stable, but gives only their squared product. It checks and corrects the first.
    """
    weights, paired, unmoved = _pairing_weights(len(m))
    lu, rows, _ = zgetrf((m * weights).T, 1)
    if rows.tolist() != paired:
        return None
    factors = (lu.diagonal() / weights)[::2]
    lu, rows, _ = zgetrf(m.T)
    ratio = complex(np.multiply.reduce(lu.diagonal() / factors.repeat(2)))
    if np.count_nonzero(rows != unmoved) % 2:
        ratio = -ratio
    # The error of the first LU grows as n² on ordinary matrices, and does not reach the result.
    if not abs(ratio.real - 1) + abs(ratio.imag) < _AGREEMENT * max(1, (len(m) / 32) ** 2):
        return None
    # This close to 1, the mean with 1 is the square root.
    return [*factors.tolist(), (1 + ratio) / 2]


@functools.cache
def _pairing_weights(n: int) -> tuple[RealArray, list[int], NDArray[np.intp]]:
    """Return weights for the rows, the pivots that they make LAPACK choose, and 0, 1, …, n − 1.

    LAPACK has no LU without pivoting, but it takes the rows in order if they fall steeply enough.
    Powers of two change no digit, and a range of 2^900 keeps the multipliers from underflow.
    """
    indices = np.arange(n)
    weights = np.ldexp(1.0, min(1800 // n, 30) * (n // 4 - indices // 2))
    return weights, (indices | 1).tolist(), indices


def _in_panels(m: Array) -> Factors:
    """Collect the updates of a panel of steps as left·rightᵀ, and apply them in one product.

    Nothing is swapped: a mask hides the finished indices until the panel ends. All products use
    SciPy's BLAS, with positional arguments, because the cost of a call decides the speed.
    """
    if m.dtype.kind == "c":
        dtype, gemv, gemm, largest = np.dtype(complex), blas.zgemv, blas.zgemm, blas.izamax
    else:
        dtype, gemv, gemm, largest = np.dtype(float), blas.dgemv, blas.dgemm, blas.idamax
    m = np.ascontiguousarray(m, dtype)
    factors: list[complex] = []
    while True:
        n = len(m)
        width = min(n, 2 * _PAIRS_PER_PANEL)
        left, right = np.zeros((n, width), dtype, "F"), np.zeros((n, width), dtype, "F")
        remaining, mask = list(range(n)), np.ones(n, dtype)
        for column in range(0, width, 2):
            i = remaining.pop(0)
            mask[i] = 0
            lefts = left[:, : column + 1]
            u = gemv(1.0, lefts, right[i], 1.0, m[i])
            u *= mask
            p = largest(u)
            pivot = u.item(p)
            if not pivot or not cmath.isfinite(pivot):
                return [*factors, pivot]
            place = remaining.index(p)
            factors.append(-pivot if place % 2 else pivot)
            del remaining[place]
            if not remaining:
                return factors
            mask[p] = 0
            v = gemv(1.0, lefts, right[p], 1.0, m[p])
            if not _TINY < abs(pivot.real) + abs(pivot.imag) < 1 / _TINY:
                scale = 1 / _TINY if abs(pivot / 2) < 1 else _TINY
                u, pivot = u * scale, pivot * scale
            u /= pivot
            left[:, column], left[:, column + 1] = u, v
            right[:, column], right[:, column + 1] = v, -u
        kept = np.array(remaining)
        rest = m.take(kept, 0).take(kept, 1)
        m = gemm(1.0, left[kept].T, right[kept].T, 1.0, rest.T, trans_a=1, overwrite_c=1).T
