"""Li_s(z) on arrays, for the bonds of any range. SciPy has none, and mpmath takes milliseconds."""

from typing import Any

import numpy as np
import scipy.special as special

from crosscheck._arrays import Array

_TERMS = 64  # either series falls by about a half from term to term


def polylogarithm(s: Any, size: Any, k: Any) -> Array:
    """Σ z^r/r^s for z = size·e^{ik}, with real arguments. NaN for |z| > 1."""
    z, k = size * np.exp(1j * k), k + np.pi * (size < 0)
    mu = np.log(abs(size)) + 1j * (k - 2 * np.pi * np.round(k / (2 * np.pi)))
    near = far = np.zeros((), complex)
    for n in range(_TERMS, 0, -1):
        far = (far + 1 / float(n) ** s) * z
        zeta = np.where(s == n, 0, special.zeta(s - n + 1))
        near = near * mu / n + zeta
    # Li_s(e^μ) = Γ(1 − s)(−μ)^{s−1} + Σ ζ(s − n) μ^n/n!, whose two poles at a whole s cancel.
    harmonic = special.digamma(s) + np.euler_gamma
    pole = np.where(
        (s == np.round(s)) & (s > 0),
        mu ** (s - 1) * special.rgamma(s) * (harmonic - np.log(-mu)),
        special.gamma(1 - s) * (-mu) ** (s - 1),
    )
    near = np.where(mu == 0, np.where(s > 1, special.zeta(s), np.inf), near + pole)
    return np.where(abs(size) > 1, complex(np.nan, np.nan), np.where(abs(size) < 0.5, far, near))
