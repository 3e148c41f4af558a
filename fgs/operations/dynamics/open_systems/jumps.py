"""Jump operators that are linear in a and a†, and the terms that they add to the equation of Γ."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, RealArray, Sites
from fgs._memory import require_memory, require_sites
from fgs._operation import operation
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import adjoint

CHANGES_PARITY = "every jump changes the parity"


@operation
def loss(n_modes: int, sites: Sites, rate: ArrayLike) -> RealArray:
    """The jumps √rate · a_j, one row for each of the sites. `np.vstack` joins sets of jumps.

    By itself a jump gives d⟨n⟩/dt = −rate ⟨n⟩.

    Args:
        n_modes: The number of modes N.
        sites: The n sites, each of which gets a jump of its own.
        rate: The rate, at least 0: one number, or one for each of the sites.

    Returns:
        An n×2N array, for the `jumps` of `evolve_lindblad` or `steady_state`.

    >>> loss(2, [1], 4.0)
    array([[0., 0., 0., 2.]])
    """
    return _local_jumps(n_modes, sites, rate, lowering=True)


@operation
def gain(n_modes: int, sites: Sites, rate: ArrayLike) -> RealArray:
    """The jumps √rate · a†_j, one row for each of the sites. `np.vstack` joins sets of jumps.

    By itself a jump gives d⟨n⟩/dt = rate ⟨1 − n⟩.

    Args:
        n_modes: The number of modes N.
        sites: The n sites, each of which gets a jump of its own.
        rate: The rate, at least 0: one number, or one for each of the sites.

    Returns:
        An n×2N array, for the `jumps` of `evolve_lindblad` or `steady_state`.

    >>> gain(2, [1], 4.0)
    array([[0., 2., 0., 0.]])
    """
    return _local_jumps(n_modes, sites, rate, lowering=False)


def flow_terms(
    generator: Form, jumps: Array, *, paired: bool = False
) -> tuple[Array, Array, Array, bool]:
    """h, D and F in the equation of A, or of iγ if pairs are there or are created, and which."""
    n = generator.n_modes
    require_memory(
        800.0 * n * n,
        f"Lindblad dynamics of {n} modes",
        "It works on dense matrices, also for a translation-invariant system: take a smaller one.",
    )
    raising, lowering = jumps[:, :n], jumps[:, n:]
    if not paired and generator.conserves_number and not (adjoint(raising) @ lowering).any():
        return generator.blocks()[0], lowering, raising.conj(), False
    on_majoranas = np.hstack([lowering + raising, 1j * (lowering - raising)]) / np.sqrt(2)
    return 1j * generator.matrix(), on_majoranas, on_majoranas.conj(), True


def jump_rows(jumps: ArrayLike, n_modes: int) -> Array:
    """The checked M×2N array, which may be the user's own."""
    rows: Array = check.as_double(check.numeric_array(jumps, "jumps"))
    if rows.shape == (0,):
        return rows.reshape(0, 2 * n_modes)
    if rows.ndim != 2 or rows.shape[1] != 2 * n_modes:
        raise ValueError(
            f"jumps must be M×{2 * n_modes}, one row of coefficients of (a†_0 …, a_0 …) for each "
            f"operator, but has shape {rows.shape}. Join loss(…) and gain(…) with np.vstack"
        )
    return rows


def read_rates(rate: ArrayLike, count: int) -> RealArray:
    """One rate for each of so many sites."""
    rates = check.real_couplings_along(rate, count, "rate")
    if (rates < 0).any():
        raise ValueError(f"rate cannot be negative, but is {rates.min()}")
    return rates


def _local_jumps(n_modes: int, sites: Sites, rate: ArrayLike, *, lowering: bool) -> RealArray:
    n = check.whole_number(n_modes, "n_modes", minimum=1)
    require_sites(n)
    indices = check.site_indices(sites, n)
    rates = read_rates(rate, len(indices))
    require_memory(
        16.0 * n * len(indices), f"a matrix of {len(indices)} jumps on {n} modes", "Take fewer."
    )
    rows = np.zeros((len(indices), 2 * n))
    rows[np.arange(len(indices)), indices + n * lowering] = np.sqrt(rates)
    return rows
