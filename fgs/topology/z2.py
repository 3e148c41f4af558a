"""The Z₂ invariant of bands with time reversal, from the Berry flux through half the zone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import Array, RealArray
from fgs._operation import operation
from fgs.core.spin_chain import Model
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.topology.bloch import BlochSeries, Section, momentum_text, section
from fgs.topology.chern import berry_flux
from fgs.topology.gap import BandIndices, Cover, cover, cuts, frames, pieces
from fgs.topology.symmetries import SymmetryError, require_own_mirror

_FITTED = 1e-3
"""Of the largest coupling. Wannier90's silicon misses time reversal by 7e-5."""


@operation
def z2_invariant(
    ham: Model,
    time_reversal: ArrayLike | None = None,
    *,
    at: Section = None,
    bands: BandIndices = None,
) -> int:
    """Kane and Mele's invariant: 1 if an edge has an odd number of Kramers pairs, and else 0.

    It is ν = (∮ A − ∫ F)/2π modulo 2, over half the zone and its boundary, in a gauge that respects
    time reversal there. It needs neither inversion nor a conserved spin. The grid is refined until
    a bound proves that nothing lies between its points, as in `chern_number`.

    Args:
        ham: A Hamiltonian built from a unit cell, with two closed axes or more.
        time_reversal: The unitary U of T = U K on the modes of a cell, with U Ū = −1. By default
            iσ_y on each two consecutive modes, which are the spin in a `LatticeModel`.
        at: With more than two axes, the plane: None for its two axes and 0 or π for each other.
            The strong index of a crystal is the sum of two parallel planes, modulo 2.
        bands: The indices of the bands, from the lowest. By default those below zero.

    Returns:
        0 or 1.

    Raises:
        GapError: If the bands touch another one, or by default reach zero.
        SymmetryError: If U M̄(k) U† differs from M(−k) by more than rounding, or than the
            noise of a fit, or by enough to close the gap.

    >>> import fgs
    >>> z = np.diag([1, -1])
    >>> model = fgs.LatticeModel(["s", "p"], spin=True).onsite(1, "s").onsite(-1, "p")
    >>> for offset, mixing in ((1, 0), 0.5j * z), ((0, 1), 0.5 * np.eye(2)):
    ...     model = model.hop(-0.5, "s", "s", offset).hop(0.5, "p", "p", offset)
    ...     model = model.hop(mixing, "s", "p", offset).hop(-mixing.conj(), "p", "s", offset)
    >>> z2_invariant(model.hamiltonian((2, 2)))
    1
    """
    given = section(ham, at, 2, "z2_invariant")
    require_own_mirror(given, "time-reversal")
    reversal = _reversal(given, time_reversal)
    images = reversal @ given.terms.conj() @ adjoint(reversal)
    series, breaking = (given.with_terms((given.terms + s * images) / 2).merged() for s in (1, -1))
    # A term that breaks time reversal sits in a few entries, and the noise of a fit in most.
    is_noise = np.count_nonzero(breaking.terms) > np.count_nonzero(series.terms) / 2
    if abs(breaking.terms).max() > (_FITTED if is_noise else check.INPUT_ERROR):
        raise _broken(breaking, "Pass the model's own as time_reversal=, or symmetrise the model")
    total = 0.0
    for filled, _ in cuts(series, bands):
        found = cover(series, filled, halved=True)
        if found.proved_gap * series.scale <= breaking.scale:
            raise _broken(breaking, "That could close so small a gap: symmetrise the model")
        first, last = (_half_loop(series, reversal, found, side) for side in (0, 1))
        total += berry_flux(series, found, halved=True) + 2 * (last - first)
    return round(total / (2 * np.pi)) % 2


def _reversal(series: BlochSeries, given: ArrayLike | None) -> Array:
    """U on the whole Bloch matrix."""
    modes = series.size // (1 + series.paired)
    u = (
        np.array([[0.0, 1], [-1, 0]])
        if given is None
        else check.square_matrix(given, "time_reversal")
    )
    if given is None and modes % 2:
        raise ValueError(
            f"a cell of {modes} modes has no Kramers pairs, so there is no Z2 invariant"
        )
    if given is not None and len(u) not in (series.orbitals, modes, series.size):
        raise ValueError(
            f"time_reversal must have a row for each of the {series.orbitals} modes of a cell, but "
            f"has the shape {u.shape}"
        )
    one = np.eye(len(u))
    if max(abs(u @ adjoint(u) - one).max(), abs(u @ u.conj() + one).max()) > check.INPUT_ERROR:
        raise ValueError("time_reversal must be a unitary U with U conj(U) = -1, such as i σ_y")
    left, _, right = np.linalg.svd(check.as_double(u - u.T))  # the nearest that is so exactly
    whole: Array = np.kron(np.eye(max(modes // len(u), 1)), left @ right)
    if len(whole) == series.size:
        return whole
    return np.block([[whole, 0 * whole], [0 * whole, whole.conj()]])


def _broken(breaking: BlochSeries, remedy: str) -> SymmetryError:
    points = 2 * abs(breaking.offsets).max() + 2
    k = np.indices((points, points)).reshape(2, -1).T * (2 * np.pi / points)
    sizes = np.concatenate([abs(breaking(some)).max(axis=(1, 2)) for some in pieces(breaking, k)])
    momentum = breaking.momentum(k[sizes.argmax()])
    error = SymmetryError(
        f"time reversal is broken by {sizes.max():.2g} of the largest coupling at "
        f"{momentum_text(momentum)}. {remedy}"
    )
    error.momentum = momentum
    return error


def _half_loop(series: BlochSeries, reversal: Array, found: Cover, side: int) -> float:
    """The phase of the Wilson line from k₂ = 0 to π at k₁ = side · π, which no gauge changes.

    Time reversal gives the other half of the loop the same phase. The line runs through the corners
    of the boxes, so that it closes their surface exactly.
    """
    corners = [
        boxes[boxes[:, 0] == side * (count // 2 - 1), 1] / count for count, boxes, _ in found.levels
    ]
    turns = np.sort(np.concatenate(corners))
    k: RealArray = np.pi * np.stack(np.broadcast_arrays(side, 2 * turns[turns <= 0.5]), axis=1)
    u = np.concatenate([frames(series, some, found.filled) for some in pieces(series, k)])
    sewing = adjoint(u[[0, -1]]) @ reversal @ u[[0, -1]].conj()
    start, end = (signed_log_pfaffian((w - w.T) / 2)[0] for w in sewing)
    return float(np.angle(np.linalg.det(adjoint(u[:-1]) @ u[1:])).sum() + np.angle(end / start))
