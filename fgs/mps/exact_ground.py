"""The exact ground state of a sparse chain in O(N), from integrals along imaginary frequencies.

A search can tell from them that it is stuck. With X the anti-Hermitian matrix of Ĥ, whose
eigenvalues are ±iE_k, the covariance is an integral of (X + ω)⁻¹ over ω > 0. In log ω
the trapezoidal rule converges exponentially, whatever the gap.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from fgs._arrays import Array, IndexArray, RealArray
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.mps.algebra import Algebra, rows_of

_SPACING = 1 / 3
"""In log ω. The rule's relative error is about exp(−π²/spacing), or 1e-13."""

_HIGHEST = 1e4
"""The highest frequency, in units of the norm."""

_INSIDE = 0.9
"""A zero mode with more of its weight than this in a window lies in it."""


def norm_of(matrix: Any) -> float:
    """An upper bound on the largest mode energy."""
    return float(abs(matrix).sum(axis=1).max())


class _Side(NamedTuple):
    """(X + ω)⁻¹ of the sites on one side of a cut, as if the others were not there."""

    frontier: IndexArray
    """The rows that X couples across the cut."""

    resolvent: Array
    """For each ω, among any modes of a bond and then the frontier."""


class SparseGround:
    """The covariance of the ground state, on the bond and the next sites of a sweep."""

    def __init__(self, matrix: Any, width: int, cuts: list[int], lowest: float):
        self._width, self._matrix = width, _generator(matrix, width)
        self._is_real = matrix.dtype.kind != "c"
        self._frequencies, self._weights = _rule(lowest)
        rows, columns = self._matrix.nonzero()
        self._first, self._last = np.tile(np.arange(matrix.shape[0]), (2, 1))
        np.minimum.at(self._first, rows, columns)
        np.maximum.at(self._last, rows, columns)
        nothing = np.zeros((len(self._frequencies), 0, 0), self._matrix.dtype)
        self._left = empty = _Side(np.empty(0, np.intp), nothing)
        self._rights = self._right_sides(empty, [width * cut for cut in cuts[:0:-1]])

    def window(self, start: int, stop: int) -> Array:
        """The covariance of the bond and of the sites from `start` to `stop`."""
        added = rows_of(np.arange(start, stop), self._width)
        rows, alone = self._joined(self._left, added)
        bond = alone.shape[-1] - len(rows)
        crossing = self._last[rows] > added[-1]
        frontier, edge = rows[crossing], bond + np.flatnonzero(crossing)
        window = np.r_[:bond, alone.shape[-1] - len(added) : alone.shape[-1]]
        kept, size = np.concatenate([window, edge]), len(window)
        alone = alone[:, kept[:, None], kept]
        self._left = _Side(frontier, alone)

        right = next(self._rights)
        link = self._matrix[frontier][:, right.frontier].toarray()
        self_energy = link @ right.resolvent @ adjoint(link)
        feedback = np.eye(len(edge)) + self_energy @ alone[:, size:, size:]
        returned = np.linalg.solve(feedback, self_energy @ alone[:, size:, :size])
        whole = alone[:, :size, :size] - alone[:, :size, size:] @ returned
        integral = np.tensordot(self._weights, whole, 1) / math.pi
        covariance: Array = (integral - adjoint(integral)) / _phase(self._width)
        if self._width == 2:
            covariance += _paired_zero_modes(self._frequencies[0] * whole[0])
        return covariance.real.copy() if self._is_real else covariance

    def keep(self, modes: Array) -> None:
        """Make these columns, which are modes of the last window, the next bond."""
        frontier, resolvent = self._left
        basis = scipy.linalg.block_diag(modes, np.eye(len(frontier)))
        self._left = _Side(frontier, adjoint(basis) @ resolvent @ basis)

    def _joined(self, side: _Side, added: IndexArray) -> tuple[IndexArray, Array]:
        """The rows of the frontier and `added`, and the resolvent of the side with those added."""
        rows, old = np.concatenate([side.frontier, added]), side.resolvent
        link, own = np.vsplit(self._matrix[rows][:, added].toarray(), [len(side.frontier)])
        bond = old.shape[-1] - len(link)
        into, back = old[:, :, bond:] @ link, adjoint(link) @ old[:, bond:]
        shifts = self._frequencies[:, None, None] * np.eye(len(added))
        new = np.linalg.inv(own + shifts + back[:, :, bond:] @ link)
        return rows, np.block([[old - into @ new @ back, -into @ new], [new @ back, new]])

    def _right_sides(self, end: _Side, cuts: list[int]) -> Iterator[_Side]:
        """The sides right of these descending cuts, from left to right.

        Only one in √N is stored and the others are found again, so wide ladders fit in memory.
        """
        group = math.isqrt(len(cuts)) + 1
        groups = [cuts[first : first + group + 1] for first in range(0, len(cuts), group)]
        checkpoints = [end]
        for part in groups[:-1]:
            checkpoints.append(self._grown(checkpoints[-1], part)[-1])
        for side, part in zip(checkpoints[::-1], groups[::-1], strict=True):
            yield from self._grown(side, part[:group])[::-1]

    def _grown(self, side: _Side, cuts: list[int]) -> list[_Side]:
        sides = [side]
        for stop, start in pairwise(cuts):
            rows, resolvent = self._joined(sides[-1], np.arange(start, stop))
            edge = np.flatnonzero(self._first[rows] < start)
            sides.append(_Side(rows[edge], resolvent[:, edge[:, None], edge]))
        return sides


class DenseGround:
    """The same for a Hamiltonian that is stored as a full matrix anyway."""

    def __init__(self, algebra: Algebra, matrix: Any):
        energies, modes = algebra.canonical(matrix.toarray())
        filling = algebra.diagonal(np.where(energies < 0, 1.0, -1.0))
        self._width, self._covariance = algebra.width, modes @ filling @ adjoint(modes)
        self._basis: Array = np.zeros((0, 0))

    def window(self, start: int, stop: int) -> Array:
        self._basis = scipy.linalg.block_diag(self._basis, np.eye(self._width * (stop - start)))
        passed = slice(len(self._basis))
        return np.asarray(adjoint(self._basis) @ self._covariance[passed, passed] @ self._basis)

    def keep(self, modes: Array) -> None:
        self._basis = self._basis @ modes


def _paired_zero_modes(projector: RealArray) -> RealArray:
    """The covariance of the Majorana zero modes that lie in a window, paired with each other.

    Any pairing gives a ground state. Left mixed, they would take up the bond to the chain's end.
    """
    shares, modes = np.linalg.eigh((projector + projector.T) / 2)
    inside = np.flatnonzero(shares > _INSIDE)[::-1]
    inside = inside[: len(inside) // 2 * 2]
    modes = modes[:, inside] * np.sqrt(np.minimum(shares[inside], 1))
    half = modes[:, 0::2] @ modes[:, 1::2].T
    return np.asarray(half - half.T)


def _phase(width: int) -> complex:
    """The factor that makes the matrix of an algebra anti-Hermitian."""
    return 1j if width == 1 else 1


def _generator(matrix: Any, width: int) -> Any:
    return matrix / (norm_of(matrix) or 1.0) * _phase(width)


def _rule(lowest: float) -> tuple[RealArray, RealArray]:
    """Nodes and weights for an integrand that is flat below them and falls as ω⁻² above."""
    nodes = np.exp(np.arange(math.log(lowest), math.log(_HIGHEST), _SPACING))
    weights = _SPACING * nodes
    weights[0] /= -math.expm1(-_SPACING)
    weights[-1] /= -math.expm1(-_SPACING)
    return nodes, weights
