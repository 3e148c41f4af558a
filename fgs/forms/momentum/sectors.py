"""A translation-invariant form as its momentum sectors, whatever stores it.

With x and y on the closed axes, A[x, y] = Σ_k e^{ik(x − y)} A(k) / n_sectors, and likewise B.
Pairing joins k with −k, so those two sectors are solved together, as the Hermitian matrix
D(k) = [[−Ā(−k), B(k)], [B(k)†, A(k)]]. A sector with k = −k is an ordinary dense form.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense, require_memory
from fgs._routes import Route, note
from fgs.forms.base import Form, Spectrum
from fgs.forms.dense.form import DenseForm
from fgs.forms.lattice import Lattice
from fgs.linalg.dense.matrix_stacks import (
    adjoint,
    antisymmetric_part,
    hermitian_part,
    real_if_exact,
    stacked_eigvalsh,
)

_ENTRIES_AT_ONCE = 2**21


class LatticeForm(Form):
    """A form that the translations of `lattice` leave unchanged."""

    def __init__(self, lattice: Lattice):
        self.lattice, self.n_modes = lattice, lattice.n_modes

    @abstractmethod
    def sector_blocks(self, sectors: IndexArray) -> tuple[Array, Array | None]:
        """The stacks of A(k) and B(k) for these sectors."""

    def all_blocks(self) -> tuple[Array, Array | None]:
        """The same for every sector."""
        return self.sector_blocks(np.arange(self.lattice.n_sectors))

    def shared_lattice(self, lattice: Lattice) -> Lattice | None:
        return lattice.common(self.lattice)

    @property
    def occupation_noise(self) -> float:
        return math.ulp(1.0) * math.sqrt(self.lattice.sector_size)

    def dirac_blocks(self, sectors: IndexArray, opposite: IndexArray) -> Array:
        """The stack of D(k) for these sectors, given the sectors of −k."""
        a, b = self.sector_blocks(np.concatenate([sectors, opposite]))
        count, d = len(sectors), self.lattice.sector_size
        blocks = np.zeros((count, 2 * d, 2 * d), dtype=complex)
        blocks[:, :d, :d], blocks[:, d:, d:] = -a[count:].conj(), a[:count]
        if b is not None:
            blocks[:, :d, d:], blocks[:, d:, :d] = b[:count], adjoint(b[:count])
        return blocks

    def unpaired_forms(self, sectors: Iterable[int]) -> list[DenseForm]:
        """The forms of sectors with k = −k."""
        if not (sectors := list(sectors)):
            return []
        a, b = self.sector_blocks(np.array(sectors))
        if b is None or self.lattice.sector_size == 1:
            return list(map(DenseForm, real_if_exact(hermitian_part(a))))
        return list(map(DenseForm, hermitian_part(a), antisymmetric_part(b)))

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
        note("spectrum", Route.MOMENTUM)
        if self.conserves_number:
            levels = self.levels(np.arange(self.lattice.n_sectors), dirac=False)
            return Spectrum.of_levels(levels.ravel())[0]
        if self.lattice.sector_size == 1:
            return self.modes.spectrum
        paired, _, unpaired = momentum_pairs(self.lattice)
        spectra = [form.spectrum for form in self.unpaired_forms(unpaired)]
        return joint_spectrum(self.levels(paired, dirac=True), spectra)[0]


def blocks_on(form: Form, lattice: Lattice) -> tuple[Array, Array | None]:
    """All A(k) and B(k) of any form that is invariant under the translations of `lattice`."""
    require_room(lattice)
    if isinstance(form, LatticeForm) and form.lattice == lattice:
        return form.all_blocks()
    sites = lattice.sites()
    a, b = form.entries(sites[:, :, None], sites[0])
    return lattice.to_momentum_space(a), None if b is None else lattice.to_momentum_space(b)


def sector_stacks(
    lattice: Lattice, sectors: IndexArray, opposite: IndexArray, dirac: Array
) -> tuple[Array, Array]:
    """The inverse of `dirac_blocks`: all A(k) and B(k), with zeros where D(±k) is not given."""
    d = lattice.sector_size
    a, b = np.zeros((2, lattice.n_sectors, d, d), dtype=complex)
    a[sectors], b[sectors] = dirac[:, d:, d:], dirac[:, :d, d:]
    a[opposite] -= dirac[:, :d, :d].conj()
    b[opposite] -= dirac[:, :d, d:].mT
    if len(written_twice := sectors[sectors == opposite]):
        a[written_twice] /= 2
        b[written_twice] /= 2
    return a, b


def momentum_pairs(lattice: Lattice) -> tuple[IndexArray, IndexArray, list[int]]:
    """One sector of each pair ±k, the other sector, and the sectors with k = −k."""
    sectors, opposite = lattice.half_zone()
    paired = sectors != opposite
    return sectors[paired], opposite[paired], sectors[~paired].tolist()


def joint_spectrum(levels: RealArray, unpaired: Sequence[Spectrum]) -> tuple[Spectrum, IndexArray]:
    """The spectrum of all sectors, and the place of each of its values before sorting."""
    values = np.concatenate([np.abs(levels).ravel(), *(part.values for part in unpaired)])
    order = np.argsort(values, kind="stable")
    # The empty lattice has as many negative levels as positive; each extra one adds a particle.
    surplus = int(np.count_nonzero(levels < 0)) - levels.size // 2
    sign = -1 if surplus % 2 else 1
    return Spectrum(
        values[order], None, lambda: sign * math.prod(part.vacuum_parity for part in unpaired)
    ), order


def require_room(lattice: Lattice) -> None:
    """Refuse to hold all sectors of a lattice at once if they cannot fit."""
    require_memory(
        100.0 * lattice.n_sectors * lattice.sector_size**2,
        f"a state with {lattice.n_sectors} momentum sectors of {lattice.sector_size} modes",
        "Energies and bands need only one sector at a time; closing more axes makes them smaller.",
    )
