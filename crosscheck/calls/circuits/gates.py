"""A circuit of Cirq or Qiskit as a list of matrices, and what those do to Majoranas and vectors."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from crosscheck._arrays import Array
from crosscheck.comparison import Skip
from crosscheck.textbook.matrices import pauli_matrix

WIDEST = 7

Gates = Sequence[tuple[list[int], Array]]


class Gate(NamedTuple):
    sites: list[int]
    matrix: Array


class Reading(NamedTuple):
    sites: list[int]
    bits: Array


class NotGaussian(Skip):
    """Raised for a gate that takes some Majorana to no sum of Majoranas."""


@cache
def _strings(count: int, axis: str) -> Array:
    """√2 x_j for each of `count` qubits, and then √2 p_j."""
    x, y, z = tuple({"Z": "XYZ", "X": "YZX", "Y": "ZXY"}[axis])
    words = [z * j + end + "I" * (count - j - 1) for end in (x, y) for j in range(count)]
    return np.array([*map(pauli_matrix, words)])


def turn(rows: Array, gate: Gate, axis: str) -> None:
    """Multiply by O_ab = 2 tr(U† r_a U r_b) / 2^k, with U on all the k qubits that it spans."""
    n, first, count = len(rows) // 2, min(gate.sites), max(gate.sites) - min(gate.sites) + 1
    if count > WIDEST:
        raise Skip(f"a gate spans more than {WIDEST} qubits")
    span = range(first, first + count)
    u = gate.matrix
    if gate.sites != list(span):
        axes = np.eye(2**count).reshape(*[2] * count, -1)
        u = after_gates([gate], list(span), axes).reshape(2**count, -1)
    strings = _strings(count, axis)
    local = np.einsum("aij,bji->ab", u.conj().T @ strings @ u, strings).real / 2**count
    if abs(local @ local.T - np.eye(2 * count)).max() > 1e-12:
        raise NotGaussian("the gates are not Gaussian one by one")
    own = [*span, *(n + j for j in span)]
    rows[own] = local @ rows[own]
    if np.linalg.det(local) < 0:
        rows[span.stop : n] *= -1
        rows[n + span.stop :] *= -1


def gates_of(circuit: Any) -> Gates:
    """Without the measurements. A transpiler's spare qubits come after the user's own."""
    if hasattr(circuit, "all_operations"):
        import cirq

        gates = cirq.Circuit(op for op in circuit.all_operations() if not cirq.is_measurement(op))
        steps = _cirq_steps(gates + cirq.I.on_each(circuit.all_qubits()), {})
    else:
        steps = _qiskit_steps(circuit, None)
    return [step for step in steps if isinstance(step, Gate)]


def after_gates(gates: Gates, qubits: list[int], vector: Array) -> Array:
    """The first axes of `vector` are those of these qubits."""
    for sites, matrix in gates:
        axes, front = [qubits.index(site) for site in sites], range(len(sites))
        moved = np.moveaxis(vector, axes, front).reshape(len(matrix), -1)
        vector = np.moveaxis((matrix @ moved).reshape(vector.shape), front, axes)
    return vector


def steps_of(circuit: Any, outcomes: Any) -> Iterator[Gate | Reading]:
    if hasattr(circuit, "all_operations"):
        return _cirq_steps(circuit, outcomes)
    if circuit.layout and len(circuit.layout.final_index_layout()) < circuit.num_qubits:
        raise Skip("the transpiler has added qubits")
    return _qiskit_steps(circuit, outcomes)


def _cirq_steps(circuit: Any, outcomes: Any) -> Iterator[Gate | Reading]:
    import cirq

    qubits = sorted(circuit.all_qubits())
    is_line = all(hasattr(qubit, "x") for qubit in qubits)
    site_of = {qubit: qubit.x if is_line else j for j, qubit in enumerate(qubits)}
    seen: Counter[str] = Counter()

    def steps(part: Any) -> Iterator[Gate | Reading]:
        for op in part.all_operations():
            sites = [site_of[qubit] for qubit in op.qubits]
            if not sites:
                continue
            if isinstance(op.gate, cirq.MeasurementGate):
                bits = np.atleast_2d(outcomes[op.gate.key])[seen[op.gate.key]]
                seen[op.gate.key] += 1
                yield Reading(sites, 1.0 * (bits != op.gate.full_invert_mask()))
            elif max(sites) - min(sites) < WIDEST and cirq.has_unitary(op):
                yield Gate(sites, cirq.unitary(op))
            elif isinstance(op.untagged, cirq.CircuitOperation):
                yield from steps(op.untagged.mapped_circuit())
            else:
                raise Skip("a reset or a very wide gate cannot be replayed")

    return steps(circuit)


def _qiskit_steps(circuit: Any, outcomes: Any) -> Iterator[Gate | Reading]:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    written, layout = set(), circuit.layout
    site_of = np.argsort(layout.initial_index_layout() if layout else range(circuit.num_qubits))
    for each in circuit.data:
        sites = [int(site_of[circuit.find_bit(qubit).index]) for qubit in each.qubits]
        if each.name == "measure":
            if outcomes is None:
                continue
            index, registers = circuit.find_bit(each.clbits[0])
            if index in written:
                raise Skip("an outcome was overwritten, so the shot cannot be replayed")
            written.add(index)
            key, position = (registers[0][0].name, registers[0][1]) if registers else (index, 0)
            yield Reading(sites, np.array([outcomes[key][position]], float))
        elif sites and each.name not in ("barrier", "delay"):
            if len(sites) > WIDEST:
                raise Skip(f"a gate spans more than {WIDEST} qubits")
            try:
                yield Gate(sites[::-1], Operator(each.operation).data)
            except QiskitError:
                raise Skip("a reset or a block without a matrix cannot be replayed") from None
    ends = site_of[layout.final_index_layout(filter_ancillas=False)].tolist() if layout else []
    for site in range(len(ends)):
        if (end := ends[site]) != site:
            yield Gate([site, end], np.eye(4)[[0, 2, 1, 3]])
            ends[ends.index(site)] = end
