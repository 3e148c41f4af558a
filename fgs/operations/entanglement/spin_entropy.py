"""The entropy of separated spins."""

from functools import partial

import numpy as np
from scipy.special import entr, logsumexp

from fgs._accuracy import accuracy
from fgs._arrays import IndexArray, RealArray
from fgs._progress import tracked
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.linalg.paulis import count_intervals, purity_terms
from fgs.operations.entanglement.renyi import Entropies
from fgs.operations.entanglement.spin_density import (
    MOST_SPINS,
    covariance_along,
    spin_density_matrix,
)

_WEIGHT_ERROR = 2e-15
"""The error of an eigenvalue of `spin_density_matrix`."""

_MOST_INTERVALS = 6


def spin_entropy(state: GaussianState, sites: IndexArray, order: float) -> Entropies:
    """From the density matrix of the spins, or of the others if that is smaller and as good."""
    is_larger_part = 2 * len(sites) > state.n_modes and state._known is PURE
    fewer = np.delete(np.arange(state.n_modes), sites) if is_larger_part else sites
    if order == 2 and len(fewer) > MOST_SPINS:
        return _second_renyi(state, sites)
    with accuracy(1.0):  # its error is counted below, where more digits can answer it
        weights = np.linalg.eigvalsh(spin_density_matrix(state, fewer))
    seen = np.where(weights > _WEIGHT_ERROR, weights, 0.0)
    value = _entropy_of_weights(seen, order)
    error = _WEIGHT_ERROR + state._error
    hidden = _entropy_of_weights(weights.clip(min=0) + error, order)
    return Entropies(np.array(value), np.array(abs(hidden - value) + 2 * error))


def _second_renyi(state: GaussianState, sites: IndexArray) -> Entropies:
    """Of k intervals of any length, from 4^(k − 1) determinants."""
    stretch, places = covariance_along(state, sites)
    if (count := count_intervals(places := np.sort(places))) > _MOST_INTERVALS:
        raise ValueError(
            f"these {len(sites)} spins lie in {count} intervals. The limit is {MOST_SPINS} spins "
            f"or {_MOST_INTERVALS} intervals, since k intervals take 4^(k − 1) determinants"
        )
    a, b = stretch.blocks()
    coupling = a if b is None else a + b
    if coupling.dtype.kind == "c":
        log_determinant = partial(_of_covariance, stretch.matrix())
    else:
        log_determinant = partial(_of_coupling, coupling)
    weights, logs = [], []
    for weight, kept, signs in tracked(purity_terms(places), "entropy", 4 ** (count - 1)):
        sign, log = log_determinant(kept, signs)
        weights.append(weight * sign)
        logs.append(log)
    value = len(sites) * np.log(2) - logsumexp(logs, b=weights)
    # No determinant exceeds the sum by more than 2^(k − 1), so little cancels.
    error = 2**count * (_WEIGHT_ERROR + state._error) * (2 * stretch.n_modes) ** 0.5
    return Entropies(np.array(max(value, 0.0)), np.array(error))


def _of_covariance(gamma: RealArray, sites: IndexArray, d: RealArray) -> tuple[float, float]:
    """The sign and logarithm of det(γ + D) on these sites, whose Majoranas have d = ±1 or 0."""
    rows = np.concatenate([sites, sites + len(gamma) // 2])
    return np.linalg.slogdet(gamma[rows].take(rows, axis=1) + np.diag(np.tile(d, 2)))


def _of_coupling(coupling: RealArray, sites: IndexArray, d: RealArray) -> tuple[float, float]:
    """The same for a real state, which joins each x to p's alone: those with d ≠ 0 drop out."""
    spins, gaps = (coupling[sites[rows]].take(sites, axis=1) for rows in (d != 0, d == 0))
    signs = d[d != 0]
    matrix = np.zeros((len(d) + len(gaps),) * 2)
    matrix[: len(d), : len(d)] = (spins.T * signs) @ spins + np.diag(d)
    matrix[: len(d), len(d) :], matrix[len(d) :, : len(d)] = -gaps.T, gaps
    sign, log = np.linalg.slogdet(matrix)
    return sign * signs.prod(), log


def _entropy_of_weights(weights: RealArray, order: float) -> float:
    p = weights[weights > 0] / weights.sum()
    if order == 1:
        return float(entr(p).sum())
    if order > 1e18:
        return -float(np.log(p.max()))
    if abs(order - 1) < 0.1:  # Tr ρ^α is so close to 1 that its logarithm would lose digits
        return float(np.log1p(p @ np.expm1((order - 1) * np.log(p))) / (1 - order))
    return max(float(logsumexp(order * np.log(p)) / (1 - order)), 0.0)
