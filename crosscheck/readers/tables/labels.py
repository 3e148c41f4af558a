"""The labels of a table's rows and columns."""

from collections.abc import Hashable, Sequence

from crosscheck.readers.tables.cells import number
from crosscheck.readers.text import quote


def column_order(rows: Sequence[str], columns: Sequence[str], line: int) -> list[int] | None:
    """For each row the column with its label, or None if the labels do not tell.

    >>> column_order(["A", "B"], ["b", "a"], 1), column_order(["0", "1"], ["V1", "V2"], 1)
    ([1, 0], None)
    """
    # Case tells labels apart only where it has to.
    fold = len({label.casefold() for label in rows}) == len(set(rows))
    down, across = ([_key(label, fold) for label in labels] for labels in (rows, columns))
    if down == across:
        return list(range(len(down)))
    place = {label: j for j, label in enumerate(across)}
    if len(place) == len(down) and place.keys() == set(down):
        return [place[label] for label in down]
    counts = [list(range(first, first + len(down))) for first in (0, 1)]
    if down in counts and across in counts:
        return None
    for row, label, opposite in zip(rows, down, across, strict=True):
        if label in place and label != opposite:
            raise ValueError(
                f"line {line}: the column {quote(row)} is not in the place of that row, and the "
                "other labels do not match one to one. Give rows and columns the same labels"
            )
    return None


def _key(label: str, fold: bool) -> Hashable:
    label = label.rstrip(",;")  # "a, b" may have been split at its spaces
    if (value := number(label)) is not None:
        return value
    return " ".join((label.casefold() if fold else label).split())
