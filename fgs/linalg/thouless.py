"""A pure state as exp(½ Σ Z_ij c†_i c†_j)|reference⟩, where c†_i flips mode i of a Fock state.

The range of Γ is then the graph of the antisymmetric matrix Z: the rows that belong to the
reference hold the identity, and their partners hold Z. No error in Z can spoil purity or parity.
"""

import math

import numpy as np

from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs.linalg.batched import antisymmetric_part

_LOG_BOUND = math.log(2)
"""A pivot must at least double the reference's amplitude, so that the pivoting ends."""

_LOG_ZERO = -1e200
"""Stands for log 0: below any amplitude, however damped, but safe to subtract from itself."""


def thouless_form(projector: Array) -> tuple[BoolArray, Array]:
    """The filled modes of a likely Fock state, and Z, for the Γ of a pure state."""
    n = len(projector) // 2
    # Cholesky's method, with one pivot from each mode's two rows.
    factor, pivots = np.zeros((n, 2 * n), projector.dtype), np.empty(n, np.intp)
    weights = projector.diagonal().real.copy()
    for step in range(n):
        row = pivots[step] = weights.argmax()
        column = projector[:, row] - factor[:step, row].conj() @ factor[:step]
        factor[step] = column / math.sqrt(weights[row])
        weights -= np.abs(factor[step]) ** 2
        weights[[row % n, row % n + n]] = -np.inf
    filled = np.isin(np.arange(n), pivots)
    own, partners = _rows(filled)
    transposed = np.linalg.solve(factor[:, own], factor[:, partners])
    return filled, antisymmetric_part(transposed.T)


def damped_range(filled: BoolArray, amplitudes: Array, exponents: RealArray) -> Array:
    """An orthonormal Q with Γ = QQ† for exp(−Σ_k exponents[k] n_k) times this state.

    Damping multiplies Z_ij by e^{s_i + s_j}. The reference then moves, two modes at a time, to a
    Fock state that dominates the result. This is complete pivoting: it takes O(N) steps of O(N²)
    in practice, for any exponents up to 1e100. Z is held as phases and logarithms, since the
    amplitude to carry a particle along a chain underflows long before it stops mattering.
    """
    filled, (phases, logs) = filled.copy(), _polar(amplitudes, 0.0)
    while True:
        growth = np.where(filled, exponents, -exponents)
        # Added last, because between degenerate modes two huge growths cancel.
        damped = logs + np.add.outer(growth, growth)
        i, j = divmod(int(damped.argmax()), len(filled))
        if damped[i, j] <= _LOG_BOUND:
            break
        phases, logs = _flipped(phases, logs, i, j)
        filled[[i, j]] ^= True
    own, partners = _rows(filled)
    graph = np.empty((2 * len(filled), len(filled)), phases.dtype)
    graph[own], graph[partners] = np.eye(len(filled)), phases * np.exp(damped)
    return np.linalg.qr(graph).Q


def _rows(filled: BoolArray) -> tuple[IndexArray, IndexArray]:
    """For each mode, the row of Γ that is 1 in the reference, and the row that is 0."""
    modes = np.arange(len(filled))
    return modes + len(filled) * ~filled, modes + len(filled) * filled


def _polar(values: Array, log_scale: RealArray | float) -> tuple[Array, RealArray]:
    """The phases and logarithms of values · e^{log_scale}."""
    sizes = np.abs(values)
    zero = sizes < np.finfo(float).tiny
    sizes[zero] = 1
    logs = np.log(sizes) + log_scale
    logs[zero] = _LOG_ZERO
    return values / sizes, logs


def _flipped(phases: Array, logs: RealArray, i: int, j: int) -> tuple[Array, RealArray]:
    """Z for the reference with modes i and j flipped: a principal pivot on Z_ij."""
    pair, pivot, log_pivot = [i, j], phases[i, j], logs[i, j]
    # Z + U − Uᵀ with U_kl = Z_jk Z_il / Z_ij, each entry in units of its largest term.
    update = np.add.outer(logs[j] - log_pivot, logs[i])
    unit = np.maximum(logs, np.maximum(update, update.T))
    update = np.outer(phases[j] / pivot, phases[i]) * _relative(update, unit)
    values = phases * _relative(logs, unit) + (update - update.T)

    rows, log_rows = np.array([phases[j], -phases[i]]) / pivot, logs[[j, i]] - log_pivot
    values[pair], values[:, pair] = rows, -rows.T
    unit[pair], unit[:, pair] = log_rows, log_rows.T
    corner = np.ix_(pair, pair)
    values[corner], unit[corner] = [[0, -1 / pivot], [1 / pivot, 0]], -log_pivot
    return _polar(values, unit)


def _relative(logs: RealArray, unit: RealArray) -> RealArray:
    """e^{logs − unit}, kept clear of underflow, which is slow. The floor is far below rounding."""
    return np.exp(np.maximum(logs - unit, -200.0))
