"""Storage for a Hamiltonian on a lattice: the couplings of one unit cell."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs.forms.base import Form, Modes
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.form import BlochForm, lattice_modes
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.sparse.form import SparseForm

Offset = tuple[int, ...]


class CellForm(LatticeForm):
    """For each offset r, the stack of A[x, x + r] and B[x, x + r]. Both r and −r are listed.

    `couplings` holds what the finite lattice makes of them. `unwrapped` holds them as they were
    given, which is what the infinite lattice, and so a momentum between the allowed ones, needs.
    """

    def __init__(self, lattice: Lattice, couplings: Iterable[tuple[Offset, Array]]):
        super().__init__(lattice)
        self.unwrapped: dict[Offset, Array] = {}
        for offset, blocks in couplings:
            self.unwrapped[offset] = self.unwrapped.get(offset, 0.0) + blocks
        # At once, so that a sum that overflows is refused where it is made.
        self.couplings = self._on_the_lattice()
        self._is_paired = any(np.count_nonzero(blocks[1]) for blocks in self.couplings.values())

    def _on_the_lattice(self) -> dict[Offset, Array]:
        summed: dict[Offset, Array] = {}
        for offset, blocks in self.unwrapped.items():
            # On a small ring different offsets reach the same cell, and their terms may cancel.
            shortest, sign = _wrapped(self.lattice, offset)
            own = blocks if sign == 1 else 0.0 + sign * blocks
            summed[shortest] = summed[shortest] + own if shortest in summed else own
        if len(summed) < len(self.unwrapped):
            summed = {offset: _symmetrised(self.lattice, summed, offset) for offset in summed}
        return {offset: blocks for offset, blocks in summed.items() if np.count_nonzero(blocks)}

    @property
    def conserves_number(self) -> bool:
        return not self._is_paired

    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        return self._summed([phases[sectors] for phases in self._phases], len(sectors))

    def all_blocks(self) -> tuple[Array, Array | None]:
        return self._summed(self._phases, self.lattice.n_sectors)

    def _summed(self, phases: list[Array], n_sectors: int) -> tuple[Array, Array | None]:
        lattice, count = self.lattice, 2 - self.conserves_number
        total = np.zeros((count, lattice.sector_size, lattice.sector_size, n_sectors), complex)
        for (offset, blocks), own in zip(self.couplings.items(), phases, strict=True):
            total += lattice.sector_block(offset, blocks[:count])[..., None] * own
        stacks = np.ascontiguousarray(total.transpose(0, 3, 1, 2))
        return stacks[0], None if self.conserves_number else stacks[1]

    @cached_property
    def _phases(self) -> list[Array]:
        return [self.lattice.offset_phases(offset) for offset in self.couplings]

    @cached_property
    def sparse(self) -> SparseForm:
        """The same form, site by site."""
        size, nothing = self.lattice.orbitals, np.empty(0, np.intp)
        parts: list[list[tuple[Array, ...]]] = [[(nothing,) * 3], [(nothing,) * 3]]
        for offset, blocks in self.couplings.items():
            cells, targets, signs = (v[:, None] for v in _translation(self.lattice, offset))
            for part, block in zip(parts, blocks, strict=True):
                i, j = block.nonzero()
                part.append((signs * block[i, j], size * cells + i, size * targets + j))
        matrices = []
        for part in parts:
            values, *places = (np.concatenate(v, axis=None) for v in zip(*part, strict=True))
            matrices.append(scipy.sparse.csr_array((1.0 * values, places), (self.n_modes,) * 2))
        return SparseForm(*matrices)

    def blocks(self) -> tuple[Array, Array | None]:
        require_dense(self.n_modes)
        return self.sparse.blocks()

    def sparse_blocks(self) -> tuple[Any, Any]:
        return self.sparse.sparse_blocks()

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        return self.sparse.entries(rows, columns)

    def diagonal(self) -> RealArray:
        onsite = self.couplings.get((0,) * len(self.lattice.shape))
        cell = np.zeros(self.lattice.orbitals) if onsite is None else onsite[0].diagonal().real
        return cell[None].repeat(math.prod(self.lattice.shape), axis=0).ravel()

    def _find_modes(self) -> Modes:
        return lattice_modes(self)

    def scaled(self, factor: float) -> Form:
        return CellForm(self.lattice, ((r, factor * m) for r, m in self.unwrapped.items()))

    def plus(self, other: Form) -> Form:
        if isinstance(other, CellForm) and other.lattice == self.lattice:
            return CellForm(self.lattice, [*self.unwrapped.items(), *other.unwrapped.items()])
        if (lattice := other.shared_lattice(self.lattice)) is not None:
            return BlochForm.of(self, lattice).plus(other)
        return self.sparse.plus(other)

    def inner(self, other: Form) -> float:
        if isinstance(other, BlochForm) and other.lattice == self.lattice:
            return other.inner(self)
        return self.sparse.inner(other)


def cell_form(lattice: Lattice, couplings: Iterable[tuple[Offset, Array]]) -> Form:
    """The form of these couplings: in momentum space if an axis is closed."""
    form = CellForm(lattice, couplings)
    return form if lattice.closed_axes else form.sparse


def with_conjugate(offset: Offset, hopping: Array, pairing: Array) -> list[tuple[Offset, Array]]:
    """Σ_x (a†_x · hopping · a_{x+r} + a†_x · pairing · a†_{x+r} + h.c.), with r the offset."""
    b, back = -pairing.conj(), tuple([-r for r in offset])
    return [(offset, np.array([hopping, b])), (back, np.array([hopping.conj().T, -b.T]))]


def field_by_cell(form: SparseForm, lattice: Lattice) -> Form | None:
    """The same form as a unit cell, if it is diagonal and repeats on a part of this lattice."""
    if (shared := form.shared_lattice(lattice)) is None:
        return None
    cells = form.diagonal().reshape(-1, shared.orbitals)
    if (cells != cells[0]).any():  # along an open axis
        return None
    onsite = np.diag(cells[0])
    return CellForm(shared, [((0,) * len(shared.shape), np.array([onsite, 0 * onsite]))])


def _wrapped(lattice: Lattice, offset: Offset) -> tuple[Offset, int]:
    """The shortest offset to the same cell, and the sign from the boundaries on the way."""
    shortest, total = [], 1
    for length, sign, distance in zip(lattice.shape, lattice.signs, offset, strict=True):
        turns = (distance + length // 2) // length if sign else int(abs(distance) >= length)
        shortest.append(distance - turns * length if sign else distance * (1 - turns))
        total *= sign ** abs(turns)
    return tuple(shortest), total


def _symmetrised(lattice: Lattice, couplings: dict[Offset, Array], offset: Offset) -> Array:
    """The blocks at r and at −r are summed in different orders, and so rounded differently."""
    opposite, sign = _wrapped(lattice, tuple(-r for r in offset))
    a, b = sign * couplings[opposite]
    return np.asarray(couplings[offset] / 2 + np.stack([a.conj().T, -b.T]) / 2)


def _translation(lattice: Lattice, offset: Offset) -> tuple[IndexArray, IndexArray, RealArray]:
    """Each cell, the cell at this offset from it, and the sign of the bond, 0 off an open end."""
    targets, signs = np.zeros(1, np.intp), np.ones(1)
    for length, sign, distance in zip(lattice.shape, lattice.signs, offset, strict=True):
        turns, position = np.divmod(np.arange(length) + distance, length)
        targets = (targets[:, None] * length + position).ravel()
        signs = np.outer(signs, np.where(turns, sign, 1)).ravel()
    return np.arange(len(targets)), targets, signs
