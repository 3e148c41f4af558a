"""Sums and means over the momenta, as closed forms or as a `Sum` or an `Integral`."""

from itertools import product
from typing import Any

import sympy

from symbolic._real_symbols import modulus
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.series import Series
from symbolic.zeros.harmonics import harmonics
from symbolic.zeros.rounding import substitute
from symbolic.zone.cubature import LatticeIntegral, LatticeSum
from symbolic.zone.momenta import boundaries, cell_count, labelled, momenta, sizes
from symbolic.zone.quadrature import ZoneIntegral, ZoneSum
from symbolic.zone.spectral import Spectral

MAX_WRITTEN_TERMS = 16
# SymPy takes seconds to put exact momenta into a cell's formula of more operations than this.
_SHORT = 60
_WORTH_FACTORING = 30


def zone_average(
    summand: sympy.Expr, d: BlochHamiltonian, n: Any = None, boundary: Any = "periodic"
) -> sympy.Expr:
    """The mean over the momenta of n cells, or over the whole zone if n is None."""
    if n is not None:
        return zone_sum(summand, d, n, boundary) / cell_count(n, d)
    boundaries(boundary, d)
    limits = [(k, -sympy.pi, sympy.pi) for k in d.momenta if summand.has(k)]
    if not limits:
        return summand
    is_closed = (d.bloch_matrix.rows == 2 or summand.has(Series)) and not summand.has(Spectral)
    if len(limits) > 1 or not is_closed:
        return LatticeIntegral(summand, *limits) / (2 * sympy.pi) ** len(limits)
    if (coefficients := harmonics(summand, limits[0][0])) is not None:
        return coefficients.get(0, sympy.S.Zero)
    return ZoneIntegral(summand, *limits) / (2 * sympy.pi)


def zone_sum(summand: sympy.Expr, d: BlochHamiltonian, n: Any, boundary: Any) -> sympy.Expr:
    """Σ_k summand over the momenta of n cells, written out if they are few."""
    count, sides = cell_count(n, d), boundaries(boundary, d)
    if not summand.has(*d.momenta):
        return count * summand
    is_short = not summand.has(Spectral) and (d._is_chain or sympy.count_ops(summand) < _SHORT)
    if is_short and count.is_Integer and count <= MAX_WRITTEN_TERMS:
        points = product(*map(momenta, sizes(n, d), sides))
        return sympy.Add(*(at_momentum(summand, d, point) for point in points))
    summand, axes = labelled(summand, d, n, sides)
    total = LatticeSum if summand.has(Spectral) else ZoneSum
    return total(summand, *((m, 0, size - 1) for m, size in axes))


def at_momentum(value: sympy.Expr, d: BlochHamiltonian, point: tuple[Any, ...]) -> sympy.Expr:
    """The value there, with √(1 − 2g + g²) as |1 − g|, which keeps its digits near g = 1."""
    for k, q in zip(d.momenta, point, strict=True):
        value = substitute(value, k, q)
    if not set(point) <= {0, sympy.pi} or value.has(sympy.Float):
        return value
    roots = [x for x in value.atoms(sympy.Pow) if x.exp == sympy.S.Half and x.base.is_Add]
    short = (x for x in roots if x.free_symbols and sympy.count_ops(x) < _WORTH_FACTORING)
    squares = {x: sympy.factor(x.base).as_coeff_Mul() for x in short}
    return value.xreplace(
        {
            x: sympy.sqrt(c) * modulus(y.base)
            for x, (c, y) in squares.items()
            if y.is_Pow and y.exp == 2
        }
    )
