"""A long list of terms on numbered sites, as plain data."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import sympy

from symbolic.operators.elements import Pauli
from symbolic.operators.ordering import in_ladders
from symbolic.operators.sums import terms
from symbolic.text.alphabet import Alphabet, Cell, Typed
from symbolic.text.formulas import operators_in, read_operator
from symbolic.text.syntax.tokens import Kind

Product = tuple[tuple[int, int | str], ...]
"""Factors (mode, action), with 1 to create, 0 to annihilate, or a Pauli letter."""

# A number times one product. Lines like this differ only in their numbers, and share one reading.
_SIMPLE = re.compile(
    r"(?P<number>[+-]? ?(?:\d{1,30}\.?\d{0,30}(?:e[+-]?\d{1,2})?)?) ?\*? ?"
    r"(?P<rest>(?:(?:[a-dfnXYZS]|σ|\\sigma)(?:†|\^[xyz+-]|\^\\dagger)?_(?:\d{1,9}|\{\d{1,9}\})"
    r"(?:\^[xyz+]|\^\\dagger|†)?(?![\d.]) ?)+(?:\+ ?[hH]\.c\.)?)"
)


def numbered_terms(
    lines: Mapping[int, str], first_site: int
) -> Iterator[tuple[Product, complex, int]]:
    """Each product, its coefficient and its line. The orbitals and spins are those of all lines."""
    shapes = {number: _shape(line) for number, line in lines.items()}
    seen: dict[str, list[Typed]] = {}
    for number, (text, _, _) in shapes.items():
        with _in_line(number):
            seen[text] = seen.get(text) or operators_in(text)
    alphabet = Alphabet.of(
        (x.on_axes(1) for found in seen.values() for x in found), is_hamiltonian=False
    )
    # With sites from 1, the Majoranas of the first one are γ_1 and γ_2.
    cell = Cell(replace(alphabet, first_majorana=-first_site), (1,))

    @cache
    def products(text: str) -> list[tuple[list[Any], complex]]:
        found = terms(read_operator(text, Kind.OPERATOR, (), cell.alphabet)[0], in_ladders)
        if any(term.limits for term in found):
            raise ValueError("a sum needs numbers as limits here; for any size, give it as --model")
        if names := sympy.Tuple(*found.values()).free_symbols:
            raise ValueError(f"{min(map(str, names))} has no value; a file of terms holds numbers")
        return [([_factor(x, cell) for x in term.word], complex(c)) for term, c in found.items()]

    for number, (text, factor, sites) in shapes.items():
        with _in_line(number):
            for factors, value in products(text):
                placed = [
                    (sites[site] if sites else site, mode, action) for site, mode, action in factors
                ]
                if any(site < first_site for site, _, _ in placed):
                    raise ValueError(f"a site is below the first one, which is {first_site}")
                word = tuple(((site - first_site) * cell.size + m, a) for site, m, a in placed)
                yield word, factor * value, number


def _shape(line: str) -> tuple[str, float, list[int]]:
    """A text, the number that multiplies it, and the sites that its 0, 1, … stand for."""
    line = re.sub(r"(?<![A-Za-z])([XYZ])(\d+)", r"\1_{\2}", line)
    if not (match := _SIMPLE.fullmatch(line)):
        return line, 1.0, []
    sites = sorted({int(x) for x in re.findall(r"\d+", match["rest"])})
    text = re.sub(r"\d+", lambda x: str(sites.index(int(x[0]))), match["rest"])
    number = match["number"].replace(" ", "")
    return text, float(number + "1" * (number in ("", "+", "-"))), sites


def _factor(operator: sympy.Expr, cell: Cell) -> tuple[int, int, int | str]:
    if isinstance(operator, Pauli):
        return *_whole(Cell(Alphabet(), (1,)), operator), operator.letter
    return *_whole(cell, operator), int(not operator.is_annihilation)


def _whole(cell: Cell, operator: sympy.Expr) -> tuple[int, int]:
    if operator.name.free_symbols:
        raise ValueError(f"the site of {operator} is not a number")
    (site,), mode = cell.place(operator)
    return site, mode


@contextmanager
def _in_line(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {number}: {error}") from None
