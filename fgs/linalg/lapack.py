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
    routine's own type (``numpy.intc`` for integers), and as large as the manual asks.
    A non-zero INFO raises ``numpy.linalg.LinAlgError``.
    """
    info = ctypes.c_int()
    _routine(name)(*map(_by_reference, arguments), ctypes.byref(info))
    if info.value:
        raise np.linalg.LinAlgError(f"LAPACK's {name} failed with INFO = {info.value}")


@functools.cache
def _routine(name: str) -> Callable[..., None]:
    capsule = cython_lapack.__pyx_capi__[name]
    signature = _capsule_name(capsule)
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))
    return prototype(_capsule_pointer(capsule, signature))


def _by_reference(argument: Argument) -> object:
    if isinstance(argument, str):
        return argument.encode()
    if isinstance(argument, np.ndarray):
        if not argument.flags.f_contiguous:
            raise ValueError("LAPACK needs contiguous arrays in Fortran order")
        return argument.ctypes.data
    return ctypes.byref(ctypes.c_int(argument))
