"""One matrix out of a file of any format."""

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers import limits
from crosscheck.readers.matlab import mat_variables
from crosscheck.readers.numpy_files import npz_arrays, read_npy
from crosscheck.readers.source import Source, read_source
from crosscheck.readers.tables import parse_table
from crosscheck.readers.text import decode, quote


def read_matrix(path: str | Path) -> Array:
    """The finite square matrix in a `.npy`, `.npz`, `.mat` or text file; "-" is standard input.

    "file.npz:name" picks one of several arrays. A state written by `fgs.save` gives its Γ. Single
    precision is kept, so that the caller can allow for it. A bad file raises `ValueError`.
    """
    file = ArrayFile(read_source(path))
    if not file.is_saved_value:
        return file.matrix(file.choice())
    import fgs

    state = file.saved_value()
    is_mps = isinstance(state, fgs.mps.GaussianMPS)
    if not (is_mps or isinstance(state, fgs.GaussianState)):
        raise ValueError(f"the file holds a {type(state).__name__}, not a state")
    limits.require_shape((2 * state.n_modes,) * 2)
    return np.asarray((state.to_state() if is_mps else state).correlation_matrix())


class ArrayFile:
    """The arrays of a file by name, each read on demand. A lone array has the name ""."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._readers: dict[str, Callable[[], Array]]
        self._not_numeric: set[str] = set()
        match source.format:
            case "npz":
                self._readers = npz_arrays(source.data)
            case "mat":
                variables = mat_variables(source.data)
                self._readers = {name: read for name, read in variables.items() if read}
                self._not_numeric = variables.keys() - self._readers.keys()
            case "npy":
                self._readers = {"": lambda: read_npy(io.BytesIO(source.data))}
            case "text":
                self._readers = {"": lambda: parse_table(decode(source.data))}
        self.names = list(self._readers)
        if not self.names:
            raise ValueError("the file holds no numeric array outside cells and structs")
        if source.array is not None and source.array not in self.names:
            self.require_numeric(source.array)
            raise ValueError(f"there is no array {quote(source.array)}, only {listed(self.names)}")

    @property
    def is_saved_value(self) -> bool:
        return "fgs_format" in self.names and self.source.array is None

    def saved_value(self) -> Any:
        import fgs

        if not Path(self.source.path).is_file():
            raise ValueError("a file written by fgs.save cannot come through a pipe; give its path")
        return fgs.load(self.source.path)

    def require_numeric(self, name: str) -> None:
        """Refuse a variable that is needed, but would be passed over."""
        if name in self._not_numeric:
            raise ValueError(
                f"the variable {quote(name)} is a cell, struct, text or object; "
                "save it as a numeric array"
            )

    def choice(self) -> str:
        """The array that the user named, or the only one."""
        if self.source.array is not None:
            return self.source.array
        if self.source.format == "npz" and {"format", "shape", "data"} <= set(self.names):
            raise ValueError("this is a SciPy sparse file; write matrix.toarray() with numpy.save")
        if len(self.names) > 1:
            raise ValueError(
                f"the file holds the arrays {listed(self.names)}; "
                f"choose one, as in {self.source.path}:NAME"
            )
        return self.names[0]

    def array(self, name: str) -> Array:
        """Finite floating-point numbers, of any shape."""
        try:
            array = self._readers[name]()
            single = array.dtype.char in "efF"
            kind = np.result_type(
                np.float32 if single else float, 1j if array.dtype.kind == "c" else 1
            )
            with np.errstate(all="ignore"):
                array = array.astype(kind)
            if not np.isfinite(array).all():
                where = np.argwhere(~np.isfinite(array))[0].tolist()
                raise ValueError(f"entry {where} is {array[tuple(where)]}, not a finite number")
        except ValueError as error:
            raise ValueError(f"{_prefix(name)}{error}") from None
        return array

    def matrix(self, name: str) -> Array:
        array = self.array(name)
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
            raise ValueError(f"{_prefix(name)}the shape is {array.shape}, not a square matrix's")
        return array


def listed(names: Iterable[str]) -> str:
    quoted = [quote(name) for name in names]
    return ", ".join(quoted[:10]) + (", ..." if len(quoted) > 10 else "")


def _prefix(name: str) -> str:
    return f"array {quote(name)}: " if name else ""
