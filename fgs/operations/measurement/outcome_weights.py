"""The probability of an outcome: from the measured sites alone, or from amplitudes if it is rare.

Let c_j be a_j for a site found filled and a†_j for one found empty. By Wick's theorem the
probability is det G · √det(1 + X X†), where G = ⟨c†c⟩ and X is ⟨cc⟩ in a basis in which G = 1.
Now Γ = Γ² + Γ(1 − Γ), so G = ΦΦ† with Φ made of n rows of Γ and of √(Γ(1 − Γ)). The singular values
of Φ give an eigenvalue ν of G with the error 1e-16 √ν, where G itself has 1e-16.
"""

import math

import numpy as np
import scipy.special

from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs._progress import tracked
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm, Form
from fgs.linalg.dense.matrix_stacks import adjoint, antisymmetric_part
from fgs.operations.measurement.wave_function import wave_function
from fgs.operations.observables.log_weights import ENTRY_NOISE, LogWeight
from fgs.operations.observables.selection_rules import impossibility

_USUAL_ERROR = 1e-12
"""Times n², this makes the slower route equally seldom for typical outcomes on any n sites."""

_AMPLITUDE_NOISE = ENTRY_NOISE / 2
"""Γ is half of the matrix that is stored."""

_ENTRIES_AT_ONCE = 2**19
_SHORT_OUTCOME = 32


def outcome_weight(state: GaussianState, sites: IndexArray, signs: RealArray) -> LogWeight:
    """The probability that 2n − 1 has these signs on these sites."""
    if few := few_particle_weight(state, sites, signs):
        few = few.for_error(state._error)
        rule = None if few.is_precise else impossibility(state, sites, signs)
        return LogWeight.forbidden(rule) if rule else few
    rounded = plain_weight(state._form, sites, signs)
    if (
        plain := rounded.for_error(state._error)
    ).is_precise and rounded.error <= _USUAL_ERROR * len(sites) ** 2:
        return plain
    careful = careful_weight(state, sites, signs)
    careful = careful and careful.for_error(state._error)
    return careful if careful and careful.error <= plain.error else plain


def string_weights(state: GaussianState, strings: BoolArray) -> list[LogWeight]:
    """The probability of each whole bit string: a squared amplitude, if that keeps its digits."""
    sites = np.arange(state.n_modes)
    wave = wave_function(state) if state._known is PURE and len(strings) else None
    weights = []
    for string in tracked(strings, "probabilities"):
        if wave is not None:
            size = wave.amplitude(string)[1]
            square = LogWeight(2 * size.value, 2 * size.error, size.rule)
            if square.is_precise:
                weights.append(square)
                continue
        weights.append(outcome_weight(state, sites, 2.0 * string - 1))
    return weights


def plain_weight(form: Form, sites: IndexArray, signs: RealArray) -> LogWeight:
    """The overlap of the measured sites with the outcome, in O(n³)."""
    if not len(sites):
        return LogWeight(0.0)
    a, b = DenseForm.restricted(form, sites).blocks()
    mean = DenseForm((a + np.diag(signs)) / 2, None if b is None else b / 2)
    matrix = mean.blocks()[0] if b is None else mean.real_coupling()
    if matrix is None:
        return LogWeight.of_determinants(mean.matrix()[None], np.full(1, 0.5))
    return LogWeight.of_determinants(matrix[None], np.ones(1))


def few_particle_weight(
    state: GaussianState, sites: IndexArray, signs: RealArray
) -> LogWeight | None:
    """The same in O(N n²) from n orbitals, if they are kept and far fewer than the sites.

    The rows R of the filled sites contribute det RR†. The orbitals that vanish on those sites
    contribute the Gram determinant of what they have on the sites that are not measured.
    """
    form = state._form
    if state._known is not PURE or not form.conserves_number or len(sites) <= _SHORT_OUTCOME:
        return None
    orbitals = form.pure_columns(paired=False)
    if (
        not isinstance(orbitals, np.ndarray)
        or form.n_modes * orbitals.shape[1] ** 2 > len(sites) ** 3 / 16
    ):
        return None
    filled, rest = orbitals[sites[signs > 0]], np.delete(orbitals, sites, axis=0)
    lost = LogWeight.of(-math.inf, math.inf)
    if not len(filled) <= orbitals.shape[1] <= len(filled) + len(rest):
        return lost
    _, found, turn = np.linalg.svd(filled)
    inside, outside = np.split(_triangle(rest) @ adjoint(turn), [len(filled)], axis=1)
    missed = np.linalg.svd(outside, compute_uv=False)
    amplitudes = np.concatenate([found, missed])
    if amplitudes.min(initial=1.0) < _AMPLITUDE_NOISE:
        return lost
    # Rounding in R also tilts the orbitals that vanish there towards the others.
    tilt = np.linalg.norm(inside / found) * np.linalg.norm(1 / missed)
    error = 2 * _AMPLITUDE_NOISE * (np.linalg.norm(1 / amplitudes) + tilt)
    return LogWeight.of(2 * float(np.log(amplitudes).sum()), float(error))


def careful_weight(state: GaussianState, sites: IndexArray, signs: RealArray) -> LogWeight | None:
    """The same from a selection rule, or in O(N n²) from the state's purity or weights."""
    if rule := impossibility(state, sites, signs):
        return LogWeight.forbidden(rule)
    weights = state._weights
    if weights and (exponents := weights.site_log_odds(sites)) is not None:
        return LogWeight.of(float(scipy.special.log_expit(signs * exponents).sum()), 0.0)
    if state._known is None:
        return None
    factor = _factor(state._form, weights.amplitudes() if weights else None, sites, signs)
    pairs = _pairs(state._form, sites, signs)
    return _from_amplitudes(factor, pairs, signs if state._form.conserves_number else None)


def overlap_as_outcome(mixed: GaussianState, other: GaussianState) -> LogWeight | None:
    """Tr ρ_a ρ_b if both are pure or have exact weights, in O(N³).

    In its own modes the first state is ∏ (ν + (1 − 2ν) c†c), the projector on a noisy outcome.
    """
    if (weights := mixed._weights) is None or other._known is None:
        return None
    mixing, (own, sign) = other._weights.amplitudes() if other._weights else None, weights.modes()
    frame, exponents = np.hstack(own.frame()), sign * weights.energies()[0]
    form = DenseForm.from_matrix(frame.T @ other._form.matrix() @ frame)
    mixing = mixing and DenseForm.from_matrix(frame.T @ mixing.matrix() @ frame)
    modes, signs = np.arange(form.n_modes), np.copysign(1.0, exponents)
    contrast = np.sqrt(np.tanh(np.abs(exponents) / 2))[:, None]
    noise = np.diag(np.sqrt(scipy.special.expit(-np.abs(exponents))))
    factor = np.hstack([contrast * _factor(form, mixing, modes, signs), noise])
    return _from_amplitudes(factor, contrast * _pairs(form, modes, signs) * contrast.T, None)


def _factor(form: Form, mixing: Form | None, sites: IndexArray, signs: RealArray) -> Array:
    """An n×n matrix L with L L† = ΦΦ†, from a few columns of Φ at a time."""
    triangles = [np.zeros((len(sites), len(sites)))]  # keeps the result square
    step = max(_ENTRIES_AT_ONCE // len(sites), 8 * len(sites))
    for start in range(0, form.n_modes, step):
        columns = np.arange(start, min(start + step, form.n_modes))
        first, second = _rows(form, sites, signs, columns)
        own = signs[:, None] * (sites[:, None] == columns)
        parts = [first + (own < 0), second + (own > 0)]
        if mixing is not None:
            parts += _rows(mixing, sites, signs, columns)
        triangles += [_triangle(part.T) for part in parts if part.any()]
    return _triangle(np.vstack(triangles)).T / 2


def _triangle(tall: Array) -> Array:
    return np.asarray(np.linalg.qr(tall, mode="r"))


def _rows(
    form: Form, sites: IndexArray, signs: RealArray, columns: IndexArray
) -> tuple[Array, Array]:
    """Both halves of rows of [[−Ā, B], [−B̄, A]]: lower rows where the sign is +1, else upper."""
    a, b = form.entries(sites[:, None], columns)
    pairing, is_lower = np.zeros(()) if b is None else b, signs[:, None] > 0
    return np.where(is_lower, -pairing.conj(), -a.conj()), np.where(is_lower, a, pairing)


def _pairs(form: Form, sites: IndexArray, signs: RealArray) -> Array:
    """The matrix ⟨cc⟩."""
    first, second = _rows(form, sites, -signs, sites)
    return np.asarray(np.where(signs > 0, second, first) / 2)


def _from_amplitudes(factor: Array, pairs: Array, charges: RealArray | None) -> LogWeight:
    """The probability, from a factor of G and ⟨cc⟩.

    The latter is zero between equal `charges`.
    """
    n = len(factor)
    labels = np.zeros(n) if charges is None else charges
    basis, amplitudes = np.zeros((n, n), factor.dtype), np.empty(n)
    for group in (labels == label for label in np.unique(labels)):
        vectors, amplitudes[group], _ = np.linalg.svd(factor[group], full_matrices=False)
        basis[np.ix_(group, group)] = vectors
    if amplitudes.min() < _AMPLITUDE_NOISE:
        return LogWeight.of(-math.inf, math.inf)
    # Rounding must not fill the entries that vanish by symmetry, since these scales are huge.
    kinds = np.arange(n) if charges is None else charges
    scales = (kinds[:, None] != kinds) / np.outer(amplitudes, amplitudes)
    left, values, right = np.linalg.svd(antisymmetric_part(basis.T @ pairs @ basis) * scales)
    value = 2 * np.log(amplitudes).sum() + np.log1p(values**2).sum() / 2

    damping = 1 / (1 + values**2)
    gradient = 2 * np.linalg.norm(1 / amplitudes)
    gradient += np.linalg.norm((left * (values * damping)) @ right * scales)
    # Where X vanishes so does its gradient, and the error is of second order.
    free = np.abs(left) ** 2 @ damping
    error = _AMPLITUDE_NOISE * gradient + free @ (_AMPLITUDE_NOISE * scales) ** 2 @ free
    rounding = math.ulp(1.0) * values[0]
    error += np.sum(rounding * (values + rounding) * damping)
    return LogWeight.of(float(value), float(error))
