"""Entropies, the spectrum of ρ, and negativity."""

import math

import numpy as np
import scipy.linalg
from scipy.special import entr

from crosscheck._arrays import Array
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.rounding import Bounds, noise


def natural_occupations(gamma: Array) -> Array:
    """The ν_k ≤ ½, ascending."""
    return np.linalg.eigvalsh(gamma)[: len(gamma) // 2].clip(0, 0.5)


def mode_entropies(nu: Array, order: float) -> Array:
    """The entropy of a mode with each of the occupations ν ≤ ½."""
    if order == 1:
        return np.asarray(entr(nu) + entr(1 - nu))
    if math.isinf(order):
        return np.asarray(-np.log1p(-nu))
    rest = np.where(nu > 0, (nu / (1 - nu)) ** order, 0)
    return np.asarray((order * np.log1p(-nu) + np.log1p(rest)) / (1 - order))


def entropy(gamma: Array, order: float = 1, error: float | None = None) -> Bounds:
    """The Rényi entropy, given the `error` in the occupations if that is more than rounding."""
    nu, error = natural_occupations(gamma), error or noise(len(gamma))
    low, value, high = (
        float(mode_entropies((nu + shift).clip(0, 0.5), order).sum())
        for shift in (-error, 0, error)
    )
    cancelled = 0.0 if order == 1 else 1e-15 * value / abs(1 - order)
    return Bounds(low - cancelled, value, high + cancelled)


def contour(gamma: Array, order: float = 1) -> Array:
    """Each natural mode's entropy, spread over the sites by its weight there."""
    values, vectors = np.linalg.eigh(gamma)
    shares = abs(vectors) ** 2 @ mode_entropies(np.minimum(values, 1 - values).clip(0), order)
    return np.asarray(shares.reshape(2, len(gamma) // 2).mean(axis=0))


def density_eigenvalues(gamma: Array, count: int) -> Array:
    """The largest products of ν_k or 1 − ν_k, descending."""
    largest = np.ones(1)
    for nu in natural_occupations(gamma):
        largest = np.sort(np.outer([1 - nu, nu], largest), axis=None)[::-1][:count]
    return largest[:count]


def negativity(gamma: Array, n_first: int) -> Bounds:
    """log Tr|ρ^R|, where R reverses time on the first sites (Shapourian and Ryu).

    The Gaussian state ρ^R ρ^R† has the trace Tr ρ², and Tr|ρ^R| is the trace of its square root.
    """
    n = len(gamma) // 2
    k = 2 * gamma - np.eye(2 * n)
    turned = k * np.tile(np.where(np.arange(n) < n_first, -1, 1), 2)
    values = scipy.linalg.eigh(turned + dagger(turned), np.eye(2 * n) + k @ k, eigvals_only=True)
    roots = entropy(np.diag((1 + values) / 2), 0.5)
    low, value, high = roots.plus(entropy(gamma, 2).negated())
    return Bounds(low / 2, value / 2, high / 2)


def crossing_strengths(gamma: Array, cut: int) -> Array:
    """√(ν(1 − ν)) for each mode of a pure state that crosses a cut, descending."""
    left = np.tile(np.arange(len(gamma) // 2) < cut, 2)
    return np.linalg.svdvals(gamma[np.ix_(left, ~left)])[::2]


def swept_weight(gamma: Array, max_modes: int) -> tuple[float, bool]:
    """Σ ν of the modes that a sweep from the left drops, when it may keep `max_modes`.

    Also whether it met a tie. Rounding then decides which mode is dropped, and with that all later
    choices, so that two correct sweeps can differ by any factor.
    """
    n = len(gamma) // 2
    window, total = np.zeros((2 * n, 0), dtype=gamma.dtype), 0.0
    image, has_tie = window, False
    for site in range(n):
        added = np.zeros((2 * n, 2))
        added[[site, site + n], [0, 1]] = 1
        window, image = np.hstack([window, added]), np.hstack([image, gamma[:, [site, site + n]]])
        values, vectors = np.linalg.eigh(dagger(window) @ image)
        dropped = max(len(values) // 2 - min(max_modes, n - 1 - site), 0)
        is_choice = 0 < dropped < len(values) // 2 and values[dropped] > 1e-13
        if is_choice and values[dropped - 1] > (1 - 1e-6) * values[dropped] - 1e-14:
            has_tie = True
        total += float(values[:dropped].clip(0).sum())
        kept = vectors[:, dropped : len(values) - dropped]
        window, image = window @ kept, image @ kept
    return total, has_tie
