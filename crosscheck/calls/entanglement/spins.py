"""The reduced states of spins, with the strings between them."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import gamma_on, indices_of, spread
from crosscheck.calls.references.brute_force import reduced
from crosscheck.calls.registry import FOCK, call, enter, witness
from crosscheck.comparison import Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.matrices import covariance, interleaved, pauli_matrix
from crosscheck.textbook.terms import turned_to_z

_MOST_SPINS = 4

enter(
    "spin_density_matrix",
    lambda s: [call(x, list(dict.fromkeys(map(s.site, (7, 2, 4))))) for x in s.pure[-2:]],
    DIRAC_MODES,
)


@witness("spin_density_matrix", FOCK)
def _(result: Array, state: Any, sites: Any) -> Findings:
    if state.axis != "Z":
        raise Inapplicable
    return Comparison(result, reduced(state, sites, spins=True))


@witness("spin_density_matrix")
def spin_density_matrix(result: Array, state: Any, sites: Any) -> Iterator[Comparison]:
    """By its Pauli products: all for a few close spins, and otherwise a sample of them."""
    indices = indices_of(sites, state.n_modes)
    n = len(indices)
    yield Comparison(result.shape, (2**n, 2**n), 0)
    yield Comparison(np.trace(result), 1)
    if not n:
        return
    first, length = int(indices.min()), int(np.ptp(indices)) + 1
    gamma = gamma_on(state, range(first, first + length), COSTLY_MODES)
    for code in spread(4**n, 64 if length < 40 else 16):
        letters = ["IXYZ"[digit] for digit in np.unravel_index(code, (4,) * n)]
        term = tuple((int(j) - first, p) for j, p in zip(indices, letters, strict=True) if p != "I")
        (turned,) = turned_to_z({term: 1}, state.axis)
        yield Comparison(
            np.sum(result.T * pauli_matrix(letters)), wick.pauli_product(gamma, turned)
        )


def is_split(state: Any, sites: Any) -> bool:
    return bool((np.diff(np.sort(indices_of(sites, state.n_modes))) > 1).any())


def spin_matrix(state: Any, sites: Any) -> Array:
    """Σ ⟨P⟩ P / 2^n over the products of the fermions' own Pauli matrices."""
    if len(indices := indices_of(sites, state.n_modes)) > _MOST_SPINS:
        raise Skip(f"past the limit of {_MOST_SPINS} separated spins")
    first = min(indices, default=0)
    gamma = gamma_on(state, range(first, max(indices, default=0) + 1), COSTLY_MODES)
    rho = np.zeros((2 ** len(indices),) * 2, complex)
    for letters in itertools.product("IXYZ", repeat=len(indices)):
        term = [(int(j - first), p) for j, p in zip(indices, letters, strict=True) if p != "I"]
        rho += wick.pauli_product(gamma, term) / len(rho) * pauli_matrix(letters)
    return rho


def spin_entropy(state: Any, sites: Any, order: float) -> float:
    indices = np.sort(indices_of(sites, state.n_modes))
    if order == 2 and len(indices) > _MOST_SPINS and np.count_nonzero(np.diff(indices) > 1) < 2:
        return _two_intervals(
            gamma_on(state, range(indices[0], indices[-1] + 1)), indices - indices[0]
        )
    return fock.entropy(spin_matrix(state, sites), order)


def _two_intervals(gamma: Array, sites: Array) -> float:
    """The second Rényi entropy. A string through the gap leaves its Schur complement of γ."""
    whole, rows = interleaved(covariance(gamma)), (2 * sites[:, None] + np.arange(2)).ravel()
    gap = np.delete(np.arange(len(whole)), rows)
    own, string, across = (whole[np.ix_(*x)] for x in ((rows, rows), (gap, gap), (rows, gap)))
    if np.linalg.svdvals(string).min(initial=1.0) < 1e-4:
        raise Skip("the string between the intervals has too small a mean to divide by")
    strung = own + across @ np.linalg.solve(string, across.T)
    flip = np.where(rows < gap.min(initial=len(whole)), -1, 1)[:, None]
    logs = [
        np.log(1 + np.linalg.eigvals(f * x) + 0j).sum() for x in (own, strung) for f in (1, flip)
    ]
    terms = np.exp(
        np.array(logs) - logs[0].real + np.linalg.slogdet(string)[1] * np.array([0, 0, 1, 1])
    )
    return float(len(sites) * np.log(2) - logs[0].real - np.log((terms @ [1, 1, 1, -1]).real / 2))
