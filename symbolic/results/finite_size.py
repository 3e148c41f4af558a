"""The term in 1/N of the ground energy of a critical ring."""

import math
from typing import Any, NamedTuple

import numpy as np
import sympy

from symbolic._inputs import as_size
from symbolic._operation import operation
from symbolic._real_symbols import modulus
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.polynomials import sample_point
from symbolic.bloch.series import Series
from symbolic.results import sectors
from symbolic.results.gaps import gap_closing
from symbolic.zone.closed_sums import by_residue
from symbolic.zone.momenta import twist_of

_MAX_PERIOD = 24
_WORTH_FACTORING = 60
# Rounding of the couplings splits a double zero by about its square root.
_ZERO = 1e-7


class _Crossing(NamedTuple):
    """Bands that pass through zero at one momentum, if `condition` holds."""

    momentum: sympy.Expr
    speeds: list[sympy.Expr]
    condition: sympy.Basic


@operation
def finite_size(
    d: BlochHamiltonian, /, boundary: str = "periodic", *, parity: int | None = None, n: Any = None
) -> sympy.Expr:
    """b in E(N) = N e + b/N + …, for the ground energy of a critical ring of N cells.

    Each band that crosses zero with the speed v adds π v (θ² − θ + 1/6), or half of that in a Nambu
    matrix, where θ is the distance from the crossing to the next momentum, in their spacing. So b
    depends on N too, as on N mod 4 at half filling, unless every crossing is at k = 0.

    Args:
        d: The result of `derive`, for a chain that is gapless at generic values of its parameters.
        boundary: "periodic" or "antiperiodic", as for `ground_energy`.
        parity: +1 or −1 for the lowest state of that parity.
        n: The number of cells, or the symbol to use for it. By default an integer symbol N.

    Returns:
        b, as a `Piecewise` in N if it depends on that.

    >>> from symbolic import derive
    >>> finite_size(derive("-sum_j (X_j X_{j+1} + Z_j)"))
    -pi/6
    """
    if d.dimensions > 1 or d.bloch_matrix.has(Series):
        raise ValueError("`finite_size` is defined for a chain whose couplings have a finite range")
    choices, crossings = sectors.choices(d, boundary, parity), _crossings(d)
    if n is None and "N" in map(str, d.parameters):
        raise ValueError("N is a parameter here, so give another symbol for the size as n")
    size = sympy.Symbol("N", integer=True, positive=True) if n is None else as_size(n)

    def term(cells: sympy.Expr) -> sympy.Expr:
        return sectors.Min(*(_in_sector(d, crossings, cells, *choice) for choice in choices))

    turns = [x.momentum / (2 * sympy.pi) for x in crossings]
    period = math.lcm(2, *(x.q for x in turns)) if all(x.is_Rational for x in turns) else math.inf
    if size.is_Integer or period > _MAX_PERIOD:
        return term(size)
    # A ring this long has a momentum between any two crossings, and then its parity repeats too.
    period = int(period) * (1 if d._is_chain and d.shift == 0 else 2)
    return by_residue(size, period, lambda residue: term(sympy.Integer(2 * period + residue)))


def _in_sector(
    d: BlochHamiltonian,
    crossings: list[_Crossing],
    n: sympy.Expr,
    sides: sectors.Sides,
    parity: int | None,
) -> sympy.Expr:
    weight = sympy.Rational(1, 2 if d.has_pairing else 1)
    total, gaps = sympy.S.Zero, []
    for momentum, speeds, condition in crossings:
        theta = sympy.frac(twist_of(sides[0]) - n * momentum / (2 * sympy.pi))
        share = sympy.pi * weight * sum(speeds) * (theta**2 - theta + sympy.Rational(1, 6))
        total += sympy.Piecewise((share, condition), (0, True))
        lowest = 2 * sympy.pi * sectors.Min(*speeds) * sectors.Min(theta, 1 - theta)
        gaps.append(sympy.Piecewise((lowest, condition), (0, True)))
    if parity is None:
        return total
    if len({x.condition for x in crossings}) > 1:
        raise ValueError("the number of crossings depends on the parameters: give them values")
    sign = sectors.vacuum_parity(d, n, sides).doit()
    return total + (1 - parity * sign) / 2 * sectors.Min(*gaps)


def _crossings(d: BlochHamiltonian) -> list[_Crossing]:
    closings = gap_closing(d, energy=None if d.has_pairing else 0)
    parts = [(x, sympy.And.make_args(x.condition)) for x in closings]
    special = [x for x, each in parts if any(_fixes_a_parameter(y, d.k) for y in each)]
    generic = [x for x in closings if x not in special]
    if not generic:
        where = " or ".join(dict.fromkeys(str(x.condition) for x in special))
        raise ValueError(
            "`finite_size` is defined for a critical chain, and this one has a gap"
            + f" unless {where}: derive it with such values" * bool(special)
        )
    if any(x.momentum.has(d.k) for x in generic):
        raise ValueError(
            "the momenta at which the gap closes were not found: give the parameters values"
        )
    blocks = [d.bloch_matrix.extract(x, x) for x in d.bloch_matrix.connected_components()]
    points: dict[sympy.Expr, sympy.Basic] = {}
    for momentum, condition in generic:
        mirrors = (1, -1) if d._is_chain and momentum != sympy.pi else (1,)
        is_generic = isinstance(condition, sympy.Gt | sympy.Lt) and (
            (condition.gts - condition.lts).is_nonnegative
        )
        points |= {sign * momentum: sympy.true if is_generic else condition for sign in mirrors}
    found = (
        _Crossing(q, [speed for block in blocks for speed in _speeds(block, d.k, q)], holds)
        for q, holds in points.items()
    )
    return [crossing for crossing in found if crossing.speeds]


def _fixes_a_parameter(condition: sympy.Basic, k: sympy.Symbol) -> bool:
    return isinstance(condition, sympy.Eq) and not condition.has(k)


def _speeds(matrix: sympy.Matrix, k: sympy.Symbol, momentum: sympy.Expr) -> list[sympy.Expr]:
    """|dE/dk| of each band at zero, from the lowest terms of det(E − M) in E and k."""
    point = sample_point(matrix.free_symbols - {k})
    there, elsewhere = (
        np.array(matrix.xreplace({k: q}).xreplace(point).evalf(), complex) for q in (momentum, 1)
    )
    # The crossing may need other values than these, and then its momentum is complex here.
    bands = int(np.sum(abs(np.linalg.eigvals(there)) <= _ZERO * abs(elsewhere).max()))
    if not bands:
        return []
    energy = sympy.Dummy(real=True)
    determinant = (energy * sympy.eye(matrix.rows) - matrix).det(method="berkowitz")
    lowest = []
    for n in range(bands, -1, -1):
        value = determinant.diff(energy, n, k, bands - n).xreplace({energy: 0, k: momentum})
        lowest.append(_shortened(value / (math.factorial(n) * math.factorial(bands - n))))
    if bands > 2:
        slopes = sympy.roots(lowest, multiple=True, cubics=False, quartics=False)
    elif bands == 2:
        mean, product = lowest[1] / (2 * lowest[0]), lowest[2] / lowest[0]
        slopes = [sign * sympy.sqrt(_shortened(mean**2 - product)) - mean for sign in (1, -1)]
    else:
        slopes = [lowest[1] / lowest[0]]
    if len(slopes) < bands:
        raise ValueError("the speeds at the crossing have no closed form")
    return [modulus(_shortened(x)) for x in slopes]


def _shortened(value: sympy.Expr) -> sympy.Expr:
    is_short = sympy.count_ops(value) < _WORTH_FACTORING
    return sympy.factor(sympy.expand(value)) if is_short and not value.has(sympy.Float) else value
