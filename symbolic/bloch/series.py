"""The Fourier series of couplings that reach to infinity, such as Δ/r^α."""

from typing import Any

import sympy
from flint import acb, ctx

from symbolic._balls import from_ball, to_ball
from symbolic._real_symbols import RealStandIns
from symbolic.model.fermions import Tail
from symbolic.model.rings import power_law


class Series(sympy.Function):  # type: ignore[misc]
    """Σ_{r≥1} λ^r w(kr)/r^α of the arguments (α, λ, k), for a cosine or a sine w."""

    is_real = True
    mirror: int
    """The sign that it takes under k → −k."""

    @classmethod
    def eval(cls, power: sympy.Expr, ratio: sympy.Expr, k: sympy.Expr) -> sympy.Expr | None:
        if k.could_extract_minus_sign():
            return cls.mirror * cls(power, ratio, -k)
        if (k / sympy.pi).is_integer and cls.mirror < 0:
            return sympy.S.Zero
        return None

    @classmethod
    def on_balls(cls, power: Any, ratio: Any, k: Any) -> Any:
        """The value, by FLINT."""
        # Next to k = 0 it depends on 1 − e^{ik}, which has lost as many bits as k is small.
        with ctx.workprec(ctx.prec + (0 if k.contains(0) else max(0, -_magnitude(k)))):
            z = ratio * (1j * k).exp()
            is_one = z.contains(1)
            if abs(ratio) > 1 or (abs(ratio) == 1 and power.real <= int(is_one and cls.mirror > 0)):
                raise ArithmeticError("the sum over the range diverges at these values")
            if is_one:
                return power.zeta() if cls.mirror > 0 else acb(0)
            value = z.mid().polylog(power.mid())
        return acb(value.real if cls.mirror > 0 else value.imag)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        with ctx.workprec(2 * prec + 30):
            return from_ball(self.on_balls(*map(to_ball, self.args)))

    @classmethod
    def _imp_(cls, *arguments: Any) -> float:
        """What `lambdify` calls."""
        return float(cls(*arguments))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power, ratio, k = map(printer._print, self.args)
        factor = "" if self.args[1] == 1 else rf"\left({ratio}\right)"
        part = "Re" if self.mirror > 0 else "Im"
        text = rf"\operatorname{{{part}}}\operatorname{{Li}}_{{{power}}}({factor}e^{{i ({k})}})"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"


class CosineSeries(Series):
    """Re Li_α(λe^{ik})."""

    mirror = 1


class SineSeries(Series):
    """Im Li_α(λe^{ik})."""

    mirror = -1


def tail_matrix(
    tail: Tail, k: sympy.Symbol, stand_ins: RealStandIns, *, nambu: bool
) -> sympy.Matrix:
    """What a sum over the range, up to ∞, adds to the Bloch matrix."""

    def forward(coupling: sympy.Expr) -> sympy.Expr:
        total = sympy.S.Zero
        for term in sympy.Add.make_args(coupling) if coupling != 0 else ():
            size, ratio, power = power_law(term, tail.r)
            if ratio.has(sympy.I) or power.has(sympy.I):
                raise ValueError(
                    "in a sum to ∞, the phase of a coupling cannot grow with the range"
                )
            arguments = stand_ins.hide(power), stand_ins.hide(ratio), k
            waves = CosineSeries(*arguments) + sympy.I * SineSeries(*arguments)
            for r in range(1, tail.first):
                wave = sympy.cos(k * r) + sympy.I * sympy.sin(k * r)
                waves -= stand_ins.hide(ratio**r / r**power) * wave
            total += stand_ins.hide(size) * waves
        return total

    hops, pairs = tail.hopping.applyfunc(forward), tail.pairing.applyfunc(forward)
    xi, gap = hops + hops.H, pairs - pairs.T.xreplace({k: -k})
    whole = xi.row_join(gap).col_join(gap.H.row_join(-xi.T.xreplace({k: -k})))
    return (whole if nambu else xi).applyfunc(sympy.expand_mul)


def _magnitude(ball: Any) -> int:
    """About log₂ of its modulus."""
    mantissa, exponent = abs(ball).mid().man_exp()
    return int(mantissa.bit_length() + exponent)
