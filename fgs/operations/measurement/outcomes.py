"""Outcomes as the user gives them, checked: dictionaries and bit strings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import BoolArray, IndexArray, RealArray


def read_bit_strings(bits: Any, n_modes: int, name: str) -> BoolArray:
    """An array of shape (count, N) that holds only 0 and 1."""
    expected = f"{name} must have the shape (count, {n_modes}), with one bit string in each row"
    try:
        array = np.asarray(bits)
    except ValueError:
        raise ValueError(f"{expected}, but its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must be an array of the numbers 0 and 1. Convert text with "
            "[[int(bit) for bit in text] for text in strings], with site 0 first"
        )
    if array.shape == (0,):
        array = array.reshape(0, n_modes)
    if array.ndim != 2 or array.shape[1] != n_modes:
        remedy = ". For one string, pass [bits]" if array.shape == (n_modes,) else ""
        raise ValueError(f"{expected}, not {array.shape}{remedy}")
    if (wrong := (array != 0) & (array != 1)).any():
        row, site = np.argwhere(wrong)[0]
        raise ValueError(
            f"{name} must hold only 0 and 1, but row {row} has {array[row, site]} on site {site}"
        )
    return np.asarray(array == 1)


def read_outcomes(outcomes: Mapping[int, int], n_modes: int) -> tuple[IndexArray, RealArray]:
    """The sites, and 2n − 1 on each."""
    if not isinstance(outcomes, Mapping):
        raise TypeError(
            f"outcomes must be a dictionary {{site: 0 or 1}}, not {type(outcomes).__name__}. "
            "For a whole bit string, pass dict(enumerate(bits))"
        )
    sites = check.site_indices(list(outcomes), n_modes, "the sites of the outcomes")
    require_outcomes(outcomes)
    return sites, np.array([1.0 if value == 1 else -1.0 for value in outcomes.values()])


def has_terms(given: Any) -> bool:
    """Whether a list or the keys of a dictionary hold text, and not only sites."""
    if isinstance(given, np.ndarray) and given.dtype.kind != "O":
        return bool(given.dtype.kind == "U")
    return isinstance(given, str | list | tuple | Mapping | np.ndarray) and any(
        isinstance(key, str) for key in given
    )


def require_outcomes(outcomes: Mapping[Any, int]) -> None:
    """Refuse anything but 0 or 1 for a site, and ±1 for a term."""
    for term, value in outcomes.items():
        allowed = (1, -1) if isinstance(term, str) else (0, 1)
        if np.ndim(value) or value not in allowed:
            wanted = (
                f"of {term!r} must be +1 or -1"
                if -1 in allowed
                else f"on site {term} must be 0 or 1"
            )
            raise ValueError(f"the outcome {wanted}, not {value!r}")
