"""Rare outcomes, samples in several batches, and averages on an executor."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state


@watched
def rare_outcomes(rng: Generator) -> None:
    """In a strong field a flipped spin is rare, and its probability comes from small entries."""
    n = 17
    hopping, pairing = complex_normal(rng, 2, n - 1)
    mu = 300 * (-1) ** np.arange(n)
    for delta in (pairing, 0):
        state = fgs.ground_state(fgs.models.kitaev_chain(n, hopping, delta, mu))
        for outcomes in ({9: 0, 5: 1, 12: 1}, {2: 1, 6: 0, 11: 0}):
            fgs.log_probability(state, outcomes)
            fgs.project(state, outcomes)
        as_matrix = fgs.GaussianState.from_correlation(state.correlation_matrix())
        fgs.project(as_matrix, {2: 0, 7: 1, 11: 1})


@watched
def amplitudes_of_bit_strings(rng: Generator) -> None:
    """Determinants, Pfaffians of both parities and a product state, and batches of a mixed one."""
    n = 10
    ham = fgs.models.random_hamiltonian(n, rng=rng)
    slater = fgs.GaussianState.from_orbitals(complex_normal(rng, n, 4))
    paired = [fgs.ground_state(ham, parity=parity) for parity in (1, -1)]
    for state in (slater, *paired, product_state(*np.arange(n) % 2)):
        bits = np.vstack([fgs.sample(state, 3, rng), np.arange(n) == 0])
        fgs.amplitudes(state, bits)
        fgs.log_amplitudes(state, bits)
        fgs.log_probability(state, bits)
        fgs.state_vector(state)
    fgs.probability(fgs.thermal_state(ham, 1.0), bits)


@by_formula
def impossible_outcome(rng: Generator) -> Comparison:
    five_particles = fgs.GaussianState.from_orbitals(complex_normal(rng, 12, 5))
    return Comparison(fgs.log_probability(five_particles, dict.fromkeys(range(6), 1)), -np.inf)


@by_formula
def rare_outcomes_of_a_large_state(rng: Generator) -> Comparison:
    """Independent sites keep their exact occupations, however many there are."""
    occupations = rng.random(2100)
    occupations[40] = 2.0**-20
    found = fgs.log_probability(product_state(*occupations), {2000: 1, 40: 1, 700: 0})
    return Comparison(found, np.log(occupations[2000] * 2.0**-20 * (1 - occupations[700])))


@watched
def measurements_of_a_ring(rng: Generator) -> None:
    """A state of definite momenta has no columns until it is measured."""
    for pairing in (0, 0.7, 0.7j):
        ring = fgs.models.kitaev_chain(12, 1, pairing, 0.3, boundary="antiperiodic")
        fgs.measure(fgs.ground_state(ring), rng.permutation(12)[:4], rng=7)


@watched
def samples_and_long_outcomes_of_few_particles(rng: Generator) -> None:
    state = fgs.GaussianState.from_orbitals(complex_normal(rng, 70, 6))
    outcomes = dict(enumerate(fgs.sample(state, 400, rng=8)[0, :50]))
    fgs.log_probability(state, outcomes)
    fgs.project(state, outcomes)


@watched
def samples_in_several_batches(rng: Generator) -> None:
    """A warm state has so many outcomes that none may come twice."""
    for pairing in (True, False):
        state = fgs.thermal_state(disordered_chain(rng, 72, pairing=pairing), 0.8)
        fgs.sample(state, 250, rng=5)


@watched
def averages_in_several_batches(rng: Generator) -> None:
    fgs.average(lambda rng: complex_normal(rng, 3), 200, seed=5)
    with ThreadPoolExecutor(2) as pool:
        fgs.average(lambda rng: rng.normal(), 200, seed=6, executor=pool, max_pending=3)
