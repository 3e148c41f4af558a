"""Taking states apart and putting them together."""

import numpy as np
import scipy.linalg
import scipy.sparse

from fgs import _checks as check
from fgs._arrays import IndexArray, RealArray, Sites
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.axes import require_same_axis
from fgs.core.origin import PURE, Gibbs, Independent, Origin, if_pure, of_occupations
from fgs.core.state import GaussianState, form_of, kept_orbitals
from fgs.forms import DenseForm, Form
from fgs.forms.pure.building import slater_form
from fgs.forms.pure.form import require_columns
from fgs.operations.entanglement.spins import sites_as_meant


@operation
def reduced_state(
    state: GaussianState, sites: Sites, *, spins: bool | None = None
) -> GaussianState:
    """The fermionic partial trace onto `sites`: mode i of the result is `sites[i]`.

    For a spin chain this is the state of those spins only if they are consecutive and ascending.
    `spin_density_matrix` gives that of any spins. The cost here is O(len(sites)²).

    Args:
        state: A pure or mixed state.
        sites: The distinct sites to keep, in any order. Negative ones count from the end.
        spins: False takes the Jordan-Wigner fermions. A state that is `of_spins` needs that unless
            the sites are consecutive and ascending. The result is then no longer `of_spins`.

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([1, 0, 0.25])
    >>> fgs.occupations(fgs.reduced_state(state, [-1, 0]))
    array([0.25, 1.  ])
    """
    indices = check.site_indices(sites, form_of(state).n_modes)
    return _part(sites_as_meant(state, indices, spins, "the reduced state"), indices)


@operation
def tensor_product(a: GaussianState, b: GaussianState) -> GaussianState:
    """ρ_a ⊗ ρ_b, with the modes of `a` first.

    Args:
        a: The state of the first modes.
        b: The state of the modes after them, with the same `axis`.

    >>> import fgs
    >>> full, empty = (fgs.GaussianState.from_occupations([n]) for n in (1, 0))
    >>> fgs.occupations(fgs.tensor_product(full, empty))
    array([1., 0.])
    """
    first, second = form_of(a), form_of(b)
    if (form := _joined_orbitals(a, b)) is not None:
        require_same_axis(a.axis, b.axis, "the two states")
        return a._meeting(b)._becomes(form, PURE)
    return _joined(a, b, first.n_modes + np.arange(second.n_modes))


@operation
def replace_modes(
    state: GaussianState, sites: Sites, other: GaussianState, *, spins: bool | None = None
) -> GaussianState:
    """Trace out `sites` and put `other` there, with its mode i on `sites[i]`.

    The new modes have no correlations with the rest.

    Args:
        state: A pure or mixed state.
        sites: The distinct sites to replace.
        other: A state of len(sites) modes, with the same `axis`.
        spins: False takes the Jordan-Wigner fermions. A state that is `of_spins` needs that unless
            the sites ascend at one end of the chain: strings pass through any others.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(2))
    >>> fgs.occupations(fgs.replace_modes(state, [0], fgs.GaussianState.from_occupations([1])))
    array([1. , 0.5])
    """
    form, inserted = form_of(state), form_of(other)
    indices = check.site_indices(sites, form.n_modes)
    check.require_same_size(len(indices), inserted.n_modes, "sites and the new state")
    rest = np.delete(np.arange(form.n_modes), indices)
    what = "the replacement of modes"
    state = sites_as_meant(state._meeting(other), rest, spins, what)
    other = sites_as_meant(other, indices, state.of_spins, what)
    return _joined(_part(state, rest), other, indices)


def independent_occupations(state: GaussianState) -> RealArray | None:
    """The exact occupations of a state that is known to have no correlations, or else None."""
    form, origin = state._form, state._origin
    if origin is not PURE:
        return origin.occupations if isinstance(origin, Independent) else None
    return (np.sign(form.diagonal()) + 1) / 2 if form.is_diagonal() else None


def _part(state: GaussianState, sites: IndexArray) -> GaussianState:
    """The state of these sites, with its origin if tracing out the rest has mixed nothing."""
    form, whole = DenseForm.restricted(state._form, sites), state._origin
    origin: Origin = None
    if not len(sites):
        origin = PURE
    elif (occupations := independent_occupations(state)) is not None:
        origin = of_occupations(occupations[sites])
    elif len(sites) == state.n_modes and isinstance(whole, Gibbs):
        origin = Gibbs(DenseForm.restricted(whole.hamiltonian, sites), whole.beta)
    elif len(sites) == state.n_modes:
        origin = whole
    return state._becomes(form, origin)


def _joined(rest: GaussianState, inserted: GaussianState, sites: IndexArray) -> GaussianState:
    """The product state with `inserted` on `sites`, and `rest` on the others in order."""
    require_same_axis(rest.axis, inserted.axis, "the two states")
    rest, inserted = rest._meeting(inserted), inserted._meeting(rest)
    if not rest.n_modes:
        return _part(inserted, np.argsort(sites))
    if not inserted.n_modes:
        return _part(rest, np.arange(rest.n_modes))
    form = _direct_sum(rest._form, inserted._form, sites)
    one, other = rest._origin, inserted._origin
    origin = if_pure(one, other)
    outside, inside = independent_occupations(rest), independent_occupations(inserted)
    if outside is not None and inside is not None:
        occupations = np.empty(form.n_modes)
        occupations[sites] = inside
        occupations[np.delete(np.arange(form.n_modes), sites)] = outside
        origin = of_occupations(occupations)
    # At infinite β, which energies count as zero depends on the largest one.
    elif isinstance(one, Gibbs) and isinstance(other, Gibbs) and one.beta - other.beta == 0:
        origin = Gibbs(_direct_sum(one.hamiltonian, other.hamiltonian, sites), one.beta)
    return rest._becomes(form, origin)


def _joined_orbitals(a: GaussianState, b: GaussianState) -> Form | None:
    """ρ_a ⊗ ρ_b as orbitals, if both keep theirs and one is more than a product state."""
    n = a.n_modes + b.n_modes
    if not (a.n_modes and b.n_modes):
        return None
    parts = [kept_orbitals(state, among=n) for state in (a, b)]
    if any(part is None for part in parts) or all(map(scipy.sparse.issparse, parts)):
        return None
    require_columns(n, sum(part.shape[1] for part in parts))
    blocks = (part.toarray() if scipy.sparse.issparse(part) else part for part in parts)
    return slater_form(scipy.linalg.block_diag(*blocks))


def _direct_sum(rest: Form, inserted: Form, sites: IndexArray) -> Form:
    n = rest.n_modes + inserted.n_modes
    require_dense(n)
    a, b = np.zeros((2, n, n), dtype=complex)
    for form, places in (rest, np.delete(np.arange(n), sites)), (inserted, sites):
        for whole, part in zip((a, b), form.blocks(), strict=True):
            if part is not None:
                whole[np.ix_(places, places)] = part
    return DenseForm(a, b)
