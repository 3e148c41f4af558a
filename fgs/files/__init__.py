"""Saving and loading values. docs/files.md gives the layout, which later versions must read."""

import os
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from fgs import _checks as check
from fgs._memory import TooLargeError
from fgs.core.axes import AXES, checked_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.spin_chain import SpinChain
from fgs.core.state import GaussianState, occupation_excess
from fgs.core.unitary import GaussianUnitary
from fgs.files.archive import Archive, write_atomically
from fgs.files.cells import arrays_of_cells, read_cells
from fgs.files.chains import arrays_of_chain, read_chain
from fgs.files.lazy_states import arrays_of_lazy_state, read_lazy_state
from fgs.files.matrices import READERS, arrays_of_form, read_form
from fgs.files.origins import (
    arrays_of_error,
    arrays_of_origin,
    implied_origin,
    read_origin,
    with_error,
)
from fgs.files.unitaries import arrays_of_unitary, read_unitary
from fgs.forms.resolvent.form import ResolventForm
from fgs.mps.circuit import CircuitForm
from fgs.mps.state import GaussianMPS

__all__ = ["load", "save"]

_VERSION = 3
"""The last that is read. A file has the first version that holds its value."""

_NEW_IN_VERSION_2 = {"axis", "frame", "orbitals", "origin", "sector_counts", "site_cells"}
_NEW_IN_VERSION_3 = {"error", "spins"}

_Value: TypeAlias = Hamiltonian | SpinChain | GaussianState | GaussianUnitary


def save(path: str | os.PathLike[str], value: _Value) -> None:
    """Write a Hamiltonian, spin chain, state, unitary or Gaussian MPS as an `.npz` of plain arrays.

    The numbers and the structure are kept exactly, so a uniform ring of any length takes a few kB.
    A cold thermal state also keeps its Hamiltonian and β, since its matrix alone may look pure.
    The file is replaced in one step: a failed write leaves the old one whole. No suffix is added.
    A write-protected file is refused with `PermissionError`.

    To decide whether a state is cold takes its spectrum, which is O(N³) if it is dense. A new
    file's permissions follow the umask, and a replaced file keeps its own. A Hamiltonian in
    momentum space that is only the rounding left by a subtraction is symmetrised.

    Args:
        path: The file to write, in a folder that exists.
        value: A `Hamiltonian`, `SpinChain`, `GaussianState`, `GaussianUnitary` or `GaussianMPS`.

    >>> import fgs, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ring.npz")
    ...     fgs.save(path, fgs.models.ising_chain(1000, 0.5, boundary="periodic"))
    ...     fgs.load(path)
    <SpinChain on a ring of 1000 sites: XX, Z>
    """
    arrays = _arrays_of(value) | ({} if value.axis == "Z" else {"axis": value.axis})
    if not isinstance(value, SpinChain) and value.of_spins != (value.axis != "Z"):
        arrays["spins"] = value.of_spins
    if isinstance(value, GaussianState):
        arrays |= arrays_of_error(value)
    version = 2 if _NEW_IN_VERSION_2 & arrays.keys() else 1
    version = 3 if _NEW_IN_VERSION_3 & arrays.keys() else version
    write_atomically(Path(path), {"fgs_format": version, "n_modes": value.n_modes, **arrays})


def load(path: str | os.PathLike[str]) -> Any:
    """The `Hamiltonian`, `SpinChain`, `GaussianState`, `GaussianUnitary` or `GaussianMPS` saved.

    Nothing is unpickled. Checksums, shapes, indices and symmetries are checked, and so is the
    spectrum of a state, which costs O(N³) if it is dense and O(N n) for n orbitals.

    Symmetries and orthonormality must hold to 1e-9 and occupations to 1e-6. Nothing is repaired.

    Args:
        path: A file that `save` wrote, in this or any earlier version.

    Returns:
        The value that was saved, of the same type.

    Raises:
        ValueError: The file is truncated, corrupt, unphysical, too large for this machine, in a
            newer format, or not from `save`. The message says which.
        OSError: The file cannot be opened.

    >>> import fgs, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fgs.save(path := pathlib.Path(folder, "a.npz"), fgs.GaussianState.from_occupations([1]))
    ...     fgs.occupations(fgs.load(path))
    array([1.])
    """
    # Absurd numbers may overflow while they are checked, and then fail the check.
    with Path(path).open("rb") as stream, np.errstate(over="ignore", invalid="ignore"):
        try:
            return _read_value(Archive(stream))
        except ValueError as error:
            kind = TooLargeError if isinstance(error, TooLargeError) else ValueError
            raise kind(f"cannot load {path}: {error}") from None


def _arrays_of(value: _Value) -> dict[str, Any]:
    match value:
        case Hamiltonian():
            arrays = arrays_of_form(value._form) | arrays_of_cells(value)
            return {"kind": "hamiltonian", "constant": value.constant} | arrays
        case SpinChain():
            return {"kind": "spin_chain", "constant": value._constant} | arrays_of_chain(value)
        case GaussianUnitary():
            return {"kind": "unitary"} | arrays_of_unitary(value)
        case GaussianMPS():
            error = float(value.truncation_error)
            return {"kind": "mps", "truncation_error": error} | arrays_of_form(value._form)
        case GaussianState(_form=ResolventForm() as form):
            return {"kind": "state"} | arrays_of_lazy_state(form, value._known)
        case GaussianState():
            return {"kind": "state"} | arrays_of_form(value._form) | arrays_of_origin(value)
    raise TypeError(
        "save(path, value) takes a Hamiltonian, SpinChain, GaussianState, GaussianUnitary or "
        f"GaussianMPS as its value, not {type(value).__name__}"
    )


def _read_value(archive: Archive) -> _Value:
    if "fgs_format" not in archive:
        raise ValueError(
            "it has no array 'fgs_format', so it is corrupt or fgs.save did not write it. Read "
            "plain arrays with numpy.load"
        )
    version = archive.array("fgs_format", "integer").item()
    if check.whole_number(version, "'fgs_format'", minimum=1) > _VERSION:
        raise ValueError(
            f"its format version {version} is newer than version {_VERSION}, the last that this "
            "release reads. Upgrade fermionic-gaussian"
        )
    added = {2: _NEW_IN_VERSION_2, 3: _NEW_IN_VERSION_3}.get(version)
    if added and not any(name in archive for name in added):
        raise ValueError(
            f"it is incomplete or corrupt: it has no array that version {version} adds"
        )
    newer = ("unitary",) if version > 1 else ()
    kind = archive.word("kind", "hamiltonian", "spin_chain", "state", "mps", *newer)
    fewest = 0 if kind == "state" else 1  # the reduced state of no sites
    n = check.whole_number(archive.array("n_modes", "integer").item(), "'n_modes'", minimum=fewest)
    axis = checked_axis(archive.word("axis", *AXES) if version > 1 and "axis" in archive else "Z")
    spins = bool(archive.array("spins", "boolean")) if "spins" in archive else axis != "Z"
    if kind == "state":
        state = _read_state(archive, n, version)
        return with_error(archive, state)._standing_for(axis, spins=spins)
    if kind == "unitary":
        return read_unitary(archive, n, axis)._standing_for(axis, spins=spins)
    if kind == "mps":
        return with_error(archive, _read_mps(archive, n))._standing_for(axis, spins=spins)
    constant = float(archive.array("constant", "real"))
    if kind == "spin_chain":
        return read_chain(archive, n, constant, axis)
    form = read_form(archive, n, "dense", "sparse", "unit_cell", "momentum")
    ham = Hamiltonian._of(form, constant, read_cells(archive, form, version))
    return ham._standing_for(axis, spins=spins)


def _read_state(archive: Archive, n: int, version: int) -> GaussianState:
    columns = ("orbitals", "frame", "real_frame") if version > 1 and n else ()
    lazy = ("resolvent",) if columns else ()
    storage = archive.word("storage", "dense", "sparse", "momentum", "circuit", *columns, *lazy)
    if storage == "resolvent":
        return read_lazy_state(archive, n)
    form = READERS[storage](archive, n)
    # Σ η² ≤ N is cheap to check, and keeps numbers that overflow away from the eigensolver.
    if not form.inner(form) <= 2 * n:
        raise ValueError("the state is not physical: its occupations lie far outside [0, 1]")
    if n:
        occupation_excess(form, check.INPUT_ERROR, "the state")
    has_origin = version > 1 and "origin" in archive
    return GaussianState._of(
        form, read_origin(archive, form) if has_origin else implied_origin(form)
    )


def _read_mps(archive: Archive, n: int) -> GaussianMPS:
    form = cast(CircuitForm, read_form(archive, n, "circuit"))
    if (error := float(archive.array("truncation_error", "real"))) < 0:
        raise ValueError(f"'truncation_error' must not be negative, but is {error}")
    return GaussianMPS._of_circuit(form, error)
