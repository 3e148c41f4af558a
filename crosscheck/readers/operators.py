"""Fermion and Pauli operators, written as OpenFermion prints them.

OpenFermion's own parser drops terms below 1e-8 and cannot say on which line a mistake is.
This one keeps every term and takes time linear in the length of the text.
"""

import cmath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

MAX_SITES = 1_000_000

# A site with 1 (create), 0 (annihilate), "X", "Y" or "Z", as in OpenFermion's `terms`.
Factor = tuple[int, int | str]
Product = tuple[Factor, ...]

_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_REAL = r"(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?+"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:[ij]|[+-]{_REAL}[ij])?", re.ASCII | re.IGNORECASE)
_TERM = re.compile(r"(?P<coefficient>[^\[\]]*+)\[(?P<factors>[^\[\]]*+)\]")
_FACTOR = re.compile(r"(?P<pauli>[XYZxyz])(?P<qubit>[0-9]+)|(?P<mode>[0-9]+)(?P<dagger>\^?)")
_EXAMPLE = "terms look like '-1.0 [X0 X1]' or '(0.5+0.2j) [0^ 1]'"


@dataclass
class Terms:
    """A sum of products of ladder operators, or of Pauli matrices."""

    coefficients: dict[Product, complex] = field(default_factory=dict)
    is_pauli: bool | None = None  # None until a term has a factor

    @property
    def n_sites(self) -> int:
        return 1 + max((site for product in self.coefficients for site, _ in product), default=0)

    def add(self, product: Product, coefficient: complex) -> None:
        for _, action in product:
            if self.is_pauli is None:
                self.is_pauli = isinstance(action, str)
            if self.is_pauli != isinstance(action, str):
                raise ValueError("Pauli and fermion operators are mixed; use one kind throughout")
        total = self.coefficients.get(product, 0) + coefficient
        if not cmath.isfinite(total):
            raise ValueError("the coefficient is too large for a floating-point number")
        self.coefficients[product] = total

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


def parse_operator(text: str) -> Terms:
    """Read a sum of terms. A mistake raises `ValueError` with its line.

    >>> parse_operator("1e-24 [0^ 1] +  # joules").coefficients
    {((0, 1), (1, 0)): (1e-24+0j)}
    """
    terms = Terms()
    for number, line in enumerate(text.translate(_DASHES).split("\n"), start=1):
        try:
            for product, coefficient in _terms_of_line(line.partition("#")[0].strip()):
                terms.add(product, coefficient)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if not terms.coefficients:
        raise ValueError(f"there is no term; {_EXAMPLE}")
    return terms


def _terms_of_line(line: str) -> Iterator[tuple[Product, complex]]:
    if line == "0":  # how OpenFermion prints the zero operator
        yield (), 0j
        return
    position = 0
    while match := _TERM.match(line, position):
        coefficient = match["coefficient"].strip()
        if position and not coefficient.startswith(("+", "-")):
            raise ValueError(f"a + or - is missing before {_quote(match[0])}")
        yield tuple(map(_factor, match["factors"].split())), _coefficient(coefficient)
        position = match.end()
    rest = line[position:].strip()
    if rest not in ("", "+"):
        raise ValueError(f"cannot read {_quote(rest)}; {_EXAMPLE}")


def _coefficient(text: str) -> complex:
    """The value of what stands before a bracket: signs, then a number or nothing."""
    number = text.lstrip("+- \t\xa0")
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
        raise ValueError(f"the coefficient {_quote(text)} is not a number; {hint}")
    if not bracketed and re.search(r"[^eE][+-]", number):
        # In "-1+2j [0^ 1]" the 1 could be a constant, and the sign could cover both parts.
        raise ValueError(f"put the complex coefficient {_quote(text)} in parentheses")
    return sign * complex(number.lower().replace("i", "j"))


def _factor(text: str) -> Factor:
    match = _FACTOR.fullmatch(text)
    if not match:
        raise ValueError(f"{_quote(text)} is not an operator such as 3^, 3, X3, Y3 or Z3")
    digits = match["qubit"] or match["mode"]
    if len(digits) > 20 or int(digits) >= MAX_SITES:
        raise ValueError(f"site {_quote(digits)} is past the limit of {MAX_SITES:,} sites")
    return int(digits), match["pauli"].upper() if match["pauli"] else len(match["dagger"])


def _quote(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
