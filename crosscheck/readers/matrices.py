"""One matrix out of a file of any format."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers import limits
from crosscheck.readers.binary.numpy_files import npz_arrays, read_npy
from crosscheck.readers.binary.sparse import read_sparse_npz
from crosscheck.readers.formats import (
    UnknownFormatError,
    resembles_matrix,
    resembles_terms,
    text_format,
)
from crosscheck.readers.source import Source, read_source
from crosscheck.readers.tables.delimited import parse_table
from crosscheck.readers.tables.mathematica import parse_mathematica
from crosscheck.readers.text import decode, quote

NAMED = ("hopping", "pairing", "constant")


def read_matrix(path: str | Path, *, stored_by: str | None = None) -> Array:
    """The finite square matrix in any file that `fgs-verify` reads, as a NumPy array.

    The format is told from the contents. A sparse matrix comes back full, at a cost of O(N²), and
    a state written by `fgs.save` gives its Γ. Single precision is kept, so that the caller can
    allow for it. A bad file raises `ValueError` with the cause.

    These formats are read:

    - NumPy's `.npy` and `.npz`, without object arrays, and SciPy's sparse `.npz`.
    - MATLAB's versions 5 to 7.3. Cells and structs are passed over.
    - HDF5, JLD and JLD2, also in groups ("run.h5:group/name"). A complex number is a pair named
      `r`, `i` or `re`, `im` or `real`, `imag`. Links, external storage, virtual datasets and
      compression that needs a plugin are refused.
    - Matrix Market. Repeated entries add up, and a symmetric file must list only one triangle.
    - Mathematica's nested lists of numbers, without symbols or functions: export `N[matrix]`.
    - Text tables, between spaces, tabs, commas or semicolons, and the prints of NumPy, MATLAB,
      Julia and pandas, unless they have left out entries.

    In a table, a number is written as `0.5`, `5.0D-01`, `0,5`, `(1+2j)`, `1.0 + 2.0im`, `1+2i` or
    `(1.0,2.0)`. Titles, headers, an index, margins and `%` comments are passed over. Columns that
    have the labels of the rows are put in their order. One common factor above the rows is applied,
    such as `1e-3 *` or `Common scale factor is 1000`.

    What could mean two things is refused: any other heading that looks like a factor, labels that
    match only in part, an empty cell, `(1.5)`, a mix of decimal points and commas, and whole
    numbers beside entries like `1,250`.

    Args:
        path: The file. "file:name" picks one of several arrays, and "-" is standard input.
        stored_by: "rows" for an HDF5 file from Python or C, and "columns" for one from Julia,
            Fortran or MATLAB. It is asked for if it matters and the file does not say.

    Returns:
        An array of shape (n, n).

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "h.csv").write_text("0;0,5\\n0,5;0")
    ...     read_matrix(Path(folder, "h.csv")).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    """
    file = ArrayFile(read_source(path, stored_by))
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
        contents = _contents(source)
        self._readers = {name: read for name, read in contents.items() if callable(read)}
        self._not_numeric = {name: what for name, what in contents.items() if isinstance(what, str)}
        self.names = list(self._readers)
        if not self.names:
            others = [f"{quote(name)} is {what}" for name, what in self._not_numeric.items()]
            raise ValueError("; ".join(["the file holds no numeric array", *others[:3]]))
        if source.array is not None and source.array not in self.names:
            self.require_numeric(source.array)
            raise ValueError(f"there is no array {quote(source.array)}, only {listed(self.names)}")

    @property
    def is_sparse_npz(self) -> bool:
        return self.source.format == "npz" and _is_sparse(npz_arrays(self.source.data), self.source)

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
                f"the variable {quote(name)} is {self._not_numeric[name]}; "
                "save it as a numeric array"
            )

    def choice(self) -> str:
        """The array that the user named, or the only one."""
        if self.source.array is not None:
            return self.source.array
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


def _contents(source: Source) -> Mapping[str, Callable[[], Array] | str]:
    """For each name a function that reads the array, or what it is instead of one."""
    data = source.data
    match source.format:
        case "npz":
            arrays = npz_arrays(data)
            return {"": lambda: read_sparse_npz(data)} if _is_sparse(arrays, source) else arrays
        case "mat":
            from crosscheck.readers.binary.matlab import mat_variables

            return mat_variables(data)
        case "hdf5":
            from crosscheck.readers.binary.hdf5 import hdf5_arrays

            return hdf5_arrays(data, source.stored_by)
        case "npy":
            return {"": lambda: read_npy(io.BytesIO(data))}
        case "text":
            return {"": lambda: _parse_text(decode(data))}


def _is_sparse(arrays: Mapping[str, Any], source: Source) -> bool:
    return {"format", "shape", "data"} <= arrays.keys() and source.array is None


def _parse_text(text: str) -> Array:
    if not text.strip():
        raise ValueError("the file is empty")
    match text_format(text):
        case "Matrix Market":
            from crosscheck.readers.tables.matrix_market import parse_matrix_market

            return parse_matrix_market(text)
        case "Mathematica":
            return parse_mathematica(text)
        case "Wannier90":
            raise ValueError(
                "this is Wannier90's _hr.dat or _tb.dat, a Hamiltonian and not one matrix"
            )
    try:
        return parse_table(text)
    except ValueError as error:
        cause = str(error)
        if (
            resembles_matrix(text)
            or ("--as" in cause and resembles_terms(text))
            or "left out" in cause
            or "as .mat" in cause
        ):
            raise
        detail = cause.partition(", but must be square")[0].partition("; a file of operator")[0]
        raise UnknownFormatError(f"as a table, {detail}") from None


def listed(names: Iterable[str]) -> str:
    quoted = [quote(name) for name in names]
    return ", ".join(quoted[:10]) + (", ..." if len(quoted) > 10 else "")


def _prefix(name: str) -> str:
    return f"array {quote(name)}: " if name else ""
