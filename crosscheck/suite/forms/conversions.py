"""Sparse Hamiltonians and states, their sums, and every way in and out."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, watched
from crosscheck.suite.inputs import disordered_chain, lattice, product_state


@watched
def product_states_on_a_long_ring(rng: Generator) -> None:
    """A pattern is found and kept in momentum space, unless a single site breaks it."""
    ring = lattice(rng, (132,), "antiperiodic")
    pattern = np.tile([1.0, 0.0, 0.3], 44)
    fgs.evolve(product_state(*pattern), ring, 0.9)
    pattern[70] = 0.6
    fgs.evolve(product_state(*pattern), ring, 0.9)


@by_formula
def sums_of_any_two_storages(rng: Generator) -> Iterator[Comparison]:
    n = 132
    terms = [
        disordered_chain(rng, n),
        fgs.models.random_hamiltonian(n, rng),
        lattice(rng, (n,), "periodic"),
        lattice(rng, (n // 2,), "periodic", 2, pairing=False),
        fgs.parent_hamiltonian(fgs.thermal_state(lattice(rng, (n // 3,), "periodic", 3), 0.7)),
    ]
    for first in terms:
        for second in terms:
            total = 0.7 * first - second / 4
            for part in ("hopping", "pairing", "constant"):
                expected = 0.7 * getattr(first, part) - getattr(second, part) / 4
                yield Comparison(getattr(total, part), expected)


@watched
def smallest_spin_chains(rng: Generator) -> None:
    fgs.ground_state(fgs.SpinChain(2, {"XY": [0.7, -0.2], "Z": [0.3, 1.1]}, boundary="periodic"))
    fgs.ground_energy(fgs.models.ising_chain(1, 0.4, boundary="periodic"))
    fgs.ground_state(fgs.SpinChain(5, {"Z": rng.normal(size=5)}))
    fgs.ground_state(fgs.models.ising_chain(5, -0.8, boundary="periodic"))


@by_formula
def states_given_with_few_digits(rng: Generator) -> Iterator[Comparison]:
    """Occupations just outside [0, 1] are clipped, and single precision is read as pure."""
    gamma = fgs.ground_state(disordered_chain(rng, 7)).covariance_matrix()
    clipped = fgs.GaussianState.from_covariance((1 + 1e-8) * gamma)
    yield Comparison(clipped.covariance_matrix(), gamma)
    rounded = fgs.GaussianState.from_covariance(gamma.astype(np.float32)).covariance_matrix()
    yield Comparison(rounded @ rounded, -np.eye(14))
    yield Comparison(rounded, gamma, 10 * float(np.finfo(np.float32).eps))
