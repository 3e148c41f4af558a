"""Reading a circuit of Cirq."""

import cmath
import math
from collections import defaultdict
from typing import Any

import cirq
import numpy as np

from fgs._arrays import Array
from fgs._progress import tracked
from fgs.circuits.blocks import as_one_gate
from fgs.circuits.program import (
    CONTROLLED,
    LARGEST_GATE,
    NO_MATRIX,
    TOO_WIDE,
    UNBOUND,
    Outcomes,
    Pauli,
    Program,
    Step,
)

_POWERS = frozenset(
    {cirq.ZPowGate, cirq.Rz, cirq.XXPowGate, cirq.YYPowGate, cirq.ISwapPowGate}
    | {cirq.XPowGate, cirq.YPowGate, cirq.MSGate, cirq.PhasedISwapPowGate}
    | {cirq.Rx, cirq.Ry, cirq.HPowGate, cirq.CZPowGate, cirq.CXPowGate, cirq.ZZPowGate}
)
"""Gates whose eigenvectors do not depend on their exponent. Subclasses may differ."""

_PLAIN = frozenset({cirq.FSimGate, cirq.PhasedFSimGate, cirq.MatrixGate})
"""Common gates that need none of the questions put to an unknown operation."""


def read_cirq(circuit: Any, n_modes: int | None) -> Program:
    """`n_modes` is that of the state, since a circuit of Cirq does not know its idle qubits."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a circuit, not {type(circuit).__name__}. Use cirq.Circuit(...)")
    reader = _Reader(sorted(circuit.all_qubits()), n_modes or 0)
    for index, moment in enumerate(tracked(circuit, "reading the circuit")):
        place = f"moment {index}"
        for operation in moment.operations:
            reader.add(operation, place)
    return reader.program


class _Reader:
    def __init__(self, qubits: list[Any], n_modes: int):
        if qudits := [qubit for qubit in qubits if qubit.dimension != 2]:
            raise ValueError(f"{qudits[0]} is not a qubit, and a fermion mode has only two levels")
        if all(isinstance(qubit, cirq.LineQubit | cirq.LineQid) for qubit in qubits):
            self._modes = {qubit: int(qubit.x) for qubit in qubits}
            if qubits and qubits[0].x < 0:
                raise ValueError(f"LineQubit(j) is mode j, so {qubits[0]} is none. Count from 0")
            n_modes = max(n_modes, 1 + max(self._modes.values(), default=-1))
        else:
            self._modes, n_modes = {qubit: j for j, qubit in enumerate(qubits)}, len(qubits)
        self.program = Program(n_modes, _name, self._outcomes)
        self._measurements: list[tuple[str, tuple[bool, ...]]] = []
        self._spectra: dict[type, tuple[Array, Array]] = {}

    def add(self, operation: Any, place: str) -> None:
        modes, gate = tuple([self._modes[qubit] for qubit in operation.qubits]), operation.gate
        matrix = None
        if type(gate) in _POWERS:
            matrix = self._power(gate)
        elif type(gate) is cirq.PhasedXZGate:
            matrix = _phased_xz(gate)
        elif type(gate) in _PLAIN and 0 < len(modes) <= LARGEST_GATE:
            matrix = cirq.unitary(gate, None)
        if matrix is not None:
            self.program.steps.append(Step(modes, matrix, operation, place))
            return
        step = Step(modes, None, operation, place)
        if isinstance(gate, cirq.MeasurementGate):
            if gate.confusion_map:
                raise self.program.refusal(step, "has a confusion map. Apply it to the outcomes")
            self._measurements.append((gate.key, gate.full_invert_mask()))
            self.program.steps.append(step)
        elif isinstance(gate, cirq.PauliMeasurementGate):
            self._measurements.append((gate.key, (False,)))
            observable = self._pauli(gate.observable().on(*operation.qubits), 1.0)
            self.program.steps.append(step._replace(observable=observable))
        elif isinstance(gate, cirq.ResetChannel):
            self.program.steps.append(step._replace(is_reset=True))
        elif modes:
            self._add_gate(step)

    def _add_gate(self, step: Step) -> None:
        operation = step.source.untagged
        is_nested = isinstance(operation, cirq.CircuitOperation)
        if operation.classical_controls or (is_nested and operation.repeat_until):
            raise self.program.refusal(step, CONTROLLED)
        if cirq.is_parameterized(operation):
            raise self.program.refusal(step, f"{UNBOUND}. Use cirq.resolve_parameters")
        is_small, steps = len(step.qubits) <= LARGEST_GATE, self.program.steps
        if is_nested:
            start = len(steps)
            for index, moment in enumerate(operation.mapped_circuit()):
                for part in moment:
                    self.add(part, f"{step.place}, moment {index} of the sub-circuit")
            steps[start:] = as_one_gate(step, steps[start:])
        elif is_small and (matrix := cirq.unitary(operation, None)) is not None:
            steps.append(step._replace(matrix=matrix))
        elif isinstance(gate := operation.gate, cirq.PauliStringPhasorGate):
            string = gate.dense_pauli_string.on(*operation.qubits)
            term = self._pauli(string, math.pi / 2 * float(gate.exponent_relative))
            steps.append(step._replace(exponent=[term] if term.qubits else []))
        elif not is_small and (parts := cirq.decompose_once(operation, None)) is not None:
            for index, part in enumerate(parts):
                self.add(part, f"{step.place}, part {index} of {_name(operation)}")
        else:
            raise self.program.refusal(step, TOO_WIDE if cirq.has_unitary(operation) else NO_MATRIX)

    def _pauli(self, string: Any, factor: float) -> Pauli:
        qubits, letters = [self._modes[qubit] for qubit in string], map(str, string.values())
        return Pauli(qubits, "".join(letters), factor * complex(string.coefficient).real)

    def _power(self, gate: Any) -> Array | None:
        """The matrix without its phase. `cirq.unitary` would take longer than all the rest."""
        exponent = gate.exponent
        phase = gate.phase_exponent if type(gate) is cirq.PhasedISwapPowGate else 0.0
        if not (isinstance(exponent, float | int) and isinstance(phase, float | int)):
            return None
        if (key := type(gate)) not in self._spectra:
            plain = cirq.ISWAP if key is cirq.PhasedISwapPowGate else gate
            angles, projectors = zip(*plain._eigen_components(), strict=True)
            stack = np.array(projectors, complex).transpose(1, 2, 0).copy()
            self._spectra[key] = 1j * np.pi * np.array(angles), stack
        rates, stack = self._spectra[key]
        matrix: Array = stack.dot(np.exp(rates * exponent))
        if phase:
            matrix[1, 2] *= (factor := cmath.exp(2j * np.pi * phase))
            matrix[2, 1] /= factor
        return matrix

    def _outcomes(self, found: list[list[int]]) -> Outcomes:
        records = defaultdict(list)
        for (key, mask), bits in zip(self._measurements, found, strict=True):
            pairs = zip(bits, mask, strict=True)
            records[key].append(tuple(bit ^ bool(inverted) for bit, inverted in pairs))
        return {key: rows[0] if len(rows) == 1 else tuple(rows) for key, rows in records.items()}


def _phased_xz(gate: Any) -> Array | None:
    """Z^z Z^a X^x Z^−a without its phase, which Cirq's optimisers put between all other gates."""
    x, z, a = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
    if not all(isinstance(turns, float | int) and math.isfinite(turns) for turns in (x, z, a)):
        return None
    cos, sin = math.cos(math.pi * x / 2), -1j * math.sin(math.pi * x / 2)
    axis, last = cmath.exp(1j * math.pi * a), cmath.exp(1j * math.pi * z)
    return np.array([[cos, sin / axis], [last * sin * axis, last * cos]])


def _name(operation: Any) -> str:
    operation = operation.untagged
    named = operation if operation.gate is None else operation.gate
    return type(named).__name__ if "\n" in str(named) or len(str(named)) > 80 else str(named)
