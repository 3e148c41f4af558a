import numpy as np
import pytest
from numpy.testing import assert_allclose

from fgs.linalg.banded.solvers import skew_band_values


@pytest.mark.parametrize(("n", "width"), [(2, 1), (4, 3), (40, 2), (40, 5), (90, 21)])
def test_matches_the_singular_values_of_the_dense_matrix(n, width):
    upper = np.tril(np.triu(np.random.default_rng(n).normal(size=(n, n)), 1), width)
    band = np.array([np.pad(upper.diagonal(r), (0, r)) for r in range(width + 1)])
    expected = np.linalg.svd(upper - upper.T, compute_uv=False)[::-2]
    assert_allclose(skew_band_values(band), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("width", [1, 2, 5])
def test_the_edge_mode_of_a_path_keeps_its_digits(width):
    band = np.zeros((width + 1, 400))
    band[1, :-1] = np.resize([0.5, -1.0], 399)
    assert_allclose(skew_band_values(band)[0], 0.75 * 0.5**200, rtol=1e-12)
