"""Rare outcomes, amplitudes, samples and averages in several batches, and monitored runs."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state

_KINDS: tuple[Any, ...] = ("projective", "diffusive", "jump")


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


@watched
def trajectories_from_weak_to_strong(rng: Generator) -> None:
    sites, rates = [7, 0, 3, -1, 4], [0.0, 0.3, 1.0, 4.0, 300.0]
    for pairing in (True, False):
        ham = disordered_chain(rng, 10, pairing=pairing)
        for start in (product_state(1, 0, repeats=5), fgs.thermal_state(ham, 0.7)):
            for kind in _KINDS:
                list(fgs.trajectory(start, ham, rates, 0.7, 2, kind=kind, sites=sites, rng=2))


@by_formula
def records_of_shared_particles(rng: Generator) -> Iterator[Comparison]:
    """Each particle is on one of two sites, with the odds 4 to 1, and is watched for a time 1."""
    pairs, runs, rate = 100, 20, 0.8
    start = fgs.GaussianState.from_orbitals(np.kron(np.eye(pairs), [[2], [1]]))
    still, struck = fgs.Hamiltonian(np.zeros((2 * pairs, 2 * pairs))), 1 - np.exp(-rate)
    for kind in _KINDS:
        rows = []
        for _ in range(runs):
            next(run := fgs.trajectory(start, still, rate, 1.0, 1, kind=kind, rng=rng))
            rows.append(run.record.reshape(pairs, 2))
        signal, gain = np.vstack(rows), 2 * np.sqrt(rate)
        if kind != "diffusive":
            signal, gain = 1.0 * (signal == 1), struck
        # No particle is seen on both of its sites, so the product of the signals has mean zero.
        values = np.column_stack([signal, signal.prod(axis=1)])
        allowed = 5 * values.std(axis=0).max() / np.sqrt(len(values))
        yield Comparison(values.mean(axis=0), [0.8 * gain, 0.2 * gain, 0], allowed)
        if kind == "diffusive":  # the sum of the two signals is a constant plus pure noise
            yield Comparison(signal.sum(axis=1).var(), 2.0, 10 * np.sqrt(2 / len(signal)))


@by_formula
def particles_found_among_many_sites(rng: Generator) -> Iterator[Comparison]:
    """Each of four particles is spread over its own quarter, and sharp detectors find it there."""
    start = fgs.GaussianState.from_orbitals(np.kron(np.eye(4), complex_normal(rng, 50, 1)))
    still, order = fgs.Hamiltonian(np.zeros((200, 200))), rng.permutation(200)
    for kind in _KINDS:
        run = fgs.trajectory(start, still, 900.0, 1.0, 1, kind=kind, sites=order, rng=rng)
        state, signal = next(run), run.record[0] / (60 if kind == "diffusive" else 1)
        yield Comparison(np.sort(order[signal > 0.5]) // 50, range(4), 0)
        yield Comparison(fgs.occupations(state)[order], 1.0 * (signal > 0.5))
