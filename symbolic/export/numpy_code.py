"""The results of a derivation as the source of NumPy functions."""

import keyword
import unicodedata
from collections.abc import Iterable

import sympy
from sympy.printing.numpy import NumPyPrinter

from symbolic.bloch.derivation import Derivation

# What the generated text itself refers to, and the one name that Python will not bind.
_RESERVED = ("numpy", "abs", "zero", "diagonal", "off_diagonal", "shift", "radius", "__debug__")


def numpy_source(derivation: Derivation) -> str:
    """Python source that defines `dispersion(k, ...)` and `angle(k, ...)` and needs only NumPy.

    A cell of several sites gives `bands(k, ...)` instead, with the bands along the first axis.
    The parameters follow k in the order of `derivation.parameters`, and all arguments broadcast.
    A name that Python or the function needs gains an underscore: `lambda_`, `numpy_`.

    >>> from symbolic import derive
    >>> print(numpy_source(derive({1: sympy.Symbol("lambda")})))  # doctest: +ELLIPSIS
    import numpy
    ...
    def dispersion(k, lambda_):
    ...
    """
    names = _identifiers([derivation.k, *derivation.parameters])
    printer, level = _Printer(names), derivation._level
    arguments = ", ".join(names.values())
    # The printed root, such as √(1 + g² − 2g cos k), loses half its digits where the gap closes,
    # and its argument can round to below zero. The length of the Bloch vector does neither.
    coupling = f"numpy.hypot({printer.doprint(level.x)}, {printer.doprint(level.y)})"
    # Adding `zero` turns lists and whole numbers into floats, and gives a constant its shape.
    opening = [
        f"zero = numpy.zeros(numpy.broadcast({arguments}).shape)",
        f"{arguments} = {', '.join(f'zero + {name}' for name in names.values())}",
        f"diagonal = zero + ({printer.doprint(level.z)})",
        f"off_diagonal = {coupling}",
    ]
    eigenvalues = [
        f"shift = {printer.doprint(level.shift)}",
        "radius = numpy.hypot(diagonal, off_diagonal)",
    ]

    def function(name: str, summary: str, *body: str) -> str:
        return "\n    ".join([f"def {name}({arguments}):", f'"""{summary}"""', *opening, *body])

    if derivation.sites_per_cell > 1:
        both = "return numpy.array([shift - radius, shift + radius])"
        functions = [function("bands", "The lower and the upper band.", *eigenvalues, both)]
    else:
        upper, angle = "return shift + radius", "return numpy.arctan2(off_diagonal, diagonal) / 2"
        functions = [
            function("dispersion", "The energy of one quasiparticle.", *eigenvalues, upper),
            function("angle", "The Bogoliubov angle: the occupation is sin(angle)**2.", angle),
        ]
    return "\n\n\n".join(["import numpy", *functions])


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

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self.names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: sympy.Float) -> str:
        # SymPy prints 15 digits, which is not enough to give back the same double.
        return repr(float(number))

    def _print_Integer(self, number: sympy.Integer) -> str:
        # NumPy's functions refuse whole numbers that do not fit in 64 bits.
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))
