"""HDF5, which is also inside MATLAB's version 7.3 and Julia's JLD and JLD2."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers import limits
from crosscheck.readers.binary.sparse import matrix_of_columns

_JULIA = (b"HDF5-based Julia Data Format", b"Julia data file (HDF5)")
_INSIDES = ("#refs#", "#subsystem#", "_creator", "_refs", "_require", "_types")
"""Groups in which MATLAB and Julia keep their own records."""

_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_PARTS = (("real", "imag"), ("re", "im"), ("re_", "im_"), ("r", "i"))
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, h5py.h5z.FILTER_LZF}
_WHICH_WAY = (
    "the matrix is not symmetric, and the HDF5 file does not say which way round it is. Give "
    '--stored-by rows (in a script, stored_by="rows") if Python or C wrote it, and columns if '
    "Julia, Fortran or MATLAB did"
)


def hdf5_arrays(data: bytes, stored_by: str | None) -> dict[str, Callable[[], Array] | str]:
    """For each name a function that reads the array, or what it is instead of one."""
    order = "columns" if data.startswith(_JULIA) else stored_by
    arrays: dict[str, Callable[[], Array] | str] = {}
    with limits.reading("HDF5"):
        for name, node in _contents(h5py.File(io.BytesIO(data), "r")):
            arrays[name] = node if isinstance(node, str) else partial(_matrix, node, order)
            limits.require_few(len(arrays))
    return arrays


def _contents(file: Any) -> Iterator[tuple[str, Any]]:
    """Each array by its path, and for everything else what it is."""
    groups, seen = [("", file)], {file.id}
    for prefix, group in groups:
        for name in (name for name in group if name not in _INSIDES):
            node = _member(group, name)
            if isinstance(node, h5py.Group) and not _matlab_class(node):
                if node.id not in seen:  # hard links can form a loop
                    seen.add(node.id)
                    groups.append((f"{prefix}{name}/", node))
                node = "a group"
            yield prefix + name, node


def _member(group: Any, name: str) -> Any:
    """A group or a numeric dataset that lies wholly in this file, or else what it is."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return "a link, which is never followed"
    node = group[name]
    is_group, kind = isinstance(node, h5py.Group), _matlab_class(node)
    if kind and (kind not in _MATLAB_NUMBERS or is_group != ("MATLAB_sparse" in node.attrs)):
        return "a cell, struct, text or object"
    if is_group:
        return node
    if not isinstance(node, h5py.Dataset) or not _holds_numbers(node):
        return "text, a record or an object"
    if node.is_virtual or node.external:
        return "stored in other files, which are never opened"
    return node


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _holds_numbers(dataset: Any) -> bool:
    dtype = dataset.dtype
    if dtype.names in _PARTS:
        return all(dtype[part].kind in "iuf" for part in dtype.names)
    return dtype.kind in "biufc" and dataset.shape is not None


@limits.reading("HDF5")
def _matrix(node: Any, stored_by: str | None) -> Array:
    if isinstance(node, h5py.Group):
        return _sparse(node)
    if node.attrs.get("MATLAB_empty", 0):  # it holds its shape in place of entries
        return np.zeros((0, 0))
    limits.require_shape(node.shape)
    array = _values(node)
    # Those who store by columns declare the axes in reverse.
    if stored_by == "columns" or _matlab_class(node):
        return array.T
    if stored_by is None and _differs_from_transpose(array):
        raise limits.RefusalError(_WHICH_WAY)
    return array


def _differs_from_transpose(array: Array) -> bool:
    if array.shape != array.T.shape or not array.size or not np.isfinite(array).all():
        return False  # it is refused for a plainer reason
    array = array / 2
    rounding = min(100 * np.finfo(array.dtype).eps, 1e-6) * abs(array).max()
    return bool(abs(array - array.T).max() > rounding)


def _sparse(group: Any) -> Array:
    parts = {name: _member(group, name) for name in ("data", "ir", "jc") if name in group}
    shape = (int(np.asarray(group.attrs["MATLAB_sparse"]).item()), parts["jc"].size - 1)
    limits.require_shape(shape)
    # A matrix of zeros has only the starts of its columns.
    values, rows, starts = (
        _values(parts[name]).ravel() if name in parts else np.zeros(0, int)
        for name in ("data", "ir", "jc")
    )
    return matrix_of_columns(values, rows, starts, shape)


def _values(dataset: Any) -> Array:
    storage = dataset.id.get_create_plist()
    for index in range(storage.get_nfilters()):
        if (code := storage.get_filter(index)[0]) not in _BUILT_IN_FILTERS:
            raise limits.RefusalError(
                f"it needs the filter {code}, and plugins are never loaded; compress it with gzip"
            )
    for shape in (dataset.shape, dataset.chunks or ()):
        limits.require_unpacked(math.prod(shape) * dataset.dtype.itemsize)
    array = np.asarray(dataset[()])
    if array.dtype.names is None:
        return array
    real, imag = (array[part] for part in array.dtype.names)
    values = real.astype(np.complex64 if real.dtype.char in "ef" else complex)
    values.imag = imag
    return values
