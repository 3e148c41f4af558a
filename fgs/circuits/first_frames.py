"""The frames in which a circuit starts, for one that is not told the axis of its fermions."""

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.circuits.blocks import SWAPPED, Block
from fgs.circuits.frames import PAIRS, SIGMA, bloch_rotations, frames_along, pauli_transfer, unit
from fgs.linalg.dense.matrix_stacks import adjoint

_ON_SECOND = np.array([np.kron(np.eye(2), sigma) for sigma in SIGMA])
_YY = np.kron(SIGMA[1], SIGMA[1])
_NO_COUPLING = 1e-7
_WELL_KNOWN = 1e-3


def first_frames(blocks: list[Block], matrices: Array, n_qubits: int) -> Array:
    """Frames at the start in which the blocks are matchgates, if there are any.

    A matchgate couples a qubit only through directions at right angles to its own. So the first two
    that differ, both carried back to the start, fix it. Where they do not, it is the nearest to Z.
    """
    couplings = [np.zeros((3, 0)) for _ in range(n_qubits)]
    since_start: dict[int, tuple[int, RealArray]] = {q: (q, np.eye(3)) for q in range(n_qubits)}
    for block, matrix in zip(blocks, matrices, strict=True):
        if not since_start:
            break
        own = [since_start.pop(qubit, None) for qubit in block.qubits]
        if not (block.is_fused and len(own) == 2 and any(own)):
            continue
        is_swap = _interaction(matrix[SWAPPED]) < _interaction(matrix) - _NO_COUPLING
        if is_swap:
            matrix = matrix[SWAPPED]
        views = matrix, matrix[SWAPPED][:, SWAPPED]
        targets = block.qubits[::-1] if is_swap else block.qubits
        for entry, view, target in zip(own, views, targets, strict=True):
            if entry is None:
                continue
            qubit, turn = entry
            coupling = _coupling(view)
            couplings[qubit] = _shortened(np.hstack([couplings[qubit], turn.T @ coupling]))
            is_single = np.linalg.svdvals(coupling)[1] < _NO_COUPLING
            if is_single and np.linalg.norm(couplings[qubit][:, 1]) < _WELL_KNOWN:
                since_start[target] = qubit, _own_rotation(view, coupling) @ turn
    return frames_along(np.array([_uncoupled(coupling) for coupling in couplings]))


def _interaction(matrix: Array) -> float:
    """Zero if two CNOTs are enough, as for any matchgate (Shende, Bullock and Markov, 2004)."""
    root = np.sqrt(complex(np.linalg.det(matrix))) or 1.0
    return float(abs((np.trace(matrix @ _YY @ matrix.T @ _YY) / root).imag))


def _coupling(matrix: Array) -> RealArray:
    """The directions of the first qubit, as columns, on which the fate of the second depends."""
    return pauli_transfer(adjoint(matrix)[None], PAIRS, _ON_SECOND).reshape(3, 9)


def _shortened(columns: RealArray) -> RealArray:
    """Three orthogonal columns with the same weight in each direction, the longest first."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors * values)


def _own_rotation(matrix: Array, coupling: RealArray) -> RealArray:
    """The rotation L of the first qubit in (L⊗M) e^{iθ u⊗v}, with |θ| ≤ π/4."""
    before = frames_along(np.linalg.svd(coupling).U[:, :1].T)[0]
    # Each eigenstate of u goes to a state of its own, and gives the other qubit a unitary.
    branches = np.einsum("aibj,bs->saij", matrix.reshape(2, 2, 2, 2), before).reshape(2, 2, 4)
    states, _, others = np.linalg.svd(branches, full_matrices=False)
    phases = np.sqrt(2 * np.linalg.det(others[:, 0].reshape(2, 2, 2)))
    # Of the two roots, take the one that gives a product its own rotation.
    if np.vdot(others[0, 0] * phases[1], others[1, 0] * phases[0]).real < 0:
        phases[1] *= -1
    return np.asarray(bloch_rotations(((states[:, :, 0].T * phases) @ adjoint(before))[None])[0])


def _uncoupled(coupling: RealArray) -> RealArray:
    lengths = np.linalg.norm(coupling, axis=0)
    coupled = (coupling / lengths.clip(_NO_COUPLING))[:, lengths > _NO_COUPLING][:, :2]
    free = np.eye(3) - coupled @ coupled.T
    return unit(free[2] if free[2, 2] > 1e-3 else free[free.diagonal().argmax()])
