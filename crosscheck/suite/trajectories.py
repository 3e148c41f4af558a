"""Monitored runs of each kind: on orbitals, on frames and from mixed states."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import complex_normal, disordered_chain, product_state

_KINDS: tuple[Any, ...] = ("projective", "diffusive", "jump")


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
