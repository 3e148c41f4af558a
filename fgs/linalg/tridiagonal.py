"""Householder reduction of a real antisymmetric matrix to tridiagonal form."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, dgemv
from scipy.linalg.lapack import dgehrd, dlarfg, dormqr

from fgs._arrays import RealArray

# LAPACK has no antisymmetric reduction. Its Hessenberg reduction does the job with more
# arithmetic, and wins below this size because it has no loop in Python.
_HESSENBERG_UP_TO = 256
_PANEL = 48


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
        # Q leaves the first row alone. Transposed, the other rows are one Fortran-ordered block.
        tail = vectors[1:].T
        # The reflectors without their first row: shifting by one entry spares a copy.
        n = len(self.reflectors)
        shifted = self.reflectors.ravel(order="F")[1 : 1 + n * (n - 1)].reshape(n - 1, n).T
        tail[...] = dormqr("R", "T", shifted, self.taus, tail, _workspace(tail), overwrite_c=1)[0]


def tridiagonalize(k: RealArray) -> Tridiagonal:
    """Reduce a real antisymmetric matrix, at least 2×2, in O(n³)."""
    # A power of two rescales exactly, and keeps every product far from overflow and underflow.
    _, exponent = np.frexp(k.max())
    work = np.ldexp(k.T, -exponent, dtype=float, order="F")
    taus = np.empty(len(k) - 1)
    done, rest = 0, work
    while len(rest) > _HESSENBERG_UP_TO:
        panel = slice(done, done + _PANEL)
        work[done:, panel], taus[panel], rest = _reduce_panel(rest)
        done += _PANEL
    work[done:, done:], taus[done:], _ = dgehrd(rest, lwork=_workspace(rest), overwrite_a=True)
    # kᵀ = −k was reduced, because it is already in Fortran order.
    return Tridiagonal(-np.ldexp(work.diagonal(-1), exponent), work, taus)


def _reduce_panel(a: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Reduce the first columns of `a`. Return them, their τ, and the matrix left to reduce.

    As vᵀav = 0, a reflection is a → a + v wᵀ − w vᵀ with w = τ a v. These updates are collected
    as left·rightᵀ and applied in one product, so a column costs one pass over the matrix.
    Products use SciPy's BLAS, like the LAPACK calls around them: NumPy has its own thread pool.
    """
    n = len(a)
    columns, taus = np.array(a[:, :_PANEL], order="F"), np.empty(_PANEL)
    left, right = np.zeros((n, 2 * _PANEL), order="F"), np.zeros((n, 2 * _PANEL), order="F")
    for j in range(_PANEL):
        # Whole columns are contiguous, so BLAS takes them without a copy. Zeros in v mask the
        # finished rows, and the newest pair of columns is still zero when first used.
        lefts, rights = left[:, : 2 * j + 2], right[:, : 2 * j + 2]
        column, v, w = columns[:, j], left[:, 2 * j], left[:, 2 * j + 1]
        column += dgemv(1, lefts, rights[j])
        column[j + 1], column[j + 2 :], tau = dlarfg(n - j - 1, column[j + 1], column[j + 2 :])
        v[j + 1], v[j + 2 :] = 1, column[j + 2 :]
        pending = dgemv(tau, lefts, dgemv(1, rights, v, trans=1))
        w[j + 1 :] = dgemv(-tau, a[:, j + 1 :], v, 1, pending[j + 1 :], trans=1)
        right[:, 2 * j], right[:, 2 * j + 1], taus[j] = w, -v, tau
    rest = dgemm(1, left[_PANEL:], right[_PANEL:], 1, a[_PANEL:, _PANEL:], trans_b=True)
    return columns, taus, rest


def _workspace(matrix: RealArray) -> int:
    """Room for LAPACK's largest block of reflectors, 64, and their triangular factor."""
    return 64 * (len(matrix) + 65)
