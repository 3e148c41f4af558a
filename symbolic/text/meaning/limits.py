"""SymPy evaluates as it builds, so each partial result is bounded before it is used again."""

import math
import re
from itertools import islice

import sympy

MAX_DIGITS = 100
MAX_EXPONENT = 100
MAX_ARGUMENT = 1000
MAX_NODES = 5000

_COUNTING = (sympy.factorial, sympy.gamma, sympy.binomial, sympy.zeta, sympy.polylog)
_OUT_OF_RANGE = f"a number is out of range: the limits are 1e-{MAX_DIGITS} and 1e{MAX_DIGITS}"


def number(text: str, *, exact: bool) -> sympy.Expr:
    """The value of digits, with a decimal as a fraction if `exact`."""
    if text[-1] == "j":
        return number(text[:-1], exact=exact) * sympy.I
    if not re.search("[1-9]", text.lower().partition("e")[0]):
        return sympy.S.Zero
    if not 0 < float(text) < math.inf:
        raise ValueError(_OUT_OF_RANGE)
    return bounded(sympy.Rational(text) if exact or text.isdigit() else sympy.Float(float(text)))


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base^exponent, unless that would take long."""
    if not exponent.is_commutative:
        raise ValueError(f"the exponent {exponent} holds an operator")
    _require_small(exponent)
    return bounded(base**exponent)


def require_small_arguments(function: object, arguments: list[sympy.Expr]) -> None:
    """Refuse a factorial, or the like, that SymPy would work out to millions of digits."""
    numbers = sympy.Tuple(*arguments).atoms(sympy.Number)
    if function in _COUNTING and any(abs(x) > MAX_ARGUMENT for x in numbers):
        raise ValueError(f"an argument is too large; the limit is {MAX_ARGUMENT}")
    if function is sympy.exp and arguments[0].has(sympy.log):
        _require_small(arguments[0])


def bounded(value: sympy.Expr) -> sympy.Expr:
    """The value, if it is finite and its numbers and exponents are within the limits."""
    if value.has(sympy.zoo, sympy.nan):
        raise ValueError("the value is not finite: there is a division by zero")
    largest = 10**MAX_DIGITS
    if any(max(abs(x.p), x.q) > largest for x in value.atoms(sympy.Rational)):
        raise ValueError(_OUT_OF_RANGE)
    if any(not 1 <= 2 * largest * abs(x) <= 4 * largest**2 for x in value.atoms(sympy.Float) if x):
        raise ValueError(_OUT_OF_RANGE)
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _require_small(factor.exp)
        is_number = factor.is_commutative and factor.is_number and factor.args
        if is_number and (abs(factor.evalf(3)) > 2 * largest) is sympy.true:
            raise ValueError(_OUT_OF_RANGE)
    return value


def require_short(value: sympy.Expr, most_terms: int, highest_degree: int) -> None:
    """Refuse what would be too long when multiplied out, without multiplying it out."""
    terms, degree = _expanded_size(value)
    if degree > highest_degree:
        raise ValueError(f"{value} has too high a power; the limit is {highest_degree}")
    if terms > most_terms:
        raise ValueError(f"{value} has more than {most_terms} terms when multiplied out")


def _require_small(exponent: sympy.Expr) -> None:
    for size in exponent.atoms(sympy.Rational, sympy.Float):
        if abs(size) > MAX_EXPONENT:
            raise ValueError(f"the exponent {exponent} is too large; the limit is {MAX_EXPONENT}")
        if size.is_Rational and size.q > 10**6:
            raise ValueError(f"the exponent {exponent} has a denominator above a million")


def _expanded_size(value: sympy.Expr) -> tuple[int, int]:
    if value.is_Atom or not value.args:
        return 1, int(value.is_Symbol)
    terms, degrees = zip(*map(_expanded_size, value.args), strict=True)
    if value.is_Add:
        return sum(terms), max(degrees)
    if value.is_Mul:
        return math.prod(terms), sum(degrees)
    if value.is_Pow and value.exp.as_coeff_Add()[0]:
        times = math.ceil(abs(value.exp.as_coeff_Add()[0]))
        commutes = value.is_commutative
        count = math.comb(terms[0] + times - 1, times) if commutes else terms[0] ** times
        return count, degrees[0] * times
    if not value.is_commutative and not isinstance(value, sympy.Sum | sympy.Product):
        return 1, 1
    return max(terms), max(degrees)


def substituted(value: sympy.Expr, values: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """`subs`, within the limits: abbreviations can double a formula with each one that is added."""
    nodes = islice(sympy.preorder_traversal(sympy.Tuple(value, *values.values())), MAX_NODES + 1)
    if sum(1 for _ in nodes) > MAX_NODES:
        raise ValueError(f"written out, this has more than {MAX_NODES} parts")
    for part in sympy.postorder_traversal(value):
        if part.is_Pow and part.exp.has(*values):
            _require_small(part.exp.xreplace(values))
        elif isinstance(part, _COUNTING):
            require_small_arguments(part.func, [x.xreplace(values) for x in part.args])
    return bounded(value.subs(values, simultaneous=True))
