"""SymPy's numbers as FLINT's complex balls, which are ten times faster, and back."""

from typing import Any

import mpmath
import sympy
from flint import acb, arb, ctx, fmpq


def to_ball(number: sympy.Expr) -> Any:
    """A ball round the number, at FLINT's current precision. A float is taken as exact."""
    if number.is_Rational:
        return acb(arb(fmpq(number.p, number.q)))
    if number.is_Float:
        return acb(arb(number))
    parts = number.evalf(ctx.dps + 5).as_real_imag()
    return acb(*(arb(sympy.Float(x)) for x in parts)) * arb(1, arb(2) ** -ctx.prec)


def from_ball(ball: Any) -> sympy.Expr:
    """Its midpoint."""
    with mpmath.workprec(ctx.prec):
        return sympy.sympify(mpmath.mpc(ball.real, ball.imag))
