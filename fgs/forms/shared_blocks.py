"""Two forms as stacks of the smallest blocks that they share."""

from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, RealArray
from fgs._memory import require_dense
from fgs.forms.base import Form
from fgs.forms.conversions import majorana_matrix
from fgs.forms.momentum import BlochForm, LatticeForm


class SharedBlocks(NamedTuple):
    """Stacks X and Y with det f(MᵀM')^½ = ∏_k det f(X_k†Y_k)^powers[k], for forms M and M'."""

    first: Array
    second: Array
    powers: RealArray


def shared_blocks(first: Form, second: Form) -> SharedBlocks:
    """One block for each momentum if both forms have it, or else one dense block."""
    for form, other in ((first, second), (second, first)):
        if isinstance(form, LatticeForm) and (lattice := other.shared_lattice(form.lattice)):
            return _by_momentum(BlochForm.of(first, lattice), BlochForm.of(second, lattice))
    require_dense(first.n_modes)
    both = first.blocks(), second.blocks()
    real = all(block is None or np.isrealobj(block) for blocks in both for block in blocks)
    if real or (first.conserves_number and second.conserves_number):
        # A + B is the x-p block of a real form, and all there is to a form without pairing.
        x, y = (a if b is None else a + b for a, b in both)
        return SharedBlocks(x[None], y[None], np.ones(1))
    x, y = (majorana_matrix(a, b) for a, b in both)
    return SharedBlocks(x[None], y[None], np.full(1, 0.5))


def _by_momentum(first: BlochForm, second: BlochForm) -> SharedBlocks:
    if first.conserves_number and second.conserves_number:
        sectors = np.arange(first.lattice.n_sectors)
        x, y = (form.sector_blocks(sectors)[0] for form in (first, second))
        return SharedBlocks(x, y, np.ones(len(sectors)))
    # D(k) stands for −k too, and so holds each mode twice where k = −k.
    half, opposite = first.lattice.half_zone()
    x, y = (form.dirac_blocks(half, opposite) for form in (first, second))
    return SharedBlocks(x, y, np.where(half == opposite, 0.5, 1.0))
