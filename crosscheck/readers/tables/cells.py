"""The numbers in one row of a text table, as NumPy, Julia, MATLAB, Fortran or a sheet has them."""

import cmath
import csv
import re
from contextlib import suppress
from typing import Any

from crosscheck.readers.text import quote

_REAL = r"(?:\d++[.,]?+\d*+|[.,]\d++)(?:[edf][+-]?\d++)?+"
_UNIT = r"(?:\*?+(?:im|[ij]))"
_FLAGS = re.ASCII | re.IGNORECASE
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_REAL})(?: *+(?P<imag>[+-] *+(?:{_REAL})?+){_UNIT})?"
    rf"|(?P<alone>[+-]?(?:{_REAL})?+){_UNIT}",
    _FLAGS,
)
# Fortran, C++ and Octave write a complex number as (real, imaginary).
_PAIR = re.compile(r"\( *+([^\s(),]++) *+, *+([^\s(),]++) *+\)")
# A sign that stands alone joins its neighbours: "1 - 2i" is one entry, and "1 -2i" is two.
_WORD = re.compile(r'"[^"]*+"|\([^()]*+\)|\S++(?: ++[+-] ++\S++)?')
_JOINED = re.compile(r'["(]| [+-] ')
_BRACKETED_REAL = re.compile(rf"\(\s*+{_REAL}\s*+\)", _FLAGS)
# savetxt joins two formatted parts with a plus: "(1.0++2.0j)", "( 1.0+ -2.0j)", "(1.0 +2.0 j)".
_SAVETXT_PADDING = re.compile(r"(?<=[\d. ])\+ *+(?=[+-][\d.])|(?<=[\d.]) ++(?=j$)")
_PYTHON = str.maketrans({",": ".", "d": "e", "f": "e", " ": None})
_UNLIKE_PYTHON = re.compile(r"[^-+0-9.ej() ]|\( |\([^j)]*+\)")
_NOT_FINITE = re.compile(r"(?<![a-z])(?:nan|inf(?:inity)?)(?:im|[ij])?(?![a-z])", _FLAGS)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of a row, without the empty ones at its end. None stands for blank space."""
    if delimiter is None and not _JOINED.search(line):
        return line.split()
    if delimiter is None:
        cells = [word.strip('"') for word in _WORD.findall(line)]
    else:
        line = _PAIR.sub(r'"\g<0>"', line) if delimiter == "," and '"' not in line else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str) -> complex | None:
    """The value of a cell, if it is a finite number. A comma is a decimal mark."""
    cell = cell.replace("*^", "e")  # Mathematica's exponent
    if pair := _PAIR.fullmatch(cell):
        real, imag = number(pair[1]), number(pair[2])
        if real is None or imag is None or real.imag or imag.imag:
            return None
        return complex(real.real, imag.real)
    if cell.startswith("(") and cell.endswith(")") and not _BRACKETED_REAL.fullmatch(cell):
        cell = _SAVETXT_PADDING.sub("", cell[1:-1].strip())
    if not (match := _NUMBER.fullmatch(cell)):
        return None
    imaginary = match["alone"] if match["real"] is None else match["imag"]
    value = complex(_real(match["real"]), _real(imaginary))
    return value if cmath.isfinite(value) else None


def numbers(cells: list[str]) -> list[Any]:
    """The `number` of each cell. A row that Python reads in the same way is ten times faster."""
    if not _UNLIKE_PYTHON.search(" ".join(cells)):
        with suppress(ValueError):
            values = list(map(complex, cells))
            if cmath.isfinite(sum(values)):
                return values
    return list(map(number, cells))


def _real(text: str | None) -> float:
    if text is None:
        return 0.0
    text = text.lower().translate(_PYTHON)
    return float(text + "1" if text in ("", "+", "-") else text)


def is_label(cell: str) -> bool:
    return cell[:1].isalpha() and number(cell) is None and not _NOT_FINITE.match(cell)


def fault(cell: str) -> str:
    """Why a cell is not a number."""
    if not cell:
        return "the cell is empty; write 0 for a zero"
    if _NOT_FINITE.search(cell) or _NUMBER.fullmatch(cell):
        return f"{quote(cell)} is not a finite number"
    if _BRACKETED_REAL.fullmatch(cell):
        return f"{quote(cell)} may be a spreadsheet's negative number; write it with its sign"
    if cell in ("...", "…", "⋮", "⋯"):
        return "entries were left out when the matrix was printed; save it to a file instead"
    if "[" in cell:
        return f"{quote(cell)} is not a number; a file of operator terms takes no --as"
    return f"{quote(cell)} is not a number such as -0.5, 1e-3 or 1+2j"


class DecimalMarks:
    """Watches a table for points and commas that might separate thousands."""

    def __init__(self, delimiter: str | None) -> None:
        self._delimiter = delimiter
        self._first: dict[str, tuple[int, str]] = {}
        self._is_decimal = False
        self._has_whole_numbers = False

    def see(self, line: int, cells: list[str]) -> None:
        if self._is_decimal and "." in self._first and "," not in "".join(cells):
            return  # only a comma could still raise a doubt
        for cell in cells:
            marks = ["."] if _PAIR.fullmatch(cell) else [mark for mark in ".," if mark in cell]
            for mark in marks:
                self._first.setdefault(mark, (line, cell))
            if not marks:
                self._has_whole_numbers = True
            elif not self._is_decimal:
                self._is_decimal = not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell)

    def require_clear(self) -> None:
        if len(self._first) == 2:
            (earlier, other), (line, cell) = sorted(self._first.values())
            raise ValueError(
                f"line {line}: {quote(cell)} and {quote(other)} on line {earlier} mix decimal "
                "points and commas; use one of them, and no thousands separator"
            )
        # Semicolons come from countries where the comma is the decimal mark.
        doubtful = "." if self._delimiter == ";" else ","
        if doubtful in self._first and not self._is_decimal and self._has_whole_numbers:
            line, cell = self._first[doubtful]
            raise ValueError(
                f"line {line}: in {quote(cell)} the {doubtful!r} could mark decimals or "
                "thousands; add a decimal place, or leave the separator out"
            )
