"""The results of a derivation as the source of NumPy functions."""

import keyword
import unicodedata
from collections.abc import Iterable
from functools import reduce
from typing import Any

import mpmath
import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.numpy import NumPyPrinter
from sympy.utilities.lambdify import MPMATH_TRANSLATIONS

from symbolic.bloch.series import Series
from symbolic.derivation import Derivation

# What the generated text itself refers to, and the one name that Python will not bind.
_RESERVED = (
    "numpy", "abs", "zero", "diagonal", "off_diagonal", "shift", "radius", "bloch_matrix",
    "__debug__", "math", "mpmath",
)  # fmt: skip
_IN_MATH = sympy.erf, sympy.erfc, sympy.gamma
# SymPy writes these with NumPy alone, by methods of their own.
_NATIVE = (
    sympy.Piecewise, sympy.Abs, sympy.re, sympy.im, sympy.arg, sympy.conjugate, sympy.Mod,
    sympy.sinc, sympy.cot, sympy.sec, sympy.csc, sympy.Heaviside,
)  # fmt: skip


def numpy_source(derivation: Derivation) -> str:
    """Python source that defines functions of (k, ...) and needs only NumPy.

    A function that neither NumPy nor `math` has, such as Bessel's, is taken from mpmath.

    `bloch_matrix` has the matrix in its last two axes, and `bands` ascends along its first axis.
    Bogoliubov quasiparticles add `dispersion` and `angle`, and two levels in two dimensions add
    `berry_curvature`. In more than one dimension, each component of k is an argument.
    The parameters follow k in the order of `derivation.parameters`, and all arguments broadcast.
    A name that Python or the function needs gains an underscore: `lambda_`, `numpy_`.

    Args:
        derivation: The result of `derive`.

    Returns:
        The text of a module.

    >>> from symbolic import derive
    >>> print(numpy_source(derive({1: sympy.Symbol("lambda")})))  # doctest: +ELLIPSIS
    import numpy
    ...
    def dispersion(k, lambda_):
    ...
    """
    names = _identifiers([*derivation.momenta, *derivation.parameters])
    printer, level = _Printer(names), derivation._level
    write = printer.doprint
    arguments = ", ".join(names.values())
    # Adding `zero` turns lists and whole numbers into floats, and gives a constant its shape.
    opening = [
        f"zero = numpy.zeros(numpy.broadcast({arguments}).shape)",
        f"{arguments} = {', '.join(f'zero + {name}' for name in names.values())}",
    ]
    functions: list[str] = []

    def define(name: str, summary: str, *body: str) -> None:
        lines = [f"def {name}({arguments}):", f'"""{summary}"""', *opening, *body]
        functions.append("\n    ".join(lines))

    rows = [
        f"    [{', '.join(f'zero + ({write(entry)})' if entry != 0 else 'zero' for entry in row)}],"
        for row in derivation.bloch_matrix.tolist()
    ]
    matrix = ["return numpy.moveaxis(numpy.array([", *rows, "]), (0, 1), (-2, -1))"]
    define("bloch_matrix", "The Bloch matrix, in the last two axes.", *matrix)
    if derivation.bloch_matrix.rows != 2:
        # Nested roots would lose half their digits where bands touch.
        levels = f"return numpy.moveaxis(numpy.linalg.eigvalsh(bloch_matrix({arguments})), -1, 0)"
        define("bands", "The bands, ascending along the first axis.", levels)
    if level is None:
        return "\n\n\n".join([printer.imports(), *functions])

    # The printed root, such as √(1 + g² − 2g cos k), loses half its digits where the gap closes,
    # and its argument can round to below zero. The length of the Bloch vector does neither.
    vector = [
        f"diagonal = zero + ({write(level.z)})",
        f"off_diagonal = numpy.hypot({write(level.x)}, {write(level.y)})",
    ]
    radius = [*vector, "radius = numpy.hypot(diagonal, off_diagonal)"]
    shift = f"shift = {write(level.shift)}"
    if derivation.bloch_matrix.rows == 2:
        both = "return numpy.array([shift - radius, shift + radius])"
        define("bands", "The lower and the upper band.", *radius, shift, both)
    if derivation.has_pairing:
        upper, angle = "return shift + radius", "return numpy.arctan2(off_diagonal, diagonal) / 2"
        define("dispersion", "The energy of one quasiparticle.", *radius, shift, upper)
        define("angle", "The Bogoliubov angle: the occupation is sin(angle)**2.", *vector, angle)
    if derivation.bloch_matrix.rows == derivation.dimensions == 2:
        curl = f"return ({write(level.triple_product(*derivation.momenta))}) / (2 * radius**3)"
        define("berry_curvature", "The Berry curvature of the lower band.", *radius, curl)
    return "\n\n\n".join([printer.imports(), *functions])


def _identifiers(parameters: Iterable[sympy.Symbol]) -> dict[sympy.Symbol, str]:
    """Distinct Python names, since the name of a symbol can be any text."""
    names: dict[sympy.Symbol, str] = {}
    for parameter in parameters:
        letters = unicodedata.normalize("NFKC", parameter.name)
        name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in letters)
        name = name if name.isidentifier() else f"_{name}"
        while keyword.iskeyword(name) or name in (*_RESERVED, *names.values()):
            name += "_"
        names[parameter] = name
    return names


class _Printer(NumPyPrinter):  # type: ignore[misc]
    def __init__(self, names: dict[sympy.Symbol, str]) -> None:
        super().__init__()
        self.names = names
        self.modules = {"numpy"}

    def imports(self) -> str:
        return "\n".join(f"import {module}" for module in sorted(self.modules))

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sympy.Max | sympy.Min):
            pair = (
                "numpy.maximum({}, {})" if isinstance(expr, sympy.Max) else "numpy.minimum({}, {})"
            )
            return reduce(pair.format, map(self._print, expr.args))
        if not isinstance(expr, sympy.Function) or isinstance(expr, _NATIVE):
            return str(super()._print(expr, **settings))
        if str(self.known_functions.get(type(expr).__name__)).startswith("numpy."):
            return str(super()._print(expr, **settings))
        return self._elementwise(expr)

    def _elementwise(self, call: sympy.Function) -> str:
        """A function of numbers, applied to arrays."""
        slots = sympy.symbols(f"x:{len(call.args)}")
        name = MPMATH_TRANSLATIONS.get(type(call).__name__, type(call).__name__)
        if isinstance(call, Series):
            part = "real" if call.mirror > 0 else "imag"
            module, body = "mpmath", f"mpmath.polylog(x0, x1 * mpmath.expj(x2)).{part}"
            # The sum of sines vanishes at k = 0, where the polylogarithm may diverge.
            body += " if x2 else 0" * (call.mirror < 0)
        elif isinstance(call, _IN_MATH):
            module, body = "math", f"math.{name}(x0)"
        elif hasattr(mpmath, name) and not isinstance(call, AppliedUndef):
            module, body = "mpmath", f"mpmath.{name}({', '.join(map(str, slots))})"
        else:
            raise ValueError(f"there is no numerical function for {call}")
        self.modules.add(module)
        kind = "complex" if call.has(sympy.I) else "float"
        function = f"numpy.vectorize(lambda {', '.join(map(str, slots))}: {kind}({body}), [{kind}])"
        return f"{function}({', '.join(map(self._print, call.args))})"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sympy.Float) -> str:
        # SymPy prints 15 digits, which is not enough to give back the same double.
        return repr(float(number))

    def _print_Integer(self, number: sympy.Integer) -> str:
        # NumPy's functions refuse whole numbers that do not fit in 64 bits.
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))
