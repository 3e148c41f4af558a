"""Taking states apart, and putting them together."""

from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references import uniform
from crosscheck.calls.references.agreement import same_state
from crosscheck.calls.references.arguments import (
    gamma_of,
    gamma_on,
    indices_of,
    require_size,
    spread,
)
from crosscheck.calls.references.brute_force import MATRIX_MODES, density_of, reduced, same_as
from crosscheck.calls.registry import FOCK, INVARIANTS, MOMENTUM, call, enter, witness
from crosscheck.comparison import Comparison, Findings
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook.matrices import block, rows_of

enter("reduced_state", lambda s: s.regions, DIRAC_MODES)


@witness("reduced_state", FOCK)
def _(result: Any, state: Any, sites: Any, spins: Any) -> Findings:
    return same_as(result, reduced(state, sites))


@witness("reduced_state", MOMENTUM)
def _(result: Any, state: Any, sites: Any, spins: Any) -> Findings:
    return uniform.described([state])[0][0].is_state(result, sites)


@witness("reduced_state", INVARIANTS)
def _(result: Any, state: Any, sites: Any, spins: Any) -> Findings:
    """A few entries, which `expectation` finds in the whole state by another route."""
    some = indices_of(sites, state.n_modes)[places := spread(len(sites), 4)]
    terms = [[f"{i}{dagger} {j}" for j in some] for dagger in ("^", "") for i in some]
    expected = [[fgs.expectation(state, term) for term in row] for row in terms]
    return Comparison(gamma_on(result, places)[:, : len(some)], expected)


@witness("reduced_state")
def reduced_state(result: Any, state: Any, sites: Any, spins: Any = None) -> Findings:
    return same_state(result, block(gamma_of(state), sites))


enter("tensor_product", lambda s: [call(s.part(s.ground), s.part(s.generic))], COSTLY_MODES)


@witness("tensor_product", FOCK)
def _(result: Any, a: Any, b: Any) -> Findings:
    require_size(result.n_modes, MATRIX_MODES)
    return same_as(result, np.kron(density_of(a), density_of(b)))


@witness("tensor_product")
def tensor_product(result: Any, a: Any, b: Any) -> Findings:
    require_size(n := a.n_modes + b.n_modes)
    gamma = _with_modes(np.zeros((2 * n, 2 * n)), range(a.n_modes), gamma_of(a))
    return same_state(result, _with_modes(gamma, range(a.n_modes, n), gamma_of(b)))


enter(
    "replace_modes",
    lambda s: [call(s.quenched, s.scattered, s.part(s.generic, s.scattered), spins=False)],
    COSTLY_MODES,
)


@witness("replace_modes")
def replace_modes(result: Any, state: Any, sites: Any, other: Any, spins: Any = None) -> Findings:
    return same_state(result, _with_modes(gamma_of(state), sites, gamma_of(other)))


def _with_modes(gamma: Array, sites: Any, other: Array) -> Array:
    n = len(gamma) // 2
    rows, result = rows_of(indices_of(sites, n), n), gamma.astype(complex)
    result[rows] = result[:, rows] = 0
    result[np.ix_(rows, rows)] = other
    return result
