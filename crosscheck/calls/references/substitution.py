"""Numbers for the symbols of a derivation, and the Hamiltonian that it then stands for."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import require_size
from crosscheck.calls.references.real_space import unit_cell
from crosscheck.calls.references.systems import System
from crosscheck.comparison import TOLERANCE, Inapplicable

_LARGE = (20_000, 30_002, 50_004)
"""Numbers of cells that stand for the infinite lattice. Their spread gives the error."""


def generic_values(*things: Any, whole: Any = ()) -> dict[Any, Any]:
    """A number for each symbol that fits its assumptions. Those in `whole` get integers."""
    import sympy

    def symbols(parts: Any) -> set[Any]:
        return {
            s
            for x in parts
            for s in sympy.Tuple(*sympy.flatten([0 if x is None else x])).free_symbols
        }

    integers, values = symbols(whole), {}
    for index, symbol in enumerate(sorted(symbols(things) | integers, key=str)):
        x = sympy.Rational(37 + 61 * index % 89, 97)
        options = [x + sympy.I / 3, x, -x, sympy.I * x][
            symbol.is_complex is not True or bool(symbol.is_real) :
        ]
        counts = map(sympy.Integer, (6, 7, -2, -3))
        facts = symbol.assumptions0.items()
        for value in (*(() if symbol in integers else options), *counts):
            if all(getattr(value, f"is_{fact}") == truth for fact, truth in facts):
                values[symbol] = value
                break
        else:
            raise Inapplicable(f"it has no generic value for {symbol}")
    return values


def numbers(formula: Any, values: dict[Any, Any]) -> Array:
    import sympy

    if isinstance(formula, tuple | list):
        return np.array([numbers(part, values) for part in formula])
    if hasattr(formula, "tolist"):
        return numbers(formula.tolist(), values)
    return np.array(_number(sympy.sympify(formula, strict=True), tuple(values.items())))


@lru_cache(maxsize=256)
def _number(formula: Any, values: tuple[tuple[Any, Any], ...]) -> complex:
    """Fractions become floats, under which roots do not pile up. Momenta stay exact."""
    import sympy

    given = {key: sympy.sympify(x) for key, x in values}
    given |= {key: x.evalf(25) for key, x in given.items() if not (x.is_Integer or x.has(sympy.pi))}
    is_bound = formula.has(sympy.Sum, sympy.Integral)
    return complex((formula.subs(given) if is_bound else formula.xreplace(given)).evalf(15))


def _cell(d: Any, values: dict[Any, Any]) -> list[dict[Any, Array]]:

    if getattr(getattr(d, "model", None), "_tails", ()):
        raise Inapplicable("it has no witness for bonds of infinite range")
    return [
        {r: numbers(x, values) for r, x in (part or {}).items()} for part in (d.hopping, d.pairing)
    ]


def engine_form(d: Any, values: dict[Any, Any], cells: Any, boundary: Any) -> fgs.Hamiltonian:
    hopping, pairing = _cell(d, values)
    constant = float(numbers(d.constant, values).real) * int(np.prod(cells))
    return fgs.Hamiltonian.from_unit_cell(
        cells, hopping or {0: np.zeros(())}, pairing, boundary, constant=constant
    )


def fock_form(d: Any, values: dict[Any, Any], cells: Any, boundary: Any) -> System:
    require_size(n := int(np.prod(cells)) * d.sites_per_cell, 8)
    constant = float(numbers(d.constant, values).real) * int(np.prod(cells))
    return unit_cell(n, cells, _cell(d, values), boundary, constant)


def on_lattice(
    d: Any, values: dict[Any, Any], n: Any, boundary: Any, solve: Callable[[Any, Any], Any]
) -> tuple[Array, float]:
    """What `solve` gives for the cells and the boundary, and the tolerance for that."""
    if n is not None:
        cells = np.broadcast_to(numbers(n, values).real.astype(int), d.dimensions)
        return np.asarray(solve(tuple(cells.tolist()), boundary)), TOLERANCE
    sides = (2 * round(size ** (1 / d.dimensions) / 2) for size in _LARGE)
    found = np.array([solve((side,) * d.dimensions, "antiperiodic") for side in sides])
    return found[-1], allowing(3 * abs(found - found[-1]).max())


def is_of_spins(d: Any) -> bool:
    """Then `boundary` is that of the spins, and a ring has two sectors."""
    return getattr(getattr(d, "model", None), "spins", None) is not None
