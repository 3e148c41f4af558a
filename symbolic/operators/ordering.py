"""Putting one product of operators in order.

SymPy's `normal_ordered_form` knows no Majoranas, and by default leaves {a_0, a†_1} unevaluated.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy.physics.quantum.fermion import FermionOp

from symbolic.operators.elements import (
    Majorana,
    Pauli,
    Tag,
    annihilator,
    creator,
    majorana_p,
    majorana_x,
    parts_of,
    relabelled,
)

Word = tuple[sympy.Expr, ...]
"""A product of single operators, left to right. The empty word is the identity."""

Basis = Callable[[sympy.Expr], dict[Word, sympy.Expr]]
"""Writes a single operator in those that a result is to hold."""


def in_ladders(operator: sympy.Expr) -> dict[Word, sympy.Expr]:
    if not isinstance(operator, Majorana):
        return {(relabelled(operator, operator.name),): sympy.S.One}
    weight = (1 if operator.letter == "x" else -sympy.I) / sympy.sqrt(2)
    return {(annihilator(operator.name),): weight, (creator(operator.name),): weight.conjugate()}


def in_majoranas(operator: sympy.Expr) -> dict[Word, sympy.Expr]:
    if isinstance(operator, Pauli):
        raise ValueError(f"{operator} is a spin: map it with to_fermions first")
    if isinstance(operator, Majorana):
        return {(relabelled(operator, operator.name),): sympy.S.One}
    x, p = majorana_x(operator.name), majorana_p(operator.name)
    phase = sympy.I if operator.is_annihilation else -sympy.I
    return {(x,): 1 / sympy.sqrt(2), (p,): phase / sympy.sqrt(2)}


@lru_cache(maxsize=4096)
def ordered(word: Word) -> tuple[tuple[Word, sympy.Expr], ...]:
    """`word` as a sum of ordered words, by exchanging neighbours."""
    if len({isinstance(operator, Pauli) for operator in word}) > 1:
        raise ValueError(
            f"{sympy.Mul(*word)} mixes spins and fermions: map the spins with to_fermions first"
        )
    done = []
    pending = [(word, sympy.S.One, 0)]
    while pending:
        word, weight, start = pending.pop()
        for i in range(start, len(word) - 1):
            if _rank(word[i]) >= _rank(word[i + 1]):
                pending += [
                    (word[:i] + middle + word[i + 2 :], weight * factor, max(i - 1, 0))
                    for middle, factor in _exchanged(*word[i : i + 2])
                ]
                break
        else:
            done.append((word, weight))
    return tuple(done)


@lru_cache(maxsize=4096)
def _exchanged(u: sympy.Expr, v: sympy.Expr) -> list[tuple[Word, sympy.Expr]]:
    exchange = _exchanged_spins if isinstance(u, Pauli) else _exchanged_fermions
    return [(word, factor) for word, factor in exchange(u, v) if factor != 0]


def _delta(first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
    """1 if two labels are the same mode, and 0 if they are not."""
    left, right = parts_of(first), parts_of(second)
    if len(left) != len(right):
        labels = f"({first}) and ({second})".replace("(_", "(").replace(" _", " ")
        raise ValueError(
            f"the labels {labels} cannot be compared: give both the same parts, "
            'which are the cell along each axis, the orbital and the spin, as in (j, "b", "↑")'
        )
    pairs = list(zip(left, right, strict=True))
    if any(a != b for a, b in pairs if type(a) is type(b) and isinstance(a, Tag | sympy.Integer)):
        return sympy.S.Zero
    return sympy.Mul(*(sympy.KroneckerDelta(a, b) for a, b in pairs))


def _exchanged_fermions(u: sympy.Expr, v: sympy.Expr) -> list[tuple[Word, sympy.Expr]]:
    """uv = {u, v} − vu, and u² = {u, u}/2."""
    if isinstance(u, Majorana):
        contracts = u.letter == v.letter
    else:
        contracts = u.is_annihilation != v.is_annihilation
    bracket = _delta(u.name, v.name) if contracts else sympy.S.Zero
    return [((), bracket / 2)] if u == v else [((), bracket), ((v, u), -sympy.S.One)]


def _exchanged_spins(u: sympy.Expr, v: sympy.Expr) -> list[tuple[Word, sympy.Expr]]:
    """uv = [u, v] + vu, and on one site XY = iZ."""
    if u.letter == v.letter:
        return [(() if u == v else (v, u), sympy.S.One)]
    (letter,) = set("XYZ") - {u.letter, v.letter}
    phase = sympy.I if u.letter + v.letter in "XYZX" else -sympy.I
    third = (Pauli(letter, u.name),)
    if u.name == v.name:
        return [(third, phase)]
    return [(third, 2 * phase * _delta(u.name, v.name)), ((v, u), sympy.S.One)]


@lru_cache(maxsize=4096)
def _rank(operator: sympy.Expr) -> tuple[Any, ...]:
    """Creators before annihilators, x before p, then j − 1 before j before j + 1."""
    late = operator.is_annihilation if isinstance(operator, FermionOp) else operator.letter == "p"
    splits = (part.as_coeff_Add() for part in parts_of(operator.name))
    # srepr tells apart symbols that share a name and differ in their assumptions.
    keys = ((x != 0, x.could_extract_minus_sign(), sympy.srepr(x), n) for n, x in splits)
    return late, *((*key, int(n) if n.is_Integer else n) for *key, n in keys)
