"""Thousands of disordered chains, and a scan of a ring's field."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import SMALL, job
from benchmarks.topics.specialists._chains import (
    binary_entropy,
    disorder,
    hopping_matrix,
    ring_momenta,
)


def cases() -> Iterator[Case]:
    for case, n in (energies, 32), (entropies, 32), (scan, 64):
        yield case(n)
        yield case(SMALL)


def energies(n: int) -> Case:
    mu = disorder(4000, n)

    def ours() -> NDArray:
        return fgs.ground_energy(fgs.models.hopping_chain(n, 1, mu))

    def script() -> NDArray:
        return np.linalg.eigvalsh(hopping_matrix(n, mu)).clip(max=0).sum(axis=1)

    return job("Energies of 4000 chains, D", n, ours, script, "stacked `eigvalsh`", target=3)


def entropies(n: int) -> Case:
    mu = disorder(4000, n)

    def ours() -> NDArray:
        return fgs.entropy(fgs.ground_state(fgs.models.hopping_chain(n, 1, mu)), range(n // 2))

    def script() -> NDArray:
        levels, orbitals = np.linalg.eigh(hopping_matrix(n, mu))
        filled = orbitals[:, : n // 2] * (levels < 0)[:, None]
        return binary_entropy(np.linalg.eigvalsh(filled @ filled.mT))

    return job("Entropies of 4000 chains, D", n, ours, script, "stacked `eigh`", target=1.5)


def scan(n: int) -> Case:
    fields = np.linspace(0.002, 2, 1000)[:, None]

    def ours() -> list[NDArray]:
        rings = fgs.models.ising_chain(n, fields, boundary="periodic")
        with warnings.catch_warnings(action="ignore", category=fgs.DegeneracyWarning):
            return [fgs.ground_energy(rings), fgs.expectation(fgs.ground_state(rings), "Z0")]

    def script() -> list[NDArray]:
        k = ring_momenta(n)
        tilt = fields - np.cos(k)
        halves = np.sqrt(tilt**2 + np.sin(k) ** 2)
        return [-2 * halves.sum(axis=1), 2 / n * (tilt / halves).sum(axis=1)]

    name = "Energy and ⟨Z⟩ of an Ising ring at 1000 fields"
    return job(name, n, ours, script, "one broadcast sum over the k of one sector")
