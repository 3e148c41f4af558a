"""Each way of finding the circuit that prepares a state."""

from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain


@watched
def preparation_circuits(rng: Generator) -> None:
    """Whole states, ones with idle sites among the others, and short and long compressed ones."""
    idle = fgs.GaussianState.from_occupations([1, 0])
    fgs.circuits.preparation(idle.with_axis("X"))
    for pairing in (False, True):
        short, long = (fgs.ground_state(disordered_chain(rng, n, pairing=pairing)) for n in (6, 34))
        spread = fgs.reduced_state(
            fgs.tensor_product(short, idle), [0, 1, 6, 7, 2, 3, 4, 5], spins=False
        )
        for state in (short, spread, fgs.mps.compress(short, 2), fgs.mps.compress(long, 2)):
            fgs.circuits.preparation(state)
