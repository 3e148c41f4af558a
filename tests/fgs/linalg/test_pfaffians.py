import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fgs.linalg.pfaffians.dense import pfaffian, signed_log_pfaffian, slogpf

either_field = pytest.mark.parametrize("dtype", [float, complex])


def by_matchings(m):
    """The definition: pair index 0 with each other index in turn."""
    if len(m) == 0:
        return 1
    return sum(
        (-1) ** (j + 1) * m[0, j] * by_matchings(np.delete(np.delete(m, [0, j], 0), [0, j], 1))
        for j in range(1, len(m))
    )


def gaussian(n, dtype, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, n, n))
    return real + 1j * imaginary if dtype is complex else real


def antisymmetric(n, dtype, seed=0):
    a = gaussian(n, dtype, seed)
    return a - a.T


def blocks(values):
    return np.kron(np.diag(values), [[0, 1], [-1, 0]])


@either_field
@pytest.mark.parametrize("n", range(9))
def test_matches_the_sum_over_matchings(n, dtype):
    m = antisymmetric(n, dtype)
    assert_allclose(pfaffian(m), by_matchings(m), rtol=1e-12)
    assert type(pfaffian(m)) is dtype
    for result in slogpf(m), signed_log_pfaffian(m):
        assert_allclose(result.phase * math.exp(result.log_abs), by_matchings(m), rtol=1e-12)


@given(st.lists(st.sampled_from([0, 0, 0, 1, -1, 2, 1j]), min_size=15, max_size=15))
def test_sparse_matrices_that_need_pivoting_or_are_singular(entries):
    upper = np.zeros((6, 6), dtype=np.array(entries).dtype)
    upper[np.triu_indices(6, 1)] = entries
    m = upper - upper.T
    assert_allclose(pfaffian(m), by_matchings(m), rtol=0, atol=1e-12)


@either_field
@pytest.mark.parametrize("n", [10, 130, 300])
def test_congruence_multiplies_by_the_determinant(n, dtype):
    # Rounding the product moves its Pfaffian by ε·cond(b)², so b has singular values in [1, 3].
    u, _, vh = np.linalg.svd(gaussian(n, dtype))
    b, values = u * np.linspace(1, 3, n) @ vh, np.linspace(-1, 2, n // 2) + 0.013
    sign, log_det = np.linalg.slogdet(b)
    phase, log_abs = slogpf(b @ blocks(values) @ b.T)
    assert_allclose(phase, sign * np.sign(values).prod(), rtol=1e-10)
    assert_allclose(log_abs, log_det + np.log(np.abs(values)).sum(), rtol=0, atol=1e-10)


@either_field
def test_no_overflow_at_2000(dtype):
    b = gaussian(1000, dtype)
    sign, log_det = np.linalg.slogdet(b)
    # Interleaving [[0, b], [−bᵀ, 0]] gives a matrix whose Pfaffian is det b.
    m = np.zeros((2000, 2000), dtype)
    m[::2, 1::2], m[1::2, ::2] = b, -b.T
    assert_allclose(slogpf(m), (sign, log_det), rtol=1e-10)


@either_field
@pytest.mark.parametrize("scale", [1e-310, 1e-300, 1e-160, 1e-24, 1e9, 1e160, 1e300, 1e307])
def test_any_scale(scale, dtype):
    m = antisymmetric(6, dtype)
    phase, log_abs = slogpf(scale * m)
    assert_allclose(phase * math.exp(log_abs - 3 * math.log(scale)), by_matchings(m), rtol=1e-11)


@either_field
def test_rows_of_very_different_size(dtype):
    m, sizes = antisymmetric(6, dtype), 10.0 ** np.array([140, -140, 30, -90, 90, -30])
    assert_allclose(pfaffian(m * np.outer(sizes, sizes)), by_matchings(m), rtol=1e-12)


@pytest.mark.parametrize(
    "values", [[2, -3, 5], [1e300, 1e300, -1e-300, 1e-300], [1e-320, 1e300], [1j, 2, 3 - 1j]]
)
def test_block_diagonal_matrices_give_the_product(values):
    expected = math.prod(values[::2]) * math.prod(values[1::2])
    assert_allclose(pfaffian(blocks(values)), expected, rtol=1e-13)


@either_field
@pytest.mark.parametrize("m", [np.zeros((4, 4)), blocks([1, 0, 2]), antisymmetric(5, float)])
def test_a_vanishing_pfaffian(m, dtype):
    assert pfaffian(m.astype(dtype)) == 0
    assert slogpf(m.astype(dtype)) == (0, -math.inf)


@pytest.mark.parametrize(("value", "error"), [(1e200, OverflowError), (1e-200, FloatingPointError)])
def test_out_of_range_names_the_alternative(value, error):
    with pytest.raises(error, match=r"400\.0 .* slogpf"):
        pfaffian(blocks([value, value]))


@either_field
@pytest.mark.parametrize("order", "CF")
def test_the_argument_is_unchanged(order, dtype):
    m = np.array(antisymmetric(6, dtype), order=order)
    signed_log_pfaffian(m)
    assert_array_equal(m, antisymmetric(6, dtype))


def test_lists_and_rounded_single_precision_are_accepted():
    assert pfaffian([[0, 3], [-3, 0]]) == 3
    assert_allclose(pfaffian(np.float32([[0, 3], [-3.0000002, 0]])), 3, rtol=1e-6)


@pytest.mark.parametrize("function", [pfaffian, slogpf])
@pytest.mark.parametrize(
    ("m", "cause"),
    [
        (1e-24 * np.ones((2, 2)), "antisymmetric"),
        ([[0, 1j], [1j, 0]], "antisymmetric"),
        (np.zeros((2, 4)), "square"),
        ([[0, np.nan], [np.nan, 0]], "finite"),
    ],
)
def test_bad_input_is_refused(function, m, cause):
    with pytest.raises(ValueError, match=cause):
        function(m)


@pytest.mark.parametrize("large", [1e300, -3e200, 1e250j])
def test_a_subnormal_pivot_beside_large_entries(large):
    # Elimination divides by the pivot, so the rows are rescaled, here by a net factor above one.
    for values in itertools.permutations([1e-320, 1e300, large]):
        assert_allclose(pfaffian(blocks(values)), 1e-320 * 1e300 * large, rtol=1e-13)
