"""A cursor over printed text whose terms run across lines."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NoReturn

from crosscheck.readers.terms.sums import read_coefficient
from crosscheck.readers.text import numbered_lines, quote

NUMPY_SCALAR = r"(?:(?:np|numpy)\.(?:float|complex|int)\d++)"

_ELLIPSIS = r"[-+ ]*+(?:\.\.\.|…)"
# A spreadsheet's #DIV/0! in place of a coefficient must not turn its term into a comment.
_COMMENT = re.compile(r"(?!#(?:[A-Z/0]++[!?]|N/A)[,;\t])#.*")
_SPACE = re.compile(r"\s*+")
_ITEM = rf"{NUMPY_SCALAR}?(?P<number>\([^()\n]*+\)|[^,()\]}}\n]++)"
_STRAIGHT_QUOTES = str.maketrans('"‘’“”', "'''''")


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


class Scanner:
    """Reads forward only, past comments and spaces. Every kind of quotation mark reads as '."""

    def __init__(self, text: str) -> None:
        pieces, last = [], 1
        for number, line in numbered_lines(text):
            pieces.append("\n" * (number - last) + _COMMENT.sub("", line))
            last = number
        self._text = "".join(pieces).translate(_STRAIGHT_QUOTES).rstrip()
        self._position = 0
        self.line = 1  # of what was taken last, or of what could not be read
        self._next_line = 1
        self._advance(0)

    @property
    def at_end(self) -> bool:
        return self._position == len(self._text)

    @property
    def at_line_start(self) -> bool:
        return self._next_line > self.line

    def peek(self, pattern: str) -> re.Match[str] | None:
        return _compiled(pattern).match(self._text, self._position)

    def take(self, pattern: str) -> re.Match[str] | None:
        if match := self.peek(pattern):
            self._advance(match.end())
        return match

    def expect(self, pattern: str, wanted: str) -> re.Match[str]:
        return self.take(pattern) or self.refuse(f"expected {wanted}")

    def refuse(self, advice: str) -> NoReturn:
        self.line = self._next_line
        if self.at_end:
            raise ValueError(f"the file ends too early; {advice}")
        if self.peek(_ELLIPSIS):
            raise ValueError(
                "the print leaves out terms at '...'; print it again after "
                "numpy.set_printoptions(threshold=sys.maxsize), or without a limit on its length"
            )
        rest = self._text[self._position : self._position + 80].partition("\n")[0]
        raise ValueError(f"cannot read {quote(rest)}; {advice}")

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stop before each item of a Python list, tuple, set or dictionary."""
        self.expect(re.escape(opening), f"'{opening}'")
        while not self.take(re.escape(closing)):
            yield
            if not self.take(",") and not self.peek(re.escape(closing)):
                self.refuse(f"expected ',' or '{closing}'")

    def number(self) -> complex:
        """A number that is such an item."""
        if self.peek(_ELLIPSIS):
            self.refuse("expected a number")
        number = self.expect(_ITEM, "a number")["number"].strip()
        return read_coefficient(number if number.startswith("(") else f"({number})")

    def index(self, wanted: str) -> str:
        """The digits of a whole number that is such an item."""
        return self.expect(rf"({NUMPY_SCALAR}\()?(\d++)(?(1)\))", wanted)[2]

    def _advance(self, end: int) -> None:
        space = _SPACE.match(self._text, end)
        assert space
        self.line = self._next_line + self._text.count("\n", self._position, end)
        self._next_line = self.line + space[0].count("\n")
        self._position = space.end()
