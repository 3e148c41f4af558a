"""Polynomials in fermion or Pauli operators, with SymPy coefficients."""

import sympy

from symbolic._inputs import as_expression
from symbolic._operation import operation
from symbolic._real_symbols import conjugate
from symbolic.operators.elements import ELEMENTS, Pauli
from symbolic.operators.ordering import Basis, Word, in_ladders, in_majoranas
from symbolic.operators.sums import expression, terms, written_out


@operation
def normal_order(expr: sympy.Expr) -> sympy.Expr:
    """The same operator with creators on the left, and each kind in the order of its labels.

    Contractions are kept: this is not :expr:. Labels that may coincide, such as i and j, leave a
    `KroneckerDelta`, and a `Sum` over one is carried out. Pauli operators are put in the order of
    their sites. The cost grows with the number of terms, not of modes.

    Args:
        expr: A polynomial in ladder, Majorana or Pauli operators, or a model.

    Returns:
        A sum of ordered products, with expanded coefficients.

    >>> from symbolic import annihilator, creator
    >>> normal_order(annihilator(0) * creator(0))
    1 - a†_0*a_0
    >>> i, j = sympy.symbols("i j")
    >>> normal_order(annihilator(i) * creator(j))
    KroneckerDelta(i, j) - a†_j*a_i
    """
    return expression(terms(as_expression(expr, "the operator"), in_ladders))


def normal_terms(expr: sympy.Expr) -> dict[Word, sympy.Expr]:
    """The nonzero coefficients of `normal_order(expr)`, expanded and keyed by their words.

    >>> from symbolic import annihilator, creator
    >>> normal_terms(3 * annihilator(0) * creator(1))
    {(a†_1, a_0): -3}
    """
    return _by_word(expr, in_ladders)


@operation
def commutator(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """[a, b] = ab − ba, in normal order.

    Args:
        a: A polynomial in ladder, Majorana or Pauli operators, or a model.
        b: Another such polynomial.

    Returns:
        A polynomial in operators. With a model as b, it is i da/dt: the equation of motion.

    >>> from symbolic import annihilator, creator
    >>> commutator(creator(0), annihilator(0))
    -1 + 2*a†_0*a_0
    """
    a, b = as_expression(a, "a"), as_expression(b, "b")
    return normal_order(a * b - b * a)


@operation
def anticommutator(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """{a, b} = ab + ba, in normal order.

    Args:
        a: A polynomial in ladder, Majorana or Pauli operators, or a model.
        b: Another such polynomial.

    Returns:
        A polynomial in operators. Labels that may coincide leave a `KroneckerDelta`.

    >>> from symbolic import annihilator, creator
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

    Returns:
        expr†, as a SymPy expression of operators.

    >>> from symbolic import annihilator, creator
    >>> adjoint(sympy.I * sympy.Symbol("t") * creator(0) * annihilator(1))
    -I*t*a†_1*a_0
    """
    return normal_order(reversed_conjugate(as_expression(expr, "the operator")))


def reversed_conjugate(expr: sympy.Expr) -> sympy.Expr:
    """The Hermitian conjugate, with every product reversed and nothing reordered."""
    if isinstance(expr, ELEMENTS):
        return expr.adjoint()
    if expr.is_commutative:
        return conjugate(expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(reversed_conjugate, reversed(expr.args)))
    if isinstance(expr, sympy.Product):
        return reversed_conjugate(written_out(expr))
    if isinstance(expr, sympy.Sum) or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(reversed_conjugate(expr.args[0]), *expr.args[1:])
    raise ValueError(f"{expr} is not a polynomial in operators")


def exponential(expr: sympy.Expr) -> sympy.Expr:
    """exp(expr) as a polynomial, for a sum of the operators n and Z, which all commute."""
    factors = []
    for term in sympy.Add.make_args(sympy.expand_mul(expr)):
        numbers, word = term.args_cnc()
        c, operator = sympy.Mul(*numbers), sympy.Mul(*word)
        if not word:
            factors.append(sympy.exp(c))
        elif isinstance(operator, sympy.Sum):
            factors.append(sympy.Product(exponential(c * operator.function), *operator.limits))
        elif isinstance(operator, Pauli) and operator.letter == "Z":
            factors.append(sympy.cosh(c) + sympy.sinh(c) * operator)
        elif len(word) == 2 and word[0] != word[1] == reversed_conjugate(word[0]):
            factors.append(1 + (sympy.exp(c) - 1) * operator)
        else:
            raise ValueError(f"an exponent can hold the operators n and Z, but not {operator}")
    return sympy.Mul(*factors)


@operation
def to_majorana(expr: sympy.Expr) -> sympy.Expr:
    """The same operator in Majoranas, a = (x + ip)/√2, with every x to the left of every p.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    Returns:
        A polynomial in `majorana_x` and `majorana_p`.

    >>> from symbolic import annihilator, creator
    >>> to_majorana(1 - 2 * creator(0) * annihilator(0))
    -2*I*x_0*p_0
    """
    return expression(terms(as_expression(expr, "the operator"), in_majoranas))


def majorana_terms(expr: sympy.Expr) -> dict[Word, sympy.Expr]:
    """The nonzero coefficients of `to_majorana(expr)`, expanded and keyed by their words."""
    return _by_word(expr, in_majoranas)


@operation
def from_majorana(expr: sympy.Expr) -> sympy.Expr:
    """The same operator in ladder operators and in normal order: the inverse of `to_majorana`.

    Args:
        expr: A polynomial in ladder or Majorana operators, with SymPy coefficients.

    Returns:
        A polynomial in `creator` and `annihilator`.

    >>> from symbolic import majorana_p, majorana_x
    >>> from_majorana(sympy.I * majorana_x(0) * majorana_p(0))
    -1/2 + a†_0*a_0
    """
    return normal_order(expr)


def _by_word(expr: sympy.Expr, basis: Basis) -> dict[Word, sympy.Expr]:
    found = terms(as_expression(expr, "the operator"), basis)
    if any(term.limits for term in found):
        raise ValueError(f"{expr} holds a sum over modes, so its terms cannot be listed")
    return {term.word: coefficient for term, coefficient in found.items()}
