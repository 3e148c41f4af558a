"""Taking states apart and putting them together."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse

from fgs import _checks as check
from fgs._arrays import Array, IndexArray, RealArray, Sites
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.axes import require_same_axis
from fgs.core.state import GaussianState, form_of, kept_orbitals
from fgs.core.tracking.known import PURE, Gibbs, Independent, Known, if_pure, of_occupations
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

    Returns:
        A state on len(sites) modes.

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([1, 0, 0.25])
    >>> fgs.occupations(fgs.reduced_state(state, [-1, 0]))
    array([0.25, 1.  ])
    """
    indices = check.site_indices(sites, form_of(state).n_modes)
    return part_of(sites_as_meant(state, indices, spins, "the reduced state"), indices)


@operation
def tensor_product(a: GaussianState, b: GaussianState) -> GaussianState:
    """ρ_a ⊗ ρ_b, with the modes of `a` first.

    Args:
        a: The state of the first modes.
        b: The state of the modes after them, with the same `axis`.

    Returns:
        A state on N_a + N_b modes.

    >>> import fgs
    >>> full, empty = (fgs.GaussianState.from_occupations([n]) for n in (1, 0))
    >>> fgs.occupations(fgs.tensor_product(full, empty))
    array([1., 0.])
    """
    sites = form_of(a).n_modes + np.arange(form_of(b).n_modes)
    if (form := _joined_orbitals(a, b)) is not None:
        require_same_axis(a.axis, b.axis, "the two states")
        return _product(a._meeting(b), b, sites, form, PURE)
    return _joined(a, b, sites)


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

    Returns:
        A state on the same N modes.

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
    return _joined(part_of(state, rest), other, indices)


def part_of(state: GaussianState, sites: IndexArray) -> GaussianState:
    """The state of these sites, with all that remains known of it."""
    form = DenseForm.restricted(state._form, sites)
    known: Known = None
    if (occupations := _exact_occupations(state)) is not None or not len(sites):
        known = of_occupations(np.zeros(0) if occupations is None else occupations[sites])
    elif len(sites) == state.n_modes:
        known = state._known if (weights := state._weights) is None else weights.of_part(sites)
    return state._becomes(form, known, "reduce", sites.tolist(), added=0.0)


def _exact_occupations(state: GaussianState) -> RealArray | None:
    """Of a state that is known to have no correlations."""
    if isinstance(state._known, Independent):
        return state._known.occupations
    is_exact = state._known is PURE and not state._error and state._form.is_diagonal()
    return (np.sign(state._form.diagonal()) + 1) / 2 if is_exact else None


def _product(
    rest: GaussianState, inserted: GaussianState, sites: IndexArray, form: Form, known: Known
) -> GaussianState:
    history = rest._history.joined(inserted._history, sites, form.n_modes).capped()
    error = max(rest._error, inserted._error)
    state = GaussianState._of(form, known, rest, error=error, history=history)
    state._accepted = max(rest._accepted, inserted._accepted)
    return state._settled("that is the error of a factor")


def _joined(rest: GaussianState, inserted: GaussianState, sites: IndexArray) -> GaussianState:
    """The product state with `inserted` on `sites`, and `rest` on the others in order."""
    require_same_axis(rest.axis, inserted.axis, "the two states")
    rest, inserted = rest._meeting(inserted), inserted._meeting(rest)
    if not rest.n_modes:
        return part_of(inserted, np.argsort(sites))
    if not inserted.n_modes:
        return part_of(rest, np.arange(rest.n_modes))
    form = _direct_sum(rest._form, inserted._form, sites)
    one, other = rest._known, inserted._known
    known = if_pure(one, other)
    outside, inside = _exact_occupations(rest), _exact_occupations(inserted)
    if outside is not None and inside is not None:
        occupations = np.empty(form.n_modes)
        occupations[sites] = inside
        occupations[np.delete(np.arange(form.n_modes), sites)] = outside
        known = of_occupations(occupations)
    # At infinite β, which energies count as zero depends on the largest one.
    elif isinstance(one, Gibbs) and isinstance(other, Gibbs) and one.beta - other.beta == 0:
        known = Gibbs(_direct_sum(one.hamiltonian, other.hamiltonian, sites), one.beta)
    return _product(rest, inserted, sites, form, known)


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
    places = np.delete(np.arange(n), sites), sites

    def block(*parts: Array | None) -> Array:
        whole = np.zeros((n, n), np.result_type(float, *(x for x in parts if x is not None)))
        for part, own in zip(parts, places, strict=True):
            if part is not None:
                whole[np.ix_(own, own)] = part
        return whole

    return DenseForm(*map(block, rest.blocks(), inserted.blocks()))
