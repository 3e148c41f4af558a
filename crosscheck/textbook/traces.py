"""Traces of products by one plain Pfaffian. Every factor is rows of weights on α = (a†, a)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crosscheck._arrays import Array
from crosscheck.textbook.hamiltonians import Quadratic


class Factor(NamedTuple):
    """e^log times the product of the rows, with `number` added to each of their pairs."""

    rows: Array
    number: int = 0
    log: complex = 0


def exponential(ham: Quadratic, z: complex) -> Factor:
    """e^{zĤ} = e^{zE_0} ∏ (1 + (e^{zE_k} − 1) b†_k b_k), from the highest state if Re z > 0."""
    n, (levels, vectors) = ham.n_modes, ham.eigensystem
    half = slice(n) if z.real > 0 else slice(n, None)
    log = z * (ham.offset - levels[half].sum())
    return Factor(_pairs(vectors[:, half], np.expm1(2 * z * levels[half])), 1, log)


def density(gamma: Array) -> Factor:
    """ρ = ∏ (p_k + (1 − 2p_k) b†_k b_k), where p_k ≥ ½ is the chance that a mode is empty."""
    n, (values, vectors) = len(gamma) // 2, np.linalg.eigh(gamma)
    return Factor(_pairs(vectors[:, n:], 1 / values[n:] - 2), 1, np.log(values[n:]).sum())


def wick_matrix(gamma: Array, factors: Sequence[Factor]) -> Array:
    """Its Pfaffian is the mean of the factors in the state Γ, without their logs."""
    rows = np.vstack([np.zeros((0, len(gamma))), *(factor.rows for factor in factors)])
    added = [f.number * (k % 2 == 0) for f in factors for k in range(len(f.rows))]
    pairs = np.triu(rows @ np.roll(gamma, len(gamma) // 2, axis=1) @ rows.T, 1)
    pairs = pairs + np.diag(np.array(added, float), 1)[:-1, :-1]
    return np.asarray(pairs - pairs.T)


def _pairs(modes: Array, weights: Array) -> Array:
    """The rows weight · b† and b of each column."""
    raising = weights[:, None] * np.roll(modes.T, len(modes) // 2, axis=1)
    return np.stack([raising, modes.T.conj()], axis=1).reshape(len(modes), len(modes))
