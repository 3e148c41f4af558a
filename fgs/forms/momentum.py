"""Storage for translation-invariant forms: one small block for each momentum.

With x and y on the closed axes, A[x, y] = Σ_k e^{ik(x − y)} A(k) / n_sectors, and likewise B.
Pairing joins k with −k, so those two sectors are solved together, as the Hermitian matrix
D(k) = [[−Ā(−k), B(k)], [B(k)†, A(k)]]. A sector with k = −k is an ordinary dense form.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._checks import require_dense, require_memory
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.dense import DenseForm, OrbitalModes
from fgs.forms.lattice import Lattice
from fgs.linalg.batched import (
    adjoint,
    hermitian_part,
    stacked_eigh,
    stacked_eigvalsh,
    stacked_function,
    stacked_product,
)

_ENTRIES_AT_ONCE = 2**21


class LatticeForm(Form):
    """A form that the translations of `lattice` leave unchanged."""

    def __init__(self, lattice: Lattice):
        self.lattice, self.n_modes = lattice, lattice.n_modes

    @abstractmethod
    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        """The stacks of A(k) and B(k) for these sectors."""

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        return lattice.common(self.lattice)

    def dirac_blocks(self, sectors: IndexArray, opposite: IndexArray) -> Array:
        """The stack of D(k) for these sectors, given the sectors of −k."""
        a, b = self.sector_blocks(sectors)
        d = self.lattice.sector_size
        blocks = np.zeros((len(sectors), 2 * d, 2 * d), dtype=complex)
        blocks[:, :d, :d], blocks[:, d:, d:] = -self.sector_blocks(opposite)[0].conj(), a
        if b is not None:
            blocks[:, :d, d:], blocks[:, d:, :d] = b, adjoint(b)
        return blocks

    def unpaired_form(self, sector: int) -> DenseForm:
        """The form of a sector with k = −k."""
        a, b = self.sector_blocks(np.array([sector]))
        return DenseForm(hermitian_part(a[0]), None if b is None else (b[0] - b[0].T) / 2)

    def levels(self, sectors: IndexArray, *, dirac: bool) -> RealArray:
        """The eigenvalues of A(k) or of D(k), with only a few large sectors in memory at a time."""
        size = self.lattice.sector_size * (1 + dirac)
        require_dense(size, "a momentum sector")
        step, mirror = max(_ENTRIES_AT_ONCE // size**2, 1), self.lattice.mirror()
        levels = np.empty((len(sectors), size))
        for start in range(0, len(sectors), step):
            some = sectors[start : start + step]
            blocks = self.dirac_blocks(some, mirror[some]) if dirac else self.sector_blocks(some)[0]
            levels[start : start + step] = stacked_eigvalsh(blocks)
        return levels

    def _find_spectrum(self) -> Spectrum:
        if self.conserves_number:
            levels = self.levels(np.arange(self.lattice.n_sectors), dirac=False)
            return Spectrum.of_levels(levels.ravel())[0]
        paired, _, unpaired = _momentum_pairs(self.lattice)
        spectra = [self.unpaired_form(sector).spectrum for sector in unpaired]
        return _joint_spectrum(self.levels(paired, dirac=True), spectra)[0]

    def _find_modes(self) -> Modes:
        return BandModes(self) if self.conserves_number else BogoliubovModes(self)


class BlochForm(LatticeForm):
    """The stacks of all A(k) and B(k), which it takes over."""

    def __init__(self, lattice: Lattice, a: Array, b: Array | None):
        super().__init__(lattice)
        self._a, self._b = a, b if b is not None and b.any() else None

    @classmethod
    def of(cls, form: Form, lattice: Lattice) -> BlochForm:
        """The blocks of any form that is invariant under the translations of `lattice`."""
        _require_room(lattice)
        if isinstance(form, LatticeForm) and form.lattice == lattice:
            return cls(lattice, *form.sector_blocks(np.arange(lattice.n_sectors)))
        sites = lattice.sites()
        a, b = form.entries(sites[:, :, None], sites[0])
        transform = lattice.to_momentum_space
        return cls(lattice, transform(a), None if b is None else transform(b))

    @property
    def conserves_number(self) -> bool:
        return self._b is None

    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        return self._a.take(sectors, 0), None if self._b is None else self._b.take(sectors, 0)

    def blocks(self) -> tuple[Array, Array | None]:
        require_dense(self.n_modes)
        sites = np.arange(self.n_modes)
        return self.entries(sites[:, None], sites)

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        lattice = self.lattice
        (xs, first), (ys, second) = lattice.locate(rows), lattice.locate(columns)
        distance, signs = np.zeros((), np.intp), np.ones(())
        for axis, x, y in zip(lattice.closed_axes, xs, ys, strict=True):
            distance = distance * lattice.shape[axis] + (x - y) % lattice.shape[axis]
            if lattice.signs[axis] < 0:
                signs = signs * np.where(x < y, -1.0, 1.0)
        a, b = self._real_space
        where = distance, first, second
        return signs * a[where], None if b is None else signs * b[where]

    @cached_property
    def _real_space(self) -> tuple[Array, Array | None]:
        """A[x, 0] and B[x, 0], with the exact symmetries that the FFT's rounding would blur."""
        lattice = self.lattice
        opposite = lattice.mirror()
        untwisted = Lattice(lattice.grid, (1,) * len(lattice.grid), 1)
        positions = untwisted.locate(np.arange(lattice.n_sectors))[0]
        signs = np.ones((lattice.n_sectors, 1, 1))
        for axis, position in zip(lattice.closed_axes, positions, strict=True):
            signs[position > 0] *= lattice.signs[axis]

        def transform(blocks: Array) -> tuple[Array, Array]:
            result: Array = lattice.to_real_space(blocks)
            if np.array_equal(blocks[opposite], blocks.conj()):
                result = result.real
            return result, signs * result[untwisted.mirror()].mT

        a, a_transposed = transform(self._a)
        b = None if self._b is None else np.subtract(*transform(self._b)) / 2
        return (a + a_transposed.conj()) / 2, b

    def scaled(self, factor: float) -> Form:
        b = None if self._b is None else factor * self._b
        return BlochForm(self.lattice, factor * self._a, b)

    def plus(self, other: Form) -> Form:
        if (lattice := other.shared_lattice(self.lattice)) is None:
            return DenseForm(*self.blocks()).plus(other)
        x, y = BlochForm.of(self, lattice), BlochForm.of(other, lattice)
        pairings = [form._b for form in (x, y) if form._b is not None]
        return BlochForm(lattice, x._a + y._a, np.sum(pairings, axis=0) if pairings else None)

    def inner(self, other: Form) -> float:
        if (lattice := other.shared_lattice(self.lattice)) is None:
            return other.inner(self)
        x, y = BlochForm.of(self, lattice), BlochForm.of(other, lattice)
        # np.sum adds in pairs. np.vdot adds in a row, and loses digits over a million terms.
        total = np.sum(x._a.conj() * y._a)
        if x._b is not None and y._b is not None:
            total += np.sum(x._b.conj() * y._b)
        return float(total.real)


class _LatticeModes(Modes):
    """Modes of definite momentum."""

    def __init__(self, lattice: Lattice):
        _require_room(lattice)
        self._lattice = lattice
        self._regrouped: dict[Lattice | None, Modes] = {}

    @abstractmethod
    def _rotate_sectors(self, other: BlochForm, t: float) -> Form: ...

    @abstractmethod
    def _dephase_sectors(self, other: BlochForm, numbers: RealArray) -> Form: ...

    def _suited_to(self, other: Form) -> Modes:
        """These modes for the translations that `other` shares, or dense if there are none."""
        lattice = other.shared_lattice(self._lattice)
        if lattice == self._lattice:
            return self
        if lattice not in self._regrouped:
            form = self.form(self.spectrum.values)
            suited = DenseForm(*form.blocks()) if lattice is None else BlochForm.of(form, lattice)
            self._regrouped[lattice] = suited.modes
        return self._regrouped[lattice]

    def rotate(self, other: Form, t: float) -> Form:
        if (modes := self._suited_to(other)) is not self:
            return modes.rotate(other, t)
        return self._rotate_sectors(BlochForm.of(other, self._lattice), t)

    def dephase(self, other: Form, numbers: RealArray) -> Form:
        if (modes := self._suited_to(other)) is not self:
            return modes.dephase(other, numbers)
        return self._dephase_sectors(BlochForm.of(other, self._lattice), numbers)

    def rotate_sites(self, other: Form, times: RealArray, sites: IndexArray) -> Iterator[Form]:
        if (modes := self._suited_to(other)) is not self:
            return modes.rotate_sites(other, times, sites)
        bloch = BlochForm.of(other, self._lattice)
        return (DenseForm.restricted(self._rotate_sectors(bloch, t), sites) for t in times)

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


class BandModes(_LatticeModes):
    """Modes without pairing: the eigenvectors of each A(k)."""

    def __init__(self, form: LatticeForm):
        super().__init__(form.lattice)
        self._sectors = np.arange(form.lattice.n_sectors)
        self._levels, self._vectors = stacked_eigh(form.sector_blocks(self._sectors)[0])
        self.spectrum, self._order = Spectrum.of_levels(self._levels.ravel())

    def frame(self) -> tuple[RealArray, RealArray]:
        orbitals = self._plane_waves(self._sectors, self._vectors)
        return OrbitalModes(self._levels.ravel(), orbitals).frame()

    def form(self, weights: RealArray) -> Form:
        levels = _unsorted(weights, self._order).reshape(self._levels.shape)
        a = stacked_function(self._vectors, np.where(self._levels < 0, -levels, levels))
        return BlochForm(self._lattice, a, None)

    def _rotate_sectors(self, other: BlochForm, t: float) -> Form:
        forward = stacked_function(self._vectors, np.exp(-1j * t * self._levels))
        a, b = other.sector_blocks(self._sectors)
        if b is not None:
            b = _sandwich(forward[self._lattice.mirror()].conj(), b, forward)
        return BlochForm(self._lattice, _sandwich(forward, a, forward), b)

    def _dephase_sectors(self, other: BlochForm, numbers: RealArray) -> Form:
        numbers = _unsorted(numbers, self._order).reshape(self._levels.shape)
        here = self._vectors, np.copysign(numbers, self._levels)
        a, b = other.sector_blocks(self._sectors)
        if b is not None:
            mirror = self._lattice.mirror()
            b = _resonant((here[0][mirror].conj(), -here[1][mirror]), b, here)
        return BlochForm(self._lattice, hermitian_part(_resonant(here, a, here)), b)


class BogoliubovModes(_LatticeModes):
    """Modes with pairing. An eigenvalue of D(k) is a mode at k if positive, and at −k if not."""

    def __init__(self, form: LatticeForm):
        super().__init__(form.lattice)
        self._paired, self._opposite, unpaired = _momentum_pairs(form.lattice)
        self._levels, self._vectors = stacked_eigh(form.dirac_blocks(self._paired, self._opposite))
        self._unpaired = {sector: form.unpaired_form(sector).modes for sector in unpaired}
        spectra = [modes.spectrum for modes in self._unpaired.values()]
        self.spectrum, self._order = _joint_spectrum(self._levels, spectra)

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
        weights = _unsorted(weights, self._order)
        paired = weights[: self._levels.size].reshape(self._levels.shape)
        rest = weights[self._levels.size :].reshape(-1, self._lattice.sector_size)
        return self._assembled(
            stacked_function(self._vectors, np.where(self._levels < 0, -paired, paired)),
            [modes.form(w) for modes, w in zip(self._unpaired.values(), rest, strict=True)],
        )

    def _rotate_sectors(self, other: BlochForm, t: float) -> Form:
        forward = stacked_function(self._vectors, np.exp(-1j * t * self._levels))
        return self._assembled(
            _sandwich(forward, other.dirac_blocks(self._paired, self._opposite), forward),
            [modes.rotate(other.unpaired_form(k), t) for k, modes in self._unpaired.items()],
        )

    def _dephase_sectors(self, other: BlochForm, numbers: RealArray) -> Form:
        paired, rest = np.split(_unsorted(numbers, self._order), [self._levels.size])
        basis = self._vectors, np.copysign(paired.reshape(self._levels.shape), self._levels)
        unpaired = zip(
            self._unpaired.items(), rest.reshape(-1, self._lattice.sector_size), strict=True
        )
        return self._assembled(
            _resonant(basis, other.dirac_blocks(self._paired, self._opposite), basis),
            [modes.dephase(other.unpaired_form(k), own) for (k, modes), own in unpaired],
        )

    def _assembled(self, dirac: Array, unpaired: Sequence[Form]) -> BlochForm:
        d = self._lattice.sector_size
        a, b = np.zeros((2, self._lattice.n_sectors, d, d), dtype=complex)
        dirac = hermitian_part(dirac)
        a[self._paired], a[self._opposite] = dirac[:, d:, d:], -dirac[:, :d, :d].conj()
        b[self._paired], b[self._opposite] = dirac[:, :d, d:], -dirac[:, :d, d:].mT
        for sector, form in zip(self._unpaired, unpaired, strict=True):
            a[sector], pairing = form.blocks()
            b[sector] = 0 if pairing is None else pairing
        return BlochForm(self._lattice, a, b)


def _momentum_pairs(lattice: Lattice) -> tuple[IndexArray, IndexArray, list[int]]:
    """One sector of each pair ±k, the other sector, and the sectors with k = −k."""
    sectors, mirror = np.arange(lattice.n_sectors), lattice.mirror()
    first = sectors < mirror
    return sectors[first], mirror[first], sectors[sectors == mirror].tolist()


def _joint_spectrum(levels: RealArray, unpaired: Sequence[Spectrum]) -> tuple[Spectrum, IndexArray]:
    """The spectrum of all sectors, and the place of each of its values before sorting."""
    values = np.concatenate([np.abs(levels).ravel(), *(part.values for part in unpaired)])
    order = np.argsort(values, kind="stable")
    # The empty lattice has as many negative levels as positive; each extra one adds a particle.
    surplus = int(np.count_nonzero(levels < 0)) - levels.size // 2
    sign = -1 if surplus % 2 else 1
    return Spectrum(
        values[order], None, lambda: sign * math.prod(part.vacuum_parity for part in unpaired)
    ), order


def _unsorted(weights: RealArray, order: IndexArray) -> RealArray:
    result = np.empty(len(weights))
    result[order] = weights
    return result


def _sandwich(left: Array, middle: Array, right: Array) -> Array:
    return stacked_product(stacked_product(left, middle), adjoint(right))


def _resonant(left: tuple[Array, Array], middle: Array, right: tuple[Array, Array]) -> Array:
    """The part of each block that joins equal levels. A side is its vectors and their levels."""
    (u, rows), (v, columns) = left, right
    equal = rows[:, :, None] == columns[:, None, :]
    return _sandwich(u, _sandwich(adjoint(u), middle, adjoint(v)) * equal, v)


def _require_room(lattice: Lattice) -> None:
    require_memory(
        100.0 * lattice.n_sectors * lattice.sector_size**2,
        f"a state with {lattice.n_sectors} momentum sectors of {lattice.sector_size} modes",
        "Energies and bands need only one sector at a time; closing more axes makes them smaller.",
    )
