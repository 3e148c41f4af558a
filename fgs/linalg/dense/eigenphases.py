"""Unitary and orthogonal matrices as V e^{−iπ·turns} V†, with V orthonormal at any degeneracy."""

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    hermitian_part,
    stacked_eigh,
    stacked_eigvalsh,
    stacked_product,
)

_SMALL = 128
_LEAST_GAP = 1e-3
"""Between two values of 2 cos θ. Rounding mixes their vectors in inverse proportion to it."""


def unitary_turns(stack: Array) -> tuple[RealArray, Array]:
    """The turns in [−1, 1] and the vectors of each matrix, from its Hermitian Cayley transform."""
    angles = np.arccos(stacked_eigvalsh(hermitian_part(stack)).clip(-1, 1))[:, ::-1]
    # The pole of the transform goes where it is farthest from every eigenvalue.
    edges = np.hstack([-angles[:, :1], angles, 2 * np.pi - angles[:, -1:]])
    rows, widest = np.arange(len(stack)), np.diff(edges).argmax(axis=1)
    pole = (edges[rows, widest] + edges[rows, widest + 1]) / 2
    shifted = np.eye(stack.shape[-1]) - np.exp(-1j * pole)[:, None, None] * stack
    vectors = stacked_eigh(hermitian_part(1j * np.linalg.inv(shifted)))[1]
    values = stacked_product(adjoint(vectors), stacked_product(stack, vectors)).diagonal(0, 1, 2)
    return -np.angle(values) / np.pi, vectors.astype(complex)


def orthogonal_turns(matrix: RealArray) -> tuple[RealArray, Array]:
    """The same for one real matrix of even size, with conjugate vectors at opposite turns.

    The real Schur form gives planes, and single directions at ±1, which are joined into planes
    too. If the determinant is −1, one direction of each kind is left over, and stays real.
    """
    form, basis = _real_schur(matrix)
    starts = np.flatnonzero(form.diagonal(-1))
    single = np.setdiff1d(np.arange(len(form)), [starts, starts + 1])
    kept, flipped = single[form[single, single] > 0], single[form[single, single] < 0]
    i = np.concatenate([starts, kept[:-1:2], flipped[:-1:2]])
    j = np.concatenate([starts + 1, kept[1::2], flipped[1::2]])
    turns, vectors = (form.diagonal() < 0).astype(float), basis.astype(complex)
    turns[j] = np.arctan2(form[i, j] - form[j, i], form[i, i] + form[j, j]) / np.pi
    turns[i] = -turns[j]
    vectors[:, i] = (basis[:, i] + 1j * basis[:, j]) / np.sqrt(2)
    vectors[:, j] = vectors[:, i].conj()
    return turns, vectors


def _real_schur(matrix: RealArray) -> tuple[RealArray, RealArray]:
    """O commutes with O + Oᵀ, whose much faster eigh splits it into four at wide gaps."""
    if (n := len(matrix)) < _SMALL:
        return scipy.linalg.schur(matrix)  # type: ignore[no-any-return]
    cosines, vectors = np.linalg.eigh(matrix + matrix.T)
    gaps = np.diff(cosines, prepend=0.0)
    widest = (start + gaps[start : start + n // 8].argmax() for start in n * np.r_[3, 7, 11] // 16)
    spaces = np.hsplit(vectors, [cut for cut in widest if gaps[cut] > _LEAST_GAP])
    forms, bases = zip(*(scipy.linalg.schur(v.T @ matrix @ v) for v in spaces), strict=True)
    return scipy.linalg.block_diag(*forms), np.hstack(list(map(np.matmul, spaces, bases)))
