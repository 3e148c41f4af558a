"""The local Chern marker, which needs no momentum."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.topology.bloch import nambu


@operation
def chern_marker(
    state: GaussianState, sites: ArrayLike, boundary: str | Sequence[str] = "open"
) -> RealArray:
    """The marker 2π Im Σ_{i in the cell} ⟨i|P [[X, P], [Y, P]]|i⟩ of each cell, at O(N³).

    P_ij = ⟨Ψ†_j Ψ_i⟩, with Ψ = a, or (a, a†) if the state has pairs. X and Y count cells. Deep in
    a gapped sample the marker averages to the Chern number. Over an open sample it sums to zero.

    Args:
        state: A pure state of a two-dimensional sample.
        sites: Every mode number, in an array of shape (Lx, Ly) or (Lx, Ly, orbitals), such as
            `ham.sites` of the clean lattice.
        boundary: That of the sample: one word, or one for each axis. Along a closed axis the
            commutators take the shortest way round.

    >>> import fgs
    >>> hopping, pairing = {0: 2.0, (1, 0): -1, (0, 1): -1}, {(1, 0): 1, (0, 1): 1j}
    >>> sample = fgs.Hamiltonian.from_unit_cell((12, 12), hopping, pairing, "open")
    >>> marker = chern_marker(fgs.ground_state(sample), np.arange(144).reshape(12, 12))
    >>> round(float(marker[6, 6]), 2)
    1.0
    """
    form, table = form_of(state), np.asarray(sites)
    if table.ndim < 2 or table.size != form.n_modes or table.ndim > 3:
        raise ValueError(
            f"sites must hold all {form.n_modes} modes in the shape (Lx, Ly) or (Lx, Ly, "
            f"orbitals), as ham.sites of a two-dimensional lattice does, not {table.shape}"
        )
    modes = check.site_indices(table.ravel(), form.n_modes)
    words = list(boundary) if np.ndim(boundary) else [boundary] * 2
    if len(words) != 2:
        raise ValueError(f"boundary must be one word or two, not {boundary!r}")
    signs = [check.boundary_sign(word) for word in words]
    copies = 1 if form.conserves_number else 2
    require_dense(copies * form.n_modes, "the Chern marker")
    if not state.is_pure:
        raise ValueError(
            "the Chern marker needs a pure state, whose correlation matrix is a projector. Use "
            "ground_state, and the whole sample"
        )
    projector = nambu(*form.entries(modes[:, None], modes)) / 2
    projector[np.diag_indices_from(projector)] += 0.5
    commutators = []
    for axis, sign in enumerate(signs):
        length = table.shape[axis]
        steps = np.subtract.outer(np.arange(length), np.arange(length))
        if sign:  # halfway round, neither way is the shorter
            steps = (steps - length * np.rint(steps / length)) * (2 * abs(steps) != length)
        place = np.tile(np.indices(table.shape)[axis].ravel(), copies)
        commutators.append(steps[place[:, None], place] * projector)
    product = commutators[0] @ commutators[1]  # its adjoint is the product in the other order
    diagonal = np.einsum("ij,ji->i", projector, product - product.conj().T).imag
    return np.asarray(2 * np.pi * diagonal.reshape(copies, *table.shape[:2], -1).sum(axis=(0, 3)))
