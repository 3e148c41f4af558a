"""A call's arguments in Fock space, where a state is a vector if it is pure, or else a matrix."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import same_state
from crosscheck.calls.references.arguments import gamma_of, require_size, terms_of
from crosscheck.calls.references.memory import remembered
from crosscheck.calls.references.systems import System, fock_operator, system_of
from crosscheck.comparison import Comparison, Inapplicable

MATRIX_MODES = 9
"""The most modes of a dense matrix in Fock space, past which each takes seconds."""

_MIXED_MODES = 7
_WORK = 2e5
"""The most factors of an exponential, times the size of what they act on."""


def state_vector(correlation: Array) -> Array:
    """The vector of the pure Gaussian state nearest to Γ, up to a phase. Cost O(N² 2^N).

    An eigenvector v of Γ with eigenvalue 1 gives an empty mode b = v†α, and b b† projects on
    the states in which it is empty. One state survives all N projections.
    """
    n = len(correlation) // 2
    adjoints = _adjoints(n)
    vector: Array = np.random.default_rng(0).normal(size=2**n)
    for mode in np.linalg.eigh(correlation)[1][:, n:].T:
        for weights in mode, np.roll(mode.conj(), n):
            vector = weights @ (adjoints @ vector).reshape(2 * n, -1)
        vector /= np.linalg.norm(vector)
    return vector


@lru_cache(maxsize=8)
def _adjoints(n: int) -> Any:
    """Each α†_j, one below the other."""
    lowering = fock.ladder_operators(n)
    return scipy.sparse.vstack([*lowering, *(a.T for a in lowering)], "csr", complex)


@remembered
def rho_of(state: Any) -> Array:
    gamma = gamma_of(state)
    if not state.n_modes:
        raise Inapplicable
    if abs(gamma @ gamma - gamma).max() < 1e-13:
        return state_vector(gamma)
    require_size(state.n_modes, _MIXED_MODES)
    return fock.density_matrix(gamma)


def vector_of(state: Any) -> Array:
    if (rho := rho_of(state)).ndim > 1:
        raise Inapplicable
    return rho


def density_of(state: Any) -> Array:
    require_size(state.n_modes, MATRIX_MODES)
    rho = rho_of(state)
    return np.outer(rho, rho.conj()) if rho.ndim == 1 else rho


def reduced(state: Any, sites: Any, *, spins: bool | None = False) -> Array:
    sites = range(state.n_modes) if sites is None else [int(site) for site in sites]
    require_size(len(sites), MATRIX_MODES)
    return (fock.spin_partial_trace if spins else fock.partial_trace)(rho_of(state), sites)


def matrix_of(op: Any, state: Any) -> Any:
    """An operator on the modes of this state or Hamiltonian, in its axes."""
    if len(terms := terms_of(op, state.axis)) * 2**state.n_modes > 2e7:
        raise Inapplicable
    return fock_operator(terms, state.n_modes)


def exponential(exponent: Any) -> Callable[[Array], Array]:
    count = int(abs(exponent).sum(axis=1).max() / 2) + 1

    def act(columns: Array) -> Array:
        """By the Taylor series of each of so many factors that their norm is at most 2."""
        if count * (columns.size + 1000) > _WORK:
            raise Inapplicable
        for _ in range(count):
            term, order = columns, 0
            while abs(term).max() > 1e-17 * abs(columns).max():
                term = exponent @ term / (count * (order := order + 1))
                columns = columns + term
        return columns

    return act


def flow(ham: Any, state: Any, z: complex) -> Callable[[Array], Array]:
    """e^{zĤ}, up to a factor."""
    return exponential(z * system_of(ham, state).fock)


def moved(rho: Array, act: Callable[[Array], Array]) -> tuple[Array, float]:
    """KρK† or Kψ, normalised, and the norm or the trace by which it was divided."""
    rho = act(rho) if rho.ndim == 1 else act(act(rho).conj().T)
    size = float(np.linalg.norm(rho) if rho.ndim == 1 else rho.trace().real)
    return rho / size, size


def gibbs_matrix(ham: Any, beta: float) -> Array:
    require_size(ham.n_modes, MATRIX_MODES)
    if not abs(beta) * (system := system_of(ham)).scale < 1e3:
        raise Inapplicable
    return _gibbs_matrix(system, float(beta))


@remembered
def _gibbs_matrix(system: System, beta: float) -> Array:
    return fock.gibbs_state(system.fock, beta)


@remembered
def spectrum_of(system: System) -> Array:
    """All levels, less the offset."""
    require_size(system.n_modes, MATRIX_MODES + 1)
    return fock.spectrum(system.fock)


def evolved_matrix(state: Any, ham: Any, t: float) -> Array:
    return moved(rho_of(state), flow(ham, state, -1j * float(t)))[0]


@remembered
def eigensystem_of(system: System) -> tuple[Array, Array]:
    return np.linalg.eigh(system.fock.toarray())


def same_as(result: Any, rho: Array, error: float = 0.0) -> Comparison:
    return same_state(result, fock.correlation_matrix(rho), error)


def same_after(result: Any, state: Any, exponent: Any) -> Comparison:
    """For e^exponent, which magnifies rounding as far as other states grow faster than this one."""
    growth = float(abs(exponent + exponent.conj().T).sum(axis=1).max()) / 2
    if growth > 12:
        raise Inapplicable
    rho, size = moved(rho_of(state), exponential(exponent))
    return same_as(result, rho, 1e-15 * np.exp(growth * rho.ndim) / size)


def same_ray(found: Array, exact: Array) -> Comparison:
    return Comparison(found, exact * np.exp(1j * np.angle(np.vdot(exact, found))))


def is_eigenvector(vector: Array, matrix: Any, value: float, tolerance: float) -> Comparison:
    """This holds throughout a degenerate level, and an admixture δ at a gap g costs δ·g."""
    return Comparison(matrix @ vector, value * vector, tolerance)
