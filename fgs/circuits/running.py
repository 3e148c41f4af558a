"""Running a circuit, and its unitary."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._accuracy import Estimate, settle
from fgs._arrays import Seed
from fgs._foreign import library_of
from fgs._memory import require_dense, require_sites
from fgs._operation import operation
from fgs._progress import tracked
from fgs.circuits.matchgates import Turn, flip
from fgs.circuits.program import Outcomes, Program
from fgs.circuits.schedule import Reading, Schedule, schedule_of
from fgs.circuits.turning import rotation_of, turned
from fgs.core.axes import Axis, checked_axis
from fgs.core.state import GaussianState, form_of
from fgs.core.unitary import GaussianUnitary, RotationError
from fgs.operations.measurement.projective import measure

_DEFINITE = 1e-12
_CAUSE = "its gates are only nearly Gaussian, and the differences may add up"


@operation
def run(
    circuit: Any, state: GaussianState | None = None, rng: Seed = None
) -> tuple[Outcomes, GaussianState]:
    """One shot of a Cirq or Qiskit circuit: (outcomes, the state after it).

    Gates on one pair of qubits are fused, so the circuit may be written in CX or CZ, or come from a
    transpiler. Results then refer to your own qubits, as before its layout. A block takes γ to
    O γ Oᵀ at a cost of O(N), and a measurement costs O(N²). A reset is a measurement that is not
    recorded, and then X if it gave 1. A circuit that is not free raises `ValueError`, with the
    first block that is not.

    The outcomes are tuples of bits. For Cirq they are under the measurement keys, and a key that is
    used several times has a tuple of such tuples. For Qiskit they are under the names of the
    classical registers, with bit 0 first, and a bit outside all registers is under its index.

    Gates are recognised by their matrices, whatever their names. These are accepted:

    - Matchgates on neighbours, such as RXX, iSWAP and `FSimGate(θ, 0)`, and rotations about Z.
    - Pauli strings, on any qubits. X and Y flip the parity.
    - Blocks that are such gates, up to one-qubit gates that later ones undo.
    - Any Gaussian gate or sub-circuit on up to six neighbours.
    - The exponential of terms Z and P Z … Z Q, with P and Q either X or Y, on any number of qubits,
      and the measurement of one such term, whose −1 is the outcome 1. A `PauliEvolutionGate` is
      taken exactly, and not by its Trotter steps.
    - Sub-circuits, boxes, loops, annotated inverses and powers, barriers, delays and global phases.
    - SWAP, if the qubits return to their order, or if one that ends elsewhere is definitely 0 or 1.

    Unbound parameters, noise channels and gates that depend on classical bits are refused. For
    feed-forward, run the circuit in parts. So is a block whose defect is above 1e-4: the largest
    entry of m_a U − Σ O_ab U m_b, for the Majoranas m of its qubits. Smaller defects add up to the
    error of the state. A stray rotation of one qubit counts only squared, so angles of eight digits
    are usually enough.

    Args:
        circuit: A `cirq.Circuit` or a `qiskit.QuantumCircuit`. Qiskit's qubit j and
            `cirq.LineQubit(j)` are mode j. Other qubits of Cirq are numbered in sorted order.
        state: The state at the start, |0 … 0⟩ by default. It may be mixed. The circuit must be
            Gaussian along its `axis`.
        rng: A seed or a `numpy.random.Generator`. For many shots pass one `Generator`.

    Returns:
        The pair of the outcomes, as a dict, and the state after the circuit.

    >>> import cirq, fgs
    >>> a, b = cirq.LineQubit.range(2)
    >>> fgs.circuits.run(cirq.Circuit(cirq.X(a), cirq.ISWAP(a, b), cirq.measure(a, b, key="m")))[0]
    {'m': (0, 1)}
    """
    program = read_program(circuit, None if state is None else form_of(state).n_modes)
    if state is None:
        state = GaussianState.from_occupations(np.zeros(program.n_modes))
    state = state.with_axis(state.axis)  # qubits are spins
    check.require_same_size(state.n_modes, program.n_modes, "the state and the circuit")
    schedule = schedule_of(program, state.axis)
    require_accurate(schedule.error)
    generator, found = np.random.default_rng(rng), []
    flips: list[Turn] = []
    for turns, readings in tracked(_rounds(schedule.events), "rounds of the circuit"):
        state, flips = turned(state, flips + turns), []
        if sites := list(dict.fromkeys(site for each in readings for site in each.sites)):
            bits, state = measure(state, sites, generator)
            for reading in readings:
                if not reading.is_reset:
                    found.append([bits[site] for site in reading.sites])
                elif bits[site := reading.sites[0]]:
                    bits[site] = 0
                    flips.append(flip(site))
    state = _in_order(state, schedule)
    if schedule.error:
        state = state._becomes(state._form, state._known, added=schedule.error, cause=_CAUSE)
    return program.outcomes_of(found), state


@operation
def unitary(circuit: Any, *, axis: Axis = "Z") -> GaussianUnitary:
    """The `GaussianUnitary` of a Cirq or Qiskit circuit, without its phase: O = O_last ⋯ O_first.

    It costs O(N) a gate, and O(N³) once.

    Args:
        circuit: A circuit as for `run`, without measurements and resets.
        axis: The Pauli matrix that is 1 − 2n. Take "X" for a circuit of RZZ and RX.

    Returns:
        A `GaussianUnitary` with one mode a qubit.

    >>> import cirq, fgs
    >>> fgs.circuits.unitary(cirq.Circuit(cirq.X(cirq.LineQubit(2)))).flips_parity
    True
    """
    program = read_program(circuit, None)
    for step in program.steps:
        if not step.is_gate:
            raise program.refusal(step, "is not unitary. Remove it, or use circuits.run")
    schedule = schedule_of(program, checked_axis(axis))
    if schedule.unmoved is not None:
        raise schedule.unmoved
    require_accurate(schedule.error)
    turns = [event for event in schedule.events if isinstance(event, Turn)]
    found = GaussianUnitary.from_majorana(rotation_of(turns, program.n_modes)).with_axis(axis)
    found._error = RotationError(found._error.rounding + schedule.error)
    return found


def read_program(circuit: Any, n_modes: int | None) -> Program:
    match library_of(circuit):
        case "Cirq":
            from fgs.circuits.from_cirq import read_cirq

            program = read_cirq(circuit, n_modes)
        case "Qiskit":
            from fgs.circuits.from_qiskit import read_qiskit

            program = read_qiskit(circuit)
        case _:
            raise TypeError(
                f"expected a cirq.Circuit or a qiskit.QuantumCircuit, not {type(circuit).__name__}"
            )
    if not program.n_modes:
        raise ValueError("the circuit has no qubits. In Cirq, add idle ones with cirq.I")
    require_sites(program.n_qubits)
    return program


def require_accurate(error: float) -> None:
    remedy = "Give their angles to all digits, and transpile at a level below 2"
    settle("the result of the circuit", Estimate(error, error, _CAUSE), remedy=remedy)


def _rounds(events: list[Turn | Reading]) -> Iterator[tuple[list[Turn], list[Reading]]]:
    """Turns, and the measurements and resets that follow them. The last round has neither."""
    turns: list[Turn] = []
    readings: list[Reading] = []
    for event in events:
        if isinstance(event, Reading):
            readings.append(event)
            continue
        if readings:
            yield turns, readings
            turns, readings = [], []
        turns.append(event)
    yield turns, readings
    yield [], []


def _in_order(state: GaussianState, schedule: Schedule) -> GaussianState:
    """Qubits pass each other as fermions do if one of each two is 0. A definite 1 is flipped."""
    if schedule.sites is None or schedule.unmoved is None:
        return state
    sites, every = np.array(schedule.sites), np.arange(state.n_modes)
    first, last = np.flatnonzero(sites != every)[[0, -1]].tolist()
    require_dense(state.n_modes, "putting the qubits back in order")
    moved = sites[first : last + 1]
    a, b = state._form.entries(moved[:, None], every)
    is_full = a[np.arange(len(moved)), moved].real > 0
    rest = abs(a - np.where(is_full, 1, -1)[:, None] * (moved[:, None] == every))
    is_definite = (rest + (0 if b is None else abs(b))).max(axis=1) < _DEFINITE
    if (np.diff(moved[~is_definite]) < 0).any():
        raise schedule.unmoved
    order, ones = np.eye(len(moved))[moved - first], np.flatnonzero(is_definite & is_full)
    permutation = Turn(first, np.kron(order, np.eye(2)), is_odd=False, on_orbitals=order)
    there, back = ([*map(flip, places.tolist())] for places in (moved[ones], first + ones))
    return turned(state, [*there, permutation, *back])
