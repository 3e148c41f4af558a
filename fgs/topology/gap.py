"""Covering the zone with boxes in each of which the gap is proved to stay open.

Let M be the Bloch matrix at the centre of a box, and let η bound the Frobenius norm of
|M|^{−1/2} (M(k) − M) |M|^{−1/2} over the box. If η < 1, no level reaches zero there, and the
projector on the bands below zero moves by at most η/(2 − 2η) in that norm. Taylor's theorem gives
η from the slopes at the centre and the norms of the couplings. Since the bound is relative, a small
gap asks for small boxes only where the levels near zero really change.

For bands that are chosen by their indices, M is measured from a level in the middle of their gap,
which follows the gap's slope. A multiple of the identity changes no eigenvector, so the
bands may overlap others in energy, as long as they touch none.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import TooLargeError
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint, sandwich, stacked_eigh
from fgs.topology.bloch import BlochSeries, momentum_text

Bands: TypeAlias = Sequence[int] | IndexArray | None
"""Indices of bands from the lowest, or None for those below zero."""

CLOSED = 1e-12
"""A level this close to zero, relative to the sum of the couplings' norms, closes the gap."""

_LARGEST_CHANGE = 0.6
"""η. The frames at two points of a box then overlap with a phase below 0.41 in its gauge."""

_MANY_BOXES = 1024
_MOST_BOXES = 2**22
_ENTRIES_AT_ONCE = 2**18
_NEWTON_STEPS = 40


class GapError(ValueError):
    """The gap closes at `.momentum`, so the invariant does not exist.

    A gap counts as closed below 1e-12 of the sum of the couplings' norms. One that is small along a
    whole line, so that over 2²² boxes of one size are needed, raises `TooLargeError`.
    """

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

    @property
    def proved_gap(self) -> float:
        """The least that |E| can be anywhere, on the same scale."""
        return (1 - _LARGEST_CHANGE) * self.smallest_gap


def cuts(series: BlochSeries, bands: Bands) -> list[tuple[int | None, int]]:
    """The bands as a signed sum of sets of the lowest so many. None stands for those below zero."""
    if bands is not None:
        if np.ndim(bands) != 1 or not len(bands):
            raise ValueError(f"bands must be indices, such as [0] or range(4), not {bands!r}")
        chosen = np.zeros(series.size + 1, int)
        chosen[check.site_indices(bands, series.size, "bands")] = 1
        return [(j + 1, int(-step)) for j, step in enumerate(np.diff(chosen)) if step]
    at_origin = series(np.zeros((1, series.dimensions)))
    if np.ptp(np.sign(stacked_eigh(at_origin)[0])) == 0:
        side = "below" if cover(series).filled == 0 else "above"
        raise ValueError(
            f"no band lies {side} zero, so zero is not the Fermi level of an insulator. Choose "
            f"among the {series.size} bands, as in bands=range({max(series.size // 2, 1)}), or "
            "subtract the Fermi energy"
        )
    return [(None, 1)]


def cover(
    series: BlochSeries, filled: int | None = None, *, halved: bool = False, divisions: int = 2
) -> Cover:
    """Halve each box until its bound holds, or raise a `GapError`.

    The gap is that above the lowest `filled` bands, or else that at zero. If `halved`, the boxes
    cover only k₁ ≤ π, and are symmetric under k₂ → −k₂. The first boxes have the side
    2π/`divisions`.
    """
    children = np.array(list(itertools.product((0, 1), repeat=series.dimensions)))
    boxes = np.indices((divisions,) * series.dimensions).reshape(series.dimensions, -1).T
    boxes, smallest = boxes[: len(boxes) // (1 + halved)], np.inf
    levels: list[Level] = []
    # Gaps close most often at 0 and π, which are corners of boxes and never centres.
    at_corners = stacked_eigh(series(np.pi * children))[0]
    _from_the_gap(series, np.pi * children, at_corners, filled)
    while len(boxes):
        centres = (boxes + 0.5) * (2 * np.pi / divisions)
        found = [
            _bounds(series, some, np.pi / divisions, filled) for some in batches(series, centres)
        ]
        gaps, changes = np.concatenate(found, axis=1)
        settled, worst = changes <= _LARGEST_CHANGE, centres[gaps.argmin()]
        if halved:
            x, y = boxes.T
            settled[np.lexsort((y, x))] &= settled[np.lexsort((-y, x))]
        smallest = min(smallest, gaps.min() / series.norms.sum())
        levels.append(Level(divisions, boxes[settled], boxes[~settled]))
        boxes = (2 * boxes[~settled, None] + children).reshape(-1, series.dimensions)
        divisions *= 2
        if len(boxes) > _MANY_BOXES:
            _follow_to_zero(series, worst, filled)
        if len(boxes) > _MOST_BOXES:
            raise TooLargeError(
                f"the gap is small along a whole line or region of the zone, down to "
                f"{smallest:.1g} of the couplings at {momentum_text(series.momentum(worst))}, and "
                f"more than {_MOST_BOXES} boxes would be needed to follow it. Widen the gap: the "
                "invariant stays the same as long as it does not close"
            )
    return Cover(levels, filled or int((at_corners[0] < 0).sum()), float(smallest))


def batches(series: BlochSeries, items: Array, points: int = 1) -> Iterator[Array]:
    """Slices of the items, so that only a few large Bloch matrices are in memory at a time."""
    step = max(_ENTRIES_AT_ONCE // (series.size**2 + len(series.terms)) // points, 1)
    for start in tracked(range(0, len(items), step), "Bloch matrices"):
        yield items[start : start + step]


def frames(series: BlochSeries, k: RealArray, filled: int) -> Array:
    """The lowest eigenvectors, as columns."""
    return stacked_eigh(series(k))[1][..., :filled]


def _bounds(
    series: BlochSeries, centres: RealArray, radius: float, filled: int | None
) -> RealArray:
    """The least |E| at each centre, and η for the box around it."""
    energies, vectors = stacked_eigh(series(centres))
    energies = _from_the_gap(series, centres, energies, filled)
    gaps = abs(energies).min(axis=1)
    scaled = vectors / np.sqrt(abs(energies))[:, None, :]
    remainder = series.norms @ (radius * abs(series.offsets).sum(axis=1)) ** 2 / 2
    changes = remainder * np.linalg.norm(1 / energies, axis=1)
    for axis in range(series.dimensions):
        slopes = sandwich(adjoint(scaled), series.slope(centres, axis), adjoint(scaled))
        if filled:
            velocities = slopes.diagonal(0, 1, 2).real * abs(energies)
            drift = velocities[:, filled - 1 : filled + 1].mean(axis=1, keepdims=True)
            slopes -= (drift / abs(energies))[:, None] * np.eye(series.size)
        changes += radius * np.linalg.norm(slopes, axis=(1, 2))
    return np.array([gaps, changes])


def _follow_to_zero(series: BlochSeries, start: RealArray, filled: int | None) -> None:
    """Newton's method finds a Fermi line or a nodal line long before boxes could fill it."""
    k = start[None]
    for _ in range(_NEWTON_STEPS):
        energies, vectors = stacked_eigh(series(k))
        levels = _from_the_gap(series, k, energies, filled)[0]
        near = [filled - 1, filled] if filled else [abs(levels).argmin()]
        u, energy = vectors[0][:, near], levels[near[-1]]
        slopes = np.array(
            [np.sum(u.conj() * (series.slope(k[0], i) @ u), axis=0).real for i in range(k.size)]
        )
        velocity = slopes @ ([-0.5, 0.5] if filled else [1.0])
        if (speed := np.linalg.norm(velocity)) < abs(energy):
            return  # the step would be longer than a radian
        k = k - energy * velocity / speed**2


def _from_the_gap(
    series: BlochSeries, k: RealArray, energies: RealArray, filled: int | None
) -> RealArray:
    """Measured from zero, or from the middle of the gap above `filled` bands, if it is open."""
    if filled:
        energies = energies - energies[:, filled - 1 : filled + 1].mean(axis=1, keepdims=True)
    gaps = abs(energies).min(axis=1)
    if gaps.min() > CLOSED * series.norms.sum():
        return energies
    momentum = series.momentum(k[gaps.argmin()])
    if filled:
        cause = (
            f"the bands {filled - 1} and {filled} touch there, so neither has an invariant without "
            "the other. Take both or neither, or move the parameters off the transition"
        )
    else:
        cause = (
            "a band reaches zero energy there, so the bands below zero have no invariant. Move the "
            "parameters off the transition or, if zero is not the Fermi level, pass bands="
        )
    error = GapError(f"the gap closes at {momentum_text(momentum)}: {cause}")
    error.momentum = momentum
    raise error
