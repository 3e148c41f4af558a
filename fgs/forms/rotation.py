"""The ways to store a Gaussian unitary: the rotation O that takes a form M to O M Oᵀ.

On Dirac operators it is [[Ū, V], [V̄, U]], so that O = M(iU, iV). Without pairing V is zero, and U
turns the orbitals.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from fgs._arrays import Array, RealArray
from fgs._memory import require_dense
from fgs.forms.base import Form
from fgs.forms.conversions import doubled_blocks, majorana_matrix
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.packing import Packing
from fgs.forms.sparse.form import diagonal_form
from fgs.linalg.dense.eigenphases import orthogonal_turns, unitary_turns
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    mixed_product,
    nearest_unitary,
    stacked_function,
    stacked_product,
)
from fgs.linalg.dense.orthonormal import without_drift

STACKS_AT_ONCE = 8


class Rotation(ABC):
    """An immutable orthogonal 2N×2N matrix. Methods may return its own arrays: do not write."""

    n_modes: int
    packing: Packing

    factors: tuple[tuple[Any, float], ...] = ()
    """Its history, if it has one, as `fgs.digits` takes it: each a form and a time, or a power."""

    def made_of(self, *factors: tuple[Any, float]) -> Self:
        """Give a new rotation its history, unless that is too long to be replayed."""
        if _count(factors) * max(self.n_modes, 125) ** 2 <= 10**6:
            self.factors = factors
        return self

    @property
    def conserves_number(self) -> bool:
        return not self.packing.paired

    @property
    def determinant(self) -> int:
        """−1 if it changes the parity of a state."""
        return 1

    @abstractmethod
    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        """The part of these translations with which it is known to commute."""

    @abstractmethod
    def blocks_on(self, lattice: Lattice | None) -> tuple[Array, Array | None]:
        """The stacks of all U(k) and V(k) on a shared lattice, or of the whole U and V."""

    @abstractmethod
    def on_orbitals(self, orbitals: Array) -> Array:
        """U · orbitals, if there is no pairing."""

    @abstractmethod
    def power(self, exponent: int) -> Rotation:
        """O to this power."""

    @abstractmethod
    def generator(self) -> Form:
        """The form K with O = e^K and values up to π, if the determinant is 1."""

    def stack_in(self, packing: Packing) -> Array:
        """O in blocks that hold it."""
        packing.require_room(self.n_modes, STACKS_AT_ONCE)
        return stack_of_blocks(packing, *self.blocks_on(packing.lattice))

    def matrix(self) -> RealArray:
        """The dense O."""
        return np.asarray(self.stack_in(Packing(None, paired=True))[0])

    def after(self, first: Rotation) -> Rotation:
        """The product, in the smallest blocks that hold both."""
        packing = joint_packing(self, first)
        stack = stacked_product(self.stack_in(packing), first.stack_in(packing))
        stack = nearest_unitary(stack) if len(stack) > 1 else without_drift(stack[0])[None]
        return BlockRotation(self.n_modes, packing, stack)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the matrix alone: its eigenvectors can be found again."""
        return {name: value for name, value in vars(self).items() if name != "_eigensystem"}


def _count(factors: tuple[tuple[Any, float], ...]) -> int:
    return sum(1 + _count(base) if isinstance(base, tuple) else 1 for base, _ in factors)


class SiteRotation(Rotation):
    """U = diag(e^{−i·angles}), as from a field. It fits any lattice that the angles fit."""

    def __init__(self, angles: RealArray):
        self.angles = np.where(abs(angles) > np.pi, np.angle(np.exp(1j * angles)), angles)
        self.n_modes, self.packing = len(angles), Packing(None, paired=False)

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        return self.generator().shared_lattice(lattice)

    def blocks_on(self, lattice: Lattice | None) -> tuple[Array, None]:
        angles = self.angles[None] if lattice is None else self.angles[lattice.sites()]
        return np.exp(-1j * angles)[:, None] * np.eye(angles.shape[1]), None

    def on_orbitals(self, orbitals: Array) -> Array:
        return np.asarray(np.exp(-1j * self.angles)[:, None] * orbitals)

    def power(self, exponent: int) -> Rotation:
        return SiteRotation(exponent * self.angles)

    def generator(self) -> Form:
        return diagonal_form(self.angles)

    def after(self, first: Rotation) -> Rotation:
        if isinstance(first, SiteRotation):
            return SiteRotation(self.angles + first.angles)
        return super().after(first)


class BlockRotation(Rotation):
    """A stack of unitary blocks in the layout of a `Packing`, which it takes over."""

    def __init__(self, n_modes: int, packing: Packing, stack: Array):
        self.n_modes, self.packing, self.stack = n_modes, packing, stack

    @cached_property
    def determinant(self) -> int:
        return int(np.prod([np.linalg.slogdet(block)[0] for block in self.real_blocks().values()]))

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        return self.packing.lattice and lattice.common(self.packing.lattice)

    def matrix(self) -> RealArray:
        is_whole = self.packing.paired and self.packing.lattice is None
        return self.stack[0] if is_whole else super().matrix()

    def stack_in(self, packing: Packing) -> Array:
        return self.stack if packing == self.packing else super().stack_in(packing)

    def blocks_on(self, lattice: Lattice | None) -> tuple[Array, Array | None]:
        (u, v), own = self._own_blocks(), self.packing.lattice
        if own is None or own == lattice:
            return u, v
        if lattice is None:
            require_dense(self.n_modes)
        sites = np.arange(self.n_modes)[None] if lattice is None else lattice.sites()
        where, signs = own.translated(sites[:, :, None], sites[0])

        def regrouped(blocks: Array) -> Array:
            entries: Array = signs * own.to_real_space(blocks)[where]
            return entries if lattice is None else lattice.to_momentum_space(entries)

        return regrouped(u), None if v is None else regrouped(v)

    def on_orbitals(self, orbitals: Array) -> Array:
        if (lattice := self.packing.lattice) is None:
            return mixed_product(self.stack[0], orbitals)
        sites, result = lattice.sites(), np.empty(orbitals.shape, complex)
        result[sites] = lattice.to_real_space(
            self.stack @ lattice.to_momentum_space(orbitals[sites])
        )
        return result

    def power(self, exponent: int) -> Rotation:
        if abs(exponent) == 1:
            stack = self.stack if exponent == 1 else adjoint(self.stack)
        else:
            turns = np.fmod(exponent * self._eigensystem[0], 2)
            stack = self._function(np.exp(-1j * np.pi * turns))
        return BlockRotation(self.n_modes, self.packing, stack)

    def generator(self) -> Form:
        return self.packing.unpack(self._function(-1j * np.pi * self._eigensystem[0]))

    def real_blocks(self) -> dict[int, RealArray]:
        """By place in the stack, the paired blocks that are their own mirror image, as real O."""
        if not self.packing.paired:
            return {}
        if self.packing.lattice is None:
            return {0: self.stack[0]}
        d = self.packing.lattice.sector_size
        return {
            place: majorana_matrix(1j * self.stack[place, d:, d:], 1j * self.stack[place, :d, d:])
            for place in np.flatnonzero(np.equal(*self.packing.lattice.half_zone())).tolist()
        }

    def _own_blocks(self) -> tuple[Array, Array | None]:
        lattice, stack, d = self.packing.lattice, self.stack, self.stack.shape[-1] // 2
        if not self.packing.paired:
            return stack, None
        if lattice is None:
            u, v = blocks_of_matrix(stack[0])
            return u[None], v[None]
        sectors, opposite = lattice.half_zone()
        u, v = np.empty((2, lattice.n_sectors, d, d), complex)
        u[opposite], v[opposite] = stack[:, :d, :d].conj(), stack[:, d:, :d].conj()
        u[sectors], v[sectors] = stack[:, d:, d:], stack[:, :d, d:]
        return u, v

    @cached_property
    def _eigensystem(self) -> tuple[RealArray, Array]:
        self.packing.require_room(self.n_modes, 2 * STACKS_AT_ONCE)
        if self.packing == Packing(None, paired=True):
            turns, vectors = orthogonal_turns(self.stack[0])
            return turns[None], vectors[None]
        turns, vectors = unitary_turns(self.stack)
        # Here a mode and its conjugate share a block, and at 0 or π would be mixed at will.
        for place, block in self.real_blocks().items():
            turns[place], majoranas = orthogonal_turns(block)
            x, p = np.split(majoranas, 2)
            vectors[place] = np.vstack([x - 1j * p, x + 1j * p]) / np.sqrt(2)
        return turns, vectors

    def _function(self, values: Array) -> Array:
        stack = stacked_function(self._eigensystem[1], values)
        return stack.real.copy() if self.packing == Packing(None, paired=True) else stack


def blocks_of_matrix(matrix: RealArray) -> tuple[Array, Array]:
    """U and V of a real 2N×2N matrix."""
    n = len(matrix) // 2
    a, b = doubled_blocks(matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:])
    return -0.5j * a, -0.5j * b


def stack_of_blocks(packing: Packing, u: Array, v: Array | None) -> Array:
    """The stack in this packing, from what `blocks_on` gives for its lattice."""
    if not packing.paired:
        return u
    if packing.lattice is None:
        return majorana_matrix(1j * u[0], None if v is None else 1j * v[0])[None]
    sectors, opposite = packing.lattice.half_zone()
    v = np.zeros_like(u) if v is None else v
    return np.block([[u[opposite].conj(), v[sectors]], [v[opposite].conj(), u[sectors]]])


def joint_packing(rotation: Rotation, other: Rotation | Form) -> Packing:
    """The smallest blocks that hold both."""
    lattice = rotation.packing.lattice
    if lattice is None and isinstance(other, Rotation | LatticeForm):
        lattice = other.packing.lattice if isinstance(other, Rotation) else other.lattice
    for part in (rotation, other):
        lattice = lattice and part.shared_lattice(lattice)
    return Packing(lattice, not (rotation.conserves_number and other.conserves_number))


def unitarity_defect(stack: Array) -> float:
    """The largest entry of W†W − 1 in any block."""
    return float(abs(stacked_product(adjoint(stack), stack) - np.eye(stack.shape[-1])).max())
