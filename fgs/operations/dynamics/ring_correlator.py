"""⟨e^{iĤt} A e^{−iĤt} B⟩ on a spin ring, where the two exponentials may be of different sectors.

They then do not cancel, and their phases count. In its own modes each is exactly a product,
e^{iĤt} = e^{i·offset·t} ∏_k (cos θ_k − sin θ_k c_k d_k) with θ_k = E_k t/2. Wick's theorem holds
for such factors too, once each constant is added to the contraction of its own pair. So the whole
is one Pfaffian of bounded entries, which needs no division and no branch of a root.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fgs._accuracy import Estimate, settle
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._progress import tracked
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors
from fgs.core.state import GaussianState
from fgs.linalg.dense.determinants import orientation
from fgs.operations.equilibrium.accurate_modes import LONG_TIME, phase_error
from fgs.operations.observables.wick import (
    SAFE_PARITY_ERROR,
    Monomial,
    majorana_pairs,
    parity_error,
    wick_sum,
)


class _Sector(NamedTuple):
    energies: RealArray
    majoranas: RealArray
    """The rows c_0, d_0, c_1, d_1, … of the modes."""
    vacuum_parity: int

    @classmethod
    def of(cls, ham: Hamiltonian) -> "_Sector":
        modes = ham._form.modes
        x, p = modes.frame()
        rows = np.stack([x.T, p.T], axis=1).reshape(len(x), -1)
        return cls(modes.spectrum.values, rows, orientation(np.hstack([x, p])))


def has_one_parity(state: GaussianState) -> bool:
    return state.is_pure and parity_error(state) <= SAFE_PARITY_ERROR


def across_sectors(
    state: GaussianState,
    sectors: Sectors[Hamiltonian],
    times: RealArray,
    left: list[Monomial],
    right: list[Monomial],
) -> ComplexArray:
    """The correlator of two operators whose terms are all even, or all odd."""
    # The sectors differ only in the sign of the closing bonds, so their offsets cancel.
    modes = {parity: _Sector.of(sectors[parity]) for parity in (1, -1)}
    phase_error(times, modes[1].energies[-1])  # refuses phases that overflow
    if has_one_parity(state):
        parts = [(state._form.spectrum.full_parity, False, 1.0)]
    else:  # the projector on a sector is (1 ± P)/2
        parts = [(s, False, 0.5) for s in modes]
        parts += [(s, True, s * modes[s].vacuum_parity / 2) for s in modes]
    pairs, n = majorana_pairs(state._form), state.n_modes
    result = np.zeros(len(times), dtype=complex)
    terms = list(itertools.product(parts, left, right))
    for (parity, with_parity, weight), first, second in tracked(terms, "correlator"):
        outer, inner = modes[parity], modes[parity * (-1) ** len(first.sites)]
        rows = np.vstack([outer.majoranas, _rows(first, n), inner.majoranas, _rows(second, n)])
        contractions = rows @ pairs @ rows.T
        starts = np.append(2 * np.arange(n), 2 * np.arange(n, 2 * n) + len(first.sites))
        for k, t in enumerate(tracked(times, "correlator")):
            angles = np.append(outer.energies, -inner.energies) * (t / 2)
            constants, factors = np.cos(angles) + 0j, -np.sin(angles) + 0j
            if with_parity:  # P is the parity of the vacuum times ∏ (−i c_k d_k)
                constants[:n], factors[:n] = 1j * factors[:n], -1j * constants[:n]
            scales = np.ones(len(rows), dtype=complex)
            scales[starts] = factors
            matrix = contractions * scales * scales[:, None]
            matrix[starts, starts + 1] += constants
            result[k] += weight * first.coefficient * second.coefficient * wick_sum(matrix)
    error = phase_error(times, max(sector.energies[-1] for sector in modes.values()))
    return settle("the correlator", Estimate(result, error, LONG_TIME))


def _rows(monomial: Monomial, n_modes: int) -> Array:
    """Its factors in terms of all Majoranas."""
    count = len(monomial.sites)
    rows = np.zeros((count, 2, n_modes), dtype=complex)
    rows[np.arange(count), :, monomial.sites] = monomial.weights
    return rows.reshape(count, 2 * n_modes)
