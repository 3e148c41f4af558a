"""Circuits, judged from the matrix that the circuit's own library gives each gate."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.brute_force import same_as, vector_of
from crosscheck.calls.gates import mixed_gates, monitored_gates
from crosscheck.calls.inputs import gamma_of, require_size
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.calls.verdicts import allowing
from crosscheck.comparison import Comparison, Findings, Inapplicable, Skip, at_most
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import products
from crosscheck.textbook.matrices import PAULIS, block, correlation, covariance, product_state
from crosscheck.textbook.rounding import noise

_WIDEST = 7
_SURPRISE = 30.0

Gates = Sequence[tuple[list[int], Array]]


class _Gate(NamedTuple):
    sites: list[int]
    matrix: Array


class _Reading(NamedTuple):
    sites: list[int]
    bits: Array


def _shots(s: Samples) -> list[Call]:
    # Replaying a measurement costs the witness several products of large matrices.
    gates = (monitored_gates if s.n <= 100 else mixed_gates)(s.n)
    return [call(gates, s.generic.with_axis("Z"), 0)]


enter("circuits.unitary", lambda s: [call(mixed_gates(s.n))], COSTLY_MODES)
enter("circuits.run", _shots, COSTLY_MODES, costly=True)


@witness("circuits.run", FOCK)
def _(result: Any, circuit: Any, state: Any, rng: Any) -> Findings:
    outcomes, after = result
    if after.axis != "Z":
        raise Inapplicable
    n = after.n_modes
    vector = 1.0 * (np.arange(2**n) == 0) if state is None else vector_of(state)
    for step in _steps(circuit, outcomes):
        if isinstance(step, _Gate):
            vector = after_gates([step], list(range(n)), vector.reshape([2] * n)).ravel()
            continue
        bits = dict(zip(step.sites, map(int, step.bits), strict=True))
        if fock.probability(vector, bits) < 1e-4:
            raise Inapplicable
        vector = fock.project(vector, bits)
    return same_as(after, vector)


@witness("circuits.unitary")
def unitary(result: Any, circuit: Any, axis: str = "Z") -> Findings:
    require_size(result.n_modes, COSTLY_MODES)
    rotation = np.eye(2 * result.n_modes)
    gates, n = [step for step in _steps(circuit, {}) if isinstance(step, _Gate)], result.n_modes
    if n <= _WIDEST:  # as a whole, since its gates need not be Gaussian one by one
        whole = after_gates(gates, list(range(n)), np.eye(2**n).reshape(*[2] * n, -1))
        gates = [_Gate(list(range(n)), whole.reshape(2**n, -1))]
    for gate in gates:
        _turn(rotation, gate, axis)
    return Comparison(result.along(axis).majorana_matrix(), rotation)


@witness("circuits.run")
def _shot(result: Any, circuit: Any, state: Any = None, rng: Any = None) -> Iterator[Comparison]:
    """The shot is replayed with its own outcomes, each of which must be possible."""
    outcomes, after = result
    found, gain = gamma_of(after, COSTLY_MODES), 1.0
    start = product_state(np.zeros(after.n_modes)) if state is None else gamma_of(state)
    matrix = covariance(start).real.copy()
    for step in _steps(circuit, outcomes):
        if isinstance(step, _Gate):
            _turn(matrix, step, after.axis)
            _turn(matrix.T, step, after.axis)
            continue
        gamma = correlation(matrix)
        weakest = products.weakest_factor(block(gamma, step.sites), product_state(step.bits))
        yield at_most(-math.log(max(weakest, 1e-300)), _SURPRISE)
        if weakest < math.exp(-_SURPRISE):
            return
        gain += 1 / weakest
        matrix = covariance(products.projected(gamma, np.array(step.sites), step.bits)).real.copy()
    yield Comparison(found, correlation(matrix), allowing(gain * noise(len(found))))


@cache
def _strings(count: int, axis: str) -> Array:
    """√2 x_j for each of `count` qubits, and then √2 p_j."""
    x, y, z = np.roll(PAULIS, -"ZXY".index(axis), axis=0)
    factors = [
        [z] * j + [end] + [np.eye(2)] * (count - j - 1) for end in (x, y) for j in range(count)
    ]
    return np.array([reduce(np.kron, each) for each in factors])


def _turn(rows: Array, gate: _Gate, axis: str) -> None:
    """Multiply by O_ab = 2 tr(U† r_a U r_b) / 2^k, with U on all the k qubits that it spans."""
    n, first, count = len(rows) // 2, min(gate.sites), max(gate.sites) - min(gate.sites) + 1
    if count > _WIDEST:
        raise Skip(f"a gate spans more than {_WIDEST} qubits")
    span = range(first, first + count)
    order = np.argsort([*gate.sites, *(j for j in span if j not in gate.sites)])
    u = np.kron(gate.matrix, np.eye(2 ** (count - len(gate.sites)))).reshape([2] * (2 * count))
    u = u.transpose(*order, *(order + count)).reshape(2**count, -1)
    strings = _strings(count, axis)
    local = np.einsum("aij,bji->ab", u.conj().T @ strings @ u, strings).real / 2**count
    if abs(local @ local.T - np.eye(2 * count)).max() > 1e-12:
        raise Skip("the gates are not Gaussian one by one")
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
    return [step for step in steps if isinstance(step, _Gate)]


def after_gates(gates: Gates, qubits: list[int], vector: Array) -> Array:
    """The first axes of `vector` are those of these qubits."""
    for sites, matrix in gates:
        axes, front = [qubits.index(site) for site in sites], range(len(sites))
        moved = np.moveaxis(vector, axes, front).reshape(len(matrix), -1)
        vector = np.moveaxis((matrix @ moved).reshape(vector.shape), front, axes)
    return vector


def _steps(circuit: Any, outcomes: Any) -> Iterator[_Gate | _Reading]:
    if hasattr(circuit, "all_operations"):
        return _cirq_steps(circuit, outcomes)
    if circuit.layout and len(circuit.layout.final_index_layout()) < circuit.num_qubits:
        raise Skip("the transpiler has added qubits")
    return _qiskit_steps(circuit, outcomes)


def _cirq_steps(circuit: Any, outcomes: Any) -> Iterator[_Gate | _Reading]:
    import cirq

    qubits = sorted(circuit.all_qubits())
    is_line = all(hasattr(qubit, "x") for qubit in qubits)
    site_of = {qubit: qubit.x if is_line else j for j, qubit in enumerate(qubits)}
    seen: Counter[str] = Counter()

    def steps(part: Any) -> Iterator[_Gate | _Reading]:
        for op in part.all_operations():
            sites = [site_of[qubit] for qubit in op.qubits]
            if not sites:
                continue
            if isinstance(op.gate, cirq.MeasurementGate):
                bits = np.atleast_2d(outcomes[op.gate.key])[seen[op.gate.key]]
                seen[op.gate.key] += 1
                yield _Reading(sites, 1.0 * (bits != op.gate.full_invert_mask()))
            elif max(sites) - min(sites) < _WIDEST and cirq.has_unitary(op):
                yield _Gate(sites, cirq.unitary(op))
            elif isinstance(op.untagged, cirq.CircuitOperation):
                yield from steps(op.untagged.mapped_circuit())
            else:
                raise Skip("a reset or a very wide gate cannot be replayed")

    return steps(circuit)


def _qiskit_steps(circuit: Any, outcomes: Any) -> Iterator[_Gate | _Reading]:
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
            yield _Reading(sites, np.array([outcomes[key][position]], float))
        elif sites and each.name not in ("barrier", "delay"):
            if len(sites) > _WIDEST:
                raise Skip(f"a gate spans more than {_WIDEST} qubits")
            try:
                yield _Gate(sites[::-1], Operator(each.operation).data)
            except QiskitError:
                raise Skip("a reset or a block without a matrix cannot be replayed") from None
    ends = site_of[layout.final_index_layout(filter_ancillas=False)].tolist() if layout else []
    for site in range(len(ends)):
        if (end := ends[site]) != site:
            yield _Gate([site, end], np.eye(4)[[0, 2, 1, 3]])
            ends[ends.index(site)] = end
