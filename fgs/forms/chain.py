"""The form of a chain or a ring, from its bonds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import Form
from fgs.forms.sparse import form_of_terms


class Bonds(NamedTuple):
    """Σ_j (hopping_j a†_j a_{j+r} + pairing_j a†_j a†_{j+r} + h.c.) over j in `starts`."""

    distance: int
    starts: IndexArray
    hopping: Array
    pairing: Array


def chain_form(onsite: RealArray, bonds: Sequence[Bonds], closing_sign: int) -> Form:
    """The form of a chain on which the bonds that pass the end are multiplied by `closing_sign`."""
    nothing = np.empty(0, np.intp)
    rows = np.concatenate([nothing, *(group.starts for group in bonds)])
    ends = np.concatenate([nothing, *(group.starts + group.distance for group in bonds)])
    signs = np.where(ends < len(onsite), 1.0, closing_sign)
    hopping = signs * np.concatenate([nothing, *(group.hopping for group in bonds)])
    pairing = signs * np.concatenate([nothing, *(group.pairing for group in bonds)])
    return form_of_terms(onsite, rows, ends % len(onsite), hopping, pairing)
