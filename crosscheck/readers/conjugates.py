"""Whether each written term matches its own conjugate.

Beside a much larger term, a wrong sign looks like rounding of the whole operator, and taking the
Hermitian part would remove the term without a word.
"""

from collections import defaultdict
from collections.abc import Mapping

from crosscheck.readers.operators import Product, adjoint, product_text

# Of the two terms' own size. Printed to six decimals, a small coupling keeps only a few digits.
_ROUNDING = 1e-3
# Of the largest term: what a computed zero leaves behind, with either sign.
_NOISE = 1e-12


def require_conjugates(terms: Mapping[Product, complex], *, is_pauli: bool) -> None:
    """Refuse the first term of a quadratic operator that its conjugate does not match."""
    ordered = terms if is_pauli else _normal_ordered(terms)
    noise = _NOISE * max((abs(value) for term, value in ordered.items() if term), default=0)
    for term, value in ordered.items():
        image = term if is_pauli else adjoint(term)
        partner = ordered.get(image, 0j)
        if abs(value - partner.conjugate()) <= noise + _ROUNDING * max(abs(value), abs(partner)):
            continue
        cause = "must have a real coefficient"
        if image != term:
            found = f"has the coefficient {_number(partner)}" if partner else "is missing"
            needed = f"{_number(value.conjugate())} {product_text(image)}"
            cause = f"needs the conjugate term {needed}, which {found}"
        raise ValueError(
            f"the operator is not Hermitian: {_number(value)} {product_text(term)} {cause}"
        )


def _normal_ordered(terms: Mapping[Product, complex]) -> dict[Product, complex]:
    """a†_i a_j, a†_i a†_j with i < j, a_i a_j with i > j, and the constant."""
    ordered: dict[Product, complex] = defaultdict(complex)
    for term, value in terms.items():
        if len(term) != 2:
            ordered[term] += value
            continue
        (i, left), (j, right) = term
        if (i, left) == (j, right):
            continue
        if (left, right) == (1, 0) or left == right == int(i < j):
            ordered[term] += value
        else:
            ordered[term[::-1]] -= value
            if i == j:
                ordered[()] += value
    return ordered


def _number(value: complex) -> str:
    return f"({value:.8g})" if value.imag else f"{value.real:.8g}"
