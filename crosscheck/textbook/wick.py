"""Wick's theorem. Majoranas are OpenFermion's: number 2j is √2 x_j, and 2j + 1 is √2 p_j."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.textbook.matrices import block, covariance, pfaffian
from crosscheck.textbook.terms import is_pauli

_POWERS_OF_MINUS_I = (1, -1j, -1, 1j)


def mean(gamma: Array, term: tuple[Any, ...]) -> complex:
    """⟨…⟩ of a term of ladder, Majorana or Pauli operators, as OpenFermion keys it."""
    if term and not isinstance(term[0], tuple):
        return majorana_product(gamma, term)
    return (pauli_product if is_pauli(term) else ladder_product)(gamma, term)


def ladder_product(gamma: Array, factors: Sequence[tuple[int, int]]) -> complex:
    """⟨…⟩ of the factors (site, 1 for a† or 0 for a), in this order."""
    n = len(gamma) // 2
    rows = np.array([site + n * (1 - raises) for site, raises in factors], dtype=int)
    pairs = np.triu(gamma[np.ix_(rows, (rows + n) % max(2 * n, 1))], 1)
    return pfaffian(pairs - pairs.T)


def majorana_product(gamma: Array, majoranas: Iterable[int]) -> complex:
    """⟨…⟩ of these Majoranas, in this order."""
    return _monomial(gamma, ([index] for index in majoranas))


def pauli_product(gamma: Array, factors: Iterable[tuple[int, str]]) -> complex:
    """⟨…⟩ of the factors (site, letter), with Z = −i c d, X = Z…Z c and Y = Z…Z d."""
    runs, zs = [], 0
    for site, letter in factors:
        if letter == "Z":
            runs.append([2 * site, 2 * site + 1])
        else:
            runs.append([*range(2 * site), 2 * site + (letter == "Y")])
        zs += 1 if letter == "Z" else site
    return _POWERS_OF_MINUS_I[zs % 4] * _monomial(gamma, runs)


def parity(gamma: Array) -> float:
    """⟨∏ Z_j⟩."""
    return parity_times(gamma, []).real


def parity_times(gamma: Array, majoranas: Sequence[int]) -> complex:
    """⟨…⟩ of ∏ Z_j followed by these ascending Majoranas."""
    n = len(gamma) // 2
    return _POWERS_OF_MINUS_I[n % 4] * _monomial(gamma, [range(2 * n), majoranas])


def _monomial(gamma: Array, runs: Iterable[Sequence[int]]) -> complex:
    """⟨…⟩ of a product of runs of distinct, ascending Majoranas."""
    present, swaps = np.zeros(len(gamma), dtype=bool), 0
    for run in runs:
        indices = np.array(run, dtype=int)
        swaps += int((present.sum() - present.cumsum())[indices].sum())
        present[indices] ^= True
    rows = np.flatnonzero(present)
    if len(rows) % 2:
        return 0j
    sites, places = np.unique(rows // 2, return_inverse=True)
    rows = places + len(sites) * (rows % 2)
    # ⟨c_a c_b⟩ = −iγ_ab for a ≠ b.
    minor = covariance(block(gamma, sites))[np.ix_(rows, rows)]
    return _POWERS_OF_MINUS_I[(2 * swaps + len(rows) // 2) % 4] * pfaffian(minor)
