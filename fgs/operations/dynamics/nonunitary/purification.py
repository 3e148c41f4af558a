"""A mixed state as part of a pure one, with weights that may lie far below rounding.

Each mixed mode is well entangled with an ancilla, which is then damped until the mode has its
occupation. The damping is kept as an exponent, so e^{−600} is as accurate as ½.
"""

import math
from typing import NamedTuple

import numpy as np

from fgs._accuracy import ROUNDING
from fgs._arrays import Array, BoolArray, RealArray
from fgs.core.state import GaussianState, correlations
from fgs.forms import DenseForm, Form
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_part, real_if_exact

_IN_MATRIX = 4.0
"""This much of an exponent costs the matrix no accuracy to speak of, and saves pivots later."""

_WORTH_MEASURING = 1e-12
"""Far below the tolerance, since a later step may magnify what this one leaves."""


class Purification(NamedTuple):
    """exp(−Σ_k exponents[k] n_k), acting on the ancillas of a pure state."""

    correlation: Array
    """Γ of the pure state, on the sites followed by the ancillas."""

    holes: BoolArray | None
    """Which ancillas are holes, unless pairing leaves that undefined."""

    exponents: RealArray
    errors: RealArray
    """Of the exponents."""

    noise: float
    """The error in Γ, which is zero for independent sites."""

    @classmethod
    def of_pure(cls, covariance: Form, noise: float) -> "Purification":
        """A pure state needs no ancillas."""
        holes = np.zeros(0, bool) if covariance.conserves_number else None
        return cls(_correlation(covariance), holes, np.zeros(0), np.zeros(0), noise)

    def beside_ancillas(self, matrix: Array, share: float) -> Array:
        """A matrix on the Dirac operators of the sites, with a share of the ancillas' damping."""
        n, size = len(matrix) // 2, len(self.correlation) // 2
        exponents = np.concatenate([np.zeros(n), share * self.exponents])
        whole = np.diag(np.exp(np.concatenate([-exponents, exponents]))).astype(matrix.dtype)
        rows = np.r_[:n, size : size + n]
        whole[np.ix_(rows, rows)] = matrix
        return whole


class Mixture(NamedTuple):
    """Independent modes, each excited with the odds e^{−exponent}."""

    x: RealArray
    p: RealArray
    """The likeliest state has the covariance x pᵀ − p xᵀ."""

    holes: BoolArray | None
    exponents: RealArray
    errors: RealArray
    noise: float

    def purified(self, cutoff: float) -> Purification:
        """With an ancilla for each exponent below `cutoff`. The other modes count as pure."""
        mixed, n = self.exponents < cutoff, len(self.exponents)
        size = n + int(mixed.sum())
        sites, ancillas = np.r_[:n, size : size + n], np.r_[n:size, size + n : 2 * size]
        entangled = np.where(mixed, np.minimum(self.exponents, _IN_MATRIX), math.inf)
        lengths, links = np.tanh(entangled / 2), 1 / np.cosh(entangled[mixed] / 2)
        half = np.zeros((2 * size, 2 * size))
        half[np.ix_(sites, sites)] = (self.x * lengths) @ self.p.T
        half[np.ix_(sites, ancillas)] = np.hstack(
            [-self.p[:, mixed] * links, self.x[:, mixed] * links]
        )
        half[np.r_[n:size], np.r_[size + n : 2 * size]] = -lengths[mixed]
        return Purification(
            _correlation(DenseForm.from_matrix(2 * half)),
            None if self.holes is None else self.holes[mixed],
            (self.exponents[mixed] - entangled[mixed]) / 2,
            self.errors[mixed] / 2,
            self.noise,
        )


def mixture_of(state: GaussianState, noise: float) -> Mixture:
    """The modes and weights of a state whose matrix has this error, if nothing more is known."""
    n = state.n_modes
    if (known := state._weights) is not None:
        modes, sign = known.modes()
        x, p = modes.frame()
        holes = None if modes.spectrum.holes is None else modes.spectrum.holes ^ (sign < 0)
        is_exact = known.site_log_odds(np.arange(n)) is not None
        return Mixture(x, sign * p, holes, *known.energies(), 0.0 if is_exact else state._error)
    modes = state._form.modes
    weights = (1 - modes.spectrum.values) / 2
    weights[weights < hidden_weight(n)] = 0
    return Mixture(*modes.frame(), modes.spectrum.holes, _exponents(weights), np.zeros(n), noise)


def hidden_weight(n_modes: int) -> float:
    """The largest occupation that rounding can hide in a state's matrix."""
    return ROUNDING * (2 + math.sqrt(n_modes) / 2)


def may_hide_weights(mixture: Mixture, growth: float) -> bool:
    """Whether a growth by e^growth can make an error of the weights worth measuring."""
    gain = math.exp(min(mixture.exponents.max(), growth, 100))
    return (hidden_weight(len(mixture.exponents)) + mixture.noise) * gain > _WORTH_MEASURING


def with_hidden_weights(mixture: Mixture) -> Mixture:
    """The most mixed state that has the same matrix up to its error."""
    shift = math.log(max(2 * hidden_weight(len(mixture.exponents)), mixture.noise / 2))
    return mixture._replace(exponents=np.abs(np.logaddexp(-mixture.exponents, shift)))


def on_sites(basis: Array, n: int, is_paired: bool) -> Form:
    """The covariance of the first n modes, from the range of Γ."""
    upper, lower = basis.reshape(2, len(basis) // 2, -1)[:, :n]
    a = np.eye(n) - 2 * hermitian_part(lower @ adjoint(lower))
    if not is_paired:
        return DenseForm(a)
    pairing = upper @ adjoint(lower)
    return DenseForm(a, pairing.T - pairing)


def shaken(amplitudes: Array, noise: float) -> Array:
    """Z with errors of this size, in a pattern with no symmetry, wherever it is not zero."""
    pattern = irregular(amplitudes.shape)
    return np.asarray(amplitudes + noise * (pattern - pattern.T) * (amplitudes != 0))


def irregular(shape: tuple[int, ...]) -> RealArray:
    """Numbers within ±1 that have no symmetry, and are the same each time."""
    return np.asarray(np.cos(np.arange(math.prod(shape)) ** 2.0).reshape(shape))


def _exponents(weights: RealArray) -> RealArray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(-weights) - np.log(weights))


def _correlation(covariance: Form) -> Array:
    return real_if_exact(correlations(covariance))


def grown_admixture(state: GaussianState, growth: float) -> float:
    """A bound on the weight beside the likeliest pure state, after it has grown by e^growth."""
    mixture = mixture_of(state, state._error)
    exponents = (with_hidden_weights(mixture) if state._known is None else mixture).exponents
    return math.exp(min(float(np.logaddexp.reduce(-exponents)) + growth, 0.0))
