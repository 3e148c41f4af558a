"""Modes of small energy, resolved beyond the rounding of a dense solver.

A chain whose Majoranas form a line is bidiagonal, and is solved again with errors relative to each
energy. Any other matrix is refined, which reaches about 1e-27 of its largest energy. Each function
takes the dense solver's result, and returns ascending values, their vectors, and their errors.
"""

import math

import numpy as np

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, RealArray
from fgs.forms.conversions import majorana_matrix
from fgs.linalg.banded.bidiagonal import bidiagonal_svd, graded_bidiagonal_svd
from fgs.linalg.dense.matrix_stacks import antisymmetric_part, hermitian_part
from fgs.linalg.dense.refinement import Factors, refined
from fgs.linalg.skew.canonical import skew_modes

_LONGEST_BIDIAGONAL = 400
"""Beyond this the QR iteration takes seconds, and many times longer than refinement."""

_CLEAR = 1e-4
"""Above this fraction of the largest value, a dense solver's modes need no second look."""


def refined_orbitals(
    a: Array, levels: RealArray, orbitals: Array, level: float
) -> tuple[RealArray, Array, RealArray]:
    """Of a Hermitian matrix, near this level."""
    onsite, bonds, entries = a.diagonal().real, a.diagonal(1), np.count_nonzero(a)
    if entries == np.count_nonzero(onsite):
        order = np.argsort(onsite, kind="stable")
        return onsite[order], np.eye(len(a))[:, order], np.zeros(len(a))
    if not level and entries == 2 * np.count_nonzero(bonds):
        has_one_pair = int(np.count_nonzero(np.abs(levels) < _CLEAR * levels[-1])) <= 2
        if has_one_pair or len(a) <= 2 * _LONGEST_BIDIAGONAL:
            return _chiral_orbitals(bonds, has_one_pair)
    found, errors = refined(
        (a, -level * np.eye(len(a))), Factors(levels, orbitals, orbitals), _hermitian, level
    )
    order = np.argsort(found.values, kind="stable")
    return found.values[order], found.left[:, order], errors[order]


def refined_real_modes(
    a: RealArray, b: RealArray, values: RealArray, left: RealArray, right: RealArray
) -> tuple[RealArray, RealArray, RealArray, RealArray]:
    """Of A + B = left · diag(values) · rightᵀ."""
    coupling = a + b
    for turn, upper in ((1, coupling), (-1, coupling.T)):
        diagonal, off = upper.diagonal(), upper.diagonal(1)
        entries = np.count_nonzero(diagonal) + np.count_nonzero(off)
        if np.count_nonzero(upper) != entries:
            continue
        if len(values) > 1 and values[1] >= _CLEAR * values[-1]:
            u, v = (left, right)[::turn]
            u, values, v, errors = _with_edge_mode(diagonal, off, u, values, v)
            left, right = (u, v)[::turn]
            return values, left, right, errors
        if len(upper) <= _LONGEST_BIDIAGONAL:
            u, values, v = graded_bidiagonal_svd(diagonal, off)
            left, right = (u, v)[::turn]
            return values, left, right, SOLVER_NOISE * values
    found, errors = refined((a, b), Factors(values, left, right), _singular)
    order = np.argsort(found.values, kind="stable")
    return found.values[order], found.left[:, order], found.right[:, order], errors[order]


def refined_skew_modes(
    a: Array, b: Array, values: RealArray, x: RealArray, p: RealArray
) -> tuple[RealArray, RealArray, RealArray, RealArray]:
    """Of M(A, B), whose entries must not be rounded by adding those of A and B."""
    terms = majorana_matrix(a, None), majorana_matrix(np.zeros(a.shape), b)
    found, errors = refined(terms, _in_pairs(values, x, p), _skew)
    rows = 2 * np.argsort(found.values[::2], kind="stable")
    return found.values[rows], found.left[:, rows], found.left[:, rows + 1], errors[rows]


def _with_edge_mode(
    diagonal: RealArray, off: RealArray, u: RealArray, values: RealArray, v: RealArray
) -> tuple[RealArray, RealArray, RealArray, RealArray]:
    """The SVD of a bidiagonal matrix with one small value at most, put right, and its errors.

    The vectors are accurate but for their relative sign. The inverse matrix shows that, since no
    sum in it cancels, and the determinant gives the value.
    """
    errors = np.full(len(values), SOLVER_NOISE * values[-1])
    if values[0] >= _CLEAR * values[-1]:
        return u, values, v, errors
    own, beside = (np.where(entries < 0, -1.0, 1.0) for entries in (diagonal, off))
    signs = np.cumprod(np.append(1.0, -own[:-1] * beside))
    u, values = u.copy(), values.copy()
    u[:, 0] *= math.copysign(1, (signs @ v[:, 0]) * (signs * own @ u[:, 0]))
    ratios = np.sort(np.abs(diagonal)) / np.append(values[-1], values[1:])
    values[0] = values[-1] * math.exp(math.fsum(np.log(ratios))) if ratios.all() else 0.0
    errors[0] = SOLVER_NOISE * values[0]
    return u, values, v, errors


def _chiral_orbitals(bonds: Array, has_one_pair: bool) -> tuple[RealArray, Array, RealArray]:
    """With no on-site energy, a bidiagonal matrix joins the odd sites to the even ones."""
    n, sizes = len(bonds) + 1, np.abs(bonds)
    links = np.append(sizes, 0.0) if n % 2 else sizes
    diagonal, off = links[::2], links[1::2]
    if has_one_pair:
        odd, values, even, errors = _with_edge_mode(diagonal, off, *bidiagonal_svd(diagonal, off))
    else:
        odd, values, even = graded_bidiagonal_svd(diagonal, off)
        errors = SOLVER_NOISE * values
    upper = np.empty((2 * len(values), len(values)))
    upper[::2], upper[1::2] = even / np.sqrt(2), odd / np.sqrt(2)
    signs = (-1.0) ** np.arange(n)
    if n % 2:  # a site was added, whose mode is no part of the chain
        upper = _without_added_site(upper)
    lower = (signs[:, None] * upper)[:, n % 2 :][:, ::-1]
    levels = np.concatenate([-values[n % 2 :][::-1], values])
    turns = np.divide(bonds.conj(), sizes, where=sizes > 0, out=np.ones_like(bonds))
    phases = np.concatenate([[1], np.cumprod(turns)])
    orbitals = (phases / np.abs(phases))[:, None] * np.hstack([lower, upper])
    return levels, orbitals, np.concatenate([errors[n % 2 :][::-1], errors])


def _without_added_site(upper: RealArray) -> RealArray:
    """It is the odd half of a mode of zero energy, whose even half then stands alone."""
    own = int(np.abs(upper[-1]).argmax())
    upper[:, [0, own]] = upper[:, [own, 0]]
    upper[::2, 0] *= np.sqrt(2)
    upper[1::2, 0] = 0
    return upper[:-1]


def _hermitian(matrix: Array) -> Factors:
    values, vectors = np.linalg.eigh(hermitian_part(matrix))
    return Factors(values, vectors, vectors)


def _singular(matrix: Array) -> Factors:
    left, values, right = np.linalg.svd(matrix)
    return Factors(values, left, right.T)


def _skew(matrix: Array) -> Factors:
    return _in_pairs(*skew_modes(antisymmetric_part(matrix)))


def _in_pairs(values: RealArray, x: RealArray, p: RealArray) -> Factors:
    vectors = np.stack([x, p], axis=-1).reshape(len(x), -1)
    return Factors(values.repeat(2), vectors, vectors)
