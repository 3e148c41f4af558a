"""Wick's theorem for any product."""

from collections.abc import Iterator
from typing import Any

import sympy

from symbolic._inputs import as_expression
from symbolic._operation import operation
from symbolic.operators.elements import Ladder, Majorana, Pauli
from symbolic.operators.jordan_wigner import to_fermions
from symbolic.operators.ordering import Word, in_ladders, in_majoranas
from symbolic.operators.sums import Term, terms
from symbolic.operators.sums import expression as sum_of
from symbolic.text.formulas import parse_operator
from symbolic.text.nodes import Mean

MAX_LENGTH = 12


@operation
def wick(expression: Any) -> sympy.Expr:
    """The mean of an operator in any Gaussian state, as a polynomial in two-point functions.

    Each is a `Mean` of two operators in normal order, such as ⟨a†_i a_j⟩, ⟨a_i a_j⟩ and
    ⟨a†_i a†_j⟩. Majoranas alone stay Majoranas, and spins become fermions. A product of 2n
    operators has (2n − 1)!! terms, so it may have at most 12.

    Args:
        expression: A polynomial in ladder, Majorana or Pauli operators, or its text.

    Returns:
        A polynomial in `Mean`s, which commute.

    >>> wick("n_0 n_1")
    ⟨a†_0*a_0⟩*⟨a†_1*a_1⟩ - ⟨a†_0*a†_1⟩*⟨a_0*a_1⟩ - ⟨a†_0*a_1⟩*⟨a†_1*a_0⟩
    """
    value = (
        parse_operator(expression)
        if isinstance(expression, str)
        else as_expression(expression, "the operator")
    )
    means = {x: sympy.Dummy() for x in value.atoms(Mean)}
    value = value.xreplace(means)
    value = to_fermions(value) if value.has(Pauli) else value
    basis = in_majoranas if value.has(Majorana) and not value.has(Ladder) else in_ladders
    found: dict[Term, sympy.Expr] = {}
    for (limits, word), coefficient in terms(value, basis).items():
        if len(word) > MAX_LENGTH:
            raise ValueError(f"a product has {len(word)} operators; the limit is {MAX_LENGTH}")
        mean = sympy.Add(*(sympy.Mul(coefficient, *factors) for factors in _pairings(word)))
        found[Term(limits, ())] = found.get(Term(limits, ()), 0) + mean
    whole = sum_of(found) if any(term.limits for term in found) else sympy.Add(*found.values())
    return whole.xreplace({name: wick(mean.args[0]) for mean, name in means.items()})


def _pairings(word: Word) -> Iterator[tuple[Any, ...]]:
    """The signs and two-point functions of each way to pair a word. An odd one has none."""
    if not word:
        yield ()
    for place in range(1, len(word) * (len(word) % 2 == 0)):
        pair = (-1) ** (place - 1), Mean(word[0] * word[place])
        yield from ((*pair, *rest) for rest in _pairings(word[1:place] + word[place + 1 :]))
