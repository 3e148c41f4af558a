"""Recognise a lattice in the matrices h and Δ, from their non-zero entries, one axis at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from crosscheck._arrays import Array
from crosscheck.limits import CELL_MODES
from crosscheck.textbook.terms import Matrices

CLOSING_SIGNS = {"periodic": 1, "antiperiodic": -1, "open": 0}

# Terms that were added up in a different order differ by a few units in the last place.
_ROUNDING = 2e-15
# Up to this many modes are left as one cell, even if they are alike, as the two spins often are.
_SMALL_CELL = 4
_SAMPLE = 2000

Offset = tuple[int, ...]
Couplings = dict[Offset, Array]


@dataclass(frozen=True)
class UniformLattice:
    """The arguments of `from_unit_cell`: equal cells of `width` modes, numbered in C order."""

    shape: tuple[int, ...]
    width: int
    boundary: tuple[str, ...]
    hopping: Couplings
    pairing: Couplings
    constant: float = 0.0

    @property
    def n_modes(self) -> int:
        return math.prod(self.shape) * self.width

    @property
    def closed_axes(self) -> list[int]:
        return [axis for axis, word in enumerate(self.boundary) if word != "open"]

    @property
    def n_momenta(self) -> int:
        return math.prod(self.shape[axis] for axis in self.closed_axes)

    @property
    def bloch_size(self) -> int:
        """The rows of a Bloch matrix. Open axes are part of its cell, and pairing doubles it."""
        return self.n_modes // self.n_momenta * (2 if self.pairing else 1)

    def reach(self, axis: int) -> int:
        return max((abs(r[axis]) for r in (*self.hopping, *self.pairing)), default=0)


def find_lattice(matrices: Matrices, shape: Sequence[int] | None = None) -> UniformLattice | None:
    """The lattice that has these matrices, if there is one: of this shape, or of the least cell.

    >>> ring = np.array([[0, 2, -2], [2, 0, 2], [-2, 2, 0]])
    >>> cylinder = scipy.sparse.kronsum(np.eye(5, k=1) + np.eye(5, k=-1), ring)
    >>> found = find_lattice(Matrices(cylinder, 0 * cylinder, 0.0))
    >>> found.shape, found.boundary, found.hopping[1, 0]
    ((3, 5), ('antiperiodic', 'open'), array([[2.]]))
    """
    parts = [scipy.sparse.csr_array(part) for part in (matrices.hopping, matrices.pairing)]
    stack = scipy.sparse.vstack(parts, format="csr")
    stack.sum_duplicates()
    tolerance = _ROUNDING * abs(stack.data).max(initial=0)
    stack.data[abs(stack.data) <= tolerance] = 0
    stack.eliminate_zeros()
    blocks = _Blocks(stack, [(0,), (1,)], tolerance)
    axes: list[_Axis] = []
    if shape is None:
        while (not axes or blocks.width > _SMALL_CELL) and (axis := blocks.longest_axis()):
            axes.append(axis)
            blocks = blocks.of_one_cell(axis)
        if all(axis.length < 3 for axis in axes):
            return None
    for length in shape or ():
        if (axis := next(blocks.axes_of(length), None)) is None:
            return None
        axes.append(axis)
        blocks = blocks.of_one_cell(axis)
    if blocks.width > CELL_MODES:
        return None
    lengths, words = zip(*axes, strict=True)
    return UniformLattice(lengths, blocks.width, words, *blocks.couplings(), matrices.constant)


class _Axis(NamedTuple):
    length: int
    boundary: str


class _Blocks:
    """Square blocks in one tall sparse matrix. A label is 0 for h or 1 for Δ, then the offset."""

    def __init__(self, stack: Any, labels: list[Offset], tolerance: float) -> None:
        self._stack, self._labels, self._tolerance = stack, labels, tolerance
        self.width: int = stack.shape[1]
        entries = stack.tocoo()
        self._block, self._row = np.divmod(entries.row, self.width)
        self._column, self._value = entries.col, entries.data
        # A few entries rule out most axes, so that only the right one costs a pass over them all.
        every = np.arange(stack.nnz)
        spread = np.random.default_rng(0).choice(every, min(_SAMPLE, len(every)))
        self._sample = np.concatenate([every[:_SAMPLE], spread])

    def longest_axis(self) -> _Axis | None:
        """The slowest axis that is left, with as many cells as it can have."""
        lengths = np.arange(self.width, 1, -1)
        for length in lengths[self.width % lengths == 0].tolist():
            if axis := next(self.axes_of(length, must_repeat=length > 2), None):
                return axis
        return None

    def axes_of(self, length: int, *, must_repeat: bool = False) -> Iterator[_Axis]:
        """The boundaries with which every block is the same all along an axis of this length."""
        for boundary in CLOSING_SIGNS:
            axis = _Axis(length, boundary)
            if self._departures(axis, self._sample).size:
                continue
            offsets = self._first_cell(axis)[1]
            places = length - abs(offsets) * (boundary == "open")
            # A bond that spans most of an open axis shows no repetition.
            if places.sum() != len(self._value) or (must_repeat and (2 * places < length).any()):
                continue
            if (departures := self._departures(axis, slice(None))).size:
                self._sample = np.append(self._sample, departures[0])
                continue
            yield axis

    def of_one_cell(self, axis: _Axis) -> "_Blocks":
        """The blocks between one cell of this axis and the cells at each offset from it."""
        length, sign = axis.length, CLOSING_SIGNS[axis.boundary]
        chosen, offsets = self._first_cell(axis)
        values = self._value[chosen] * 1.0
        if sign:
            # Opposite cells are joined both ways round, with half the coupling each.
            opposite = 2 * offsets == length
            values[opposite] /= 2
            chosen, values = (np.append(part, part[opposite]) for part in (chosen, values))
            backward = np.append(2 * offsets > length, opposite[opposite])
            offsets = np.append(offsets, offsets[opposite]) - length * backward
            values[backward] *= sign
        kinds, block = np.unique(np.c_[self._block[chosen], offsets], axis=0, return_inverse=True)
        width = self.width // length
        places = block.ravel() * width + self._row[chosen] % width, self._column[chosen] % width
        stack = scipy.sparse.csr_array((values, places), shape=(len(kinds) * width, width))
        return _Blocks(stack, [(*self._labels[b], r) for b, r in kinds.tolist()], self._tolerance)

    def couplings(self) -> tuple[Couplings, Couplings]:
        """Hopping and pairing, with each bond at only one of r and −r."""
        parts: tuple[Couplings, Couplings] = ({}, {})
        for i, (part, *offset) in enumerate(self._labels):
            if offset >= [0] * len(offset):
                block = self._stack[i * self.width : (i + 1) * self.width]
                parts[part][tuple(offset)] = block.toarray()
        return parts

    def _first_cell(self, axis: _Axis) -> tuple[Array, Array]:
        """The entries that all others must repeat, and their offsets."""
        width = self.width // axis.length
        first = self._row < width
        if axis.boundary == "open":
            first |= self._column < width
        chosen = np.flatnonzero(first)
        return chosen, (self._column[chosen] // width - self._row[chosen] // width).astype(int)

    def _departures(self, axis: _Axis, entries: Any) -> Array:
        """Those of the entries that differ from their translate in the first cell."""
        width, sign = self.width // axis.length, CLOSING_SIGNS[axis.boundary]
        row, column, value = self._row[entries], self._column[entries], self._value[entries]
        if not value.size:
            return np.empty(0, dtype=int)
        shift = (row if sign else np.minimum(row, column)) // width * width
        first = self._stack[
            self._block[entries] * self.width + row - shift, (column - shift) % self.width
        ]
        first = np.ravel(first) * np.where(column < shift, sign, 1)
        return np.flatnonzero((first == 0) | (abs(first - value) > self._tolerance))


def arrangements(grid: list[int], size: int) -> Iterator[Array]:
    """The mode numbers as (*closed axes, place in the sector), for each way to split a sector."""

    def splits(rest: int, parts: int) -> Iterator[list[int]]:
        if parts == 1:
            yield [rest]
            return
        for first in (d for d in range(1, rest + 1) if rest % d == 0):
            yield from ([first, *others] for others in splits(rest // first, parts - 1))

    for split in splits(size, len(grid) + 1):
        shape = [split[0], *np.column_stack([grid, split[1:]]).ravel()]
        numbers = np.arange(math.prod(shape)).reshape(shape)
        closed = range(1, len(shape), 2)
        yield np.moveaxis(numbers, closed, range(len(grid))).reshape(*grid, size)
