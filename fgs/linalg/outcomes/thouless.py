"""A pure state as exp(½ Σ Z_ij c†_i c†_j)|reference⟩, where c†_i flips mode i of a Fock state.

The range of Γ is then the graph of the antisymmetric matrix Z: the rows that belong to the
reference hold the identity, and their partners hold Z. No error in Z can spoil purity or parity.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, BoolArray, IndexArray, RealArray
from fgs.linalg.dense.matrix_stacks import adjoint, antisymmetric_part

_LOG_BOUND = math.log(2)
"""A pivot must at least double the reference's amplitude, so that the pivoting ends."""

_LOG_PIVOT_RANGE = math.log(1e6)
"""Pivots far below 1 wait for the larger ones, which may make them needless."""

_LOG_ZERO = -1e200
"""Stands for log 0: below any amplitude, however damped, but safe to subtract from itself."""

_LOG_UNRESOLVED = math.log(1e12)
"""An amplitude above this may be the inverse of a rounding error, and in truth far larger."""

_LOG_LARGEST = 700.0
"""It is then taken to be about the largest number that there is."""

_LARGEST_STEPPED = 8.0


class Damped(NamedTuple):
    """The outcome of `damped_range`."""

    basis: Array
    """An orthonormal Q with Γ = QQ†."""

    filled: BoolArray
    """The Fock state that dominates it."""

    logs: RealArray
    """log |Z| for that reference."""

    log_gains: RealArray
    """For each Z_ij, the logarithm of the factor by which an error in the start reaches it."""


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
    return filled, _amplitudes(factor.T, filled)


def damped_range(filled: BoolArray, amplitudes: Array, exponents: RealArray) -> Damped:
    """exp(−Σ_k exponents[k] n_k) times this state.

    Damping multiplies Z_ij by e^{s_i + s_j}. The reference then moves, two modes at a time, to a
    Fock state that dominates the result. This is complete pivoting: it takes O(N) steps of O(N²)
    in practice, for any exponents up to 1e100. Z is held as phases and logarithms, since the
    amplitude to carry a particle along a chain underflows long before it stops mattering.
    """
    filled, (phases, logs) = filled.copy(), _polar(amplitudes, 0.0)
    lost = 0.0
    while True:
        growth = np.where(filled, exponents, -exponents)
        # Added last, because between degenerate modes two huge growths cancel.
        damped = logs + np.add.outer(growth, growth)
        largest = logs.max(where=damped > _LOG_BOUND, initial=-math.inf)
        if largest == -math.inf:
            break
        eligible = (damped > _LOG_BOUND) & (logs >= min(largest, 0.0) - _LOG_PIVOT_RANGE)
        i, j = divmod(int(np.where(eligible, damped, -math.inf).argmax()), len(filled))
        lost = max(lost, -logs[i, j])
        phases, logs = _flipped(phases, logs, i, j)
        filled[[i, j]] ^= True
    # An error δ in Γ moves Z by (1, Z) δ (1, Z)ᵀ, as long as that is small beside Z itself.
    sizes = logs.max(axis=1, initial=0.0)
    resolved = sizes.max() < _LOG_UNRESOLVED
    gains = np.maximum(np.add.outer(sizes, sizes), lost) if resolved else _LOG_LARGEST
    basis = orthonormal_range(filled, phases * np.exp(damped))
    return Damped(basis, filled, damped, gains + np.add.outer(growth, growth))


def stepped(filled: BoolArray, amplitudes: Array, step: Array) -> tuple[BoolArray, Array]:
    """The state whose range is `step` times this one's, for a well-conditioned `step`.

    Nothing is orthogonalised, so exact zeros stay, and an amplitude between distant sites keeps
    its digits however small it is.
    """
    own, partners = _rows(filled)
    basis = step[:, own] + step[:, partners] @ amplitudes
    with contextlib.suppress(np.linalg.LinAlgError):
        if np.abs(amplitudes := _amplitudes(basis, filled)).max() <= _LARGEST_STEPPED:
            return filled, amplitudes
    orthonormal = np.linalg.qr(basis).Q
    filled = thouless_form(orthonormal @ adjoint(orthonormal))[0]
    return filled, _amplitudes(basis, filled)


def distance(one: tuple[BoolArray, Array], other: tuple[BoolArray, Array]) -> float:
    """The largest difference in Z between two states, or in Γ if their references differ."""
    if (one[0] == other[0]).all():
        return float(np.abs(one[1] - other[1]).max())
    first, second = orthonormal_range(*one), orthonormal_range(*other)
    return float(np.abs(first @ adjoint(first) - second @ adjoint(second)).max())


def orthonormal_range(filled: BoolArray, amplitudes: Array) -> Array:
    """An orthonormal Q with Γ = QQ†."""
    return np.linalg.qr(graph(filled, amplitudes)).Q


def graph(filled: BoolArray, amplitudes: Array) -> Array:
    """The basis of the range of Γ that holds the identity and Z."""
    own, partners = _rows(filled)
    basis = np.empty((2 * len(filled), len(filled)), amplitudes.dtype)
    basis[own], basis[partners] = np.eye(len(filled)), amplitudes
    return basis


def _amplitudes(basis: Array, filled: BoolArray) -> Array:
    """Z for this reference, from any basis of the range of Γ."""
    own, partners = _rows(filled)
    return antisymmetric_part(np.linalg.solve(basis[own].T, basis[partners].T).T)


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
