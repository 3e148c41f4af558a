import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fgs.linalg.banded import lapack
from fgs.linalg.banded.bidiagonal import bidiagonal_values


@pytest.mark.parametrize("n", [1, 2, 3, 12])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_every_value_is_accurate_relative_to_itself(n, scale):
    rng = np.random.default_rng(n)
    main, off = scale * rng.normal(size=(2, n)) * 10 ** rng.uniform(-12, 0, size=(2, n))
    dense = np.diag(main) + np.diag(off[1:], 1)
    with mpmath.workdps(200):
        exact = mpmath.svd_r(mpmath.matrix(dense.tolist()), compute_uv=False)
    assert_allclose(bidiagonal_values(main, off[1:]), sorted(map(float, exact)), rtol=1e-14)


@pytest.mark.parametrize("n", [200, 900])
def test_the_edge_mode_of_an_ising_chain(n):
    assert_allclose(bidiagonal_values([0.5] * n, [1] * (n - 1))[0], 0.75 * 0.5**n, rtol=1e-13)


def test_exact_zeros_stay_exact():
    assert_array_equal(bidiagonal_values([0, 0, 0], [2, -1]), [0, 1, 2])
    assert_array_equal(bidiagonal_values([0, 0, 0], [0, 0]), [0, 0, 0])
    assert bidiagonal_values([], []).shape == (0,)


def test_the_arguments_are_unchanged():
    main, off = np.ones(4), np.ones(3)
    bidiagonal_values(main, off)
    assert_array_equal(np.concatenate([main, off]), 1)


def test_mismatched_lengths_are_refused():
    with pytest.raises(ValueError, match=r"\(3,\) and \(3,\)"):
        bidiagonal_values([1, 2, 3], [1, 2, 3])


def test_a_lapack_failure_is_raised():
    with pytest.raises(np.linalg.LinAlgError, match="dpotrf failed with INFO = 2"):
        lapack.call("dpotrf", "U", 2, np.asfortranarray(np.diag([1.0, -1.0])), 2)


def test_lapack_is_not_given_a_strided_array():
    with pytest.raises(ValueError, match="contiguous"):
        lapack.call("dpotrf", "U", 2, np.eye(4)[::2, ::2], 2)
