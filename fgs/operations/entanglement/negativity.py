"""Entanglement between two parts of a mixed state."""

import numpy as np

from fgs import _checks as check
from fgs._arrays import Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm


@operation
def negativity(state: GaussianState, a: Sites, b: Sites) -> float:
    """The fermionic logarithmic negativity log Tr|ρ^R| between two disjoint sets of sites, in nats.

    ρ is the state of a ∪ b, and R is the partial time reversal of Shapourian, Shiozaki and Ryu:
    in the expansion of ρ, each Majorana operator of `a` gains a factor i. If ρ is pure, this is
    `entropy(state, a, order=0.5)`. It costs O(n³) for n sites in all. The negativity of spins is
    another quantity, which follows from `spin_density_matrix`.

    Args:
        state: A pure or mixed state.
        a: The sites of the first region.
        b: The sites of the second, none of which is in `a`.

    >>> import fgs
    >>> round(fgs.negativity(fgs.ground_state(fgs.models.hopping_chain(2)), [0], [1]), 6)  # log 2
    0.693147
    """
    first, second, union = check.disjoint_sites(a, b, form_of(state).n_modes)
    if not (len(first) and len(second)):
        return 0.0
    form = DenseForm.restricted(form_of(state), union)
    sides = np.repeat([-1.0, 1.0], [len(first), len(second)])
    if form.conserves_number:
        k, z, power = form.blocks()[0], np.diag(sides), 1.0
    else:
        k, z, power = 1j * form.matrix(), np.diag(np.tile(sides, 2)), 0.5
    # ρ^R ρ^R† is Gaussian, with trace det((1 + K²)/2) and occupations ξ, and Tr|ρ^R| needs
    # √ξ + √(1 − ξ). Those roots are the singular values of the two halves of this isometry, so
    # none is ever taken, and pure modes cost no digits. The triangle's condition number is ≤ √2.
    isometry, triangle = np.linalg.qr(np.vstack([z - k, z + k]) / 2)
    cosines, sines = np.linalg.svdvals(isometry.reshape(2, *z.shape))
    logs = np.log((cosines + sines[::-1]) * np.abs(triangle.diagonal()))
    return max(power * float(logs.sum()), 0.0)
