"""A matrix of numbers as Mathematica writes it: `{{1.5*^-3, 1 - I/2}, {…}}`."""

import cmath
import re
from collections.abc import Iterator

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers.limits import MAX_SIDE
from crosscheck.readers.tables.factors import require_plain_heading
from crosscheck.readers.text import numbered_lines, quote

# Backticks give a number's precision, which does not change its value.
_PRECISION = re.compile(r"`{1,2}+[0-9.]*+")
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:(?:\*\^|[eE])[+-]?[0-9]++)?+"
_TERM = re.compile(
    rf" *+(?P<sign>[+-]?) *+(?P<open>\( *+(?P<minus>-)?)?"
    rf"(?:(?P<top>{_NUMBER})(?: *+/ *+(?P<inner>{_NUMBER}))?(?P<unit> *+\*? *+I)?|I)"
    rf"(?(open) *+\))(?: *+/ *+(?P<outer>{_NUMBER}))?(?P<last> *+\*? *+I)? *+"
)
_TOKEN = re.compile(r"[{},]|[^{},]++")
_BEFORE = re.compile(r"\s*+(?:Out\[\d++\](?://\w++)?=|[^\W\d]\w*+\s*+=)?\s*+")
_AFTER = re.compile(r"\s*+(?://\s*+MatrixForm)?\s*+;?\s*+")


def parse_mathematica(text: str) -> Array:
    """Whole numbers, decimals and fractions, real or complex. Nothing is evaluated.

    >>> parse_mathematica("h = {{1.5*^2, 1 - I/2}, {1 + 0.5*I, 2.`16.}};").tolist()
    [[(150+0j), (1-0.5j)], [(1+0.5j), (2+0j)]]
    """
    tokens = _tokens(text)

    def take(*expected: str) -> str:
        place, token = next(tokens)
        if token not in expected:
            found = f"found {quote(token)}" if token else "the file is truncated"
            raise ValueError(f"line {place}: expected {' or '.join(map(repr, expected))}; {found}")
        return token

    rows: list[Array] = []
    take("{")
    while not rows or take(",", "}") == ",":
        take("{")
        row: list[complex] = []
        while not row or take(",", "}") == ",":
            place, token = next(tokens)
            if max(len(row), len(rows)) >= MAX_SIDE:
                raise ValueError(
                    f"line {place}: the matrix is past the limit of {MAX_SIDE} rows and columns"
                )
            row.append(_entry(place, token))
        if rows and len(row) != len(rows[0]):
            raise ValueError(
                f"line {place}: the row has {len(row)} entries, but the first has {len(rows[0])}"
            )
        rows.append(np.array(row))
    for place, token in tokens:
        if not _AFTER.fullmatch(token):
            raise ValueError(f"line {place}: {quote(token)} follows the matrix")
    matrix = np.array(rows)
    return matrix if matrix.imag.any() else matrix.real


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    """Braces, commas and what lies between, each with its line, and "" at the end."""
    body, place = _from_first_brace(_without_comments(text))
    for match in _TOKEN.finditer(body):
        token = match[0]
        if token.strip():
            above = token.count("\n", 0, len(token) - len(token.lstrip()))
            # A backslash at the end of a line may stand in the middle of a number.
            yield place + above, " ".join(re.sub(r"\\[ \t]*+\n", "", token).split())
        place += token.count("\n")
    yield place, ""


def _without_comments(text: str) -> str:
    """An unclosed comment runs to the end, which keeps the search linear."""
    return re.sub(r"(?s)\(\*.*?(?:\*\)|\Z)", lambda m: " " + "\n" * m[0].count("\n"), text)


def _from_first_brace(text: str) -> tuple[str, int]:
    """The text from the first brace on, and its line. Titles above it are passed over."""
    pieces: list[str] = []
    first = last = 1
    for place, line in numbered_lines(text):
        line = line.partition("#")[0]
        if pieces:
            pieces.append("\n" * (place - last) + line)
        elif "{" in line:
            before, brace, rest = line.partition("{")
            if not _BEFORE.fullmatch(before):
                raise ValueError(
                    f"line {place}: {quote(before)} before the matrix is not evaluated; "
                    "export the numbers of N[Normal[matrix]]"
                )
            pieces, first = [brace + rest], place
        else:
            require_plain_heading(place, line)
        last = place
    return "".join(pieces), first


def _entry(place: int, token: str) -> complex:
    if not token:
        raise ValueError(f"line {place}: the file is truncated")
    text = _PRECISION.sub("", token).replace("\\[ImaginaryI]", "I")
    total, position = 0j, 0
    while (term := _TERM.match(text, position)) and (term["sign"] or not position):
        divisor = _real(term["inner"]) * _real(term["outer"])
        value: complex = _real(term["top"]) / divisor if divisor else cmath.inf
        value *= (1j if term["unit"] or not term["top"] else 1) * (1j if term["last"] else 1)
        total += value if (term["sign"] == "-") == bool(term["minus"]) else -value
        position = term.end()
    if "<<" in text:
        raise ValueError(f"line {place}: entries were left out when the matrix was printed")
    if position < len(text) or not position or not cmath.isfinite(total):
        raise ValueError(
            f"line {place}: {quote(token)} is not a finite number such as -1/2, 1.5*^-3 or "
            "1 + 2*I; nothing is evaluated, so export N[matrix]"
        )
    return total


def _real(text: str | None) -> float:
    return 1.0 if text is None else float(text.replace("*^", "e"))
