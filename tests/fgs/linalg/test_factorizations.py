import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fgs.linalg.dense.factorizations import eigh, eigvalsh, svd, svdvals

SIZES = [0, 1, 5, 40, 41]  # real matrices from 1 to 40 go straight to LAPACK


def unitary(n, seed, phase=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, n, n))
    return np.linalg.qr(real + phase * imaginary).Q


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("phase", [0, 1j])
def test_planted_degenerate_levels_are_read_from_the_lower_triangle(n, phase):
    levels, q = np.arange(n) // 2 - 1.0, unitary(n, 0, phase)
    matrix = q * levels @ q.conj().T
    lower = np.asfortranarray(np.tril(matrix))
    values, vectors = eigh(lower)
    assert_allclose([values, eigvalsh(lower)], [levels, levels], rtol=0, atol=1e-12)
    assert_allclose(vectors * values @ vectors.conj().T, matrix, rtol=0, atol=1e-12)
    assert_array_equal(lower, np.tril(matrix))


@pytest.mark.parametrize("n", SIZES)
def test_planted_degenerate_singular_values(n):
    planted = np.arange(n)[::-1] // 2
    matrix = np.asfortranarray(unitary(n, 0) * planted @ unitary(n, 1))
    left, values, right = svd(matrix)
    assert_allclose([values, svdvals(matrix)], [planted, planted], rtol=0, atol=1e-12)
    assert_allclose(left * values @ right, matrix, rtol=0, atol=1e-12)


@pytest.mark.parametrize("solve", [svd, svdvals])
def test_a_failure_is_raised(solve):
    with pytest.raises(np.linalg.LinAlgError):
        solve(np.full((3, 3), np.nan))
