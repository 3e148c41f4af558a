"""Spectra, ground states, Gibbs states and evolution of any many-body Hamiltonian matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph
import scipy.sparse.linalg
import scipy.special

from crosscheck.fock._inputs import (
    MAX_DENSE_MODES,
    MAX_SPARSE_MODES,
    Array,
    Matrix,
    Sparse,
    as_hamiltonian,
    as_state,
    require_finite,
)
from crosscheck.fock._monomials import occupation_table

# Levels this close, relative to the norm of Ĥ, cannot be told apart after rounding.
_DEGENERACY = 1e-13
_NEGLIGIBLE = 1e-30
_LANCZOS_ABOVE_DIMENSION = 1024
_MAX_LANCZOS_DEGENERACY = 128


class GroundSpace(NamedTuple):
    """The lowest energy, and an orthonormal basis of its states.

    Attributes:
        energy: The lowest eigenvalue.
        vectors: The basis, of shape (2^N, degeneracy).
    """

    energy: float
    vectors: Array


def spectrum(hamiltonian: Matrix) -> Array:
    """All 2^N energies, ascending. Cost O(8^N), up to 12 modes.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.

    Returns:
        An array of shape (2^N,).

    >>> spectrum([[0, 1], [1, 0]])
    array([-1.,  1.])
    """
    matrix = as_hamiltonian(hamiltonian, MAX_DENSE_MODES)
    # `eigvalsh` squares entries, and one subnormal square can spoil the largest eigenvalues.
    matrix = matrix.multiply(abs(matrix) > _NEGLIGIBLE * _norm(matrix))
    return np.sort(np.concatenate([np.linalg.eigvalsh(block) for _, block in _blocks(matrix)]))


def ground_space(
    hamiltonian: Matrix,
    *,
    parity: int | None = None,
    particles: int | None = None,
    tolerance: float = _DEGENERACY,
) -> GroundSpace:
    """The lowest level, overall or at a given parity or particle number, which Ĥ must conserve.

    States within ``tolerance`` × ‖Ĥ‖ of the lowest belong to it, where ‖Ĥ‖ is the largest absolute
    row sum. Large sectors use Lanczos iteration, once for each state found: up to 16 modes, with
    at most 128 degenerate states beyond 12 modes.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        parity: +1 (even) or −1 (odd), to search only the states of that parity.
        particles: A number of particles, to search only the states that have it.
        tolerance: The width of the level, as a fraction of ‖Ĥ‖.

    Returns:
        A `GroundSpace`, with the energy and a basis of the level.

    >>> energy, vectors = ground_space(np.diag([0.0, -1.0, -1.0, 2.0]))
    >>> energy, vectors.shape
    (-1.0, (4, 2))
    """
    matrix = as_hamiltonian(hamiltonian, MAX_SPARSE_MODES)
    basis, block = _sector(matrix, parity, particles)
    window = tolerance * _norm(matrix)
    lowest = _lanczos_ground_space(block, window) if len(basis) > _LANCZOS_ABOVE_DIMENSION else None
    if lowest is None:
        if len(basis) > 2**MAX_DENSE_MODES:
            raise ValueError(
                f"the ground space has more than {_MAX_LANCZOS_DEGENERACY} states, the limit "
                f"beyond {MAX_DENSE_MODES} modes; ground_state returns one of them"
            )
        energies, vectors = _eigensystem(block)
        lowest = GroundSpace(float(energies.min()), vectors[:, energies <= energies.min() + window])
    embedded = np.zeros((matrix.shape[0], lowest.vectors.shape[1]), dtype=complex)
    embedded[basis] = lowest.vectors
    return GroundSpace(lowest.energy, embedded)


def ground_state(
    hamiltonian: Matrix, *, parity: int | None = None, particles: int | None = None
) -> Array:
    """One normalised vector of `ground_space`, found without the others. Up to 16 modes.

    In a degenerate level it is an arbitrary one, which need not be Gaussian.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        parity: +1 (even) or −1 (odd), to search only the states of that parity.
        particles: A number of particles, to search only the states that have it.

    Returns:
        An array of shape (2^N,).

    >>> abs(ground_state(np.diag([0.0, 3.0, 2.0, -1.0]), parity=-1))
    array([0., 0., 1., 0.])
    """
    matrix = as_hamiltonian(hamiltonian, MAX_SPARSE_MODES)
    basis, block = _sector(matrix, parity, particles)
    state = np.zeros(matrix.shape[0], dtype=complex)
    if len(basis) > _LANCZOS_ABOVE_DIMENSION:
        _, state[basis] = next(_lanczos_levels(block))
    else:
        energies, vectors = _eigensystem(block)
        state[basis] = vectors[:, energies.argmin()]
    return state


def gibbs_state(hamiltonian: Matrix, beta: float) -> Array:
    """ρ = e^{−βĤ}/Z. Cost O(8^N), up to 12 modes.

    At β = ±∞, ρ is the even mixture of the lowest or the highest level.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        beta: The inverse temperature β, which may be negative or infinite.

    Returns:
        An array of shape (2^N, 2^N) and trace 1.

    >>> gibbs_state(np.diag([0.0, 1.0]), np.log(3)).diagonal().real
    array([0.75, 0.25])
    """
    if math.isnan(beta):
        raise ValueError("beta must not be NaN")
    matrix = as_hamiltonian(hamiltonian, MAX_DENSE_MODES)
    blocks = [(members, *_eigh(block)) for members, block in _blocks(matrix)]
    energies = np.empty(matrix.shape[0])
    for members, levels, _ in blocks:
        energies[members] = levels
    excitations = abs(energies - (energies.min() if beta >= 0 else energies.max()))
    if math.isinf(beta):
        weights = (excitations <= _DEGENERACY * _norm(matrix)).astype(float)
    else:
        with np.errstate(over="ignore"):  # an infinite exponent is a weight of zero
            weights = np.exp(-abs(beta) * excitations)
    weights /= weights.sum()
    rho = np.zeros(matrix.shape, dtype=complex)
    for members, _, vectors in blocks:
        rho[np.ix_(members, members)] = (vectors * weights[members]) @ vectors.conj().T
    return rho


def log_partition(hamiltonian: Matrix, beta: float) -> float:
    """ln Tr e^{−βĤ} for finite β. Cost O(8^N), up to 12 modes.

    Args:
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        beta: The inverse temperature β, of either sign.

    Returns:
        A float.

    >>> round(math.exp(log_partition(np.diag([0.0, 1.0]), np.log(2))), 12)
    1.5
    """
    require_finite(beta, "beta")
    return float(scipy.special.logsumexp(-beta * spectrum(hamiltonian)))


def evolve(rho: Matrix, hamiltonian: Matrix, t: float) -> Array:
    """e^{−iĤt} ρ e^{iĤt}, or e^{−iĤt} |ψ⟩ for a vector. Cost O(8^N), up to 12 modes.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        hamiltonian: Ĥ, as a Hermitian 2^N × 2^N matrix, dense or sparse.
        t: One finite time, of either sign.

    Returns:
        An array with the shape of `rho`.

    >>> psi = evolve([1, 0], [[0, 1], [1, 0]], np.pi / 2)
    >>> bool(np.allclose(psi, [0, -1j]))
    True
    """
    require_finite(t, "the time")
    matrix = as_hamiltonian(hamiltonian, MAX_DENSE_MODES)
    state, _ = as_state(rho)
    if len(state) != matrix.shape[0]:
        raise ValueError(
            f"the state has dimension {len(state)}, but the Hamiltonian has {matrix.shape[0]}"
        )
    energies, vectors = _eigensystem(matrix)
    advanced = vectors * np.exp(-1j * t * energies)
    if state.ndim == 1:
        return np.asarray(advanced @ (vectors.conj().T @ state))
    propagator = advanced @ vectors.conj().T
    return np.asarray(propagator @ state @ propagator.conj().T)


def _norm(matrix: Sparse) -> float:
    return float(abs(matrix).sum(axis=1).max())


def _blocks(matrix: Sparse) -> Iterator[tuple[Array, Array]]:
    """The sets of basis states that Ĥ never connects, each with its dense block of Ĥ."""
    count, labels = scipy.sparse.csgraph.connected_components(matrix != 0, directed=False)
    dense = matrix.toarray()
    for label in range(count):
        members = np.flatnonzero(labels == label)
        yield members, dense[np.ix_(members, members)]


def _eigh(block: Array) -> tuple[Array, Array]:
    # On a large complex block "evr" is three times faster, and still orthogonal to about 1e-12.
    if len(block) > 1024 and np.iscomplexobj(block):
        energies, vectors = scipy.linalg.eigh(block, driver="evr")
        return energies, vectors
    return np.linalg.eigh(block)


def _eigensystem(matrix: Sparse) -> tuple[Array, Array]:
    """Energies, unsorted, and eigenvectors that never mix symmetry sectors."""
    energies = np.empty(matrix.shape[0])
    vectors = np.zeros(matrix.shape, dtype=matrix.dtype)
    for members, block in _blocks(matrix):
        energies[members], vectors[np.ix_(members, members)] = _eigh(block)
    return energies, vectors


def _sector(matrix: Sparse, parity: int | None, particles: int | None) -> tuple[Array, Sparse]:
    """The basis states with these quantum numbers, and the block of Ĥ on them."""
    n_modes = matrix.shape[0].bit_length() - 1
    counts = occupation_table(n_modes).sum(axis=1)
    inside = np.ones(len(counts), dtype=bool)
    if parity is not None:
        if parity not in (1, -1):
            raise ValueError(f"parity must be +1 or -1, got {parity!r}")
        inside &= (-1) ** counts == parity
    if particles is not None:
        inside &= counts == particles
    if not inside.any():
        raise ValueError(f"no state of {n_modes} modes has {parity=} and {particles=}")
    basis = np.flatnonzero(inside)
    rows = matrix[basis]
    leak = abs(rows[:, np.flatnonzero(~inside)].data).max(initial=0.0)
    if leak > _DEGENERACY * _norm(matrix):
        quantity = "parity" if particles is None else "particle number"
        raise ValueError(
            f"the Hamiltonian does not conserve {quantity}: "
            f"an entry of size {leak:.3g} leaves the sector"
        )
    return basis, rows[:, basis]


def _lanczos_ground_space(matrix: Sparse, window: float) -> GroundSpace | None:
    """The lowest level, or None if it has too many states to find one at a time."""
    levels = _lanczos_levels(matrix)
    lowest, first = next(levels)
    vectors = [first]
    for energy, vector in levels:
        if energy > lowest + window:
            return GroundSpace(lowest, np.column_stack(vectors))
        vectors.append(vector)
        if len(vectors) > _MAX_LANCZOS_DEGENERACY:
            break
    return None


def _lanczos_levels(matrix: Sparse) -> Iterator[tuple[float, Array]]:
    """Eigenpairs from the bottom up.

    One Lanczos run sees one vector of a degenerate level, so each vector found is lifted above
    the spectrum and the run is repeated from a new start.
    """
    dimension = matrix.shape[0]
    # ARPACK converges relative to the eigenvalue, so move the spectrum into [−3, −1].
    shifted = matrix / (_norm(matrix) or 1.0) - 2 * scipy.sparse.eye_array(dimension, format="csr")
    found = np.empty((0, dimension), dtype=matrix.dtype)
    rng = np.random.default_rng(0)

    def project(vector: Array) -> Array:
        return np.asarray((found @ vector.conj()).conj() @ found)

    deflated = scipy.sparse.linalg.LinearOperator(
        matrix.shape, matvec=lambda v: shifted @ v + 2.5 * project(v), dtype=matrix.dtype
    )
    while True:
        start = rng.normal(size=dimension)
        vector = scipy.sparse.linalg.eigsh(deflated, k=1, which="SA", v0=start)[1][:, 0]
        vector -= project(vector)
        vector /= np.linalg.norm(vector)
        found = np.vstack([found, vector])
        yield float(np.vdot(vector, matrix @ vector).real), vector
