"""Each route to a Pfaffian, at sizes that take it, on matrices whose Pfaffian is a determinant."""

import functools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fgs.linalg.pfaffians import parlett_reid
from fgs.linalg.pfaffians.dense import pfaffian, slogpf

routes = pytest.mark.parametrize(
    ("n", "dtype"),
    [(n, float) for n in (4, 6, 70, 430)] + [(n, complex) for n in (8, 10, 70, 210)],
)


def gaussian(n, dtype):
    real, imaginary = np.random.default_rng(n).normal(size=(2, n, n))
    return real + 1j * imaginary if dtype is complex else real


def congruent(b):
    """b·J·bᵀ, whose Pfaffian is det b."""
    half = b[:, ::2] @ b[:, 1::2].T
    return half - half.T


@functools.cache
def dense(n, dtype):
    b = np.linalg.qr(gaussian(n, dtype)).Q
    return congruent(b), np.linalg.det(b)


@routes
@pytest.mark.parametrize("scale", [1, 1e-305, 1e-170, 1e170, 1.7e308])
def test_any_scale(n, dtype, scale):
    m, expected = dense(n, dtype)
    phase, log_abs = slogpf(scale * m)
    assert_allclose(phase, expected, rtol=1e-12)
    assert_allclose(log_abs, n / 2 * math.log(scale), rtol=1e-14, atol=1e-12)


@routes
@pytest.mark.parametrize("bits", [10, 450])
def test_graded_rows(n, dtype, bits):
    m, expected = dense(n, dtype)
    rng = np.random.default_rng(0)
    powers = rng.integers(bits, size=n // 2)
    sizes = np.ldexp(1.0, rng.permutation([*powers, *-powers]))
    assert_allclose(pfaffian(m * np.outer(sizes, sizes)), expected, rtol=1e-11)


@routes
@pytest.mark.parametrize("blur", [0, 1e-14, 1e-7, 1e-3])
def test_neighbours_that_are_bad_pivots(n, dtype, blur):
    b = np.random.default_rng(1).permutation(np.eye(n)) + blur * gaussian(n, dtype)
    assert_allclose(pfaffian(congruent(b)), np.linalg.det(b), rtol=1e-12)


@routes
def test_two_blocks_of_odd_size_give_exactly_zero(n, dtype):
    m, _ = dense(n, dtype)
    inside = np.random.default_rng(0).permutation(n) < 3
    assert slogpf(m * (inside == inside[:, None])) == (0, -math.inf)


@routes
def test_a_subnormal_pivot(n, dtype):
    values = np.array([1e-320, 1e300, *[1] * (n // 2 - 2)], dtype)
    assert_allclose(pfaffian(np.kron(np.diag(values), [[0, 1], [-1, 0]])), 1e-320 * 1e300, 1e-14)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("n", [10, 70, 128])
def test_ordinary_matrices_of_middle_size_are_left_to_lapack(n, dtype, monkeypatch):
    monkeypatch.delattr(parlett_reid, "_in_panels")
    m, expected = dense(n, dtype)
    assert_allclose(pfaffian(m), expected, rtol=1e-12)


@routes
def test_matches_pfapack(n, dtype):
    witness = pytest.importorskip("pfapack.ctypes")
    a = gaussian(n, dtype) / math.sqrt(n)
    assert_allclose(pfaffian(a - a.T), witness.pfaffian(a - a.T), rtol=1e-10)
