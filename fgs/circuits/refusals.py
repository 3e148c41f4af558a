"""Why a block of a circuit is not free, in the words of its user."""

import numpy as np

from fgs._arrays import Array
from fgs.circuits.blocks import Block
from fgs.circuits.frames import FramedGate
from fgs.circuits.matchgates import LARGEST_DEFECT, defect_of, finite, is_gaussian
from fgs.circuits.program import NotFreeError, Program, Step
from fgs.core.axes import AXES, Axis

_ANY_ORDER = "circuits.expectation takes the qubits in any order"
MOVED = (
    "the circuit is not Gaussian: with its layout, it leaves the qubits in another order, and "
    f"without the signs that fermions get when they pass each other. {_ANY_ORDER}"
)
_NOT_QUADRATIC = (
    "is not Gaussian: on the circuit's own qubits, each of its Pauli strings must be the axis on "
    "one qubit, or run over neighbours, with the axis inside and other letters at the two ends"
)
_NOT_NEIGHBOURS = (
    "couples qubits that are not neighbours, and lacks the Jordan-Wigner string between them. "
    "Bring them together with fermionic swaps"
)


def refusal_of(
    program: Program, blocks: list[Block], index: int, gate: FramedGate, axis: Axis | None
) -> NotFreeError:
    error = _refusal(program, blocks, index, gate, axis)
    error.reached = index
    return error


def _refusal(
    program: Program, blocks: list[Block], index: int, gate: FramedGate, axis: Axis | None
) -> NotFreeError:
    block = blocks[index]
    if gate.matrix is None:
        if not all(np.isfinite(term.weight) for term in block.steps[0].exponent or ()):
            return program.refusal(block.steps[0], "is not finite. Check its parameters")
        is_plain = not block.steps[0].is_gate and block.steps[0].observable is None
        spare = "acts on a spare qubit of the transpiler. Add it before you transpile"
        return program.refusal(block.steps[0], spare if is_plain else _NOT_QUADRATIC)
    for step in block.steps:
        if step.matrix is not None and (reason := _not_unitary(step.matrix)):
            return program.refusal(step, reason)
    if len(block.qubits) == 1:
        return _of_last_rotation(program, blocks, index, gate, axis)
    first, *others = (step for step in block.steps if len(step.qubits) > 1)
    reason = _reason(gate, axis)
    if not others and axis is not None and not gate.exchanges:
        reason += _other_axis(first, axis)
    return program.refusal(first, reason, others[-1] if others else None)


def _of_last_rotation(
    program: Program, blocks: list[Block], index: int, gate: FramedGate, axis: Axis | None
) -> NotFreeError:
    """A qubit that is not along its axis when it is measured, or at the end."""
    (qubit,) = blocks[index].qubits
    if index < len(blocks) - program.n_qubits:
        reading = next(block.steps[0] for block in blocks[index:] if not block.is_fused)
        return program.refusal(
            reading,
            f"measures Z, which is not Gaussian: the fermion of qubit {qubit} is counted along "
            "another axis there. fgs.measure measures along the axis of a state",
        )
    earlier = (block for block in blocks[index::-1] if qubit in block.qubits and block.steps)
    steps = next(earlier).steps
    turned = (
        s
        for s in steps
        if s.matrix is not None and not is_gaussian(s.qubits, s.matrix, axis or "Z")
    )
    step = next(turned, steps[-1])
    return program.refusal(
        step,
        f"{_reason(gate, axis)}{_other_axis(step, axis or 'Z')}. No later gate turns qubit {qubit} "
        "back",
    )


def _not_unitary(matrix: Array) -> str | None:
    if not np.isfinite(matrix).all() or not matrix.any():
        return "has a matrix that is zero or not finite. Check its parameters"
    u = finite(matrix)
    if (excess := abs(u.conj().T @ u - np.eye(len(u))).max()) > LARGEST_DEFECT:
        return f"is not unitary: U†U differs from 1 by {excess:.2g}. Check its entries"
    return None


def _reason(gate: FramedGate, axis: Axis | None) -> str:
    assert gate.matrix is not None
    allowed = "Allowed are matchgates on neighbours"
    allowed += f", rotations about {axis}, and Pauli gates" if axis else ", in one frame a qubit"
    if gate.tilt > LARGEST_DEFECT:
        cause = f"it neither keeps nor flips the parity{f' ∏{axis}' if axis else ''}"
        wider = ". circuits.expectation allows any one-qubit gates at the start and at the end"
        return (
            f"is not Gaussian: {cause} (a defect of {gate.tilt:.2g}). {allowed}{wider * bool(axis)}"
        )
    defect = defect_of(gate.matrix)
    if gate.exchanges and gate.is_local:
        return (
            "is not Gaussian: it moves qubits past each other without the sign of fermions. The "
            f"fermionic swap, which is SWAP times CZ, is allowed, and {_ANY_ORDER}"
        )
    if gate.exchanges and defect <= LARGEST_DEFECT:
        defect = 1.0  # that of a CZ
    elif defect <= LARGEST_DEFECT:
        return _NOT_NEIGHBOURS
    return f"is not Gaussian: it makes the fermions interact (a defect of {defect:.2g}). {allowed}"


def _other_axis(step: Step, axis: Axis) -> str:
    for other in AXES:
        if (
            other != axis
            and step.matrix is not None
            and is_gaussian(step.qubits, step.matrix, other)
        ):
            return f". It is Gaussian for a state or a unitary with the axis {other}"
    return ""
