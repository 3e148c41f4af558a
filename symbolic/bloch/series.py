"""The Fourier series of couplings that reach to infinity, such as Δ/r^α."""

from functools import lru_cache
from typing import Any

import mpmath
import sympy

from symbolic._real_symbols import RealStandIns
from symbolic.model.fermions import Tail
from symbolic.model.rings import power_law

# Below this ratio the series itself converges faster than its expansion in ik + ln λ.
_FAST = 0.7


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
    def numeric(cls, power: Any, ratio: Any, k: Any) -> Any:
        """The value, by mpmath."""
        power, ratio, k = map(mpmath.mpf, (power, ratio, k))
        k += mpmath.pi * (ratio < 0)
        k -= 2 * mpmath.pi * mpmath.nint(k / (2 * mpmath.pi))
        if abs(ratio) > 1 or (abs(ratio) == 1 and power <= (k == 0 and cls.mirror > 0)):
            raise ArithmeticError("the sum over the range diverges at these values")
        if k == 0 and cls.mirror < 0:
            return mpmath.mpf(0)
        value = _polylogarithm(power, abs(ratio), k)
        return value.real if cls.mirror > 0 else value.imag

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        with mpmath.workprec(prec + 20):
            return sympy.sympify(self.numeric(*(x.evalf(mpmath.mp.dps) for x in self.args)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power, ratio, k = map(printer._print, self.args)
        factor = "" if self.args[1] == 1 else rf"\left({ratio}\right)"
        part = "Re" if self.mirror > 0 else "Im"
        text = rf"\operatorname{{{part}}}\operatorname{{Li}}_{{{power}}}({factor}e^{{i ({k})}})"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"


class CosineSeries(Series):
    """Re Li_α(λe^{ik})."""

    mirror = 1

    @staticmethod
    def _imp_(*arguments: Any) -> Any:
        return CosineSeries.numeric(*arguments)


class SineSeries(Series):
    """Im Li_α(λe^{ik})."""

    mirror = -1

    @staticmethod
    def _imp_(*arguments: Any) -> Any:
        return SineSeries.numeric(*arguments)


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


def _polylogarithm(power: Any, ratio: Any, k: Any) -> Any:
    """mpmath's own takes some milliseconds on the unit circle, which an integral cannot afford."""
    if ratio < _FAST:
        return mpmath.polylog(power, ratio * mpmath.expj(k))
    if ratio == 1 and k == 0:
        return mpmath.zeta(power)
    bits = 1 << (mpmath.mp.prec - 1).bit_length()  # so that few expansions are needed
    with mpmath.workprec(2 * bits):
        pole, exponent, coefficients = _expansion(power, bits)
        step = mpmath.mpc(mpmath.log(ratio), k)
        return pole * (-step) ** exponent + mpmath.polyval(coefficients, step)


@lru_cache(maxsize=16)
def _expansion(power: Any, bits: int) -> tuple[Any, Any, list[Any]]:
    """Li_s(e^μ) = Γ(1 − s)(−μ)^{s−1} + Σ ζ(s − n) μ^n/n!, whose poles at whole s cancel."""
    s = power + mpmath.ldexp(1, -bits)
    terms = [mpmath.zeta(s - n) / mpmath.factorial(n) for n in range(bits + 8)]
    return mpmath.gamma(1 - s), s - 1, terms[::-1]
