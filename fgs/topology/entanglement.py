"""The entanglement spectrum of a strip, against the momentum along it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._arrays import RealArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import reads_matrix
from fgs.forms.lattice import Lattice
from fgs.forms.momentum.sectors import LatticeForm
from fgs.linalg.dense.matrix_stacks import hermitian_part, stacked_eigvalsh
from fgs.topology.bloch import nambu


class EntanglementBands(NamedTuple):
    """The single-particle entanglement spectrum over the allowed momenta."""

    momenta: tuple[RealArray, ...]
    """For each closed axis that the region spans, its momenta in (−π, π], ascending."""

    occupations: RealArray
    """Indexed by the momentum on each of those axes, and then by the level, ascending."""


@operation
@reads_matrix
def entanglement_spectrum(state: GaussianState, sites: ArrayLike) -> EntanglementBands:
    """The eigenvalues ζ of P(k) on a strip, where P_ij = ⟨Ψ†_j Ψ_i⟩, at O(n³) a momentum.

    Ψ is a, or (a, a†) if the state has pairs. The entanglement energies are ln(1/ζ − 1). Each ζ is
    right to rounding in absolute terms, so these are resolved up to about ±30.

    Args:
        state: A translation-invariant state, such as the ground state of a cylinder or a torus.
        sites: The modes of the strip, in any shape, such as `ham.sites[:10]`. It must go all the
            way round at least one closed axis.

    Returns:
        An `EntanglementBands`, with the momenta and the ζ at each.

    >>> import fgs
    >>> ladder = fgs.Hamiltonian.from_unit_cell((2, 3), {(1, 0): 1}, None, ("open", "periodic"))
    >>> entanglement_spectrum(fgs.ground_state(ladder), [0, 1, 2]).occupations.round(12).ravel()
    array([0.5, 0.5, 0.5])
    """
    form = form_of(state)
    if not isinstance(form, LatticeForm):
        raise ValueError(
            "this state has no momentum. Take the ground state or a thermal state of a Hamiltonian "
            'built from a unit cell, with boundary=("open", "periodic") or "periodic". For any '
            "other, natural_modes(reduced_state(state, sites)) gives the spectrum without momenta"
        )
    inside = np.zeros(form.n_modes, dtype=bool)
    inside[check.site_indices(np.ravel(sites), form.n_modes)] = True
    whole = form.lattice
    region = inside.reshape(*whole.shape, whole.orbitals)
    signs = [0 if np.diff(region, axis=i).any() else sign for i, sign in enumerate(whole.signs)]
    if not any(signs) or not inside.any():
        raise ValueError(
            "sites must be a strip that goes all the way round a closed axis, with the same "
            "orbitals in every cell along it, such as ham.sites[:10] on a cylinder"
        )
    lattice = Lattice(whole.shape, tuple(signs), whole.orbitals)
    table = lattice.sites()
    table = table[:, inside[table[0]]]
    size = 300.0 * table.size * table.shape[1]
    require_memory(size, f"the spectrum of a strip of {table.size} modes", "Take a narrower one.")
    blocks = lattice.to_momentum_space(nambu(*form.entries(table[:, :, None], table[0])))
    levels = ((1 + stacked_eigvalsh(hermitian_part(blocks))) / 2).clip(0, 1)
    return EntanglementBands(*lattice.by_momentum(levels))
