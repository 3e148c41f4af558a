"""A printed data frame, turned into a plain table with the same line numbers."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from crosscheck.readers.limits import MAX_LINES, MAX_SIDE
from crosscheck.readers.tables.cells import is_label, number
from crosscheck.readers.tables.labels import column_order
from crosscheck.readers.text import numbered_lines

_MAX_TITLES = 4
_LEFT_OUT = (
    "entries were left out when the matrix was printed; "
    "save it to a file instead, or print a data frame's to_string()"
)
# A spreadsheet's "#DIV/0!" is not a comment.
_COMMENT = re.compile(r"^\s*+#.*|(?<=\s)# .*")
_FOOTER = re.compile(r"\s*+\[(\d{1,18}) rows x (\d{1,18}) columns\]\s*+")
# pandas pads the imaginary parts of a column to one width: "1.0+  2.0j".
_PADDING = re.compile(r"(?<=[\d.][+-]) ++(?=[\d.]++(?:e[+-]\d++)?j)")


class _Block(NamedTuple):
    line: int
    columns: list[str]
    labels: list[str]  # the index
    rows: list[tuple[int, str]]


def without_frame(text: str) -> tuple[str, list[int] | None]:
    r"""The numbers of a printed frame and its `column_order`. Any other text is kept.

    >>> without_frame("     0    1\n0  0.5 -1.0\n1 -1.0  2.5")[0].splitlines()
    ['Column 1', '0.5 -1.0', '-1.0 2.5']
    """
    lines = list(islice(_lines(text), MAX_LINES + 1))
    if not 0 < len(lines) <= MAX_LINES:
        return text, None
    last = lines[-1][0]
    if footer := _FOOTER.fullmatch(lines[-1][1]):
        lines.pop()
    for titles in range(_MAX_TITLES + 1):
        if _is_frame(blocks := _blocks(lines[titles:])):
            break
    else:
        return text, None
    if footer and {int(footer[1]), int(footer[2])} != {len(blocks[0].rows)}:
        raise ValueError(f"line {last}: {_LEFT_OUT}")
    kept = dict(lines[:titles]) | {block.line: "Column 1" for block in blocks}
    kept |= {place: row for block in blocks for place, row in block.rows}
    columns = [name for block in blocks for name in block.columns]
    order = column_order(blocks[0].labels, columns, blocks[0].line)
    return "\n".join(kept.get(place, "") for place in range(1, max(kept) + 1)), order


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for place, line in numbered_lines(text):
        if line := (_COMMENT.sub("", line) if "#" in line else line).rstrip():
            yield place, line


def _blocks(lines: list[tuple[int, str]]) -> list[_Block]:
    """A wide frame is wrapped into blocks of columns. There are none if a line does not fit."""
    blocks: list[_Block] = []
    corner = previous = ""
    for place, line in lines:
        cells = _PADDING.sub("", line).removesuffix("\\").split(maxsplit=MAX_SIDE + 2)
        if not cells or max(len(blocks), len(cells) - 1) > MAX_SIDE:
            return []
        if "..." in cells[1:] and all(c == "..." or number(c) is not None for c in cells[1:]):
            raise ValueError(f"line {place}: {_LEFT_OUT}")
        if not blocks:
            corner = cells[0] if is_label(cells[0]) else ""
            is_header = True
        elif len(blocks) > 1:
            is_header = len(blocks[-1].rows) == len(blocks[0].rows)
        else:  # Headers lack the index's cell, or have the name of the columns there.
            is_indented = _indent(line) > _indent(previous)
            is_named = cells[0] == corner != blocks[0].columns[0] and lines[0][1].endswith("\\")
            is_header = bool(blocks[0].rows) and (is_indented or is_named)
        if is_header:
            blocks.append(_Block(place, cells, [], []))
        elif not _add(blocks[-1], place, cells):
            return []
        previous = line
    return blocks


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _add(block: _Block, place: int, cells: list[str]) -> bool:
    """Take a line under the header, if it fits there."""
    if not block.rows and len(cells) == 1 and is_label(cells[0]):  # the name of the index
        return True
    if not block.rows and len(cells) == len(block.columns) > 1 and is_label(block.columns[0]):
        del block.columns[0]  # the name of the columns
    if len(cells) != len(block.columns) + 1:
        return False
    block.labels.append(cells[0])
    block.rows.append((place, " ".join(cells[1:])))
    return True


def _is_frame(blocks: list[_Block]) -> bool:
    """A matrix whose first row lacks an entry has this shape too, so the labels must agree."""
    if not blocks or any(block.labels != blocks[0].labels for block in blocks):
        return False
    index, columns = blocks[0].labels, [name for block in blocks for name in block.columns]
    if not len(index) == len(columns) == len(set(index)):
        return False
    counts = [[str(first + i) for i in range(len(index))] for first in (0, 1)]
    if set(index) == set(columns) and all(number(name) is None or name.isdigit() for name in index):
        return True
    return all(names in counts or all(map(is_label, names)) for names in (index, columns))
