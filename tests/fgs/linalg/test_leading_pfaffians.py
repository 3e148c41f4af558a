import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from fgs.linalg.pfaffians.leading import leading_pfaffians

pfaffian = pytest.importorskip("pfapack.ctypes").pfaffian


def assert_matches_pivoted_pfaffians(m):
    expected = [1, *(pfaffian(m[:k, :k]) for k in range(2, len(m) + 1, 2))]
    np.testing.assert_allclose(leading_pfaffians(m), expected, rtol=0, atol=1e-12)


def blurred(m, size, rng):
    generator = size * rng.normal(size=m.shape)
    rotation = expm(generator - generator.T)
    m = rotation @ m @ rotation.T
    return (m - m.T) / 2


@pytest.mark.parametrize("blur", [0, 1e-160, 1e-16, 1e-12, 1e-8, 1e-5, 1e-3, 1e-2])
@pytest.mark.parametrize("regular", [0, 6, 50])
def test_pfaffians_of_order_one_follow_vanishing_ones(regular, blur):
    """Indices are paired at random within groups, so only whole groups have a large Pfaffian."""
    rng = np.random.default_rng(regular)
    groups = np.split(np.arange(regular + 40), regular + np.array([0, 4, 14, 34]))
    order = np.concatenate([groups[0], *map(rng.permutation, groups[1:])])
    m = np.kron(np.eye(len(order) // 2), [[0, 1], [-1, 0]])[np.ix_(order, order)]
    assert_matches_pivoted_pfaffians(blurred(m, blur, rng))


@pytest.mark.parametrize("blur", [0, 1e-30, 1e-8, 1e-4])
@pytest.mark.parametrize("regular", [0, 2, 6])
def test_more_rows_than_can_wait(regular, blur):
    """Nested pairs: no row has a partner before the middle, and the Pfaffians underflow."""
    rng = np.random.default_rng(regular)
    coupling = np.linalg.qr(rng.normal(size=(70, 70))).Q
    nested = np.kron([[0, 1], [0, 0]], coupling)
    upper = block_diag(*[[[0, -0.9], [0, 0]]] * (regular // 2), nested, *[[[0, 0.8], [0, 0]]] * 3)
    m = blurred(upper - upper.T, blur, rng)
    assert abs(leading_pfaffians(m)[-1]) == pytest.approx(0.9 ** (regular // 2) * 0.8**3)
    assert_matches_pivoted_pfaffians(m)


@pytest.mark.parametrize("row", [0, 1, 139, 140, 141, 143])
def test_a_row_of_zeros(row):
    upper = block_diag(np.eye(140, k=70), np.eye(4, k=1) / 2)
    upper[row] = upper[:, row] = 0
    assert_matches_pivoted_pfaffians(upper - upper.T)
