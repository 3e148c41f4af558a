import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fgs.linalg.pfaffians.dense import pfaffian
from fgs.linalg.skew.canonical import skew_canonical_form, skew_modes, skew_values

# Up to 256 LAPACK reduces the whole matrix; the larger sizes take one panel, and several.
# From 1000 on, the reflectors are applied in wide blocks.
SIZES = [2, 4, 10, 64, 256, 258, 360, 1060]
SPECTRA = {
    "generic": lambda n: np.linspace(0.1, 2, n),
    "flat": np.ones,
    "zero": np.zeros,
    "half zero": lambda n: np.arange(n) >= n // 2,
    "rank two": lambda n: np.arange(n) == n - 1,
    "graded": lambda n: np.logspace(-40, 0, n),
    "clustered": lambda n: 1 + 1e-14 * np.arange(n),
}


def canonical(values, size):
    m = np.zeros((size, size))
    even = 2 * np.arange(len(values))
    m[even, even + 1] = values
    return m - m.T


def in_random_basis(m):
    q, _ = np.linalg.qr(np.random.default_rng(0).normal(size=m.shape))
    rotated = q @ m @ q.T
    return (rotated - rotated.T) / 2


def check_modes(k, expected):
    values, x, p = skew_modes(k)
    tolerance = 1e-13 * max(expected)
    assert values[0] >= 0
    assert (np.diff(values) >= 0).all()
    assert_allclose(values, expected, rtol=0, atol=tolerance)
    assert_allclose(skew_values(k), expected, rtol=0, atol=tolerance)
    assert_allclose(x * values @ p.T - p * values @ x.T, k, rtol=0, atol=tolerance)
    basis = np.hstack([x, p])
    assert_allclose(basis.T @ basis, np.eye(len(k)), rtol=0, atol=1e-13)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_a_planted_spectrum_is_recovered(spectrum, size):
    values = SPECTRA[spectrum](size // 2).astype(float)
    check_modes(in_random_basis(canonical(values, size)), values)


@pytest.mark.parametrize("size", [6, 258])
@pytest.mark.parametrize("scale", [1e-300, 1e-24, 1e9, 1e307])
def test_any_scale(scale, size):
    values = np.linspace(0, 1, size // 2)
    check_modes(scale * in_random_basis(canonical(values, size)), scale * values)


@pytest.mark.parametrize("size", [20, 300])
@pytest.mark.parametrize("weak", [0, 1e-200, 0.5, 1])
def test_a_shuffled_chain_with_edge_modes(weak, size):
    upper = np.diag(np.resize([weak, 1.0], size - 1), 1)
    order = np.random.default_rng(1).permutation(size)
    k = (upper - upper.T)[np.ix_(order, order)]
    check_modes(k, np.linalg.eigvalsh(1j * k)[size // 2 :])


@pytest.mark.parametrize("size", [40, 400, 1026])
def test_exactly_repeated_columns(size):
    k = np.kron([[0.0, 1], [-1, 0]], np.ones((size // 2, size // 2)))
    check_modes(k, [0] * (size // 2 - 1) + [size // 2])


@pytest.mark.parametrize("size", [2, 6, 258])
@pytest.mark.parametrize("order", "CF")
def test_results_repeat_and_the_argument_is_unchanged(order, size):
    k = np.array(in_random_basis(canonical(np.ones(size // 2), size)), order=order)
    before = k.copy()
    for first, second in zip(skew_modes(k), skew_modes(k), strict=True):
        assert_array_equal(first, second)
    assert_array_equal(k, before)


def test_no_modes():
    assert [part.shape for part in skew_modes(np.zeros((0, 0)))] == [(0,), (0, 0), (0, 0)]
    assert skew_values(np.zeros((0, 0))).shape == (0,)


def check_canonical_form(m):
    values, o = skew_canonical_form(m)
    size = len(m)
    assert_allclose(values, np.linalg.eigvalsh(1j * m)[(size + 1) // 2 :], rtol=0, atol=1e-13)
    assert_allclose(o @ canonical(values, size) @ o.T, m, rtol=0, atol=1e-13)
    assert_allclose(o.T @ o, np.eye(size), rtol=0, atol=1e-13)


@given(st.integers(0, 9), st.lists(st.sampled_from([0, 0, 1, -1]), min_size=81, max_size=81))
def test_canonical_form_of_sparse_integer_matrices(size, entries):
    upper = np.triu(np.reshape(entries, (9, 9))[:size, :size], 1)
    check_canonical_form(upper - upper.T)


@pytest.mark.parametrize("size", [3, 7, 8, 257, 1025])
@pytest.mark.parametrize("spectrum", ["generic", "half zero"])
def test_canonical_form_of_dense_matrices(spectrum, size):
    check_canonical_form(in_random_basis(canonical(SPECTRA[spectrum](size // 2), size)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_determinant_of_the_rotation_is_the_sign_of_the_pfaffian(sign):
    m = in_random_basis(canonical([sign, 2, 3], 6))
    assert_allclose(6 * np.linalg.det(skew_canonical_form(m).rotation), pfaffian(m), rtol=1e-13)


@pytest.mark.parametrize(
    ("m", "cause"),
    [
        ([[0, 1j], [-1j, 0]], r"real, but entry \[0, 1\]"),
        (np.eye(2), "antisymmetric"),
        ([0, 1], "square"),
        ([[0, np.inf], [-np.inf, 0]], "finite"),
    ],
)
def test_bad_input_is_refused(m, cause):
    with pytest.raises(ValueError, match=cause):
        skew_canonical_form(m)
