"""What can be read from a density matrix or a state vector, and the Gaussian ρ of a given Γ."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np
import scipy.linalg
import scipy.sparse

from crosscheck.fock._inputs import (
    MAX_DENSE_MODES,
    ROUNDING,
    Array,
    Matrix,
    as_sites,
    as_square,
    as_state,
    require_close,
    require_finite,
    require_fits,
)
from crosscheck.fock._monomials import ladder, majorana, occupation_table, sum_of_products


def expectation(rho: Matrix, matrix: Matrix) -> complex:
    """Tr ρM, or ⟨ψ|M|ψ⟩ for a vector.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        matrix: M, of size 2^N × 2^N, dense or sparse. It need not be Hermitian.

    Returns:
        A complex number.

    >>> expectation([0, 1], [[1, 0], [0, -1]])
    (-1+0j)
    """
    state, _ = as_state(rho)
    if np.shape(matrix) != (len(state), len(state)):
        raise ValueError(
            f"the state has dimension {len(state)}, but the matrix has shape {np.shape(matrix)}"
        )
    entries = scipy.sparse.coo_array(matrix)
    require_finite(entries.data, "the matrix")
    if state.ndim == 1:
        return complex(np.vdot(state[entries.row], entries.data * state[entries.col]))
    return complex(state[entries.col, entries.row] @ entries.data)


def correlation_matrix(rho: Matrix) -> Array:
    """Γ = ⟨αα†⟩ with α = (a†_0 … a†_{N−1}, a_0 … a_{N−1}), for any state. Cost O(N² 2^N).

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.

    Returns:
        A complex array of shape (2N, 2N).

    >>> correlation_matrix([0, 1]).real
    array([[1., 0.],
           [0., 0.]])
    """
    state, n = as_state(rho)
    creators = [ladder(n, site, 1) for site in range(n)]
    annihilators = [ladder(n, site, 0) for site in range(n)]
    if state.ndim == 1 and n:  # the inner products of the vectors α†_j ψ
        images = np.zeros((2 * n, len(state)), dtype=complex)
        for image, (targets, amplitudes) in zip(images, annihilators + creators, strict=True):
            kept = np.flatnonzero(amplitudes)
            image[targets[kept]] = amplitudes[kept] * state[kept]
        return np.asarray(images.conj() @ images.T)
    pairs = itertools.product(creators + annihilators, annihilators + creators)
    values = [(left @ right).expectation(state) for left, right in pairs]
    return np.array(values, dtype=complex).reshape(2 * n, 2 * n)


def density_matrix(correlation: Matrix) -> Array:
    """The Gaussian ρ whose correlation matrix is Γ, pure or mixed. Cost O(N² 4^N), up to 12 modes.

    ρ = 2^{−N} ∏_k (1 + i λ_k c_k d_k), where the Majorana operators c_k and d_k, which square to
    1, bring the covariance matrix to 2 × 2 blocks with entries ±λ_k.

    Args:
        correlation: Γ = ⟨αα†⟩ with α = (a†, a), of size 2N×2N.

    Returns:
        A complex array of shape (2^N, 2^N).

    >>> density_matrix(np.diag([0.25, 0.75])).diagonal().real
    array([0.75, 0.25])
    """
    covariance = _covariance(correlation)
    n = len(covariance) // 2
    rho: Array = np.eye(2**n, dtype=complex) / 2**n
    if n == 0:
        return rho
    blocks, rotation = scipy.linalg.schur(covariance)
    # A pure state has one eigenvalue N times over, and the many QR steps that this takes leave the
    # vectors orthogonal to only 1e-13. The factors below are positive only if they are exactly so.
    rotation = rotation @ (3 * np.eye(2 * n) - rotation.T @ rotation) / 2
    originals = [[majorana(n, site, is_momentum)] for is_momentum in (0, 1) for site in range(n)]
    # A zero eigenvalue is a 1 × 1 block, and its factor in the product is 1.
    for k in np.flatnonzero(np.diagonal(blocks, -1)):
        c, d = (sum_of_products(zip(rotation[:, i], originals, strict=True), n) for i in (k, k + 1))
        polarisation = np.clip((blocks[k, k + 1] - blocks[k + 1, k]) / 2, -1, 1)
        rho += (1j * polarisation * c) @ (d @ rho)
    return rho


def partial_trace(rho: Matrix, sites: Iterable[int]) -> Array:
    """The fermionic reduced density matrix, whose mode k is ``sites[k]``. Cost O(4^N).

    It reproduces the expectation value of every product of ladder operators on those sites. The
    kept modes are moved to the front, with a sign for each exchange of two fermions, and the rest
    are traced out. At most 12 modes can be kept.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        sites: Distinct sites, in the order to keep them. Negative ones count from the end.

    Returns:
        An array of shape (2^n, 2^n), for n sites.

    >>> partial_trace([0, 1, 0, 0], [1]).diagonal().real
    array([0., 1.])
    """
    state, n = as_state(rho)
    kept = as_sites(sites, n)
    order = _kept_first(kept, n)
    occupied = occupation_table(n)
    exchanges = np.zeros(2**n, dtype=int)
    for earlier, later in itertools.combinations(order, 2):
        if earlier > later:
            exchanges += occupied[:, earlier] * occupied[:, later]
    signs = (-1.0) ** exchanges
    signed = signs * state if state.ndim == 1 else signs[:, None] * state * signs
    return _trace_out_qubits(signed, kept, n)


def spin_partial_trace(rho: Matrix, sites: Iterable[int]) -> Array:
    """The reduced density matrix of qubits, whose qubit k is ``sites[k]``. Cost O(4^N).

    It reproduces every product of Pauli operators on those sites. For a state of definite parity
    it equals `partial_trace` on ascending contiguous sites; elsewhere Jordan-Wigner strings run
    through the sites traced out, and the two differ.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        sites: Distinct sites, in the order to keep them. Negative ones count from the end.

    Returns:
        An array of shape (2^n, 2^n), for n sites.

    >>> spin_partial_trace([0, 1, 0, 0], [0]).diagonal().real
    array([1., 0.])
    """
    state, n = as_state(rho)
    return _trace_out_qubits(state, as_sites(sites, n), n)


def entropy(rho: Matrix, order: float = 1) -> float:
    """The Rényi entropy ln(Tr ρ^q)/(1 − q) for q in [0, ∞]; −Tr ρ ln ρ at q = 1. Cost O(8^N).

    Orders below 1 magnify rounding, so there eigenvalues at the level of rounding count as zero.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        order: q, from 0 to inf.

    Returns:
        A float, in nats.

    >>> round(entropy(np.eye(2) / 2) / math.log(2), 12)
    1.0
    """
    if not order >= 0:
        raise ValueError(f"the order must be at least 0, got {order}")
    state, _ = as_state(rho)
    if state.ndim == 1:
        return 0.0
    weights = np.linalg.eigvalsh(state)
    if weights[0] < -ROUNDING:
        raise ValueError(f"the density matrix has the negative eigenvalue {weights[0]:.3g}")
    noise = 8 * len(state) * np.finfo(float).eps if order < 1 else 0.0
    weights = weights[weights > noise]
    weights /= weights.sum()
    logs = np.log(weights)
    if order == 1:
        return float(-weights @ logs)
    if math.isinf(order):
        return float(-logs[-1])
    if abs(order - 1) < 0.25:  # Tr ρ^q is close to 1, and its logarithm would lose digits
        return math.log1p(weights @ np.expm1((order - 1) * logs)) / (1 - order)
    return float(
        (order * logs[-1] + np.log(np.sum((weights / weights[-1]) ** order))) / (1 - order)
    )


def non_gaussianity(rho: Matrix) -> float:
    """The trace distance ½ Tr|ρ − σ| to the Gaussian σ with the same Γ. Cost O(8^N).

    It lies in [0, 1] and is zero exactly when ρ is Gaussian. Up to 12 modes.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.

    Returns:
        A float from 0 to 1.

    >>> round(non_gaussianity(np.diag([0.5, 0, 0, 0.5])), 12)
    0.5
    """
    state, n = as_state(rho)
    require_fits(n, MAX_DENSE_MODES)
    gaussian = density_matrix(correlation_matrix(state))
    actual = np.outer(state, state.conj()) if state.ndim == 1 else state
    return float(abs(np.linalg.eigvalsh(actual - gaussian)).sum() / 2)


def _covariance(correlation: Matrix) -> Array:
    """γ = iΩ(2Γ − 1)Ω†, for a Γ that some state has."""
    gamma = as_square(correlation, "the correlation matrix", MAX_DENSE_MODES, rows_per_mode=2)
    n, odd = divmod(len(gamma), 2)
    if odd:
        raise ValueError(f"the correlation matrix must be 2N × 2N, got shape {gamma.shape}")
    require_close(gamma, gamma.conj().T, "the correlation matrix is not Hermitian")
    exchanged = np.eye(2 * n) - np.roll(gamma, (n, n), axis=(0, 1)).T
    require_close(gamma, exchanged, "the correlation matrix breaks the anticommutation relations")
    lowest = np.linalg.eigvalsh(gamma).min(initial=0.0)
    if lowest < -ROUNDING:
        raise ValueError(f"the correlation matrix has the eigenvalue {lowest:.3g}, outside [0, 1]")
    omega = np.kron([[1, 1], [1j, -1j]], np.eye(n))
    covariance = (0.5j * omega @ (2 * gamma - np.eye(2 * n)) @ omega.conj().T).real
    return np.asarray((covariance - covariance.T) / 2)


def _kept_first(kept: list[int], n_modes: int) -> list[int]:
    return kept + [site for site in range(n_modes) if site not in kept]


def _trace_out_qubits(state: Array, kept: list[int], n_modes: int) -> Array:
    require_fits(len(kept), MAX_DENSE_MODES)
    # index[k, e] is the basis state with the kept qubits in state k and the others in state e.
    index = np.arange(2**n_modes).reshape((2,) * n_modes).transpose(_kept_first(kept, n_modes))
    index = index.reshape(2 ** len(kept), -1)
    if state.ndim == 1:
        return np.asarray(state[index] @ state[index].conj().T)
    return np.asarray(state[index[:, None], index].sum(axis=-1))
