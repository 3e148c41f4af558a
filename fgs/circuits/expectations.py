"""Pauli terms after a circuit that is free between its first and its last one-qubit gates.

In the circuit's frames the start is a product state with no definite parity, such as |0 … 0⟩ under
ZZ + X. One more qubit, on the left, takes that parity: ψ_even + ψ_odd becomes |0⟩ψ_even + |1⟩ψ_odd,
and an odd operator gains an X there. That state is Gaussian, and the matchgates act on it alike.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fgs._arrays import Array, RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs._progress import tracked
from fgs.circuits.bilinears import bilinear, exponential
from fgs.circuits.blocks import blocks_of, products
from fgs.circuits.first_frames import first_frames
from fgs.circuits.frames import AXIS_FRAMES, UP, bloch_rotations
from fgs.circuits.matchgates import Turn
from fgs.circuits.program import NotFreeError, Program
from fgs.circuits.running import read_program, require_accurate
from fgs.circuits.schedule import Schedule, block_by_block, gate_by_gate
from fgs.circuits.turning import turned
from fgs.core.operators.terms import Term, read_operator, term_text
from fgs.core.state import GaussianState
from fgs.operations.observables.wick import expectation as state_expectation

MOST_STRINGS = 100_000
_NEGLIGIBLE = 1e-13
_SMALL_TILT = 1e-9


@operation
def expectation(circuit: Any, op: Any) -> complex:
    """⟨0 … 0| U† Ô U |0 … 0⟩ for a Cirq or Qiskit circuit U. The result is always complex.

    It takes all that `run` does, and any one-qubit gates at the start and at the end. The axis of
    the fermions is found from the gates, so Trotter steps of ZZ + X on a chain are accepted too.
    The circuit costs O(N) a gate. A term costs one Pfaffian, times 3 for each of its qubits that
    ends at an angle to that axis.

    The chain must be open, and have no field along the direction in which its spins start. A term
    may expand into 100,000 strings: ten qubits at general angles, or any number after Clifford
    gates.

    Args:
        circuit: A circuit as for `run`. It may end with measurements, if `op` has only Z there.
        op: A sum of Pauli terms of OpenFermion, Qiskit or Cirq, or one term such as "Z0 Z1". It is
            on your own qubits, so do not apply a transpiler's layout to it.

    Returns:
        A complex number, also for a Hermitian operator.

    >>> import cirq, fgs
    >>> a, b = cirq.LineQubit.range(2)
    >>> kicked = cirq.Circuit([cirq.rx(0.5).on_each(a, b), cirq.ZZ(a, b) ** 0.5] * 2)
    >>> round(fgs.circuits.expectation(kicked, "Z0").real, 6)  # cos² 0.5
    0.770151
    """
    operator = read_operator(op)
    if operator.kind != "pauli" and any(term for term, _ in operator.terms):
        raise TypeError("op must be made of Pauli terms, such as 'Z0 Z1'")
    program = read_program(circuit, operator.n_modes)
    if operator.n_modes > (n := program.n_modes):
        hint = ". Give it on your own qubits, without apply_layout" if program.layout else ""
        raise ValueError(f"the operator has {operator.n_modes} qubits, and the circuit {n}{hint}")
    _drop_measurements(program, [term for term, _ in operator.terms])
    schedule, start = _schedule(program)
    turns = [e._replace(first=e.first + 1) for e in schedule.events if isinstance(e, Turn)]
    vacuum = GaussianState.from_occupations(np.zeros(n + 1)).with_axis("Z")
    state = turned(vacuum, [*_preparation(bloch_rotations(start)[:, 2]), *turns])

    frames = schedule.frames
    ends = np.broadcast_to(np.eye(3), (n, 3, 3)) if frames is None else bloch_rotations(frames)
    total, error, sites = 0j, 0.0, schedule.sites or range(n)
    # A tilt shows in the first order only between parts of opposite parity.
    has_parity = abs(bloch_rotations(start)[:, 2, :2]).max() <= _NEGLIGIBLE
    for term, coefficient in tracked(operator.terms, "terms"):
        odd = 0.0
        for letters, weight in _in_frames(term, ends):
            factors = [
                f"{p}{1 + sites[qubit]}" for (qubit, _), p in zip(term, letters, strict=True)
            ]
            if is_odd := (len(letters) - letters.count("Z")) % 2:
                factors.insert(0, "X0")
            odd += abs(weight) * (is_odd or not has_parity)
            value = state_expectation(state, " ".join(factors)) if factors else 1
            total += coefficient * weight * value
        if term:
            error += abs(coefficient) * (schedule.error + 2 * schedule.tilt * min(odd, 1))
    require_accurate(error / max(abs(total), operator.scale, 1))
    return complex(total)


def _drop_measurements(program: Program, terms: list[Term]) -> None:
    """Measurements at the end change no product of Z."""
    ends = range(program.n_modes) if program.layout is None else program.layout[1]
    changed = {ends[qubit] for term in terms for qubit, letter in term if letter != "Z"}
    for step in reversed(program.steps):
        if step.is_gate:
            changed.update(step.qubits)
        elif step.is_reset or step.observable or changed.intersection(step.qubits):
            raise program.refusal(
                step,
                "is not unitary. Only measurements at the end are passed over, and only where the "
                "operator has Z or nothing. Remove it, or use circuits.run",
            )
    program.steps = [step for step in program.steps if step.is_gate]


def _schedule(program: Program) -> tuple[Schedule, Array]:
    """The circuit in the first frames that fit it, and those frames of the user's qubits."""
    shape = program.n_qubits, 2, 2
    if (schedule := gate_by_gate(program)) is not None:
        return schedule, np.broadcast_to(AXIS_FRAMES["Z"], shape)
    blocks = blocks_of(program)
    matrices = products(blocks)
    found: list[tuple[Schedule, Array]] = []
    refusals = []
    # Gates on many qubits say nothing to `first_frames`, so X and Y are tried too.
    for axis in "Z", None, "X", "Y":
        if axis is None:
            start = first_frames(blocks, matrices, program.n_qubits)
        else:
            start = np.broadcast_to(AXIS_FRAMES[axis], shape)
        try:
            schedule = block_by_block(program, blocks, matrices, start, None)
        except NotFreeError as refusal:
            refusals.append(refusal)
            continue
        own = start if program.layout is None else start[list(program.layout[0])]
        found.append((schedule, own))
        if schedule.tilt <= _SMALL_TILT:
            break
    if not found:
        raise max(refusals, key=lambda refusal: refusal.reached)
    return min(found, key=lambda each: each[0].tilt)


def _preparation(spins: RealArray) -> list[Turn]:
    """From the vacuum to the product state with these Bloch vectors, and its parity qubit.

    The qubits are turned from the right, so that each string X Z … Z runs over zeros only.
    """
    if not (tilted := np.flatnonzero(np.linalg.norm(spins - UP, axis=1) > _NEGLIGIBLE)).size:
        return []
    require_dense(len(spins), "a circuit that starts with no definite parity")
    rows = np.eye(2 * (tilted[-1] + 2))
    for qubit in tilted[::-1].tolist():
        x, y, z = spins[qubit]
        angle, azimuth = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
        about = [-math.sin(azimuth), math.cos(azimuth), 0]
        string = bilinear([0, 1], np.array([[1, 0, 0], about]))
        assert string is not None
        own = [0, 1, 2 * qubit + 2, 2 * qubit + 3]
        rows[own] = exponential([string], [angle / 2]).matrix @ rows[own]
    return [Turn(0, rows, is_odd=False, on_orbitals=None)]


def _in_frames(term: Term, frames: RealArray) -> Iterator[tuple[tuple[str, ...], float]]:
    """The letters and the weight of each string that a term is in the last frames."""
    parts = []
    for qubit, letter in term:
        pairs = zip("XYZ", frames[qubit, "XYZ".index(str(letter))].tolist(), strict=True)
        parts.append([(own, weight) for own, weight in pairs if abs(weight) > _NEGLIGIBLE])
    if math.prod(map(len, parts)) > MOST_STRINGS:
        raise ValueError(
            f"the term {term_text('pauli', term)} is a sum of more than {MOST_STRINGS:,} strings "
            "before the circuit's last one-qubit gates. Take a term on fewer qubits"
        )
    for choice in itertools.product(*parts):
        yield tuple(own for own, _ in choice), math.prod(weight for _, weight in choice)
