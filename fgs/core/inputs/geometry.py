"""Where the orbitals of a `LatticeModel` lie. No energy depends on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import RealArray


def read_vectors(vectors: Any) -> RealArray:
    """Linearly independent lattice vectors, one a row."""
    rows = _points(vectors, "vectors")
    if np.linalg.matrix_rank(rows) < len(rows):
        raise ValueError(
            f"vectors must be linearly independent, one row for each axis, not {rows.tolist()}"
        )
    return rows


def read_positions(positions: Any, orbitals: Sequence[str], vectors: RealArray | None) -> RealArray:
    """One Cartesian point for each orbital, from a list in their order or a mapping by name."""
    if isinstance(positions, Mapping):
        if set(positions) != set(orbitals):
            raise ValueError(
                f"positions must name each of the orbitals {list(orbitals)}, not {list(positions)}"
            )
        positions = [positions[name] for name in orbitals]
    rows = _points(positions, "positions")
    expected = len(orbitals), (rows if vectors is None else vectors).shape[1]
    if rows.shape != expected:
        raise ValueError(
            "positions must have one row for each orbital, as long as a lattice vector: the shape "
            f"{expected}, not {rows.shape}"
        )
    return rows


def _points(value: Any, name: str) -> RealArray:
    rows = check.real_part(check.numeric_array(value, name), name)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(
            f"{name} must be rows of Cartesian coordinates, such as [[1, 0], [0.5, 0.8]] or "
            f"[[1]], but has shape {rows.shape}"
        )
    return rows.copy()
