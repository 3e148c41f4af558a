"""The invariants of one dimension: the Berry phase, the winding number and the Majorana number."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fgs._accuracy import warn_if_inaccurate
from fgs._arrays import EPSILON, Array, RealArray
from fgs._operation import operation
from fgs.core.spin_chain import Model
from fgs.forms import DenseForm
from fgs.linalg.dense.matrix_stacks import adjoint, antisymmetric_part, stacked_eigh
from fgs.topology.bloch import BlochSeries, Section, momentum_text, section
from fgs.topology.chirality import SymmetryError, chiral_operator
from fgs.topology.gap import CLOSED, Cover, batches, cover, frames

_NODES = 24
"""The bound on a segment also keeps singularities off it, so Gauss's rule reaches rounding."""

_AT_THE_CUT = 1e-11


@operation
def berry_phase(ham: Model, *, at: Section = None) -> float:
    """γ = ∮ i⟨u|∂u⟩ dk, summed over the bands below zero, in (−π, π].

    All orbitals count as sitting at the origin of their cell, so without pairing γ/2π is the sum of
    the Wannier centres in cells, modulo 1. It is integrated to rounding on segments that are
    refined near a small gap, at O(n³) a point.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        at: With several closed axes, the line: None for its axis and a momentum for each other.

    Raises:
        GapError: If a band reaches zero.

    >>> import fgs
    >>> round(berry_phase(fgs.models.ssh_chain(4, 0.5, 1.0, boundary="periodic")), 10)
    3.1415926536
    """
    series = section(ham, at, 1, "berry_phase")
    found = cover(series)
    segments = _segments(found)
    # A frame has an arbitrary phase, so the one at each centre is found once and then shared.
    centres = [frames(series, k, found.filled) for k in batches(series, segments[:, 1])]
    anchors = np.concatenate(centres)
    parts = (batches(series, x) for x in (segments, anchors, np.roll(anchors, -1, axis=0)))
    total = sum(_transport(series, *some) for some in zip(*parts, strict=True))
    error = EPSILON / found.smallest_gap
    cause = f"the gap is only {found.smallest_gap:.1g} of the couplings"
    warn_if_inaccurate(error, "the Berry phase", cause, "Move away from the transition")
    phase = math.remainder(total, 2 * math.pi)
    # Rounding must not decide whether a phase that is quantised comes out as π or as −π.
    return math.pi if phase < max(_AT_THE_CUT, error) - math.pi else phase


@operation
def winding_number(ham: Model, chiral: ArrayLike | None = None, *, at: Section = None) -> int:
    """ν = (1/2πi) ∮ ∂ ln det q(k) dk, where q = ⟨S = −1|M(k)|S = +1⟩ for a chiral symmetry S.

    It is the number of zero modes with S = +1 at the start of an open chain, less that of those
    with S = −1. The segments are refined near a small gap, at O(n³) each.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        chiral: S, as a matrix or as its diagonal. By default it is the sublattice sign, +1 on the
            first orbital, or with pairing τ_x, turned by the pairing's overall phase. Failing
            that it is solved for, if it is unique and M has at most 16 rows.
        at: With several closed axes, the line: None for its axis and a momentum for each other.

    Raises:
        GapError: If a band reaches zero.
        SymmetryError: If S M(k) S ≠ −M(k).

    >>> import fgs
    >>> winding_number(fgs.models.ssh_chain(4, 0.5, 1.0, boundary="periodic"))
    1
    """
    series = section(ham, at, 1, "winding_number")
    segments = _segments(cover(series))
    signs, basis = np.linalg.eigh(chiral_operator(series, chiral))
    minus, plus = adjoint(basis[:, signs < 0]), basis[:, signs > 0]
    total = 0.0
    for some in batches(series, segments):
        start, centre, end = (minus @ series(k) @ plus for k in some.swapaxes(0, 1))
        # These eigenvalues stay within η of 1, so none of their phases can wrap.
        before, after = np.angle(np.linalg.eigvals(np.linalg.solve(centre, [start, end])))
        total += (after - before).sum()
    return round(total / (2 * np.pi))


@operation
def majorana_number(ham: Model, *, at: Section = None) -> int:
    """Kitaev's sign(Pf m(0) · Pf m(π)), where m(k) is the Bloch matrix in the Majorana basis.

    It is −1 if each end of an open chain has an odd number of Majorana zero modes, and +1
    otherwise. The gap is proved open at every momentum, at O(n³) a segment.

    Args:
        ham: A Hamiltonian built from a unit cell, or a uniform ring.
        at: With several closed axes, the line: None for its axis and 0 or π for each other.

    Raises:
        GapError: If a band reaches zero.
        SymmetryError: If pairing joins the line to another one.

    >>> import fgs
    >>> [majorana_number(fgs.models.ising_chain(6, g, boundary="periodic")) for g in (0.9, 1.1)]
    [-1, 1]
    """
    series = section(ham, at, 1, "majorana_number")
    if any(abs(math.sin(k or 0.0)) > CLOSED for k in series.fixed):
        momentum = series.momentum(np.zeros(1))
        error = SymmetryError(
            f"the line through {momentum_text(momentum)} has no particle-hole symmetry, since -k "
            "is not on it. Each momentum in at must be 0 or π"
        )
        error.momentum = momentum
        raise error
    cover(series)
    if not series.paired:
        return 1  # as many bands are filled at 0 as at π
    n = series.size // 2
    ends = series(np.array([[0.0], [np.pi]]))
    forms = (DenseForm(m[:n, :n].copy(), antisymmetric_part(m[n:, :n])) for m in ends)
    return math.prod(int(form.spectrum.vacuum_parity) for form in forms)


def _segments(found: Cover) -> RealArray:
    """The start, centre and end of each segment in order, as momenta of one component."""
    steps = np.array([[0.0], [0.5], [1.0]])
    parts = [(boxes[:, None] + steps) * (2 * np.pi / count) for count, boxes, _ in found.levels]
    segments = np.concatenate(parts)
    return segments[np.argsort(segments[:, 0, 0])]


def _transport(series: BlochSeries, segments: RealArray, anchors: Array, following: Array) -> float:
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
        total += weight * (radius[:, 0] @ connection)
    return float(total)
