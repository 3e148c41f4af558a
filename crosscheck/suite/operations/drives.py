"""Drives as terms and as functions, and pulses that only a scan or a break point reveals."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp

import fgs
from crosscheck._arrays import Array
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import disordered_chain, lattice, product_state
from crosscheck.textbook.dynamics import evolved
from crosscheck.textbook.hamiltonians import Quadratic


def _in_turn(
    found: fgs.GaussianState, start: fgs.GaussianState, *stages: tuple[fgs.Hamiltonian, float]
) -> Comparison:
    """Against each Hamiltonian acting for its time, with Γ(t) = e^{−2iHt} Γ e^{2iHt}."""
    gamma = start.correlation_matrix()
    for ham, time in stages:
        gamma = evolved(gamma, Quadratic(ham), time)
    return Comparison(found.correlation_matrix(), gamma, 1e-8)


@by_formula
def isolated_pulses(rng: Generator) -> Iterator[Comparison]:
    """A Hamiltonian commutes with its multiples, so only the area under its coefficient counts."""
    ham, state = disordered_chain(rng, 4), product_state(1, 0, 0.3, 1)
    on_a_slope = [(ham, lambda s: s / 1e6 + (-358.25 < s < -358))]
    yield _in_turn(fgs.evolve_driven(state, on_a_slope, -1000), state, (ham, 0.25))
    edges = [358, 358 + 2.0**-10]
    announced = fgs.evolve_driven(
        state, lambda s: 512 * (edges[0] < s < edges[1]) * ham, 1000, breakpoints=edges
    )
    yield _in_turn(announced, state, (ham, 0.5))


@by_formula
def ramp_of_many_series(rng: Generator) -> Comparison:
    fixed, ramped = (lattice(rng, (4,), "periodic") for _ in range(2))
    state = fgs.ground_state(fixed)
    gamma, a, b = state.correlation_matrix(), fixed.dirac_matrix(), ramped.dirac_matrix()

    def rate(s: float, flat: Array) -> Array:
        product = -2j * (a + s / 8 * b) @ flat.reshape(gamma.shape)
        return np.ravel(product + product.conj().T)

    expected = solve_ivp(rate, (0, 8), gamma.ravel(), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    found = fgs.evolve_driven(state, [fixed, (ramped, lambda s: s / 8)], 8)
    return Comparison(found.correlation_matrix().ravel(), expected, 1e-8)


@by_formula
def large_phase_of_a_sparse_drive(rng: Generator) -> Comparison:
    ham, state = disordered_chain(rng, 18), product_state(1, 0, repeats=9)
    return _in_turn(fgs.evolve_driven(state, [(ham, lambda s: s)], 20), state, (ham, 200))


@watched
def drives_in_momentum_space(rng: Generator) -> None:
    for pairing in (True, False):
        first, second = (lattice(rng, (6,), "periodic", 2, pairing=pairing) for _ in range(2))
        ramp = partial(_ramp, first, second)
        state = fgs.ground_state(lattice(rng, (12,), "periodic", pairing=pairing))
        fgs.evolve_driven(state, ramp, -0.5, max_step=0.2)


def _ramp(start: fgs.Hamiltonian, slope: fgs.Hamiltonian, time: float) -> fgs.Hamiltonian:
    return start + time * slope


@by_formula
def drive_that_breaks_the_translations(rng: Generator) -> Comparison:
    ring, defect = lattice(rng, (6,), "periodic"), disordered_chain(rng, 6)
    state = fgs.ground_state(lattice(rng, (6,), "periodic"))
    found = fgs.evolve_driven(state, lambda t: defect if 0.6 < t < 0.9 else ring, 1.0)
    return _in_turn(found, state, (ring, 0.6), (defect, 0.3), (ring, 0.1))


@by_formula
def train_of_short_pulses(rng: Generator) -> Comparison:
    """The first steps hit only some of the pulses, and the search must go back for the rest."""
    rest, kick = disordered_chain(rng, 4), 30 * disordered_chain(rng, 4)
    state, count, width = product_state(1, 0, 0.3, 1), 8, 0.01
    found = fgs.evolve_driven(state, lambda t: kick if 0.5 < t % 1 < 0.5 + width else rest, count)
    return _in_turn(found, state, *[(rest, 0.5), (kick, width), (rest, 0.5 - width)] * count)
