"""The Lindblad equation on density matrices, with any Hamiltonian and any jump operators."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy.sparse

from crosscheck.fock._inputs import (
    MAX_DENSE_MODES,
    Array,
    Matrix,
    Sparse,
    as_hamiltonian,
    as_square,
    require_finite,
)
from crosscheck.fock.operators import ladder_operators

_MAX_LIOUVILLIAN_MODES = 8


def jump_operators(jumps: Matrix) -> list[Sparse]:
    """L_m = Σ_i jumps[m, i] α_i for an M×2N array, with α = (a†_0 …, a_0 …). Cost O(M N 2^N).

    Args:
        jumps: The coefficients, of shape (M, 2N): one row for each operator.

    Returns:
        A list of M sparse arrays of shape (2^N, 2^N).

    >>> jump_operators([[0, 2]])[0].toarray().real
    array([[0., 2.],
           [0., 0.]])
    """
    rows = np.asarray(jumps, dtype=complex)
    if rows.ndim != 2 or rows.shape[1] % 2 or not rows.shape[1]:
        raise ValueError(f"jumps must be an M×2N array, got shape {rows.shape}")
    require_finite(rows, "jumps")
    lowering = ladder_operators(rows.shape[1] // 2)
    alpha = [a.T for a in lowering] + lowering
    return [
        scipy.sparse.csr_array(sum(c * op for c, op in zip(row, alpha, strict=True)))
        for row in rows
    ]


def liouvillian(hamiltonian: Matrix, jumps: Iterable[Matrix]) -> Sparse:
    """The 4^N × 4^N matrix of ρ → −i[Ĥ, ρ] + Σ (LρL† − ½{L†L, ρ}), acting on ``rho.ravel()``.

    The limit is 8 modes.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        jumps: The operators L, each a 2^N × 2^N matrix, such as those of `jump_operators`.

    Returns:
        A sparse array of shape (4^N, 4^N).

    >>> decay = liouvillian(np.zeros((2, 2)), jump_operators([[0, 1]]))
    >>> (decay @ np.diag([0, 1]).ravel()).real
    array([ 1.,  0.,  0., -1.])
    """
    drift, operators = _drift_and_jumps(hamiltonian, jumps)
    if drift.shape[0] > 2**_MAX_LIOUVILLIAN_MODES:
        raise ValueError(
            f"the Liouvillian is limited to {_MAX_LIOUVILLIAN_MODES} modes; "
            f"lindblad_derivative applies it to a matrix on up to {MAX_DENSE_MODES}"
        )
    one = scipy.sparse.eye_array(drift.shape[0])
    sides = [(drift, one), (one, drift), *((jump, jump) for jump in operators)]
    return scipy.sparse.csr_array(
        sum(scipy.sparse.kron(left, right.conj(), format="csr") for left, right in sides)
    )


def lindblad_derivative(rho: Matrix, hamiltonian: Matrix, jumps: Iterable[Matrix]) -> Array:
    """The `liouvillian` applied to any 2^N × 2^N matrix, without being stored.

    Args:
        rho: A 2^N × 2^N matrix, which need be neither Hermitian nor normalised.
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        jumps: The operators L, each a 2^N × 2^N matrix, such as those of `jump_operators`.

    Returns:
        An array of shape (2^N, 2^N).

    >>> lindblad_derivative(np.diag([0, 1]), np.zeros((2, 2)), jump_operators([[0, 1]])).real
    array([[ 1.,  0.],
           [ 0., -1.]])
    """
    drift, operators = _drift_and_jumps(hamiltonian, jumps)
    if np.shape(rho) != drift.shape:
        raise ValueError(f"rho has shape {np.shape(rho)}, but the Hamiltonian has {drift.shape}")
    matrix = as_square(rho, "rho", MAX_DENSE_MODES, rows_per_mode=drift.shape[0])
    jumped = sum(jump @ matrix @ jump.conj().T for jump in operators)
    return np.asarray(drift @ matrix + matrix @ drift.conj().T + jumped)


def _drift_and_jumps(hamiltonian: Matrix, jumps: Iterable[Matrix]) -> tuple[Sparse, list[Sparse]]:
    """−iĤ − ½ Σ L†L, and the checked jump operators."""
    drift = -1j * as_hamiltonian(hamiltonian, MAX_DENSE_MODES)
    operators = [scipy.sparse.csr_array(jump, dtype=complex) for jump in jumps]
    for jump in operators:
        if jump.shape != drift.shape:
            raise ValueError(f"a jump has shape {jump.shape}, but the Hamiltonian {drift.shape}")
        require_finite(jump.data, "a jump")
        drift = drift - jump.conj().T @ jump / 2
    return drift, operators
