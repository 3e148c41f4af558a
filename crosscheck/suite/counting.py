"""Counting statistics and number-resolved entropies, by each of their routes."""

import numpy as np
from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain


@watched
def number_sectors(rng: Generator) -> None:
    chain = disordered_chain(rng, 17, pairing=False)
    warm, sites = fgs.thermal_state(chain, -1.5), [7, 2, 11, 4, 9, 3]
    for state, region in (
        (fgs.ground_state(chain, particles=4), sites),
        (warm, sites),
        (warm, range(17)),
        (fgs.reduced_state(warm, range(12)), sites),
        (fgs.GaussianState.from_occupations(rng.random(17)), sites),
    ):
        fgs.counting_statistics(state, region)
        for order in (0.6, 1, 2, np.inf):
            fgs.resolved_entropy(state, region, order=order)
