"""Entropy profiles by each of their methods, and long Jordan-Wigner strings."""

import numpy as np
import scipy.linalg
from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain


@watched
def profiles_from_determinants(rng: Generator) -> None:
    """In a cold state, a wrong matrix fails to factorise and the slow route hides the fault."""
    for pairing, real in ((True, False), (True, True), (False, False)):
        chain = disordered_chain(rng, 36, pairing=pairing, real=real)
        for beta in (0.4, 3.0):
            fgs.entropy_profile(fgs.thermal_state(chain, beta))


@watched
def profile_of_a_volume_law(rng: Generator) -> None:
    """The sweep gives up once too many modes cross a cut."""
    fgs.entropy_profile(fgs.ground_state(fgs.models.random_hamiltonian(84, rng=2)))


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
