"""Imaginary time on weights, bonds and energies that lie below rounding."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck import precise
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_precise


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
