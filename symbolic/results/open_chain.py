"""The open Ising chain Ĥ = −Σ X_j X_{j+1} − g Σ Z_j, solved by standing waves.

Its Majorana operators form one chain with bonds g, 1, g, …, g, so E/2 runs over the singular
values of the bidiagonal matrix T with g on the diagonal and 1 above it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath
import sympy

from symbolic._inputs import as_real, as_size
from symbolic._operation import operation

_DIGITS = 30


@dataclass(frozen=True)
class OpenIsing:
    """The standing waves sin(jφ) of an open Ising chain. Made by `open_ising`."""

    n: sympy.Expr
    field: sympy.Expr
    phi: sympy.Symbol
    condition: sympy.Basic
    dispersion: sympy.Expr

    @property
    def roots(self) -> tuple[sympy.Expr, ...]:
        """All n roots φ, in the order of `energies`.

        For |g| < n/(n + 1) the first is the edge mode, π + iκ (iκ if g < 0).
        """
        return tuple(root for _, root in self._modes)

    @property
    def energies(self) -> tuple[sympy.Expr, ...]:
        """The n mode energies, ascending, each to 30 digits however small it is."""
        return tuple(energy for energy, _ in self._modes)

    @property
    def ground_energy(self) -> sympy.Expr:
        """−½ Σ E."""
        return -sympy.Add(*self.energies) / 2

    @cached_property
    def _modes(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        if not (self.n.is_Integer and self.field.is_number):
            raise ValueError(
                f"roots need numbers for n and the field, not {self.n} and {self.field}"
            )
        n = int(self.n)
        with mpmath.workdps(2 * _DIGITS):
            g = mpmath.mpf(abs(self.field).evalf(2 * _DIGITS))
            modes = [_lowest_mode(n, g), *(_bulk_mode(n, g, m) for m in range(n - 1, 0, -1))]
            if self.field.is_negative:
                modes = [(energy, mpmath.pi - mpmath.conj(root)) for energy, root in modes]
            return [(sympy.N(energy, _DIGITS), sympy.N(root, _DIGITS)) for energy, root in modes]


@operation
def open_ising(n: Any, field: Any) -> OpenIsing:
    """Quantise the open Ising chain: g sin((n+1)φ) + sin(nφ) = 0, E = 2√(1 + g² + 2g cos φ).

    ``n`` and ``field`` may be symbols; the roots need numbers, and cost O(n).

    Args:
        n: The number of spins.
        field: The real g of Ĥ = −Σ X_j X_{j+1} − g Σ Z_j.

    Returns:
        The quantisation `condition`, with its `roots` φ and their `energies`.

    >>> chain = open_ising(200, sympy.Rational(1, 2))
    >>> chain.condition
    Eq(sin(200*phi) + sin(201*phi)/2, 0)
    >>> chain.roots[0].evalf(5), chain.energies[0].evalf(5)
    (3.1416 + 0.69315*I, 9.3345e-61)
    """
    size, strength = as_size(n), as_real(field, "the field")
    taken = {symbol.name for symbol in size.free_symbols | strength.free_symbols}
    phi = sympy.Dummy("phi") if "phi" in taken else sympy.Symbol("phi")
    g, j = sympy.Dummy("g"), sympy.Dummy("j")

    def row(wave: Callable[[Any], sympy.Expr], *, last: bool) -> sympy.Expr:
        """(T Tᵀ v)_j, where the last row of T has no entry above the diagonal."""

        def transposed(i: sympy.Expr) -> sympy.Expr:
            return g * wave(i) + wave(i - 1)

        return g * transposed(j) + (0 if last else transposed(j + 1))

    def standing(i: sympy.Expr) -> sympy.Expr:
        return sympy.sin(sympy.expand(i * phi))  # Zero at i = 0, as the first row requires.

    bulk = row(standing, last=False)
    eigenvalue = sympy.cancel(sympy.expand_trig(bulk) / standing(j))
    mismatch = sympy.expand(bulk - row(standing, last=True))
    values = {g: strength, j: size}
    condition = sympy.Eq(mismatch.xreplace(values), 0, evaluate=False)
    return OpenIsing(size, strength, phi, condition, 2 * sympy.sqrt(eigenvalue.xreplace(values)))


def _bulk_mode(n: int, g: Any, m: int) -> tuple[Any, Any]:
    """The condition says that e^{inφ}(1 + g e^{iφ}) is real: here its phase is mπ."""

    def excess(phi: Any) -> Any:
        return n * phi + mpmath.arg(1 + g * mpmath.expj(phi)) - m * mpmath.pi

    bracket = (m * mpmath.pi / (n + 1), m * mpmath.pi / n)
    root = mpmath.findroot(excess, bracket, solver="anderson", tol=mpmath.mpf(10) ** -80)
    return 2 * abs(1 + g * mpmath.expj(root)), root


def _lowest_mode(n: int, g: Any) -> tuple[Any, Any]:
    """The root φ = π − q next to π, with q real or imaginary."""
    if not g:
        return mpmath.mpf(0), mpmath.mpc(mpmath.pi, mpmath.inf)
    surplus = g * (n + 1) - n
    if abs(surplus) < mpmath.mpf(10) ** -50:
        return 2 * g / n, +mpmath.pi
    if surplus > 0:
        q = _bisect(lambda q: g * mpmath.sin((n + 1) * q) > mpmath.sin(n * q), mpmath.pi / (n + 1))
        return 2 * abs(1 - g * mpmath.expj(q)), mpmath.pi - q
    kappa = _bisect(lambda x: g * mpmath.sinh((n + 1) * x) < mpmath.sinh(n * x), -mpmath.log(g))
    # The dispersion cancels to g^{2n} here; the condition turns it into this ratio.
    return 2 * g * mpmath.sinh(kappa) / mpmath.sinh(n * kappa), mpmath.mpc(mpmath.pi, kappa)


def _bisect(is_below: Callable[[Any], bool], high: Any) -> Any:
    """The point of (0, high] at which ``is_below`` turns false."""
    low = mpmath.mpf(0)
    for _ in range(mpmath.mp.prec):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return high
