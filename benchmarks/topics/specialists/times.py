"""Curves over 200 times, and a loop of kicks. Ising quenches go from the field 2 to 1.2."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import SMALL, job
from benchmarks.topics.specialists._chains import (
    disorder,
    hopping_matrix,
    ising_matrix,
    ring_momenta,
)

TIMES = np.linspace(0, 10, 200)
BEFORE, AFTER = 2.0, 1.2


def cases() -> Iterator[Case]:
    for case, n in (
        (ring_echo, 2000),
        (ring_density, 2000),
        (ising_echo, 300),
        (hopping_echo, 300),
        (ising_occupations, 300),
        (hopping_occupations, 300),
        (kicks, 300),
        (greens_function, 1000),
    ):
        yield case(n)
        yield case(SMALL)


def _quench(n: int, boundary: str) -> tuple[fgs.GaussianState, fgs.Batch]:
    start = fgs.ground_state(fgs.models.ising_chain(n, BEFORE, boundary=boundary))
    return start, fgs.evolve(start, fgs.models.ising_chain(n, AFTER, boundary=boundary), TIMES)


def _ring_modes(n: int) -> tuple[NDArray, NDArray, NDArray]:
    """The angles before and after, and the energies after."""
    k = ring_momenta(n)
    cos, sin = np.cos(k), np.sin(k)
    before, after = np.arctan2(sin, BEFORE - cos), np.arctan2(sin, AFTER - cos)
    return before, after, 2 * np.hypot(sin, AFTER - cos)


def _ising_modes(n: int) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The SVD after the quench, and γ_xp before it in that basis."""
    left, _, right = np.linalg.svd(ising_matrix(n, BEFORE))
    u, energies, vt = np.linalg.svd(ising_matrix(n, AFTER))
    return u, energies, vt, -(u.T @ left) @ (right @ vt.T)


def ring_echo(n: int) -> Case:
    def script() -> NDArray:
        before, after, energies = _ring_modes(n)
        return np.log(1 - (np.sin(after - before) * np.sin(np.outer(TIMES, energies))) ** 2).sum(1)

    def ours() -> NDArray:
        return fgs.log_overlap(*_quench(n, "periodic"))

    return job("Echo, Ising ring", n, ours, script, "a product over k", tolerance=1e-8)


def ring_density(n: int) -> Case:
    def script() -> NDArray:
        before, after, energies = _ring_modes(n)
        steady = np.cos(after) @ np.cos(after - before)
        waves = np.cos(np.outer(2 * TIMES, energies)) @ (np.sin(after) * np.sin(after - before))
        return 0.5 - (steady + waves) / n

    def ours() -> NDArray:
        return fgs.expectation(_quench(n, "periodic")[1], "0^ 0")

    return job("Density over time, Ising ring", n, ours, script, "a sum over k")


def ising_echo(n: int) -> Case:
    def script() -> list[float]:
        _, energies, _, start = _ising_modes(n)
        angles = np.outer(TIMES / 2, energies)[:, :, None]
        pieces = np.array_split(angles, 1 if n == SMALL else len(TIMES))
        matrices = (1j * np.sin(x) * start + np.cos(x) * np.eye(n) for x in pieces)
        return 2 * np.concatenate([np.linalg.slogdet(m)[1] for m in matrices])

    def ours() -> NDArray:
        return fgs.log_overlap(*_quench(n, "open"))

    return job("Echo, I", n, ours, script, "one N×N `slogdet` a time", tolerance=1e-8)


def _turned(levels: NDArray, amplitudes: NDArray) -> Iterator[NDArray]:
    """The amplitudes at all times, with their real and imaginary parts side by side."""
    phases = np.exp(-1j * np.outer(TIMES, levels))[:, :, None]
    for some in np.array_split(phases, 1 if len(levels) == SMALL else len(TIMES)):
        yield np.multiply(some, amplitudes, order="C").view(float)


def hopping_echo(n: int) -> Case:
    mu = 1.5 * (-1) ** np.arange(n)

    def ours() -> NDArray:
        start = fgs.ground_state(fgs.models.hopping_chain(n, 1, mu))
        return fgs.log_overlap(start, fgs.evolve(start, fgs.models.hopping_chain(n), TIMES))

    def script() -> NDArray:
        levels, orbitals = np.linalg.eigh(hopping_matrix(n))
        amplitudes = orbitals.T @ np.linalg.eigh(hopping_matrix(n, mu))[1][:, : n // 2]
        matrices = ((amplitudes.T @ x).view(complex) for x in _turned(levels, amplitudes))
        return 2 * np.concatenate([np.linalg.slogdet(m)[1] for m in matrices])

    return job("Echo, H", n, ours, script, "one `slogdet` of the orbitals", tolerance=1e-8)


def ising_occupations(n: int) -> Case:
    def script() -> NDArray:
        u, energies, vt, start = _ising_modes(n)
        rows, back = [], start.T.copy()
        for x in np.array_split(np.outer(TIMES, energies)[:, :, None], 1 if n == SMALL else 200):
            cos, sin = np.cos(x), np.sin(x)
            rows.append(np.vecdot(u @ (cos * start * cos.mT + sin * back * sin.mT), vt.T))
        return (1 + np.concatenate(rows)) / 2

    def ours() -> NDArray:
        return fgs.occupations(_quench(n, "open")[1])

    return job("Occupations over time, I", n, ours, script, "one SVD, then only the diagonal")


def hopping_occupations(n: int) -> Case:
    mu = disorder(n)

    def ours() -> NDArray:
        start = fgs.GaussianState.from_occupations(np.arange(n) % 2)
        return fgs.occupations(fgs.evolve(start, fgs.models.hopping_chain(n, 1, mu), TIMES))

    def script() -> NDArray:
        levels, orbitals = np.linalg.eigh(hopping_matrix(n, mu))
        later = (orbitals @ x for x in _turned(levels, orbitals[1::2].T.copy()))
        return np.concatenate([np.vecdot(x, x) for x in later])

    return job("Occupations over time, D", n, ours, script, "one `eigh`, then only the diagonal")


def kicks(n: int, bond: float = 0.7, field: float = 0.4) -> Case:
    def ours() -> list[NDArray]:
        bonds, fields = fgs.models.ising_chain(n, 0), fgs.models.ising_chain(n, 1, 0)
        state, rows = fgs.GaussianState.from_occupations(np.zeros(n)), []
        for _ in range(100):
            state = fgs.evolve(fgs.evolve(state, bonds, bond), fields, field)
            rows.append(fgs.occupations(state))
        return rows

    def script() -> list[NDArray]:
        def rotation(coupling: NDArray, t: float) -> scipy.sparse.csr_array:
            k = scipy.sparse.block_array(
                [[None, coupling / 2], [-coupling.T / 2, None]], format="csr"
            )
            return scipy.sparse.eye_array(2 * n) + np.sin(2 * t) * k + (1 - np.cos(2 * t)) * k @ k

        bonds = scipy.sparse.csr_array(ising_matrix(n, 0))
        step = rotation(2 * scipy.sparse.eye_array(n), field) @ rotation(bonds, bond)
        gamma, rows = np.eye(2 * n, k=-n) - np.eye(2 * n, k=n), []
        for _ in range(100):
            gamma = -(step @ (step @ gamma).T)
            rows.append((1 + gamma.diagonal(n)) / 2)
        return rows

    return job("100 Ising kicks, with occupations", n, ours, script, "a sparse rotation")


def greens_function(n: int) -> Case:
    mu, sites = disorder(n), np.arange(8) + n // 2 - 4

    def ours() -> NDArray:
        ham = fgs.models.hopping_chain(n, 1, mu)
        return fgs.greens_function(fgs.ground_state(ham), ham, TIMES, sites)

    def script() -> NDArray:
        levels, orbitals = np.linalg.eigh(hopping_matrix(n, mu))
        products = (orbitals[sites, None] * orbitals[sites]).reshape(64, n).T
        phases, result = (
            np.exp(1j * np.outer(TIMES, levels)),
            np.zeros((len(TIMES), 16, 16), complex),
        )
        full = levels < 0
        result[:, :8, :8] = (phases[:, full] @ products[full]).reshape(-1, 8, 8)
        result[:, 8:, 8:] = (phases[:, ~full].conj() @ products[~full]).reshape(-1, 8, 8)
        return result

    return job("`greens_function` of 8 sites, D", n, ours, script, "one product")
