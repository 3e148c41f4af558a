"""Batches that are computed as a stack. Each member is judged as a call of its own."""

# The signatures are those of the single calls.
# mypy: disable-error-code="arg-type"

from numpy.random import Generator

import fgs
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain, lattice, spin_ring
from fgs import Batch


@watched
def batches_of_times_and_temperatures(rng: Generator) -> None:
    chains = (disordered_chain(rng, 6, pairing=pairing) for pairing in (True, False))
    for ham in *chains, lattice(rng, (6,), "antiperiodic"):
        start = fgs.ground_state(lattice(rng, (6,), "antiperiodic"))
        warm = fgs.thermal_state(ham, [0.4, -1.3])
        fgs.log_partition(ham, [0.4, -1.3])
        fgs.energy(warm, ham)
        for states in warm, fgs.evolve(start, ham, [0.7, -2.0]):
            fgs.occupations(states)
            fgs.expectation(states, "X1 Y3")
            fgs.entropy(states, range(3))
            fgs.mutual_information(states, [0, 1], [2], order=2)
    fgs.thermal_expectation(spin_ring(rng), [0.4, -1.3], "X1 Y2")


@watched
def batches_of_terms_regions_and_models(rng: Generator) -> None:
    state = fgs.thermal_state(disordered_chain(rng, 6), 2.0)
    fgs.expectation(state, Batch(["1^ 4", "0 3", "5^ 1^ 2 0"]))
    fgs.entropy(state, Batch([[0, 1], [4, 2]]), spins=False)
    fgs.mutual_information(state, Batch([[0], [4]]), Batch([[3], [1]]), spins=False)
    for letter in "XZ":
        fgs.spin_correlations(state, letter, Batch(range(6)))
    for boundary, count in ("open", 6), ("periodic", 1):
        fgs.ground_energy(fgs.models.ising_chain(6, rng.normal(size=(3, count)), 0.8, boundary))
