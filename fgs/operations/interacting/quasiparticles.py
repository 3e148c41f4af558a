"""The ground state of a mean field, from one diagonalisation of the cheapest kind that fits it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fgs._arrays import Array, RealArray
from fgs.forms import DenseForm
from fgs.forms.conversions import dirac_unitary
from fgs.linalg.skew.canonical import skew_modes
from fgs.operations.interacting.entries import ZERO_ENTRY

_WORTH_PARTS = 100


class Quasiparticles(NamedTuple):
    frame: Array
    energies: RealArray
    shift: float | None = None
    """What was added to μ, if the number of particles was reached by counting levels."""

    def compressibility(self) -> float:
        """d⟨N̂⟩/dμ in O(N²). It is exact for BCS states, and otherwise an estimate."""
        u = self.frame[: len(self.energies)]
        charges = 2 * np.vecdot(u.T, u.T).real - 1
        return float(np.sum(abs(1 - charges**2) / (2 * self.energies + ZERO_ENTRY)))


def quasiparticles(field: DenseForm, particles: int | None) -> Quasiparticles:
    """If the field does not pair, `particles` levels are filled, or else the negative ones."""
    if field.conserves_number:
        return _slater_determinant(field.blocks()[0], particles)
    if (coupling := field.real_coupling()) is not None:
        left, energies, right = np.linalg.svd(coupling)
        return Quasiparticles(np.concatenate([left + right.T, left - right.T]) / 2, energies)
    energies, x, p = skew_modes(field.matrix())
    return Quasiparticles(dirac_unitary(x, p)[:, : field.n_modes].conj(), energies)


def fermi_level(levels: RealArray, particles: int) -> float:
    """Halfway between the last filled one of these ascending levels and the first empty one."""
    return float(levels[max(particles - 1, 0)] + levels[min(particles, len(levels) - 1)]) / 2


def _slater_determinant(hopping: Array, particles: int | None) -> Quasiparticles:
    (levels, orbitals), n = _eigh_by_parts(hopping), len(hopping)
    count = int(np.count_nonzero(levels < 0)) if particles is None else particles
    shift = None if particles is None else fermi_level(levels, particles)
    frame = np.zeros((2 * n, n), orbitals.dtype)
    frame[n:, :count], frame[:n, count:] = orbitals[:, :count].conj(), orbitals[:, count:]
    return Quasiparticles(frame, abs(levels - (shift or 0.0)), shift)


def _eigh_by_parts(hopping: Array) -> tuple[RealArray, Array]:
    """Each species by itself, if nothing joins them, as for the spins of a collinear magnet."""
    if (n := len(hopping)) < _WORTH_PARTS:
        return np.linalg.eigh(hopping)
    links = np.divmod(np.flatnonzero(hopping != 0), n)
    graph = scipy.sparse.csr_array((np.ones(len(links[0])), links), (n, n))
    count, labels = connected_components(graph, connection="strong")
    if count == 1:
        return np.linalg.eigh(hopping)
    by_part, sizes = labels.argsort(kind="stable"), np.bincount(labels)
    levels, orbitals = np.empty(n), np.zeros_like(hopping)
    for size in np.unique(sizes):
        parts = by_part[sizes[labels[by_part]] == size].reshape(-1, size)
        blocks = parts[:, :, None], parts[:, None]
        levels[parts], orbitals[blocks] = np.linalg.eigh(hopping[blocks])
    order = levels.argsort(kind="stable")
    return levels[order], orbitals.take(order, axis=1)
