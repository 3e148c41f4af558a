"""The real momenta at which several trigonometric polynomials vanish together.

Each step splits the problem into cases that cover it. A case that no rule solves is returned as
its equations, so nothing is ever dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import sympy
from sympy import I, pi

from symbolic.zeros.waves import Wave, reduced

DIGITS = 60
EXACT = sympy.Rational(1, 10**45)
"""The relative size below which a sum of exact numbers is taken to cancel."""
_MAX_STEPS = 200
_MAX_DEGREE = 60
_MAX_EXACT_DEGREE = 12
# A longer discriminant is harder to read than the equation that it solves.
_MAX_DISCRIMINANT_TERMS = 4


class Angle(NamedTuple):
    """A momentum, with its cosine and sine in the form that is best for algebra."""

    value: sympy.Expr
    cos: sympy.Expr
    sin: sympy.Expr

    @staticmethod
    def of(value: sympy.Expr) -> "Angle":
        if value.is_number:
            value -= 2 * pi * sympy.ceiling(value.evalf(DIGITS) / (2 * pi) - (1 + EXACT) / 2)
        return Angle(value, sympy.cos(value), sympy.sin(value))

    def turn(self, n: int) -> sympy.Expr:
        """e^{ink}."""
        if n == 0:
            return sympy.S.One
        sine = self.sin * sympy.chebyshevu(abs(n) - 1, _X).xreplace({_X: self.cos})
        return sympy.chebyshevt(abs(n), _X).xreplace({_X: self.cos}) + I * sympy.sign(n) * sine


_X = sympy.Dummy("x")


@dataclass(frozen=True)
class Case:
    """The momenta fixed so far, and what must hold besides."""

    equations: tuple[Wave, ...]
    fixed: tuple[tuple[int, sympy.Expr], ...] = ()
    inequalities: tuple[sympy.Basic, ...] = ()
    is_final: bool = False
    """Whether couplings vanish in a way that leaves a different model, which is not solved."""


def common_zeros(equations: Sequence[Wave], tolerance: sympy.Expr) -> list[Case]:
    """Cases whose union is the set of zeros. Sums cancel to the relative ``tolerance``."""
    solver = _Solver(tolerance)
    pending, done = [Case(tuple(equations))], []
    steps = 0
    while pending:
        case = pending.pop(0)
        kept = sorted(dict.fromkeys(_scaled(e) for e in case.equations if e.terms), key=_effort)
        if sympy.false in case.inequalities or any(map(solver.never_vanishes, kept)):
            continue
        case = replace(case, equations=tuple(kept))
        steps += 1
        cases = None if case.is_final or steps > _MAX_STEPS else solver.split(case)
        if cases is None:
            done.append(case)
        else:
            pending[:0] = cases
    return done


@dataclass(frozen=True)
class _Solver:
    tolerance: sympy.Expr

    def never_vanishes(self, wave: Wave) -> bool:
        """Whether one harmonic outweighs all the others."""
        if not wave.is_numerical:
            return False
        sizes = [_size(c) for _, c in wave.terms]
        return bool(2 * max(sizes) - sum(sizes) > self.tolerance * sum(sizes))

    def split(self, case: Case) -> list[Case] | None:
        for first, second in combinations(case.equations, 2):
            if joined := _as_triangle(first, second):
                others = (e for e in case.equations if e not in (first, second))
                return self._triangle(joined, replace(case, equations=tuple(others)))
        choices = [
            (wave, replace(case, equations=tuple(e for e in case.equations if e is not wave)))
            for wave in case.equations
            if wave.axes
        ]
        for wave, rest in choices:
            if len(wave.factors) > 1:
                return [
                    replace(rest, equations=(f, *rest.equations), is_final=not f.axes)
                    for f in wave.factors
                ]
            for rule in (self._binomial, self._triangle, self._cosines, self._numerical):
                if (cases := rule(wave.factors[0], rest)) is not None:
                    return cases
            parts = wave.factors[0].real_parts
            # A real wave of odd degree has two parts too, which only differ by a factor.
            if len(parts) == 2 and not any(p.real_parts[1:] for p in parts):
                is_progress = all(wave.factors[0] not in part.factors for part in parts)
                if is_progress:
                    return [replace(rest, equations=(*parts, *rest.equations))]
        return None

    def _fix(self, case: Case, angles: dict[int, Angle], *conditions: sympy.Basic) -> Case:
        return Case(
            tuple(self._at(wave, angles) for wave in case.equations),
            (*case.fixed, *((axis, angle.value) for axis, angle in angles.items())),
            (*case.inequalities, *conditions),
        )

    def _at(self, wave: Wave, angles: dict[int, Angle]) -> Wave:
        """The wave at these momenta, without the like terms that cancel to the tolerance."""
        like: dict[tuple[tuple[int, ...], sympy.Expr], list[sympy.Expr]] = {}
        for r, c in wave.terms:
            offset = tuple(0 if axis in angles else x for axis, x in enumerate(r))
            turned = c * sympy.Mul(*(angle.turn(r[axis]) for axis, angle in angles.items()))
            for term in sympy.Add.make_args(reduced(turned)):
                number, rest = term.as_independent(*term.free_symbols, as_Add=False)
                number, rest = (term, sympy.S.One) if term.is_number else (number, rest)
                like.setdefault((offset, rest), []).append(number)
        return Wave.of(
            (offset, sympy.Add(*numbers) * rest)
            for (offset, rest), numbers in like.items()
            if abs(sum(x.evalf(DIGITS) for x in numbers))
            > self.tolerance * sum(map(_size, numbers))
        )

    def _binomial(self, wave: Wave, rest: Case) -> list[Case] | None:
        """a + b e^{ink} = 0 needs |a| = |b|, and then fixes k."""
        if len(wave.terms) != 2 or len(wave.axes) != 1:
            return None
        (axis,), ((r, a), (s, b)) = wave.axes, wave.terms
        n = s[axis] - r[axis]
        if a.has(I) or b.has(I):
            phases = [pi + _argument(a * _conjugate(b))]
            balance = Wave.of([((0,) * len(r), a * _conjugate(a) - b * _conjugate(b))])
            kept = wave if wave.is_numerical else balance
        else:
            phases, kept = [sympy.S.Zero, pi], wave
        case = replace(rest, equations=(kept, *rest.equations))
        angles = [Angle.of((phase + 2 * pi * j) / n) for phase in phases for j in range(n)]
        return [*(self._fix(case, {axis: angle}) for angle in angles), _all_vanish(wave, rest)]

    def _triangle(self, wave: Wave, rest: Case) -> list[Case] | None:
        """a + b e^{iu} + c e^{iv} = 0 closes a triangle, if u and v are independent."""
        if len(wave.terms) != 3 or len(wave.axes) != 2:
            return None
        (origin, a), (r, b), (s, c) = sorted(wave.terms, key=lambda term: _reach(wave, term[0]))
        steps = sympy.Matrix([[x[axis] - origin[axis] for axis in wave.axes] for x in (r, s)])
        count = abs(steps.det())
        if not count:
            return None
        shift = sympy.zeros(2, 1)
        if sympy.Tuple(a, b, c).has(I):
            shift = sympy.Matrix([_argument(a * _conjugate(x)) for x in (b, c)])
            a, b, c = (sympy.sqrt(reduced(x * _conjugate(x))) for x in (a, b, c))
        cosines = [(c**2 - a**2 - b**2) / (2 * a * b), (b**2 - a**2 - c**2) / (2 * a * c)]
        conditions: list[sympy.Basic] = []
        if self.never_vanishes(wave):
            return []
        if wave.is_numerical:
            cosines = [self._clipped(x) for x in cosines]
        else:
            conditions = [
                abs(x) <= abs(y) + abs(z) for x, y, z in ((a, b, c), (b, c, a), (c, a, b))
            ]
            conditions.append(sympy.Ne(a * b * c, 0))
        corner = sympy.Matrix([sympy.acos(cosines[0]), -sympy.sign(b * c) * sympy.acos(cosines[1])])
        # Adding 2π to u or v gives another momentum if the steps span a coarser lattice.
        inverse = steps.inv()
        images = dict.fromkeys(
            tuple(x % 1 for x in inverse * sympy.Matrix([i, j]))
            for i in range(count)
            for j in range(count)
        )
        points = [
            inverse * (shift + sign * corner) + 2 * pi * sympy.Matrix(image)
            for sign in (1, -1)
            for image in images
        ]
        cases = [
            self._fix(rest, dict(zip(wave.axes, map(Angle.of, point), strict=True)), *conditions)
            for point in points
        ]
        flat = Wave.of([((0,) * len(r), a * b * c)])
        return [*cases, replace(rest, equations=(flat, wave, *rest.equations), is_final=True)]

    def _cosines(self, wave: Wave, rest: Case) -> list[Case] | None:
        """A real wave with symbols: a quadratic in cos k, or one harmonic with a phase."""
        if wave.is_numerical or len(wave.axes) != 1 or len(wave.real_parts) != 1:
            return None
        (axis,), (real,) = wave.axes, wave.real_parts
        by_order = {r[axis]: c for r, c in real.terms}
        top, zero = by_order[max(by_order)], (0,) * len(wave.terms[0][0])
        lower = Wave(tuple((r, c) for r, c in real.terms if abs(r[axis]) < max(by_order)))
        degenerate = replace(
            rest, equations=(Wave(((zero, top),)), lower, *rest.equations), is_final=True
        )
        if real != real.mirrored():
            if max(by_order) != 1:
                return None
            square, level = reduced(4 * top * _conjugate(top)), by_order.get(0, sympy.S.Zero)
            spread = sympy.acos(-level / sympy.sqrt(square))
            angles = [Angle.of(sign * spread - _argument(top)) for sign in (1, -1)]
            if top.xreplace({I: sympy.S.Zero}) == 0:
                arc = sympy.asin(sympy.cancel(I * level / (2 * top)))
                angles = [Angle.of(arc), Angle.of(pi - arc)]
            exists = level**2 <= square, sympy.Ne(square, 0)
            return [*(self._fix(rest, {axis: q}, *exists) for q in angles), degenerate]
        coefficients = _in_cosine(real, axis).primitive()[1].all_coeffs()
        if len(coefficients) == 2:
            a, b = coefficients
            roots = [(-b / a, (b**2 <= a**2, sympy.Ne(a.as_coeff_Mul()[1], 0)))]
        elif len(coefficients) == 3:
            a, b, c = coefficients
            square = sympy.factor_terms(sympy.expand(b**2 - 4 * a * c))
            if len(sympy.Add.make_args(square.expand())) > _MAX_DISCRIMINANT_TERMS:
                return None
            # A negative square is excluded, and must not make the comparison complex.
            roots = [
                (
                    (sign * sympy.sqrt(square) - b) / (2 * a),
                    (
                        (sign * sympy.sqrt(abs(square)) - b) ** 2 <= 4 * a**2,
                        square >= 0,
                        sympy.Ne(a, 0),
                    ),
                )
                for sign in (1, -1)
            ]
            degenerate = replace(degenerate, is_final=False)
        else:
            return None
        cases = [self._fix(rest, {axis: q}, *exists) for x, exists in roots for q in _arcs(x)]
        return [*cases, degenerate]

    def _numerical(self, wave: Wave, rest: Case) -> list[Case] | None:
        """Numbers alone: isolate the real roots of an even multiple, and try each of them."""
        if not wave.is_numerical or len(wave.axes) != 1:
            return None
        (axis,) = wave.axes
        even = wave.real_parts[0]
        if even != even.mirrored():
            even *= even.mirrored()
        polynomial = _in_cosine(even, axis)
        if polynomial.degree() > _MAX_DEGREE:
            return None
        is_rational = all(c.is_Rational for c in polynomial.all_coeffs())
        if self.tolerance == EXACT and is_rational and polynomial.degree() <= _MAX_EXACT_DEGREE:
            roots = [x for x in polynomial.sqf_part().real_roots() if -1 <= x <= 1]
        elif polynomial.degree() == 1:
            roots = [self._clipped(-polynomial.nth(0) / polynomial.nth(1))]
        else:
            # Rounding splits a double root or lifts it, so the extrema are candidates too.
            digits = [sympy.re(c.evalf(2 * DIGITS)) for c in polynomial.all_coeffs()]
            near = sympy.Poly(map(sympy.Rational, digits), _X)
            inside = [x for p in (near, near.diff()) for x in roots_inside(p, DIGITS)]
            roots = [sympy.S.One, *(x.evalf(DIGITS) for x in inside), -sympy.S.One]
        case = replace(rest, equations=(wave, *rest.equations))
        return [self._fix(case, {axis: q}) for x in roots for q in _arcs(x)]

    def _clipped(self, cosine: sympy.Expr) -> sympy.Expr:
        value = sympy.re(cosine.evalf(DIGITS))
        return sympy.sign(value) if abs(value) >= 1 - self.tolerance else cosine


def roots_inside(polynomial: sympy.Poly, digits: int) -> list[sympy.Expr]:
    """The distinct roots between −1 and 1, as fractions with this many digits."""
    width = sympy.Rational(1, 10**digits)
    intervals = polynomial.sqf_part().intervals(eps=width, inf=-1, sup=1, sqf=True, fast=True)
    return [low for low, _ in intervals if -1 < low < 1]


def _as_triangle(first: Wave, second: Wave) -> Wave | None:
    """Three harmonics of which these are the real and the imaginary part, up to factors."""
    if any(len(w.axes) != 2 or len(w.terms) > 7 or len(w.real_parts) > 1 for w in (first, second)):
        return None
    (p,), (q,) = first.real_parts, second.real_parts
    known = dict(q.terms)
    for ratio in (sympy.cancel(-c / known[r]) for r, c in reversed(p.terms) if r in known):
        if ratio.is_number and sympy.im(ratio) != 0:
            joined = p + q.scaled(ratio)
            if (
                len(joined.terms) == 3
                and sympy.Matrix([[1, *r] for r, _ in joined.terms]).rank() == 3
            ):
                return joined.factors[0] if len(joined.factors) == 1 else joined
    return None


def _scaled(wave: Wave) -> Wave:
    """One representative of the wave's multiples by ±1 and ±i, so that repeats are seen."""
    multiples = [wave, *(wave.scaled(unit) for unit in (-1, I, -I))]
    return min(multiples, key=lambda w: (w.terms[0][1].has(I), w.terms[0][1].sort_key()))


def _effort(wave: Wave) -> tuple[int, int]:
    """Equations that factor into short pieces give the simplest roots."""
    return max((f.degree + len(f.terms) for f in wave.factors), default=0), wave.size


def _reach(wave: Wave, origin: tuple[int, ...]) -> int:
    return sum(abs(x - o) for r, _ in wave.terms for x, o in zip(r, origin, strict=True))


def _arcs(cosine: sympy.Expr) -> list[Angle]:
    """The momenta with this cosine."""
    value = sympy.acos(cosine)
    if cosine.has(sympy.CRootOf):
        cosine = cosine.evalf(DIGITS)
    sine = sympy.sqrt(1 - cosine**2)
    return [Angle(sign * value, cosine, sign * sine) for sign in ((1,) if sine == 0 else (1, -1))]


def _in_cosine(even: Wave, axis: int) -> sympy.Poly:
    return sympy.Poly(
        sympy.Add(*(c * sympy.chebyshevt(abs(r[axis]), _X) for r, c in even.terms)), _X
    )


def _all_vanish(wave: Wave, rest: Case) -> Case:
    constants = (Wave((((0,) * len(r), c),)) for r, c in wave.terms)
    return replace(rest, equations=(*constants, *rest.equations), is_final=True)


def _conjugate(value: sympy.Expr) -> sympy.Expr:
    return value.xreplace({I: -I})


def _argument(value: sympy.Expr) -> sympy.Expr:
    value = reduced(value)
    real, imaginary = value.xreplace({I: sympy.S.Zero}), value.coeff(I)
    if value.is_number:
        return sympy.atan2(imaginary, real)
    return sympy.Piecewise(
        (0, sympy.Eq(real**2 + imaginary**2, 0)), (sympy.atan2(imaginary, real), True)
    )


def _size(number: sympy.Expr) -> sympy.Expr:
    return abs(number.evalf(DIGITS))
