"""Reading a circuit of Qiskit."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from scipy.sparse import SparseEfficiencyWarning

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


def read_qiskit(circuit: Any) -> Program:
    if not isinstance(circuit, qiskit.QuantumCircuit):
        raise TypeError(
            f"expected a circuit, not {type(circuit).__name__}. Append it to a QuantumCircuit"
        )
    reader = _Reader(circuit)
    reader.add_circuit(circuit, range(circuit.num_qubits), range(circuit.num_clbits), "")
    if (layout := circuit.layout) is not None:
        start = layout.initial_index_layout(filter_ancillas=True)
        reader.program.layout = start, layout.final_index_layout(filter_ancillas=True)
    return reader.program


class _Reader:
    def __init__(self, circuit: Any):
        self.program = Program(circuit.num_qubits, _name, self._outcomes)
        self._circuit = circuit
        self._targets: list[int] = []

    def add_circuit(
        self, circuit: Any, qubits: Sequence[int], bits: Sequence[int], outer: str
    ) -> None:
        index_of = dict(zip(circuit.qubits, qubits, strict=True))
        bit_of = dict(zip(circuit.clbits, bits, strict=True))
        indices: dict[Any, tuple[int, ...]] = {}
        steps = self.program.steps
        # Most gates of a transpiled circuit continue a run on one qubit, which becomes one step.
        run_on, product = None, None
        for index, instruction in enumerate(tracked(circuit.data, "reading the circuit")):
            given = instruction.qubits
            is_plain = instruction.is_standard_gate() and not instruction.is_parameterized()
            if is_plain and given == run_on:
                product = instruction.matrix.dot(steps[-1].matrix if product is None else product)
                continue
            if product is not None:
                self._end_run(product)
            if (own := indices.get(given)) is None:
                # In Qiskit's matrices the first qubit is the least significant.
                own = indices[given] = tuple([index_of[qubit] for qubit in given[::-1]])
            place = f"{outer}instruction {index}"
            run_on, product = given if is_plain and len(own) == 1 else None, None
            if not is_plain:
                step = Step(own, None, instruction.operation, place)
                self._add(step, [bit_of[bit] for bit in instruction.clbits])
            elif own:
                steps.append(Step(own, instruction.matrix, instruction.name, place))
        if product is not None:
            self._end_run(product)

    def _end_run(self, product: Any) -> None:
        first = self.program.steps[-1]
        self.program.steps[-1] = Step(first.qubits, product, "the run of gates", first.place)

    def _add(self, step: Step, bits: list[int]) -> None:
        operation, steps = step.source, self.program.steps
        if type(operation) is UnitaryGate and 0 < len(step.qubits) <= LARGEST_GATE:
            steps.append(step._replace(matrix=operation.params[0]))
        elif isinstance(operation, qiskit.Barrier | qiskit.Delay):
            return
        elif isinstance(operation, qiskit.Measure):
            self._targets += bits
            steps.append(step)
        elif operation.name == "pauli_product_measurement":
            self._targets += bits
            steps.append(step._replace(observable=_terms(operation.pauli(), step, 1.0)[0]))
        elif isinstance(operation, qiskit.Reset):
            steps.append(step._replace(is_reset=True))
        elif isinstance(operation, qiskit.BoxOp):
            self._add_parts(step, operation.body, bits)
        elif isinstance(operation, qiskit.ForLoopOp):
            values, counter, body = operation.params
            if counter is not None and not isinstance(counter, qiskit.Parameter):
                raise self.program.refusal(step, CONTROLLED)
            for value in values:
                bound = {} if counter is None else {counter: value}
                self._add_parts(step, body.assign_parameters(bound, strict=False), bits)
        elif isinstance(operation, qiskit.ControlFlowOp | qiskit.Store):
            raise self.program.refusal(step, CONTROLLED)
        elif any(getattr(value, "parameters", None) for value in getattr(operation, "params", ())):
            raise self.program.refusal(step, f"{UNBOUND}. Use circuit.assign_parameters")
        elif step.qubits:
            self._add_gate(step, bits)

    def _add_gate(self, step: Step, bits: list[int]) -> None:
        operation, steps = step.source, self.program.steps
        is_small = len(step.qubits) <= LARGEST_GATE
        parts = None if hasattr(operation, "__array__") and is_small else _definition(operation)
        if not is_small and isinstance(operation, PauliEvolutionGate):
            steps.append(step._replace(exponent=_terms(operation.operator, step, operation.time)))
        elif not is_small and operation.name == "pauli_product_rotation":
            terms = _terms(operation.pauli(), step, operation.params[0] / 2)
            steps.append(step._replace(exponent=terms))
        elif isinstance(operation, qiskit.AnnotatedOperation) and (plain := _powers(operation)):
            for part in plain:
                self._add(step._replace(source=part), bits)
        elif parts is not None:
            self._add_parts(step, parts, bits)
        elif is_small and not bits and (matrix := _matrix(operation)) is not None:
            steps.append(step._replace(matrix=matrix))
        else:
            is_unitary = isinstance(operation, UnitaryGate | qiskit.AnnotatedOperation)
            raise self.program.refusal(step, TOO_WIDE if is_unitary and not is_small else NO_MATRIX)

    def _add_parts(self, step: Step, parts: Any, bits: list[int]) -> None:
        steps, start = self.program.steps, len(self.program.steps)
        self.add_circuit(parts, step.qubits[::-1], bits, f"{step.place} ({step.source.name}), ")
        steps[start:] = as_one_gate(step, steps[start:])

    def _outcomes(self, found: list[list[int]]) -> Outcomes:
        values = [0] * self._circuit.num_clbits
        for target, (bit,) in zip(self._targets, found, strict=True):
            values[target] = bit
        value_of = dict(zip(self._circuit.clbits, values, strict=True))
        outcomes: Outcomes = {
            register.name: tuple(value_of[bit] for bit in register)
            for register in self._circuit.cregs
        }
        for index, bit in enumerate(self._circuit.clbits):
            if not self._circuit.find_bit(bit).registers:
                outcomes[index] = (values[index],)
        return outcomes


def _name(source: Any) -> str:
    """Of a standard gate only the name is kept, which spares the garbage collector."""
    return str(getattr(source, "name", source))


def _definition(operation: Any) -> Any:
    # The definition of an evolution is only a Trotter approximation of it.
    if isinstance(operation, PauliEvolutionGate | UnitaryGate):
        return None
    return getattr(operation, "definition", None)


def _matrix(operation: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning):
            return Operator(operation).data
    except (QiskitError, TypeError):  # it holds a reset, a loop or an unbound parameter
        return None


def _powers(annotated: Any) -> list[Any] | None:
    """Copies of the plain gate, unless it is controlled or has a fractional power."""
    power = 1
    for modifier in annotated.modifiers:
        if isinstance(modifier, qiskit.InverseModifier):
            power = -power
        elif isinstance(modifier, qiskit.PowerModifier) and modifier.power % 1 == 0:
            power *= int(modifier.power)
        else:
            return None
    gate = annotated.base_op
    if not isinstance(gate, qiskit.Instruction):
        return None
    return [gate if power > 0 else gate.inverse()] * abs(power) or [qiskit.Barrier(gate.num_qubits)]


def _terms(operator: Any, step: Step, factor: Any) -> list[Pauli]:
    """A multiple of a sum of Pauli strings, or of a list of such sums, without its constant."""
    weights: dict[tuple[tuple[int, ...], str], float] = defaultdict(float)
    for part in operator if isinstance(operator, list) else [operator]:
        if isinstance(part, SparseObservable):
            part = SparsePauliOp.from_sparse_observable(part)
        for letters, places, weight in SparsePauliOp(part).to_sparse_list():
            qubits = tuple(step.qubits[-1 - place] for place in places)
            weights[qubits, letters] += float(factor) * complex(weight).real
    return [Pauli(*term, weight) for term, weight in weights.items() if term[0] and weight]
