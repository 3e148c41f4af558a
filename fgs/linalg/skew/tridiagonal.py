"""Householder reduction of a real antisymmetric matrix to tridiagonal form."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, dgemv, dsyrk, dtrmm, dtrsm
from scipy.linalg.lapack import dgehrd, dlarfg, dormqr

from fgs._arrays import RealArray

# LAPACK has no antisymmetric reduction. Its Hessenberg reduction does the job with more
# arithmetic, and wins below this size because it has no loop in Python.
_HESSENBERG_UP_TO = 256
_PANEL = 32
_STRIP = 2 * _PANEL

# LAPACK applies only 32 reflectors at a time, which is too few for fast products or for threads.
# Below this size the zeros in a wider block cost more than it gains.
_WIDE_BLOCKS_FROM = 1000
_REFLECTORS_AT_ONCE = 128


class Tridiagonal(NamedTuple):
    """k = Q T Qᵀ with T[j + 1, j] = −T[j, j + 1] = subdiagonal[j].

    Q is a product of reflectors 1 − τ v vᵀ. Column j of `reflectors` holds v from row j + 2
    on, as in LAPACK's dgehrd: v[j + 1] = 1 is implied.
    """

    subdiagonal: RealArray
    reflectors: RealArray
    taus: RealArray

    def rotate(self, vectors: RealArray) -> None:
        """Replace `vectors`, best in C order, by Q·vectors without forming Q."""
        n = len(self.reflectors)
        if n >= _WIDE_BLOCKS_FROM:
            for start in reversed(range(0, n - 1, _REFLECTORS_AT_ONCE)):
                self._reflect(start, vectors[start + 1 :].T)
            return
        # Q leaves the first row alone. Transposed, the other rows are one Fortran-ordered block.
        tail = vectors[1:].T
        # The reflectors without their first row: shifting by one entry spares a copy.
        shifted = self.reflectors.ravel(order="F")[1 : 1 + n * (n - 1)].reshape(n - 1, n).T
        tail[...] = dormqr("R", "T", shifted, self.taus, tail, _workspace(tail), overwrite_c=1)[0]

    def _reflect(self, start: int, rows: RealArray) -> None:
        """Apply the block of reflectors from `start` on to each of these rows.

        Their product is 1 − V U⁻¹ τ Vᵀ, where U is τ VᵀV above a unit diagonal.
        """
        taus = self.taus[start : start + _REFLECTORS_AT_ONCE]
        count = len(taus)
        v = np.array(self.reflectors[start + 1 :, start : start + count], order="F")
        v[:count] = np.tril(v[:count], -1) + np.eye(count)
        overlaps = taus[:, None] * dsyrk(1, v, trans=1)
        factor = dtrsm(1, overlaps, np.diag(taus), diag=1)
        along = dtrmm(1, factor, dgemm(1, rows, v), side=1, trans_a=1, overwrite_b=True)
        # Assigning an array to itself costs nothing, and BLAS has copied any other order.
        rows[...] = dgemm(-1, along, v, 1, rows, trans_b=True, overwrite_c=True)


def tridiagonalize(k: RealArray) -> Tridiagonal:
    """Reduce a real antisymmetric matrix, at least 2×2, in O(n³)."""
    # A power of two rescales exactly, and keeps every product far from overflow and underflow.
    unit = math.ldexp(1.0, max(math.frexp(k.max())[1] - 1, -1000))
    work = np.multiply(k.T, 1 / unit, dtype=float, order="F")
    taus = np.empty(len(k) - 1)
    done, rest = 0, work
    if len(k) > _HESSENBERG_UP_TO:
        triangle = _Triangle(work)
        while len(k) - done > _HESSENBERG_UP_TO:
            panel = slice(done, done + _PANEL)
            work[done:, panel], taus[panel] = _reduce_panel(triangle)
            done += _PANEL
        rest = triangle.leading_columns(len(k) - done)
    work[done:, done:], taus[done:], _ = dgehrd(rest, lwork=_workspace(rest), overwrite_a=True)
    # kᵀ = −k was reduced, because it is already in Fortran order.
    return Tridiagonal(-unit * work.diagonal(-1), work, taus)


class _Triangle:
    """An antisymmetric matrix as L − Lᵀ, with L in strips of columns from the diagonal down.

    The reduction is bound by memory traffic, and BLAS has no antisymmetric product. A strip is
    read once for both L·v and Lᵀ·v, as it is narrow enough to stay in one core's cache. Nor do
    these thousands of short products then wait for threads, which stall while NumPy's own pool
    is spinning. The top square of a strip holds half of the diagonal block.
    """

    def __init__(self, a: RealArray):
        self.strips = [
            _halve_top(a[start:, start : start + _STRIP], min(_STRIP, len(a) - start))
            for start in range(0, len(a), _STRIP)
        ]
        self._direction = 1

    def leading_columns(self, count: int) -> RealArray:
        """A copy of the first `count` columns of the matrix."""
        n = len(self.strips[0])
        columns = np.zeros((n, count), order="F")
        for strip in self.strips:
            if (start := n - len(strip)) < count:
                part = strip[:, : count - start]
                columns[start:, start : start + part.shape[1]] += part
                columns[start : start + strip.shape[1], start:] -= strip[: count - start].T
        return columns

    def add_product(self, factor: float, v: RealArray, out: RealArray) -> None:
        """Add factor·a·v to the contiguous vector `out`."""
        # To and fro, so that each sweep begins with the strips that are still in the cache.
        self._direction = -self._direction
        n, opposite = len(v), -factor
        for strip in self.strips[:: self._direction]:
            source = target = n - len(strip)
            # Keywords and slices would double the cost of a call. After the vectors come the
            # offset and stride of each, whether to transpose, and to work in place.
            dgemv(opposite, strip, v, 1.0, out, source, 1, target, 1, 1, 1)
            dgemv(factor, strip, v, 1.0, out, source, 1, target, 1, 0, 1)

    def advance(self, left: RealArray, right: RealArray) -> None:
        """Drop a panel of rows and columns, and add the antisymmetric left·rightᵀ to the rest."""
        first = self.strips.pop(0)[_PANEL:, _PANEL:]
        if first.size:
            self.strips.insert(0, np.asfortranarray(first))
        # Transposed, the rows of any strip are a Fortran-ordered block that needs no copy.
        left, right = np.array(left, order="C"), np.array(right, order="C")
        for strip in self.strips:
            start, width = len(left) - len(strip), strip.shape[1]
            rows, columns = left[start:], right[start : start + width]
            rows[:width] /= 2  # no later strip has these rows
            dgemm(1, rows.T, columns.T, 1, strip, trans_a=True, overwrite_c=True)


def _halve_top(matrix: RealArray, rows: int) -> RealArray:
    copy = np.array(matrix, order="F")
    copy[:rows] /= 2
    return copy


def _reduce_panel(a: _Triangle) -> tuple[RealArray, RealArray]:
    """Reduce the first columns of `a` and take them off it. Return them and their τ.

    As vᵀav = 0, a reflection is a → a + v wᵀ − w vᵀ with w = τ a v. These updates are collected
    as left·rightᵀ and applied in one product, so a column costs one pass over a triangle.
    Products use SciPy's BLAS, like the LAPACK calls around them: NumPy has its own thread pool.
    """
    columns, taus = a.leading_columns(_PANEL), np.empty(_PANEL)
    n = len(columns)
    left, right = np.zeros((n, 2 * _PANEL), order="F"), np.zeros((n, 2 * _PANEL), order="F")
    for j in range(_PANEL):
        # Whole columns are contiguous, so BLAS takes them without a copy. Zeros in v mask the
        # finished rows, and the newest pair of columns is still zero when first used.
        lefts, rights = left[:, : 2 * j + 2], right[:, : 2 * j + 2]
        column, v, w = columns[:, j], left[:, 2 * j], left[:, 2 * j + 1]
        column += dgemv(1, lefts, rights[j])
        column[j + 1], column[j + 2 :], tau = dlarfg(n - j - 1, column[j + 1], column[j + 2 :])
        v[j + 1], v[j + 2 :] = 1, column[j + 2 :]
        w[:] = dgemv(tau, lefts, dgemv(1, rights, v, trans=1))
        a.add_product(tau, v, w)
        w[: j + 1] = 0
        right[:, 2 * j], right[:, 2 * j + 1], taus[j] = w, -v, tau
    a.advance(left, right)
    return columns, taus


def _workspace(matrix: RealArray) -> int:
    """Room for LAPACK's largest block of reflectors, 64, and their triangular factor."""
    return 64 * (len(matrix) + 65)
