"""Sums over the range, written out for one size."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import mpmath
import sympy

from symbolic._inputs import as_size
from symbolic.model.fermions import Tail

MAX_CELLS = 100_000
_DIGITS = 30
_SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}


def written_out(
    model: Any, tails: Iterable[Tail], length: sympy.Symbol, size: Any, boundary: Any
) -> list[dict[Any, sympy.ImmutableMatrix]]:
    """The model's hopping and pairing with its tails added, for `size` cells."""
    (size,) = size if isinstance(size, tuple | list) else (size,)
    (boundary,) = boundary if isinstance(boundary, tuple | list) else (boundary,)
    n = as_size(size)
    if boundary not in _SIGNS:
        raise ValueError(f"boundary must be 'open', 'periodic' or 'antiperiodic', not {boundary!r}")
    if not n.is_Integer or n > MAX_CELLS:
        raise ValueError(f"a sum over the range needs a size that is a number, up to {MAX_CELLS}")
    found = [dict(model.hopping), dict(model.pairing)]
    for r, first, last, *matrices in tails:
        last = sympy.floor(last.xreplace({length: n}))
        if not last.is_number:
            raise ValueError(
                f"the sum over the range ends at {last}: give that a value, with model.subs"
            )
        winds = _SIGNS[boundary] if last.is_infinite else 0
        last = first + n - 1 if winds else sympy.Min(last, n - 1) if boundary == "open" else last
        if last > MAX_CELLS:
            raise ValueError(f"the sum over the range ends at {last}; the limit is {MAX_CELLS}")
        for couplings, matrix, is_pairing in zip(found, matrices, (False, True), strict=True):
            matrix = matrix.xreplace({length: n})
            for distance in range(first, last + 1) if not matrix.is_zero_matrix else ():
                at = sympy.Integer(distance)
                if winds:
                    # In Δ_r − Δ_{N−r}ᵀ, the part of a series that diverges cancels.
                    cancels = is_pairing and matrix == matrix.T
                    value = matrix.applyfunc(partial(_images, r, at, n, winds, cancels))
                else:
                    value = matrix.xreplace({r: at})
                couplings[distance] = (
                    couplings[distance] + value if distance in couplings else value
                )
    return found


def _images(
    r: sympy.Symbol, start: Any, n: Any, sign: int, cancels: bool, coupling: sympy.Expr
) -> sympy.Expr:
    """Σ_m sign^m coupling(start + mn), over the times that a bond goes round the ring."""
    if coupling.free_symbols - {r}:
        raise ValueError("a sum to ∞ on a ring needs values for the parameters")
    total = sympy.S.Zero
    for term in sympy.Add.make_args(coupling) if coupling != 0 else ():
        size, ratio, power = power_law(term, r)
        with mpmath.workdps(_DIGITS):
            z, s = (mpmath.mpmathify(x.evalf(_DIGITS)) for x in (sign * ratio**n, power))
            a = mpmath.mpf(int(start)) / int(n)
            is_flat = abs(abs(z) - 1) < 1e-20
            if (abs(z) > 1 and not is_flat) or (is_flat and s <= 0):
                raise ValueError(f"the sum of {term} over the range diverges")
            if abs(z - 1) < 1e-20:
                if s <= 1 and not (cancels and ratio == 1):
                    raise ValueError(f"the sum of {term} over the range diverges on this ring")
                series = -mpmath.digamma(a) if s == 1 else mpmath.zeta(s, a)
            elif abs(z + 1) < 1e-20 and s != 1:
                series = (mpmath.zeta(s, a / 2) - mpmath.zeta(s, (a + 1) / 2)) / 2**s
            else:
                series = 1 / (1 - z) if s == 0 else mpmath.lerchphi(z, s, a)
            total += size * ratio**start * sympy.sympify(series / mpmath.mpf(int(n)) ** s)
    return total


def power_law(term: sympy.Expr, r: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """(A, λ, α) in term = A λ^r / r^α."""
    size, rest = term.as_independent(r, as_Add=False)
    ratio, power = sympy.S.One, sympy.S.Zero
    for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
        base, exponent = factor.as_base_exp()
        start, slope = exponent.xreplace({r: 0}), exponent.diff(r)
        if base == r and slope == 0:
            power -= exponent
        elif not base.has(r) and not slope.has(r):
            size, ratio = size * base**start, ratio * base**slope
        else:
            typed = str(term).replace(str(r), "r")
            raise ValueError(
                f"a sum to ∞ must fall as λ^r/r^α, and {typed} does not: end it at a number"
            )
    return size, ratio, power
