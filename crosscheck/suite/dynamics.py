"""Drives with jumps and pulses, imaginary time in steps, and dissipation."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, lattice, product_state


@watched
def drives_in_momentum_space(rng: Generator) -> None:
    for pairing in (True, False):
        first, second = (lattice(rng, (6,), "periodic", 2, pairing=pairing) for _ in range(2))
        ramp = partial(_ramp, first, second)
        state = fgs.ground_state(lattice(rng, (12,), "periodic", pairing=pairing))
        fgs.evolve_driven(state, ramp, -0.5, max_step=0.2)


def _ramp(start: fgs.Hamiltonian, slope: fgs.Hamiltonian, time: float) -> fgs.Hamiltonian:
    return start + time * slope


def _in_turn(state: fgs.GaussianState, *stages: tuple[fgs.Hamiltonian, float]) -> Any:
    """Γ after each Hamiltonian has acted for its time, from Γ(t) = e^{−2iHt} Γ e^{2iHt}."""
    gamma = state.correlation_matrix()
    for ham, time in stages:
        step = scipy.linalg.expm(-2j * time * ham.dirac_matrix())
        gamma = step @ gamma @ step.conj().T
    return gamma


@by_formula
def drive_that_breaks_the_translations(rng: Generator) -> Comparison:
    ring, defect = lattice(rng, (6,), "periodic"), disordered_chain(rng, 6)
    state = fgs.ground_state(lattice(rng, (6,), "periodic"))
    found = fgs.evolve_driven(state, lambda t: defect if 0.6 < t < 0.9 else ring, 1.0)
    expected = _in_turn(state, (ring, 0.6), (defect, 0.3), (ring, 0.1))
    return Comparison(found.correlation_matrix(), expected, 1e-8)


@by_formula
def train_of_short_pulses(rng: Generator) -> Comparison:
    """The first steps hit only some of the pulses, and the search must go back for the rest."""
    rest, kick = disordered_chain(rng, 4), 30 * disordered_chain(rng, 4)
    state, count, width = product_state(1, 0, 0.3, 1), 8, 0.01
    found = fgs.evolve_driven(state, lambda t: kick if 0.5 < t % 1 < 0.5 + width else rest, count)
    expected = _in_turn(state, *[(rest, 0.5), (kick, width), (rest, 0.5 - width)] * count)
    return Comparison(found.correlation_matrix(), expected, 1e-8)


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
