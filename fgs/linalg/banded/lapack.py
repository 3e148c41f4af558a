"""Calls to the LAPACK routines that SciPy ships but wraps only for Cython."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

Argument = str | int | NDArray[Any]
Integer = type[ctypes.c_int | ctypes.c_long | ctypes.c_longlong | ctypes.c_int32 | ctypes.c_int64]

# Private prototypes: setting argtypes on ctypes.pythonapi would change them for other libraries.
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

_INTEGERS: dict[str, Integer] = {
    "int": ctypes.c_int,
    "long": ctypes.c_long,
    "long long": ctypes.c_longlong,
    "PY_LONG_LONG": ctypes.c_longlong,
    "int32_t": ctypes.c_int32,
    "int64_t": ctypes.c_int64,
    "npy_int64": ctypes.c_int64,
}


class _Routine(NamedTuple):
    function: Callable[..., None]
    integer: Integer
    largest: int


def call(name: str, *arguments: Argument) -> None:
    """Call a routine with the arguments of LAPACK's manual, leaving out the final INFO.

    Arrays are passed as they are and may be overwritten. They must be in Fortran order, of the
    routine's own type (see `integer_workspace`), and as large as the manual asks. A size that
    LAPACK's integers cannot hold raises OverflowError, and a non-zero INFO raises
    ``numpy.linalg.LinAlgError``.
    """
    routine = _routine(name)
    info = routine.integer()
    references = [_by_reference(argument, name, routine) for argument in arguments]
    routine.function(*references, ctypes.byref(info))
    if info.value:
        raise np.linalg.LinAlgError(f"LAPACK's {name} failed with INFO = {info.value}")


def integer_workspace(name: str, size: int) -> NDArray[Any]:
    """Return an array of the integers that a routine takes, which have 32 or 64 bits."""
    return np.empty(size, _routine(name).integer)


def require_countable(name: str, size: int) -> None:
    """Refuse a size that would wrap around in the integers of a routine."""
    if abs(size) > (largest := _routine(name).largest):
        raise OverflowError(
            f"the matrix is too large for LAPACK's {name}, which would have to count to {size} "
            f"with the {largest.bit_length() + 1}-bit integers of this build of SciPy"
        )


@functools.cache
def _routine(name: str) -> _Routine:
    signature, address = _exported(name)
    parameters = signature.partition("(")[2].rstrip(")").split(",")
    # The last parameter is INFO, and all the integers of a routine are alike.
    integer = _integer_named(parameters[-1].strip(" *"))
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(parameters))
    return _Routine(prototype(address), integer, 2 ** (8 * ctypes.sizeof(integer) - 1) - 1)


def _exported(name: str) -> tuple[str, int]:
    """The signature of a routine in C, and its address."""
    capsule = cython_lapack.__pyx_capi__[name]
    signature = _capsule_name(capsule)
    return signature.decode(), _capsule_pointer(capsule, signature)


def _integer_named(c_type: str) -> Integer:
    if c_type in _INTEGERS:
        return _INTEGERS[c_type]
    if not c_type.endswith("blas_int"):
        raise RuntimeError(f"SciPy's LAPACK takes integers of the unknown type {c_type!r}")
    # SciPy's alias hides the width. The first pivot of a 1×1 matrix shows how many bytes are set.
    # A little-endian 1 reads the same in either width.
    one, pivot, info = ctypes.c_int64(1), ctypes.c_int64(-1), ctypes.c_int64()
    size, entry = ctypes.byref(one), ctypes.byref(ctypes.c_double(1))
    dgetrf = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6)(_exported("dgetrf")[1])
    dgetrf(size, size, entry, size, ctypes.byref(pivot), ctypes.byref(info))
    return ctypes.c_int64 if pivot.value == 1 else ctypes.c_int32


def _by_reference(argument: Argument, name: str, routine: _Routine) -> object:
    if isinstance(argument, str):
        return argument.encode()
    if not isinstance(argument, np.ndarray):
        if abs(argument) > routine.largest:
            require_countable(name, argument)
        return ctypes.byref(routine.integer(argument))
    flags, size = argument.flags, argument.size
    if not flags.f_contiguous:
        raise ValueError("LAPACK needs contiguous arrays in Fortran order")
    if argument.dtype.kind == "i" and argument.itemsize != ctypes.sizeof(routine.integer):
        raise TypeError(f"LAPACK's {name} takes integers of {ctypes.sizeof(routine.integer)} bytes")
    if size > routine.largest:
        # LAPACK computes places in a workspace with its own integers.
        require_countable(name, max(argument.shape))
    if size and flags.writeable:  # several times faster than `ctypes.data`
        return ctypes.addressof(ctypes.c_char.from_buffer(argument.T.data))
    return argument.ctypes.data
