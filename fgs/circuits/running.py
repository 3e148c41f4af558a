"""Running a circuit, and its unitary."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import Seed
from fgs._foreign import library_of
from fgs._memory import require_sites
from fgs._operation import operation
from fgs._progress import tracked
from fgs.circuits.matchgates import Turn, flip, turns_of
from fgs.circuits.program import Outcomes, Program, Step
from fgs.circuits.turning import rotation_of, turned
from fgs.core.axes import Axis, checked_axis
from fgs.core.state import GaussianState, form_of
from fgs.core.unitary import GaussianUnitary
from fgs.operations.measurement.projective import measure


@operation
def run(
    circuit: Any, state: GaussianState | None = None, rng: Seed = None
) -> tuple[Outcomes, GaussianState]:
    """One shot of a Cirq or Qiskit circuit: (outcomes, the state after it).

    A gate is accepted if its matrix is Gaussian, and takes γ to O γ Oᵀ at a cost of O(N).
    A measurement costs O(N²). A reset is a measurement that is not recorded, and then X if it
    gave 1. Anything else raises `ValueError` before the first gate is applied.

    The outcomes are tuples of bits. For Cirq they are under the measurement keys, and a key that is
    used several times has a tuple of such tuples. For Qiskit they are under the names of the
    classical registers, with bit 0 first, and a bit outside all registers is under its index.

    Args:
        circuit: A `cirq.Circuit` or a `qiskit.QuantumCircuit`. Qiskit's qubit j and
            `cirq.LineQubit(j)` are mode j. Other qubits of Cirq are numbered in sorted order.
        state: The state at the start, |0 … 0⟩ by default. It may be mixed. The gates must be
            Gaussian along its `axis`, and measurements and resets need the axis Z.
        rng: A seed or a `numpy.random.Generator`. For many shots pass one `Generator`.

    >>> import cirq, fgs
    >>> a, b = cirq.LineQubit.range(2)
    >>> fgs.circuits.run(cirq.Circuit(cirq.X(a), cirq.ISWAP(a, b), cirq.measure(a, b, key="m")))[0]
    {'m': (0, 1)}
    """
    n_modes = None if state is None else form_of(state).n_modes
    program = _read(circuit, n_modes, "Z" if state is None else state.axis)
    if state is None:
        state = GaussianState.from_occupations(np.zeros(program.n_modes))
    check.require_same_size(state.n_modes, program.n_modes, "the state and the circuit")
    state = state.with_axis(state.axis)  # qubits are spins
    if state.axis != "Z":
        _require_gates_only(
            program,
            f"measures Z, which is not Gaussian for a state with the axis {state.axis}. "
            f"fgs.measure measures {state.axis}",
        )
    generator, found = np.random.default_rng(rng), []
    flips: list[Turn] = []
    rounds = _rounds(program.steps, turns_of(program, state.axis))
    for turns, readings in tracked(rounds, "rounds of the circuit"):
        state, flips = turned(state, flips + turns), []
        if sites := list(dict.fromkeys(mode for step in readings for mode in step.modes)):
            bits, state = measure(state, sites, generator)
            for step in readings:
                if not step.is_reset:
                    found.append([bits[mode] for mode in step.modes])
                elif bits[site := step.modes[0]]:
                    bits[site] = 0
                    flips.append(flip(site))
    return program.outcomes_of(found), state


@operation
def unitary(circuit: Any, *, axis: Axis = "Z") -> GaussianUnitary:
    """The `GaussianUnitary` of a Cirq or Qiskit circuit, without its phase: O = O_last ⋯ O_first.

    It costs O(N) a gate, and O(N³) once.

    Args:
        circuit: A circuit as for `run`, without measurements and resets.
        axis: The Pauli matrix that is 1 − 2n. Take "X" for a circuit of RZZ and RX.

    >>> import cirq, fgs
    >>> fgs.circuits.unitary(cirq.Circuit(cirq.X(cirq.LineQubit(2)))).flips_parity
    True
    """
    program = _read(circuit, None, checked_axis(axis))
    _require_gates_only(program, "is not unitary. Remove it, or use circuits.run")
    turns = list(chain.from_iterable(turns_of(program, axis)))
    return GaussianUnitary.from_majorana(rotation_of(turns, program.n_modes)).with_axis(axis)


def _read(circuit: Any, n_modes: int | None, axis: Axis) -> Program:
    match library_of(circuit):
        case "Cirq":
            from fgs.circuits.from_cirq import read_cirq

            program = read_cirq(circuit, n_modes, axis)
        case "Qiskit":
            from fgs.circuits.from_qiskit import read_qiskit

            program = read_qiskit(circuit, axis)
        case _:
            raise TypeError(
                f"expected a cirq.Circuit or a qiskit.QuantumCircuit, not {type(circuit).__name__}"
            )
    if not program.n_modes:
        raise ValueError("the circuit has no qubits. In Cirq, add idle ones with cirq.I")
    require_sites(program.n_modes)
    return program


def _require_gates_only(program: Program, reason: str) -> None:
    for step in program.steps:
        if step.matrix is None:
            raise program.refusal(step, reason)


def _rounds(
    steps: list[Step], turns: list[Sequence[Turn]]
) -> Iterator[tuple[list[Turn], list[Step]]]:
    """Gates, and the measurements and resets that follow them. The last round has only gates."""
    gates: list[Turn] = []
    readings: list[Step] = []
    for step, own in zip(steps, turns, strict=True):
        if step.matrix is None:
            readings.append(step)
            continue
        if readings:
            yield gates, readings
            gates, readings = [], []
        gates += own
    yield gates, readings
    yield [], []
