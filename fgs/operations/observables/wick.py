"""Expectation values of products of operators, by Wick's theorem."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fgs import digits
from fgs._arrays import Array, IndexArray
from fgs._operation import operation
from fgs._routes import Route, prefer
from fgs.core.axes import Axis
from fgs.core.operators.terms import Kind, Term, modes_used, read_operator
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.operations.observables.many_terms import (
    FACTORS,
    grouped,
    one_mean,
    require_within,
    stacked_means,
)
from fgs.operations.observables.pauli_strings import POWERS_OF_MINUS_I, as_majoranas

_LONG_STRING = 256

SAFE_PARITY_ERROR = 1e-9
"""The largest error that is accepted from taking a state's parity as definite."""


@operation
def expectation(state: GaussianState, op: Any) -> complex:
    """Tr ρÔ for any operator, or for one term such as "0^ 3^ 1 2" or "X0 X5".

    `op` may be an operator of OpenFermion, Qiskit's `SparsePauliOp` or Cirq's `PauliSum`. Pauli
    letters mean what they do in the chain that the state comes from.

    Factors may come in any order and repeat a site. Each term costs one Pfaffian, whose size is
    the number of fermion operators in it, Jordan-Wigner strings included. Majorana operators are
    OpenFermion's: index 2j is √2 x_j and 2j + 1 is √2 p_j. The result is always complex.

    Args:
        state: A state of N modes.
        op: The operator Ô, or one term as a string. Its sites must be among the N modes.

    Returns:
        A complex number, also for a Hermitian operator.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.ising_chain(2, 0.375))
    >>> round(fgs.expectation(state, "X0 X1").real, 12)
    0.8
    """
    form, operator = form_of(state), read_operator(op)
    kind, terms, coefficients = operator.kind, operator.products, operator.coefficients
    if len(terms) == 1 and (kind == "pauli" or len(terms[0]) in (2, 4)):
        require_within(modes_used(terms), form.n_modes)
        (term,), coefficient = terms, coefficients.item()
        mean = pauli_expectation(state, term) if kind == "pauli" else one_mean(kind, term, form)
        value = complex(coefficient * mean)
    else:
        value = complex((term_means(state, kind, terms) * coefficients).sum())
    return state._read("the mean", value, lambda h: digits.expectation(h, monomials(op, state)))


def term_means(state: GaussianState, kind: Kind, terms: Sequence[Term] | IndexArray) -> Array:
    """The mean of each term. Long strings go one by one, and perhaps the short way round."""
    form, long = state._form, []
    # Each request for the entries of a lazy state is a calculation, so all go into one.
    if kind == "pauli" and not form.is_lazy:
        require_within(modes_used(terms), form.n_modes)
        long = [place for place, term in enumerate(terms) if _is_long(term, state.axis)]
    if long:
        short, means = np.delete(np.arange(len(terms)), long), np.empty(len(terms), complex)
        means[short] = term_means(state, kind, [terms[place] for place in short.tolist()])
        means[long] = [pauli_expectation(state, terms[place]) for place in long]
        return means
    groups = grouped(kind, terms, state.axis, form.n_modes)
    return stacked_means(groups, form.entries, (len(terms),))


def _is_long(term: Term, axis: Axis) -> bool:
    """Whether a product of Pauli matrices may have more Majoranas than a stack takes."""
    ends = [site for site, letter in term if letter != axis]
    return len(term) > 4 or (len(ends) > 1 and max(ends) - min(ends) > 4)


class Monomial(NamedTuple):
    """coefficient · ∏_k (weights[k, 0] c + weights[k, 1] d), with c and d on sites[k]."""

    coefficient: complex
    sites: IndexArray
    weights: Array


def monomials(op: Any, state: GaussianState) -> list[Monomial]:
    """The terms of an operator on this state's fermions, Jordan-Wigner strings included."""
    operator, found = read_operator(op), []
    require_within(modes_used(term for term, _ in operator.terms), state.n_modes)
    for term, coefficient in operator.terms:
        if operator.kind == "pauli":
            phase, majoranas = as_majoranas(term, state.axis)
            found.append(Monomial(coefficient * phase, majoranas // 2, np.eye(2)[majoranas % 2]))
        else:
            sites, actions = np.array(term, dtype=np.intp).reshape(-1, 2).T
            found.append(Monomial(coefficient, sites, FACTORS[operator.kind][actions]))
    return found


def wick_sum(contractions: Array) -> complex:
    """⟨u_0 u_1 …⟩ of linear factors, from the ⟨u_i u_j⟩ above the diagonal."""
    upper = np.triu(contractions, 1)
    return _pfaffian(upper - upper.T)


def majorana_pairs(form: Form) -> Array:
    """⟨m_i m_j⟩ in the state with this covariance, for m = (c_0, c_1, …, d_0, d_1, …)."""
    return np.eye(2 * form.n_modes) - 1j * form.matrix()


def pauli_expectation(state: GaussianState, term: Term) -> complex:
    """The expectation value of a product of Pauli matrices."""
    phase, majoranas = as_majoranas(term, state.axis)
    if len(majoranas) % 2:
        return 0j
    if len(majoranas) in (2, 4):
        factors = tuple(divmod(index, 2) for index in majoranas.tolist())
        return phase * one_mean("majorana", factors, state._form)
    return phase * POWERS_OF_MINUS_I[len(majoranas) // 2 % 4] * _minor(state, majoranas)


def parity_error(state: GaussianState) -> float:
    """A bound on 1 − |⟨parity⟩|. Impurity that is negligible in each mode can add up over many."""
    return 0.0 if state._known is PURE else abs(state._form.impurity())


def _minor(state: GaussianState, majoranas: IndexArray) -> complex:
    """The Pfaffian of γ on these ascending Majoranas."""
    form, sign = state._form, 1
    if (
        len(majoranas) > form.n_modes
        and prefer("string", Route.COMPLEMENT, Route.STRING, when=len(majoranas) > _LONG_STRING)
        and parity_error(state) <= min(SAFE_PARITY_ERROR, RESOLUTION * form.n_modes)
    ):
        # For a pure state the complementary minor is the same: the short way round a ring.
        swaps = int(majoranas.sum()) - len(majoranas) * (len(majoranas) - 1) // 2
        sign = form.spectrum.vacuum_parity * (-1 if swaps % 2 else 1)
        majoranas = np.delete(np.arange(2 * form.n_modes), majoranas)
    sites, position = np.unique(majoranas // 2, return_inverse=True)
    rows = position + len(sites) * (majoranas % 2)
    gamma = DenseForm.restricted(form, sites).matrix()
    return sign * _pfaffian(gamma[rows[:, None], rows])


def _pfaffian(matrix: Array) -> complex:
    phase, log_abs = signed_log_pfaffian(matrix)
    return complex(phase * np.exp(log_abs))
