"""Correlators at unequal times: in one sector, across the sectors of a ring, and in a mixture."""

from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched


@watched
def correlators_of_chains_and_rings(rng: Generator) -> None:
    from openfermion import MajoranaOperator

    n, times = 14, [0.4, -6.0]
    pure = fgs.ground_state(fgs.models.random_hamiltonian(n, rng=rng))
    mixed = fgs.thermal_state(fgs.models.random_hamiltonian(n, rng=rng), 2.0)
    for boundary in ("open", "periodic"):
        chain = fgs.models.ising_chain(n, 1.0, boundary=boundary)
        for state in (pure, mixed):
            fgs.correlator(state, chain, times, "X3", "Y4")
            fgs.correlator(state, chain, times, "2^ 3", "Z2")
            fgs.correlator(state, chain, times, "5", MajoranaOperator((11,)))
