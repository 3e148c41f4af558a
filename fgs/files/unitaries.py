"""The rotations of a Gaussian unitary: one for each spin axis that it has, and each sector."""

from typing import Any

import numpy as np

from fgs.core.axes import AXES, Axis
from fgs.core.sectors import Sectors
from fgs.core.unitary import GaussianUnitary, RotationError
from fgs.files.archive import Archive
from fgs.files.matrices import TOLERANCE, lattice_arrays, read_lattice
from fgs.forms.packing import Packing
from fgs.forms.rotation import (
    BlockRotation,
    Rotation,
    SiteRotation,
    stack_of_blocks,
    unitarity_defect,
)

_SECTOR_NAMES = {1: ["both"], 2: ["even", "odd"]}


def arrays_of_unitary(u: GaussianUnitary) -> dict[str, Any]:
    counts = [len(u._by_axis.get(axis, ())) for axis in AXES]
    arrays: dict[str, Any] = {"sector_counts": counts, "errors": np.minimum(u._error, 1.0)}
    for axis, sectors in u._by_axis.items():
        for prefix, rotation in zip(_prefixes(axis, len(sectors)), sectors, strict=True):
            arrays |= {prefix + name: a for name, a in _arrays_of_rotation(rotation).items()}
    return arrays


def read_unitary(archive: Archive, n: int, own_axis: Axis) -> GaussianUnitary:
    counts = dict(zip(AXES, archive.integers("sector_counts", 0, 2, 3).tolist(), strict=True))
    if not counts[own_axis]:
        raise ValueError(f"'sector_counts' lists no rotation along the axis {own_axis}")
    if (errors := archive.array("errors", "real", 2)).min() < 0:
        raise ValueError("the array 'errors' must not be negative")
    axes = [axis for axis in dict.fromkeys([own_axis, *AXES]) if counts[axis]]
    by_axis = {axis: _read_sectors(archive, n, axis, counts[axis]) for axis in axes}
    return GaussianUnitary._of(by_axis, RotationError(*errors.tolist()))


def _prefixes(axis: Axis, count: int) -> list[str]:
    return [f"{axis}_{name}_" for name in _SECTOR_NAMES[count]]


def _arrays_of_rotation(rotation: Rotation) -> dict[str, Any]:
    if isinstance(rotation, SiteRotation):
        return {"storage": "sites", "angles": rotation.angles}
    packing = rotation.packing
    if packing.lattice is None:
        storage = "majorana" if packing.paired else "orbitals"
        return {"storage": storage, "matrix": rotation.stack_in(packing)[0]}
    u, v = rotation.blocks_on(packing.lattice)
    blocks = {"paired": False, "u": u} if v is None else {"paired": True, "u": u, "v": v}
    return {"storage": "momentum", **lattice_arrays(packing.lattice), **blocks}


def _read_sectors(archive: Archive, n: int, axis: Axis, count: int) -> Sectors[Rotation]:
    rotations = []
    for prefix in _prefixes(axis, count):
        try:
            rotations.append(_read_rotation(archive.section(prefix), n))
        except ValueError as error:
            raise type(error)(f"among the arrays '{prefix}…', {error}") from None
    if count == 2 and rotations[0].determinant != rotations[1].determinant:
        raise ValueError("it is not unitary: both sectors end in the same parity")
    return Sectors(*rotations)


def _read_rotation(archive: Archive, n: int) -> Rotation:
    storage = archive.word("storage", "sites", "orbitals", "majorana", "momentum")
    if storage == "sites":
        return SiteRotation(archive.array("angles", "real", n))
    if storage == "momentum":
        lattice = read_lattice(archive, n)
        packing = Packing(lattice, bool(archive.array("paired", "boolean")))
        shape = lattice.n_sectors, lattice.sector_size, lattice.sector_size
        u = archive.array("u", "real or complex", *shape)
        v = archive.array("v", "real or complex", *shape) if packing.paired else None
        stack = stack_of_blocks(packing, u, v)
    elif (packing := Packing(None, storage == "majorana")).paired:
        stack = archive.array("matrix", "real", 2 * n, 2 * n)[None]
    else:
        stack = archive.array("matrix", "real or complex", n, n)[None]
    if not (defect := unitarity_defect(stack)) <= TOLERANCE:
        raise ValueError(f"the rotation is not unitary, by {defect:.3g}")
    rotation = BlockRotation(n, packing, stack)
    if packing.lattice and any(np.linalg.det(o) < 0 for o in rotation.real_blocks().values()):
        raise ValueError("a momentum sector changes its parity, which no Hamiltonian does")
    return rotation
