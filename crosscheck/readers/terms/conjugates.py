"""Whether each written term matches its own conjugate.

Beside a much larger term, a wrong sign looks like rounding of the whole operator, and taking the
Hermitian part would remove the term without a word.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from crosscheck.readers.terms.sums import Product, adjoint, product_text

# Of the two terms' own size. Printed to six decimals, a small coupling keeps only a few digits.
_ROUNDING = 1e-3
# Of the largest term: what a computed zero leaves behind, with either sign.
_NOISE = 1e-12


def require_conjugates(terms: Mapping[Product, complex], *, is_pauli: bool) -> None:
    """Refuse the first term of a quadratic operator that its conjugate does not match."""
    ordered = terms if is_pauli else _normal_ordered(terms)
    sizes = [abs(value) for term, value in ordered.items() if term]
    if not is_pauli:  # longer terms have cancelled, and left their rounding behind
        sizes += [abs(value) for term, value in terms.items() if len(term) > 2]
    noise = _NOISE * max(sizes, default=0)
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


def require_imaginary_pairs(terms: Mapping[tuple[int, ...], complex]) -> None:
    """The same for Majoranas: a product of two is its own conjugate but for the sign."""
    pairs = {term: value for term, value in terms.items() if len(term) == 2}
    noise = _NOISE * max(map(abs, pairs.values()), default=0)
    for term, value in pairs.items():
        if 2 * abs(value.real) > noise + _ROUNDING * abs(value):
            raise ValueError(
                f"the operator is not Hermitian: {_number(value)} {term} must have an imaginary "
                "coefficient"
            )


def _quadratic_part(terms: Mapping[Product, complex]) -> Iterator[tuple[Product, complex]]:
    """The products of two factors or none, with those that normal ordering makes of longer ones."""
    for term, value in terms.items():
        if len(term) in (0, 2):
            yield term, value
        elif value:
            from openfermion import FermionOperator, normal_ordered  # slow to load

            # At unit weight, since OpenFermion drops what is small.
            for product, sign in normal_ordered(FermionOperator(term)).terms.items():
                if len(product) in (0, 2):
                    yield product, sign * value


def _normal_ordered(terms: Mapping[Product, complex]) -> dict[Product, complex]:
    """a†_i a_j, a†_i a†_j with i < j, a_i a_j with i > j, and the constant."""
    ordered: dict[Product, complex] = defaultdict(complex)
    for term, value in _quadratic_part(terms):
        if not term:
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
