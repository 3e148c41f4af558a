"""Wannier90's `_wsvec.dat`: for each hopping, the shifts T that take it to its nearest images.

The hopping from the cell R is shared equally among the cells R + T. That leaves the bands on
Wannier90's own grid of momenta as they are, and improves them in between.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers.source import read_source
from crosscheck.readers.text import decode

Offset = tuple[int, ...]


def shifts_file(path: str) -> Path | None:
    """The `seedname_wsvec.dat` beside `seedname_hr.dat` or `seedname_tb.dat`, if there is one."""
    if not (name := re.fullmatch(r"(.*)_(?:hr|tb)(\.[a-z]+)?", path, re.IGNORECASE | re.DOTALL)):
        return None
    candidates = (Path(f"{name[1]}_wsvec{suffix}") for suffix in (".dat", name[2] or ""))
    return next((file for file in candidates if file.is_file()), None)


def shifted(blocks: dict[Offset, Array], file: Path) -> dict[Offset, Array]:
    """The hoppings at their nearest images."""
    text = decode(read_source(file).data)
    if re.search(r"write_ndegen_applied *= *\.?t", text[:1000], re.IGNORECASE):
        return blocks  # Wannier90 has done it
    body = re.sub(r"[#!].*", "", text)
    if fault := re.search(r"[^-\d\s]|-(?!\d)|\d-", body):
        line = 1 + body.count("\n", 0, fault.start())
        raise ValueError(f"line {line}: there must be whole numbers only")
    numbers, position = list(map(int, body.split())), 0
    size = len(next(iter(blocks.values())))
    moved: dict[Offset, Array] = defaultdict(lambda: np.zeros((size, size), complex))
    waiting = {(*r, m + 1, n + 1) for r in blocks for m, n in np.ndindex(size, size)}
    while position + 6 <= len(numbers):
        x, y, z, m, n, count = numbers[position : position + 6]
        start, position = position + 6, position + 6 + 3 * count
        if (x, y, z, m, n) not in waiting or count < 1:
            raise ValueError(f"its entry ({m}, {n}) at R = {x, y, z} is not one of the hoppings")
        if position > len(numbers):
            break
        waiting.remove((x, y, z, m, n))
        share = blocks[x, y, z][m - 1, n - 1] / count
        for at in range(start, position, 3):
            moved[x + numbers[at], y + numbers[at + 1], z + numbers[at + 2]][m - 1, n - 1] += share
    if waiting:
        raise ValueError(f"it is truncated, or lacks {len(waiting):,} of the hoppings")
    return dict(moved)
