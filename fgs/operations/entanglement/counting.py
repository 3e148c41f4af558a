"""The full counting statistics of the particles in a region."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy.special import softmax

from fgs import _checks as check
from fgs._arrays import Array, RealArray, Sites
from fgs._operation import operation
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.state import reads_matrix
from fgs.forms import DenseForm
from fgs.linalg.skew.skew_hamiltonian import halved_eigenvalues
from fgs.operations.entanglement.charged_modes import charged_modes


@operation
@reads_matrix
def counting_statistics(state: GaussianState, sites: Sites) -> RealArray:
    """The probability P(n) of finding n particles on L sites, for n = 0 … L, in O(L³).

    Σ P(n) zⁿ = ∏_k (1 − ν_k + ν_k z). Without pairing the ν_k are the eigenvalues of ⟨a†a⟩ on the
    sites, and with it some are complex pairs. No P(n) is negative, and each is within L × 1e-14 of
    the truth. Without pairing a tail keeps six digits, however small it is, as long as each P(n)
    is more than L × 1e-8 of the one before it.

    Args:
        state: Any state, pure or mixed, with or without pairing. For spins, a particle is a spin
            of −1 along `state.axis`.
        sites: The distinct sites whose particles are counted.

    Returns:
        An array of shape (L + 1,), which adds up to 1.

    >>> import fgs
    >>> fgs.counting_statistics(fgs.GaussianState.from_occupations([0.5, 1, 0.2]), range(3))
    array([0. , 0.4, 0.5, 0.1])
    """
    indices = check.site_indices(sites, form_of(state).n_modes)
    if not len(indices):
        return np.ones(1)
    a, b = DenseForm.restricted(state._form, indices).blocks()
    if b is None:
        modes = charged_modes(state, indices, a)
        factors = list(softmax(modes.log_weights(modes.energies.values), axis=1))
    else:
        factors = list(_paired_factors(a, b))
    # No term is negative, so nothing cancels, as it would in a Fourier transform.
    return np.asarray(reduce(np.convolve, factors))


def _paired_factors(a: Array, b: Array) -> Iterator[RealArray]:
    """The distribution of each real ν and each complex pair. All lie in the disc |2ν − 1| ≤ 1."""
    values = halved_eigenvalues(a, b.conj())
    for value in values[values.imag >= 0]:
        if value.imag:
            odds = [abs(1 - value) ** 2, 2 * (1 - abs(value) ** 2), abs(1 + value) ** 2]
        else:
            odds = [1 - value.real, 1 + value.real]
        weights = np.maximum(odds, 0.0)
        yield weights / weights.sum()
