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

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs._memory import TooLargeError
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import stacked_eigh, stacked_eigvalsh
from fgs.topology.bloch import BlochSeries, momentum_text

BandIndices: TypeAlias = Sequence[int] | IndexArray | None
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


def chosen_bands(series: BlochSeries, bands: Sequence[int] | IndexArray) -> BoolArray:
    """For each band, whether it is among these."""
    if np.ndim(bands) != 1 or not len(bands):
        raise ValueError(f"bands must be indices, such as [0] or range(4), not {bands!r}")
    chosen = np.zeros(series.size, bool)
    chosen[check.site_indices(bands, series.size, "bands")] = True
    return chosen


def cuts(series: BlochSeries, bands: BandIndices) -> list[tuple[int | None, int]]:
    """The bands as a signed sum of sets of the lowest so many. None stands for those below zero.

    The set of all bands has no gap above it, and is left out.
    """
    if bands is not None:
        chosen = chosen_bands(series, bands).tolist()
        steps = enumerate(itertools.pairwise(chosen), 1)
        return [(count, below - above) for count, (below, above) in steps if below != above]
    at_origin = stacked_eigvalsh(series(np.zeros((1, series.dimensions))))[0]
    if np.sign(at_origin[0]) == np.sign(at_origin[-1]):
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
    children, boxes = _grid(2, series.dimensions), _grid(divisions, series.dimensions)
    boxes, smallest = boxes[: len(boxes) // (1 + halved)], np.inf
    levels: list[Level] = []
    # Gaps close most often at 0 and π, which are corners of boxes and never centres.
    corners: Array = np.pi * children
    at_corners = series.local_bands(corners).energies
    _from_the_gap(series, corners, at_corners, filled)
    while len(boxes):
        centres = (boxes + 0.5) * (2 * np.pi / divisions)
        found = [
            _bounds(series, some, np.pi / divisions, filled) for some in pieces(series, centres)
        ]
        gaps, changes = np.concatenate(found, axis=1)
        settled, worst = changes <= _LARGEST_CHANGE, centres[gaps.argmin()]
        if halved:
            x, y = boxes.T
            settled[np.lexsort((y, x))] &= settled[np.lexsort((-y, x))]
        smallest = min(smallest, gaps.min() / series.scale)
        levels.append(Level(divisions, boxes[settled], split := boxes[~settled]))
        boxes = (2 * split[:, None] + children).reshape(-1, series.dimensions)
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
    return Cover(levels, filled or int((at_corners[:, 0] < 0).sum()), float(smallest))


def pieces(series: BlochSeries, items: Array, points: int = 1) -> Iterator[Array]:
    """Slices of the items, so that only a few large Bloch matrices are in memory at a time."""
    step = max(_ENTRIES_AT_ONCE // (series.size**2 + len(series.terms)) // points, 1)
    for start in tracked(range(0, len(items), step), "Bloch matrices"):
        yield items[start : start + step]


def frames(series: BlochSeries, k: RealArray, filled: int) -> Array:
    """The lowest eigenvectors, as columns."""
    return stacked_eigh(series(k))[1][..., :filled]


@functools.cache
def _grid(divisions: int, dimensions: int) -> IndexArray:
    return np.indices((divisions,) * dimensions).reshape(dimensions, -1).T


def _bounds(
    series: BlochSeries, centres: RealArray, radius: float, filled: int | None
) -> RealArray:
    """The least |E| at each centre, and η for the box around it."""
    energies, velocities, mixing = series.local_bands(centres)
    sizes = abs(_from_the_gap(series, centres, energies, filled))
    inverses = 1 / sizes
    squares = ((_from_the_middle(velocities, filled) * inverses) ** 2).sum(axis=1)
    squares += np.einsum("aijk,ik,jk->ak", mixing, inverses, inverses)
    remainder = radius**2 / 2 * (series.norms @ abs(series.offsets).sum(axis=1) ** 2)
    changes = radius * np.sqrt(squares).sum(axis=0) + remainder * np.hypot.reduce(inverses)
    return np.array([sizes.min(axis=0), changes])


def _follow_to_zero(series: BlochSeries, start: RealArray, filled: int | None) -> None:
    """Newton's method finds a Fermi line or a nodal line long before boxes could fill it."""
    k = start[None]
    for _ in range(_NEWTON_STEPS):
        energies, velocities, _ = series.local_bands(k)
        levels = _from_the_gap(series, k, energies, filled)[:, 0]
        band = filled or abs(levels).argmin()
        energy, velocity = levels[band], _from_the_middle(velocities, filled)[:, band, 0]
        if (speed := np.linalg.norm(velocity)) < abs(energy):
            return  # the step would be longer than a radian
        k = k - energy * velocity / speed**2


def _from_the_middle(values: RealArray, filled: int | None) -> RealArray:
    """Values by band and momentum, less the mean of the two beside the gap above `filled` bands."""
    if not filled:
        return values
    return values - (values[..., filled - 1, None, :] + values[..., filled, None, :]) / 2


def _from_the_gap(
    series: BlochSeries, k: RealArray, energies: RealArray, filled: int | None
) -> RealArray:
    """Measured from zero, or from the middle of the gap above `filled` bands, if it is open."""
    energies = _from_the_middle(energies, filled)
    gaps = abs(energies).min(axis=0)
    if gaps.min() > CLOSED * series.scale:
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
