"""The form of a chain or a ring, from its bonds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import Form
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import CellForm, Offset, with_conjugate
from fgs.forms.sparse.form import diagonal_form, form_of_terms


class Bonds(NamedTuple):
    """Σ_j (hopping_j a†_j a_{j+r} + pairing_j a†_j a†_{j+r} + h.c.) over j in `starts`."""

    distance: int
    starts: IndexArray
    """Ascending."""

    hopping: Array
    pairing: Array


def chain_forms(
    onsite: RealArray,
    bonds: Sequence[Bonds],
    closing_signs: Sequence[int],
    periods: Sequence[int] = (1, 2),
) -> list[Form]:
    """The form of a chain for each sign by which the bonds that pass the end are multiplied.

    A ring whose couplings repeat exactly with one of the `periods` is kept as a unit cell.
    """
    n = len(onsite)
    for period in periods if closing_signs[0] else ():
        for twist in (1, -1):
            if (cell := _unit_cell(onsite, bonds, period, twist)) is not None:
                lattices = (Lattice((n // period,), (twist * s,), period) for s in closing_signs)
                return [CellForm(lattice, cell) for lattice in lattices]
    if not bonds:
        return [diagonal_form(onsite) for _ in closing_signs]
    groups = [(starts, starts + distance, *values) for distance, starts, *values in bonds]
    rows, ends, hopping, pairing = (
        groups[0] if len(groups) == 1 else map(np.concatenate, zip(*groups, strict=True))
    )
    if not closing_signs[0]:
        return [form_of_terms(onsite, rows, ends, hopping, pairing)]
    factors = (np.where(ends < n, 1.0, sign) for sign in closing_signs)
    return [form_of_terms(onsite, rows, ends % n, f * hopping, f * pairing) for f in factors]


def summands_of_chain(onsite: RealArray, bonds: Sequence[Bonds], closing_sign: int) -> list[Form]:
    """The form of each group of bonds apart, so that nothing is added and rounded."""
    return [
        chain_forms(onsite * (not place), [group], [closing_sign])[0]
        for place, group in enumerate(bonds)
    ]


def _unit_cell(
    onsite: RealArray, bonds: Sequence[Bonds], period: int, closing_factor: int
) -> list[tuple[Offset, Array]] | None:
    """The first cell's couplings, if all cells repeat them once the closing bonds are scaled."""
    n = len(onsite)
    if n % period or np.count_nonzero(onsite[period:] != onsite[:-period]):
        return None
    own = np.zeros((2, period, period))
    own[0].flat[:: period + 1] = onsite[:period]
    cell: list[tuple[Offset, Array]] = [((0,), own)]
    for distance, starts, hopping, pairing in bonds:
        values = np.zeros((2, n), np.result_type(hopping, pairing))
        places = starts if len(starts) < n else slice(None)
        values[0, places], values[1, places] = hopping, pairing
        if closing_factor < 0:
            values[:, n - distance :] *= -1
        if np.count_nonzero(values[:, period:] != values[:, :-period]):
            return None
        for orbital in range(period):
            offset, target = divmod(orbital + distance, period)
            blocks = np.zeros((2, period, period), values.dtype)
            blocks[:, orbital, target] = values[:, orbital]
            cell += with_conjugate((offset,), blocks[0], blocks[1])
    return cell
