"""Symmetries, above all a chiral one: a Hermitian S with S² = 1 and S M(k) S = −M(k)."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components, shortest_path

from fgs import _checks as check
from fgs._arrays import Array
from fgs.topology.bloch import BlochSeries, momentum_text
from fgs.topology.gap import CLOSED

_LARGEST_SEARCH = 16
"""Solving for S costs the sixth power of the size."""


class SymmetryError(ValueError):
    """The symmetry that an invariant needs is absent. It is broken at `.momentum`.

    A chiral symmetry may be broken by 2.5e-13 of the sum of the couplings' norms. Time reversal may
    be broken by 1e-6 of the largest coupling, or by 1e-3 if that is so in most entries, as in a
    fit.
    """

    momentum: tuple[float, ...]


def require_own_mirror(series: BlochSeries, symmetry: str) -> None:
    """Refuse a line or a plane of the zone that k → −k takes to another one."""
    if any(abs(np.sin(k or 0.0)) > CLOSED for k in series.fixed):
        momentum = series.momentum(np.zeros(series.dimensions))
        kind = "line" if series.dimensions == 1 else "plane"
        error = SymmetryError(
            f"the {kind} through {momentum_text(momentum)} "
            f"has no {symmetry} symmetry, since -k is not on it. Each momentum in at must be 0 or π"
        )
        error.momentum = momentum
        raise error


def chiral_operator(series: BlochSeries, given: ArrayLike | None) -> Array:
    """The operator that was given, or the first of the usual ones that is a symmetry."""
    tried = []
    for operator in _candidates(series) if given is None else [_checked(given, series.size)]:
        breaking = (series.terms + operator @ series.terms @ operator) / 2
        part = series.with_terms(breaking)
        k = np.linspace(0, 2 * np.pi, 4 * abs(series.offsets).max() + 4, endpoint=False)[:, None]
        sizes = np.linalg.norm(part(k), 2, axis=(1, 2)) / series.scale
        if sizes.max() <= CLOSED / 4:  # too little to close a gap that counts as open
            return operator
        tried.append((sizes.max(), series.momentum(k[sizes.argmax()])))
    size, momentum = min(tried)
    fault = "no chiral symmetry was found: the nearest S" if given is None else "chiral"
    error = SymmetryError(
        f"{fault} fails S M(k) S = -M(k) by {size:.2g} of the couplings at "
        f"{momentum_text(momentum)}. If the model has another such S, pass it as chiral=. "
        "berry_phase and majorana_number need none"
    )
    error.momentum = momentum
    raise error


def _checked(given: ArrayLike, size: int) -> Array:
    operator = check.numeric_array(given, "chiral")
    operator = np.diag(operator) if operator.ndim == 1 else operator
    if operator.shape != (size, size):
        raise ValueError(
            f"chiral must be {size} signs or a {size}×{size} matrix, as the Bloch matrix is, but "
            f"has the shape {np.shape(given)}"
        )
    values, vectors = np.linalg.eigh(check.hermitized(operator, "chiral", scale=1.0))
    if abs(abs(values) - 1).max() > check.INPUT_ERROR:
        raise ValueError(f"chiral must square to 1, but has the eigenvalues {values}")
    return np.asarray((vectors * np.sign(values)) @ vectors.conj().T)


def _candidates(series: BlochSeries) -> Iterator[Array]:
    yield _particle_hole(series) if series.paired else _sublattices(series)
    if series.size <= _LARGEST_SEARCH:
        yield from _only_solution(series)


def _particle_hole(series: BlochSeries) -> Array:
    """τ_x, turned by the phase in (−π/2, π/2] that the pairing has apart from its signs."""
    n = series.size // 2
    angle = np.angle(np.sum(series.terms[:, :n, n:] ** 2))
    phase = np.exp(0.5j * (angle + 2 * np.pi * (angle < CLOSED - np.pi)))
    return np.kron([[0, phase], [phase.conjugate(), 0]], np.eye(n))


def _sublattices(series: BlochSeries) -> Array:
    """+1 on the first orbital of each connected set, and the other sign after every bond."""
    bonds = abs(series.terms).max(axis=0) > CLOSED / 4
    firsts = np.unique(connected_components(bonds, directed=False)[1], return_index=True)[1]
    steps = shortest_path(bonds, directed=False, unweighted=True, indices=firsts).min(axis=0)
    return np.diag(1 - 2 * (steps % 2))


def _only_solution(series: BlochSeries) -> Iterator[Array]:
    """The S that anticommutes with every term, if it is unique, with its first entry positive."""
    one = np.eye(series.size)
    terms = [series.terms[series.offsets[:, 0] == r].sum(axis=0) for r in np.unique(series.offsets)]
    equations = np.vstack([np.kron(term, one) + np.kron(one, term.T) for term in terms])
    solutions = scipy.linalg.null_space(np.linalg.qr(equations, mode="r"), rcond=CLOSED)
    if solutions.shape[1] == 1:
        found = solutions.reshape(one.shape)
        operator = found / np.sqrt(np.trace(found @ found) / series.size)
        parts = np.stack([operator.real, operator.imag], axis=-1).ravel()
        yield operator * np.sign(parts[abs(parts) > check.INPUT_ERROR][0])
