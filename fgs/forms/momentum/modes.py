"""The modes of a translation-invariant form, found and used one momentum at a time."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs.forms.base import Blocks, Form, Mixing, Modes, Spectrum, signed_in_level_order, unsorted
from fgs.forms.dense.form import DenseForm
from fgs.forms.dense.modes import OrbitalModes
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import (
    LatticeForm,
    blocks_on,
    joint_spectrum,
    momentum_pairs,
    require_room,
    sector_stacks,
)
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    hermitian_part,
    sandwich,
    stacked_eigh,
    stacked_function,
)

Storage = Callable[[Lattice, Array, Array | None], LatticeForm]
"""Makes a form of all its A(k) and B(k)."""


class LatticeModes(Modes):
    """Modes of definite momentum. The forms that they build are kept in the given `storage`."""

    def __init__(self, lattice: Lattice, storage: Storage):
        require_room(lattice)
        self._lattice, self._storage = lattice, storage
        self._regrouped: dict[Lattice | None, Modes] = {}

    @abstractmethod
    def _rotate_sectors(self, other: LatticeForm, t: float) -> Form: ...

    @abstractmethod
    def _dephase_sectors(self, other: LatticeForm, numbers: RealArray) -> Form: ...

    def _mixing_in_sectors(self, levels: RealArray, signed: RealArray, equal: float) -> float:
        """Levels of different momenta never mix, and each sector has its share in an entry of Γ."""
        errors = np.broadcast_to(self.spectrum.noise, levels.shape)
        return Mixing.of(levels, signed, errors, equal).error / self._lattice.n_sectors

    def stored(self, form: Form, lattice: Lattice | None = None) -> LatticeForm:
        """By momentum, on this lattice or on that of the modes."""
        lattice = lattice or self._lattice
        if isinstance(form, LatticeForm) and form.lattice == lattice:
            return form
        return self._storage(lattice, *blocks_on(form, lattice))

    def suited_to(self, other: Form) -> Modes:
        """These modes for the translations that `other` shares, or dense if there are none."""
        lattice = other.shared_lattice(self._lattice)
        if lattice == self._lattice:
            return self
        return self._on(lattice)

    def _on(self, lattice: Lattice | None) -> Modes:
        if lattice not in self._regrouped:
            form = self.form(self.spectrum.values)
            suited = DenseForm(*form.blocks()) if lattice is None else self.stored(form, lattice)
            self._regrouped[lattice] = suited.modes
        return self._regrouped[lattice]

    def rotate(self, other: Form, t: float) -> Form:
        if (modes := self.suited_to(other)) is not self:
            return modes.rotate(other, t)
        return self._rotate_sectors(self.stored(other), t)

    def propagate(self, columns: Any, t: float, *, paired: bool) -> Array:
        return self._on(None).propagate(columns, t, paired=paired)

    def dephase(self, other: Form, numbers: RealArray) -> Form:
        if (modes := self.suited_to(other)) is not self:
            return modes.dephase(other, numbers)
        return self._dephase_sectors(self.stored(other), numbers)

    def rotate_sites(self, other: Form, sites: IndexArray) -> Callable[[RealArray], Blocks]:
        if (modes := self.suited_to(other)) is not self:
            return modes.rotate_sites(other, sites)
        bloch = self.stored(other)

        def blocks(times: RealArray) -> Blocks:
            found = [self._rotate_sectors(bloch, t).entries(sites[:, None], sites) for t in times]
            pairs = np.array([0 * a if b is None else b for a, b in found])
            return np.array([a for a, _ in found]), pairs if pairs.any() else None

        return blocks

    def _plane_waves(self, sectors: IndexArray, vectors: Array) -> Array:
        """The N-vectors e^{ikx} v/√n_sectors for all the columns v of each sector's matrix."""
        lattice = self._lattice
        require_dense(lattice.n_modes)
        coordinates, places = lattice.locate(np.arange(lattice.n_modes))
        waves = vectors[:, places] / complex(math.sqrt(lattice.n_sectors))
        momenta = np.unravel_index(sectors, lattice.grid)
        for axis, x, k in zip(lattice.closed_axes, coordinates, momenta, strict=True):
            waves *= lattice.phases(axis, x[:, None]).T[k, :, None]
        return np.asarray(waves.transpose(1, 0, 2).reshape(lattice.n_modes, -1))


class BandModes(LatticeModes):
    """Modes without pairing: the eigenvectors of each A(k)."""

    def __init__(self, form: LatticeForm, storage: Storage):
        super().__init__(form.lattice, storage)
        self._levels, self._vectors = stacked_eigh(form.all_blocks()[0])
        self.spectrum, self._order = Spectrum.of_levels(self._levels.ravel())

    def frame(self) -> tuple[RealArray, RealArray]:
        orbitals = self._plane_waves(np.arange(len(self._levels)), self._vectors)
        return OrbitalModes(self._levels.ravel(), orbitals).frame()

    def form(self, weights: RealArray) -> Form:
        a = stacked_function(
            self._vectors, signed_in_level_order(weights, self._order, self._levels)
        )
        return self._storage(self._lattice, a, None)

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        waves, p, q = self._lattice.waves(rows, columns)
        return _shares(waves, self._levels, self._vectors, p, q).take(self._order, 1), None

    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        signed = signed_in_level_order(weights, self._order, self._levels)
        return Mixing(self._mixing_in_sectors(self._levels, signed, equal))

    def _rotate_sectors(self, other: LatticeForm, t: float) -> Form:
        forward = stacked_function(self._vectors, np.exp(-1j * t * self._levels))
        a, b = other.all_blocks()
        if b is not None:
            b = sandwich(forward[self._lattice.mirror()].conj(), b, forward)
        return self._storage(self._lattice, sandwich(forward, a, forward), b)

    def _dephase_sectors(self, other: LatticeForm, numbers: RealArray) -> Form:
        here = self._vectors, signed_in_level_order(numbers, self._order, self._levels)
        a, b = other.all_blocks()
        if b is not None:
            mirror = self._lattice.mirror()
            b = _resonant((here[0][mirror].conj(), -here[1][mirror]), b, here)
        return self._storage(self._lattice, hermitian_part(_resonant(here, a, here)), b)


class BogoliubovModes(LatticeModes):
    """Modes with pairing. An eigenvalue of D(k) is a mode at k if positive, and at −k if not."""

    def __init__(self, form: LatticeForm, storage: Storage):
        super().__init__(form.lattice, storage)
        self._paired, self._opposite, unpaired = momentum_pairs(form.lattice)
        self._levels, self._vectors = stacked_eigh(form.dirac_blocks(self._paired, self._opposite))
        self._unpaired = {
            k: own.modes for k, own in zip(unpaired, form.unpaired_forms(unpaired), strict=True)
        }
        spectra = [modes.spectrum for modes in self._unpaired.values()]
        self.spectrum, self._order = joint_spectrum(self._levels, spectra)

    def frame(self) -> tuple[RealArray, RealArray]:
        d = self._lattice.sector_size
        upper, lower = (
            self._plane_waves(self._paired, half)
            for half in (self._vectors[:, :d], self._vectors[:, d:])
        )
        lowering = np.vstack([upper + lower, 1j * (upper - lower)])
        xs, ps = [lowering.real], [np.where(self._levels.ravel() < 0, 1, -1) * lowering.imag]
        for sector, modes in self._unpaired.items():
            for columns, local in zip((xs, ps), modes.frame(), strict=True):
                halves = [
                    self._plane_waves(np.array([sector]), h) for h in local.reshape(2, 1, d, d)
                ]
                columns.append(np.vstack(halves).real)
        return np.hstack(xs)[:, self._order], np.hstack(ps)[:, self._order]

    def form(self, weights: RealArray) -> Form:
        signed, unpaired = self._by_sector(weights)
        return self._assembled(
            stacked_function(self._vectors, signed), [modes.form(own) for modes, own in unpaired]
        )

    def shares(self, rows: IndexArray, columns: IndexArray) -> Blocks:
        (waves, p, q), d = self._lattice.waves(rows, columns), self._lattice.sector_size
        here, there, modes = (
            waves[:, self._paired],
            waves[:, self._opposite],
            (self._levels, self._vectors),
        )
        a = [_shares(here, *modes, d + p, d + q) - _shares(there, *modes, q, p)]
        b = [_shares(here, *modes, p, d + q) - _shares(there, *modes, q, d + p)]
        for sector, own in self._unpaired.items():
            local, pairs = own.shares(p, q)
            a.append(waves[:, sector, None] * local)
            b.append(waves[:, sector, None] * (0 * local if pairs is None else pairs))
        return np.hstack(a).take(self._order, 1), np.hstack(b).take(self._order, 1)

    def mixing(self, weights: RealArray, equal: float = 0.0) -> Mixing:
        signed, unpaired = self._by_sector(weights)
        rest = sum(modes.mixing(own, equal).error for modes, own in unpaired)
        paired = 2 * self._mixing_in_sectors(self._levels, signed, equal)
        return Mixing(paired + rest / self._lattice.n_sectors)

    def _by_sector(self, weights: RealArray) -> tuple[RealArray, list[tuple[Modes, RealArray]]]:
        """The signed weights of the levels of each D(k), and those of the sectors with k = −k."""
        every, count = unsorted(weights, self._order), self._levels.size
        paired = every[:count].reshape(self._levels.shape)
        rest = every[count:].reshape(-1, self._lattice.sector_size)
        signed = np.where(self._levels < 0, -paired, paired)
        return signed, list(zip(self._unpaired.values(), rest, strict=True))

    def _rotate_sectors(self, other: LatticeForm, t: float) -> Form:
        forward = stacked_function(self._vectors, np.exp(-1j * t * self._levels))
        return self._assembled(
            sandwich(forward, other.dirac_blocks(self._paired, self._opposite), forward),
            [
                modes.rotate(form, t)
                for modes, form in zip(
                    self._unpaired.values(), other.unpaired_forms(self._unpaired), strict=True
                )
            ],
        )

    def _dephase_sectors(self, other: LatticeForm, numbers: RealArray) -> Form:
        signed, unpaired = self._by_sector(numbers)
        basis, sectors = (
            (self._vectors, signed),
            zip(other.unpaired_forms(self._unpaired), unpaired, strict=True),
        )
        return self._assembled(
            _resonant(basis, other.dirac_blocks(self._paired, self._opposite), basis),
            [modes.dephase(form, own) for form, (modes, own) in sectors],
        )

    def _assembled(self, dirac: Array, unpaired: Sequence[Form]) -> LatticeForm:
        a, b = sector_stacks(self._lattice, self._paired, self._opposite, hermitian_part(dirac))
        for sector, form in zip(self._unpaired, unpaired, strict=True):
            a[sector], pairing = form.blocks()
            b[sector] = 0 if pairing is None else pairing
        return self._storage(self._lattice, a, b)


def _shares(waves: Array, levels: RealArray, vectors: Array, p: IndexArray, q: IndexArray) -> Array:
    """Each level's signed share in the entries (p, q) of its sector's block, times the waves."""
    products = vectors[:, p] * vectors[:, q].conj() * np.where(levels < 0, -1.0, 1.0)[:, None]
    return np.asarray(waves[..., None] * products.swapaxes(0, 1)).reshape(len(p), levels.size)


def _resonant(left: tuple[Array, Array], middle: Array, right: tuple[Array, Array]) -> Array:
    """The part of each block that joins equal levels. A side is its vectors and their levels."""
    (u, rows), (v, columns) = left, right
    equal = rows[:, :, None] == columns[:, None, :]
    return sandwich(u, sandwich(adjoint(u), middle, adjoint(v)) * equal, v)
