"""A mixed state as part of a pure one, with weights that may lie far below rounding.

Each mixed mode is well entangled with an ancilla, which is then damped until the mode has its
occupation. The damping is kept as an exponent, so e^{−600} is as accurate as ½.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fgs._accuracy import ROUNDING, Estimate
from fgs._arrays import Array, BoolArray, RealArray
from fgs.core.state import GaussianState, correlations
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm, Form
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_part, real_if_exact

_IN_MATRIX = 4.0
"""This much of an exponent costs the matrix no accuracy to speak of, and saves pivots later."""

_WORTH_MEASURING = 1e-12
"""Far below the tolerance, since a later step may magnify what this one leaves."""

_NEGLIGIBLE = 60.0
"""A weight that stays below e^{−60} is dropped."""

_HIDDEN = "the damping magnifies occupations that are lost in the rounding of the state's matrix"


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

    def beside_ancillas(self, matrix: Array, share: float) -> Array:
        """A matrix on the Dirac operators of the sites, with a share of the ancillas' damping."""
        n, size = len(matrix) // 2, len(self.correlation) // 2
        exponents = np.concatenate([np.zeros(n), share * self.exponents])
        whole = np.diag(np.exp(np.concatenate([-exponents, exponents]))).astype(matrix.dtype)
        rows = np.r_[:n, size : size + n]
        whole[np.ix_(rows, rows)] = matrix
        return whole


class _Mixture(NamedTuple):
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


def through_purification(
    state: GaussianState,
    noise: float,
    growth: float,
    evolve: Callable[[Purification], Estimate[Any]],
) -> Estimate[Any]:
    """`evolve` of a state that has this error, if no weight grows by more than e^growth."""
    if state._known is PURE:  # which needs no ancillas
        holes = np.zeros(0, bool) if state._form.conserves_number else None
        return evolve(
            Purification(_correlation(state._form), holes, np.zeros(0), np.zeros(0), noise)
        )
    mixture, cutoff = _mixture_of(state, noise), growth + _NEGLIGIBLE
    found = evolve(mixture.purified(cutoff))
    if found.error < 1 and state._known is None and _may_hide_weights(mixture, growth):
        other = evolve(_with_hidden_weights(mixture).purified(cutoff))
        change = 1.0 if other.error >= 1 else abs(found.value.matrix() - other.value.matrix()).max()
        return found.at_least(max(change, other.error), _HIDDEN)
    return found


def grown_admixture(state: GaussianState, growth: float) -> float:
    """A bound on the weight beside the likeliest pure state, after it has grown by e^growth."""
    mixture = _mixture_of(state, state._error)
    exponents = (_with_hidden_weights(mixture) if state._known is None else mixture).exponents
    return math.exp(min(float(np.logaddexp.reduce(-exponents)) + growth, 0.0))


def _mixture_of(state: GaussianState, noise: float) -> _Mixture:
    """The modes and weights of a state whose matrix has this error, if nothing more is known."""
    n = state.n_modes
    if (known := state._weights) is not None:
        modes, sign = known.modes()
        x, p = modes.frame()
        holes = None if modes.spectrum.holes is None else modes.spectrum.holes ^ (sign < 0)
        is_exact = known.site_log_odds(np.arange(n)) is not None
        return _Mixture(x, sign * p, holes, *known.energies(), 0.0 if is_exact else state._error)
    modes = state._form.modes
    weights = (1 - modes.spectrum.values) / 2
    weights[weights < _hidden_weight(n)] = 0
    return _Mixture(*modes.frame(), modes.spectrum.holes, _exponents(weights), np.zeros(n), noise)


def _hidden_weight(n_modes: int) -> float:
    """The largest occupation that rounding can hide in a state's matrix."""
    return ROUNDING * (2 + math.sqrt(n_modes) / 2)


def _may_hide_weights(mixture: _Mixture, growth: float) -> bool:
    """Whether a growth by e^growth can make an error of the weights worth measuring."""
    gain = math.exp(min(mixture.exponents.max(), growth, 100))
    return (_hidden_weight(len(mixture.exponents)) + mixture.noise) * gain > _WORTH_MEASURING


def _with_hidden_weights(mixture: _Mixture) -> _Mixture:
    """The most mixed state that has the same matrix up to its error."""
    shift = math.log(max(2 * _hidden_weight(len(mixture.exponents)), mixture.noise / 2))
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
