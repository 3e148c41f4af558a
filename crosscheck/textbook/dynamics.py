"""Evolution: in real time, under a drive, and with dissipation."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg

from crosscheck._arrays import Array, swap_halves
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import correlation, covariance, dagger, times, to_majoranas


def rotated(gamma: Array, rotation: Array) -> Array:
    """Γ after γ → RγRᵀ, which is a quarter of the work of the same on complex matrices."""
    return correlation(rotation @ covariance(gamma) @ rotation.T)


def evolved(gamma: Array, ham: Quadratic, t: float) -> Array:
    """Γ(t) = e^{−2iHt} Γ e^{2iHt}."""
    return rotated(gamma, np.ascontiguousarray(to_majoranas(ham.propagator(t)).real))


def carried(
    vectors: Array, dirac_of_t: Callable[[float], Array], t: float, max_step: float
) -> Array:
    """U(t) times these columns, where dU/ds = −2iH(s)U."""
    from scipy.integrate import DOP853  # slow to import

    def derivative(share: float, flat: Array) -> Array:
        matrix = dirac_of_t(float(share * t))
        return np.ravel(-2j * t * times(matrix, flat.reshape(vectors.shape)))

    solver = DOP853(
        derivative,
        0,
        vectors.astype(complex).ravel(),
        1,
        max_step=max_step / abs(t),
        rtol=1e-13,
        atol=1e-14,
    )
    while solver.status == "running":
        solver.step()
    if solver.status == "failed":
        raise ArithmeticError("the drive cannot be integrated")
    return np.asarray(solver.y.reshape(vectors.shape))


def lindblad_terms(ham: Quadratic, jumps: Array) -> tuple[Array, Array]:
    """The real X and Y in dγ/dt = Xγ + γXᵀ + Y."""
    direct = dagger(jumps) @ jumps
    mirrored = swap_halves(direct).conj()
    drift = to_majoranas(-2j * ham.matrix - (direct + mirrored) / 2).real
    return drift, -to_majoranas(direct - mirrored).imag


def dissipated(gamma: Array, ham: Quadratic, jumps: Array, t: float) -> Array:
    """Γ(t), from Van Loan's exponential over a short time, which is then doubled."""
    drift, source = lindblad_terms(ham, jumps)
    size = len(drift)
    doublings = max(math.frexp(t * abs(drift).sum(axis=1).max())[1], 0)
    generator = np.block([[drift, source], [np.zeros_like(drift), -drift.T]])
    both = scipy.linalg.expm(math.ldexp(t, -doublings) * generator)
    both[abs(both) < 1e-100] = 0  # products of subnormal numbers are slow
    step = both[:size, :size]
    offset = both[:size, size:] @ step.T
    for _ in range(doublings):
        step, offset = step @ step, offset + step @ offset @ step.T
    return correlation(step @ covariance(gamma) @ step.T + offset)
