"""A square matrix written as text: its delimiter, headings, labels and rows."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosscheck._arrays import Array
from crosscheck.readers.limits import MAX_LINES, MAX_SIDE
from crosscheck.readers.tables.cells import (
    DecimalMarks,
    fault,
    is_label,
    number,
    numbers,
    split_cells,
)
from crosscheck.readers.tables.factors import common_factor, require_plain_heading
from crosscheck.readers.tables.frames import without_frame
from crosscheck.readers.tables.labels import column_order
from crosscheck.readers.text import numbered_lines, quote

_MAX_LINE_LENGTH = 128 * MAX_SIDE
_OPENING = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(?:[^\W\d][\w.]*+\(?)?\[")
# A spreadsheet's "#DIV/0!" or "50%" is not the start of a comment.
_COMMENT = re.compile(r"(?<!\S)(?:%|#(?![A-Z/0]{3,5}[!?]|N/A))")
_COLUMNS = re.compile(r"\s*+Columns? (\d{1,9})(?: (?:through|and) \d++)?:?\s*+")
_DTYPE = re.compile(r"[\s,]*+dtype=((?:u?int|float|complex)\d++)\)")
_SINGLE = ("float16", "float32", "complex64")
_TOO_LARGE = f"the matrix is past the limit of {MAX_SIDE} rows and columns"


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: int
    values: NDArray[np.complex128]
    label: str
    """Its label, or else its first cell, which may be one."""


def parse_table(text: str) -> Array:
    r"""Read a square matrix. A mistake raises `ValueError` with its line.

    >>> parse_table("left;right\n0,5;-1\n-1;2,5e1").tolist()
    [[0.5, -1.0], [-1.0, 25.0]]
    """
    text, order = without_frame(text)
    lines = _lines(text)
    if dtype := lines and _DTYPE.fullmatch(lines[-1].text):  # the end of NumPy's repr
        lines.pop()
    factor, place = _take_factor(lines)
    numeric = [line for line in lines if re.search(r"\d", line.text)]
    if not numeric:
        raise ValueError("there is no row of numbers")
    delimiter = _delimiter([line.text for line in numeric[-3:]])
    marks = DecimalMarks(delimiter)
    blocks = [_block(block, delimiter, marks) for block in _column_blocks(lines)]
    # Among blocks of columns, a factor might belong to one block or to all.
    if place > (blocks[0].rows[0].line if len(blocks) == 1 else _first_block_start(lines)):
        raise ValueError(f"line {place}: a common factor must stand above the whole matrix")
    marks.require_clear()
    matrix = _square(blocks)
    if order := order or _order_by_labels(blocks[0], len(matrix)):
        matrix = matrix[:, order]
    with np.errstate(all="ignore"):
        found = np.asarray(factor * (matrix if matrix.imag.any() else matrix.real))
        # As in a binary file, single precision is kept so that the caller can allow for it.
        is_single = dtype and dtype[1] in _SINGLE
        return found.astype("F" if found.dtype.kind == "c" else "f") if is_single else found


def _lines(text: str) -> list[Line]:
    """The rows and headings, without comments and without the brackets of a literal."""
    names = list(islice(re.finditer(r"(?m)^# name: |^# type: .*(?:sparse|diagonal)", text), 1, 2))
    if names:
        place = 1 + text.count("\n", 0, names[0].start())
        raise ValueError(f"line {place}: a text file must hold one full matrix; save it as .mat")
    lines = list(islice(_without_markup(text), MAX_LINES + 1))
    if len(lines) > MAX_LINES:
        raise ValueError(f"line {lines[-1].number}: {_TOO_LARGE}")
    for line in lines:
        if len(line.text) > _MAX_LINE_LENGTH:
            raise ValueError(f"line {line.number}: {_TOO_LARGE}")
    return lines


def _without_markup(text: str) -> Iterator[Line]:
    in_literal = is_nested = False
    for count, line in numbered_lines(text):
        if "#" in line or "%" in line:
            line = _COMMENT.split(line, maxsplit=1)[0]
        if not in_literal and (opening := _OPENING.match(line)):
            line = line[opening.end() :]
            in_literal, is_nested = True, line.startswith("[")
        pieces = (m[0] for m in re.finditer(r"[^\[\];]+", line)) if in_literal else [line]
        for piece in pieces:
            if is_nested:  # NumPy pads its columns inside a number: "1. +0.5j"
                piece = re.sub(r"(?<=[\d.]) ++(?=[+-][\d.]++(?:e[+-]\d++)? *+j)", "", piece)
                piece = re.sub(r"(?<=[\d.]) ++j", "j", piece)
            if piece.strip(' \t,;"|)'):
                yield Line(count, piece.rstrip().removesuffix(";"))


def _take_factor(lines: list[Line]) -> tuple[float, int]:
    """Remove the first common factor, and return it with its line. Without one: 1 on line 0."""
    for position, line in enumerate(lines):
        if (factor := common_factor(line.text)) is not None:
            return factor, lines.pop(position).number
    return 1.0, 0


def _first_block_start(lines: list[Line]) -> int:
    return next(line.number for line in lines if _COLUMNS.fullmatch(line.text))


def _delimiter(samples: list[str]) -> str | None:
    """The delimiter that makes numbers of the largest share of the cells."""

    def share(delimiter: str | None) -> float:
        rows = [split_cells(sample, delimiter) for sample in samples]
        shares = [
            sum(number(cell) is not None for cell in cells) / len(cells)
            for row in rows
            if len(row) > 1 and (cells := [c for c in row[is_label(row[0]) :] if c])
        ]
        return sum(shares) + (0.01 if delimiter is None and not shares else 0)

    return max((";", "\t", ",", "|", None), key=share)


def _column_blocks(lines: list[Line]) -> list[list[Line]]:
    """MATLAB shows a wide matrix in blocks, each under a line "Columns 1 through 6"."""
    starts = [i for i, line in enumerate(lines) if _COLUMNS.fullmatch(line.text)]
    cuts = [0, *starts[1:], len(lines)]
    return [lines[cuts[i] : cuts[i + 1]] for i in range(len(cuts) - 1)]


class Block(NamedTuple):
    rows: list[Row]
    headings: list[tuple[int, list[str]]]  # the line and the cells of each


def _block(lines: list[Line], delimiter: str | None, marks: DecimalMarks) -> Block:
    last = split_cells(lines[-1].text, delimiter)
    # Empty columns at the left, and then perhaps one of labels.
    margin = next((i for i, cell in enumerate(last) if cell), 0)
    labelled = len(last) > margin + 1 and is_label(last[margin])
    block = Block([], [])
    for line, text in lines:
        cells = split_cells(text, delimiter)
        if max(len(cells) - margin - 1, len(block.rows) - 1) > MAX_SIDE:
            raise ValueError(f"line {line}: {_TOO_LARGE}")
        skipped = 0 if any(cells[:margin]) else margin
        has_label = labelled and len(cells) == len(last) and is_label(cells[margin])
        label, cells = "".join(cells[skipped : skipped + 1]), cells[skipped + has_label :]
        values = numbers(cells)
        if None not in values:
            marks.see(line, cells)
            block.rows.append(Row(line, np.array(values, dtype=complex), label))
        elif block.rows:
            raise _bad_cell(line, cells, skipped + has_label)
        else:
            require_plain_heading(line, text)
            block.headings.append((line, cells))
    if not block.rows:
        raise _bad_cell(*block.headings[-1])
    return block


def _bad_cell(line: int, cells: list[str], offset: int = 0) -> ValueError:
    column = numbers(cells).index(None)
    return ValueError(f"line {line}, column {offset + column + 1}: {fault(cells[column])}")


def _square(blocks: list[Block]) -> NDArray[np.complex128]:
    for rows, _ in blocks:
        for line, values, _ in rows:
            if len(values) != len(rows[0].values):
                raise ValueError(
                    f"line {line}: the row has {len(values)} entries, "
                    f"but the one on line {rows[0].line} has {len(rows[0].values)}"
                )
        if len(rows) != len(blocks[0].rows):
            raise ValueError(f"line {rows[0].line}: this block of columns has another height")
    matrix = np.hstack([np.array([row.values for row in block.rows]) for block in blocks])
    height, width = matrix.shape
    rows, headings = blocks[0]
    heading = headings[-1][1] if headings else []
    is_broken_row = 0 < numbers(heading).count(None) < len(heading) and not _numbers_columns(
        heading
    )
    # Data frames number their columns, and under a header their rows too.
    if height == width + 1 and _counts(matrix[0]):
        return matrix[1:]
    if width == height + 1 and heading and not is_label(rows[0].label):
        index = matrix[:, 0].tolist()
        # The first row of a symmetric matrix with a broken first cell matches its column too.
        are_sites = all(x == abs(round(x.real)) for x in index)
        is_shuffled = (
            are_sites
            and len(set(index)) == height > 1
            and any(
                {number(cell) for cell in cells[-height:]} == set(index)
                and _is_corner(cells[:-height])
                for _, cells in headings
            )
        )
        if is_shuffled or (not is_broken_row and _counts(index)):
            return matrix[:, 1:]
    if height == width:
        return matrix
    if headings and (is_broken_row or (len(heading) == width and height == width - 1)):
        raise _bad_cell(*headings[-1])
    skipped = f"; {quote(' '.join(heading))} was taken for a heading" if heading else ""
    raise ValueError(
        f"line {rows[-1].line}: the matrix ends with {height} rows of {width} entries, "
        f"but must be square{skipped}"
    )


def _numbers_columns(heading: list[str]) -> bool:
    """Whether this is a corner, empty or with a name, and then the number of each column."""
    return _is_corner(heading[:1]) and _counts(numbers(heading[1:]))


def _is_corner(cells: list[str]) -> bool:
    # A name in some code page has lost its letters.
    return len(cells) == 1 and (is_label(cells[0]) or bool(re.fullmatch(r"|\ufffd\D*+", cells[0])))


def _order_by_labels(block: Block, size: int) -> list[int] | None:
    """The `column_order` under the lowest heading that has the labels of the rows."""
    rows = block.rows[-size:]
    if not (len(rows[0].values) > size or all(is_label(row.label) for row in rows)):
        return None
    labels = [row.label for row in rows]
    for line, cells in reversed(block.headings):
        if len(cells) in (size, size + 1) and (order := column_order(labels, cells[-size:], line)):
            return order
    return None


def _counts(values: Any) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …"""
    steps = np.arange(len(values))
    return len(values) > 1 and any(np.array_equal(values, steps + first) for first in (0, 1))
