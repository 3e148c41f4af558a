"""Witnesses of subsystems and their entanglement."""

import itertools
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import entr

from crosscheck._arrays import Array
from crosscheck.calls.inputs import gamma_of, gamma_on, indices_of, require_size, spread
from crosscheck.calls.registry import witness
from crosscheck.calls.spins import PAULIS
from crosscheck.calls.verdicts import allowing, exponential_of, same_state, within
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import entanglement, wick
from crosscheck.textbook.matrices import block, rows_of

_CUTS = 12
_MOST_SPINS = 4
_MOST_EIGENVALUES = 2**20


@witness("reduced_state")
def reduced_state(result: Any, state: Any, sites: Any, spins: Any = None) -> Findings:
    return same_state(result, block(gamma_of(state), sites))


@witness("tensor_product")
def tensor_product(result: Any, a: Any, b: Any) -> Findings:
    require_size(n := a.n_modes + b.n_modes)
    gamma = _with_modes(np.zeros((2 * n, 2 * n)), range(a.n_modes), gamma_of(a))
    return same_state(result, _with_modes(gamma, range(a.n_modes, n), gamma_of(b)))


@witness("replace_modes")
def replace_modes(result: Any, state: Any, sites: Any, other: Any, spins: Any = None) -> Findings:
    return same_state(result, _with_modes(gamma_of(state), sites, gamma_of(other)))


@witness("entropy")
def entropy(
    result: float, state: Any, sites: Any = None, order: float = 1, spins: Any = None
) -> Findings:
    if spins and sites is not None and _is_split(state, sites):
        return Comparison(
            result, _spin_entropy(state, sites, order), allowing(1e-15 ** min(order, 1))
        )
    return within(result, entanglement.entropy(gamma_on(state, sites), order))


@witness("purity")
def purity(result: float, state: Any) -> Findings:
    return exponential_of(result, entanglement.entropy(gamma_of(state), 2).negated())


@witness("contour")
def contour(result: Array, state: Any, sites: Any, order: float = 1, spins: Any = None) -> Findings:
    gamma = gamma_on(state, sites)
    low, _, high = entanglement.entropy(gamma, order)
    return Comparison(result, entanglement.contour(gamma, order), allowing(high - low))


@witness("mutual_information")
def mutual_information(
    result: float, state: Any, a: Any, b: Any, order: float = 1, spins: Any = None
) -> Findings:
    if spins and any(_is_split(state, sites) for sites in (a, b, [*a, *b])):
        parts = [_spin_entropy(state, sites, order) for sites in (a, b, [*a, *b])]
        return Comparison(result, np.dot(parts, [1, 1, -1]), allowing(1e-15 ** min(order, 1)))
    first, second, both = (
        entanglement.entropy(gamma_on(state, sites), order) for sites in (a, b, [*a, *b])
    )
    return within(result, first.plus(second).plus(both.negated()))


@witness("entropy_profile")
def entropy_profile(result: Array, state: Any, order: float = 1) -> Iterator[Comparison]:
    """At a dozen cuts, since each costs a diagonalisation. A long chain has them near its start."""
    yield Comparison(len(result), max(state.n_modes - 1, 0), 0)
    gamma = gamma_on(state, range(min(state.n_modes, COSTLY_MODES)))
    for cut in spread(len(gamma) // 2 - 1, _CUTS):
        found = within(result[cut], entanglement.entropy(block(gamma, range(cut + 1)), order))
        yield found._replace(tolerance=found.tolerance + 9 * TOLERANCE)  # it promises 1e-9


@witness("density_eigenvalues")
def density_eigenvalues(result: Array, state: Any, count: int | None = None) -> Findings:
    gamma = gamma_of(state)
    count = min(2**state.n_modes, 2**state.n_modes if count is None else count)
    if count > _MOST_EIGENVALUES:
        raise Skip(f"past the limit of {_MOST_EIGENVALUES} eigenvalues")
    expected = entanglement.density_eigenvalues(gamma, count)
    return Comparison(result, expected, TOLERANCE * expected.max(initial=0) + 1e-300)


@witness("negativity")
def negativity(result: float, state: Any, a: Any, b: Any, spins: Any = None) -> Findings:
    if not (len(a) and len(b)):
        return Comparison(result, 0.0)
    if spins:
        rho = _spin_matrix(state, [*a, *b])
        turned = rho.reshape((2 ** len(a), 2 ** len(b)) * 2).swapaxes(1, 3).reshape(rho.shape)
        return Comparison(result, np.log(np.linalg.norm(turned, "nuc")))
    return within(result, entanglement.negativity(gamma_on(state, [*a, *b]), len(a)))


def _is_split(state: Any, sites: Any) -> bool:
    return bool((np.diff(np.sort(indices_of(sites, state.n_modes))) > 1).any())


def _spin_matrix(state: Any, sites: Any) -> Array:
    """Σ ⟨P⟩ P / 2^n over the products of the fermions' own Pauli matrices."""
    if len(indices := indices_of(sites, state.n_modes)) > _MOST_SPINS:
        raise Skip(f"past the limit of {_MOST_SPINS} separated spins")
    first = min(indices, default=0)
    gamma = gamma_on(state, range(first, max(indices, default=0) + 1), COSTLY_MODES)
    rho = np.zeros((2 ** len(indices),) * 2, complex)
    for letters in itertools.product("IXYZ", repeat=len(indices)):
        term = [(int(j - first), p) for j, p in zip(indices, letters, strict=True) if p != "I"]
        matrix: Array = reduce(np.kron, [np.eye(1), *(np.array(PAULIS[p]) / 2 for p in letters)])
        rho += wick.pauli_product(gamma, term) * matrix
    return rho


def _spin_entropy(state: Any, sites: Any, order: float) -> float:
    p = np.linalg.eigvalsh(_spin_matrix(state, sites)).clip(0)
    if order in (1, np.inf):
        return float(entr(p).sum() if order == 1 else -np.log(p.max()))
    return float(np.log(np.sum(p**order)) / (1 - order))


def _with_modes(gamma: Array, sites: Any, other: Array) -> Array:
    n = len(gamma) // 2
    rows, result = rows_of(indices_of(sites, n), n), gamma.astype(complex)
    result[rows] = result[:, rows] = 0
    result[np.ix_(rows, rows)] = other
    return result
