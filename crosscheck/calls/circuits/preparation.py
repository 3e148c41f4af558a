"""Preparation circuits, whose witness follows the Majoranas through each gate's matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.measurement.amplitudes import same_ray
from crosscheck.calls.references.arguments import require_size
from crosscheck.calls.references.brute_force import vector_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook.matrices import PAULIS

_X, _Y, _Z = PAULIS
_MAJORANAS = {
    1: np.array([_X, _Y]),
    2: np.array([np.kron(_X, np.eye(2)), np.kron(_Y, np.eye(2)), np.kron(_Z, _X), np.kron(_Z, _Y)]),
}
_LETTERS = {"X": [_Y, _Z, _X], "Y": [_Z, _X, _Y]}
"""What takes the parts of X, Y and Z along another axis."""


def _states(s: Samples) -> list[Call]:
    """A whole state takes N²/4 gates, so a large one is compressed first."""
    return (
        [call(x) for x in s.pure[1:]] if s.n <= 32 else [call(fgs.mps.compress(fresh(s.ground), 1))]
    )


enter("circuits.preparation", _states, COSTLY_MODES, costly=True)


@witness("circuits.preparation", FOCK)
def _(result: Any, state: Any) -> Findings:
    if state.axis != "Z":
        raise Inapplicable
    return same_ray(result.final_state_vector(dtype=np.complex128), vector_of(state))


@witness("circuits.preparation")
def preparation(result: Any, state: Any, library: str = "cirq") -> Iterator[Comparison]:
    """U† r_a U = Σ R_ab r_b takes γ to RγRᵀ, gate by gate from the vacuum."""
    n = state.n_modes
    require_size(n, COSTLY_MODES)
    width, gates = _gates(result, library)
    yield Comparison(width, n, 0)
    if state.axis != "Z":
        gates, turns = gates[:-n], gates[-n:]
        yield Comparison(sorted(sites for sites, _ in turns), [[j] for j in range(n)], 0)
        turned = [[u @ p @ u.conj().T for p in (_X, _Y, _Z)] for _, u in turns]
        yield Comparison(turned, [_LETTERS[state.axis]] * n)
    frame, defect = np.eye(2 * n), 0.0
    for sites, unitary in gates:
        if sites != list(range(sites[0], sites[0] + len(sites))):
            yield Comparison(np.diff(sites), [1], 0)
            return
        majoranas, end = _MAJORANAS[len(sites)], 2 * sites[-1] + 2
        moved = unitary.conj().T @ majoranas @ unitary
        rotation = np.einsum("aij,bji->ab", moved, majoranas).real / len(unitary)
        defect = max(defect, abs(np.sum(rotation**2) - len(rotation)))
        frame[2 * sites[0] : end] = rotation @ frame[2 * sites[0] : end]
        if np.linalg.det(rotation) < 0:  # an odd gate changes the sign of every later string
            frame[end:] *= -1
    frame = np.vstack([frame[::2], frame[1::2]])
    half = frame[:, 1::2] @ frame[:, ::2].T
    yield Comparison(defect, 0)
    yield Comparison(half - half.T, state.covariance_matrix())


def _gates(circuit: Any, library: str) -> tuple[int, list[tuple[list[int], Array]]]:
    """The number of qubits, and each gate's qubits, most significant first, with its matrix."""
    if library == "qiskit":
        return circuit.num_qubits, [
            ([circuit.find_bit(q).index for q in each.qubits[::-1]], each.operation.to_matrix())
            if each.name == "unitary"
            else ([circuit.find_bit(q).index for q in each.qubits], _big_endian(each.operation))
            for each in circuit.data
        ]
    import cirq  # slow to import

    gates = [([q.x for q in op.qubits], cirq.unitary(op)) for op in circuit.all_operations()]
    return len(circuit.all_qubits()), gates


def _big_endian(gate: Any) -> Array:
    order = [0, 2, 1, 3] if gate.num_qubits == 2 else [0, 1]
    return np.asarray(gate.to_matrix()[np.ix_(order, order)])
