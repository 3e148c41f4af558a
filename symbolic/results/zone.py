"""The momenta of a ring, and sums and integrals over them."""

from typing import Any

import sympy

from symbolic._inputs import as_size
from symbolic._operation import operation
from symbolic._real_symbols import modulus
from symbolic.results.harmonics import harmonics
from symbolic.results.quadrature import ZoneIntegral, ZoneSum
from symbolic.results.rounding import substitute

_TWIST = {"periodic": sympy.S.Zero, "antiperiodic": sympy.S.Half}
MAX_WRITTEN_TERMS = 16
_WORTH_FACTORING = 30


@operation
def momenta(n: Any, boundary: str = "periodic") -> Any:
    """The n momenta with e^{ikn} = 1 (periodic) or −1 (antiperiodic), ascending in (−π, π].

    A symbolic n gives a set, with the momenta in [0, 2π). Cost O(n).

    Args:
        n: The number of sites of the ring: a positive integer or a symbol.
        boundary: "periodic" or "antiperiodic".

    Returns:
        A tuple of n exact numbers, or a SymPy set.

    >>> momenta(4), momenta(3, "antiperiodic")
    ((-pi/2, 0, pi/2, pi), (-pi/3, pi/3, pi))
    """
    size, twist = as_size(n), twist_of(boundary)
    if not size.is_Integer:
        m = summation_index(size)
        labels = sympy.Intersection(sympy.Integers, sympy.Interval(0, size - 1), evaluate=False)
        return sympy.ImageSet(sympy.Lambda(m, 2 * sympy.pi * (m + twist) / size), labels)
    last = int(sympy.floor(size / 2 - twist))
    return tuple(2 * sympy.pi * (m + twist) / size for m in range(last - int(size) + 1, last + 1))


def zone_sum(summand: sympy.Expr, k: sympy.Symbol, n: Any, boundary: str) -> sympy.Expr:
    """Σ_k summand over the momenta of a ring, written out if the ring is short."""
    size, twist = as_size(n), twist_of(boundary)
    if not summand.has(k):
        return size * summand
    if size.is_Integer and size <= MAX_WRITTEN_TERMS:
        return sympy.Add(*(at_momentum(summand, k, q) for q in momenta(size, boundary)))
    m = summation_index(summand, size)
    return ZoneSum(summand.xreplace({k: 2 * sympy.pi * (m + twist) / size}), (m, 0, size - 1))


def at_momentum(value: sympy.Expr, k: sympy.Symbol, momentum: sympy.Expr) -> sympy.Expr:
    """The value there, with √(1 − 2g + g²) as |1 − g|, which keeps its digits near g = 1."""
    value = substitute(value, k, momentum)
    if momentum not in (0, sympy.pi) or value.has(sympy.Float):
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


def zone_average(summand: sympy.Expr, k: sympy.Symbol, n: Any, boundary: str) -> sympy.Expr:
    """(1/n) Σ_k summand, or ∫ dk/2π summand if n is None."""
    if n is not None:
        return zone_sum(summand, k, n, boundary) / as_size(n)
    twist_of(boundary)
    coefficients = harmonics(summand, k)
    if coefficients is not None:
        return coefficients.get(0, sympy.S.Zero)
    return ZoneIntegral(summand, (k, -sympy.pi, sympy.pi)) / (2 * sympy.pi)


def twist_of(boundary: str) -> sympy.Expr:
    """The shift of the momenta, in units of their spacing."""
    if boundary not in _TWIST:
        raise ValueError(
            f"momentum is conserved only with boundary 'periodic' or 'antiperiodic', "
            f"not {boundary!r}"
        )
    return _TWIST[boundary]


def summation_index(*context: sympy.Expr) -> sympy.Symbol:
    """A summation index that no parameter is named after."""
    taken = {symbol.name for expr in context for symbol in expr.free_symbols}
    name = "m"
    while name in taken:
        name += "m"
    return sympy.Symbol(name, integer=True)
