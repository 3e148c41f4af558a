"""Entanglement between two parts of a mixed state."""

from __future__ import annotations

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._arrays import IndexArray, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm
from fgs.forms.conversions import dirac_matrix
from fgs.linalg.dense.matrix_stacks import real_if_exact
from fgs.operations.entanglement.spin_density import spin_density_matrix
from fgs.operations.entanglement.spins import as_meant, is_block, may_be_spins


@operation
def negativity(state: GaussianState, a: Sites, b: Sites, *, spins: bool | None = None) -> float:
    """The logarithmic negativity log Tr|ρ^R| between two disjoint sets of sites, in nats.

    ρ is the state of a ∪ b, and R is the partial time reversal of Shapourian, Shiozaki and Ryu:
    in the expansion of ρ, each Majorana operator of `a` gains a factor i. If ρ is pure, this is
    `entropy(state, a, order=0.5)`. It costs O(n³) for n sites in all. For spins R is the partial
    transpose, which gives another value even for neighbours, and n is at most eight unless a
    block of a pure state is taken with all the rest.

    Args:
        state: A pure or mixed state.
        a: The sites of the first region.
        b: The sites of the second, none of which is in `a`.
        spins: True traces out spins, and False their Jordan-Wigner fermions. A state that is
            `of_spins` needs one of the two wherever they differ.

    Returns:
        A float, which is 0 for a product of the two regions.

    >>> import fgs
    >>> round(fgs.negativity(fgs.ground_state(fgs.models.hopping_chain(2)), [0], [1]), 6)  # log 2
    0.693147
    """
    first, second, union = check.disjoint_sites(a, b, form_of(state).n_modes)
    as_spins = may_be_spins(state, spins)
    if not (len(first) and len(second)) or (as_spins and state._form.is_diagonal()):
        return 0.0
    is_whole = state._known is PURE and len(union) == state.n_modes
    if as_spins and not (is_whole and is_block(state, first, 0.5)):
        return as_meant(
            "negativity",
            spins,
            union,
            lambda: _spin_negativity(state, first, second),
            lambda: negativity(state, first, second, spins=False),
        )
    form = DenseForm.restricted(form_of(state), union)
    sides = np.repeat([-1.0, 1.0], [len(first), len(second)])
    if form.conserves_number:
        k, z, power = form.blocks()[0], np.diag(sides), 1.0
    else:
        k, z, power = real_if_exact(dirac_matrix(*form.blocks())), np.diag(np.tile(sides, 2)), 0.5
    # ρ^R ρ^R† is Gaussian, with trace det((1 + K²)/2) and occupations ξ, and Tr|ρ^R| needs
    # √ξ + √(1 − ξ). Those roots are the singular values of the two halves of this isometry, so
    # none is ever taken, and pure modes cost no digits. The triangle's condition number is ≤ √2.
    isometry, triangle = np.linalg.qr(np.vstack([z - k, z + k]) / 2)
    cosines, sines = np.linalg.svdvals(isometry.reshape(2, *z.shape))
    logs = np.log((cosines + sines[::-1]) * np.abs(triangle.diagonal()))
    value, a_list, b_list = max(power * float(logs.sum()), 0.0), first.tolist(), second.tolist()
    return state._read(
        "the negativity", value, lambda past: digits.negativity(past, a_list, b_list)
    )


def _spin_negativity(state: GaussianState, a: IndexArray, b: IndexArray) -> float:
    """log Tr|ρ^T|, with the transpose taken on the spins `a`."""
    rho = spin_density_matrix(state, np.concatenate([a, b]))
    turned = rho.reshape((2 ** len(a), 2 ** len(b)) * 2).swapaxes(0, 2).reshape(rho.shape)
    return max(float(np.log(np.abs(np.linalg.eigvalsh(turned)).sum())), 0.0)
