"""The width of LAPACK's integers, with routines written in Python in place of SciPy's."""

import ctypes

import numpy as np
import pytest

from fgs.linalg.banded import bidiagonal, lapack


@pytest.fixture
def build(monkeypatch):
    """`build(integer, name=function)` stands in for a LAPACK with such integers."""

    def install(integer, **functions):
        def dgetrf(m, n, a, lda, pivots, info):
            pivots[0], info[0] = 1, 0

        routines = {}
        for name, function in {"dgetrf": dgetrf, **functions}.items():
            count = function.__code__.co_argcount
            routines[name] = ctypes.CFUNCTYPE(None, *[ctypes.POINTER(integer)] * count)(function)

        monkeypatch.setattr(lapack, "_routine", lambda name: untyped(routines[name]))
        lapack._integer.cache_clear()

    yield install
    lapack._integer.cache_clear()


def untyped(routine):
    return ctypes.cast(routine, ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(routine.argtypes)))


def fill(value, out, info):
    out[0] = out[1] = value[0]


@pytest.mark.parametrize("integer", [ctypes.c_int32, ctypes.c_int64])
def test_integers_arrive_whole_up_to_the_largest(build, integer):
    build(integer, fill=fill)
    largest, out = np.iinfo(integer).max, lapack.integer_workspace(2)
    for value in -3, largest:
        lapack.call("fill", value, out)
        assert out.tolist() == [value, value]


def test_an_integer_beyond_32_bits_is_refused(build):
    build(ctypes.c_int32, fill=fill)
    with pytest.raises(OverflowError, match=r"too large .* 32-bit"):
        lapack.call("fill", 2**31, lapack.integer_workspace(2))


def test_info_is_read_whole(build):
    def fail(info):
        info[0] = 2**32

    build(ctypes.c_int64, fail=fail)
    with pytest.raises(np.linalg.LinAlgError, match=str(2**32)):
        lapack.call("fail")


def test_an_array_of_narrower_integers_is_refused(build):
    build(ctypes.c_int64, fill=fill)
    with pytest.raises(TypeError, match="8 bytes"):
        lapack.call("fill", 1, np.empty(4, np.int32))


def test_the_svd_runs_on_wide_integers(build):
    seen = []

    def dbdsdc(uplo, compq, n, d, e, u, ldu, vt, ldvt, q, iq, work, iwork, info):
        seen.extend([n[0], ldu[0], ldvt[0]])

    build(ctypes.c_int64, dbdsdc=dbdsdc)
    bidiagonal.bidiagonal_svd([1, 2, 3], [4, 5])
    assert seen == [3, 3, 3]


def test_a_workspace_beyond_32_bits_is_refused_before_it_is_allocated(build):
    build(ctypes.c_int32, dbdsdc=fill)
    with pytest.raises(OverflowError, match=r"dbdsdc.* 32-bit"):
        bidiagonal.bidiagonal_svd(np.ones(26_755), np.ones(26_754))
