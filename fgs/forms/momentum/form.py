"""Storage for translation-invariant forms: one small block for each momentum.

With x and y on the closed axes, A[x, y] = Σ_k e^{ik(x − y)} A(k) / n_sectors, and likewise B.
Pairing joins k with −k, so those two sectors are solved together, as the Hermitian matrix
D(k) = [[−Ā(−k), B(k)], [B(k)†, A(k)]]. A sector with k = −k is an ordinary dense form.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs._routes import Route, choose
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.dense.form import DenseForm
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.modes import BandModes, BogoliubovModes
from fgs.forms.momentum.sectors import joint_spectrum, momentum_pairs, require_room
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    antisymmetric_part,
    hermitian_part,
    stacked_eigvalsh,
)

_ENTRIES_AT_ONCE = 2**21
_MOST_WORK = 1e11


class LatticeForm(Form):
    """A form that the translations of `lattice` leave unchanged."""

    def __init__(self, lattice: Lattice):
        self.lattice, self.n_modes = lattice, lattice.n_modes

    @abstractmethod
    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        """The stacks of A(k) and B(k) for these sectors."""

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        return lattice.common(self.lattice)

    def has_rows_at_hand(self, count: int) -> bool:
        return self.n_modes * count**2 <= _MOST_WORK

    @property
    def occupation_noise(self) -> float:
        return math.ulp(1.0) * math.sqrt(self.lattice.sector_size)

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
        return DenseForm(hermitian_part(a[0]), None if b is None else antisymmetric_part(b[0]))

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
        choose("spectrum", {Route.MOMENTUM: 0})
        if self.conserves_number:
            levels = self.levels(np.arange(self.lattice.n_sectors), dirac=False)
            return Spectrum.of_levels(levels.ravel())[0]
        paired, _, unpaired = momentum_pairs(self.lattice)
        spectra = [self.unpaired_form(sector).spectrum for sector in unpaired]
        return joint_spectrum(self.levels(paired, dirac=True), spectra)[0]

    def _find_modes(self) -> Modes:
        choose("modes", {Route.MOMENTUM: 0})
        return (BandModes if self.conserves_number else BogoliubovModes)(self, BlochForm)


class BlochForm(LatticeForm):
    """The stacks of all A(k) and B(k), which it takes over."""

    def __init__(self, lattice: Lattice, a: Array, b: Array | None):
        super().__init__(lattice)
        self._a, self._b = a, b if b is not None and b.any() else None

    @classmethod
    def of(cls, form: Form, lattice: Lattice) -> BlochForm:
        """The blocks of any form that is invariant under the translations of `lattice`."""
        require_room(lattice)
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
        where, signs = self.lattice.translated(rows, columns)
        a, b = self._real_space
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
            return other.inner(DenseForm(*self.blocks()) if isinstance(other, BlochForm) else self)
        x, y = BlochForm.of(self, lattice), BlochForm.of(other, lattice)
        # np.sum adds in pairs. np.vdot adds in a row, and loses digits over a million terms.
        total = np.sum(x._a.conj() * y._a)
        if x._b is not None and y._b is not None:
            total += np.sum(x._b.conj() * y._b)
        return float(total.real)
