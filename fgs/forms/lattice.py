"""The geometry of a lattice: its sites, its momenta, and the Fourier transform between them."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import scipy.fft

from fgs._arrays import Array, ComplexArray, IndexArray, RealArray

_F = TypeVar("_F", bound=Callable[..., Any])

_LARGEST_KEPT = 2**14


def _kept(method: _F) -> _F:
    """On a small lattice, finding these arrays anew would take most of the time of a state."""

    @functools.lru_cache(maxsize=32)
    def read_only(*args: Any) -> Any:
        result = method(*args)
        for array in result if isinstance(result, tuple) else [result]:
            array.flags.writeable = False
        return result

    @functools.wraps(method)
    def call(lattice: Lattice, *args: Any) -> Any:
        return (read_only if lattice.n_modes <= _LARGEST_KEPT else method)(lattice, *args)

    return call  # type: ignore[return-value]


@dataclass(frozen=True)
class Lattice:
    """Cells of `orbitals` modes each, numbered in C order.

    Along each axis, `signs` is 0 (open), +1 (periodic) or −1 (antiperiodic). The closed axes
    carry momentum. All that is left, the open axes and the orbitals, makes up one *sector*.
    """

    shape: tuple[int, ...]
    signs: tuple[int, ...]
    orbitals: int

    @functools.cached_property
    def n_modes(self) -> int:
        return math.prod(self.shape) * self.orbitals

    @functools.cached_property
    def closed_axes(self) -> list[int]:
        return [axis for axis, sign in enumerate(self.signs) if sign]

    @functools.cached_property
    def grid(self) -> tuple[int, ...]:
        """The number of momenta along each closed axis."""
        return tuple(self.shape[axis] for axis in self.closed_axes)

    @functools.cached_property
    def n_sectors(self) -> int:
        return math.prod(self.grid)

    @functools.cached_property
    def sector_size(self) -> int:
        return self.n_modes // self.n_sectors

    @_kept
    def sites(self) -> IndexArray:
        """The mode numbers, arranged as (position on the closed axes, place in the sector)."""
        numbers = np.arange(self.n_modes).reshape(*self.shape, self.orbitals)
        closed_first = np.moveaxis(numbers, self.closed_axes, range(len(self.grid)))
        return closed_first.reshape(self.n_sectors, self.sector_size)

    def locate(self, sites: IndexArray) -> tuple[list[IndexArray], IndexArray]:
        """The coordinates of these modes on the closed axes, and their places in the sector."""
        cells, places = np.divmod(sites, self.orbitals)
        coordinates: list[IndexArray] = []
        stride = self.orbitals
        for length, sign in zip(self.shape[::-1], self.signs[::-1], strict=True):
            cells, coordinate = np.divmod(cells, length)
            if sign:
                coordinates.insert(0, coordinate)
            else:
                places, stride = places + stride * coordinate, stride * length
        return coordinates, places

    def translated(
        self, rows: IndexArray, columns: IndexArray
    ) -> tuple[tuple[IndexArray, IndexArray, IndexArray], RealArray]:
        """Where these entries of an invariant matrix lie in its blocks M[x, 0], and their signs."""
        (xs, first), (ys, second) = self.locate(rows), self.locate(columns)
        distance, signs = np.zeros((), np.intp), np.ones(())
        for axis, x, y in zip(self.closed_axes, xs, ys, strict=True):
            distance = distance * self.shape[axis] + (x - y) % self.shape[axis]
            if self.signs[axis] < 0:
                signs = signs * np.where(x < y, -1.0, 1.0)
        return (distance, first, second), signs

    def waves(
        self, rows: IndexArray, columns: IndexArray
    ) -> tuple[ComplexArray, IndexArray, IndexArray]:
        """(w, p, q) with M[rows, columns] = Σ_k w[:, k] M(k)[p, q], for an invariant matrix."""
        (xs, first), (ys, second) = self.locate(rows), self.locate(columns)
        waves = np.full((len(rows), 1), 1 / self.n_sectors, complex)
        for axis, x, y in zip(self.closed_axes, xs, ys, strict=True):
            along = (
                self.phases(axis, (x - y)[:, None])
                if (x != y).any()
                else np.ones((1, self.shape[axis]))
            )
            waves = (waves[:, :, None] * along[:, None]).reshape(len(rows), -1)
        return waves, first, second

    def sector_block(self, offset: tuple[int, ...], block: Array) -> Array:
        """A coupling between cells this far apart as a block of one sector, without its phase."""
        if all(self.signs):
            return block
        axes = zip(self.shape, self.signs, offset, strict=True)
        steps = [np.eye(length, k=distance) for length, sign, distance in axes if not sign]
        return np.asarray(functools.reduce(np.kron, [*steps, block]))

    def half_turns(self, axis: int) -> IndexArray:
        """The momenta of an axis as integers m in (−L, L], with k = πm/L, in the FFT's order."""
        length = self.shape[axis]
        return _centred(2 * np.arange(length) + (self.signs[axis] < 0), length)

    def by_momentum(self, levels: RealArray) -> tuple[tuple[RealArray, ...], RealArray]:
        """The ascending momenta of each closed axis, and the levels of each sector on that grid."""
        momenta = [np.pi * self.half_turns(i) / self.shape[i] for i in self.closed_axes]
        ascending = np.ix_(*map(np.argsort, momenta))
        return tuple(map(np.sort, momenta)), levels.reshape(*self.grid, -1)[ascending]

    def phases(self, axis: int, distance: int | IndexArray) -> ComplexArray:
        """e^{ik·distance} for each momentum of an axis, exactly conjugate at k and −k."""
        length = self.shape[axis]
        turns = _centred(self.half_turns(axis) * distance, length)
        return np.where(turns == length, -1, np.exp(1j * (turns * (np.pi / length))))

    @_kept
    def offset_phases(self, offset: tuple[int, ...]) -> ComplexArray:
        """e^{ik·offset} for each sector, exactly conjugate at opposite offsets too."""
        total = np.ones(1, complex)
        for axis in self.closed_axes:
            along = self.phases(axis, abs(offset[axis]))
            total = np.outer(total, along.conj() if offset[axis] < 0 else along).ravel()
        return total

    @_kept
    def mirror(self) -> IndexArray:
        """For each sector, the number of the sector of opposite momentum."""
        numbers = np.flip(np.arange(self.n_sectors).reshape(self.grid))
        shifts = [int(self.signs[axis] > 0) for axis in self.closed_axes]
        return np.roll(numbers, shifts, range(len(shifts))).ravel()

    @_kept
    def half_zone(self) -> tuple[IndexArray, IndexArray]:
        """One sector of each pair ±k, those with k = −k included, and the opposite sectors."""
        mirror = self.mirror()
        sectors = np.flatnonzero(np.arange(self.n_sectors) <= mirror)
        return sectors, mirror[sectors]

    def to_real_space(self, blocks: Array) -> ComplexArray:
        """From the blocks M(k) of a matrix to its blocks M[x, 0], both numbered as sectors."""
        grid = blocks.reshape(*self.grid, *blocks.shape[1:])
        result: ComplexArray = scipy.fft.ifftn(grid, axes=range(len(self.grid)))
        return self._twisted(result, 1).reshape(blocks.shape)

    def to_momentum_space(self, blocks: Array) -> ComplexArray:
        """The inverse of `to_real_space`."""
        grid = self._twisted(blocks.reshape(*self.grid, *blocks.shape[1:]).astype(complex), -1)
        result: ComplexArray = scipy.fft.fftn(grid, axes=range(len(self.grid)))
        return result.reshape(blocks.shape)

    def _twisted(self, grid: ComplexArray, direction: int) -> ComplexArray:
        """Shift the momenta of the antiperiodic axes by half a step, in place."""
        for position, axis in enumerate(self.closed_axes):
            if self.signs[axis] < 0:
                angles = np.arange(self.shape[axis]) * (direction * np.pi / self.shape[axis])
                grid *= np.exp(1j * angles).reshape(-1, *[1] * (grid.ndim - position - 1))
        return grid

    def regrouped(self, factor: int) -> Lattice | None:
        """The same modes with `factor` cells along the last axis as one, if they divide evenly."""
        if self.shape[-1] % factor:
            return None
        shape = (*self.shape[:-1], self.shape[-1] // factor)
        return Lattice(shape, self.signs, self.orbitals * factor)

    def common(self, other: Lattice) -> Lattice | None:
        """The lattice of the translations that two lattices share, if regrouping gives one."""
        if other == self:
            return self
        orbitals = math.lcm(self.orbitals, other.orbitals)
        shared = self.regrouped(orbitals // self.orbitals)
        return shared if shared == other.regrouped(orbitals // other.orbitals) else None


def _centred(turns: IndexArray, length: int) -> IndexArray:
    return length - (length - turns) % (2 * length)
