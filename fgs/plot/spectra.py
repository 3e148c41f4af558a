"""Energies against momentum."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import cbook, pyplot
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, RealArray
from fgs._memory import require_memory
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.lattice_model import LatticeModel
from fgs.core.spin_chain import Model
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import LatticeForm
from fgs.plot.text import literal
from fgs.topology.bloch import bloch_series

_UNRESOLVED = 1e-6
"""Levels closer than this share of the largest energy are one dot in any picture."""


def bands(
    model: LatticeModel | Model,
    path: ArrayLike,
    labels: Sequence[str] | None = None,
    *,
    points: int = 200,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Plot the eigenvalues of `fgs.topology.bloch_matrix` along straight lines between momenta.

    With pairing these are the Bogoliubov-de Gennes bands, E(k) and −E(−k). The horizontal axis
    is the distance along the path: a Cartesian one if the model has `vectors`. The cost is one
    diagonalisation of a cell's matrix a point.

    Args:
        model: A `LatticeModel`, or a translation-invariant Hamiltonian or spin ring of any size.
        path: The corners. Each has one phase k_i = q · a_i a lattice vector, with period 2π, and
            is a plain number for a chain.
        labels: A name for each corner, shown as written. By default its momentum.
        points: About how many momenta to take in all. Every corner is among them.
        ax: The axes to draw on. By default the current ones.
        **style: For Matplotlib's `plot`. All bands share one colour and one `label`.

    Returns:
        The Matplotlib axes.

    >>> chain = LatticeModel(["A"]).hop(-1, "A", "A", 1)
    >>> ax = bands(chain, [0, np.pi], ["Γ", "X"], points=3, ax=pyplot.Figure().gca())
    >>> ax.lines[0].get_ydata()[[0, -1]]
    array([-2.,  2.])
    """
    matrix_at = bloch_series(_one_cell(model) if isinstance(model, LatticeModel) else model)
    corners = _corners(path, matrix_at.dimensions)
    names = _corner_names(labels, corners)
    points = check.whole_number(points, "points", minimum=2)
    require_memory(100.0 * points * matrix_at.size, f"{points} points", "Take fewer.")

    steps = np.diff(corners, axis=0)
    if isinstance(model, LatticeModel) and model.dimensions:
        steps = steps @ np.linalg.pinv(model.vectors).T
    ticks = np.concatenate([[0.0], np.cumsum(np.linalg.norm(steps, axis=1))])
    legs = [
        np.linspace(start, end, max(1, round((points - 1) * (end - start) / ticks[-1])) + 1)[:-1]
        for start, end in pairwise(ticks)
    ]
    distances = np.concatenate([*legs, ticks[-1:]])
    momenta = np.transpose([np.interp(distances, ticks, component) for component in corners.T])
    energies = np.array([np.linalg.eigvalsh(matrix_at(k)) for k in momenta])

    ax = ax or pyplot.gca()
    style = cbook.normalize_kwargs(style, Line2D)
    if style.get("label") is not None:
        style["label"] = literal(style["label"])
    (lowest,) = ax.plot(distances, energies[:, 0], **style)
    ax.plot(distances, energies[:, 1:], **{**style, "color": lowest.get_color(), "label": None})
    ax.set_xticks(ticks, names)
    ax.grid(True, axis="x")
    ax.set(xlim=(0, ticks[-1]), ylabel="energy $E$")
    return ax


def cylinder_spectrum(
    ham: Hamiltonian, *, centre: float = 0, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot a cylinder's levels against its momenta, coloured by their mean position across it.

    The position is Σ_x x |ψ(x)|², with x the number of the cell on the open axis. So edge states
    take the two ends of the colour bar, and bulk states its middle. Levels that coincide are
    combined into states of definite position. With pairing these are the Bogoliubov-de Gennes
    levels. L cells around and n modes across cost O(L n³).

    Args:
        ham: A Hamiltonian from a unit cell, with one closed and one open axis.
        centre: The momentum in the middle of the picture, which is 2π wide.
        ax: The axes to draw on. By default the current ones.
        **style: For Matplotlib's `scatter`.

    Returns:
        The Matplotlib axes.

    >>> rungs = Hamiltonian.from_unit_cell((1, 2), {(0, 1): 1}, boundary=("periodic", "open"))
    >>> dots = cylinder_spectrum(rungs, ax=pyplot.Figure().gca()).collections[0]
    >>> dots.get_array().round(3).tolist()
    [0.5, 0.5]
    """
    lattice = _cylinder_of(ham)
    matrix_at = bloch_series(ham)
    (around,) = lattice.closed_axes
    width = lattice.shape[1 - around]
    cells = np.repeat(np.arange(width, dtype=float), lattice.orbitals)
    start = check.real_number(centre, "centre") - np.pi
    allowed = lattice.half_turns(around) * np.pi / lattice.shape[around]
    momenta = start + (allowed - start) % (2 * np.pi)
    found = [_levels_and_positions(matrix_at(k), cells) for k in momenta[:, None]]
    energies, positions = np.swapaxes(found, 0, 1)
    dots = np.reshape(np.broadcast_arrays(momenta[:, None], energies, positions), (3, -1))
    # Edge states are drawn last, on top of the bulk.
    k, energy, position = dots[:, np.argsort(np.abs(dots[2] - (width - 1) / 2))]

    ax = ax or pyplot.gca()
    limits = {} if "norm" in style else {"vmin": 0, "vmax": max(width - 1, 1)}
    defaults = {"s": 8, "linewidth": 0, "cmap": "coolwarm", **limits}
    style = {**defaults, **cbook.normalize_kwargs(style, PathCollection)}
    drawn = ax.scatter(k, energy, c=position, **style)
    ticks = MaxNLocator(integer=True)
    ax.figure.colorbar(drawn, ax=ax, label="mean cell across the cylinder", ticks=ticks)
    ax.xaxis.set_major_locator(MultipleLocator(np.pi / 2))
    ax.xaxis.set_major_formatter(lambda k, _: _in_units_of_pi(k))
    ax.set(xlabel="momentum $k$ around the cylinder", ylabel="energy $E$")
    return ax


def _one_cell(model: LatticeModel) -> Hamiltonian:
    return model.hamiltonian((1,) * max(model.dimensions, 1))


def _cylinder_of(ham: Hamiltonian) -> Lattice:
    need = (
        "cylinder_spectrum needs a Hamiltonian with one closed and one open axis, such as "
        "model.hamiltonian((100, 20), ('periodic', 'open'))"
    )
    if not isinstance(ham, Hamiltonian):
        raise TypeError(f"{need}, not a {type(ham).__name__}")
    if not isinstance(ham._form, LatticeForm):
        raise ValueError(
            f"{need}. This one has no momentum: it is open, disordered or not built from a cell"
        )
    lattice = ham._form.lattice
    if (axes := (len(lattice.grid), lattice.signs.count(0))) != (1, 1):
        raise ValueError(f"{need}, but this one has {axes[0]} closed and {axes[1]} open")
    return lattice


def _corners(path: ArrayLike, dimensions: int) -> RealArray:
    given = check.real_part(check.numeric_array(path, "path"), "path")
    corners = given[:, None] if given.ndim == dimensions == 1 else given
    if corners.ndim != 2 or corners.shape[1] != dimensions or len(corners) < 2:
        raise ValueError(
            f"path must list two or more corners, each with one number for each of the "
            f"{dimensions} closed axes, but has shape {given.shape}"
        )
    if (repeated := ~np.diff(corners, axis=0).any(axis=1)).any():
        raise ValueError(f"corner {repeated.argmax()} of path is the same as the next: drop one")
    return corners


def _corner_names(labels: Sequence[str] | None, corners: RealArray) -> list[str]:
    if labels is None:
        names = [", ".join(map(_in_units_of_pi, row)) for row in corners]
        return names if corners.shape[1] == 1 else [f"({name})" for name in names]
    if not np.iterable(labels) or len(labels) != len(corners):
        raise ValueError(f"labels must name each of the {len(corners)} corners, but is {labels!r}")
    return [literal(label) for label in labels]


def _in_units_of_pi(k: float) -> str:
    factor = f"{k / np.pi + 0.0:.3g}".replace("-", "−")
    return {"0": "0", "1": "π", "−1": "−π"}.get(factor, f"{factor}π")


def _levels_and_positions(matrix: Array, cells: RealArray) -> tuple[RealArray, RealArray]:
    energies, vectors = np.linalg.eigh(matrix)
    cells = np.resize(cells, len(matrix))  # holes sit where their particles do
    positions = cells @ np.abs(vectors) ** 2
    # Where the two edges' levels cross, the eigenvectors are arbitrary mixtures of both edges.
    starts = np.flatnonzero(np.diff(energies) > _UNRESOLVED * np.abs(energies).max()) + 1
    for start, end in pairwise([0, *starts, len(energies)]):
        if end - start > 1:
            basis = vectors[:, start:end]
            positions[start:end] = np.linalg.eigvalsh(basis.conj().T * cells @ basis)
    return energies, positions
