"""Energies, entropies and correlations, against the number of a mode or a site."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from matplotlib import cbook, pyplot
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Sites
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState, form_of
from fgs.operations.entanglement.contour import contour as _contour
from fgs.operations.entanglement.entropy_profile import entropy_profile as _entropy_profile
from fgs.operations.equilibrium.normal_modes import mode_energies as _mode_energies


def mode_energies(ham: Model, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot `fgs.mode_energies(ham)`: the E_k ≥ 0, ascending, against k = 0 … N − 1.

    Args:
        ham: A `Hamiltonian` or an open `SpinChain` of N modes.
        ax: The Matplotlib axes to draw on. By default the current ones.
        **style: Passed on to `Axes.plot`.

    Returns:
        The Matplotlib axes.

    >>> import fgs
    >>> mode_energies(fgs.models.hopping_chain(2), ax=pyplot.Figure().gca()).lines[0].get_ydata()
    array([1., 1.])
    """
    energies = _mode_energies(ham)
    return _curve(ax, np.arange(len(energies)), energies, "mode $k$", "energy $E_k$", style)


def contour(
    state: GaussianState,
    sites: Sites,
    *,
    order: float = 1,
    spins: bool | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Plot `fgs.contour(state, sites)`, each site's share of the region's entropy, by site.

    Args:
        state: A state of N modes.
        sites: The sites of the region.
        order: The Rényi order. 1 is the von Neumann entropy.
        spins: As in `fgs.contour`.
        ax: The Matplotlib axes to draw on. By default the current ones.
        **style: Passed on to `Axes.plot`.

    Returns:
        The Matplotlib axes.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(6))
    >>> contour(state, [-1, 3, 4], ax=pyplot.Figure().gca()).lines[0].get_xdata()
    array([3, 4, 5])
    """
    shares = _contour(state, sites, order=order, spins=spins)
    positions = check.site_indices(sites, state.n_modes)
    by_site = np.argsort(positions)
    return _curve(ax, positions[by_site], shares[by_site], "site $j$", "contour $c(j)$", style)


def entropy_profile(
    state: GaussianState, *, order: float = 1, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot `fgs.entropy_profile(state)`: the entropy of the first l sites, for l = 1 … N − 1.

    Args:
        state: A state of N modes.
        order: The Rényi order. 1 is the von Neumann entropy.
        ax: The Matplotlib axes to draw on. By default the current ones.
        **style: Passed on to `Axes.plot`.

    Returns:
        The Matplotlib axes.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> entropy_profile(state, ax=pyplot.Figure().gca()).lines[0].get_xydata().round(3)
    array([[1.   , 0.693]])
    """
    entropies = _entropy_profile(state, order=order)
    name = "entropy $S$" if order == 1 else f"Rényi entropy of order {order:g}"
    return _curve(ax, np.arange(1, state.n_modes), entropies, r"block length $\ell$", name, style)


def correlation_matrix(
    state: GaussianState,
    *,
    part: Literal["real", "imag"] = "real",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Show the real or imaginary part of the 2N×2N matrix Γ = ⟨αα†⟩, with a colour bar.

    The colours are centred on zero. The upper left block is ⟨a†_i a_j⟩, the lower left ⟨a_i a_j⟩.

    Args:
        state: A state of N modes.
        part: "real" or "imag".
        ax: The Matplotlib axes to draw on. By default the current ones.
        **style: Passed on to `Axes.imshow`.

    Returns:
        The Matplotlib axes.

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([1, 0, 1])
    >>> correlation_matrix(state, ax=pyplot.Figure().gca()).images[0].get_size()
    (6, 6)
    """
    if part not in ("real", "imag"):
        raise ValueError(f"part must be 'real' or 'imag', not {part!r}")
    form_of(state)  # refuses anything but a state
    values = getattr(state.correlation_matrix(), part)
    if not style.keys() & {"norm", "vmin", "vmax"}:
        style["norm"] = CenteredNorm(halfrange=np.abs(values).max() or 1.0)
    ax = ax or pyplot.gca()
    image = ax.imshow(values, **{"cmap": "RdBu_r", "interpolation": "nearest", **style})
    ax.figure.colorbar(image, ax=ax)
    title = r"Re $\Gamma_{ij}$" if part == "real" else r"Im $\Gamma_{ij}$"
    ax.set(xlabel="$j$", ylabel="$i$", title=title)
    return ax


def _curve(
    ax: Axes | None, x: ArrayLike, y: ArrayLike, xlabel: str, ylabel: str, style: dict[str, Any]
) -> Axes:
    ax = ax or pyplot.gca()
    ax.plot(x, y, **{"marker": ".", **cbook.normalize_kwargs(style, Line2D)})
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax
