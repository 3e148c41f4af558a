"""The form of a chain or a ring, from its bonds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import Form
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.cell import CellCoupling, cell_form
from fgs.forms.sparse.form import diagonal_form, form_of_terms


class Bonds(NamedTuple):
    """Σ_j (hopping_j a†_j a_{j+r} + pairing_j a†_j a†_{j+r} + h.c.) over j in `starts`."""

    distance: int
    starts: IndexArray
    hopping: Array
    pairing: Array


def chain_form(
    onsite: RealArray, bonds: Sequence[Bonds], closing_sign: int, periods: Sequence[int] = (1, 2)
) -> Form:
    """The form of a chain on which the bonds that pass the end are multiplied by `closing_sign`.

    A ring whose couplings repeat exactly with one of the `periods` is kept as a unit cell.
    """
    n = len(onsite)
    for period in periods if closing_sign else ():
        for sign in (closing_sign, -closing_sign):
            if (cell := _unit_cell(onsite, bonds, period, sign * closing_sign)) is not None:
                return cell_form(Lattice((n // period,), (sign,), period), cell)
    if not bonds:
        return diagonal_form(onsite)
    groups = [(starts, starts + distance, *values) for distance, starts, *values in bonds]
    rows, ends, hopping, pairing = (
        groups[0] if len(groups) == 1 else map(np.concatenate, zip(*groups, strict=True))
    )
    signs = np.where(ends < n, 1.0, float(closing_sign))
    return form_of_terms(onsite, rows, ends % n, signs * hopping, signs * pairing)


def summands_of_chain(onsite: RealArray, bonds: Sequence[Bonds], closing_sign: int) -> list[Form]:
    """The `chain_form` of each group of bonds apart, so that nothing is added and rounded."""
    return [
        chain_form(onsite * (not place), [group], closing_sign) for place, group in enumerate(bonds)
    ]


def _unit_cell(
    onsite: RealArray, bonds: Sequence[Bonds], period: int, closing_factor: int
) -> list[CellCoupling] | None:
    """The first cell's couplings, if all cells repeat them once the closing bonds are scaled."""
    n = len(onsite)
    if n % period or np.count_nonzero(onsite[period:] != onsite[:-period]):
        return None
    cell = [CellCoupling((0,), np.diag(onsite[:period] / 2), np.zeros((period, period)))]
    for distance, starts, hopping, pairing in bonds:
        values = np.zeros((2, n), np.result_type(hopping, pairing))
        values[0, starts], values[1, starts] = hopping, pairing
        if closing_factor < 0:
            values[:, n - distance :] *= -1
        if np.count_nonzero(values[:, period:] != values[:, :-period]):
            return None
        for orbital in range(period):
            offset, target = divmod(orbital + distance, period)
            blocks = np.zeros((2, period, period), values.dtype)
            blocks[:, orbital, target] = values[:, orbital]
            cell.append(CellCoupling((offset,), blocks[0], blocks[1]))
    return cell
