"""From the terms of a fermion operator to a form, and back."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse

from fgs._arrays import Array, BoolArray, RealArray
from fgs._checks import HOW_TO_SPLIT, allowed_mismatch, real_part, worst_mismatch
from fgs.core.terms import Kind, Operator, Term, term_text
from fgs.forms import Form
from fgs.forms.conversions import majorana_quarters
from fgs.forms.sparse.form import form_of_terms

_LONGEST_ORDERED = 16
"""Normal ordering can double the number of products with every two factors."""

_CANCELLED = 1e-14

# Each factor as a sum of (coefficient, raising or lowering).
_LADDERS: dict[Kind, dict[int, list[tuple[complex, int]]]] = {
    "fermion": {0: [(1, 0)], 1: [(1, 1)]},
    "majorana": {0: [(1, 1), (1, 0)], 1: [(1j, 1), (-1j, 0)]},
}


def form_of_operator(operator: Operator, n_modes: int) -> tuple[Form, float]:
    """The form and the constant of a Hermitian quadratic operator."""
    terms = _normal_ordered(operator)
    scale = operator.scale
    constant = np.asarray(terms.pop((), 0j))
    real_constant = real_part(constant, "the constant term", scale=max(scale, abs(constant.item())))
    _require_hermitian(terms, scale)

    # Each term goes in at half weight with its conjugate, which also averages out rounding.
    raising_first = [
        (term, c / 2) if term[0][1] else (_adjoint(term), c.conjugate() / 2)
        for term, c in terms.items()
    ]
    factors = np.array([term for term, _ in raising_first], dtype=np.intp).reshape(-1, 2, 2)
    weights = np.array([c for _, c in raising_first], dtype=complex)
    pairs = factors[:, 1, 1]
    form = form_of_terms(
        np.zeros(n_modes),
        factors[:, 0, 0],
        factors[:, 1, 0],
        weights * (1 - pairs),
        weights * pairs,
    )
    return form, float(real_constant)


def terms_of_form(form: Form) -> Iterator[tuple[Term, complex]]:
    """The normal-ordered ladder terms of a Hamiltonian's form."""
    a, b = form.sparse_blocks() or form.blocks()
    for i, j, value in zip(*(part.tolist() for part in scipy.sparse.find(a)), strict=True):
        yield ((i, 1), (j, 0)), value
    if b is not None:
        lower = scipy.sparse.find(scipy.sparse.tril(scipy.sparse.coo_array(b)))
        for i, j, value in zip(*(part.tolist() for part in lower), strict=True):
            yield ((i, 0), (j, 0)), value
            yield ((i, 1), (j, 1)), -value.conjugate()


def majorana_terms_of_form(form: Form) -> Iterator[tuple[tuple[int, int], complex]]:
    """The terms of (i/2) rᵀKr in OpenFermion's Majoranas, which are interleaved and square to 1."""
    quarters = majorana_quarters(*(form.sparse_blocks() or form.blocks()))
    for (left, right), block in zip(np.ndindex(2, 2), quarters, strict=True):
        for i, j, value in zip(*(part.tolist() for part in scipy.sparse.find(block)), strict=True):
            if (i, left) < (j, right):
                yield (2 * i + left, 2 * j + right), complex(0, value / 2)


def _normal_ordered(operator: Operator) -> dict[Term, complex]:
    """Terms a†_i a_j, a†_i a†_j with i < j, a_i a_j with i > j, and the constant."""
    ordered: dict[Term, complex] = defaultdict(complex)
    ladders = _LADDERS[operator.kind]
    for term, coefficient in _at_most_quadratic(operator):
        if not term:
            ordered[()] += coefficient
            continue
        (i, left), (j, right) = term
        for u, s in ladders[left]:
            for v, t in ladders[right]:
                weight = coefficient * u * v
                if s > t or (s == t and i != j and (i < j) == bool(s)):
                    ordered[(i, s), (j, t)] += weight
                elif (i, s) != (j, t):
                    ordered[(j, t), (i, s)] -= weight
                    ordered[()] += weight * (i == j)
    return ordered


def _at_most_quadratic(operator: Operator) -> Iterator[tuple[Term, complex]]:
    """The terms, with longer ones normal-ordered. What stays longer must cancel."""
    remains: dict[Term, list[tuple[Term, complex]]] = defaultdict(list)
    for term, coefficient in operator.terms:
        if len(term) in (0, 2):
            yield term, coefficient
        elif operator.kind != "fermion" or len(term) > _LONGEST_ORDERED:
            raise ValueError(_not_quadratic(operator.kind, term))
        else:
            for product, sign in _ordered_products(term).items():
                if len(product) in (0, 2):
                    yield product, sign * coefficient
                elif sign:
                    remains[product].append((term, sign * coefficient))
    for parts in remains.values():
        if abs(sum(c for _, c in parts)) > _CANCELLED * sum(abs(c) for _, c in parts):
            raise ValueError(_not_quadratic(operator.kind, parts[0][0]))


def _ordered_products(term: Term) -> dict[Term, int]:
    """A product of ladder operators as a sum of products with the raising ones first."""
    products: dict[Term, int] = {(): 1}
    for factor in term:
        longer: dict[Term, int] = defaultdict(int)
        for product, sign in products.items():
            # The new factor moves left past those that belong behind it, and may contract with one.
            place = len(product)
            while place and (-product[place - 1][1], product[place - 1][0]) > (
                -factor[1],
                factor[0],
            ):
                place -= 1
                if product[place][0] == factor[0]:
                    longer[product[:place] + product[place + 1 :]] += sign
                sign = -sign
            if factor not in product:
                longer[(*product[:place], factor, *product[place:])] += sign
        products = longer
    return products


def _not_quadratic(kind: Kind, term: Term) -> str:
    return (
        f"the term {term_text(kind, term)} is not quadratic: it has {len(term)} fermion "
        f"operator{'s' * (len(term) > 1)}, and each term must have two after normal ordering"
    )


def _adjoint(term: Term) -> Term:
    return tuple((site, 1 - action) for site, action in reversed(term))


def worst_term(
    terms: list[Term], values: Array, expected: Array, alone: BoolArray, scale: float
) -> int | None:
    """`worst_mismatch` of coefficients, with each term an entry between its first and last site."""

    def allowed() -> RealArray:
        i, j = np.array([(term[0][0], term[-1][0]) for term in terms]).T
        size = max(i.max(), j.max()) + 1
        sizes = scipy.sparse.csr_array((np.abs(values), (i, j)), shape=(size, size))
        return allowed_mismatch(sizes.maximum(sizes.T), i, j, values)

    return worst_mismatch(values, expected, alone, scale, allowed)


def _require_hermitian(terms: dict[Term, complex], scale: float) -> None:
    values = np.array(list(terms.values()), dtype=complex)
    partners = np.array([terms.get(_adjoint(term), 0) for term in terms], dtype=complex)
    alone = np.array([term == _adjoint(term) for term in terms], dtype=bool)
    if (worst := worst_term(list(terms), values, partners.conj(), alone, scale)) is None:
        return
    term, value, partner = list(terms)[worst], values[worst], partners[worst]
    if alone[worst]:
        cause = "must have a real coefficient"
    else:
        found = f"has the coefficient {_number(partner)}" if partner else "is missing"
        conjugate = f"{_number(value.conjugate())} {term_text('fermion', _adjoint(term))}"
        cause = f"needs the conjugate term {conjugate}, which {found}"
    raise ValueError(
        f"the operator is not Hermitian: {_number(value)} {term_text('fermion', term)} {cause}"
        f"{HOW_TO_SPLIT}"
    )


def _number(value: complex) -> str:
    return f"({value:.8g})" if value.imag else f"{value.real:.8g}"
