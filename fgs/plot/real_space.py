"""Values on the sites of a lattice."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.spatial
from matplotlib import cbook, pyplot
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import CenteredNorm, Normalize
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import RealArray
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.lattice_model import LatticeModel
from fgs.plot.text import literal

_NOISE = 1e-9
"""Variations below this share of the largest value are rounding, and get no contrast."""


def on_lattice(
    model: LatticeModel,
    shape: int | Sequence[int],
    values: ArrayLike | None = None,
    *,
    label: str = "",
    bonds: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Show real values as coloured discs at the model's positions, over its bonds.

    The values of modes at the same position, such as the two spins, are added. Values of both
    signs get colours centred on zero. Bonds across a periodic boundary are not drawn. N modes
    cost O(N log N).

    Args:
        model: A `LatticeModel` on a line or in a plane.
        shape: The number of cells: an integer, or one for each axis.
        values: One number a mode, flat or shaped like `ham.sites`, such as `fgs.occupations`.
            Or one number a cell, drawn at its centre. None shows the lattice alone.
        label: The name on the colour bar, shown as written.
        bonds: Whether to draw hopping and pairing, as lines that widen with their strength.
        ax: The axes to draw on. By default the current ones.
        **style: For Matplotlib's `EllipseCollection`, such as `cmap`, `norm`, `vmin` and `vmax`.

    Returns:
        The Matplotlib axes.

    >>> chain = LatticeModel(["A"], spin=True).hop(-1, "A", "A", 1)
    >>> ax = on_lattice(chain, 2, [1, 1, 0, 1], ax=pyplot.Figure().gca())
    >>> ax.collections[-1].get_array().tolist()
    [2.0, 1.0]
    """
    if not isinstance(model, LatticeModel):
        raise TypeError(
            f"on_lattice takes the geometry from a LatticeModel, not from a {type(model).__name__}"
        )
    coordinates = _in_the_plane(model.coordinates(shape))
    modes = coordinates.reshape(-1, 2)
    places, numbers = (modes, None) if values is None else _placed(values, coordinates)
    places, place_of = np.unique(places, axis=0, return_inverse=True)
    lines = _bonds(model.hamiltonian(shape, "open"), modes) if bonds else None

    limits: dict[str, float] = {name: style.pop(name) for name in ("vmin", "vmax") if name in style}
    defaults: dict[str, Any] = {"edgecolor": "0.3", "linewidth": 0.3, "zorder": 2}
    if numbers is None:
        defaults["facecolor"] = "white"
    else:
        totals = np.bincount(place_of.ravel(), numbers).astype(float)
        defaults |= {"array": totals, **_colours(totals, limits)}
    style = defaults | cbook.normalize_kwargs(style, EllipseCollection)

    ax = ax or pyplot.gca()
    # Discs are sized in the lattice's own units, so that they never overlap, at any zoom.
    size = 0.7 * _spacing(places)
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=places, offset_transform=ax.transData, **style
    )
    if lines is not None:
        ax.add_collection(lines)
    ax.add_collection(discs, autolim=False)
    ax.update_datalim([modes.min(axis=0) - size, modes.max(axis=0) + size])
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel="$x$", ylabel="$y$")
    on_a_line = not modes[:, 1].any()
    if on_a_line:
        ax.set(yticks=[], ylabel="")
    if numbers is not None:
        side = "bottom" if on_a_line else "right"
        ax.figure.colorbar(discs, ax=ax, label=literal(label), location=side)
    return ax


def _in_the_plane(coordinates: RealArray) -> RealArray:
    if (dimensions := coordinates.shape[-1]) > 2:
        raise ValueError(
            f"on_lattice draws a line or a plane, but this model lies in {dimensions} dimensions. "
            "Draw one layer of the values, with a model of that layer"
        )
    return coordinates @ np.eye(dimensions, 2)


def _placed(values: ArrayLike, coordinates: RealArray) -> tuple[RealArray, RealArray]:
    """The position of each value, and the values, both flat."""
    numbers = check.real_part(check.numeric_array(values, "values"), "values")
    for places in (coordinates, coordinates.mean(axis=-2)):
        if numbers.shape in (places.shape[:-1], (math.prod(places.shape[:-1]),)):
            return places.reshape(-1, 2), numbers.ravel()
    raise ValueError(
        f"values must hold one number a mode, of shape {coordinates.shape[:-1]}, or one a cell, of "
        f"shape {coordinates.shape[:-2]}, or either of them flat, but has shape {numbers.shape}"
    )


def _bonds(ham: Hamiltonian, modes: RealArray) -> LineCollection:
    """One line for each pair of positions, as wide as its strongest coupling."""
    places, place_of = np.unique(modes, axis=0, return_inverse=True)
    blocks = ham._form.sparse_blocks()
    assert blocks is not None  # a lattice is never stored densely
    hopping, pairing = blocks
    couplings = abs(hopping).maximum(abs(pairing)).tocoo()
    ends = place_of.ravel()[np.column_stack([couplings.row, couplings.col])]
    once = (ends[:, 0] < ends[:, 1]) & (couplings.data > 0)
    pairs, pair_of = np.unique(ends[once], axis=0, return_inverse=True)
    strengths = np.zeros(len(pairs))
    np.maximum.at(strengths, pair_of.ravel(), couplings.data[once])
    widths = 0.15 + 1.1 * strengths / (strengths.max(initial=0.0) or 1.0)
    return LineCollection(list(places[pairs]), linewidths=widths, colors="0.6", zorder=1)


def _spacing(places: RealArray) -> float:
    if len(places) == 1:
        return 1.0
    distances, _ = scipy.spatial.KDTree(places).query(places, k=2)
    return float(distances[:, 1].min())


def _colours(values: RealArray, limits: dict[str, float]) -> dict[str, Any]:
    low, high, largest = values.min(), values.max(), float(np.abs(values).max()) or 1.0
    signed = low < -_NOISE * largest and high > _NOISE * largest
    norm: Normalize
    if limits:
        norm = Normalize(limits.get("vmin"), limits.get("vmax"))
    elif signed:
        norm = CenteredNorm(halfrange=largest)
    elif high - low <= _NOISE * largest:
        norm = Normalize(low - largest / 10, high + largest / 10)
    else:
        norm = Normalize(low, high)
    return {"norm": norm, "cmap": "RdBu_r" if signed else "viridis"}
