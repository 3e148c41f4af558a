"""Polynomials in fermion operators, with SymPy coefficients.

Operators are ordinary noncommutative SymPy expressions. A mode's label is any expression, such as
0, j + 1, k or −k, and labels that differ after expansion are distinct modes: k and −k anticommute,
so a momentum with k = −k has to be treated by itself.

The ladder operators are SymPy's `FermionOp`. The ordering is done here, because SymPy's
`normal_ordered_form` knows no Majoranas and by default leaves {a_0, a†_1} unevaluated.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy.physics.quantum import HermitianOperator
from sympy.physics.quantum.fermion import FermionOp

from symbolic._inputs import as_expression
from symbolic._operation import operation
from symbolic._real_symbols import conjugate

Word = tuple[sympy.Expr, ...]
"""A product of single operators, left to right. The empty word is the identity."""


class Ladder(FermionOp):  # type: ignore[misc]
    """A `FermionOp` that prints as a_label, and whose adjoint keeps the label an expression."""

    # SymPy would otherwise take an operator with a numerical label for a number.
    is_number = False

    def _eval_adjoint(self) -> "Ladder":
        return Ladder(self.name, not self.is_annihilation)

    def _print_contents(self, printer: Any, *args: Any) -> str:
        return _subscripted("a" if self.is_annihilation else "a†", printer._print(self.name))

    def _print_contents_pretty(self, printer: Any, *args: Any) -> Any:
        return printer.emptyPrinter(self)

    def _print_contents_latex(self, printer: Any, *args: Any) -> str:
        dagger = "" if self.is_annihilation else r"^{\dagger}"
        return f"a{dagger}_{{{printer._print(self.name)}}}"


class SiteOperator(HermitianOperator):  # type: ignore[misc]
    """A Hermitian operator with a letter and a label, such as x_j or Z_0."""

    is_number = False

    @property
    def letter(self) -> str:
        return str(self.args[0])

    @property
    def name(self) -> sympy.Expr:
        return self.args[1]

    def _print_contents(self, printer: Any, *args: Any) -> str:
        return _subscripted(self.letter, printer._print(self.name))

    def _print_contents_pretty(self, printer: Any, *args: Any) -> Any:
        return printer.emptyPrinter(self)

    def _print_contents_latex(self, printer: Any, *args: Any) -> str:
        return f"{self.letter}_{{{printer._print(self.name)}}}"


class Majorana(SiteOperator):
    """The operator x or p of one mode."""


def annihilator(label: sympy.Expr | int) -> sympy.Expr:
    """The operator a of the mode `label`, with {a_i, a†_j} = δ_ij and {a_i, a_j} = 0.

    Args:
        label: The mode: an integer, or an expression such as j + 1.

    >>> annihilator(sympy.Symbol("j") + 1)
    a_{j + 1}
    """
    return Ladder(_label(label), True)


def creator(label: sympy.Expr | int) -> sympy.Expr:
    """The operator a† of the mode `label`.

    Args:
        label: The mode: an integer, or an expression such as j + 1.

    >>> creator(0) * annihilator(1)
    a†_0*a_1
    """
    return Ladder(_label(label), False)


def majorana_x(label: sympy.Expr | int) -> sympy.Expr:
    """The operator x = (a + a†)/√2 of the mode `label`.

    Args:
        label: The mode: an integer, or an expression such as j + 1.

    >>> anticommutator(majorana_x(0), majorana_x(0))
    1
    """
    return Majorana("x", _label(label))


def majorana_p(label: sympy.Expr | int) -> sympy.Expr:
    """The operator p = (a − a†)/(i√2) of the mode `label`.

    Args:
        label: The mode: an integer, or an expression such as j + 1.

    >>> anticommutator(majorana_x(0), majorana_p(0))
    0
    """
    return Majorana("p", _label(label))


@operation
def normal_order(expr: sympy.Expr) -> sympy.Expr:
    """The same operator with creators on the left, and each kind in the order of its labels.

    The form is unique, so an operator vanishes exactly when every coefficient does. Contractions
    are kept: this is not :expr:. The cost grows with the number of terms, not of modes.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    >>> normal_order(annihilator(0) * creator(0))
    1 - a†_0*a_0
    """
    return _expression(normal_terms(expr))


def normal_terms(expr: sympy.Expr) -> dict[Word, sympy.Expr]:
    """The nonzero coefficients of `normal_order(expr)`, expanded and keyed by their words.

    >>> normal_terms(3 * annihilator(0) * creator(1))
    {(a†_1, a_0): -3}
    """
    return _terms(as_expression(expr, "the operator"), _in_ladders)


@operation
def commutator(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """[a, b] = ab − ba, in normal order.

    Args:
        a: A polynomial in ladder or Majorana operators.
        b: Another such polynomial.

    >>> commutator(creator(0), annihilator(0))
    -1 + 2*a†_0*a_0
    """
    a, b = as_expression(a, "a"), as_expression(b, "b")
    return normal_order(a * b - b * a)


@operation
def anticommutator(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """{a, b} = ab + ba, in normal order.

    Args:
        a: A polynomial in ladder or Majorana operators.
        b: Another such polynomial.

    >>> anticommutator(creator(0), annihilator(0))
    1
    """
    a, b = as_expression(a, "a"), as_expression(b, "b")
    return normal_order(a * b + b * a)


@operation
def adjoint(expr: sympy.Expr) -> sympy.Expr:
    """The Hermitian conjugate, in normal order.

    As in `derive`, a symbol is real unless it is declared `complex=True` or `imaginary=True`.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    >>> adjoint(sympy.I * sympy.Symbol("t") * creator(0) * annihilator(1))
    -I*t*a†_1*a_0
    """
    conjugates = {
        tuple(factor.adjoint() for factor in reversed(word)): conjugate(coefficient)
        for word, coefficient in normal_terms(expr).items()
    }
    return normal_order(_expression(conjugates))


def to_majorana(expr: sympy.Expr) -> sympy.Expr:
    """The same operator in Majoranas, a = (x + ip)/√2, with every x to the left of every p.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    >>> to_majorana(1 - 2 * creator(0) * annihilator(0))
    -2*I*x_0*p_0
    """
    return _expression(majorana_terms(expr))


def majorana_terms(expr: sympy.Expr) -> dict[Word, sympy.Expr]:
    """The nonzero coefficients of `to_majorana(expr)`, expanded and keyed by their words."""
    return _terms(as_expression(expr, "the operator"), _in_majoranas)


def from_majorana(expr: sympy.Expr) -> sympy.Expr:
    """The same operator in ladder operators and in normal order: the inverse of `to_majorana`.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    >>> from_majorana(sympy.I * majorana_x(0) * majorana_p(0))
    -1/2 + a†_0*a_0
    """
    return normal_order(expr)


def _label(label: object) -> sympy.Expr:
    return sympy.expand(as_expression(label, "the label"))


def _subscripted(letter: str, label: str) -> str:
    return f"{letter}_{label}" if label.isalnum() else f"{letter}_{{{label}}}"


def _in_ladders(operator: sympy.Expr) -> dict[Word, sympy.Expr]:
    a, a_dagger = annihilator(operator.name), creator(operator.name)
    if isinstance(operator, FermionOp):
        return {(a if operator.is_annihilation else a_dagger,): sympy.S.One}
    weight = (1 if operator.letter == "x" else -sympy.I) / sympy.sqrt(2)
    return {(a,): weight, (a_dagger,): sympy.conjugate(weight)}


def _in_majoranas(operator: sympy.Expr) -> dict[Word, sympy.Expr]:
    x, p = majorana_x(operator.name), majorana_p(operator.name)
    if isinstance(operator, Majorana):
        return {(x if operator.letter == "x" else p,): sympy.S.One}
    phase = sympy.I if operator.is_annihilation else -sympy.I
    return {(x,): 1 / sympy.sqrt(2), (p,): phase / sympy.sqrt(2)}


def _terms(
    expr: sympy.Expr, in_basis: Callable[[sympy.Expr], dict[Word, sympy.Expr]]
) -> dict[Word, sympy.Expr]:
    """Ordered words and their coefficients. Ordering after each factor keeps products small."""
    if isinstance(expr, FermionOp | Majorana):
        return in_basis(expr)
    if expr.is_commutative and not expr.has(FermionOp, SiteOperator):
        return _collect([((), expr)])
    if expr.is_Add:
        return _collect([term for part in expr.args for term in _terms(part, in_basis).items()])
    if expr.is_Mul:
        factors = [_terms(factor, in_basis) for factor in expr.args]
    elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        factors = [_terms(expr.base, in_basis)] * int(expr.exp)
    else:
        raise ValueError(f"{expr} is not a polynomial in fermion operators")
    product = factors[0]
    for factor in factors[1:]:
        product = _collect(
            [
                (word, weight * left_coefficient * right_coefficient)
                for left, left_coefficient in product.items()
                for right, right_coefficient in factor.items()
                for word, weight in _ordered(left + right)
            ]
        )
    return product


def _collect(terms: list[tuple[Word, sympy.Expr]]) -> dict[Word, sympy.Expr]:
    parts = defaultdict(list)
    for word, coefficient in terms:
        parts[word].append(coefficient)
    totals = {word: sympy.expand(sympy.Add(*summands)) for word, summands in parts.items()}
    return {word: total for word, total in totals.items() if not (total.is_Number and not total)}


def _expression(terms: dict[Word, sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(sympy.Mul(coefficient, *word) for word, coefficient in terms.items()))


@lru_cache(maxsize=4096)
def _ordered(word: Word) -> tuple[tuple[Word, sympy.Expr], ...]:
    """`word` as a sum of ordered words, from uv = {u, v} − vu and u² = {u, u}/2."""
    done = []
    pending = [(word, sympy.S.One, 0)]
    while pending:
        word, weight, start = pending.pop()
        for i in range(start, len(word) - 1):
            u, v = word[i : i + 2]
            if _rank(u) < _rank(v):
                continue
            before, after, resume = word[:i], word[i + 2 :], max(i - 1, 0)
            if _contracts(u, v):
                pending.append((before + after, weight / 2 if u == v else weight, resume))
            if u != v:
                pending.append(((*before, v, u, *after), -weight, resume))
            break
        else:
            done.append((word, weight))
    return tuple(done)


def _contracts(u: sympy.Expr, v: sympy.Expr) -> bool:
    """Whether {u, v} is 1. In either basis it is otherwise 0."""
    if isinstance(u, Majorana):
        return bool(u == v)
    return bool(u.name == v.name and u.is_annihilation != v.is_annihilation)


@lru_cache(maxsize=4096)
def _rank(operator: sympy.Expr) -> tuple[Any, ...]:
    """Creators before annihilators, x before p, then j − 1 before j before j + 1."""
    late = operator.is_annihilation if isinstance(operator, FermionOp) else operator.letter == "p"
    offset, rest = operator.name.as_coeff_Add()
    # srepr tells apart symbols that share a name and differ in their assumptions.
    return late, rest != 0, rest.could_extract_minus_sign(), sympy.srepr(rest), offset
