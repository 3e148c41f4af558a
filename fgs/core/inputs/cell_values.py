"""The couplings of a `LatticeModel`: numbers or SymPy expressions, alone or in 2×2 matrices.

They are kept in arrays of Python objects, so that an exact value stays exact. SymPy is recognised
without being imported.
"""

import cmath
import numbers
import sys
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array


def is_expression(value: Any) -> bool:
    """Whether this is a scalar of SymPy."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Expr) and not value.is_Matrix


def times_i(value: Any) -> Any:
    """i · value, without a floating-point factor in a SymPy expression."""
    return value * (sys.modules["sympy"].I if is_expression(value) else 1j)


def scalar(value: Any, name: str) -> Any:
    """A finite Python number, or a SymPy expression."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if type(value) in (float, complex) and cmath.isfinite(value):
        return value
    if is_expression(value):
        if not value.free_symbols:
            check.numeric_array(value, name)
    elif isinstance(value, numbers.Number):
        check.numeric_array(value, name)
    else:
        raise TypeError(
            f"{name} must be one number or SymPy expression, not a {type(value).__name__}. For "
            "couplings that vary from site to site, add a Hamiltonian to the uniform one"
        )
    return value


def real_scalar(value: Any, name: str) -> Any:
    """The same, but real if it is a number. Symbols are checked once they have values."""
    value = scalar(value, name)
    if not (is_expression(value) and value.free_symbols):
        check.real_number(value, name)
    return value


def coupling(value: Any, name: str, *, spin: bool) -> Array:
    """A scalar, as an array without axes, or a 2×2 matrix in spin."""
    if type(value) in (float, complex):
        return np.array(scalar(value, name), dtype=object)
    given = np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
    if given.ndim and not (spin and given.shape == (2, 2)):
        allowed = "or a 2×2 matrix in spin" if spin else "(a 2×2 matrix needs spin=True)"
        raise ValueError(f"{name} must be one number {allowed}, but has shape {given.shape}")
    entries = [scalar(entry, name) for entry in given.flat]
    return np.array(entries, dtype=object).reshape(given.shape)


def conjugate(block: Array) -> Array:
    return np.array([x.conjugate() for x in block.flat], dtype=object).reshape(block.shape)


def symbols_in(block: Array) -> set[Any]:
    return {symbol for x in block.flat if is_expression(x) for symbol in x.free_symbols}


def plain(block: Array) -> Array:
    """A new array, of NumPy's own numbers unless it holds SymPy's or fractions."""
    return np.array(block.tolist())
