"""Overlaps and probabilities that depend on occupations near or below rounding."""

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck import precise
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, by_precise
from crosscheck.suite.inputs import complex_normal, product_state


def _gapped_chain(rng: Generator, *, pairing: bool) -> fgs.Hamiltonian:
    hopping, delta = 0.2 * complex_normal(rng, 2, 5)
    return fgs.models.kitaev_chain(6, hopping, pairing * delta, 0.2 + 3.0 * (-1) ** np.arange(6))


@by_precise
def weights_in_cold_states(rng: Generator) -> Comparison:
    found: list[float] = []
    expected: list[float] = []
    for pairing in (True, False):
        ham, other = (_gapped_chain(rng, pairing=pairing) for _ in range(2))
        for library, results in ((fgs, found), (precise, expected)):
            cold = library.thermal_state(ham, 9.0)
            results += [
                library.log_overlap(cold, library.eigenstate(ham, [0])),
                library.log_fidelity(cold, library.thermal_state(other, 0.5)),
                library.log_fidelity(cold, library.thermal_state(ham, -6.0)),
                library.log_probability(cold, {4: 0, 1: 1, 2: 0, 0: 0, 5: 1}),
            ]
    return Comparison(np.array(found), np.array(expected))


@by_formula
def filled_block_of_a_long_ring(rng: Generator) -> Comparison:
    """The witness is the Gram determinant of the filled plane waves on those sites."""
    n, block = 30_002, 14
    sea = fgs.ground_state(fgs.models.hopping_chain(n, boundary="periodic"))
    momenta = 2 * np.pi * np.arange(-(n // 4), n // 4 + 1) / n
    orbitals = np.exp(1j * np.outer(np.arange(block), momenta)) / np.sqrt(n)
    found = fgs.log_probability(sea, dict.fromkeys(range(block), 1))
    return Comparison(found, 2 * np.log(np.linalg.svdvals(orbitals)).sum())


@by_formula
def exact_zeros(rng: Generator) -> Comparison:
    """Each is forbidden by another rule, and so gives no warning."""
    dimers = fgs.models.hopping_chain(4, [1, 0, 1])
    one, other = (fgs.evolve(product_state(*n), dimers, 0.4) for n in ([1, 0, 1, 0], [1, 1, 0, 0]))
    rings = [fgs.models.kitaev_chain(40, mu=mu, boundary="periodic") for mu in (-5, 5)]
    found = [
        fgs.log_overlap(one, other),
        fgs.log_overlap(*map(fgs.ground_state, rings)),
        fgs.log_fidelity(product_state(1, 0.3), product_state(0, 0.6)),
        fgs.log_probability(one, {0: 1, 1: 1}),
    ]
    return Comparison(np.exp(found), np.zeros(4))
