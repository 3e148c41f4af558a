"""Trigonometric polynomials in several momenta, with exact algebra on their coefficients.

Every symbol here is a real stand-in, so i is the only thing that conjugation changes.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import I
from sympy.polys.matrices import DomainMatrix

Offset = tuple[int, ...]

# Past these sizes a factorisation or a determinant takes seconds, and nobody could read it.
_MAX_FACTORED_TERMS = 300
_MAX_FACTORED_DEGREE = 16
_MAX_DETERMINANT_WORK = 15_000
_UNIT = sympy.Dummy("i")


@dataclass(frozen=True)
class Wave:
    """Σ_r c_r e^{ik·r}, as the pairs (r, c_r) in order of r."""

    terms: tuple[tuple[Offset, sympy.Expr], ...]

    @staticmethod
    def of(terms: Iterable[tuple[Offset, sympy.Expr]]) -> "Wave":
        """The sum of these terms."""
        like = defaultdict(list)
        for offset, coefficient in terms:
            like[offset].append(coefficient)
        sums = ((offset, reduced(sympy.Add(*like[offset]))) for offset in sorted(like))
        return Wave(tuple(term for term in sums if term[1] != 0))

    @staticmethod
    def read(expr: sympy.Expr, momenta: Sequence[sympy.Symbol]) -> "Wave":
        """An entry of a Bloch matrix."""
        zs = [sympy.Dummy() for _ in momenta]
        opened = {}
        for f in expr.atoms(sympy.cos, sympy.sin, sympy.exp):
            is_exponential = isinstance(f, sympy.exp)
            if is_exponential and not f.has(I):
                continue
            growth, angle = f.exp.as_real_imag() if is_exponential else (0, f.args[0])
            phase = angle.xreplace(dict.fromkeys(momenta, sympy.S.Zero))
            turn = sympy.Mul(*(z ** angle.diff(k) for z, k in zip(zs, momenta, strict=True)))
            cos, sin = sympy.cos(phase), sympy.sin(phase)
            forward, backward = (cos + I * sin) * turn, (cos - I * sin) / turn
            if is_exponential:
                opened[f] = sympy.exp(growth) * forward
            elif isinstance(f, sympy.cos):
                opened[f] = (forward + backward) / 2
            else:
                opened[f] = (forward - backward) / (2 * I)
        terms = []
        for term in sympy.Add.make_args(sympy.expand(expr.xreplace(opened))):
            # Expanding may have moved a power of z into a denominator such as 1 + g.
            coefficient, turn = sympy.factor_terms(term).as_independent(*zs, as_Add=False)
            powers = turn.as_powers_dict()
            terms.append((tuple(int(powers.get(z, 0)) for z in zs), coefficient))
        return Wave.of(terms)

    def __add__(self, other: "Wave") -> "Wave":
        return Wave.of(self.terms + other.terms)

    def __mul__(self, other: "Wave") -> "Wave":
        return Wave.of(
            (tuple(map(sum, zip(r, s, strict=True))), a * b)
            for r, a in self.terms
            for s, b in other.terms
        )

    def scaled(self, factor: sympy.Expr) -> "Wave":
        return Wave.of((r, factor * c) for r, c in self.terms)

    def mirrored(self) -> "Wave":
        """The wave at −k."""
        return Wave(tuple((tuple(-x for x in r), c) for r, c in reversed(self.terms)))

    def conjugate(self) -> "Wave":
        return Wave(tuple((r, c.xreplace({I: -I})) for r, c in self.mirrored().terms))

    @property
    def axes(self) -> list[int]:
        """The momenta on which the modulus depends."""
        return [axis for axis, values in enumerate(self._exponents) if len(set(values)) > 1]

    @property
    def degree(self) -> int:
        return max(max(values) - min(values) for values in self._exponents)

    @property
    def size(self) -> int:
        return sum(len(sympy.Add.make_args(c)) for _, c in self.terms)

    @property
    def is_numerical(self) -> bool:
        return all(c.is_number for _, c in self.terms)

    @cached_property
    def real_parts(self) -> tuple["Wave", ...]:
        """One or two real waves that vanish together exactly where this one does."""
        middle = [(min(values) + max(values)) // 2 for values in self._exponents]
        wave = self._shifted(middle)
        mirror = wave.conjugate()
        parts = wave + mirror, (wave + mirror.scaled(-1)).scaled(I)
        return tuple(part for part in parts if part.terms)

    @cached_property
    def factors(self) -> tuple["Wave", ...]:
        """The distinct factors that can vanish, as far as bounded work finds them."""
        if not self.axes or any(c.has(sympy.Float) for _, c in self.terms):
            return (self,)
        if self.size > _MAX_FACTORED_TERMS or self.degree > _MAX_FACTORED_DEGREE:
            return (self,)
        zs = [sympy.Dummy() for _ in self._exponents]
        wave = self._shifted([min(values) for values in self._exponents])
        _, polynomial = sympy.sring(wave._polynomial(zs))
        found = [_from_polynomial(f.as_expr(), zs) for f, _ in polynomial.factor_list()[1]]
        return tuple(f for f in found if not (len(f.terms) == 1 and f.is_numerical))

    def expression(self, momenta: Sequence[sympy.Expr]) -> sympy.Expr:
        """The sum, in cosines and sines."""
        like = defaultdict(list)
        for r, c in self.terms:
            angle = sympy.Add(*(x * k for x, k in zip(r, momenta, strict=True)))
            for factor, wave in ((c, sympy.cos(angle)), (I * c, sympy.sin(angle))):
                sign, wave = wave.as_coeff_Mul()
                like[wave].append(sign * factor)
        return sympy.Add(*(sympy.expand(sympy.Add(*cs)) * wave for wave, cs in like.items()))

    @property
    def _exponents(self) -> list[tuple[int, ...]]:
        return list(zip(*(r for r, _ in self.terms), strict=True))

    def _shifted(self, origin: Sequence[int]) -> "Wave":
        return Wave(
            tuple((tuple(x - o for x, o in zip(r, origin, strict=True)), c) for r, c in self.terms)
        )

    def _polynomial(self, zs: Sequence[sympy.Symbol]) -> sympy.Expr:
        # With i as one more variable, the factorisation stays over the rationals, and is fast.
        return sympy.Add(
            *(c.xreplace({I: _UNIT}) * math.prod(map(pow, zs, r)) for r, c in self.terms)
        )


def reduced(coefficient: sympy.Expr) -> sympy.Expr:
    """Multiplied out, with sin² = 1 − cos², so that a zero is seen to be one."""
    coefficient = sympy.expand(coefficient)
    squares = {
        power: power.base ** (power.exp % 2)
        * (1 - sympy.cos(power.base.args[0]) ** 2) ** (power.exp // 2)
        for power in coefficient.atoms(sympy.Pow)
        if isinstance(power.base, sympy.sin) and power.exp.is_Integer and power.exp > 1
    }
    return sympy.expand(coefficient.xreplace(squares)) if squares else coefficient


def determinant(rows: list[list[Wave]], dimensions: int) -> Wave | None:
    """The determinant, or None if it is too long to multiply out."""
    entries = [entry for row in rows for entry in row]
    offsets = [r for entry in entries for r, _ in entry.terms]
    reach = [max((abs(r[axis]) for r in offsets), default=0) for axis in range(dimensions)]
    zs = [sympy.Dummy() for _ in reach]
    shifted = [entry._shifted([-x for x in reach])._polynomial(zs) for entry in entries]
    ring, polynomials = sympy.sring([*shifted, *zs], field=True)
    n = len(rows)
    parameters = len(set(ring.symbols) - {*zs, _UNIT})
    harmonics = math.prod(2 * n * x + 1 for x in reach)
    monomials = math.comb(n + parameters - 1, n) if parameters else 1
    if max(n / 4, 1) ** 6 * harmonics * monomials > _MAX_DETERMINANT_WORK:
        return None
    square = [polynomials[i * n : (i + 1) * n] for i in range(n)]
    last = DomainMatrix(square, (n, n), ring.to_domain()).charpoly_berk()[-1]
    return _from_polynomial((-1) ** n * last.as_expr(), zs)._shifted([n * x for x in reach])


def _from_polynomial(expr: sympy.Expr, zs: Sequence[sympy.Symbol]) -> Wave:
    terms = []
    for term in sympy.Add.make_args(expr):
        coefficient, turn = term.as_independent(*zs, as_Add=False)
        powers = turn.as_powers_dict()
        terms.append((tuple(int(powers.get(z, 0)) for z in zs), coefficient.xreplace({_UNIT: I})))
    return Wave.of(terms)
