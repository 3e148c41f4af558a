"""Reading the arguments of `Hamiltonian.from_unit_cell`."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array
from fgs._memory import require_sites
from fgs.forms import Form
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import Offset, cell_form, with_conjugate


def form_of_unit_cell(
    shape: int | Sequence[int],
    hopping: Mapping[Any, Any],
    pairing: Mapping[Any, Any],
    boundary: str | Sequence[str],
) -> Form:
    """The form of a translation-invariant Hamiltonian, with every argument checked."""
    lengths = cell_counts(shape)
    words = (boundary,) * len(lengths) if isinstance(boundary, str) else as_tuple(boundary)
    if not lengths or len(words) != len(lengths):
        raise ValueError(
            f"shape {lengths} needs at least one axis, and boundary must be one word or one word "
            f"for each axis, not {boundary!r}"
        )
    hoppings = _by_offset(hopping, len(lengths), "hopping")
    pairings = _by_offset(pairing, len(lengths), "pairing")
    blocks = [*hoppings.values(), *pairings.values()]
    sizes = {len(block) for block in blocks if block.ndim}
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(
            "the coupling matrices must all have one row for each orbital of the cell, but have "
            f"the sizes {sorted(sizes)}"
        )
    lattice = Lattice(lengths, tuple(map(check.boundary_sign, words)), max(sizes, default=1))
    require_sites(lattice.n_modes)
    reaching = [x for terms in (hoppings, pairings) for offset, x in terms.items() if any(offset)]
    bonds = np.abs(np.concatenate([0.0, *reaching], axis=None)).max() * (1 - np.eye(2))

    one = np.eye(lattice.orbitals)

    def matrix(block: Any) -> Array:
        return np.asarray(block if getattr(block, "ndim", 0) else block * one)

    couplings = []
    for offset in {**hoppings, **pairings}:
        h, delta = matrix(hoppings.get(offset, 0.0)), matrix(pairings.get(offset, 0.0))
        if not any(offset):
            # A cell's own terms are written out in full, so only half is left for the "+ h.c.".
            name = "hopping at offset 0, the on-site energy,"
            h = check.hermitized(h, name, beside=[delta, bonds], remedy=check.HOW_TO_SPLIT) / 2
            name = "pairing at offset 0 (where a†_j a†_j = 0)"
            delta = check.antisymmetrized(delta, name, beside=[2 * h, bonds]) / 2
        couplings += with_conjugate(offset, check.as_double(h), check.as_double(delta))
    return cell_form(lattice, couplings)


def cell_counts(shape: int | Sequence[int]) -> tuple[int, ...]:
    """The number of cells along each axis."""
    return tuple(check.whole_number(n, "each length in shape", minimum=1) for n in as_tuple(shape))


def as_tuple(value: Any) -> tuple[Any, ...]:
    if type(value) is tuple:
        return value
    return tuple(value) if np.iterable(value) and not isinstance(value, str) else (value,)


def _by_offset(couplings: Mapping[Any, Any], dimensions: int, name: str) -> dict[Offset, Array]:
    if not isinstance(couplings, Mapping):
        raise TypeError(f"{name} must map cell offsets to couplings, such as {{0: 0.5, 1: -1}}")
    found: dict[Offset, Array] = {}
    for key, value in couplings.items():
        steps = (0,) * dimensions if key == 0 else as_tuple(key)
        if len(steps) != dimensions or not all(
            isinstance(r, (int, numbers.Integral)) for r in steps
        ):
            raise ValueError(
                f"{name}: the offset {key!r} must be one integer for each of the {dimensions} axes"
            )
        offset, label = tuple(map(int, steps)), f"{name} at offset {key}"
        if offset in found or tuple(-r for r in offset) in found:
            raise ValueError(
                f"{label} repeats a bond: give each bond once, at r or at -r, as its conjugate "
                "is implied"
            )
        block = check.numeric_array(value, label)
        found[offset] = check.square_matrix(block, label) if block.ndim else block
    return found
