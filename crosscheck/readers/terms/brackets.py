"""Fermion and Pauli operators, written as OpenFermion prints them.

OpenFermion's own parser drops terms below 1e-8 and cannot say on which line a mistake is.
This one keeps every term and takes time linear in the length of the text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from crosscheck.readers.limits import MAX_SITES
from crosscheck.readers.terms.sums import (
    EXAMPLE,
    Factor,
    Kind,
    Product,
    Terms,
    adjoint,
    product_text,
    read_coefficient,
    read_site,
)
from crosscheck.readers.text import numbered_lines, quote

# The first line of what `save_operator` writes.
SAVED_KIND = re.compile(r"(?P<name>[A-Z][A-Za-z]*?(?:Operator|Hamiltonian)):")
_KINDS: dict[str, Kind] = {"FermionOperator": "fermion", "QubitOperator": "pauli"}

_CONJUGATE = re.compile(r"\s*+(?P<plus>\+?)\s*+(?P<open>\()?h\.? ?c\b\.?(?(open)\))", re.IGNORECASE)
_TERM = re.compile(r"(?P<coefficient>[^\[\]]*+)\[(?P<factors>[^\[\]]*+)\]")
_FACTOR = re.compile(r"(?P<pauli>[IXYZxyz])(?P<qubit>[0-9]+)|(?P<mode>[0-9]+)(?P<dagger>\^?)")


class _Written(NamedTuple):
    product: Product
    coefficient: complex
    line: int


def parse_operator(text: str) -> Terms:
    """Read a sum of terms. A mistake raises `ValueError` with its line.

    >>> parse_operator("1e-24 [0^ 1] +  # joules").coefficients
    {((0, 1), (1, 0)): (1e-24+0j)}
    """
    terms = Terms()
    uncovered: list[_Written] = []  # the terms since the last h.c.
    for number, line in numbered_lines(text):
        line = line.partition("#")[0].strip()
        try:
            if not (terms.kind or terms.coefficients) and (saved := SAVED_KIND.match(line)):
                terms.kind, line = _saved_kind(saved["name"]), line[saved.end() :].strip()
            for term in _terms_of_line(line):
                if term is not None:
                    terms.add(*term, number)
                    uncovered.append(_Written(*term, number))
                    continue
                for product, coefficient, _ in _covered(uncovered, number):
                    terms.add(adjoint(product), coefficient.conjugate(), number)
                uncovered.clear()
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if not terms.coefficients:
        raise ValueError(f"there is no term; {EXAMPLE}")
    return terms


def _covered(uncovered: list[_Written], line: int) -> list[_Written]:
    """What an h.c. stands for: the terms on its line, or if there are none, all since the last."""
    covered = [term for term in uncovered if term.line == line] or uncovered
    if not covered:
        raise ValueError("there is no term before this h.c.")
    if len(covered) > 1:
        # On paper, "n + t a†b + h.c." doubles n for some authors and not for others.
        present = {_unordered(term.product) for term in covered}
        for term in covered:
            if _unordered(adjoint(term.product)) in present:
                raise ValueError(
                    f"it is not clear whether h.c. doubles {quote(product_text(term.product))} on "
                    f"line {term.line}, which is Hermitian or has its conjugate already; give each "
                    "term that needs '+ h.c.' a line of its own, and end that line with it"
                )
    return covered


def _unordered(product: Product) -> Product:
    return tuple(sorted(factor for factor in product if factor[1] != "I"))


def _saved_kind(name: str) -> Kind:
    if name not in _KINDS:
        raise ValueError(
            f"the file holds a {quote(name)}; of what save_operator writes, only a "
            "FermionOperator or a QubitOperator is read"
        )
    return _KINDS[name]


def _terms_of_line(line: str) -> Iterator[tuple[Product, complex] | None]:
    """Each product with its coefficient, and None for an h.c."""
    if line == "0":  # how OpenFermion prints the zero operator
        yield (), 0j
        return
    position = 0
    while match := _CONJUGATE.match(line, position) or _TERM.match(line, position):
        if match.re is _CONJUGATE:
            if position and not match["plus"]:
                raise ValueError("a + is missing before h.c.")
            yield None
            position = match.end()
            continue
        coefficient = match["coefficient"].strip()
        if position and not coefficient.startswith(("+", "-")):
            raise ValueError(f"a + or - is missing before {quote(match[0])}")
        factors = match["factors"].split(maxsplit=MAX_SITES)  # a longer rest is no operator
        yield tuple(map(_factor, factors)), read_coefficient(coefficient)
        position = match.end()
    rest = line[position:].strip()
    if rest not in ("", "+"):
        raise ValueError(f"cannot read {quote(rest)}; {EXAMPLE}")


def _factor(text: str) -> Factor:
    match = _FACTOR.fullmatch(text)
    if not match:
        raise ValueError(f"{quote(text)} is not an operator such as 3^, 3, X3, Y3 or Z3")
    site = read_site(match["qubit"] or match["mode"])
    return site, match["pauli"].upper() if match["pauli"] else len(match["dagger"])
