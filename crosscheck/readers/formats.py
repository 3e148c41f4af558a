"""Which format a text is in, and what to say when it is in none."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal

from crosscheck.readers.tables.cells import number
from crosscheck.readers.text import numbered_lines

TextFormat = Literal["Matrix Market", "Mathematica", "Wannier90"]

_FORMATS = (
    "operator terms; a matrix as a table of numbers, a printed data frame, Matrix Market, "
    "Mathematica's {{...}}, .npy, .npz (also SciPy's sparse one), .mat (versions 5 to 7.3) or "
    "HDF5; Wannier90's _hr.dat or _tb.dat; a file written by fgs.save"
)
_MATRIX_MARKET = re.compile(r"%MatrixMarket\b", re.IGNORECASE)
_MAX_TITLE_LINES = 5
_HEAD = 2**16
_FCIDUMP = re.compile(r"(?im)^[^\S\n]*+[&$]FCI\b")
_LIST_OF_LISTS = re.compile(r"(?m)^[^{}#%\n]*+\{\s*+\{")
# R, m, n and a value. In a _tb.dat file, R has a line of its own.
_HOPPING_ROW = re.compile(r"(?m)^[ \t]*+(?:-?\d++\s++){3}(?:\d++[ \t]++){2}[-+]?\d*+\.\d")
_SIGN_OF_TERMS = re.compile(
    r"\d[†^]|\b[IXYZxyz]\(?q?\(?\d|\b[IXYZ]{2,}\b|Operator|Pauli|h\.c\."
    r"|(?:^|[\d)ij+-])[ \t]*+\[[^\[\],=]*+(?:\]|$)|[\d)] ++\([\d, ]*+\)",
    re.MULTILINE,
)


class UnknownFormatError(ValueError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"the file is in no known format ({detail}). The formats are: {_FORMATS}")


def text_format(text: str) -> TextFormat | None:
    """The format that marks itself. None leaves operator terms, tables and the unknown."""
    head = text[:_HEAD]
    if _FCIDUMP.search(head):
        raise ValueError(
            "this is an FCIDUMP file, which is not read: its two-electron integrals are not "
            "quadratic. Export the one-electron or the Fock matrix, and give it with --as hopping"
        )
    if _MATRIX_MARKET.search(head):  # anywhere, or a list of entries might pass for a table
        return "Matrix Market"
    if wannier_title_lines(head) is not None and _HOPPING_ROW.search(head):
        return "Wannier90"
    return "Mathematica" if _LIST_OF_LISTS.search(head) else None


def wannier_lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines without their comments, which WannierTools begins with "!"."""
    return numbered_lines(re.sub(r"[!#].*", "", text))


def wannier_title_lines(text: str) -> int | None:
    """How many lines stand before the two counts of Wannier90's file, among `wannier_lines`."""
    lines = [line for _, line in islice(wannier_lines(text[:_HEAD]), _MAX_TITLE_LINES + 2)]
    is_count = [re.fullmatch(r"\s*+[0-9]{1,18}\s*+", line) for line in lines]
    return next((i for i in range(len(lines) - 1) if is_count[i] and is_count[i + 1]), None)


def resembles_terms(text: str) -> bool:
    """Whether a text that failed as operator terms was meant as such. An empty one may be."""
    lines = [line.partition("#")[0] for _, line in numbered_lines(text)]
    body = "\n".join(lines).strip()
    return body in ("", "0") or _SIGN_OF_TERMS.search(body) is not None


def resembles_matrix(text: str) -> bool:
    """Whether a text that failed as a table is a square matrix with a mistake in it.

    >>> resembles_matrix("1 2\\n3 4x"), resembles_matrix("Dear reader,\\nsee page 3.")
    (True, False)
    """
    lines = [line for _, line in numbered_lines(text[:_HEAD]) if line.lstrip()[0] not in "#%"]
    widths = []
    for line in lines:
        words = re.findall(r'[^\s,;|()\[\]"]++', line)
        if (count := sum(number(word) is not None for word in words)) >= len(words) / 2 > 0:
            widths.append(count)
    if 2 * len(widths) < len(lines) or not widths:
        return False
    width, height = sorted(widths)[len(widths) // 2], len(widths)
    is_whole = len(text) <= _HEAD
    return height <= 2 * width + 1 and (width <= 4 * height or not is_whole)
