"""SymPy's functions on arrays, on SymPy's branches."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import scipy.special as special
import sympy

from crosscheck._arrays import Array
from crosscheck.formulas.numerics.polylogarithm import polylogarithm
from symbolic.bloch.series import CosineSeries, SineSeries

# Numbers this close are one number, rounded in two ways.
_SAME = 1e-13


def real(x: Any) -> Array:
    """NaN where the imaginary part is more than rounding."""
    if np.iscomplexobj(x):
        return np.where(abs(x.imag) <= _SAME * (1 + abs(x.real)), x.real, np.nan)
    return np.asarray(x)


def difference(x: Any, y: Any) -> Array:
    gap = x - y
    return np.where(abs(gap) < _SAME * np.minimum(abs(x), abs(y)), 0, gap)


def whole(x: Any) -> Array:
    """x, but exactly an integer where it is one up to rounding."""
    x = real(x)
    return np.asarray(np.where(difference(x, np.round(x)) == 0, np.round(x), x))


def power(base: Any, exponent: Any) -> Array:
    # Adding 0 turns −0j into 0j, which decides the side of a cut.
    base = base + 0.0
    if np.ndim(exponent) == 0 and exponent == 0.5:
        return np.asarray(np.emath.sqrt(base))
    if np.isrealobj(exponent) and np.all(exponent == np.round(exponent)):
        return np.asarray(base**exponent)
    return np.asarray(np.emath.power(base, exponent))


def _with_exact_zeros(wave: Callable[[Any], Any]) -> Callable[[Any], Array]:
    return lambda x: np.where(abs(value := wave(x)) < 1e-15 * abs(x), 0, value)


def _of_reals(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: function(*map(real, args))


def _on_cut(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Beyond 1, SymPy continues from below the axis, and NumPy from above."""
    return lambda x: np.where((np.imag(x) == 0) & (np.real(x) > 1), np.conj(y := function(x)), y)


def _polylog(s: Any, z: Any) -> Any:
    """Beyond the unit circle, SymPy must continue it."""
    size = np.where(difference(abs(z), 1) == 0, 1, abs(z))
    if np.iscomplexobj(s) or (size > 1).any():
        return NotImplemented
    value = polylogarithm(s, size, np.angle(z))
    return value if np.iscomplexobj(z) else value.real


_sin, _cos = _with_exact_zeros(np.sin), _with_exact_zeros(np.cos)

FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Mul: lambda *factors: reduce(np.multiply, factors),
    sympy.Pow: power,
    sympy.exp: np.exp,
    sympy.log: lambda x: np.emath.log(x + 0.0),
    sympy.sin: _sin,
    sympy.cos: _cos,
    sympy.tan: lambda x: _sin(x) / _cos(x),
    sympy.cot: lambda x: _cos(x) / _sin(x),
    sympy.sec: lambda x: 1 / _cos(x),
    sympy.csc: lambda x: 1 / _sin(x),
    sympy.sinh: np.sinh,
    sympy.cosh: np.cosh,
    sympy.tanh: np.tanh,
    sympy.coth: lambda x: 1 / np.tanh(x),
    sympy.sech: lambda x: 1 / np.cosh(x),
    sympy.csch: lambda x: 1 / np.sinh(x),
    sympy.asin: _on_cut(np.emath.arcsin),
    sympy.acos: _on_cut(np.emath.arccos),
    sympy.atanh: _on_cut(np.emath.arctanh),
    sympy.atan: np.arctan,
    sympy.acot: lambda x: np.arctan(1 / (x + 0.0)),
    sympy.atan2: _of_reals(lambda y, x: np.arctan2(y + 0.0, x)),
    sympy.asinh: np.arcsinh,
    sympy.acosh: lambda x: np.arccosh(x + 0j),
    sympy.Abs: np.abs,
    sympy.sign: np.sign,
    sympy.re: np.real,
    sympy.im: np.imag,
    sympy.arg: lambda x: np.angle(x + 0.0),
    sympy.conjugate: np.conj,
    sympy.floor: lambda x: np.floor(whole(x)),
    sympy.ceiling: lambda x: np.ceil(whole(x)),
    sympy.Mod: lambda x, y: np.mod(whole(x), whole(y)),
    sympy.Min: _of_reals(lambda *args: reduce(np.minimum, args)),
    sympy.Max: _of_reals(lambda *args: reduce(np.maximum, args)),
    sympy.Heaviside: _of_reals(np.heaviside),
    sympy.KroneckerDelta: lambda x, y: 1.0 * (difference(x, y) == 0),
    sympy.gamma: special.gamma,
    sympy.factorial: lambda n: special.gamma(n + 1),
    sympy.binomial: _of_reals(special.binom),
    sympy.erf: special.erf,
    sympy.erfc: special.erfc,
    sympy.besselj: lambda n, x: special.jv(real(n), x),
    sympy.besseli: lambda n, x: special.iv(real(n), x),
    sympy.besselk: lambda n, x: special.kv(real(n), x),
    sympy.elliptic_k: _of_reals(special.ellipk),
    sympy.elliptic_f: _of_reals(special.ellipkinc),
    sympy.elliptic_e: _of_reals(lambda *a: (special.ellipeinc if a[1:] else special.ellipe)(*a)),
    sympy.polylog: _polylog,
    CosineSeries: _of_reals(lambda *args: polylogarithm(*args).real),
    SineSeries: _of_reals(lambda *args: polylogarithm(*args).imag),
    sympy.Eq: lambda x, y: difference(x, y) == 0,
    sympy.Ne: lambda x, y: difference(x, y) != 0,
    sympy.Lt: lambda x, y: real(difference(x, y)) < 0,
    sympy.Le: lambda x, y: real(difference(x, y)) <= 0,
    sympy.Gt: lambda x, y: real(difference(x, y)) > 0,
    sympy.Ge: lambda x, y: real(difference(x, y)) >= 0,
    sympy.And: lambda *args: reduce(np.logical_and, args),
    sympy.Or: lambda *args: reduce(np.logical_or, args),
    sympy.Not: np.logical_not,
    sympy.ITE: np.where,
    sympy.Tuple: lambda *entries: np.stack(np.broadcast_arrays(*entries), axis=-1),
}
