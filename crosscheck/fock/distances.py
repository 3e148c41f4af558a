"""Fidelity and negativity, from their definitions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from crosscheck.fock._inputs import (
    MAX_DENSE_MODES,
    Array,
    Matrix,
    as_sites,
    as_state,
    require_close,
    require_fits,
)
from crosscheck.fock._monomials import majorana, occupation_table
from crosscheck.fock.states import partial_trace


def fidelity(rho: Matrix, sigma: Matrix) -> float:
    """(Tr|√ρ √σ|)², for density matrices or vectors. Cost O(8^N).

    Eigenvalues at the level of rounding count as zero. The result is accurate to rounding if the
    others are far above that level, and to about 1e-7 if the spectrum runs through it.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        sigma: The other state, in either form, on as many modes.

    Returns:
        A float from 0 to 1.

    >>> round(fidelity(np.diag([0.1, 0.9]), np.diag([0.9, 0.1])), 12)
    0.36
    """
    (first, n), (second, m) = as_state(rho), as_state(sigma)
    if n != m:
        raise ValueError(f"the states must have the same number of modes, got {n} and {m}")
    return float(np.linalg.svdvals(_factor(first).conj().T @ _factor(second)).sum() ** 2)


def partial_time_reversal(rho: Matrix, sites: Iterable[int]) -> Array:
    """ρ expanded in products of Majorana operators, with a factor i for each one on ``sites``.

    ρ must commute with parity. Cost O(N 4^N), up to 12 modes.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        sites: The distinct sites to reverse. Negative ones count from the end.

    Returns:
        A complex array of shape (2^N, 2^N), which need not be Hermitian.

    >>> partial_time_reversal([0, 1], [0]).diagonal().real
    array([1., 0.])
    """
    state, n = as_state(rho)
    require_fits(n, MAX_DENSE_MODES)
    result = np.outer(state, state.conj()) if state.ndim == 1 else state.copy()
    signs = (-1.0) ** occupation_table(n).sum(axis=1)
    require_close(result, signs[:, None] * result * signs, "the state does not commute with parity")
    for site, is_momentum in itertools.product(as_sites(sites, n), (0, 1)):
        # Conjugation by c changes the sign of exactly those even products that contain c.
        targets, phases = majorana(n, site, is_momentum)
        conjugated = phases.conj()[:, None] * result[np.ix_(targets, targets)] * phases
        result = (result + conjugated) / 2 + 1j * (result - conjugated) / 2
    return result


def negativity(rho: Matrix, a: Iterable[int], b: Iterable[int]) -> float:
    """ln Tr|ρ^R| for the state of a ∪ b, with R the `partial_time_reversal` of ``a``.

    Cost O(8^n) for n sites in all, up to 12.

    Args:
        rho: A normalised 2^N × 2^N density matrix, or a vector of length 2^N.
        a: The sites of one part.
        b: The sites of the other, none of them in ``a``.

    Returns:
        A float, in nats.

    >>> round(negativity(np.array([0, 1, 1, 0]) / math.sqrt(2), [0], [1]), 6)
    0.693147
    """
    first = list(a)
    reversed_ = partial_time_reversal(partial_trace(rho, [*first, *b]), range(len(first)))
    return math.log(np.linalg.svdvals(reversed_).sum())


def _factor(state: Array) -> Array:
    """W with ρ = W W†, and as many columns as ρ has rank."""
    if state.ndim == 1:
        return state[:, None]
    weights, vectors = np.linalg.eigh(state)
    kept = weights > 8 * len(state) * np.finfo(float).eps * weights[-1]
    return np.asarray(vectors[:, kept] * np.sqrt(weights[kept]))
