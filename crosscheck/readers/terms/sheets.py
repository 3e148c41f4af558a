"""Two columns of a spreadsheet, the coefficients and their terms, as plain lines of terms."""

import re

from crosscheck.readers.tables.cells import DecimalMarks, number, split_cells
from crosscheck.readers.tables.factors import require_plain_heading
from crosscheck.readers.terms.pauli_labels import ORDER
from crosscheck.readers.text import numbered_lines, quote

_MAX_HEADINGS = 5
_LADDERS = re.compile(r"\d++\^?(?: ++\d++\^?)++")
_SITE = re.compile(
    r"\b[IXYZxyz]_?\(?\d|(?:\b[a-dfnS]|[σγ†⁺])[_(^]|\\sigma|\d\^(?![-\d({])|\[[\d\sXYZ^]*\]"
)
# A spreadsheet's #DIV/0! in place of a coefficient is no comment.
_COMMENT = re.compile(r'[" ]*#(?![A-Z/0]+[!?]|N/A)')
_LABEL = re.compile(r"[IXYZ]+")


def without_sheet(text: str) -> str:
    """The same lines without the title, the header and decimal commas. Other text is unchanged."""
    lines = [(at, line) for at, line in numbered_lines(text) if not _COMMENT.match(line)]
    for delimiter in ";\t,":
        if not any(_row(line, delimiter) for _, line in lines[: _MAX_HEADINGS + 1]):
            continue
        found = {at: _row(line, delimiter) for at, line in lines if line.strip(' \t,;"')}
        rows = {at: row for at, row in found.items() if row}
        first = min(rows)
        doubtful = [(at, line) for at, line in lines if at in found and at not in rows]
        suspect = [at for at, line in doubtful if _may_be_a_term(line, len(rows[first][1]))]
        headings = [(at, line) for at, line in doubtful if at < min([first, *suspect])]
        if headings == doubtful:
            return _written(headings, rows, delimiter)
        if any(not _is_order(line) for _, line in headings):
            at, line = doubtful[len(headings)]
            raise ValueError(
                f"line {at}: {quote(line)} is not a number and a term, as other rows are"
            )
    return text


def _is_order(line: str) -> bool:
    return bool(re.match(ORDER, line.strip(" \t,;")))


def _row(line: str, delimiter: str) -> tuple[str, str] | None:
    """The coefficient and the term, in whichever order they stand."""
    cells = [cell for cell in split_cells(line.partition(" #")[0], delimiter) if cell]
    while len(cells) > 2 and not re.search(r"\d|\b[IXYZ]+\b|[hH]\.? ?[cC]\b", cells[-1]):
        cells.pop()  # a remark
    for value, term in (cells, cells[::-1]) if len(cells) == 2 else ():
        is_term = _SITE.search(term) or _LABEL.fullmatch(term) or _LADDERS.fullmatch(term)
        # In "0,5 X0", the comma is no delimiter.
        starts_with_number = re.match(r"[-+(]*[\d.]", term) and not _LADDERS.match(term)
        if is_term and not starts_with_number and _is_number(value):
            return value.replace("−", "-"), term
    return None


def _is_number(cell: str) -> bool:
    """Alone, J and I are a header and the identity, and not the imaginary unit."""
    return bool(re.search(r"\d", cell)) and number(cell.replace("−", "-")) is not None


def _may_be_a_term(heading: str, length: int) -> bool:
    """Whether it has an operator, a label as long as those below it, or a number in front."""
    is_like = rf"\b[IXYZ]{{{length}}}\b.*\d|^[\s\",;]*[-+−(.]*\d+(?![\dD])"
    return bool(_SITE.search(heading) or re.search(is_like, heading))


def _written(
    headings: list[tuple[int, str]], rows: dict[int, tuple[str, str]], delimiter: str
) -> str:
    marks, lines = DecimalMarks(delimiter), [""] * max(rows)
    for at, line in headings:
        if _is_order(line):
            lines[at - 1] = line.strip(' \t,;"')
        else:
            require_plain_heading(at, line)
    has_brackets = any("[" in term or _LADDERS.match(term) for _, term in rows.values())
    for at, (cell, term) in rows.items():
        marks.see(at, [cell])
        value = number(cell) or 0j
        if has_brackets and "[" not in term:
            factors, plus, conjugate = term.partition("+")
            term = f"[{'' if factors == 'I' else factors}] {plus}{conjugate}"
        lines[at - 1] = f"{value if value.imag else value.real} {term}"
    marks.require_clear()
    return "\n".join(lines)
