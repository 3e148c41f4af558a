"""The invariants of one dimension: the Berry phase, the winding number and the Majorana number."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import Estimate, settle
from fgs._arrays import EPSILON, Array, RealArray
from fgs._operation import operation
from fgs.core.spin_chain import Model
from fgs.forms import DenseForm
from fgs.linalg.dense.matrix_stacks import adjoint, antisymmetric_part, stacked_eigh
from fgs.topology.bloch import BlochSeries, Section, section
from fgs.topology.gap import BandIndices, Cover, chosen_bands, cover, cuts, frames, pieces
from fgs.topology.symmetries import chiral_operator, require_own_mirror

_NODES = 24
"""The bound on a segment also keeps singularities off it, so Gauss's rule reaches rounding."""

_AT_THE_CUT = 1e-11


@operation
def berry_phase(
    ham: Model, positions: ArrayLike | None = None, *, at: Section = None, bands: BandIndices = None
) -> float:
    """γ = ∮ i⟨u|∂u⟩ dk, summed over some bands, in (−π, π].

    Without pairing γ/2π is the sum of the Wannier centres in cells, modulo 1. It is integrated to
    rounding on segments that are refined near a small gap, at O(n³) a point.

    Rounding moves it by 2e-16/g, for a gap g relative to the couplings, so g < 2e-8 is refused. For
    the positions of a `LatticeModel`, pass `model.positions @ np.linalg.inv(model.vectors)`.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        positions: The orbitals' places in their cell, in units of the lattice vectors: one row
            each, or one number each along the line. Two consecutive modes of opposite spin may
            share one. By default all orbitals sit at the origin of their cell.
        at: With several closed axes, the line: None for its axis and a momentum for each other.
        bands: The indices of the bands, from the lowest. By default those below zero.

    Returns:
        A float in (−π, π].

    Raises:
        GapError: If the bands touch another one, or by default reach zero.

    >>> import fgs
    >>> round(berry_phase(fgs.models.ssh_chain(4, 0.5, 1.0, boundary="periodic")), 10)
    3.1415926536
    """
    series = section(ham, at, 1, "berry_phase")
    places, total, gap = _places(series, positions), 0.0, 1.0
    if bands is not None and chosen_bands(series, bands)[-1]:
        total += 2 * np.pi * places.sum()  # that of all the bands
    for filled, sign in cuts(series, bands):
        found = cover(series, filled)
        total, gap = total + sign * _phase(series, found, places), min(gap, found.smallest_gap)
    error = EPSILON / gap
    cause = f"the gap is only {gap:.1g} of the couplings"
    phase = math.remainder(total, 2 * math.pi)
    # Rounding must not decide whether a phase that is quantised comes out as π or as −π.
    phase = math.pi if phase < max(_AT_THE_CUT, error) - math.pi else phase
    remedy = "Move away from the transition"
    return settle("the Berry phase", Estimate(phase, error, cause), remedy=remedy)


@operation
def winding_number(
    ham: Model, chiral: ArrayLike | None = None, *, at: Section = None, bands: BandIndices = None
) -> int:
    """ν = (1/2πi) ∮ ∂ ln det q(k) dk, where q = ⟨S = −1|M(k)|S = +1⟩ for a chiral symmetry S.

    It is the number of zero modes with S = +1 at the start of an open chain, less that of those
    with S = −1. The segments are refined near a small gap, at O(n³) each.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        chiral: S, as a matrix or as its diagonal. By default it is the sublattice sign, +1 on the
            first orbital, or with pairing τ_x, turned by the pairing's overall phase. Failing
            that it is solved for, if it is unique and M has at most 16 rows.
        at: With several closed axes, the line: None for its axis and a momentum for each other.
        bands: For a Fermi level that is not at zero, the indices of the lower half of the bands.
            M is then measured from its mean energy.

    Returns:
        An integer.

    Raises:
        GapError: If a band reaches zero.
        SymmetryError: If S M(k) S ≠ −M(k).

    >>> import fgs
    >>> winding_number(fgs.models.ssh_chain(4, 0.5, 1.0, boundary="periodic"))
    1
    """
    series = section(ham, at, 1, "winding_number")
    if bands is not None:
        _require_half(series, bands, "a chiral symmetry")
        series = series.merged()
        on_site = series.offsets[:, :, None] == 0
        level = np.trace(series.terms * on_site, 0, 1, 2).sum().real / series.size
        series = series.with_terms(series.terms - level * on_site * np.eye(series.size))
    cuts(series, None)
    segments = _segments(cover(series))
    signs, basis = np.linalg.eigh(chiral_operator(series, chiral))
    minus, plus = adjoint(basis[:, signs < 0]), basis[:, signs > 0]
    total = 0.0
    for some in pieces(series, segments):
        start, centre, end = (minus @ series(k) @ plus for k in some.swapaxes(0, 1))
        # These eigenvalues stay within η of 1, so none of their phases can wrap.
        before, after = np.angle(np.linalg.eigvals(np.linalg.solve(centre, [start, end])))
        total += (after - before).sum()
    return round(total / (2 * np.pi))


@operation
def majorana_number(ham: Model, bands: BandIndices = None, *, at: Section = None) -> int:
    """Kitaev's sign(Pf m(0) · Pf m(π)), where m(k) is the Bloch matrix in the Majorana basis.

    It is −1 if each end of an open chain has an odd number of Majorana zero modes, and +1
    otherwise. The gap is proved open at every momentum, at O(n³) a segment.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        bands: The indices of the filled bands, from the lowest. With pairing they must be half of
            all, since the Fermi level is then at zero.
        at: With several closed axes, the line: None for its axis and 0 or π for each other.

    Returns:
        +1 or −1.

    Raises:
        GapError: If a band reaches zero.
        SymmetryError: If pairing joins the line to another one.

    >>> import fgs
    >>> [majorana_number(fgs.models.ising_chain(6, g, boundary="periodic")) for g in (0.9, 1.1)]
    [-1, 1]
    """
    series = section(ham, at, 1, "majorana_number")
    require_own_mirror(series, "particle-hole")
    if series.paired and bands is not None:
        _require_half(series, bands, "the particle-hole symmetry")
    for filled, _ in [(None, 1)] if bands is None else cuts(series, bands):
        cover(series, None if series.paired else filled)
    if not series.paired:
        return 1  # as many bands are filled at 0 as at π
    n = series.size // 2
    ends = series(np.array([[0.0], [np.pi]]))
    forms = (DenseForm(m[:n, :n].copy(), antisymmetric_part(m[n:, :n])) for m in ends)
    return math.prod(int(form.spectrum.vacuum_parity) for form in forms)


def _require_half(series: BlochSeries, bands: BandIndices, symmetry: str) -> None:
    if [filled for filled, _ in cuts(series, bands)] != [series.size / 2]:
        raise ValueError(
            f"{symmetry} pairs the lower half of the {series.size} bands with the upper half, and "
            f"only such a half has this invariant, not bands={bands!r}. Use berry_phase"
        )


def _places(series: BlochSeries, positions: ArrayLike | None) -> RealArray:
    """The coordinate along the line of each row of the Bloch matrix."""
    if positions is None:
        return np.zeros(series.size)
    given = check.real_part(check.numeric_array(positions, "positions"), "positions")
    places, lattice = given, series.lattice
    if given.ndim == 2 and given.shape[1] == len(lattice.shape):
        places = given[:, lattice.closed_axes[series.fixed.index(None)]]
    if places.ndim == 1 and 2 * len(places) == series.orbitals:
        places = places.repeat(2)
    if places.shape not in ((series.orbitals,), (lattice.sector_size,)):
        raise ValueError(
            f"positions must have the shape ({series.orbitals},) or ({series.orbitals}, "
            f"{len(lattice.shape)}), for the modes of a cell, not {given.shape}"
        )
    return np.resize(places, series.size)


def _phase(series: BlochSeries, found: Cover, places: RealArray) -> float:
    """The Berry phase of the bands below the gap of this cover."""
    segments = _segments(found)
    # A frame has an arbitrary phase, so the one at each centre is found once and then shared.
    centres = [frames(series, k, found.filled) for k in pieces(series, segments[:, 1])]
    anchors = np.concatenate(centres)
    parts = (pieces(series, x) for x in (segments, anchors, np.roll(anchors, -1, axis=0)))
    return sum(_transport(series, places, *some) for some in zip(*parts, strict=True))


def _segments(found: Cover) -> RealArray:
    """The start, centre and end of each segment in order, as momenta of one component."""
    steps = np.array([[0.0], [0.5], [1.0]])
    parts = [(boxes[:, None] + steps) * (2 * np.pi / count) for count, boxes, _ in found.levels]
    segments = np.concatenate(parts)
    return segments[np.argsort(segments[:, 0, 0])]


def _transport(
    series: BlochSeries, places: RealArray, segments: RealArray, anchors: Array, following: Array
) -> float:
    """The share of these segments in the Berry phase, given the frames at this and the next centre.

    Each has the gauge in which the overlap with the frame at its centre has no phase. The gauges
    are joined through the frame at each end.
    """
    start, centre, end = segments.swapaxes(0, 1)
    reference, filled = adjoint(anchors), anchors.shape[-1]
    joint = frames(series, end, filled)
    links = reference @ joint @ adjoint(joint) @ following
    total = -np.angle(np.linalg.det(links)).sum()
    radius = (end - start) / 2
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
        k = centre + node * radius
        energies, vectors = stacked_eigh(series(k))
        below, above = vectors[..., :filled], vectors[..., filled:]
        spacings = energies[:, None, :filled] - energies[:, filled:, None]
        turning = above @ (adjoint(above) @ series.slope(k, 0) @ below / spacings)
        connection = np.linalg.solve(reference @ below, reference @ turning).trace(0, 1, 2).imag
        connection += np.sum(abs(below) ** 2, axis=2) @ places
        total += weight * (radius[:, 0] @ connection)
    return float(total)
