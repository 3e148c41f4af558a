"""The winding number of a chain with chiral symmetry, and the decay of its edge modes.

Both come from det q(z), where q = ⟨S = −1|M|S = +1⟩ and z = e^{ik}. The state z^j u on the
cells j = 0, 1, … has no energy if q(z) u = 0, and it falls off if |z| < 1.
"""

from collections.abc import Iterator
from typing import Any

import mpmath
import sympy

from symbolic._operation import operation
from symbolic._real_symbols import RealStandIns, conjugate
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.series import Series
from symbolic.steps import two_sides
from symbolic.zeros.harmonics import harmonics, roots
from symbolic.zeros.rounding import as_decimals, relative_rounding

_DIGITS = 60
_MAX_ORDER = 12
# Each step of Schur and Cohn's test squares the coefficients.
_MAX_TESTED_DEGREE = 3

_Cases = list[tuple[Any, sympy.Basic]]


class ZerosInside(sympy.Function):  # type: ignore[misc]
    """The number of zeros of Σ args[n] z^n with |z| < 1, or NaN if one has |z| = 1."""

    @classmethod
    def eval(cls, *coefficients: sympy.Expr) -> sympy.Expr | None:
        if not all(x.is_number for x in coefficients):
            return None
        if all(x.is_zero for x in coefficients):
            return sympy.nan
        sizes = [abs(root) for root in _numerical_roots(list(coefficients))]
        # A double zero on the circle is split by the root of the rounding.
        margin = max(1e-20, float(relative_rounding(sympy.Tuple(*coefficients))) * 16)
        is_closed = any(abs(size - 1) < margin for size in sizes)
        return sympy.nan if is_closed else sympy.Integer(sum(bool(size < 1) for size in sizes))


@operation
def winding_number(d: BlochHamiltonian, /) -> sympy.Expr:
    """ν = (1/2πi) ∮ ∂ ln det q(k) dk, as a Piecewise in the parameters. It is NaN without a gap.

    The chiral symmetry S, and so the sign, are those of `fgs.topology.winding_number`: +1 on the
    first orbital's sublattice, or with pairing τ_x, turned by the pairing's overall phase.

    Args:
        d: The result of `derive`, for a chain.

    Returns:
        An integer, or a `Piecewise` of integers.

    >>> from symbolic import derive
    >>> winding_number(derive("sum_j (v a†_j b_j + w b†_j a_{j+1} + h.c.)"))
    Piecewise((0, v**2 > w**2), (1, v**2 < w**2))
    """
    coefficients, poles, sign = _chiral_determinant(d, "winding_number")
    cases: _Cases = [(-poles, sympy.true)]
    for factor, times in _factors(coefficients):
        counts = _zeros_inside(factor)
        cases = [(a + times * b, x & y) for a, x in cases for b, y in counts]
    found = sign * sympy.Piecewise(*cases) if sign != 1 else sympy.Piecewise(*cases)
    if not d.parameters and (found is sympy.nan or ZerosInside(*coefficients) is sympy.nan):
        raise ValueError("the gap is closed, so there is no winding number")
    return sympy.piecewise_fold(found) if sign != 1 else found


@operation
def edge_decay(d: BlochHamiltonian, /) -> tuple[sympy.Expr, ...]:
    """The factors λ by which a zero mode at the start of the chain can fall from cell to cell.

    With a chiral symmetry they are the zeros of det q(λ), for the chirality that can hold edge
    modes; those of the other are 1/λ̄. Only an |λ| < 1 decays, and `winding_number` says how many
    modes there are. Without that symmetry they are the zeros of det M(λ) with |λ| < 1.

    Args:
        d: The result of `derive`, for a chain.

    Returns:
        The factors, as expressions in the parameters.

    >>> from symbolic import derive
    >>> edge_decay(derive("-J sum_j X_j X_{j+1} - h sum_j Z_j"))
    (h/J,)
    """
    try:
        coefficients, poles, _ = _chiral_determinant(d, "edge_decay")
    except _NotChiralError:
        if d.parameters:
            raise
        coefficients, _ = _in_powers(d.bloch_matrix, d.k)
        return tuple(root for root in _roots(coefficients) if abs(root.evalf()) < 1 - 1e-7)
    while len(coefficients) <= poles:
        coefficients.append(sympy.S.Zero)
    winding = sympy.nan if d.parameters else ZerosInside(*coefficients) - poles
    if winding in (0, sympy.nan):
        winding = len(coefficients) - 1 - 2 * poles
    return _roots(coefficients if winding >= 0 else list(map(conjugate, coefficients[::-1])))


class _NotChiralError(ValueError):
    pass


def _chiral_determinant(d: BlochHamiltonian, name: str) -> tuple[list[sympy.Expr], int, sympy.Expr]:
    """det q(z) z^poles by ascending powers, the poles, and the sign that turns q into fgs's."""
    if d.dimensions > 1 or d.bloch_matrix.has(Series) or d.bloch_matrix.rows > _MAX_ORDER:
        raise ValueError(
            f"`{name}` is defined for a chain with couplings of finite range, and a Bloch matrix "
            f"of up to {_MAX_ORDER} rows"
        )
    for minus, plus, sign in _chiral_bases(d):
        matrix = d.bloch_matrix
        blocks = (x.applyfunc(conjugate).T * matrix * x for x in (minus, plus))
        if minus.cols == plus.cols and all(_vanishes(x, d.k) for block in blocks for x in block):
            return *_in_powers(minus.applyfunc(conjugate).T * matrix * plus, d.k), sign
    raise _NotChiralError(
        f"`{name}` needs a chiral symmetry, and neither the sublattice sign nor τ_x is one for "
        "all values of the parameters"
    )


def _chiral_bases(d: BlochHamiltonian) -> Iterator[tuple[sympy.Matrix, sympy.Matrix, sympy.Expr]]:
    """The columns with S = −1 and with S = +1, for each of the usual symmetries."""
    matrix, sites = d.bloch_matrix, d.sites_per_cell
    pairs = [x for value in d.pairing.values() for x in sympy.Matrix([value]) if x != 0]
    one = sympy.eye(sites)
    if d.has_pairing:
        first = pairs[0] if pairs else sympy.S.One
        turns = (x for x in sympy.Mul.make_args(sympy.factor_terms(first)) if x.has(sympy.I))
        phase = sympy.Mul(*turns)
        phase /= sympy.sqrt(sympy.expand(phase * conjugate(phase)))
        # The phase is taken in (−π/2, π/2], which may cost a sign.
        stand_ins = RealStandIns()
        parts = [stand_ins.restore(x) for x in stand_ins.hide(phase).as_real_imag()]
        is_kept = (parts[0] > 0) | (sympy.Eq(parts[0], 0) & (parts[1] > 0))
        sign = sympy.Piecewise((1, is_kept), (-1, True))
        yield (-phase * one).col_join(one), (phase * one).col_join(one), sign
        return
    signs: dict[int, int] = {}
    for first, *_ in map(sorted, matrix.connected_components()):
        pending = [(first, 1)]
        for row, sign in pending:
            if row not in signs:
                signs[row] = sign
                pending += [(other, -sign) for other in range(sites) if matrix[row, other] != 0]
    yield *(one[:, [i for i in range(sites) if signs[i] == s]] for s in (-1, 1)), sympy.S.One


def _vanishes(entry: sympy.Expr, k: sympy.Symbol) -> bool:
    values = (harmonics(entry, k) or {}).values()
    rounding = relative_rounding(entry)
    rests = (sympy.expand(x.rewrite([sympy.cos, sympy.sin], sympy.exp)) for x in values)
    return all(x == 0 or (x.is_number and abs(x.evalf()) <= rounding) for x in rests)


def _in_powers(matrix: sympy.Matrix, k: sympy.Symbol) -> tuple[list[sympy.Expr], int]:
    """The coefficients of det(matrix) z^poles, and the order of its pole at z = 0."""
    found = harmonics(as_decimals(matrix).det(method="berkowitz"), k) or {}
    found = {r: y for r, x in found.items() if (y := sympy.expand(x)) != 0}
    if not found:
        raise ValueError("a band is flat at zero energy, so the gap is closed")
    poles = max(0, -min(found))
    return [found.get(r, sympy.S.Zero) for r in range(-poles, max(found) + 1)], poles


def _factors(coefficients: list[sympy.Expr]) -> list[tuple[list[sympy.Expr], int]]:
    z = sympy.Dummy("z")
    whole = sympy.factor_terms(sum(c * z**n for n, c in enumerate(coefficients)))
    if not whole.free_symbols - {z}:
        return [(coefficients, 1)]
    parts = sympy.Mul.make_args(whole if whole.has(sympy.I) else sympy.factor(whole))
    powers = (x.as_base_exp() for x in parts if x.has(z))
    return [(sympy.Poly(base, z).all_coeffs()[::-1], int(times)) for base, times in powers]


def _zeros_inside(coefficients: list[sympy.Expr]) -> _Cases:
    """Schur and Cohn's test, which lowers the degree by one at each step."""
    degree = len(coefficients) - 1
    if degree > _MAX_TESTED_DEGREE or all(x.is_number for x in coefficients):
        return [(ZerosInside(*coefficients), sympy.true)]
    if degree == 0:
        return [(0, sympy.true)]
    mirror = [conjugate(x) for x in coefficients[::-1]]
    lower = [
        sympy.expand(mirror[-1] * x - coefficients[-1] * y)
        for x, y in zip(coefficients, mirror, strict=True)
    ][:-1]
    outside, inside = _sides(lower[0])
    if degree == 1:
        return [(0, outside), (1, inside)]
    if degree == 2 and mirror[::-1] == coefficients:
        # One zero of a real quadratic is inside if it has opposite signs at z = ±1.
        same, opposite = _sides((coefficients[0] + coefficients[2]) ** 2 - coefficients[1] ** 2)
        return [(1, opposite), (0, same & outside), (2, same & inside)]
    rest = _zeros_inside(lower)
    return [
        *((count, outside & holds) for count, holds in rest),
        *((degree - count, inside & holds) for count, holds in rest),
        # The test is silent where one of its steps vanishes.
        (ZerosInside(*coefficients), sympy.true),
    ]


def _sides(value: sympy.Expr) -> tuple[sympy.Basic, sympy.Basic]:
    """value > 0 and value < 0, as they would be written."""
    stand_ins = RealStandIns()
    value = stand_ins.restore(sympy.expand(sympy.re(stand_ins.hide(sympy.expand(value)))))
    left, right = two_sides(value.as_content_primitive()[1])
    return (right < 0, right > 0) if left == 0 else (left > right, left < right)


def _roots(coefficients: list[sympy.Expr]) -> tuple[sympy.Expr, ...]:
    found = []
    for factor, times in _factors(coefficients):
        if len(factor) <= 3:
            solved = sympy.roots(sympy.Poly(factor[::-1], sympy.Dummy()))
            found += [sympy.factor_terms(x) for x, n in solved.items() for _ in range(n * times)]
        elif all(x.is_number for x in factor):
            values = sorted(_numerical_roots(factor), key=abs)
            found += [sympy.sympify(x).evalf(20, chop=True) for x in values] * times
        else:
            raise ValueError(
                f"the factors are the zeros of a polynomial of degree {len(factor) - 1}: give the "
                "parameters values"
            )
    return tuple(found)


def _numerical_roots(coefficients: list[sympy.Expr]) -> list[Any]:
    powers = {n: x for n, x in enumerate(coefficients) if not x.is_zero}
    with mpmath.workdps(_DIGITS):
        return [*[mpmath.mpf(0)] * min(powers), *roots(powers)]
