"""The circuit that prepares a pure state, in the gates of Cirq or Qiskit."""

import cmath
import math
from importlib import import_module
from typing import Any, Literal

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array
from fgs._operation import operation
from fgs.circuits.disentangling import PairRotation, Recipe, recipe_of
from fgs.circuits.frames import AXIS_FRAMES
from fgs.circuits.matchgates import qubit_majoranas
from fgs.core.state import GaussianState, form_of


@operation
def preparation(state: GaussianState, library: Literal["cirq", "qiskit"] = "cirq") -> Any:
    """A circuit U of gates on neighbouring qubits, with U|0…0⟩ = |state⟩ up to a phase.

    A layer of X gates comes first. For n particles there follow at most n(N − n) Givens rotations
    in N − 1 layers, and with pairing at most N²/4 matchgates in 3N/2 layers. Each is worth two
    CNOTs. Finding them takes O(N³) time. A `GaussianMPS` with m modes across a cut takes about
    Nm gates, and O(Nm³) time.

    Args:
        state: A pure state, of either parity. If its axis is X or Y, a last layer of one-qubit
            gates turns the spins to that axis. `run` refuses that layer, which is not Gaussian.
        library: "cirq" for a `cirq.Circuit` on `LineQubit`s, or "qiskit" for a `QuantumCircuit`.
            Qubit j is mode j in both.

    Returns:
        A `cirq.Circuit` or a `qiskit.QuantumCircuit` on N qubits.

    >>> import fgs
    >>> circuit = preparation(fgs.ground_state(fgs.models.hopping_chain(2)))
    >>> (abs(circuit.final_state_vector()) ** 2).round(6).tolist()
    [0.0, 0.5, 0.5, 0.0]
    """
    form = form_of(state)
    check.whole_number(form.n_modes, "the number of modes", minimum=1)
    if not isinstance(library, str) or library not in _WRITERS:
        raise ValueError(f"library must be 'cirq' or 'qiskit', not {library!r}")
    if not state.is_pure:
        raise ValueError(
            "a circuit prepares only a pure state, and this one is mixed: N − Σ η² is "
            f"{form.impurity():.3g} instead of 0. If it is part of a pure state, prepare that"
        )
    try:
        module = import_module(library)
    except ImportError as error:
        remedy = "'fermionic-gaussian[qiskit]'" if library == "qiskit" else "cirq-core"
        raise ImportError(f"this circuit needs {library}: pip install {remedy}") from error
    return _WRITERS[library](
        module, recipe_of(form), None if state.axis == "Z" else AXIS_FRAMES[state.axis]
    )


def _for_cirq(cirq: Any, recipe: Recipe, turn: Array | None) -> Any:
    n = len(recipe.filled)
    qubits = cirq.LineQubit.range(n)
    layers = [[cirq.X(qubits[j]) for j in np.flatnonzero(recipe.filled)]]
    depths = recipe.filled.astype(int).tolist()
    if _has_pairing(recipe):
        gates = [cirq.MatrixGate(u, unitary_check=False) for u in _matchgates(recipe.steps)]
    else:
        gates = [
            cirq.PhasedISwapPowGate(
                exponent=2 * angle / math.pi, phase_exponent=phase / math.tau - 0.25
            )
            for angle, phase in map(_givens_angles, recipe.steps)
        ]
    for (site, _), gate in zip(recipe.steps, gates, strict=True):
        layer = max(depths[site : site + 2])
        if layer == len(layers):
            layers.append([])
        layers[layer].append(gate.on(*qubits[site : site + 2]))
        depths[site] = depths[site + 1] = layer + 1
    # A Cirq circuit knows only the qubits that it acts on.
    layers[0] += [cirq.I(qubit) for qubit, depth in zip(qubits, depths, strict=True) if not depth]
    if turn is not None:
        layers.append(cirq.MatrixGate(turn).on_each(qubits))
    return cirq.Circuit.from_moments(*(cirq.Moment(layer) for layer in layers if layer))


def _for_qiskit(qiskit: Any, recipe: Recipe, turn: Array | None) -> Any:
    gates = import_module("qiskit.circuit.library")
    circuit = qiskit.QuantumCircuit(len(recipe.filled))
    for site in np.flatnonzero(recipe.filled).tolist():
        circuit.x(site)
    if _has_pairing(recipe):
        for (site, _), matrix in zip(recipe.steps, _matchgates(recipe.steps), strict=True):
            # Qiskit's first qubit is the least significant.
            circuit.append(gates.UnitaryGate(matrix, check_input=False), [site + 1, site])
    else:
        for step in recipe.steps:
            angle, phase = _givens_angles(step)
            gate = gates.XXPlusYYGate(2 * angle, phase + math.pi / 2)
            circuit.append(gate, [step.site, step.site + 1])
    if turn is not None:
        for site in range(circuit.num_qubits):
            circuit.unitary(turn, [site])
    return circuit


_WRITERS = {"cirq": _for_cirq, "qiskit": _for_qiskit}


def _has_pairing(recipe: Recipe) -> bool:
    return bool(recipe.steps) and len(recipe.steps[0].rotation) == 4


def _givens_angles(step: PairRotation) -> tuple[float, float]:
    """θ and φ of |10⟩ → cos θ |10⟩ + e^{iφ} sin θ |01⟩."""
    cosine, sine = step.rotation[:, 0].tolist()
    return math.atan2(abs(sine), cosine.real), cmath.phase(sine)


def _matchgates(steps: list[PairRotation]) -> Array:
    """The 4×4 unitaries: their columns are the Fock states of the two rotated modes."""
    rotations = np.array([step.rotation for step in steps])
    vectors = (rotations[:, :, ::2] - 1j * rotations[:, :, 1::2]) / 2
    first, second = np.einsum("gam,aij->mgij", vectors, qubit_majoranas(2, "Z"))
    both = first @ second
    projectors = both.conj().mT @ both
    largest = np.einsum("gii->gi", projectors).real.argmax(axis=1)
    vacua = np.take_along_axis(projectors, largest[:, None, None], axis=2)
    vacua /= np.linalg.norm(vacua, axis=1, keepdims=True)
    return np.concatenate([vacua, second @ vacua, first @ vacua, both @ vacua], axis=2)
