"""The Pauli terms of a spin chain, as runs of equal terms, so that a uniform chain is O(1)."""

from typing import Any

import numpy as np

from fgs._arrays import IndexArray, RealArray
from fgs._memory import require_memory, require_sites
from fgs.core.axes import Axis
from fgs.core.operators.strings import free_axis
from fgs.core.spin_chain import SpinChain, Strings
from fgs.files.archive import Archive

_PERIODS = (1, 2, 3, 4)


def arrays_of_chain(chain: SpinChain) -> dict[str, Any]:
    """The arrays that hold the terms of a chain."""
    runs, coefficients = [np.empty((0, 4), np.int64)], [np.empty(0)]
    for number, group in enumerate(chain._strings):
        candidates = (_runs(group, period) for period in _PERIODS)
        places, values = min(candidates, key=lambda found: len(found[1]))
        runs.append(np.insert(places, 0, number, axis=1))
        coefficients.append(values)
    return {
        "strings": np.array([group.letters for group in chain._strings], dtype=str),
        "runs": np.concatenate(runs),
        "coefficients": np.concatenate(coefficients),
    }


def _runs(group: Strings, period: int) -> tuple[IndexArray, RealArray]:
    """Rows (first site, step, count) of equal terms `period` sites apart, and their values."""
    order = np.argsort(group.starts % period, kind="stable")
    starts, values = group.starts[order], group.coefficients[order]
    breaks = (np.diff(starts) != period) | (values[1:] != values[:-1])
    heads = np.flatnonzero(np.concatenate([[True], breaks]))
    counts = np.diff(heads, append=len(starts))
    return np.column_stack([starts[heads], np.full(len(heads), period), counts]), values[heads]


def read_chain(archive: Archive, n: int, constant: float, axis: Axis) -> SpinChain:
    """The chain of `n` sites in a file."""
    require_sites(n)
    words = archive.array("strings", "text", None).tolist()
    runs = archive.integers("runs", 0, max(n, len(words), *_PERIODS), None, 4)
    coefficients = archive.array("coefficients", "real", len(runs))
    numbers, firsts, steps, counts = runs.T
    lasts = firsts + steps * (counts - 1.0)
    if (wrong := (numbers >= len(words)) | (steps < 1) | (counts < 1) | (lasts >= n)).any():
        raise ValueError(
            f"the run {runs[wrong][0].tolist()} does not fit {len(words)} strings on {n} sites"
        )
    terms = counts.sum(dtype=float)
    require_memory(100 * terms, f"a chain of {terms:.0f} terms", "Check its size.")
    order = np.argsort(numbers, kind="stable")
    bounds = np.searchsorted(numbers[order], np.arange(len(words) + 1))
    if free_axis(words, axis) != axis:
        raise ValueError(f"the strings {words[:5]} are not quadratic along the axis {axis}")
    strings = []
    for number, letters in enumerate(words):
        if len(letters) > n:
            raise ValueError(f"the string {letters} does not fit on {n} sites")
        own = order[bounds[number] : bounds[number + 1]]
        run = np.repeat(own, counts[own])
        place = np.arange(len(run)) - np.repeat(np.cumsum(counts[own]) - counts[own], counts[own])
        strings.append(Strings(letters, firsts[run] + steps[run] * place, coefficients[run]))
    return SpinChain._of(n, strings, constant, axis)
