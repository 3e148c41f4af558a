"""Curves over 100 values of β."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import SMALL, job
from benchmarks.topics.specialists._chains import disorder, hopping_matrix, ising_matrix

BETAS = np.linspace(0.05, 5, 100)


def cases() -> Iterator[Case]:
    for case, n in (thermodynamics, 500), (occupations, 500), (ring, 1000):
        yield case(n)
        yield case(SMALL)


def thermodynamics(n: int) -> Case:
    def ours() -> list[NDArray]:
        chain = fgs.models.ising_chain(n, 1.2)
        states = fgs.thermal_state(chain, BETAS)
        return [fgs.energy(states, chain), fgs.entropy(states), fgs.log_partition(chain, BETAS)]

    def script() -> list[NDArray]:
        halves = np.linalg.svdvals(ising_matrix(n, 1.2)) / 2
        x = np.outer(BETAS, halves)
        energy, log_z = -np.tanh(x) @ halves, np.log(2 * np.cosh(x)).sum(axis=1)
        return [energy, log_z + BETAS * energy, log_z]

    return job("E, S and ln Z over β, I", n, ours, script, "one `svdvals`")


def occupations(n: int) -> Case:
    mu = disorder(n)

    def ours() -> NDArray:
        return fgs.occupations(fgs.thermal_state(fgs.models.hopping_chain(n, 1, mu), BETAS))

    def script() -> NDArray:
        levels, orbitals = np.linalg.eigh(hopping_matrix(n, mu))
        return 1 / (1 + np.exp(np.outer(BETAS, levels))) @ (orbitals**2).T

    return job("Occupations over β, D", n, ours, script, "one product")


def ring(n: int, field: float = 1.2) -> Case:
    def ours() -> NDArray:
        chain = fgs.models.ising_chain(n, field, boundary="periodic")
        return fgs.thermal_expectation(chain, BETAS, "Z0")

    def script() -> NDArray:
        logs, signs, means = [], [1, 1, 1, -np.sign(field - 1)], []
        for shift in 1, 0:
            cos = np.cos((2 * np.arange(n) + shift) * (np.pi / n))
            halves = np.sqrt(1 + field**2 - 2 * field * cos)
            x, slopes = np.outer(BETAS, halves), (field - cos) / halves / n
            tanh = np.tanh(x)
            logs.append(np.log(np.cosh(x)).sum(axis=1))
            logs.append(logs[-1] + np.log(tanh).sum(axis=1))
            means += [tanh @ slopes, 1 / tanh @ slopes]
        weights = np.exp(logs - np.max(logs, axis=0)).T * signs
        return (weights * np.transpose(means)).sum(axis=1) / weights.sum(axis=1)

    return job("⟨Z⟩ over β, Ising ring", n, ours, script, "four sums over k")
