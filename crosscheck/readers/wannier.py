"""Wannier90's `_hr.dat` and `_tb.dat`: each ⟨m, 0|Ĥ|n, R⟩, times the degeneracy of R."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.limits import MAX_MODES, require_verifiable
from crosscheck.readers import limits
from crosscheck.readers.formats import wannier_lines, wannier_title_lines
from crosscheck.readers.tables.cells import number
from crosscheck.readers.text import quote
from crosscheck.readers.wannier_shifts import Offset, shifted, shifts_file

Lines = Iterator[tuple[int, str]]
_T = TypeVar("_T")

_ORIGIN = (0, 0, 0)
_WEIGHTS = re.compile(r"(?:\s*+[1-9][0-9]{0,8}+\b)++\s*+")
_ROW = re.compile(r"\s*+" + r"(-?[0-9]{1,9})\s++" * 5 + r"(\S++)\s++(\S++)\s*+")
_VECTOR = re.compile(r"(?:\s*+-?[0-9]{1,9}+\b){3}\s*+")
_SHORTEST_ROW = 7
_LAST_DIGITS = 2e-6  # Wannier90 rounds both parts of an entry to six decimals


def read_cell(text: str, path: str) -> tuple[dict[Offset, Array], str]:
    """h_R for R = 0 and for one of each pair ±R, and a note on the shifts that were applied."""
    blocks = parse_wannier(text)
    bonds = _one_of_each_pair(blocks)
    if (file := shifts_file(path)) is None:
        return bonds, "There is no _wsvec.dat beside the file, so no hopping was shifted."
    try:
        bonds = _one_of_each_pair(moved := shifted(blocks, file))
    except ValueError as error:
        raise ValueError(
            f"the shifts in {file.name} do not fit: {error}. If that file is from another run, "
            "move it away"
        ) from None
    verb = "are in the hoppings already" if moved is blocks else "were applied"
    return bonds, f"The shifts to the nearest images in {file.name} {verb}."


def parse_wannier(text: str) -> dict[Offset, Array]:
    """Every h_R, divided by its degeneracy."""
    lines = wannier_lines(text)
    counts = list(islice(lines, (wannier_title_lines(text) or 0) + 2))[-2:]
    orbitals, n_offsets = (int(line) for _, line in counts)
    limits.require_shape((orbitals, orbitals))
    declared = n_offsets * orbitals**2
    if not 0 < declared * _SHORTEST_ROW <= len(text):
        raise ValueError(f"the file is truncated or damaged: it declares {declared:,} entries")
    weights = _weights(lines, n_offsets)
    blocks: dict[Offset, Array] = {}
    for (offset, block), weight in zip(
        _blocks(_rows(lines, declared), orbitals, n_offsets), weights, strict=False
    ):
        blocks[offset] = blocks.get(offset, 0) + block / weight
    return blocks


def _weights(lines: Lines, n_offsets: int) -> list[int]:
    """As in Fortran, the rest of the last line is passed over: WannierTools' files have more."""
    weights: list[int] = []
    for place, line in lines:
        if not _WEIGHTS.fullmatch(line):
            raise ValueError(f"line {place}: expected {n_offsets} positive degeneracies in all")
        weights += map(int, line.split())
        if len(weights) >= n_offsets:
            break
    return weights


def _rows(lines: Lines, declared: int) -> Lines:
    """As in `_hr.dat`. A `_tb.dat` has each R above its rows, and the positions after them all."""
    offset, count = "", 0
    for place, line in lines:
        if (offset or not count) and _VECTOR.fullmatch(line):
            if count == declared:
                return
            offset = f"{line} "
        else:
            count += 1
            yield place, offset + line


def _blocks(rows: Lines, orbitals: int, n_offsets: int) -> list[tuple[Offset, Array]]:
    """In the order of the degeneracies. An R may come again, as WannierTools' padding does."""
    blocks: list[tuple[Offset, Array]] = []
    unfinished: dict[Offset, tuple[Array, set[tuple[int, int]]]] = {}
    found = 0
    for place, line in rows:
        row = _ROW.fullmatch(line)
        real, imag = (number(row[6]), number(row[7])) if row else (None, None)
        if row is None or real is None or imag is None or real.imag or imag.imag:
            raise ValueError(f"line {place}: {quote(line)} is not 'R1 R2 R3 m n real imaginary'")
        *steps, m, n = map(int, row.groups()[:5])
        if min(m, n) < 1 or max(m, n) > orbitals:
            raise ValueError(f"line {place}: orbitals must be from 1 to {orbitals}")
        if (offset := tuple(steps)) not in unfinished:
            if len(blocks) == n_offsets:
                raise ValueError(f"line {place}: there are more than {n_offsets} lattice vectors")
            blocks.append((offset, np.zeros((orbitals, orbitals), complex)))
            unfinished[offset] = blocks[-1][1], set()
        block, listed = unfinished[offset]
        if (m, n) in listed:
            raise ValueError(f"line {place}: this entry was listed before")
        block[m - 1, n - 1] = complex(real.real, imag.real)
        listed.add((m, n))
        if len(listed) == orbitals**2:
            del unfinished[offset]
        found += 1
    if found < (declared := n_offsets * orbitals**2):
        raise ValueError(
            f"the file is truncated: {declared:,} entries are declared, {found:,} found"
        )
    return blocks


def _one_of_each_pair(blocks: dict[Offset, Array]) -> dict[Offset, Array]:
    scale = max(float(abs(block / 2).max()) for block in blocks.values())
    tolerance = max(1e-6 * scale, min(_LAST_DIGITS / 2, 1e-3 * scale))
    bonds = {}
    for offset, block in blocks.items():
        opposite = tuple(-step for step in offset)
        if opposite not in blocks:
            raise ValueError(f"the file lists R = {offset} but not -R; Wannier90 writes both")
        half, other = block / 2, blocks[opposite].conj().T / 2
        if (wrong := np.argwhere(abs(half - other) > tolerance)).size:
            m, n = wrong[0] + 1
            raise ValueError(
                f"the Hamiltonian is not Hermitian: entry ({m}, {n}) at R = {offset} is not the "
                f"conjugate of ({n}, {m}) at -R"
            )
        if offset >= _ORIGIN:
            bonds[offset] = half + other
    return bonds


def hamiltonian_of_cell(
    bonds: dict[Offset, Array],
    cells: int | Sequence[int] | None,
    boundary: str | Sequence[str] | None,
    *,
    to_verify: bool,
) -> tuple[fgs.Hamiltonian, str]:
    """The crystal, and a note on its shape."""
    # Files of chains and layers have three axes too, with no hopping along the spare ones.
    axes = [axis for axis in range(3) if any(r[axis] and h.any() for r, h in bonds.items())]
    orbitals = len(next(iter(bonds.values())))
    if cells is None:
        example = ",".join("4" if axis in axes else "1" for axis in range(3))
        raise ValueError(
            f"this is Wannier90's unit cell of {orbitals} orbitals; "
            f"give the number of cells along each axis, as in --cells {example}"
        )
    shape = _for_each_axis(cells, axes or [0], 1, "--cells")
    words = _for_each_axis(boundary or "periodic", axes or [0], "periodic", "--boundary")
    if to_verify:
        n_cells = math.prod(shape)
        n_terms = n_cells * sum(int(np.count_nonzero(block)) for block in bonds.values())
        require_verifiable(n_cells * orbitals, has_witness=n_terms <= 2 * MAX_MODES)
    hamiltonian = fgs.Hamiltonian.from_unit_cell(shape, bonds, boundary=words)
    size, ends = " x ".join(map(str, shape)), ", ".join(words)
    return hamiltonian, f"The crystal has {size} cells ({ends}) of {orbitals} orbitals."


def _for_each_axis(given: _T | Sequence[_T], axes: list[int], spare: _T, option: str) -> list[_T]:
    values: list[_T] = np.atleast_1d(np.array(given, dtype=object)).tolist()
    if len(values) == 3:
        return values
    if len(values) not in (1, len(axes)):
        raise ValueError(f"{option} has {len(values)} values; give one, or one for each of 3 axes")
    chosen = dict(zip(axes, values * 3, strict=False))
    return [chosen.get(axis, spare) for axis in range(3)]
