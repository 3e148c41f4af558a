"""From the terms of a fermion operator to a form, and back."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs._checks import HOW_TO_SPLIT, allowed_mismatch, real_part, worst_mismatch
from fgs.core.operators.terms import Kind, Operator, Term, factors_of, term_text
from fgs.forms import Form
from fgs.forms.conversions import majorana_quarters
from fgs.forms.sparse.form import form_of_terms
from fgs.linalg.dense.matrix_stacks import real_if_exact

_LONGEST_ORDERED = 16
"""Normal ordering can double the number of products with every two factors."""

_CANCELLED = 1e-14

# The Majoranas √2 x and √2 p, as multiples of a and of a†.
_LADDERS = np.array([[1, 1], [-1j, 1j]])


def form_of_operator(operator: Operator, n_modes: int) -> tuple[Form, float]:
    """The form and the constant of a Hermitian quadratic operator."""
    sites, raises, weights, constant = _normal_ordered(operator)
    scale = operator.scale
    name = "the constant term"
    real_constant = real_part(np.asarray(constant), name, scale=max(scale, abs(constant)))
    _require_hermitian(sites, raises, weights, n_modes, scale)

    # Each term goes in at half weight with its conjugate, which also averages out rounding.
    lowers = raises[0] == 0
    (i, j), weights = (
        np.where(lowers, sites[::-1], sites),
        np.where(lowers, weights.conj(), weights),
    )
    pairs = raises[0] == raises[1]
    form = form_of_terms(np.zeros(n_modes), i, j, weights * ~pairs / 2, weights * pairs / 2)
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


def _normal_ordered(operator: Operator) -> tuple[IndexArray, IndexArray, Array, complex]:
    """Terms a†_i a_j, a†_i a†_j with i < j and a_i a_j with i > j, and the constant.

    Their sites, and whether their factors raise, have the shape (2, terms). Terms may repeat.
    """
    factors, weights, constant = operator.factors, operator.coefficients, 0j
    if not (is_pair := operator.degrees == 2).all():
        others = list(_at_most_quadratic(operator, np.flatnonzero(~is_pair)))
        own = factors[is_pair.repeat(operator.degrees)]
        factors = np.vstack([own, factors_of(term for term, _ in others)])
        weights = np.append(weights[is_pair], [c for term, c in others if term])
        constant += sum(c for term, c in others if not term)
    sites, raises = factors.reshape(-1, 2, 2).T.copy()
    if operator.kind == "majorana":
        left, right = _LADDERS[raises[0]], _LADDERS[raises[1]]
        weights = (weights[:, None, None] * left[:, :, None] * right[:, None, :]).ravel()
        sites, raises = sites.repeat(4, axis=1), np.tile([[0, 0, 1, 1], [0, 1, 0, 1]], len(left))
    (i, j), (s, t), weights = sites, raises, real_if_exact(weights)
    is_swapped = (s < t) | ((s == t) & ((i < j) != s))
    constant += weights[(s < t) & (i == j)].sum()
    sites, raises = (np.where(is_swapped, pair[::-1], pair) for pair in (sites, raises))
    return sites, raises, np.where(is_swapped, -weights, weights) * ((s != t) | (i != j)), constant


def _at_most_quadratic(operator: Operator, places: IndexArray) -> Iterator[tuple[Term, complex]]:
    """These terms, normal-ordered. What stays longer than two factors must cancel."""
    remains: dict[Term, list[tuple[Term, complex]]] = defaultdict(list)
    for place in places.tolist():
        term, coefficient = operator.products[place], operator.coefficients.item(place)
        if not term:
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
            while place and _rank(product[place - 1]) > _rank(factor):
                place -= 1
                if product[place][0] == factor[0]:
                    longer[product[:place] + product[place + 1 :]] += sign
                sign = -sign
            if factor not in product:
                longer[(*product[:place], factor, *product[place:])] += sign
        products = longer
    return products


def _rank(factor: tuple[int, int]) -> tuple[int, int]:
    """Raising operators come first, and each kind by its site."""
    return -factor[1], factor[0]


def _not_quadratic(kind: Kind, term: Term) -> str:
    return (
        f"the term {term_text(kind, term)} is not quadratic: it has {len(term)} fermion "
        f"operator{'s' * (len(term) > 1)}, and each term must have two after normal ordering"
    )


def _adjoint(term: Term) -> Term:
    return tuple((site, 1 - action) for site, action in reversed(term))


def worst_term(
    ends: ArrayLike, values: Array, expected: Array, alone: BoolArray, scale: float
) -> int | None:
    """`worst_mismatch` of coefficients, each an entry between the two `ends` of its term."""

    def allowed() -> RealArray:
        i, j = np.transpose(ends)
        size = max(i.max(), j.max()) + 1
        sizes = scipy.sparse.csr_array((np.abs(values), (i, j)), shape=(size, size))
        return allowed_mismatch(sizes.maximum(sizes.T), i, j, values)

    return worst_mismatch(values, expected, alone, scale, allowed)


def _require_hermitian(
    sites: IndexArray, raises: IndexArray, weights: Array, n: int, scale: float
) -> None:
    # A term is an entry between two of the 2n factors, of which the raising ones come first.
    rows, columns = sites + n * (1 - raises)
    keys, places = np.unique(rows * (2 * n) + columns, return_inverse=True)
    values = np.zeros(len(keys), weights.dtype)
    np.add.at(values, places, weights)
    factors = np.empty((2, len(keys)), np.intp)
    factors[0, places], factors[1, places] = rows, columns
    conjugates = np.where(factors < n, factors + n, factors - n)
    adjoints, ends = conjugates[1] * (2 * n) + conjugates[0], np.minimum(factors, conjugates).T
    nearest = np.searchsorted(keys, adjoints).clip(max=len(keys) - 1)
    partners, alone = np.where(keys[nearest] == adjoints, values[nearest], 0), keys == adjoints
    if (worst := worst_term(ends, values, partners.conj(), alone, scale)) is None:
        return
    term = tuple((factor % n, 1 - factor // n) for factor in factors[:, worst].tolist())
    value, partner = values[worst], partners[worst]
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
