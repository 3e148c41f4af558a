"""Storage for translation-invariant forms: one small block for each momentum."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._memory import require_dense
from fgs._routes import Route, note
from fgs.forms.base import Form, Modes
from fgs.forms.dense.form import DenseForm
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.modes import BandModes, BogoliubovModes
from fgs.forms.momentum.pseudospin import PseudospinModes
from fgs.forms.momentum.sectors import LatticeForm, blocks_on


class BlochForm(LatticeForm):
    """The stacks of all A(k) and B(k), which it takes over."""

    def __init__(self, lattice: Lattice, a: Array, b: Array | None):
        super().__init__(lattice)
        self._a, self._b = a, b if b is not None and b.any() else None

    @classmethod
    def of(cls, form: Form, lattice: Lattice) -> BlochForm:
        """The blocks of any form that is invariant under the translations of `lattice`."""
        if isinstance(form, BlochForm) and form.lattice == lattice:
            return form
        return cls(lattice, *blocks_on(form, lattice))

    def _find_modes(self) -> Modes:
        return lattice_modes(self)

    @property
    def conserves_number(self) -> bool:
        return self._b is None

    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        return self._a.take(sectors, 0), None if self._b is None else self._b.take(sectors, 0)

    def all_blocks(self) -> tuple[Array, Array | None]:
        return self._a, self._b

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
        """A[x, 0] and B[x, 0], with the exact symmetries that the FFT's rounding would break."""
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


def lattice_modes(form: LatticeForm) -> Modes:
    note("modes", Route.MOMENTUM)
    if form.conserves_number:
        return BandModes(form, BlochForm)
    return (PseudospinModes if form.lattice.sector_size == 1 else BogoliubovModes)(form, BlochForm)
