"""Covering the zone with boxes in each of which the gap is proved to stay open.

Let M be the Bloch matrix at the centre of a box, and let η bound the Frobenius norm of
|M|^{−1/2} (M(k) − M) |M|^{−1/2} over the box. If η < 1, no level reaches zero there, and the
projector on the bands below zero moves by at most η/(2 − 2η) in that norm. Taylor's theorem gives
η from the slopes at the centre and the norms of the couplings. Since the bound is relative, a small
gap asks for small boxes only where the levels near zero really change.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import TooLargeError
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint, stacked_eigh
from fgs.topology.bloch import BlochSeries, momentum_text

CLOSED = 1e-12
"""A level this close to zero, relative to the sum of the couplings' norms, closes the gap."""

_LARGEST_CHANGE = 0.6
"""η. The frames at two points of a box then overlap with a phase below 0.41 in its gauge."""

_MANY_BOXES = 256
_MOST_BOXES = 2**22
_ENTRIES_AT_ONCE = 2**18
_NEWTON_STEPS = 40


class GapError(ValueError):
    """A band reaches zero energy at `.momentum`, so the invariant does not exist."""

    momentum: tuple[float, ...]


class Level(NamedTuple):
    """The boxes of side 2π/`divisions`, each named by the integers of its lowest corner."""

    divisions: int
    settled: IndexArray
    split: IndexArray


class Cover(NamedTuple):
    """The boxes from the largest to the smallest, and what was learnt on the way."""

    levels: list[Level]
    filled: int
    smallest_gap: float
    """The least |E| at a centre, relative to the sum of the couplings' norms."""


def cover(series: BlochSeries) -> Cover:
    """Halve each box until its bound holds, or raise a `GapError`."""
    children = np.array(list(itertools.product((0, 1), repeat=series.dimensions)))
    boxes, divisions, smallest = children, 2, np.inf
    levels: list[Level] = []
    # Gaps close most often at 0 and π, which are corners of boxes and never centres.
    at_corners = stacked_eigh(series(np.pi * children))[0]
    _require_open(series, np.pi * children, abs(at_corners).min(axis=1))
    while len(boxes):
        centres = (boxes + 0.5) * (2 * np.pi / divisions)
        found = [_bounds(series, some, np.pi / divisions) for some in batches(series, centres)]
        gaps, changes = np.concatenate(found, axis=1)
        settled, worst = changes <= _LARGEST_CHANGE, centres[gaps.argmin()]
        smallest = min(smallest, gaps.min() / series.norms.sum())
        levels.append(Level(divisions, boxes[settled], boxes[~settled]))
        boxes = (2 * boxes[~settled, None] + children).reshape(-1, series.dimensions)
        divisions *= 2
        if len(boxes) > _MANY_BOXES:
            _follow_to_zero(series, worst)
        if len(boxes) > _MOST_BOXES:
            raise TooLargeError(
                f"the gap is small along a whole line or region of the zone, down to "
                f"{smallest:.1g} of the couplings at {momentum_text(series.momentum(worst))}, and "
                f"more than {_MOST_BOXES} boxes would be needed to follow it. Widen the gap: the "
                "invariant stays the same as long as it does not close"
            )
    return Cover(levels, int((at_corners[0] < 0).sum()), float(smallest))


def batches(series: BlochSeries, items: Array) -> Iterator[Array]:
    """Slices of the items, so that only a few large Bloch matrices are in memory at a time."""
    step = max(_ENTRIES_AT_ONCE // (series.size**2 + len(series.terms)), 1)
    for start in tracked(range(0, len(items), step), "Bloch matrices"):
        yield items[start : start + step]


def frames(series: BlochSeries, k: RealArray, filled: int) -> Array:
    """The eigenvectors below zero, as columns."""
    return stacked_eigh(series(k))[1][..., :filled]


def _bounds(series: BlochSeries, centres: RealArray, radius: float) -> RealArray:
    """The least |E| at each centre, and η for the box around it."""
    energies, vectors = stacked_eigh(series(centres))
    gaps = abs(energies).min(axis=1)
    _require_open(series, centres, gaps)
    scaled = vectors / np.sqrt(abs(energies))[:, None, :]
    remainder = series.norms @ (radius * abs(series.offsets).sum(axis=1)) ** 2 / 2
    changes = remainder * np.linalg.norm(1 / energies, axis=1)
    for axis in range(series.dimensions):
        slopes = adjoint(scaled) @ series.slope(centres, axis) @ scaled
        changes += radius * np.linalg.norm(slopes, axis=(1, 2))
    return np.array([gaps, changes])


def _follow_to_zero(series: BlochSeries, start: RealArray) -> None:
    """Newton's method finds a Fermi line or a nodal line long before boxes could fill it."""
    k = start[None]
    for _ in range(_NEWTON_STEPS):
        energies, vectors = stacked_eigh(series(k))
        _require_open(series, k, abs(energies).min(axis=1))
        band = abs(energies[0]).argmin()
        energy, u = energies[0, band], vectors[0, :, band]
        velocity = np.array([np.vdot(u, series.slope(k[0], i) @ u).real for i in range(k.size)])
        if (speed := np.linalg.norm(velocity)) < abs(energy):
            return  # the step would be longer than a radian
        k = k - energy * velocity / speed**2


def _require_open(series: BlochSeries, k: RealArray, gaps: RealArray) -> None:
    if gaps.min() <= CLOSED * series.norms.sum():
        momentum = series.momentum(k[gaps.argmin()])
        error = GapError(
            f"the gap closes at {momentum_text(momentum)}: a band reaches zero energy there, so "
            "the bands below zero have no invariant. Move the parameters off the transition, or "
            "shift the on-site energy so that zero lies in a gap"
        )
        error.momentum = momentum
        raise error
