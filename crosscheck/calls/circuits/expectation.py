"""Pauli terms after a circuit, from the state vector of the qubits that can affect each."""

from typing import Any

import numpy as np

from crosscheck.calls.circuits.gates import Gates, after_gates, gates_of
from crosscheck.calls.circuits.samples import trotter_steps
from crosscheck.calls.references.arguments import terms_of
from crosscheck.calls.registry import CONE, call, enter, witness
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip
from crosscheck.limits import COSTLY_MODES, SPARSE_MODES
from crosscheck.textbook.matrices import PAULIS

_MOST_WORK = 2e9


enter(
    "circuits.expectation",
    lambda s: [call(trotter_steps(s.n), f"Y{s.n // 2}")],
    COSTLY_MODES,
    costly=True,
)


@witness("circuits.expectation", CONE)
def expectation(result: complex, circuit: Any, op: Any) -> Findings:
    terms, gates = terms_of(op), gates_of(circuit)
    work, total = 0.0, 0j
    for term, coefficient in terms.items():
        cone, reached = _light_cone(gates, {qubit for qubit, _ in term})
        if len(reached) > SPARSE_MODES:
            raise Skip(f"a term depends on more than {SPARSE_MODES} qubits")
        if (work := work + len(cone) * 2 ** len(reached)) > _MOST_WORK:
            raise Skip("there are too many gates and terms for state vectors")
        vector = np.zeros([2] * len(reached), complex)
        vector[(0,) * len(reached)] = 1
        vector = after_gates(cone, reached, vector)
        paulis = [([qubit], PAULIS["XYZ".index(letter)]) for qubit, letter in term]
        total += coefficient * np.vdot(vector, after_gates(paulis, reached, vector))
    return Comparison(result, total, TOLERANCE * max(sum(map(abs, terms.values())), 1))


def _light_cone(gates: Gates, qubits: set[int]) -> tuple[Gates, list[int]]:
    cone = []
    for gate in reversed(gates):
        if qubits.intersection(gate[0]):
            qubits = qubits.union(gate[0])
            cone.append(gate)
    return cone[::-1], sorted(qubits)
