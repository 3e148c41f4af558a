"""The arrays of each storage form. Their names and meanings are fixed: see docs/files.md."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from fgs import _checks as check
from fgs._arrays import Array
from fgs._memory import require_sites
from fgs.files.archive import Archive
from fgs.forms import DenseForm, Form, SparseForm
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import CellForm
from fgs.forms.momentum.form import BlochForm
from fgs.forms.pure.building import slater_form
from fgs.forms.pure.form import FrameForm, RealFrameForm, SlaterForm
from fgs.linalg.dense.matrix_stacks import adjoint, hermitian_part
from fgs.mps.algebra import Majoranas, Orbitals
from fgs.mps.circuit import CircuitForm
from fgs.mps.sweep import Gate

_NUMBERS = "real or complex"
_FEW_COLUMNS = 64

TOLERANCE = 1e-9
"""Stricter than for typed input: what is loaded is kept bit for bit, and never repaired."""


def arrays_of_form(form: Form) -> dict[str, Any]:
    """The arrays that hold a form, with the name of their layout as `storage`."""
    match form:
        case SparseForm():
            a, b = (block.tocoo() for block in form.sparse_blocks())
            places = {
                "a_indices": np.column_stack(a.coords),
                "b_indices": np.column_stack(b.coords),
            }
            return {"storage": "sparse", "a": a.data, "b": b.data, **places}
        case CellForm():
            d, axes = form.lattice.orbitals, len(form.lattice.shape)
            blocks = np.reshape(list(form.unwrapped.values()), (-1, 2, d, d))
            offsets = np.array(list(form.unwrapped), np.int64).reshape(-1, axes)
            couplings = {"offsets": offsets, "a": blocks[:, 0], "b": blocks[:, 1]}
            return {"storage": "unit_cell", **lattice_arrays(form.lattice), **couplings}
        case BlochForm():
            stacks = _block_arrays(*_momentum_blocks(form))
            return {"storage": "momentum", **lattice_arrays(form.lattice), **stacks}
        case SlaterForm():
            return {"storage": "orbitals", "orbitals": form.orbitals}
        case FrameForm():
            return {"storage": "frame", "frame": form.frame}
        case RealFrameForm():
            return {"storage": "real_frame", "frame": np.stack([form.left, form.right])}
        case CircuitForm():
            return {
                "storage": "circuit",
                "paired": not form.conserves_number,
                "bond_modes": form.bond_modes,
                "rotations": np.concatenate([gate.rotation.ravel() for gate in form.gates]),
                "frozen": np.concatenate([gate.frozen for gate in form.gates]) > 0,
            }
    return {"storage": "dense", **_block_arrays(*form.blocks())}


def read_form(archive: Archive, n_modes: int, *storages: str) -> Form:
    """The form in a file, which must use one of these layouts."""
    return READERS[archive.word("storage", *storages)](archive, n_modes)


def _block_arrays(a: Array, b: Array | None) -> dict[str, Any]:
    # The flag keeps a file that has lost `b` from passing for one without pairing.
    return {"paired": False, "a": a} if b is None else {"paired": True, "a": a, "b": b}


def lattice_arrays(lattice: Lattice) -> dict[str, Any]:
    return {"cells": lattice.shape, "boundary": lattice.signs}


def _momentum_blocks(form: BlochForm) -> tuple[Array, Array | None]:
    a, b = form.all_blocks()
    # The difference of two nearly equal forms is all rounding, which need not be symmetric.
    if _largest(a - adjoint(a)) > TOLERANCE * _largest(a, b):
        a = hermitian_part(a)
    if b is not None and _largest(b + b[form.lattice.mirror()].mT) > TOLERANCE * _largest(a, b):
        b = (b - b[form.lattice.mirror()].mT) / 2
    return a, b


def _read_blocks(archive: Archive, *shape: int) -> tuple[Array, Array | None]:
    a = archive.array("a", _NUMBERS, *shape)
    return a, archive.array("b", _NUMBERS, *shape) if archive.array("paired", "boolean") else None


def _read_dense(archive: Archive, n: int) -> Form:
    a, b = _read_blocks(archive, n, n)
    _require_symmetry((a, b), (adjoint(a), None if b is None else -b.T))
    return DenseForm(a, b)


def _read_sparse(archive: Archive, n: int) -> Form:
    require_sites(n)
    blocks = []
    for name in "ab":
        places = archive.integers(f"{name}_indices", 0, n - 1, None, 2)
        values = archive.array(name, _NUMBERS, len(places))
        blocks.append(scipy.sparse.csr_array((values, tuple(places.T)), shape=(n, n)))
        if blocks[-1].nnz != len(values):
            raise ValueError(f"the array '{name}_indices' lists an entry twice")
    a, b = blocks
    _require_symmetry((a, b), (a.conj().T, -b.T))
    return SparseForm(a, b)


def read_lattice(archive: Archive, n: int) -> Lattice:
    require_sites(n)
    cells = archive.integers("cells", 1, n, None).tolist()
    check.whole_number(len(cells), "the number of axes in 'cells'", minimum=1, maximum=60)
    signs = archive.integers("boundary", -1, 1, len(cells)).tolist()
    if n % math.prod(cells):
        raise ValueError(f"{n} modes do not divide into {tuple(cells)} cells")
    if not any(signs):
        raise ValueError("the array 'boundary' must close at least one axis")
    return Lattice(tuple(cells), tuple(signs), n // math.prod(cells))


def _read_unit_cell(archive: Archive, n: int) -> Form:
    lattice = read_lattice(archive, n)
    reach, d = max(n, 2**62), lattice.orbitals  # a bond may go round a small ring many times
    offsets = archive.integers("offsets", -reach, reach, None, len(lattice.shape))
    a, b = (archive.array(name, _NUMBERS, len(offsets), d, d) for name in "ab")

    def form_of(offsets: Array, a: Array, b: Array) -> CellForm:
        couplings = zip(map(tuple, offsets.tolist()), np.stack([a, b], axis=1), strict=True)
        return CellForm(lattice, couplings)

    form, image = form_of(offsets, a, b), form_of(-offsets, adjoint(a), -b.mT)
    scale = _largest(a, b)
    for offset in form.couplings | image.couplings:
        here, there = (f.couplings.get(offset, np.zeros((2, d, d))) for f in (form, image))
        _require_symmetry(here, there, scale=scale, where=f" at offset {offset}")
    return form


def _read_momentum(archive: Archive, n: int) -> Form:
    lattice = read_lattice(archive, n)
    a, b = _read_blocks(archive, lattice.n_sectors, lattice.sector_size, lattice.sector_size)
    _require_symmetry((a, b), (adjoint(a), None if b is None else -b[lattice.mirror()].mT))
    return BlochForm(lattice, a, b)


def _read_circuit(archive: Archive, n: int) -> Form:
    check.whole_number(n, "'n_modes'", minimum=1)
    paired = archive.array("paired", "boolean")
    algebra = Majoranas() if paired else Orbitals()
    signs = np.where(archive.array("frozen", "boolean", n), 1.0, -1.0)
    bonds = np.pad(archive.integers("bond_modes", 0, n, n - 1), 1)
    counts = 1 - np.diff(bonds)
    if (counts < 0).any():
        raise ValueError(f"'bond_modes' grows by more than one mode at site {counts.argmin()}")
    sizes = (algebra.width * (bonds[:-1] + 1)).tolist()
    entries = archive.array("rotations", "real" if paired else _NUMBERS, sum(s * s for s in sizes))
    rotations = np.split(entries, np.cumsum(np.square(sizes))[:-1])
    gates = []
    for site, frozen in enumerate(np.split(signs, np.cumsum(counts)[:-1])):
        rotation = rotations[site].reshape(sizes[site], -1)
        error = _largest(adjoint(rotation) @ rotation - np.eye(len(rotation)))
        if not error <= TOLERANCE:
            raise ValueError(f"the rotation of site {site} is not unitary, by {error:.3g}")
        gates.append(Gate(rotation, frozen))
    return CircuitForm(algebra, gates)


def _read_orbitals(archive: Archive, n: int) -> Form:
    require_sites(n)  # no orbitals take no bytes, whatever their length
    return slater_form(
        require_orthonormal(archive.array("orbitals", _NUMBERS, n, None), "orbitals")
    )


def _read_frame(archive: Archive, n: int) -> Form:
    return FrameForm(require_orthonormal(archive.array("frame", "real", 2 * n, 2 * n), "frame"))


def _read_real_frame(archive: Archive, n: int) -> Form:
    left, right = archive.array("frame", "real", 2, n, n)
    return RealFrameForm(require_orthonormal(left, "frame"), require_orthonormal(right, "frame"))


def require_orthonormal(columns: Array, name: str) -> Array:
    """The columns of the array of this name, if they are orthonormal."""
    rows, count = columns.shape
    if count > _FEW_COLUMNS:
        # Freivalds's test, in O(N n). A defect beyond the tolerance passes with a chance of 4e-13.
        probes = np.random.default_rng().normal(size=(count, 4))
        if _largest(adjoint(columns) @ (columns @ probes) - probes) <= TOLERANCE / 1000:
            return columns
    error = _largest(adjoint(columns) @ columns - np.eye(count)) if count <= rows else math.inf
    if not error <= TOLERANCE:
        raise ValueError(f"the columns of {name!r} are not orthonormal, by {error:.3g}")
    return columns


READERS = {
    "orbitals": _read_orbitals,
    "frame": _read_frame,
    "real_frame": _read_real_frame,
    "dense": _read_dense,
    "sparse": _read_sparse,
    "unit_cell": _read_unit_cell,
    "momentum": _read_momentum,
    "circuit": _read_circuit,
}


def _largest(*blocks: Any) -> float:
    return max((float(abs(m).max()) for m in blocks if m is not None and m.size), default=0.0)


def _require_symmetry(
    blocks: Any, images: Any, *, scale: float | None = None, where: str = ""
) -> None:
    """Refuse dense, sparse or stacked A and B that differ from their images A† and −Bᵀ."""
    scale = _largest(*blocks) if scale is None else scale
    faults = "'a' is not Hermitian", "'b' is not antisymmetric"
    for block, image, fault in zip(blocks, images, faults, strict=True):
        if block is not None and not (error := _largest(block - image)) <= TOLERANCE * scale:
            entry = np.unravel_index(abs(block - image).argmax(), block.shape)
            raise ValueError(
                f"the matrix {fault}{where}: entry {list(map(int, entry))} is off by {error:.3g}"
            )
