"""The ground states of many Hamiltonians, from stacked factorisations."""

from typing import Any, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ROUNDING, SOLVER_NOISE, DegeneracyWarning, warn_user
from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.batches.hamiltonians import Chains, Matrices, Sector
from fgs.batches.states import Entries, Reader, States, require
from fgs.forms.base import RESOLUTION
from fgs.linalg.banded.level_sums import absolute_sums
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_values
from fgs.operations.equilibrium.fillings import SUM_ROUNDING

_CAUTION = 10
"""A single call refines its modes at an error this much lower than a stack is trusted with."""


class Lowest(NamedTuple):
    """The lowest allowed state of one sector, for each member."""

    energies: RealArray
    """From the middle of the spectrum."""

    filled: BoolArray
    gaps: RealArray
    """Between the modes that rounding could mix. Zero if the filling itself is uncertain."""

    scales: RealArray


def lowest_states(
    levels: RealArray, vacuum: Any, parity: int | None, particles: int | None
) -> Lowest:
    """From signed levels (mode, member), ascending for `particles`, and the vacuum's parity."""
    sizes, n = np.abs(levels), len(levels)
    first, scales, filled = sizes.min(axis=0), sizes.max(axis=0), levels < 0
    if particles is not None:
        filled[:particles], filled[particles:] = True, False
        gaps = levels[particles] - levels[particles - 1] if 0 < particles < n else scales
        return Lowest((levels * (filled - 0.5)).sum(axis=0), filled, gaps, scales)
    energies, is_first = sizes.sum(axis=0) / -2, sizes == first
    others = np.where(is_first, scales, sizes).min(axis=0)
    second = np.where(is_first.sum(axis=0) > 1, first, others)
    if parity is None:
        is_resolved = first > 100 * RESOLUTION * scales
        return Lowest(energies, filled, (first + second) * is_resolved, scales)
    is_wrong = np.logical_xor.reduce(filled) ^ (vacuum * parity < 0)
    gaps = np.where(is_wrong, second - first, second + first)
    return Lowest(energies + is_wrong * first, filled ^ (is_first & is_wrong), gaps, scales)


class Ground(States):
    """The choice of a sector, which `ground_state` makes in the same way."""

    def __init__(self, hams: Chains | Matrices, parity: int | None, particles: int | None) -> None:
        self.size, self.n_modes, self.of_spins = hams.size, hams.n_modes, hams.of_spins
        self.axis, self._hams = getattr(hams, "axis", "Z"), hams
        self._parity = None if parity is None else check.parity_sign(parity)
        self._particles, self._ties = particles, list[int]()
        if particles is not None:
            require(parity is None)
            self._parity = (-1) ** check.whole_number(particles, "particles", maximum=self.n_modes)

    def _allowed(self, sectors: Any) -> list[tuple[Any, int | None]]:
        if len(sectors) == 1:
            return [(sectors[0], self._parity)]
        return [(x, own) for x, own in zip(sectors, (1, -1), strict=True) if self._parity != -own]

    def _chosen(self, found: list[Lowest], some: slice) -> tuple[BoolArray, RealArray]:
        """Which members take the last of these sectors, and the error of each state."""
        first, last = found[0], found[-1]
        noise, lead = SOLVER_NOISE * first.scales, first.energies - last.energies
        width = min(self.n_modes + 8, RESOLUTION / SOLVER_NOISE) * noise
        width += SUM_ROUNDING * np.abs(first.energies)
        is_last = lead > width
        errors = _CAUTION * noise / np.where(is_last, last.gaps, first.gaps) + ROUNDING
        if len(found) > 1:
            errors[(lead > width / 2) & (lead < 2 * width)] = np.inf
            self._ties += (some.start + np.flatnonzero(np.abs(lead) <= width)).tolist()
        return is_last, errors

    def _joined(self, function: Any, size: float) -> Stacked:
        # LAPACK takes one member at a time, so the cache matters less than the calls between.
        found = super()._joined(function, size / 2)
        if self._ties:
            message = (
                f"the ground state is degenerate in {len(self._ties)} members of the batch, first "
                f"in member {min(self._ties)}, and the even one was chosen: parity= selects one"
            )
            warn_user(DegeneracyWarning(message))
        return found


class OfMatrices(Ground):
    def energies(self) -> Stacked:
        hams, n = self._hams, self.n_modes
        if isinstance(hams, Chains) and self._parity is None and hams.is_path:
            return joined(self._energies_of_paths, self.size, 4000, "a batch")

        def energies(some: slice) -> Stacked:
            found = []
            for sector, parity in self._allowed(hams.sectors(some)):
                require(self._particles is None or not sector.is_paired)
                if sector.is_paired:
                    levels = np.linalg.svdvals(sector.matrices)
                    vacuum = parity and np.linalg.slogdet(sector.matrices).sign
                else:
                    levels, vacuum = hermitian_values(sector.matrices), 1
                found.append(lowest_states(levels.T, vacuum, parity, self._particles))
            lowest = np.minimum(found[0].energies, found[-1].energies)
            values = lowest + sector.offsets
            # A wall or a large constant cancels in a sum from the middle of the spectrum.
            errors = SOLVER_NOISE * (n * found[0].scales + np.abs(sector.offsets))
            return values, errors / np.minimum(np.abs(lowest), np.abs(values))

        return joined(energies, self.size, 16.0 * n * n, "a batch")

    def _energies_of_paths(self, some: slice) -> Stacked:
        """A hopping chain is a path of sites, and an Ising chain one of Majoranas."""
        assert isinstance(self._hams, Chains)
        (onsite, hopping, _), offsets = self._hams.couplings(some), self._hams.offsets(some)
        n, count = self.n_modes, len(offsets)
        if self._hams.pairing.any():
            links = np.empty((2 * n - 1, count))
            links[::2], links[1::2] = onsite.T, 2 * hopping.T
            sums, errors = (x / 2 for x in absolute_sums(None, links))
        else:
            diagonal = np.broadcast_to(onsite.T, (n, count))
            sums, errors = absolute_sums(diagonal, np.broadcast_to(hopping.T, (n - 1, count)))
        return offsets - sums / 2, errors / np.abs(offsets - sums / 2)

    def _factors(self, sector: Sector, parity: int | None) -> tuple[Array, Array, Lowest]:
        """L and R with A + B = L (2n − 1) R†."""
        if not sector.is_paired:
            levels, vectors = np.linalg.eigh(sector.matrices, "U")  # a little faster on chains
            return vectors, vectors, lowest_states(levels.T, 1, parity, self._particles)
        require(self._particles is None)
        left, values, right = np.linalg.svd(sector.matrices)
        vacuum = parity and np.linalg.slogdet(left @ right).sign
        return left, right.mT, lowest_states(values.T, vacuum, parity, None)

    def _reader(self, sites: IndexArray, *, diagonal: bool) -> Reader:
        def entries(some: slice) -> Entries:
            sectors, halves, found = self._hams.sectors(some), [], []
            for sector, parity in self._allowed(sectors):
                left, right, lowest = self._factors(sector, parity)
                left, right = left[:, sites] * (lowest.filled.T - 0.5)[:, None], right[:, sites]
                halves.append(np.vecdot(right, left).real if diagonal else left @ adjoint(right))
                found.append(lowest)
            is_last, errors = self._chosen(found, some)
            half = halves[0]
            half[is_last] = halves[-1][is_last]
            if diagonal:
                return 2 * half, None, errors
            return half + adjoint(half), half - half.mT if sector.is_paired else None, errors

        return entries, 32.0 * self.n_modes**2

    def _block(self, sites: IndexArray) -> Reader:
        return self._reader(sites, diagonal=False)

    def diagonals(self, sites: IndexArray) -> Stacked:
        entries, size = self._reader(sites, diagonal=True)
        return self._joined(lambda some: entries(some)[::2], size)
