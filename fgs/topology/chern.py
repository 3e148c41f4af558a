"""The Chern number, from the Berry flux through boxes in which the bands hardly turn."""

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._operation import operation
from fgs._progress import tracked
from fgs.core.spin_chain import Model
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.topology.bloch import BlochSeries, Section, section
from fgs.topology.gap import batches, cover, frames

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@operation
def chern_number(ham: Model, *, at: Section = None) -> int:
    """C = (1/2π) ∫ (∂_1 A_2 − ∂_2 A_1) d²k of the bands below zero, with A = i⟨u|∂u⟩.

    With pairing the bands are those of M(k), so C counts chiral Majorana modes. It is that of the
    infinite lattice. The grid is refined until a bound proves that nothing lies between its
    points. Each point costs O(n³), and a Dirac point of mass m adds O(log 1/m) of them.

    Args:
        ham: A Hamiltonian built from a unit cell, with two closed axes or more.
        at: With more than two, the plane: None for its two axes and a momentum for each other.

    Raises:
        GapError: If a band reaches zero.

    >>> import fgs
    >>> hopping = {0: 2.0, (1, 0): -1, (0, 1): -1}
    >>> chern_number(fgs.Hamiltonian.from_unit_cell((2, 2), hopping, {(1, 0): 1, (0, 1): 1j}))
    1
    """
    series = section(ham, at, 2, "chern_number")
    levels, filled, _ = cover(series)
    flux = 0.0
    for divisions, settled, split in tracked(levels, "chern_number"):
        for polygons in (settled[:, None] + _SQUARE, _seams(split, divisions)):
            for some in batches(series, polygons):
                flux += _flux(series, some * (2 * np.pi / divisions), filled)
    return round(flux / (2 * np.pi))


def _seams(split: IndexArray, divisions: int) -> Array:
    """The flat triangles that close the surface where a split box meets one that is not."""
    names = split @ [1, 1j]
    triangles = []
    for start, end in zip(_SQUARE, np.roll(_SQUARE, -1, axis=0), strict=True):
        neighbours = (split + start + end - 1) % divisions
        alone = split[~np.isin(neighbours @ [1, 1j], names)]
        triangles.append(alone[:, None] + np.array([start, end, (start + end) / 2]))
    return np.concatenate(triangles)


def _flux(series: BlochSeries, polygons: Array, filled: int) -> float:
    """The sum of the Berry phases round these polygons, each of which is well below π."""
    corners = [frames(series, k, filled) for k in polygons.swapaxes(0, 1)]
    links = [adjoint(u) @ v for u, v in zip(corners, corners[1:] + corners[:1], strict=True)]
    return -float(np.angle(np.linalg.det(links).prod(axis=0)).sum())
