"""The canonical form of a real antisymmetric matrix.

In tridiagonal form such a matrix links even indices to odd ones only, through a bidiagonal
matrix of half the size. Its singular vectors come in pairs even at zero and in degenerate
levels, where the eigenvectors of i·k would mix λ with −λ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fgs._arrays import RealArray
from fgs._checks import antisymmetrized, real_part, square_matrix
from fgs._operation import operation
from fgs.linalg.banded.bidiagonal import bidiagonal_svd, bidiagonal_values
from fgs.linalg.skew.tridiagonal import tridiagonalize


class SkewCanonicalForm(NamedTuple):
    """The values λ ≥ 0, ascending, and the orthogonal O of m = O · ⊕[[0, λ], [−λ, 0]] · Oᵀ."""

    values: RealArray
    rotation: RealArray


@operation
def skew_canonical_form(m: ArrayLike) -> SkewCanonicalForm:
    """Bring a real antisymmetric n×n matrix to the form m = O · ⊕_k [[0, λ_k], [−λ_k, 0]] · Oᵀ.

    Returns `values`, the n // 2 numbers λ_k ≥ 0 in ascending order, and `rotation`, the
    orthogonal O. Its columns 2k and 2k + 1 belong to λ_k. For odd n the direct sum ends with a
    zero row and column. det O may be −1, since Pf m = det O · ∏ λ_k. The cost is O(n³).

    Args:
        m: A real antisymmetric n×n matrix.

    Returns:
        The named pair of `values`, of shape (n // 2,), and `rotation`, of shape (n, n).

    >>> values, o = skew_canonical_form([[0, -3], [3, 0]])
    >>> values
    array([3.])
    >>> np.allclose(o @ [[0, 3], [-3, 0]] @ o.T, [[0, -3], [3, 0]])
    True
    """
    matrix = square_matrix(m, "m")
    # Both checks see the input's own precision, which decides what counts as rounding.
    real_part(matrix, "m")
    return canonical_form(antisymmetrized(matrix.real, "m"))


def skew_modes(k: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Return (values, x, p) with k = x·diag(values)·pᵀ − p·diag(values)·xᵀ.

    The values are ≥ 0 and ascending; x and p are 2N×N, and [x p] is orthogonal.

    Args:
        k: A real antisymmetric 2N×2N array, which is not checked.
    """
    n = len(k) // 2
    if n == 0:
        return np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0))
    form = tridiagonalize(k)
    odd, values, even = bidiagonal_svd(-form.subdiagonal[::2], form.subdiagonal[1::2])
    modes = np.zeros((2 * n, 2 * n))
    modes[::2, :n], modes[1::2, n:] = even, odd
    form.rotate(modes)
    return values, modes[:, :n], modes[:, n:]


def skew_values(k: RealArray) -> RealArray:
    """Return the values of `skew_modes` without computing vectors.

    Args:
        k: A real antisymmetric 2N×2N array, which is not checked.
    """
    if len(k) == 0:
        return np.zeros(0)
    subdiagonal = tridiagonalize(k).subdiagonal
    return bidiagonal_values(subdiagonal[::2], subdiagonal[1::2])


def canonical_form(k: RealArray) -> SkewCanonicalForm:
    n = len(k)
    if n < 2:
        return SkewCanonicalForm(np.zeros(0), np.eye(n))
    rotation = np.zeros((n, n))
    if n % 2 == 0:
        values, rotation[:, ::2], rotation[:, 1::2] = skew_modes(k)
        return SkewCanonicalForm(values, rotation)
    # The bidiagonal matrix has one more even index than odd ones, which leaves the null vector.
    form = tridiagonalize(k)
    lower = np.diag(form.subdiagonal, -1)
    even, values, odd = np.linalg.svd((lower - lower.T)[::2, 1::2])
    rotation[::2, :-1:2], rotation[::2, -1] = even[:, -2::-1], even[:, -1]
    rotation[1::2, 1::2] = odd[::-1].T
    form.rotate(rotation)
    return SkewCanonicalForm(np.abs(values[::-1]), rotation)
