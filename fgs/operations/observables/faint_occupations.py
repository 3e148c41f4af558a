"""Overlaps from exact weights, which tell occupations ν that are too small for a matrix."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from fgs._arrays import Array, RealArray
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.forms.shared_blocks import shared_blocks
from fgs.linalg.dense.matrix_stacks import adjoint, stacked_eigh, stacked_product
from fgs.operations.observables.log_weights import ENTRY_NOISE, LogWeight

_COLDEST = 1e4
"""Larger exponents are cut to this, since their rounding would swamp the small ones."""


def exact_log_trace(a: GaussianState, b: GaussianState, *, fidelity: bool) -> LogWeight:
    """The overlap or the fidelity, from the modes of both states and the weights of each.

    With occupations f and g, and the overlaps W of the modes, Tr ρ_a ρ_b is the determinant of
    W_ij (f_i g_j + (1 − f_i)(1 − g_j)). Rounding in W then competes with √ν, and not with ν.
    The error is the largest change when all that is uncertain is moved by its uncertainty.
    """
    (x, y), powers = shared_blocks(_generator(a), _generator(b), hermitian=True)
    first, second = _Levels.of(a, x), _Levels.of(b, y)
    overlaps = stacked_product(adjoint(first.vectors), second.vectors)
    is_rounded = stacked_product(np.abs(first.vectors).mT, np.abs(second.vectors)) > 0
    noise = max(first.noise, second.noise) * is_rounded
    value = _log_trace(overlaps, first.exponents, second.exponents, powers, fidelity)
    if value == -math.inf:
        return LogWeight.of(value, math.inf)
    changes = []
    for stride in (1.0, 2.0, 3.0):
        pattern = np.cos(stride * np.arange(1.0, noise.size + 1) ** 2).reshape(noise.shape)
        moved = overlaps + noise * pattern
        found = _log_trace(moved, first.warmer, second.warmer, powers, fidelity, 1 + stride / 4.3)
        changes.append(abs(found - value))
    return LogWeight.of(value, 2 * max(changes))


class _Levels(NamedTuple):
    """The modes of each block, with x = log(ν/(1 − ν)) and the warmest x that each might have."""

    vectors: Array
    exponents: RealArray
    warmer: RealArray
    noise: float

    @classmethod
    def of(cls, state: GaussianState, blocks: Array) -> "_Levels":
        values, vectors = stacked_eigh(blocks)
        sizes, infinite = np.abs(values), np.copysign(math.inf, values)
        if state._known is PURE:
            return cls(vectors, infinite, infinite, ENTRY_NOISE)
        if (weights := state._weights) is not None:
            is_cut = sizes > 0.999 * _COLDEST
            energies = weights.energies()[0]
            is_exact = bool(np.isinf(energies[energies > 0.999 * _COLDEST]).all())
            exponents = np.where(is_cut & is_exact, infinite, values)
            spread = max(float(sizes.max()) / max(float(sizes.min()), 20.0), 1.0)
            return cls(vectors, exponents, exponents / (1 + is_cut), ENTRY_NOISE * spread)
        with np.errstate(divide="ignore"):
            exponents = 2 * np.arctanh(values.clip(-1, 1))
        warmer = 2 * np.arctanh(values.clip(-1, 1) * (1 - ENTRY_NOISE))
        return cls(vectors, exponents, warmer, ENTRY_NOISE)


def _generator(state: GaussianState) -> Form:
    """The form with the values log(ν/(1 − ν)) if those are known, or else the covariance."""
    weights = state._weights
    return weights.form(lambda e: np.minimum(e, _COLDEST)) if weights else state._form


def _log_trace(
    overlaps: Array,
    first: RealArray,
    second: RealArray,
    powers: RealArray,
    fidelity: bool,
    stretch: float = 1.0,
) -> float:
    """`stretch` changes only the rounding, so that a pivot of one ulp cannot repeat by chance."""
    rows, columns = first[:, :, None], second[:, None, :]
    f, not_f, g, not_g = map(scipy.special.log_expit, (rows, -rows, columns, -columns))
    logs = np.logaddexp(f + g, not_f + not_g) + _log_sizes(overlaps)
    # Each row is scaled to its largest entry, so that no weight underflows.
    scales = logs.max(axis=-1, keepdims=True)
    if np.isinf(scales).any():
        return -math.inf
    scales -= math.log(stretch)
    kernel = np.sign(overlaps) * np.exp(logs - scales)
    with np.errstate(divide="ignore"):
        totals = np.linalg.slogdet(kernel).logabsdet + scales.sum(axis=(1, 2))
    if fidelity and np.isfinite(totals).all():
        inverse = np.linalg.inv(kernel).mT
        if not np.isfinite(inverse).all():
            return -math.inf
        logs = _log_sizes(inverse) - scales + (f + not_f + g + not_g) / 2
        values = np.linalg.svdvals(2 * np.sign(inverse) * np.exp(np.minimum(logs, 1.0)))
        totals += np.log1p(values).sum(axis=-1)
    return float(np.sum(powers * totals))


def _log_sizes(matrices: Array) -> RealArray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.abs(matrices)))
