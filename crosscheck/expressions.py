"""Compare SymPy expressions by their values."""

from typing import Any

import numpy as np
import sympy

from crosscheck._arrays import Array
from crosscheck.discrepancies import close_defect

_POINTS = 24


def expression_defect(actual: Array, expected: Array, allowed: float) -> str | None:
    """Where two arrays of expressions differ, at generic values that their symbols may take.

    Symbols are matched by name, and are real unless they are declared otherwise.
    """
    if actual.shape != expected.shape:
        return f"the shape is {actual.shape} instead of {expected.shape}"
    entries = [sympy.sympify(entry, strict=True) for entry in (*actual.flat, *expected.flat)]
    symbols = sorted({s for entry in entries for s in entry.free_symbols}, key=sympy.srepr)
    rng, is_compared = np.random.default_rng(0), False
    for _ in range(_POINTS if symbols else 1):
        names = dict.fromkeys(s.name for s in symbols)
        point = {name: _draw([s for s in symbols if s.name == name], rng) for name in names}
        values = [_value(entry.subs({s: point[s.name] for s in symbols})) for entry in entries]
        left, right = np.reshape(values, (2, *actual.shape))
        if symbols and np.isnan(values).any() and (np.isnan(left) == np.isnan(right)).all():
            continue
        is_compared = True
        if defect := close_defect(left, right, allowed):
            place = ", ".join(f"{name} = {value}" for name, value in point.items())
            return f"at {place}, {defect}" if point else defect
    return None if is_compared else "the expressions have no numerical value at any point tried"


def _value(expression: Any) -> complex:
    try:
        return complex(expression.evalf(25))
    except TypeError:
        return complex("nan")


def _draw(namesakes: list[sympy.Symbol], rng: np.random.Generator) -> Any:
    """A value that agrees with all that is assumed of these symbols."""
    facts = [fact for symbol in namesakes for fact in symbol.assumptions0.items()]
    is_complex = ("complex", True) in facts and ("real", True) not in facts
    for _ in range(1000):
        x, y = (sympy.Rational(int(n), 997) for n in rng.integers(-4000, 4000, 2))
        if ("integer", True) in facts:
            x = sympy.floor(3 * x)
        value = sympy.I * y + x * (("imaginary", True) not in facts) if is_complex else x
        if all(getattr(value, f"is_{fact}") == truth for fact, truth in facts):
            return value
    raise ValueError(f"no value was found that fits all that is assumed of {namesakes[0]}")
