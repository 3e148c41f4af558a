"""Householder reduction of a real antisymmetric matrix to tridiagonal form."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgehrd, dlarfg, dormqr

from fgs._arrays import RealArray

# LAPACK has no antisymmetric reduction. Its Hessenberg reduction does the job with more
# arithmetic, and wins below this size because it has no loop in Python.
_BLOCKED_FROM = 256
_PANEL = 32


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
        workspace = 64 * (len(tail) + 65)
        tail[...] = dormqr(
            "R", "T", self.reflectors[1:, :-1], self.taus, tail, workspace, overwrite_c=True
        )[0]


def tridiagonalize(k: RealArray) -> Tridiagonal:
    """Reduce a real antisymmetric matrix, at least 2×2, in O(n³)."""
    # A power of two rescales exactly, and keeps every product far from overflow and underflow.
    _, exponent = np.frexp(k.max())
    work = np.ldexp(k.T, -exponent, dtype=float, order="F")
    if len(k) < _BLOCKED_FROM:
        work, taus, _ = dgehrd(work, lwork=64 * (len(k) + 65), overwrite_a=True)
    else:
        taus = np.concatenate([_reduce_panel(work[j:, j:]) for j in range(0, len(k) - 1, _PANEL)])
    # kᵀ = −k was reduced, because it is already in Fortran order.
    return Tridiagonal(-np.ldexp(work.diagonal(-1), exponent), work, taus)


def _reduce_panel(a: RealArray) -> RealArray:
    """Reduce the first columns of `a` in place, update the rest, and return the τ.

    As vᵀav = 0, a reflection is a → a + v wᵀ − w vᵀ with w = τ a v. These updates are collected
    as left·rightᵀ and applied in one product, so a column costs one pass over the matrix.
    """
    n = len(a)
    width = min(_PANEL, n - 1)
    left, right = np.zeros((n, 2 * width), order="F"), np.zeros((n, 2 * width), order="F")
    taus = np.empty(width)
    for j in range(width):
        below = slice(j + 1, None)
        pending_left, pending_right = left[below, : 2 * j], right[below, : 2 * j]
        column = a[below, j] + pending_left @ right[j, : 2 * j]
        v = left[below, 2 * j]
        v[0] = 1
        if len(v) > 1:
            a[j + 1, j], v[1:], taus[j] = dlarfg(len(v), column[0], column[1:])
        else:
            a[j + 1, j], taus[j] = column[0], 0
        a[j + 2 :, j] = v[1:]
        w = taus[j] * (pending_left @ (v @ pending_right) - v @ a[below, below])
        left[below, 2 * j + 1], right[below, 2 * j], right[below, 2 * j + 1] = w, w, -v
    a[width:, width:] += (right[width:] @ left[width:].T).T
    return taus
