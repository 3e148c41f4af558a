"""The bands of a translation-invariant Hamiltonian."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.forms.momentum.sectors import LatticeForm


class Bands(NamedTuple):
    """Energies over the allowed momenta, as `bands` returns them.

    Attributes:
        momenta: For each axis that is not open, its momenta in (−π, π], ascending, in radians a
            cell.
        energies: Indexed by the momentum on each of those axes, and then by the band, ascending.
    """

    momenta: tuple[RealArray, ...]
    energies: RealArray


@operation
def bands(ham: Model) -> Bands:
    """The bands of a Hamiltonian from `from_unit_cell`, or of a uniform built-in ring.

    With a_x = Σ_k e^{ikx} f_k/√L they are the eigenvalues of h(k) if there is no pairing.
    Otherwise they are the upper half of the Bogoliubov-de Gennes spectrum, which can still be
    negative if E(k) ≠ E(−k). Each open axis adds bands, as an orbital does.

    Args:
        ham: A Hamiltonian with an axis that is not open. Of a spin ring, pass one `sector`.

    Returns:
        A `Bands`, with the momenta and the energies at each.

    >>> import fgs
    >>> ring = fgs.bands(fgs.models.hopping_chain(3, boundary="periodic"))
    >>> ring.momenta[0] / np.pi, ring.energies[:, 0]
    (array([-0.66666667,  0.        ,  0.66666667]), array([ 1., -2.,  1.]))
    """
    form = quadratic(ham, "there is no single set of bands")._form
    if not isinstance(form, LatticeForm):
        raise ValueError(
            "bands need a translation-invariant Hamiltonian: use Hamiltonian.from_unit_cell with "
            "an axis that is not open, or a built-in ring with uniform couplings"
        )
    lattice = form.lattice
    levels = form.levels(np.arange(lattice.n_sectors), dirac=not form.conserves_number)
    return Bands(*lattice.by_momentum(levels[:, -lattice.sector_size :]))
