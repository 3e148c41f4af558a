"""Γ on a few sites of a large sparse system, from a piece that is cut out around them."""

import math

import numpy as np

from crosscheck._arrays import Array
from crosscheck.textbook.sparse import (
    EPSILON,
    MOST_PRODUCTS,
    STEP,
    OutOfReach,
    SparseQuadratic,
    bandwidth,
    chebyshev_degree,
    chebyshev_series,
    factorised,
    require_factorisable,
)

_PIECES = (300, 1500, 8000, 50_000)
_SETTLED = 1e-11
_ZERO_MODE = 1e-12
"""Below this share of the scale a mode may count as degenerate, and be filled in any way."""


def gibbs_window(ham: SparseQuadratic, beta: float, sites: Array) -> Array:
    """Γ = (1 + tanh βH)/2. A polynomial of degree d sees no further than d/2 bonds and back."""
    half = beta * ham.scale / 2
    degree = chebyshev_degree(half)
    piece = ham.around(sites, degree // 2 + 1)
    matrix = ham.unit[ham.rows(piece)][:, ham.rows(piece)]
    if matrix.nnz * degree * 2 * len(sites) > MOST_PRODUCTS:
        raise OutOfReach("it is too cold for a Chebyshev series of this size")
    own, last = unit_columns(len(sites), len(piece))
    current, total = matrix @ last, np.eye(len(own))
    for coefficient in chebyshev_series(lambda x: np.tanh(half * x), degree)[1:]:
        total = total + coefficient * current[own]
        last, current = current, 2 * (matrix @ current) - last
    return np.asarray(total / 2)


def vacuum_window(ham: SparseQuadratic, sites: Array) -> tuple[Array, float]:
    """Γ = (1 + sign H)/2 and a bound on its error, from pieces that grow till the cut is unseen."""
    for size in _PIECES:
        piece = ham.around(sites, ham.n_modes, size)
        gamma, from_cut, from_rounding = _vacuum_of_piece(ham, piece, len(sites))
        # No larger piece can settle what a mode at zero energy leaves open.
        if from_cut < _SETTLED or (from_rounding > 1e-3 and size > _PIECES[0]):
            break
    return gamma, from_cut + from_rounding


def _vacuum_of_piece(ham: SparseQuadratic, piece: Array, count: int) -> tuple[Array, float, float]:
    """sign M = (2/π) ∫ Re (M − iω)⁻¹ dω, on the first `count` sites.

    A column of the piece's resolvent leaves a residual r beyond the cut. The rest of the system,
    whose resolvent is at most 1/ω, then changes an entry by no more than ‖r‖ ‖r'‖/ω.
    """
    rows = ham.rows(piece)
    strip = ham.unit[rows]
    matrix, outwards = strip[:, rows], strip[:, np.setdiff1d(strip.indices, rows)].conj().T
    frequencies = np.exp(np.arange(-33, 9, STEP))
    require_factorisable(matrix, bandwidth(matrix), len(frequencies))
    own, columns = unit_columns(count, len(piece))
    # M/(1 + ω²) is taken out of the integrand, which then falls quickly.
    inner, matrix = matrix[own][:, own].toarray(), matrix.tocsc()
    sign, from_cut, from_rounding, from_zero_modes = inner, 0.0, 0.0, 0.0
    for omega in frequencies:
        solved = factorised(matrix, 1j * omega).solve(columns.astype(complex))
        real_part = (solved[own] + solved[own].conj().T) / 2
        sign = sign + 2 / math.pi * STEP * omega * (real_part - inner / (1 + omega**2))
        # Particle-hole symmetry gives the columns at −iω the same norms.
        from_cut += STEP / math.pi * _largest_square(outwards @ solved)
        weight = omega**2 * _largest_square(solved)  # of the modes below ω on these sites
        from_rounding += STEP * EPSILON / omega * weight
        if omega < _ZERO_MODE:
            from_zero_modes = 2 * weight
    return (np.eye(len(own)) + sign) / 2, from_cut, from_rounding + from_zero_modes


def unit_columns(count: int, n_modes: int) -> tuple[Array, Array]:
    """The rows of the first `count` sites, and those columns of the identity."""
    own = np.concatenate([np.arange(count), n_modes + np.arange(count)])
    columns = np.zeros((2 * n_modes, len(own)))
    columns[own, np.arange(len(own))] = 1
    return own, columns


def _largest_square(columns: Array) -> float:
    return float(np.vecdot(columns.T, columns.T).real.max())
