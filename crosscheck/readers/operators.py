"""Fermion and Pauli operators, written as OpenFermion prints them.

OpenFermion's own parser drops terms below 1e-8 and cannot say on which line a mistake is.
This one keeps every term and takes time linear in the length of the text.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from crosscheck.readers.limits import MAX_SITES
from crosscheck.readers.text import numbered_lines, quote

# A site with 1 (create), 0 (annihilate), "X", "Y" or "Z", as in OpenFermion's `terms`.
Factor = tuple[int, int | str]
Product = tuple[Factor, ...]

_REAL = r"(?:\d++\.?+\d*+|\.\d++)(?:[ed][+-]?\d++)?+"
_NUMBER = re.compile(
    rf"[+-]?(?:{_REAL}|(?:{_REAL}[+-])?(?:{_REAL})?(?:im|[ij]))", re.ASCII | re.IGNORECASE
)
_CONJUGATE = re.compile(r"\s*+(?P<plus>\+?)\s*+(?P<open>\()?h\.? ?c\b\.?(?(open)\))", re.IGNORECASE)
_TERM = re.compile(r"(?P<coefficient>[^\[\]]*+)\[(?P<factors>[^\[\]]*+)\]")
_FACTOR = re.compile(r"(?P<pauli>[XYZxyz])(?P<qubit>[0-9]+)|(?P<mode>[0-9]+)(?P<dagger>\^?)")
_EXAMPLE = "terms look like '-1.0 [X0 X1]' or '(0.5+0.2j) [0^ 1]'"


@dataclass
class Terms:
    """A sum of products of ladder operators, or of Pauli matrices."""

    coefficients: dict[Product, complex] = field(default_factory=dict)
    is_pauli: bool | None = None  # None until a term has a factor
    lines: dict[Product, int] = field(default_factory=dict)  # where each product first stands

    @property
    def n_sites(self) -> int:
        return 1 + max((site for product in self.coefficients for site, _ in product), default=0)

    def add(self, product: Product, coefficient: complex, line: int) -> None:
        for _, action in product:
            if self.is_pauli is None:
                self.is_pauli = isinstance(action, str)
            if self.is_pauli != isinstance(action, str):
                raise ValueError("Pauli and fermion operators are mixed; use one kind throughout")
        total = self.coefficients.get(product, 0) + coefficient
        if not math.isfinite(math.hypot(total.real, total.imag)):
            raise ValueError("the coefficient is too large for a floating-point number")
        self.coefficients[product] = total
        self.lines.setdefault(product, line)

    def locate(self, refusal: str) -> str:
        """The engine's refusal, with the line of the first term that it names."""
        match = re.search(r"\[([0-9XYZ^ ]*)\]", refusal)
        if not match and "constant" not in refusal:
            return refusal
        named = sorted(map(_factor, match[1].split())) if match else []
        for product, line in self.lines.items():
            # The engine names a term in its own order, with Paulis on one site multiplied out.
            if self.coefficients[product] and named == self._reduced(product):
                return f"line {line}: {refusal}"
        return refusal

    def _reduced(self, product: Product) -> list[Factor]:
        if not self.is_pauli:
            return sorted(product)
        from openfermion import QubitOperator

        return list(next(iter(QubitOperator(product).terms)))

    def to_openfermion(self) -> Any:
        """A `QubitOperator` or `FermionOperator` that has every term, however small."""
        import openfermion

        kind = openfermion.QubitOperator if self.is_pauli else openfermion.FermionOperator
        operator = kind()
        for product, coefficient in self.coefficients.items():
            # The constructor sorts Pauli factors and multiplies out those on one site.
            for key, phase in kind(product).terms.items():
                operator.terms[key] = operator.terms.get(key, 0) + phase * coefficient
        return operator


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
        try:
            for term in _terms_of_line(line.partition("#")[0].strip()):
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
        raise ValueError(f"there is no term; {_EXAMPLE}")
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


def adjoint(product: Product) -> Product:
    return tuple((site, a if isinstance(a, str) else 1 - a) for site, a in reversed(product))


def _unordered(product: Product) -> Product:
    return tuple(sorted(product))


def product_text(product: Product) -> str:
    factors = (f"{a}{site}" if isinstance(a, str) else f"{site}{'^' * a}" for site, a in product)
    return f"[{' '.join(factors)}]"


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
        yield tuple(map(_factor, factors)), _coefficient(coefficient)
        position = match.end()
    rest = line[position:].strip()
    if rest not in ("", "+"):
        raise ValueError(f"cannot read {quote(rest)}; {_EXAMPLE}")


def _coefficient(text: str) -> complex:
    """The value of what stands before a bracket: signs, then a number or nothing."""
    number = text.lstrip("+- \t")
    sign = -1 if text.count("-", 0, len(text) - len(number)) % 2 else 1
    if not number:
        return complex(sign)
    number = number.removesuffix("*").rstrip()
    bracketed = number.startswith("(") and number.endswith(")")
    if bracketed:
        # Spaces may surround a sign, but "1 000" is not a number.
        number = "".join(part.strip() for part in re.split(r"([+-])", number[1:-1]))
    if not _NUMBER.fullmatch(number):
        hint = "write a decimal point, and no commas" if "," in number else _EXAMPLE
        raise ValueError(f"the coefficient {quote(text)} is not a number; {hint}")
    if not bracketed and re.search(r"[^eEdD][+-]", number):
        # In "-1+2j [0^ 1]" the 1 could be a constant, and the sign could cover both parts.
        raise ValueError(f"put the complex coefficient {quote(text)} in parentheses")
    return sign * complex(re.sub("im?", "j", number.lower()).replace("d", "e"))


def _factor(text: str) -> Factor:
    match = _FACTOR.fullmatch(text)
    if not match:
        raise ValueError(f"{quote(text)} is not an operator such as 3^, 3, X3, Y3 or Z3")
    digits = match["qubit"] or match["mode"]
    if len(digits) > 20 or int(digits) >= MAX_SITES:
        raise ValueError(f"site {quote(digits)} is past the limit of {MAX_SITES:,} sites")
    return int(digits), match["pauli"].upper() if match["pauli"] else len(match["dagger"])
