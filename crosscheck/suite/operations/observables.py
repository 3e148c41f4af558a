"""Long Jordan-Wigner strings, and overlaps that depend on occupations near or below rounding."""

import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck import precise
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula, by_precise, watched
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
    return Comparison(found, [-np.inf] * 4)


@watched
def strings_around_a_ring(rng: Generator) -> None:
    """An ordered ring, so that strings of any length are of order one."""
    n = 134
    fields = rng.uniform(0.2, 0.6, n)
    ring = fgs.SpinChain(n, {"XX": -1, "XY": 0.2, "Z": fields}, boundary="periodic")
    for parity in (1, -1):
        state = fgs.ground_state(ring, parity=parity)
        fgs.expectation(state, "X1 X132")
        fgs.expectation(state, "Y0 X133")
    fgs.spin_correlations(state, "X", 70)
    fgs.spin_correlations(state, "Y", 70, max_distance=30)
    fgs.spin_correlations(state, "Z", -3)


@watched
def strings_that_vanish_and_revive(rng: Generator) -> None:
    """Distant pairs make pivots wait, and past 64 waiting rows reflections take over."""
    for waiting in (10, 80, 82):
        # On (x_0, p_0, x_1, …): two short bonds, nested long ones, and a short one again.
        nested = np.diag(np.repeat([0.98, 0.0], waiting))[:, ::-1]
        short = [[0, 0.9], [0, 0]]
        upper = scipy.linalg.block_diag(0, short, short, nested, short, 0)
        upper += rng.normal(size=upper.shape) / (50 * len(upper))
        order = np.r_[: len(upper) : 2, 1 : len(upper) : 2]
        state = fgs.GaussianState.from_covariance((upper - upper.T)[np.ix_(order, order)])
        fgs.spin_correlations(state, "X")
