"""The width of LAPACK's integers, with routines written in Python behind a faked signature."""

import ctypes

import numpy as np
import pytest

from fgs.linalg.banded import bidiagonal, lapack

ALIAS = "__pyx_t_5scipy_6linalg_13cython_lapack_blas_int"
WIDTHS = [
    ("int", ctypes.c_int32),
    ("int64_t", ctypes.c_int64),
    ("PY_LONG_LONG", ctypes.c_int64),
    (ALIAS, ctypes.c_int32),
    (ALIAS, ctypes.c_int64),
]


@pytest.fixture
def build(monkeypatch):
    """`build(c_type, integer, name=function)` stands in for a LAPACK with such integers."""

    def install(c_type, integer, **functions):
        def dgetrf(m, n, a, lda, pivots, info):
            pivots[0], info[0] = 1, 0

        routines = {}
        for name, function in {"dgetrf": dgetrf, **functions}.items():
            count = function.__code__.co_argcount
            routines[name] = ctypes.CFUNCTYPE(None, *[ctypes.POINTER(integer)] * count)(function)

        def exported(name):
            parameters = ", ".join([f"{c_type} *"] * len(routines[name].argtypes))
            return f"void ({parameters})", ctypes.cast(routines[name], ctypes.c_void_p).value

        monkeypatch.setattr(lapack, "_exported", exported)
        lapack._routine.cache_clear()

    yield install
    lapack._routine.cache_clear()


def fill(value, out, info):
    out[0] = out[1] = value[0]


@pytest.mark.parametrize(("c_type", "integer"), WIDTHS)
def test_integers_arrive_whole_up_to_the_largest(build, c_type, integer):
    build(c_type, integer, fill=fill)
    largest, out = np.iinfo(integer).max, lapack.integer_workspace("fill", 2)
    for value in -3, largest:
        lapack.call("fill", value, out)
        assert out.tolist() == [value, value]
    with pytest.raises(OverflowError, match=f"too large .* {np.iinfo(integer).bits}-bit"):
        lapack.call("fill", largest + 1, out)


def test_info_is_read_whole(build):
    def fail(info):
        info[0] = 2**32

    build("int64_t", ctypes.c_int64, fail=fail)
    with pytest.raises(np.linalg.LinAlgError, match=str(2**32)):
        lapack.call("fail")


def test_an_array_of_narrower_integers_is_refused(build):
    build("int64_t", ctypes.c_int64, fill=fill)
    with pytest.raises(TypeError, match="8 bytes"):
        lapack.call("fill", 1, np.empty(4, np.int32))


def test_an_unknown_integer_is_refused(build):
    build("mystery_t", ctypes.c_int64, fill=fill)
    with pytest.raises(RuntimeError, match="mystery_t"):
        lapack.integer_workspace("fill", 2)


def test_the_measured_width_is_that_of_the_real_library():
    measured = lapack._integer_named(ALIAS)
    assert ctypes.sizeof(measured) == lapack.integer_workspace("dbdsdc", 1).itemsize


def test_the_svd_runs_on_wide_integers(build):
    seen = []

    def dbdsdc(uplo, compq, n, d, e, u, ldu, vt, ldvt, q, iq, work, iwork, info):
        seen.extend([n[0], ldu[0], ldvt[0]])

    build("int64_t", ctypes.c_int64, dbdsdc=dbdsdc)
    bidiagonal.bidiagonal_svd([1, 2, 3], [4, 5])
    assert seen == [3, 3, 3]


def test_a_workspace_beyond_32_bits_is_refused_before_it_is_allocated(build):
    build("int", ctypes.c_int32, dbdsdc=fill)
    with pytest.raises(OverflowError, match=r"dbdsdc.* 32-bit"):
        bidiagonal.bidiagonal_svd(np.ones(26_755), np.ones(26_754))
