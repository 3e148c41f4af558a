"""Hamiltonians, their spectra and their thermodynamics."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from crosscheck._arrays import Array, dense
from crosscheck.textbook import wick
from crosscheck.textbook.matrices import (
    dagger,
    interleaved,
    log_pfaffian,
    real_if_exact,
    times,
    to_majoranas,
)


class Quadratic:
    """Ĥ = α†Hα + offset, from anything with the arrays h and Δ and a constant."""

    def __init__(self, arrays: Any) -> None:
        h = dense(arrays.hopping)
        delta = np.zeros(h.shape) if arrays.pairing is None else dense(arrays.pairing)
        self.n_modes, self.constant = len(h), float(arrays.constant)
        self.conserves_number = not delta.any()
        diagonal, corner = real_if_exact(h) / 2, real_if_exact(delta) / 2
        self.matrix = np.block([[-diagonal.conj(), -corner.conj()], [corner, diagonal]])
        self.offset = self.constant + math.fsum(h.diagonal().real) / 2
        self.scale = float((abs(h) + abs(delta)).sum(axis=1).max())
        """A bound on the mode energies."""

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.matrix)

    @cached_property
    def mode_energies(self) -> Array:
        levels = self.eigensystem[0]
        return np.asarray((levels - levels[::-1])[self.n_modes :])

    @cached_property
    def majorana(self) -> Array:
        """m, with α†Hα = i rᵀ m r."""
        return to_majoranas(self.matrix).imag

    @cached_property
    def vacuum_parity(self) -> int:
        return -1 if log_pfaffian(interleaved(self.majorana))[0].real < 0 else 1

    def apply(self, function: Callable[[Array], Array]) -> Array:
        """The matrix function f(H)."""
        values, vectors = self.eigensystem
        return times(vectors * function(values), dagger(vectors))

    def gibbs(self, beta: float) -> Array:
        """Γ = 1/(1 + e^{−2βH})."""
        return self.apply(lambda level: expit(2 * beta * level))

    def propagator(self, t: float) -> Array:
        """U, with Γ(t) = U Γ U†."""
        return self.apply(lambda level: np.exp(-2j * t * level))

    def energy(self, gamma: Array) -> float:
        return self.offset - float(np.sum(self.matrix.conj() * gamma).real)

    def lowest_energy(self, parity: int | None = None, particles: int | None = None) -> float:
        """The energy of the vacuum of the modes, with one filled if its parity is wrong."""
        if particles is not None:
            hopping = 2 * self.matrix[self.n_modes :, self.n_modes :]
            return self.constant + math.fsum(np.linalg.eigvalsh(hopping)[:particles])
        vacuum = self.offset - math.fsum(self.mode_energies) / 2
        fill = parity is not None and parity != self.vacuum_parity
        return float(vacuum + self.mode_energies[0] if fill else vacuum)

    def lowest_weights(self, parity: int | None = None) -> Array:
        """The eigenvalues of Γ in the lowest state of this parity, in the order of the levels."""
        weights, n = np.repeat([0.0, 1.0], self.n_modes), self.n_modes
        if parity is not None and parity != self.vacuum_parity:
            weights[n - 1 : n + 1] = 1, 0
        return weights

    def thermal_sums(self, beta: float, parity: int | None) -> tuple[float, float]:
        """log Z + β · offset and ⟨Ĥ⟩ − offset, over all states or over those of one parity."""
        first, *others = self.mode_energies / 2
        # For an even and an odd number of filled modes, to which one mode is added at a time.
        means = np.array([-first, first])
        logs = -beta * means
        for half in others:
            empty, filled = logs + beta * half, logs[::-1] - beta * half
            share = expit(filled - empty)
            means = (1 - share) * (means - half) + share * (means[::-1] + half)
            logs = np.logaddexp(empty, filled)
        kept = [0, 1] if parity is None else [int(parity != self.vacuum_parity)]
        return _pooled(logs[kept], means[kept])


class Model:
    """One quadratic Hamiltonian under the key None, or that of each parity for a spin ring."""

    def __init__(self, sectors: Mapping[int | None, Any]) -> None:
        self.sectors = {parity: Quadratic(given) for parity, given in sectors.items()}
        self.is_ring = None not in self.sectors
        self.n_modes, self.offset = self.sector(1).n_modes, self.sector(1).offset
        self.scale = max(sector.scale for sector in self.sectors.values())

    def sector(self, parity: int = 1) -> Quadratic:
        return self.sectors[parity if self.is_ring else None]

    def lowest_energy(self, parity: int | None = None, particles: int | None = None) -> float:
        if particles is not None:
            return self.sector((-1) ** int(particles)).lowest_energy(particles=particles)
        if parity is not None:
            return self.sector(parity).lowest_energy(parity)
        return min(sector.lowest_energy(own) for own, sector in self.sectors.items())

    def log_partition(self, beta: float) -> float:
        return self._thermal_sums(beta)[0] - beta * self.offset

    def thermal_energy(self, beta: float) -> float:
        return self._thermal_sums(beta)[1] + self.offset

    def energy(self, gamma: Array) -> float:
        """Tr ρĤ for any state, from Ĥ = (Ĥ₊ + Ĥ₋)/2 + P (Ĥ₊ − Ĥ₋)/2."""
        even, odd = self.sector(1), self.sector(-1)
        total = (even.energy(gamma) + odd.energy(gamma)) / 2
        if self.is_ring:
            difference = np.triu(interleaved(even.majorana - odd.majorana), 1) / 2
            for a, b in np.argwhere(difference).tolist():
                total += difference[a, b] * (1j * wick.parity_times(gamma, [a, b])).real
        return total

    def _thermal_sums(self, beta: float) -> tuple[float, float]:
        sums = [sector.thermal_sums(beta, own) for own, sector in self.sectors.items()]
        return _pooled(*np.transpose(sums))


def _pooled(logs: Array, means: Array) -> tuple[float, float]:
    return float(np.logaddexp.reduce(logs)), float(softmax(logs) @ means)
