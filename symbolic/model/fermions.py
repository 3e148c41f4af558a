"""From the products of one cell to the matrices h_r and Δ_r."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy

from symbolic._real_symbols import conjugate
from symbolic.model.placing import RANGE, Placed, shown, vanishes
from symbolic.operators.elements import parts_of, relabelled, site_of
from symbolic.operators.ordering import Word
from symbolic.text.alphabet import Cell

MAX_OFFSET = 1000
MAX_CELL = 64
MAX_TERMS = 64

_Key = tuple[str, tuple[Any, ...], int, int]
"""The kind of a product of two operators, the offset between their cells, and their modes."""


class Tail(NamedTuple):
    """Σ_r (a†_j hopping a_{j+r} + a†_j pairing a†_{j+r} + h.c.), for r from first to last."""

    r: sympy.Symbol
    first: sympy.Expr
    last: sympy.Expr
    hopping: sympy.ImmutableMatrix
    pairing: sympy.ImmutableMatrix


class Fermions(NamedTuple):
    hopping: dict[Any, sympy.ImmutableMatrix]
    pairing: dict[Any, sympy.ImmutableMatrix]
    constant: sympy.Expr
    tails: tuple[Tail, ...]


def fermions(products: Iterable[Placed], cell: Cell) -> Fermions:
    """Raises ValueError for a product that is not quadratic, or that lacks its conjugate."""
    if cell.size > MAX_CELL:
        raise ValueError(f"the cell has {cell.size} modes; the limit is {MAX_CELL}")
    groups: dict[Any, list[Placed]] = defaultdict(list, {None: []})
    for placed in products:
        groups[placed.reach].append(placed)
    constant = sympy.Add(*(x.coefficient for x in groups[None] if not x.word))
    if not vanishes(constant - conjugate(constant)):
        raise ValueError(f"the Hamiltonian is not Hermitian: its constant is {constant}")
    zero, tails = sympy.ImmutableMatrix.zeros(cell.size), []
    for reach in filter(None, groups):
        if math.prod(cell.period) > 1:
            raise ValueError(
                "in a cell of several sites, the sum over the range must end at a number"
            )
        hopping, pairing = (x.get(RANGE, zero) for x in _matrices(groups[reach], cell))
        tails.append(Tail(RANGE, reach[0], reach[1], hopping, pairing))
    hopping, pairing = _matrices(groups[None], cell)
    home = 0 if len(cell.period) == 1 else (0,) * len(cell.period)
    return Fermions({home: zero} | hopping, pairing, tidy(constant), tuple(tails))


def tidy(value: sympy.Expr) -> sympy.Expr:
    """Multiplied out, with e^{iφ}e^{iθ} in one piece again."""
    value = sympy.expand(value)
    turns = {
        x: sympy.exp(sympy.I * sympy.pi * x.exp) for x in value.atoms(sympy.Pow) if x.base == -1
    }
    value = value.xreplace(turns)
    has_phases = sum(bool(x.free_symbols) for x in value.atoms(sympy.exp)) > 1
    return sympy.powsimp(value, combine="exp") if has_phases else value


def _matrices(products: list[Placed], cell: Cell) -> list[dict[Any, sympy.ImmutableMatrix]]:
    entries: dict[_Key, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    words: dict[_Key, Word] = {}
    longer: dict[Word, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for word, coefficient, _ in products:
        if len(sympy.Add.make_args(coefficient)) > MAX_TERMS:
            raise ValueError(f"a coupling has more than {MAX_TERMS} terms when multiplied out")
        if len(word) != 2:
            longer[_from_its_cell(word, cell)] += coefficient if word else 0
            continue
        (here, a), (there, b) = map(cell.place, word)
        offset = tuple(y - x for x, y in zip(here, there, strict=True))
        kind = "".join("-" if operator.is_annihilation else "+" for operator in word)
        entries[kind, offset, a, b] += coefficient
        words[kind, offset, a, b] = word
        if kind != "+-":
            entries[kind, _back(offset), b, a] -= coefficient
    for word, coefficient in longer.items():
        if not vanishes(coefficient):
            raise ValueError(
                f"the term {named(word, cell)} is not free: it has {len(word)} fermion "
                f"operator{'s' * (len(word) > 1)}, and each term must have two"
            )
    for (kind, offset, a, b), word in words.items():
        value = entries[kind, offset, a, b]
        partner = entries.get(({"++": "--", "--": "++"}.get(kind, kind), _back(offset), b, a), 0)
        if not vanishes(conjugate(sympy.expand(value)) - partner):
            found = f"has {partner}" if partner != 0 else "is missing; add + h.c."
            raise ValueError(
                f"the Hamiltonian is not Hermitian: {named(word, cell)} has the coefficient "
                f"{value}, and its conjugate {found}".replace(str(RANGE), "r")
            )
    found_by_kind: dict[str, dict[Any, Any]] = {"+-": {}, "++": {}}
    for (kind, offset, a, b), value in entries.items():
        steps = [1 if x == RANGE else -1 if x == -RANGE else x for x in offset]
        if max(map(abs, steps)) > MAX_OFFSET:
            raise ValueError(
                f"a bond of {max(map(abs, steps))} cells is too long; the limit is {MAX_OFFSET}"
            )
        if kind != "--" and steps >= [0] * len(steps) and not vanishes(value):
            key = offset if len(offset) > 1 else offset[0]
            found_by_kind[kind].setdefault(key, sympy.zeros(cell.size))[a, b] = tidy(value)
    return [
        {offset: sympy.ImmutableMatrix(found[offset]) for offset in sorted(found)}
        for found in found_by_kind.values()
    ]


def _back(offset: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(-x for x in offset)


def _from_its_cell(word: Word, cell: Cell, start: Iterable[Any] = ()) -> Word:
    """The product moved by whole cells, so that its first operator is in the cell `start`."""
    if not word:
        return word
    first = [
        x.as_coeff_Add()[0] // p * p for x, p in zip(site_of(word[0]), cell.period, strict=True)
    ]
    shifts = [y - x for x, y in zip(first, list(start) or [0] * len(first), strict=True)]
    labels = (parts_of(operator.name) for operator in word)
    moved = ((*map(sympy.Add, parts, shifts), *parts[len(shifts) :]) for parts in labels)
    return tuple(map(relabelled, word, moved))


def named(word: Word, cell: Cell) -> str:
    """A product on the sites j, j + 1, …, as an error names it."""
    indices = sympy.symbols(["j"] if len(cell.period) == 1 else list("xyz"[: len(cell.period)]))
    start = [period * j for period, j in zip(cell.period, indices, strict=True)]
    text = shown(_from_its_cell(word, cell, start))
    orbitals = cell.alphabet.orbitals
    is_letter = len(orbitals) == 1 and not cell.alphabet.majoranas
    return (
        text.replace("a_", f"{orbitals[0]}_").replace("a†", f"{orbitals[0]}†")
        if is_letter
        else text
    )
