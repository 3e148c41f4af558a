"""Expectation values of products of operators, by Wick's theorem."""

from typing import Any, NamedTuple

import numpy as np

from fgs import digits
from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._routes import Route, prefer
from fgs.core.axes import Axis, standard_letters
from fgs.core.known import PURE
from fgs.core.state import GaussianState, form_of
from fgs.core.terms import Kind, Operator, Term, read_operator
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.linalg.pfaffians.dense import signed_log_pfaffian

# In terms of c = √2 x and d = √2 p, which square to one: the weights of (c, d) in each factor.
_FACTORS: dict[Kind, Array] = {
    "fermion": np.array([[0.5, 0.5j], [0.5, -0.5j]]),
    "majorana": np.eye(2),
}

# A Pauli matrix on a site as (phase, has c, has d): first with an even number of Majoranas on
# later sites, and then with an odd number, whose Jordan-Wigner strings leave a Z here.
_SITE_MAJORANAS: tuple[dict[str, tuple[complex, bool, bool]], ...] = (
    {"I": (1, False, False), "X": (1, True, False), "Y": (1, False, True), "Z": (-1j, True, True)},
    {
        "Z": (1, False, False),
        "Y": (1j, True, False),
        "X": (-1j, False, True),
        "I": (-1j, True, True),
    },
)
_POWERS_OF_MINUS_I = (1, -1j, -1, 1j)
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
    _require_sites(operator, form.n_modes)
    if form.is_lazy and len(operator.terms) > 1:
        value = _lazy_expectation(state, monomials(op, state))
    else:
        value = _term_by_term(state, operator)
    return state._read("the mean", value, lambda h: digits.expectation(h, monomials(op, state)))


def _term_by_term(state: GaussianState, operator: Operator) -> complex:
    form, total = state._form, 0j
    for term, coefficient in operator.terms:
        if operator.kind == "pauli":
            total += coefficient * pauli_expectation(state, term)
        else:
            total += coefficient * _product_expectation(form, term, _FACTORS[operator.kind])
    return total


class Monomial(NamedTuple):
    """coefficient · ∏_k (weights[k, 0] c + weights[k, 1] d), with c and d on sites[k]."""

    coefficient: complex
    sites: IndexArray
    weights: Array


def monomials(op: Any, state: GaussianState) -> list[Monomial]:
    """The terms of an operator on this state's fermions, Jordan-Wigner strings included."""
    operator, found = read_operator(op), []
    _require_sites(operator, state.n_modes)
    for term, coefficient in operator.terms:
        if operator.kind == "pauli":
            phase, majoranas = _as_majoranas(*_standard_paulis(term, state.axis))
            found.append(Monomial(coefficient * phase, majoranas // 2, np.eye(2)[majoranas % 2]))
        else:
            sites, actions = np.array(term, dtype=np.intp).reshape(-1, 2).T
            found.append(Monomial(coefficient, sites, _FACTORS[operator.kind][actions]))
    return found


def wick_sum(contractions: Array) -> complex:
    """⟨u_0 u_1 …⟩ of linear factors, from the ⟨u_i u_j⟩ above the diagonal."""
    upper = np.triu(contractions, 1)
    return _pfaffian(upper - upper.T)


def majorana_pairs(form: Form) -> Array:
    """⟨m_i m_j⟩ in the state with this covariance, for m = (c_0, c_1, …, d_0, d_1, …)."""
    return np.eye(2 * form.n_modes) - 1j * form.matrix()


def _require_sites(operator: Operator, n_modes: int) -> None:
    last = max((site for term, _ in operator.terms for site, _ in term), default=-1)
    if last >= n_modes:
        raise ValueError(f"the operator acts on site {last}, but the state has {n_modes} modes")


def _product_expectation(form: Form, term: Term, factors: Array) -> complex:
    if len(term) % 2 or not term:
        return complex(not term)
    sites, position = np.unique([site for site, _ in term], return_inverse=True)
    weights = factors[[action for _, action in term]]
    return _contracted(DenseForm.restricted(form, sites), position, weights)


def _contracted(form: Form, sites: IndexArray, weights: Array) -> complex:
    """The expectation value of the factors of a `Monomial`."""
    spread = np.zeros((len(sites), 2, form.n_modes), dtype=complex)
    spread[np.arange(len(sites)), :, sites] = weights
    flat = spread.reshape(len(sites), -1)
    return wick_sum(flat @ majorana_pairs(form) @ flat.T)


def _lazy_expectation(state: GaussianState, terms: list[Monomial]) -> complex:
    """Ask for the entries of all terms at once, since each request is a calculation."""
    total = sum((term.coefficient for term in terms if not len(term.sites)), 0j)
    terms = [term for term in terms if len(term.sites) and len(term.sites) % 2 == 0]
    if not terms:
        return total
    supports = [np.unique(term.sites, return_inverse=True) for term in terms]
    sizes = [len(sites) ** 2 for sites, _ in supports]
    require_memory(300.0 * sum(sizes), "this operator", "Take fewer or shorter terms at a time.")
    rows = np.concatenate([sites.repeat(len(sites)) for sites, _ in supports])
    columns = np.concatenate([np.tile(sites, len(sites)) for sites, _ in supports])
    found, ends = state._form.entries(rows, columns), np.cumsum(sizes).tolist()
    for term, (sites, position), size, end in zip(terms, supports, sizes, ends, strict=True):
        a, b = (m if m is None else m[end - size : end].reshape(len(sites), -1) for m in found)
        assert a is not None
        total += term.coefficient * _contracted(DenseForm(a, b), position, term.weights)
    return total


def pauli_expectation(state: GaussianState, term: Term) -> complex:
    """The expectation value of a product of Pauli matrices."""
    phase, letters = _standard_paulis(term, state.axis)
    if sum(letter in "XY" for letter in letters.values()) % 2:
        return 0j
    phase, majoranas = _as_majoranas(phase, letters)
    return phase * _POWERS_OF_MINUS_I[len(majoranas) // 2 % 4] * _minor(state, majoranas)


def _standard_paulis(term: Term, axis: Axis) -> tuple[complex, dict[int, str]]:
    return _one_pauli_a_site(tuple((site, standard_letters(letter, axis)) for site, letter in term))


def _as_majoranas(phase: complex, letters: dict[int, str]) -> tuple[complex, IndexArray]:
    """A phase times Pauli matrices on distinct sites, as a phase times ascending Majoranas."""
    # Majoranas are numbered c_0, d_0, c_1, d_1, … here, and are collected from the last site down.
    runs, odd = [np.empty(0, np.intp)], False
    ordered = sorted(letters, reverse=True)
    for site, below in zip(ordered, [*ordered[1:], -1], strict=False):
        factor, has_c, has_d = _SITE_MAJORANAS[odd][letters[site]]
        phase, odd = phase * factor, odd ^ has_c ^ has_d
        runs.append(np.arange(2 * site + (not has_c), 2 * site + 1 + has_d))
        if odd:  # the string runs through the untouched sites below
            phase *= _POWERS_OF_MINUS_I[(site - below - 1) % 4]
            runs.append(np.arange(2 * below + 2, 2 * site))
    return phase, np.concatenate(runs[::-1])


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


def _one_pauli_a_site(term: Term) -> tuple[complex, dict[int, str]]:
    phase = 1 + 0j
    letters: dict[int, str] = {}
    for site, right in term:
        left = letters.get(site, "I")
        if left != "I" and left != right:
            phase *= 1j if left + right in "XYZX" else -1j
        letters[site] = "IXYZ"["IXYZ".index(left) ^ "IXYZ".index(right)]
    return phase, letters


def _pfaffian(matrix: Array) -> complex:
    phase, log_abs = signed_log_pfaffian(matrix)
    return complex(phase * np.exp(log_abs))
