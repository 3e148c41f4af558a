"""What the damping reaches, however weakly, by exact arithmetic modulo a prime.

Floats are fractions, so a symmetry or a zero survives this arithmetic and a weak link stays a link.
A number that is not zero vanishes by accident with a chance of 3e-8.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from fgs._arrays import Array
from fgs.linalg.dephasing.equation import DephasingEquation

_PRIME = 2**25 - 39
"""Sums of 8192 products fit in 64 bits."""

_ROOT_OF_MINUS_ONE = pow(3, (_PRIME - 1) // 4, _PRIME)


def dark_modes(equation: DephasingEquation) -> int:
    """The dimension outside the Krylov space of the jumps and the dephased sites."""
    h = _residues(equation.h)
    waiting = [*np.eye(len(h), dtype=np.int64)[equation.row_rates > 0], *_jumps(equation)]
    basis, pivots = np.zeros_like(h), list[int]()
    while waiting and (k := len(pivots)) < len(h):
        row = waiting.pop()
        row = (row - row[pivots] @ basis[:k]) % _PRIME
        if row.any():
            pivots.append(pivot := int(np.flatnonzero(row)[0]))
            basis[k] = row * pow(int(row[pivot]), -1, _PRIME) % _PRIME
            basis[:k] = (basis[:k] - np.outer(basis[:k, pivot], basis[k])) % _PRIME
            waiting.append(basis[k] @ h % _PRIME)
    return len(h) - len(pivots)


def closed_parts(equation: DephasingEquation) -> int:
    """The groups of dephased sites that reach no other and no jump. Each may conserve a charge."""
    mixed = _residues(equation.h)
    one = np.eye(len(mixed), dtype=np.int64)
    # A polynomial of a high degree has only those zeros that all powers of h share.
    for k in range(len(mixed).bit_length()):
        mixed = mixed @ (mixed + pow(7, 20 + k, _PRIME) * one) % _PRIME
    n, sites = len(equation.rates), np.flatnonzero(equation.rates)
    copies = len(mixed) // n
    linked = np.count_nonzero(mixed.reshape(copies, n, copies, n), axis=(0, 2))[sites][:, sites]
    drained = (_jumps(equation) @ mixed % _PRIME).reshape(-1, n).sum(axis=0)[sites] > 0
    count, labels = connected_components(linked, directed=False)
    return int(count) - len(set(labels[drained]))


def _jumps(equation: DephasingEquation) -> NDArray[np.int64]:
    rows = equation.rows
    return _residues(np.vstack([rows.real, rows.imag]) if equation.real else rows)


def _residues(matrix: Array) -> NDArray[np.int64]:
    fractions, exponents = np.frexp(np.stack([matrix.real, matrix.imag]))
    distinct, places = np.unique(exponents.ravel(), return_inverse=True)
    powers = np.array([pow(2, int(k) - 53, _PRIME) for k in distinct], dtype=np.int64)
    digits = np.ldexp(fractions, 53).astype(np.int64) % _PRIME
    real, imaginary = digits * powers[places].reshape(digits.shape) % _PRIME
    return np.asarray((real + _ROOT_OF_MINUS_ONE * imaginary) % _PRIME)
