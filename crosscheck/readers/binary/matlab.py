"""Numeric arrays, full or sparse, in `.mat` files of versions 5 to 7."""

import io
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse
from scipy.io import matlab

from crosscheck._arrays import Array
from crosscheck.readers import limits
from crosscheck.readers.binary.sparse import matrix_of_columns

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_OTHER = "a cell, struct, text or object"


@limits.reading(".mat")
def mat_variables(data: bytes) -> dict[str, Callable[[], Array] | str]:
    """For each variable a function that reads it, or what it is instead of an array."""
    variables: dict[str, Callable[[], Array] | str] = {}
    for name, file in matlab.varmats_from_mat(io.BytesIO(data)):
        # SciPy would not notice that the later variables are gone.
        own = file.getbuffer()
        if len(own) < 136 + int.from_bytes(
            own[132:136], "little" if data[126] == ord("I") else "big"
        ):
            raise EOFError(f"in the variable {name}")
        if name == "None":  # MATLAB's strings and tables, on which whosmat fails, hold their name
            variables[matlab.loadmat(file)[name].item()[0].decode()] = _OTHER
        elif name and not name.startswith("__"):
            ((_, shape, kind),) = matlab.whosmat(file)
            is_numeric = kind.startswith(_NUMERIC)
            variables[name] = partial(_array, file, name, shape, kind) if is_numeric else _OTHER
        limits.require_few(len(variables))
    return variables


@limits.reading(".mat")
def _array(file: io.BytesIO, name: str, shape: tuple[int, ...], kind: str) -> Array:
    limits.require_shape(shape)
    limits.require_unpacked(8 * math.prod(shape))
    array = matlab.loadmat(file, spmatrix=False)[name]
    if scipy.sparse.issparse(array):
        array = array.tocsc()
        return matrix_of_columns(array.data, array.indices, array.indptr, shape)
    # Whole numbers are stored in the smallest type that fits, whatever their class.
    precision = np.float32 if kind == "single" else np.float64
    return np.asarray(array, np.result_type(precision, 1j if array.dtype.kind == "c" else 1))
