"""A line above a text matrix that multiplies all its entries, such as MATLAB's "1.0e+03 *"."""

import math
import re

from crosscheck.readers.text import quote

_PADDING = ' \t,;|"'  # what a spreadsheet puts around a lone cell
_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "+-0123456789", "^*(){}")
_TIMES = "[*×·⋅∗✕]"
_EXPONENT = (
    r"(?:\^|\*\*)(?:[+-]?\d++|\([+-]?\d++\)|\{[+-]?\d++\})"
    rf"|[⁺⁻]?[{_SUPERSCRIPTS[2:]}]++"
)
# "1.000" is left out, because its point may separate thousands.
_DECIMAL = r"(?![1-9]\d{0,2}\.\d{3}(?![\ded]))(?:\d++\.?+\d*+|\.\d++)(?:[ed][+-]?\d++)?+"
_FACTOR = re.compile(
    r"(?:(?P<words>common scale factor is )|[a-z_]\w*+\s*+=)?\s*+"
    rf"(?P<sign>[+-]?)(?:10(?P<exponent>{_EXPONENT})|(?P<decimal>{_DECIMAL}))"
    rf"(?(words)|\s*+{_TIMES})",
    re.ASCII | re.IGNORECASE,
)
# U+FFFD is what remains of a × in a Windows code page.
_DOUBTFUL = re.compile(
    rf"(?:{_TIMES}|^[-+\d.,e^]++\s*+[x\ufffd])[\s.\\(\[]{{0,9}}$"
    r"|(?:^|[(\[])\s*+[*×]\s*+\d"
    rf"|(?:^|{_TIMES}|\ufffd|\bx)\s*+10(?:{_EXPONENT})"
    rf"|(?:{_TIMES}|\ufffd|\bx)\s*+1(?:\.0*+)?e[+-]?\d"
    r"|(?:scal(?:e|ing)|common|overall|pre)[ _-]?factor|(?:scaled|multiplied|divided) by",
    re.IGNORECASE,
)


def common_factor(line: str) -> float | None:
    """The factor, if the line can mean nothing else.

    >>> common_factor("10^3 ×"), common_factor("Run 3")
    (1000.0, None)
    """
    if not (match := _FACTOR.fullmatch(line.strip(_PADDING))):
        return None
    size = match["decimal"] or f"1e{match['exponent'].translate(_LOWERED)}"
    factor = float(match["sign"] + size.lower().replace("d", "e"))
    return factor if 0 < abs(factor) < math.inf else None


def require_plain_heading(number: int, line: str) -> None:
    """Refuse a heading that may be a factor: passing over it would change every entry."""
    if _DOUBTFUL.search(line.strip(_PADDING)):
        raise ValueError(
            f"line {number}: {quote(line)} may be a factor on the matrix; write one factor above "
            "the rows as in '1.0e-03 *', or begin the line with # if it is a title"
        )
