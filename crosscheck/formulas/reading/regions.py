"""Where a claim is meant to hold: its assumptions, and the defaults that they leave."""

from collections.abc import Mapping
from typing import Any

import sympy

from crosscheck.formulas.numerics.sampling import Region, Variable
from crosscheck.formulas.reading.formulas import read_formula


def read_condition(assume: Any, names: Mapping[str, Any], where: Any) -> Any:
    if isinstance(assume, str) and not assume.strip():
        return sympy.true
    if not isinstance(assume, str | sympy.logic.boolalg.Boolean):
        raise TypeError(f"assume must be text, such as 'J > 0, 0 < h < J', not {assume!r}")
    return read_formula(assume, names, where, is_condition=True)


def restricted(condition: Any, variables: Mapping[Any, Any], idle: Any) -> Any:
    """Without its parts about `idle` symbols, or with None about any that are no variables."""
    if idle is not None and (unknown := condition.free_symbols - {*variables, *idle}):
        raise ValueError(
            f"assume speaks of {listed(unknown)}, but there are only {listed(variables)}"
        )
    parts = sympy.And.make_args(condition)
    return sympy.And(*(part for part in parts if part.free_symbols <= set(variables)))


def region_of(
    variables: Mapping[Any, Variable], condition: Any, defaults: list[Any], transitions: Any
) -> Region:
    """A default, such as r ≥ 1, gives way to an assumption that sets its own lower end."""

    def admits(symbol: Any, *values: int) -> bool:
        own = [p for p in sympy.And.make_args(condition) if p.free_symbols == {symbol}]
        return any(
            sympy.And(*own).xreplace({symbol: sympy.Integer(x)}) == sympy.true for x in values
        )

    def stands(default: Any) -> bool:
        if isinstance(default, sympy.Ne):
            return not any(
                e.free_symbols == default.free_symbols for e in condition.atoms(sympy.Eq)
            )
        return admits(default.lhs, -1000, -1001) and admits(default.lhs, 1, 2, 1000, 1001)

    kept = sympy.And(condition, *filter(stands, defaults))
    return Region(tuple(variables.values()), kept, transitions)


def listed(symbols: Any) -> str:
    return ", ".join(sorted(map(str, symbols))) or "numbers"
