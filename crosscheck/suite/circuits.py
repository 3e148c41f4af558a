"""Circuits on each storage of a state, and each way to find the one that prepares a state."""

import cirq
from numpy.random import Generator

import fgs
from crosscheck.calls.circuits.samples import mixed_gates, monitored_gates
from crosscheck.suite.entry import watched
from crosscheck.suite.inputs import disordered_chain, product_state


@watched
def circuits_of_matchgates(rng: Generator) -> None:
    warm = fgs.thermal_state(disordered_chain(rng, 4), 0.5)
    for paired in (False, True):
        fgs.circuits.unitary(mixed_gates(4, paired=paired))
        for state in (product_state(1, 0, 1, 0), warm):
            fgs.circuits.run(monitored_gates(4, paired=paired), state, rng)
    a, b, _, d = cirq.LineQubit.range(4)
    nested = cirq.CircuitOperation(mixed_gates(4).freeze())
    fgs.circuits.run(cirq.Circuit(cirq.X(b), nested, cirq.X(a) * cirq.Y(d)))
    fgs.circuits.unitary(cirq.Circuit(cirq.ZZ(a, b) ** 0.3, cirq.rx(0.4)(b)), axis="X")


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
