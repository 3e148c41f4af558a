"""Circuits on orbitals, on a frame and on a covariance matrix."""

import cirq
from numpy.random import Generator

import fgs
from crosscheck.calls.gates import mixed_gates, monitored_gates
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
