"""Calls to the LAPACK routines that SciPy ships but wraps only for Cython."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

Argument = str | int | NDArray[Any]

# Private prototypes: setting argtypes on ctypes.pythonapi would change them for other libraries.
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def call(name: str, *arguments: Argument) -> None:
    """Call a routine with the arguments of LAPACK's manual, leaving out the final INFO.

    Arrays are passed as they are and may be overwritten. They must be in Fortran order, of the
    routine's own type (see `integer_workspace`), and as large as the manual asks. A size that
    LAPACK's integers cannot hold raises OverflowError, and a non-zero INFO raises
    ``numpy.linalg.LinAlgError``.
    """
    info = _integer()()
    _routine(name)(*[_by_reference(argument, name) for argument in arguments], ctypes.byref(info))
    if info.value:
        raise np.linalg.LinAlgError(f"LAPACK's {name} failed with INFO = {info.value}")


def integer_workspace(size: int) -> NDArray[Any]:
    """Return an array of LAPACK's integers, which have 32 or 64 bits."""
    return np.empty(size, _integer())


def require_countable(name: str, size: int) -> None:
    """Refuse a size that would wrap around in LAPACK's integers."""
    if abs(size) >= 2**31 and _integer() is ctypes.c_int32:
        raise OverflowError(
            f"the matrix is too large for LAPACK's {name}, which would have to count to {size} "
            "with the 32-bit integers of this build of SciPy"
        )


@functools.cache
def _routine(name: str) -> Callable[..., None]:
    capsule = cython_lapack.__pyx_capi__[name]
    signature = _capsule_name(capsule)
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))
    return prototype(_capsule_pointer(capsule, signature))


@functools.cache
def _integer() -> type[ctypes.c_int32 | ctypes.c_int64]:
    """SciPy's signatures hide the width. The pivot of a 1×1 matrix shows how many bytes are set."""
    # A little-endian 1 reads the same in either width.
    one, pivot, info = ctypes.c_int64(1), ctypes.c_int64(-1), ctypes.c_int64()
    size, entry = ctypes.byref(one), ctypes.byref(ctypes.c_double(1))
    _routine("dgetrf")(size, size, entry, size, ctypes.byref(pivot), ctypes.byref(info))
    return ctypes.c_int64 if pivot.value == 1 else ctypes.c_int32


def _by_reference(argument: Argument, name: str) -> object:
    if isinstance(argument, str):
        return argument.encode()
    if not isinstance(argument, np.ndarray):
        require_countable(name, argument)
        return ctypes.byref(_integer()(argument))
    flags, size = argument.flags, argument.size
    if not flags.f_contiguous:
        raise ValueError("LAPACK needs contiguous arrays in Fortran order")
    if argument.dtype.kind == "i" and argument.itemsize != (width := ctypes.sizeof(_integer())):
        raise TypeError(f"LAPACK's {name} takes integers of {width} bytes")
    # LAPACK computes places in a workspace with its own integers.
    require_countable(name, max(argument.shape))
    if size and flags.writeable:  # several times faster than `ctypes.data`
        return ctypes.addressof(ctypes.c_char.from_buffer(argument.T.data))
    return argument.ctypes.data
