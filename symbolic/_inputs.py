"""Checks of single arguments, each of which may be a number or a SymPy expression."""

from typing import Any

import sympy

MAX_DIMENSIONS = 3
BOUNDARY_SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}
"""The factor on the bond that closes a chain."""


def as_expression(value: Any, name: str) -> sympy.Expr:
    """A number or SymPy expression as the latter. Text is refused: SymPy would execute it."""
    try:
        expr = None if isinstance(value, str) else sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expr = None
    if not isinstance(expr, sympy.Expr) or expr.is_Matrix:
        raise TypeError(f"{name} must be a number or a SymPy expression, not {value!r}")
    if expr.has(sympy.nan):
        raise ValueError(f"{name} is not finite: it holds NaN")
    return expr


def as_finite(value: Any, name: str) -> sympy.Expr:
    """A coefficient: it holds neither an operator nor an infinity."""
    expr = as_expression(value, name)
    if not expr.is_commutative:
        raise TypeError(f"{name} must be a number or a SymPy expression, not the operator {expr}")
    if expr.has(sympy.oo, -sympy.oo, sympy.zoo):
        raise ValueError(f"{name} is not finite: {expr}")
    return expr


def as_real(value: Any, name: str) -> sympy.Expr:
    """A finite real number, or an expression that may stand for one."""
    expr = as_expression(value, name)
    if expr.is_real is False:
        raise ValueError(f"{name} must be real and finite, not {value!r}")
    return expr


def as_integer(value: Any, name: str) -> sympy.Expr:
    """An integer, or an expression that may stand for one."""
    expr = as_expression(value, name)
    if expr.is_integer is False or (expr.is_number and not expr.is_Integer):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    return expr


def as_size(n: Any) -> sympy.Expr:
    """A number of sites, which may be symbolic."""
    size = as_integer(n, "the number of sites")
    if size.is_positive is False:
        raise ValueError(f"the number of sites must be positive, not {n!r}")
    return size


def as_beta(beta: Any) -> sympy.Expr:
    """An inverse temperature, which may be infinite."""
    beta = as_expression(beta, "beta")
    if beta.is_extended_real is False:
        raise ValueError(f"beta must be real, not {beta}")
    return beta
