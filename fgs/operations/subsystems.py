"""Taking states apart and putting them together."""

import numpy as np

from fgs import _checks as check
from fgs._arrays import IndexArray, Sites
from fgs._memory import require_dense
from fgs.core.state import GaussianState, form_of
from fgs.forms import DenseForm, Form


def reduced_state(state: GaussianState, sites: Sites) -> GaussianState:
    """The fermionic partial trace onto `sites`: mode i of the result is `sites[i]`.

    For a spin chain this is the state of those spins only if they are consecutive and ascending.
    It costs O(len(sites)²).

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([1, 0, 0.25])
    >>> fgs.occupations(fgs.reduced_state(state, [-1, 0]))
    array([0.25, 1.  ])
    """
    form = form_of(state)
    return GaussianState._of(DenseForm.restricted(form, check.site_indices(sites, form.n_modes)))


def tensor_product(a: GaussianState, b: GaussianState) -> GaussianState:
    """ρ_a ⊗ ρ_b, with the modes of `a` first.

    >>> import fgs
    >>> full, empty = (fgs.GaussianState.from_occupations([n]) for n in (1, 0))
    >>> fgs.occupations(fgs.tensor_product(full, empty))
    array([1., 0.])
    """
    first, second = form_of(a), form_of(b)
    return _joined(first, second, first.n_modes + np.arange(second.n_modes))


def replace_modes(state: GaussianState, sites: Sites, other: GaussianState) -> GaussianState:
    """Trace out `sites` and put `other` there, with its mode i on `sites[i]`.

    The new modes have no correlations with the rest.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> fgs.occupations(fgs.replace_modes(state, [0], fgs.GaussianState.from_occupations([1])))
    array([1. , 0.5])
    """
    form, inserted = form_of(state), form_of(other)
    indices = check.site_indices(sites, form.n_modes)
    check.require_same_size(len(indices), inserted.n_modes, "sites and the new state")
    rest = np.delete(np.arange(form.n_modes), indices)
    return _joined(DenseForm.restricted(form, rest), inserted, indices)


def _joined(rest: Form, inserted: Form, sites: IndexArray) -> GaussianState:
    """The product state with `inserted` on `sites`, and `rest` on the others in order."""
    n = rest.n_modes + inserted.n_modes
    require_dense(n)
    a, b = np.zeros((2, n, n), dtype=complex)
    for form, places in (rest, np.delete(np.arange(n), sites)), (inserted, sites):
        for whole, part in zip((a, b), form.blocks(), strict=True):
            if part is not None:
                whole[np.ix_(places, places)] = part
    return GaussianState._of(DenseForm(a, b))
