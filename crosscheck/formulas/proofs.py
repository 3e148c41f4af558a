"""Whether SymPy can reduce a difference to zero, with rewrites of bounded cost."""

from typing import Any

import sympy
from sympy.functions.elementary.trigonometric import TrigonometricFunction

import symbolic
from crosscheck.formulas.numerics.evaluation import is_condition

_MAX_OPERATIONS = 150
_MAX_EXPONENT = 4


def is_proved(formula: Any, derived: Any, condition: Any) -> bool:
    if is_condition(formula):
        return False
    difference = _with_assumptions(formula - derived, condition)
    if difference == 0:
        return True
    powers = [p.exp for p in difference.atoms(sympy.Pow) if p.exp.is_Rational]
    if sympy.count_ops(difference) > _MAX_OPERATIONS or any(abs(p) > _MAX_EXPONENT for p in powers):
        return False
    if not difference.is_commutative:
        try:
            return bool(symbolic.normal_order(difference) == 0)
        except (ValueError, TypeError):  # spins beside fermions, or an exponential
            return False
    if difference.has(sympy.Integral, sympy.Sum, sympy.Product, sympy.Piecewise):
        return False
    with_plain_roots = difference.replace(_is_root, _plain_root)
    return bool(_expanded(sympy.together(with_plain_roots).as_numer_denom()[0]) == 0)


def _with_assumptions(expression: Any, condition: Any) -> Any:
    for part in sympy.And.make_args(condition):
        if isinstance(part, sympy.Eq) and part.lhs.is_Symbol:
            expression = expression.xreplace({part.lhs: part.rhs})
    for part in sympy.And.make_args(condition):
        if isinstance(part, sympy.Gt | sympy.Lt) and part.gts.is_Symbol and part.lts.is_nonnegative:
            positive = sympy.Dummy(positive=True, integer=part.gts.is_integer)
            expression = expression.xreplace({part.gts: positive})
    return expression


def _expanded(expression: Any) -> Any:
    """Written in exponentials, a trigonometric polynomial has one form."""
    return sympy.expand(expression.rewrite(TrigonometricFunction, sympy.exp))


def _is_root(node: Any) -> bool:
    return isinstance(node, sympy.Abs) or (node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


def _plain_root(node: Any) -> Any:
    if isinstance(node, sympy.Abs):
        base, exponent = node.args[0] * sympy.conjugate(node.args[0]), sympy.S.Half
    else:
        base, exponent = node.args
    content, rest = _expanded(base).as_content_primitive()
    return content**exponent * sympy.expand(rest) ** exponent
