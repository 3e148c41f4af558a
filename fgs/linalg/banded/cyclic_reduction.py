"""Parts of (ω + X)⁻¹ for an anti-Hermitian block-tridiagonal X, in O(N), by cyclic reduction.

Every Schur complement of ω + X has a Hermitian part of at least ω, so no pivot can vanish.
In rounding one still can, beside a self-energy of 1/ω, once ω² is below the machine epsilon.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from fgs._arrays import Array, BoolArray, IndexArray
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.dense.matrix_stacks import stacked_product as times

_FIRST_MARGIN = 64

_DECOUPLED = 1e-7
"""A coupling below this fraction of ω changes ω(ω + X)⁻¹ by less than its square."""


class _Links(NamedTuple):
    """What lies between neighbouring blocks: their couplings, and a self-energy for each."""

    on_left: Array
    upper: Array
    lower: Array
    on_right: Array

    @classmethod
    def bare(cls, upper: Array) -> _Links:
        nothing = np.zeros(upper.shape, upper.dtype)
        return cls(nothing, upper, -adjoint(upper), nothing)

    def at(self, places: IndexArray) -> _Links:
        return _Links(*(part.take(places, 0) for part in self))


class _Step(NamedTuple):
    """One halving: the blocks that go, those that stay, and the new link over each that goes."""

    gone: IndexArray
    staying: IndexArray
    bridges: IndexArray


class BlockChain:
    """X in blocks of `size` rows. An uncoupled block is added at each end."""

    def __init__(self, matrix: Any, size: int):
        entries = scipy.sparse.coo_array(matrix)
        self.size, self.length = size, -(-matrix.shape[0] // size) + 2
        (row, i), (column, j) = (self.locate(index) for index in entries.coords)
        self._blocks = np.zeros((2, self.length, size, size), matrix.dtype)
        kept = column >= row
        self._blocks[(column - row)[kept], row[kept], i[kept], j[kept]] = entries.data[kept]

    def locate(self, rows: IndexArray) -> tuple[IndexArray, IndexArray]:
        """The block of each row, and its place in that block."""
        block, place = np.divmod(rows, self.size)
        return block + 1, place

    def near_diagonal(self, frequency: float, stretch: float = 1.0) -> Array:
        """The blocks (i, i), (i, i + 1) and (i + 1, i) of the resolvent, as three stacks.

        `stretch` scales the matrix on the way, which changes only the rounding.
        """
        own = stretch * (self._blocks[0] + frequency * np.eye(self.size))
        bare = _Links.bare(stretch * self._blocks[1, :-1])
        left, right = _surroundings(own, bare, _steps(np.zeros(self.length, bool)))
        result = np.zeros((3, *own.shape), own.dtype)
        result[0] = _inverse(own + left + right)
        beyond = _inverse(own[1:] + right[1:])
        result[1, :-1] = -times(result[0, :-1], times(bare.upper, beyond))
        result[2, :-1] = -times(times(beyond, bare.lower), result[0, :-1])
        result *= stretch
        return result

    def piece(self, blocks: IndexArray) -> tuple[Array, Array]:
        """The diagonal and upper blocks of X on these ascending blocks."""
        own, upper = self._blocks.take(blocks, 1)
        return own, upper[:-1] * (np.diff(blocks) == 1)[:, None, None]


class Condensation:
    """The Schur complement of ω + X on a few blocks, from as much of the chain as they feel."""

    def __init__(self, chain: BlockChain, blocks: IndexArray):
        self._chain, self._wanted = chain, blocks
        self._look(_FIRST_MARGIN)

    def at(self, frequency: float, stretch: float = 1.0) -> Any:
        """The sparse complement. Lower frequencies reach farther, so they are best asked last.

        It raises `LinAlgError` if rounding makes a pivot singular.
        """
        while True:
            own = stretch * (self._own + frequency * np.eye(self._chain.size))
            links = _Links.bare(stretch * self._upper)
            for step in self._steps:
                own, links = _halved(own, links, step)
            # No margin would help. Finite couplings vanish at the chain's ends at the latest.
            if not all(np.isfinite(part).all() for part in (own, *links)):
                raise np.linalg.LinAlgError(f"the frequency {frequency:.1g} is lost in rounding")
            couplings = np.abs([links.upper[self._outward], links.lower[self._outward]])
            if couplings.max(initial=0.0) * self._chain.size <= _DECOUPLED * frequency:
                break
            self._look(3 * self._margin)
        own[:-1] += links.on_left
        own[1:] += links.on_right
        places = np.flatnonzero(self._is_wanted)
        is_joined = (np.diff(places) == 1)[:, None, None]
        upper, lower = (part[places[:-1]] * is_joined for part in (links.upper, links.lower))
        return _sparse(own[places], upper, lower) / stretch

    def _look(self, margin: int) -> None:
        """Take in the blocks within `margin` of the wanted ones."""
        length, wanted = self._chain.length, self._wanted
        first, last = np.maximum(wanted - margin, 0), np.minimum(wanted + margin, length - 1)
        gaps = first[1:] > last[:-1] + 1
        first, last = first[np.append(True, gaps)], last[np.append(gaps, True)]
        blocks = np.concatenate([np.arange(*ends) for ends in zip(first, last + 1, strict=True)])
        kept = np.union1d(wanted, [first, last])
        is_kept = np.zeros(len(blocks), bool)
        is_kept[np.searchsorted(blocks, kept)] = True
        self._margin, self._steps = margin, _steps(is_kept)
        self._own, self._upper = self._chain.piece(blocks)
        self._is_wanted = np.isin(kept, wanted)
        self._outward = self._is_wanted[1:] != self._is_wanted[:-1]


def _steps(is_kept: BoolArray) -> list[_Step]:
    """The halvings that leave only the two ends and these blocks."""
    steps, is_kept = [], np.concatenate([[True], is_kept[1:-1], [True]])
    while not is_kept.all():
        places = np.arange(len(is_kept))
        goes = (places - np.maximum.accumulate(places * is_kept)) % 2 == 1
        gone = places[goes]
        steps.append(_Step(gone, places[~goes], gone - 1 - np.arange(len(gone))))
        is_kept = is_kept[~goes]
    return steps


def _halved(own: Array, links: _Links, step: _Step) -> tuple[Array, _Links]:
    before, after = links.at(step.gone - 1), links.at(step.gone)
    inverse = _inverse(-(own.take(step.gone, 0) + before.on_right + after.on_left))
    back, forth = times(inverse, before.lower), times(inverse, after.upper)
    merged = _Links(
        before.on_left + times(before.upper, back),
        times(before.upper, forth),
        times(after.lower, back),
        after.on_right + times(after.lower, forth),
    )
    if len(step.gone) < len(step.staying) - 1:
        bridges, merged = merged, links.at(step.staying[:-1])
        for part, new in zip(merged, bridges, strict=True):
            part[step.bridges] = new
    return own.take(step.staying, 0), merged


def _surroundings(own: Array, links: _Links, steps: list[_Step]) -> tuple[Array, Array]:
    """The self-energy of each block from all that lies left of it, and from all that lies right.

    Back-substituting the resolvent itself would cancel terms of order 1/ω², and this only of 1/ω.
    """
    left, right = np.zeros((2, *own.shape), own.dtype)
    if not steps:
        return left, right
    gone, staying, _ = steps[0]
    left[staying], right[staying] = _surroundings(*_halved(own, links, steps[0]), steps[1:])
    near = links.at(gone - 1)
    inverse = _inverse(own.take(gone - 1, 0) + left.take(gone - 1, 0) + near.on_left)
    left[gone] = near.on_right - times(near.lower, times(inverse, near.upper))
    near = links.at(gone)
    inverse = _inverse(own.take(gone + 1, 0) + right.take(gone + 1, 0) + near.on_right)
    right[gone] = near.on_left - times(near.upper, times(inverse, near.lower))
    return left, right


def _inverse(blocks: Array) -> Array:
    if blocks.shape[-1] == 1:
        return np.asarray(1 / blocks)
    if blocks.shape[-1] > 2:
        return np.linalg.inv(blocks)
    (a, b), (c, d) = blocks.transpose(1, 2, 0)
    scale, inverse = 1 / (a * d - b * c), np.empty(blocks.shape, blocks.dtype)
    inverse[:, 0, 0], inverse[:, 1, 1] = d * scale, a * scale
    inverse[:, 0, 1], inverse[:, 1, 0] = -b * scale, -c * scale
    return inverse


def _sparse(own: Array, upper: Array, lower: Array) -> Any:
    count, size, _ = own.shape
    places = np.arange(count * size).reshape(count, size, 1)
    rows, columns = (np.broadcast_to(index, own.shape) for index in (places, places.mT))
    where = (
        np.concatenate([rows, rows[:-1], rows[1:]]).ravel(),
        np.concatenate([columns, columns[1:], columns[:-1]]).ravel(),
    )
    return scipy.sparse.csc_array((np.concatenate([own, upper, lower]).ravel(), where))
