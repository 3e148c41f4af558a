"""Factored eigenvectors, against the equations that define them and the QR iteration's values."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

from fgs.linalg.banded.divide_and_conquer import FactoredEigenvectors

N = 431
SITES = np.arange(N)
NOISE = np.random.default_rng(0).normal(size=(2, N))
MATRICES = {
    "disordered": (NOISE[0], NOISE[1, 1:]),
    "one piece": (NOISE[0, :9], NOISE[1, :8]),
    "uniform": (np.zeros(N), -np.ones(N - 1)),
    "trap": (((SITES - N // 2) / 100) ** 2, np.ones(N - 1)),
    "glued copies": (np.abs(SITES % 21 - 10.0), np.where(SITES[1:] % 21, 1, 1e-13)),
    "nearly the identity": (np.ones(N), 3e-15 * NOISE[1, 1:]),
    "no link is felt": (NOISE[0], np.full(N - 1, 1e-200)),
    "graded": (NOISE[0] * 0.8**SITES, 0.8 ** SITES[1:]),
}


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("unit", [1, 2.0**-600, 2.0**900])
def test_the_rows_make_up_orthonormal_eigenvectors(name, unit):
    diagonal, links = MATRICES[name]
    found, every = FactoredEigenvectors(unit * diagonal, unit * links), np.arange(len(diagonal))
    vectors = np.vstack([found.rows(piece, every) for piece in range(len(found.pieces))])
    matrix, values = np.diag(diagonal) + np.diag(links, 1) + np.diag(links, -1), found.values / unit
    expected = eigvalsh_tridiagonal(diagonal, links, lapack_driver="stev")
    scale = np.abs(expected).max()
    assert np.abs(values - expected).max() < 2e-14 * scale
    assert np.abs(matrix @ vectors - vectors * values).max() < 1e-14 * scale
    assert np.abs(vectors.T @ vectors - np.eye(len(every))).max() < 1e-14
    assert np.abs(found.rows(0, every[::3]) - vectors[found.pieces[0], ::3]).max() < 1e-14
