"""A formula as a SymPy expression, from text, an expression or a Python function."""

import inspect
import numbers
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

import symbolic
from crosscheck.formulas.numerics.evaluation import Call
from symbolic.operators.elements import Pauli
from symbolic.text.nodes import ProductOver, SumOver

Names = Mapping[str, Any]

UNKNOWN = sympy.Dummy("x", positive=True)
"""The quantity itself, on the left side of a formula."""


def read_formula(formula: Any, names: Names, where: Names | None, *, is_condition: bool) -> Any:
    """Its symbols are those in `names`, wherever the names agree."""
    if isinstance(formula, str):
        parse = symbolic.parse_condition if is_condition else symbolic.parse_formula
        if not formula.strip():
            raise ValueError("the formula is empty")
        return parse(formula, names, where)
    if isinstance(formula, sympy.Basic | numbers.Number):
        return _renamed(sympy.sympify(formula, strict=True), names, where)
    if callable(formula):
        return _of_function(formula, names)
    raise TypeError(
        f"the formula must be text, a SymPy expression or a function, not {type(formula).__name__}"
    )


def _named(name: str, names: Names, where: Names | None = None) -> Any:
    """What a name stands for, in any spelling; None if it is unknown."""
    if name in names:
        return names[name]
    try:
        found = symbolic.parse_formula(name, names, where)
    except ValueError:
        return None
    is_defined = where and found != symbolic.parse_formula(name, names)
    return found if is_defined or found in names.values() else None


def _renamed(expression: Any, names: Names, where: Names | None) -> Any:
    def defined(call: Any) -> Any:
        if not where:
            raise ValueError(f"{call.func} is not defined; give it in `where`")
        slots = {f"z_{n}": argument for n, argument in enumerate(call.args)}
        return symbolic.parse_formula(f"{call.func}({', '.join(slots)})", {**names, **slots}, where)

    symbols = (s for s in expression.atoms(sympy.Symbol) if type(s) is sympy.Symbol)
    known = {s: _named(s.name, names, where) for s in symbols}
    renamed = expression.xreplace({s: value for s, value in known.items() if value is not None})
    return renamed.replace(lambda node: isinstance(node, AppliedUndef), defined)


def _of_function(function: Callable[..., Any], names: Names) -> Any:
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        symbol = _named(name.rstrip("_"), names)
        if symbol is not None or parameter.default is parameter.empty:
            arguments[parameter] = sympy.Symbol(name) if symbol is None else symbol

    def on_numbers(*values: float) -> complex:
        given = {
            parameter: round(value) if symbol.is_integer else value
            for (parameter, symbol), value in zip(arguments.items(), values, strict=False)
        }
        placed = [value for p, value in given.items() if p.kind is p.POSITIONAL_ONLY]
        named = {p.name: value for p, value in given.items() if p.kind is not p.POSITIONAL_ONLY}
        overflows: list[Any] = []
        noting = np.errstate(over="call", call=lambda *what: overflows.append(what))
        try:
            with warnings.catch_warnings(action="ignore"), noting:
                result = function(*placed, **named)
        except (ValueError, ZeroDivisionError):  # outside its domain
            return np.nan
        except OverflowError:
            return np.inf
        try:
            value = complex(result)
        except TypeError:
            raise TypeError(f"the function must return one number, not {result!r}") from None
        # NaN says that it has no value, and infinity that floats cannot tell.
        return value if np.isfinite(value) else np.inf if overflows else np.nan

    call = type("formula", (Call,), {"on_numbers": staticmethod(on_numbers)})
    return call(*arguments.values() or [0])


def solved(left: Any, formula: Any, name: str) -> tuple[Any, Any]:
    """The two sides, with a square or a factor moved to the right, as for E² = … and −βf = …."""
    if left is None or name in ("occupation", "loschmidt_rate"):  # v² and −ln L/N are their names
        return UNKNOWN, formula
    if name != "ground_energy":  # E/N is then a name too
        left = left.xreplace({s: sympy.S.One for s in left.free_symbols if s.is_integer})
    factor, power = left.as_coeff_exponent(UNKNOWN)
    # The Δ of ΔE is no factor.
    above = {s.name for s in sympy.numer(factor).free_symbols}
    if factor.has(UNKNOWN) or power not in (1, 2) or above - {"beta"}:
        is_periodic = left.has(sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.exp)
        return UNKNOWN if name == "angle" and not is_periodic else left, formula
    return UNKNOWN, (formula / factor) ** (1 / power)


def with_momenta(formula: Any, size: Any, is_antiperiodic: bool) -> Any:
    """Each Σ_k or ∏_k without limits, over the momenta of a ring of `size` cells."""

    def bounded(node: Any) -> Any:
        body, k, condition = node.args
        if k.name not in ("k", "q", "p"):
            raise ValueError(f"give the limits of {k}; only k, q and p run over the momenta")

        def admits(value: Any) -> bool:
            return bool(condition.xreplace({k: value * sympy.pi}) == sympy.true)

        m, half = sympy.Symbol(f"m_{k}", integer=True), sympy.S.Half * int(is_antiperiodic)
        # The zone is [−π, π), so that k > 0 are the paired modes, unless the condition ends higher.
        first = sympy.ceiling(-size / 2 - half)
        if admits(1) and not admits(3):
            first = sympy.floor(-size / 2 - half) + 1 if admits(-sympy.S.Half) else sympy.S.Zero
        is_product = isinstance(node, ProductOver)
        term = sympy.Piecewise((body, condition), (int(is_product), True))
        term = term.xreplace({k: 2 * sympy.pi * (m + half) / size})
        return (sympy.Product if is_product else sympy.Sum)(term, (m, first, first + size - 1))

    return formula.replace(lambda node: isinstance(node, SumOver), bounded)


def symbols_of(operator: Any) -> set[Any]:
    """Its free symbols. SymPy counts the letter of a Pauli matrix among them."""
    return set(operator.free_symbols) - {pauli.args[0] for pauli in operator.atoms(Pauli)}
