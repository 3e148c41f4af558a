"""The Chern number, from the Berry flux through boxes in which the bands hardly turn."""

from __future__ import annotations

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.spin_chain import Model
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.topology.bloch import BlochSeries, Section, section
from fgs.topology.gap import Bands, Cover, batches, cover, cuts, frames

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@operation
def chern_number(ham: Model, bands: Bands = None, *, at: Section = None) -> int:
    """C = (1/2π) ∫ (∂_1 A_2 − ∂_2 A_1) d²k of some bands, with A = i⟨u|∂u⟩.

    With pairing the bands are those of M(k), so C counts chiral Majorana modes. It is that of the
    infinite lattice. The grid is refined until a bound proves that nothing lies between its
    points. Each point costs O(n³), and a Dirac point of mass m adds O(log 1/m) of them.

    Args:
        ham: A Hamiltonian built from a unit cell, with two closed axes or more.
        bands: The indices of the bands, from the lowest. By default those below zero.
        at: With more than two, the plane: None for its two axes and a momentum for each other.

    Returns:
        An integer.

    Raises:
        GapError: If the bands touch another one, or by default reach zero.

    >>> import fgs
    >>> hopping = {0: 2.0, (1, 0): -1, (0, 1): -1}
    >>> chern_number(fgs.Hamiltonian.from_unit_cell((2, 2), hopping, {(1, 0): 1, (0, 1): 1j}))
    1
    """
    series = section(ham, at, 2, "chern_number")
    fluxes = (
        sign * berry_flux(series, cover(series, filled))
        for filled, sign in cuts(series, bands)
        if filled != series.size
    )
    return round(sum(fluxes) / (2 * np.pi))


def berry_flux(series: BlochSeries, found: Cover, *, halved: bool = False) -> float:
    """Through all the boxes of a cover."""
    flux = 0.0
    for divisions, settled, split in tracked(found.levels, "Berry flux"):
        for polygons in (settled[:, None] + _SQUARE, _seams(split, divisions, halved)):
            for some in batches(series, polygons):
                flux += _flux(series, some * (2 * np.pi / divisions), found.filled)
    return flux


def _seams(split: IndexArray, divisions: int, halved: bool) -> Array:
    """The flat triangles that close the surface where a split box meets one that is not."""
    names = split @ [1, 1j]
    triangles = []
    for start, end in zip(_SQUARE, np.roll(_SQUARE, -1, axis=0), strict=True):
        neighbours = (split + start + end - 1) % divisions
        is_outside = halved & (2 * neighbours[:, 0] >= divisions)
        alone = split[~np.isin(neighbours @ [1, 1j], names) & ~is_outside]
        triangles.append(alone[:, None] + np.array([start, end, (start + end) / 2]))
    return np.concatenate(triangles)


def _flux(series: BlochSeries, polygons: Array, filled: int) -> float:
    """The sum of the Berry phases round these polygons, each of which is well below π."""
    corners = [frames(series, k, filled) for k in polygons.swapaxes(0, 1)]
    links = [adjoint(u) @ v for u, v in zip(corners, corners[1:] + corners[:1], strict=True)]
    return -float(np.angle(np.linalg.det(links).prod(axis=0)).sum())
