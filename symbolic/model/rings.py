"""Sums over the range, written out for one size."""

from collections.abc import Iterable
from functools import lru_cache, partial
from typing import Any

import sympy
from flint import acb, ctx

from symbolic._balls import from_ball, to_ball
from symbolic._inputs import BOUNDARY_SIGNS, as_size
from symbolic.model.fermions import Tail

MAX_CELLS = 100_000
_BITS = 110


def written_out(
    model: Any, tails: Iterable[Tail], length: sympy.Symbol, size: Any, boundary: Any
) -> list[dict[Any, sympy.ImmutableMatrix]]:
    """The model's hopping and pairing with its tails added, for `size` cells."""
    (size,) = size if isinstance(size, tuple | list) else (size,)
    (boundary,) = boundary if isinstance(boundary, tuple | list) else (boundary,)
    n = as_size(size)
    if boundary not in BOUNDARY_SIGNS:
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
        winds = BOUNDARY_SIGNS[boundary] if last.is_infinite else 0
        last = first + n - 1 if winds else sympy.Min(last, n - 1) if boundary == "open" else last
        if last > MAX_CELLS:
            raise ValueError(f"the sum over the range ends at {last}; the limit is {MAX_CELLS}")
        for couplings, matrix, is_pairing in zip(found, matrices, (False, True), strict=True):
            matrix = matrix.xreplace({length: n})
            # In Δ_r − Δ_{N−r}ᵀ, the part of a series that diverges cancels.
            cancels = is_pairing and matrix == matrix.T
            for distance in range(first, last + 1) if not matrix.is_zero_matrix else ():
                if winds:
                    value = matrix.applyfunc(partial(_images, r, distance, int(n), winds, cancels))
                else:
                    value = matrix.xreplace({r: sympy.Integer(distance)})
                couplings[distance] = (
                    couplings[distance] + value if distance in couplings else value
                )
    return found


def _images(
    r: sympy.Symbol, start: int, n: int, sign: int, cancels: bool, coupling: sympy.Expr
) -> sympy.Expr:
    """Σ_m sign^m coupling(start + mn), over the times that a bond goes round the ring."""
    if coupling.free_symbols - {r}:
        raise ValueError("a sum to ∞ on a ring needs values for the parameters")
    total = sympy.S.Zero
    for term in sympy.Add.make_args(coupling) if coupling != 0 else ():
        size, ratio, power = power_law(term, r)
        with ctx.workprec(_BITS):
            step, s, a = to_ball(ratio), to_ball(power).mid(), acb(start) / n
            z = sign * step**n
            is_flat = abs(abs(z) - 1) < 1e-20
            if (abs(z) > 1 and not is_flat) or (is_flat and s.real <= 0):
                raise ValueError(f"the sum of {term} over the range diverges")
            if abs(z - 1) < 1e-20:
                if s.real <= 1 and not (cancels and ratio == 1):
                    raise ValueError(f"the sum of {term} over the range diverges on this ring")
                series = -a.digamma() if s == 1 else s.zeta(a)
            else:
                series = (acb(-1) if abs(z + 1) < 1e-20 else z.mid()).lerch_phi(s, a)
            total += size * from_ball(step**start * series / acb(n) ** s)
    return total


@lru_cache(maxsize=64)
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
