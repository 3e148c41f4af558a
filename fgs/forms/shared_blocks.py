"""Several forms as stacks of the smallest blocks that they share."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from fgs._arrays import Array, RealArray
from fgs._memory import require_dense
from fgs.forms.base import Form
from fgs.forms.conversions import dirac_matrix, majorana_matrix
from fgs.forms.dense.form import DenseForm
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.form import BlochForm
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.sparse.form import SparseForm


class SharedBlocks(NamedTuple):
    """Stacks X and Y with det f(MᵀM')^½ = ∏_k det f(X_k†Y_k)^powers[k], for forms M and M'."""

    stacks: list[Array]
    powers: RealArray


def shared_blocks(*forms: Form, hermitian: bool = False) -> SharedBlocks:
    """One block for each momentum if all forms have it, or else one dense block.

    A dense block with pairing is real, unless it is asked to be `hermitian` like all others.
    """
    if lattice := common_lattice(*forms):
        return _by_momentum([BlochForm.of(form, lattice) for form in forms])
    require_dense(forms[0].n_modes)
    every = [form.blocks() for form in forms]
    real = all(block is None or np.isrealobj(block) for blocks in every for block in blocks)
    if (real and not hermitian) or all(form.conserves_number for form in forms):
        # A + B is the x-p block of a real form, and all there is to a form without pairing.
        return SharedBlocks([(a if b is None else a + b)[None] for a, b in every], np.ones(1))
    matrix = dirac_matrix if hermitian else majorana_matrix
    return SharedBlocks([matrix(a, b)[None] for a, b in every], np.full(1, 0.5))


def common_lattice(*forms: Form) -> Lattice | None:
    """The translations that leave all these forms unchanged, if one is stored by momentum."""
    lattice = next((form.lattice for form in forms if isinstance(form, LatticeForm)), None)
    for form in forms:
        lattice = lattice and form.shared_lattice(lattice)
    return lattice


def any_common_lattice(*forms: Form) -> Lattice | None:
    """`common_lattice`, also with small fields or product states, which are stored densely."""
    if not any(isinstance(form, LatticeForm) for form in forms):
        return None
    return common_lattice(*map(_sparse_if_diagonal, forms))


def _sparse_if_diagonal(form: Form) -> Form:
    if not (isinstance(form, DenseForm) and form.is_diagonal()):
        return form
    diagonal = scipy.sparse.diags_array(form.diagonal(), format="csr")
    return SparseForm(diagonal, 0 * diagonal)


def _by_momentum(forms: list[BlochForm]) -> SharedBlocks:
    lattice = forms[0].lattice
    if all(form.conserves_number for form in forms):
        sectors = np.arange(lattice.n_sectors)
        return SharedBlocks([f.sector_blocks(sectors)[0] for f in forms], np.ones(len(sectors)))
    # D(k) stands for −k too, and so holds each mode twice where k = −k.
    half, opposite = lattice.half_zone()
    stacks = [form.dirac_blocks(half, opposite) for form in forms]
    return SharedBlocks(stacks, np.where(half == opposite, 0.5, 1.0))
