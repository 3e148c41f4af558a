"""Correlators at unequal times. Every factor is a row of weights on α = (a†, a)."""

from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import pfaffian
from crosscheck.textbook.terms import is_pauli
from crosscheck.textbook.traces import Factor, exponential, wick_matrix

_C, _D = (1, 1), (1j, -1j)


def factors_of(term: tuple[Any, ...]) -> list[tuple[int, tuple[complex, complex]]]:
    """Sites with the weights of a† and a. Z = (a† + a)(a† − a), X = Z…Z c and Y = Z…Z d."""
    if not is_pauli(term):
        return [
            (f[0], (f[1], 1 - f[1])) if isinstance(f, tuple) else (f // 2, (_C, _D)[f % 2])
            for f in term
        ]
    found: list[tuple[int, tuple[complex, complex]]] = []
    for site, letter in term:
        string = [site] if letter == "Z" else range(site)
        found += [(j, weights) for j in string for weights in (_C, (1, -1))]
        found += [] if letter == "Z" else [(site, _C if letter == "X" else _D)]
    return found


def rows_of_term(term: tuple[Any, ...], n_modes: int) -> Array:
    factors = factors_of(term)
    rows = np.zeros((len(factors), 2 * n_modes), dtype=complex)
    for row, (site, weights) in zip(rows, factors, strict=True):
        row[site::n_modes] = weights
    return rows


def in_one_sector(gamma: Array, ham: Quadratic, t: float, a: Array, b: Array) -> complex:
    """⟨A(t) B⟩, with α(t) = e^{−2iHt} α."""
    levels, vectors = ham.eigensystem
    later = (a @ vectors * np.exp(-2j * t * levels)) @ vectors.conj().T
    return pfaffian(wick_matrix(gamma, [Factor(later), Factor(b)]))


def between_sectors(
    gamma: Array, outer: Quadratic, inner: Quadratic, t: float, a: Array, b: Array
) -> complex:
    """⟨e^{iĤt} A e^{−iĤ't} B⟩."""
    parts = [exponential(outer, 1j * t), Factor(a), exponential(inner, -1j * t), Factor(b)]
    phase = np.exp(1j * t * (outer.lowest_energy() - inner.lowest_energy()))
    return complex(phase * pfaffian(wick_matrix(gamma, parts)))
