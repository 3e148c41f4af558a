"""Evolution that is not unitary: dephasing, jumps, imaginary time and damping."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mpmath
import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck import precise
from crosscheck._arrays import Array
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, by_precise, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state


@watched
def dephasing_at_all_times(rng: Generator) -> None:
    n = 7
    start, jumps = product_state(*rng.random(n)), fgs.loss(n, [0], 0.01)
    for pairing in (True, False):
        ham = disordered_chain(rng, n, pairing=pairing)
        for t in (0.7, 300.0, np.inf):
            fgs.dephased_correlations(start, ham, 9 * rng.random(n), t, jumps=jumps)
    for t in (900.0, np.inf):  # the odd modes vanish on the middle site
        fgs.dephased_correlations(start, fgs.models.hopping_chain(n), np.eye(n)[3] / 9, t)


@watched
def dephasing_of_a_long_chain(rng: Generator) -> None:
    n = 64
    start, jumps = product_state(*rng.random(n)), fgs.gain(n, [0], 1.0)
    for t in (0.5, np.inf):
        fgs.dephased_correlations(start, fgs.models.hopping_chain(n), 0.5, t, jumps=jumps)


@watched
def open_systems(rng: Generator) -> None:
    n = 20
    state = fgs.thermal_state(disordered_chain(rng, n), 1.4)
    local = np.vstack([fgs.loss(n, range(0, n, 2), 0.5), fgs.gain(n, [n - 1, 3], [0.3, 0.8])])
    for jumps in (local, complex_normal(rng, 5, 2 * n) / 4):
        ham = disordered_chain(rng, n, pairing=False)
        fgs.evolve_lindblad(state, ham, jumps, 2.5)
        fgs.steady_state(ham, jumps)
    fgs.evolve_lindblad(state, ham, local, 2000.0)
    fgs.evolve_lindblad(state, ham, [], 0.8)
    fgs.steady_state(ham, local / 1e4)  # so slow that the effect of rounding is tried out


def _cooled(state: fgs.GaussianState, exact: Any, ham: fgs.Hamiltonian, tau: float) -> Comparison:
    with precise.tolerance(1e-13):
        reference = precise.correlation_matrix(precise.evolve_imaginary(exact, ham, tau))
    return Comparison(fgs.evolve_imaginary(state, ham, tau).correlation_matrix(), reference)


@by_precise
def cold_states_in_imaginary_time(rng: Generator) -> Iterator[Comparison]:
    """Under a Hamiltonian that commutes with the state and one that does not, and from a file."""
    empty = fgs.models.hopping_chain(6, mu=-3)
    cold, exact = fgs.thermal_state(empty, 26), precise.thermal_state(empty, 26)
    with TemporaryDirectory() as folder:
        fgs.save(Path(folder, "cold.npz"), cold)
        loaded = fgs.load(Path(folder, "cold.npz"))
    yield _cooled(cold, exact, fgs.models.hopping_chain(6), 50)
    yield _cooled(loaded, exact, fgs.models.hopping_chain(6, 1j, rng.random(6)), 25)


@by_precise
def faint_weights_and_bonds_in_imaginary_time(rng: Generator) -> Iterator[Comparison]:
    occupied = fgs.GaussianState.from_occupations
    for weights, bond, tau in ([1e-30, 0, 1, 1e-20], rng.random(), 10), ([1, 0, 0, 0], 1e-20, 12):
        state = fgs.tensor_product(occupied(weights[:2]), occupied(weights[2:]))
        ham = fgs.models.hopping_chain(4, [1, bond, 1j], [-2, -2, 2, 2])
        yield _cooled(state, precise.from_occupations(weights), ham, tau)


@by_precise
def graded_chain_in_imaginary_time(rng: Generator) -> Comparison:
    ham = fgs.models.hopping_chain(8, 1e-3 ** np.arange(7) * rng.uniform(1, 2, 7))
    late = fgs.evolve_imaginary(fgs.GaussianState.from_occupations(np.arange(8) % 2), ham, 1e21)
    with precise.tolerance(1e-13):
        reference = precise.correlation_matrix(precise.ground_state(ham))
    return Comparison(late.correlation_matrix(), reference)


def _evolved(matrix: Array, filled: Array, t: float) -> Array:
    adjoint = matrix.conj().T
    parts = fgs.Hamiltonian((matrix + adjoint) / 2), fgs.Hamiltonian(0.5j * (matrix - adjoint))
    return fgs.evolve_nonhermitian(product_state(*filled), *parts, t).one_body_matrix()


@by_formula
def nonhermitian_evolution_comes_to_rest(rng: Generator) -> Comparison:
    """In the span of the modes that decay most slowly."""
    matrix = rng.normal(size=(6, 6)) / 3 + 1j * np.diag([5, -5, 3, -3, 7, -7])
    slowest = scipy.linalg.schur(matrix, "complex", sort=lambda value: value.imag > 0)[1][:, :3]
    return Comparison(_evolved(matrix, np.arange(6) % 2, 1e9), slowest.conj() @ slowest.T)


@by_formula
def strong_skin_effect(rng: Generator) -> Comparison:
    """The chain is an ordinary one with hopping ¼, in a basis that is scaled by 8 a site."""
    n, t = 16, 200.0
    with mpmath.workdps(90):
        angles = [mpmath.pi * k / (n + 1) for k in range(1, n + 1)]
        waves = mpmath.matrix([[mpmath.sin(j * k) for k in angles] for j in range(1, n + 1)])
        phases = mpmath.diag([mpmath.expj(t / 2 * mpmath.cos(k)) for k in angles])
        scales = mpmath.diag([mpmath.mpf(8) ** -j for j in range(n)])
        orbitals = scales * waves * phases * waves[:, n // 2 :]
        projector = orbitals * (orbitals.H * orbitals) ** -1 * orbitals.H
    found = _evolved(-2 * np.eye(n, k=1) - np.eye(n, k=-1) / 32, np.arange(n) >= n // 2, t)
    return Comparison(found, np.array(projector.tolist(), dtype=complex).T)
