"""Traces with their phase, two intervals of spins, and the correlator of a long string."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case
from benchmarks.topics.specialists import CERTIFIED, SMALL, job

TIMES = np.linspace(0, 4, 200)


def cases() -> Iterator[Case]:
    for n in 2000, SMALL:
        yield _ring_amplitude(n)
    for n in 300, SMALL:
        yield _ising_amplitude(n)
        yield _orbital_amplitude(n)
    yield _work(200)
    yield _intervals(400)
    if find_spec("pfapack"):
        yield _out_of_order(100)
        yield _kicks(100)
        yield _string(1000)


def _log_difference(ours: NDArray, theirs: NDArray) -> float:
    return float(abs(np.expm1(ours - theirs)).max())


def _log_det(matrix: NDArray) -> complex:
    phase, size = np.linalg.slogdet(matrix)
    return size + 1j * np.angle(phase)


def _ising(n: int, field: float) -> tuple[NDArray, NDArray, NDArray]:
    """u, the energies and v of Ĥ = (i/2) c·(u diag(E) vᵀ)·d."""
    u, energies, v = np.linalg.svd(2 * field * np.eye(n) + 2 * np.eye(n, k=-1))
    return u, energies, v.T


def _ring_amplitude(n: int) -> Case:
    def ours() -> NDArray:
        before, after = (fgs.models.ising_chain(n, h, boundary="periodic") for h in (3.0, 0.2))
        return fgs.log_trace(fgs.ground_state(before), (after, -1j * TIMES))

    def script() -> NDArray:
        waves = np.exp(1j * np.pi * np.arange(1, n, 2) / n)
        before, after = 2 * (3.0 - waves), 2 * (0.2 - waves)
        angles = np.outer(TIMES, abs(after))
        return np.log(np.cos(angles) + 1j * np.cos(np.angle(after / before)) * np.sin(angles)).sum(
            1
        )

    name = "Loschmidt amplitude, Ising ring"
    return job(name, n, ours, script, "a sum over k", error=_log_difference)


def _ising_amplitude(n: int) -> Case:
    def ours() -> NDArray:
        start = fgs.ground_state(fgs.models.ising_chain(n, 3.0))
        return fgs.log_trace(start, (fgs.models.ising_chain(n, 1.2), -1j * TIMES))

    def script() -> NDArray:
        (u0, _, v0), (u, energies, v) = _ising(n, 3.0), _ising(n, 1.2)
        state, angles = u.T @ u0 @ v0.T @ v, np.outer(TIMES, energies / 2)
        return np.array([_log_det(np.diag(np.cos(x)) + 1j * np.sin(x) * state) for x in angles])

    name = "Loschmidt amplitude, I"
    return job(name, n, ours, script, "one N×N `slogdet` a time", error=_log_difference)


def _hopping(n: int, seed: int) -> NDArray:
    bonds = np.eye(n, k=1) + np.eye(n, k=-1)
    return np.diag(np.random.default_rng(seed).uniform(-0.5, 0.5, n)) - bonds


def _orbital_amplitude(n: int) -> Case:
    before, after = _hopping(n, 0), _hopping(n, 1)

    def ours() -> NDArray:
        start = fgs.ground_state(fgs.Hamiltonian(before), particles=n // 2)
        return fgs.log_trace(start, (fgs.Hamiltonian(after), -1j * TIMES))

    def script() -> NDArray:
        levels, vectors = np.linalg.eigh(after)
        filled = vectors.T @ np.linalg.eigh(before)[1][:, : n // 2]
        return np.array([_log_det(filled.T * np.exp(-1j * t * levels) @ filled) for t in TIMES])

    name = "Loschmidt amplitude, D"
    return job(name, n, ours, script, "a `slogdet` of the orbitals", error=_log_difference)


def _work(n: int) -> Case:
    first, second, us = _hopping(n, 0), _hopping(n, 1), TIMES[::4]

    def ours() -> NDArray:
        before, after = fgs.Hamiltonian(first), fgs.Hamiltonian(second)
        return fgs.log_trace((after, 1j * us), (before, -1 - 1j * us))

    def script() -> NDArray:
        (e0, v0), (e1, v1) = np.linalg.eigh(first), np.linalg.eigh(second)
        w = v0.T @ v1
        products = (w * np.exp(1j * u * e1) @ w.T * np.exp((-1 - 1j * u) * e0) for u in us)
        return np.array([_log_det(np.eye(n) + product) for product in products])

    name = "Characteristic function of work at 50 points, D"
    return job(name, n, ours, script, "det(1 + T₁T₂)", error=_log_difference)


def _intervals(n: int) -> Case:
    sites = np.r_[50:150, 250:350]

    def ours() -> float:
        state = fgs.ground_state(fgs.models.ising_chain(n, 1.0))
        return fgs.entropy(state, sites, order=2, spins=True)

    def script() -> float:
        u, _, v = _ising(n, 1.0)
        g, gap = u @ v.T, np.arange(150, 250)
        own, string = g[np.ix_(sites, sites)], g[np.ix_(gap, gap)]
        strung = own - g[np.ix_(sites, gap)] @ np.linalg.solve(string, g[np.ix_(gap, sites)])
        flip = np.where(sites < 200, -1, 1)[:, None]
        dets = [
            np.linalg.det((np.eye(200) + (f * x) @ (f * x.T)) / 2)
            for x in (own, strung)
            for f in (1, flip)
        ]
        return -np.log((dets[0] + dets[1] + np.linalg.det(string) ** 2 * (dets[2] - dets[3])) / 2)

    name = "Rényi entropy of two intervals of 100 spins, I"
    return job(name, n, ours, script, "four determinants, if the gap's is not zero")


def _pfaffian(matrix: NDArray) -> complex:
    from pfapack.ctypes import pfaffian

    upper = np.triu(matrix, 1)
    return pfaffian(np.asfortranarray(upper - upper.T))


def _string_rows(u: NDArray, v: NDArray, site: int) -> NDArray:
    """X = i^site c_0 d_0 … c_site, on the annihilators of the modes."""
    rows = np.empty((2 * site + 1, len(u)), complex)
    rows[::2], rows[1::2] = u[: site + 1], -1j * v[:site]
    return rows


def _out_of_order(n: int) -> Case:
    times, i, j = TIMES[::10], n // 2, n // 2 + 4

    def ours() -> NDArray:
        chain = fgs.models.ising_chain(n, 1.0)
        moved = (chain, 1j * times), f"X{i}", (chain, -1j * times)
        return np.exp(fgs.log_trace(fgs.ground_state(chain), *(*moved, f"X{j}") * 2))

    def script() -> NDArray:
        u, energies, v = _ising(n, 1.0)
        a, b = _string_rows(u, v, i), _string_rows(u, v, j)
        stacks = (np.vstack([a * np.exp(-1j * t * energies), b] * 2) for t in times)
        return np.array([_pfaffian(rows @ rows.conj().T) for rows in stacks])

    name = "Out-of-time-order correlator of X at 20 times, I"
    return job(name, n, ours, script, "one Pfaffian of pfapack a time", target=CERTIFIED)


def _kicks(n: int, count: int = 20) -> Case:
    fields = np.random.default_rng(0).uniform(0.5, 1.0, (count, n))

    def ours() -> complex:
        bonds = fgs.SpinChain(n, {"XX": 0.1})
        hams = [ham for row in fields for ham in (bonds, fgs.SpinChain(n, {"Z": row}))]
        return fgs.log_trace(*((ham, -1j) for ham in hams))

    def script() -> complex:
        def generator(coupling: NDArray) -> NDArray:
            return np.kron([[0, 1], [0, 0]], coupling) - np.kron([[0, 0], [1, 0]], coupling.T)

        one, g, bonds = np.eye(2 * n), np.zeros((2 * n, 2 * n)), np.tan(0.1) * np.eye(n, k=-1)
        total = n * np.log(2) + np.log(np.cos([*[0.1] * (n - 1) * count, *fields.flat])).sum() + 0j
        for step in (generator(x) for row in fields for x in (bonds, -np.diag(np.tan(row)))):
            total += np.log(_pfaffian(np.block([[g, one], [-one, step]])) * (-1) ** n + 0j)
            g = one - (one - step) @ np.linalg.solve(one + g @ step, one - g)
        return total

    name = f"Trace of {count} noisy Ising kicks"
    method = "a real Pfaffian a factor, if no trace vanishes"
    # The script divides by small traces on its way, and is off by 4e-7.
    return job(
        name, n, ours, script, method, target=CERTIFIED, error=_log_difference, tolerance=1e-5
    )


def _string(n: int) -> Case:
    times, site = np.arange(1.0, 4), n // 2

    def ours() -> NDArray:
        chain = fgs.models.ising_chain(n, 1.0)
        return fgs.correlator(fgs.ground_state(chain), chain, times, f"X{site}", f"X{site}")

    def script() -> NDArray:
        u, energies, v = _ising(n, 1.0)
        rows = _string_rows(u, v, site)
        within = rows @ rows.conj().T
        across = (rows * np.exp(-1j * t * energies) @ rows.conj().T for t in times)
        return (-1) ** site * np.array(
            [_pfaffian(np.block([[within, x], [x, within]])) for x in across]
        )

    return job("⟨X(t) X⟩ at 3 times, I", n, ours, script, "one Pfaffian of pfapack a time")
