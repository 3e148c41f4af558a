"""The Chern number, from the Berry flux through boxes in which the bands hardly turn."""

from __future__ import annotations

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._operation import operation
from fgs.core.spin_chain import Model
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.topology.bloch import BlochSeries, Section, section
from fgs.topology.gap import BandIndices, Cover, cover, cuts, frames, pieces

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_NEXT = np.roll(_SQUARE, -1, axis=0)
_SIDES = _SQUARE + _NEXT - 1
_TRIANGLES = np.stack([_SQUARE, _NEXT, *2 * [(_SQUARE + _NEXT) / 2]], axis=1)


@operation
def chern_number(ham: Model, bands: BandIndices = None, *, at: Section = None) -> int:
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
        sign * berry_flux(series, cover(series, filled, divisions=16 if series.size <= 4 else 2))
        for filled, sign in cuts(series, bands)
    )
    return round(sum(fluxes) / (2 * np.pi))


def berry_flux(series: BlochSeries, found: Cover, *, halved: bool = False) -> float:
    """Through all the boxes of a cover."""
    polygons = [(settled[:, None] + _SQUARE) / count for count, settled, _ in found.levels]
    polygons += [_seams(split, count, halved) / count for count, _, split in found.levels[:-1]]
    parts = pieces(series, np.concatenate(polygons), points=len(_SQUARE))
    return sum(_flux(series, some, found.filled) for some in parts)


def _seams(split: IndexArray, divisions: int, halved: bool) -> Array:
    """The flat triangles that close the surface where a split box meets one that is not.

    Each has its last corner twice, and so the shape of a box.
    """
    neighbours = (split[:, None] + _SIDES) % divisions
    names, wanted = np.sort(split @ [1, 1j]), neighbours @ [1, 1j]
    is_alone = names[np.searchsorted(names, wanted) % len(names)] != wanted
    boxes, sides = np.nonzero(is_alone & ~(halved & (2 * neighbours[..., 0] >= divisions)))
    return np.asarray(split[boxes, None] + _TRIANGLES[sides])


def _flux(series: BlochSeries, polygons: Array, filled: int) -> float:
    """The sum of the Berry phases, each well below π, round polygons whose momenta are in turns."""
    points = np.ascontiguousarray(polygons).reshape(-1, 2)
    # Asking for the first places selects a stable sort, which is quick on boxes in order.
    _, firsts, places = np.unique(points.view(complex), return_index=True, return_inverse=True)
    found = frames(series, 2 * np.pi * points[firsts], filled)
    places = places.reshape(len(polygons), -1)
    here, there = found.take(places, axis=0), found.take(places[:, [1, 2, 3, 0]], axis=0)
    if filled == 1:
        links = np.einsum("pci,pci->pc", here[..., 0].conj(), there[..., 0])
    else:
        links = np.linalg.det(adjoint(here) @ there)
    return -float(np.angle(links.prod(axis=1)).sum())
