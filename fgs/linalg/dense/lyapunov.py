"""The equation dG/dt = XG + GX† + Y of a linear system with drains and sources.

With a Hermitian h, and D and F the matrices whose rows drain and fill the system,
X = −ih − (D†D + F†F)/2 and Y = F†F − D†D. Eigenvectors of X fail at exceptional points, and a
plain matrix exponential lets an undamped mode grow or decay by t · 1e-16. So the work is done in a
Schur basis, with the damping rebuilt there from the rows: rounding then perturbs h alone.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from fgs._accuracy import tolerance
from fgs._arrays import EPSILON, Array, ComplexArray, RealArray
from fgs._progress import announced, tracked
from fgs._routes import Route, prefer
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_part

_SLOW_SCHUR_FROM = 1000
_NOISE = 16 * EPSILON
_TRIALS, _CHEAP = 3, 100
_MAGNIFIED = 16
"""A trial is disturbed by this much more than rounding, or it could round to the same result."""

_LINEAR = 1e-4
"""Rounding that is so small beside the slowest rate acts to first order."""

_LONGEST_STEP, _TERMS = 0.125, 12  # The first term left out is 0.25¹²/13!, or 1e-17.
_DECAYED = 1e-20
_SHORT = 4.0
_BLOCK = 48


class DampedFlow:
    """The solutions for one h, D and F. `real` promises that X is real: h̄ = −h and F = D̄.

    Couplings and frequencies below `noise`, relative to the largest, are taken to be zero.
    """

    rates: RealArray
    """−Re λ for each eigenvalue of X, in units of `scale`."""

    scale: float
    """The size of the largest entries of h, D†D and F†F."""

    _offset: Array
    """The part of the last solution that the sources have made, in the Schur basis."""

    def __init__(self, h: Array, drains: Array, fills: Array, *, real: bool, noise: float = _NOISE):
        self._given, self._real = (h, drains, fills), real
        rows = np.vstack([drains, fills])
        size = max(math.sqrt(np.abs(h).max()), np.abs(rows).max(initial=0))
        # A power of two, so that the change of units rounds nothing.
        unit = math.ldexp(1.0, math.frexp(size)[1])
        self.scale, rows = unit * unit, rows / unit
        drift = -1j * (h / unit / unit) - adjoint(rows) @ rows / 2
        frequencies, self._basis = _real_schur(drift.real, noise) if real else _complex_schur(drift)

        couplings = rows @ self._basis
        couplings[:, np.linalg.norm(couplings, axis=0) <= noise * np.linalg.norm(rows)] = 0
        drained, filled = (adjoint(part) @ part for part in np.split(couplings, [len(drains)]))
        damping = drained + filled
        self.rates = damping.diagonal().real / 2
        # T + T† = −damping fixes all of a triangular T but the imaginary part of its diagonal.
        self._drift = np.diag(1j * frequencies - self.rates) - np.triu(damping, 1)
        self._source = hermitian_part(filled - drained)

    def after(self, t: float) -> tuple[ComplexArray, ComplexArray]:
        """P and S in G(t) = P G(0) P† + S, by doubling a short step: O(N³ log t)."""
        duration = t * self.scale
        length = duration * max(float(np.linalg.norm(self._drift, p)) for p in (1, np.inf))
        if not math.isfinite(length / _LONGEST_STEP):
            raise ValueError(f"t = {t:.3g} times the energies and rates overflows double precision")
        doublings = max(math.frexp(length / _LONGEST_STEP)[1], 0)
        step = math.ldexp(duration, -doublings)
        propagator, offset = _short_step(step * self._drift, step * self._source)
        for _ in tracked(range(doublings), "doubling the time"):
            if np.abs(propagator).max() < _DECAYED:
                break
            offset += propagator @ offset @ adjoint(propagator)
            propagator, step = propagator @ propagator, 2 * step
            # Squaring would double the error of each eigenvalue, and lose a slow decay altogether.
            np.fill_diagonal(propagator, np.exp(step * self._drift.diagonal()))
        self._offset = offset
        return self._on_sites(propagator), hermitian_part(self._on_sites(offset))

    def fixed_point(self) -> ComplexArray:
        """A solution of XG + GX† + Y = 0, which is zero on modes that are exactly undamped."""
        self._offset = _sylvester(self._drift, self._drift, -self._source.astype(complex))
        return hermitian_part(self._on_sites(self._offset))

    def rounding_error(
        self, result: Array, compute: Callable[["DampedFlow"], Array], t: float = math.inf
    ) -> float:
        """An estimate of the error in `result`, which is `compute` of this flow up to a time t.

        An error in h acts for as long as the slowest mode remembers it. That bound is far too
        large for a long chain that is damped at its ends, so where it matters, the calculation
        is repeated with a slightly disturbed h.
        """
        h, drains, fills = self._given
        size = max(
            np.linalg.norm(h / self.scale, axis=1).max(), np.linalg.norm(self._drift, axis=1).max()
        )
        memory = min(t * self.scale, 1 / max(float(self.rates.min()), 1e-300))
        if (bound := _NOISE * float(size) * memory) <= tolerance():
            likely = self._first_order(4 * EPSILON * float(size), t * self.scale)
            return min(bound, likely) + _NOISE / 2
        rng, change = np.random.default_rng(0), 0.0
        for _ in range(_TRIALS):
            x, y = rng.normal(
                scale=_MAGNIFIED * 4 * EPSILON * size * self.scale, size=(2, *h.shape)
            )
            push = hermitian_part(1j * y if self._real else x + 1j * y)
            if t == math.inf and bound < _LINEAR:
                moved = self._response(push)
            else:
                trial = DampedFlow(h + push, drains, fills, real=self._real, noise=0.0)
                moved = compute(trial) - result
            change = float(np.maximum(change, np.abs(moved).max()))
            # One trial can be close by chance, but hardly by this much, and large ones are costly.
            if len(h) > _CHEAP and not 1e-3 < change / _MAGNIFIED / tolerance() <= 1:
                break
        return max(change / _MAGNIFIED, _NOISE) if change < 0.1 else 1.0

    def _response(self, push: Array) -> ComplexArray:
        """What this change of h does to the `fixed_point`, to first order: no new Schur form."""
        turned = 1j * (adjoint(self._basis) @ (push / self.scale) @ self._basis) @ self._offset
        return self._on_sites(_sylvester(self._drift, self._drift, turned + adjoint(turned)))

    def _first_order(self, change: float, duration: float) -> float:
        """What such a change of h does to the last solution, mode by mode, in O(N²).

        Slow modes have little coherence with the others, so this is far below the worst case.
        """
        levels, occupations = self._drift.diagonal(), self._offset.diagonal().real
        coherences = np.linalg.norm(self._offset - np.diag(occupations), axis=1)
        pushes = coherences[:, None] + coherences + np.abs(occupations[:, None] - occupations)
        slowest = max(1 / duration, 1e-300) if duration else math.inf
        # Rounding also changes a rate by its root, since that is an amplitude.
        pushes += np.diag(np.sqrt(self.rates))
        shifts = pushes / np.maximum(np.abs(levels[:, None] + levels.conj()), slowest)
        rate = float(self.rates.min())
        fading = duration * math.exp(-rate * duration) if duration < math.inf else 0.0
        return change * (float(shifts.max()) + fading)

    def _on_sites(self, matrix: Array) -> ComplexArray:
        return np.asarray(self._basis @ matrix @ adjoint(self._basis))


def on_the_sites(
    h: Array, drains: Array, fills: Array, t: float
) -> tuple[Array, Array, float] | None:
    """P, S and their error without a Schur form, or None if t is too long for that."""
    with np.errstate(over="ignore", invalid="ignore"):
        drained, filled = (adjoint(rows) @ rows for rows in (drains * t**0.5, fills * t**0.5))
        drift = -1j * t * h - (drained + filled) / 2
        length = float(np.linalg.norm(drift, 1))
    if not prefer("dissipation", Route.PLAIN_STEPS, Route.SCHUR, when=True) or not length <= _SHORT:
        return None
    doublings = max(math.frexp(length / _LONGEST_STEP)[1], 0)
    drift, share = drift / 2**doublings, np.count_nonzero(drift) / drift.size
    source = hermitian_part(filled - drained) / 2**doublings
    propagator, offset = _short_step(
        scipy.sparse.csr_array(drift) if share < 0.03 else drift, source
    )
    for _ in range(doublings):
        offset += propagator @ offset @ adjoint(propagator)
        propagator = propagator @ propagator
        for matrix in propagator, offset:  # subnormal numbers would slow the products down
            matrix[abs(matrix) < 1e-100] = 0
    return propagator, hermitian_part(offset), EPSILON * (4 + 2**doublings)


def _short_step(drift: Any, source: Array) -> tuple[ComplexArray, ComplexArray]:
    """The Taylor series of P and S for the time 1, by Horner's rule."""
    identity = np.eye(len(source), dtype=complex)
    propagator, offset = identity, np.zeros_like(identity)
    for order in range(_TERMS, 0, -1):
        propagator = identity + drift @ propagator / order
        offset = (source + 2 * hermitian_part(drift @ offset)) / order
    return propagator, offset


def _sylvester(left: Array, right: Array, source: ComplexArray) -> ComplexArray:
    """G with left · G + G · right† = source, for upper triangles. LAPACK's own has no blocks."""
    if max(source.shape) <= _BLOCK:
        solution, factor, _ = scipy.linalg.lapack.ztrsyl(left, right, source, tranb="C")
        return np.asarray(solution / factor)
    if len(left) < len(right):
        return adjoint(_sylvester(right, left, adjoint(source)))
    half = len(left) // 2
    lower = _sylvester(left[half:, half:], right, source[half:])
    upper = _sylvester(left[:half, :half], right, source[:half] - left[:half, half:] @ lower)
    return np.vstack([upper, lower])


def _complex_schur(matrix: Array) -> tuple[RealArray, Array]:
    """The imaginary parts of the eigenvalues, and a unitary that makes the matrix triangular."""
    with announced("Schur form", is_long=len(matrix) >= _SLOW_SCHUR_FROM):
        triangle, basis = scipy.linalg.schur(matrix, output="complex")
    return triangle.diagonal().imag, basis


def _real_schur(matrix: RealArray, noise: float) -> tuple[RealArray, Array]:
    """The same with exactly opposite pairs, so that the exponential stays real at any time."""
    with announced("Schur form", is_long=len(matrix) >= _SLOW_SCHUR_FROM):
        blocks, basis = scipy.linalg.schur(matrix)
    triangle, basis = scipy.linalg.rsf2csf(blocks, basis)
    found, first = triangle.diagonal().imag, np.flatnonzero(blocks.diagonal(-1))
    frequencies = np.zeros(len(matrix))
    frequencies[first] = (found[first] - found[first + 1]) / 2
    frequencies[first + 1] = -frequencies[first]
    return np.where(np.abs(frequencies) > noise * np.abs(matrix).max(), frequencies, 0), basis
