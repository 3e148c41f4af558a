"""The equation dG/dt = XG + GX† + Y of a linear system with drains and sources.

With a Hermitian h, and D and F the matrices whose rows drain and fill the system,
X = −ih − (D†D + F†F)/2 and Y = F†F − D†D. Eigenvectors of X fail at exceptional points, and a
plain matrix exponential lets an undamped mode grow or decay by t · 1e-16. So the work is done in a
Schur basis, with the damping rebuilt there from the rows: rounding then perturbs h alone.
"""

import math

import numpy as np
import scipy.linalg

from fgs._arrays import Array, ComplexArray, RealArray
from fgs.linalg.batched import adjoint, hermitian_part

_NOISE = 16 * np.finfo(float).eps
_LONGEST_STEP, _TERMS = 0.125, 12  # The first term left out is 0.25¹²/13!, or 1e-17.
_DECAYED = 1e-20


class DampedFlow:
    """The solutions for one h, D and F. `real` promises that X is real: h̄ = −h and F = D̄."""

    rates: RealArray
    """−Re λ for each eigenvalue of X, in units of `scale`."""

    scale: float
    """The size of the largest entries of h, D†D and F†F."""

    def __init__(self, h: Array, drains: Array, fills: Array, *, real: bool):
        rows = np.vstack([drains, fills])
        size = max(math.sqrt(np.abs(h).max()), np.abs(rows).max(initial=0))
        # A power of two, so that the change of units rounds nothing.
        unit = math.ldexp(1.0, math.frexp(size)[1])
        self.scale, rows = unit * unit, rows / unit
        drift = -1j * (h / unit / unit) - adjoint(rows) @ rows / 2
        frequencies, self._basis = _real_schur(drift.real) if real else _complex_schur(drift)

        couplings = rows @ self._basis
        couplings[:, np.linalg.norm(couplings, axis=0) <= _NOISE * np.linalg.norm(rows)] = 0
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
        propagator, offset = self._short_step(step)
        for _ in range(doublings):
            if np.abs(propagator).max() < _DECAYED:
                break
            offset += propagator @ offset @ adjoint(propagator)
            propagator, step = propagator @ propagator, 2 * step
            # Squaring would double the error of each eigenvalue, and lose a slow decay altogether.
            np.fill_diagonal(propagator, np.exp(step * self._drift.diagonal()))
        return self._on_sites(propagator), hermitian_part(self._on_sites(offset))

    def fixed_point(self) -> ComplexArray:
        """A solution of XG + GX† + Y = 0, which is zero on modes that are exactly undamped."""
        solution, factor, _ = scipy.linalg.lapack.ztrsyl(
            self._drift, self._drift, -self._source.astype(complex), tranb="C"
        )
        return hermitian_part(self._on_sites(solution / factor))

    def _short_step(self, step: float) -> tuple[ComplexArray, ComplexArray]:
        """The Taylor series of P and S, by Horner's rule."""
        drift, source = step * self._drift, step * self._source
        identity = np.eye(len(drift), dtype=complex)
        propagator, offset = identity, np.zeros_like(identity)
        for order in range(_TERMS, 0, -1):
            propagator = identity + drift @ propagator / order
            offset = (source + 2 * hermitian_part(drift @ offset)) / order
        return propagator, offset

    def _on_sites(self, matrix: Array) -> ComplexArray:
        return np.asarray(self._basis @ matrix @ adjoint(self._basis))


def _complex_schur(matrix: Array) -> tuple[RealArray, Array]:
    """The imaginary parts of the eigenvalues, and a unitary that makes the matrix triangular."""
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    return triangle.diagonal().imag, basis


def _real_schur(matrix: RealArray) -> tuple[RealArray, Array]:
    """The same with exactly opposite pairs, so that the exponential stays real at any time."""
    blocks, basis = scipy.linalg.schur(matrix)
    triangle, basis = scipy.linalg.rsf2csf(blocks, basis)
    found, first = triangle.diagonal().imag, np.flatnonzero(blocks.diagonal(-1))
    frequencies = np.zeros(len(matrix))
    frequencies[first] = (found[first] - found[first + 1]) / 2
    frequencies[first + 1] = -frequencies[first]
    return np.where(np.abs(frequencies) > _NOISE * np.abs(matrix).max(), frequencies, 0), basis
