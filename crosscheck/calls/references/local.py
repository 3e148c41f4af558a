"""Gates on some sites, and the measurement of bilinears, on Γ and in Fock space."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import indices_of, require_size, terms_of
from crosscheck.calls.references.brute_force import matrix_of, moved, rho_of
from crosscheck.textbook import wick
from crosscheck.textbook.matrices import correlation, covariance, dagger, rows_of
from crosscheck.textbook.sparse import SparseQuadratic
from crosscheck.textbook.terms import matrices_of_terms

_LARGEST_GATE = 5


def has_terms(given: Any) -> bool:
    return any(isinstance(key, str) for key in given)


def after_layer(gamma: Array, u: Any, sites: Any, axis: str) -> Array:
    """Γ after `apply`."""
    n, matrix = len(gamma) // 2, covariance(gamma)
    gates = list(_gates(u, sites, n, axis))
    for rotation, own, of_spins in gates:
        if of_spins and len(own) > 1:
            rotation = _along_the_string(rotation, own, gamma)
        rows = rows_of(own, n)
        matrix[rows] = rotation @ matrix[rows]
        matrix[:, rows] = matrix[:, rows] @ rotation.T
    for rotation, own, of_spins in gates:
        if of_spins and np.linalg.det(rotation) < 0:  # it anticommutes with the strings through it
            signs = np.tile(np.where(np.arange(n) > own.max(), -1, 1), 2)
            matrix *= np.outer(signs, signs)
    return correlation(matrix)


def parity_change(u: Any, sites: Any, state: Any) -> int:
    gates = _gates(u, sites, state.n_modes, state.axis)
    return -1 if sum(np.linalg.det(rotation) < 0 for rotation, _, _ in gates) % 2 else 1


def after_layer_in_fock_space(state: Any, u: Any, sites: Any) -> Array:
    """A gate on spins is a small matrix on those tensor factors, and knows of no string."""
    rho, n = rho_of(state), state.n_modes
    for rotation, own, of_spins in _gates(u, sites, n, state.axis):
        if of_spins:
            require_size(len(own), _LARGEST_GATE)
            gate = _intertwiner(rotation).reshape((2,) * 2 * len(own))
        else:
            require_size(n, 7)
            whole = np.eye(2 * n)
            whole[np.ix_(rows_of(own, n), rows_of(own, n))] = rotation
            gate, own = _intertwiner(whole).reshape((2,) * 2 * n), np.arange(n)

        def act(columns: Array, gate: Array = gate, own: Array = own) -> Array:
            inputs = range(len(own), 2 * len(own))
            image = np.tensordot(gate, columns.reshape(*(2,) * n, -1), (inputs, own))
            return np.moveaxis(image, range(len(own)), own).reshape(columns.shape)

        rho = moved(rho, act)[0]
    return rho


def after_outcomes(gamma: Array, outcomes: Mapping[Any, int], axis: str) -> tuple[Array, Array]:
    """Γ after each outcome in turn, and their conditional chances. Both stop at a lost one."""
    matrix, chances = covariance(gamma), []
    for term, value in outcomes.items():
        a, b, sign = _bilinear(term, gamma, axis)
        s = sign * (value if isinstance(term, str) else 2 * value - 1)
        chances.append((1 + s * matrix[a, b]) / 2)
        if chances[-1] < 1e-12:
            break
        change = np.outer(matrix[b], matrix[a])
        matrix += (change - change.T) * (s / (2 * chances[-1]))
        matrix[[a, b]] = matrix[:, [a, b]] = 0
        matrix[a, b], matrix[b, a] = s, -s
    return correlation(matrix), np.array(chances)


def after_outcomes_in_fock_space(state: Any, outcomes: Mapping[Any, int]) -> tuple[Array, float]:
    """The state, and the probability of it."""
    rho, one = rho_of(state), scipy.sparse.eye_array(2**state.n_modes)
    for term, value in outcomes.items():
        if not isinstance(term, str):
            term, value = f"{state.axis}{term % state.n_modes}", -1 if value == 1 else 1
        projector = (one + value * matrix_of(term, state)) / 2
        rho = projector @ rho if rho.ndim == 1 else projector @ (projector @ rho).conj().T
    chance = float(np.vdot(rho, rho).real if rho.ndim == 1 else rho.trace().real)
    return rho / max(chance, 1e-300) ** (rho.ndim / 2), chance


def _gates(u: Any, sites: Any, n: int, axis: str) -> Iterator[tuple[Array, Array, bool]]:
    places = indices_of(np.ravel(sites), n)
    gates = [u] * (len(places) // u.n_modes) if hasattr(u, "n_modes") else list(u)
    for gate, own in zip(gates, np.split(places, len(gates) or 1), strict=False):
        yield gate.along(axis).majorana_matrix(), own, gate.of_spins


def _along_the_string(rotation: Array, sites: Array, gamma: Array) -> Array:
    """X_i Z … Z X_j is −i p_i x_j from left to right, and past the end carries minus the parity."""
    n, size = len(gamma) // 2, len(sites)
    is_forward = (np.diff(sites) % n == 1).all() and sites[1] != sites[0] - 1
    is_past = sites < sites[0 if is_forward else -1]
    signs = (
        np.where(is_past, -round(wick.parity(gamma)) or 1, 1) if is_past.any() else np.ones(size)
    )
    change = np.kron(np.eye(2) if is_forward else [[0, 1], [-1, 0]], np.diag(signs))
    return np.asarray(change @ rotation @ change.T)


def _intertwiner(rotation: Array) -> Array:
    """The Û with Û† r Û = O r, up to a factor: what is left of any matrix by 2N projections."""
    size = len(rotation) // 2
    majoranas = np.array([np.sqrt(2) * r.toarray() for r in fock.majorana_operators(size)])
    found = np.random.default_rng(0).normal(size=(2**size, 2**size))
    for own, image in zip(majoranas, np.tensordot(rotation, majoranas, 1), strict=True):
        found = found + own @ found @ image
    return found


def _bilinear(term: Any, gamma: Array, axis: str) -> tuple[int, int, int]:
    """The term is sign · i c_a c_b, and a site stands for 2n − 1."""
    n = len(gamma) // 2
    if not isinstance(term, str):
        return term % n, term % n + n, 1
    sectors = _bilinears(term, n, axis)
    return sectors[None if None in sectors else round(wick.parity(gamma))]


@lru_cache(maxsize=1024)
def _bilinears(term: str, n: int, axis: str) -> dict[int | None, tuple[int, int, int]]:
    """For each parity, if the term passes the end of a ring."""
    omega, found = scipy.sparse.kron([[1, 1], [1j, -1j]], scipy.sparse.eye_array(n)), {}
    for parity, matrices in matrices_of_terms(terms_of(term, axis), n).items():
        majorana = (omega @ SparseQuadratic(matrices).unit @ dagger(omega)).imag
        a, b, value = scipy.sparse.find(scipy.sparse.triu(majorana))
        found[parity] = int(a[0]), int(b[0]), int(np.sign(value[0]))
    return found
