"""The reasons for which an overlap or a probability is exactly zero, and not merely tiny.

Purity is taken from a state's making alone: a matrix that looks pure proves nothing. Nor does a
zero in it, unless the history shows that nothing has joined those sites.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse.csgraph

from fgs._accuracy import ROUNDING
from fgs._arrays import IndexArray, RealArray
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs, Independent
from fgs.forms import DenseForm, Form
from fgs.forms.momentum.form import BlochForm
from fgs.forms.momentum.sectors import momentum_pairs
from fgs.forms.shared_blocks import common_lattice, shared_blocks

_LARGEST_GRAPH = 2048
"""Up to this many modes, a state is searched for parts that exact zeros separate."""


def orthogonality(a: GaussianState, b: GaussianState) -> str | None:
    """Why Tr ρ_a ρ_b is exactly zero, if a rule says so."""
    are_pure = a._known is PURE and b._known is PURE
    if are_pure and (rule := _different_charge(a._form, b._form)):
        return rule
    hams = a._history.eigenstate_of
    if (
        len(hams) == 1
        and hams == b._history.eigenstate_of
        and a._form.inner(b._form) < a.n_modes - 1
    ):
        return "they are different eigenstates of one Hamiltonian"
    sites = np.arange(a.n_modes)
    if are_pure and (rule := _different_momenta(a._form, b._form)):
        return rule
    opposed = sites[a._form.diagonal() * b._form.diagonal() < -0.99]
    for site in opposed[:_LARGEST_GRAPH]:
        if _is_definite(a, site) and _is_definite(b, site):
            return f"site {site} is filled in one and empty in the other"
    for state, other in ((a, b), (b, a)):
        if state._known is PURE and isinstance(other._known, Independent):
            signs = (other._known.occupations == 1) - 1.0 * (other._known.occupations == 0)
            if rule := _wrong_charge(state._form, signs):
                return f"one has {rule}, which the definite sites of the other exclude"
    for part in _separate_parts(a, b) if are_pure else ():
        if rule := _different_charge(*(DenseForm.restricted(s._form, part) for s in (a, b))):
            return f"{rule} in the part that holds site {part[0]}"
    return None


def impossibility(state: GaussianState, sites: IndexArray, signs: RealArray) -> str | None:
    """Why 2n − 1 cannot have these signs on these sites, if a rule says so."""
    form = state._form
    for site in sites[form.entries(sites, sites)[0].real * signs < -0.99]:
        if _is_definite(state, site):
            return f"site {site} has the other occupation for certain"
    if state._known is not PURE:
        return None
    asked = np.zeros(form.n_modes)
    asked[sites] = signs
    if rule := _wrong_charge(form, asked):
        return f"the state has {rule}"
    for part in _separate_parts(state):
        if asked[part].any() and (
            rule := _wrong_charge(DenseForm.restricted(form, part), asked[part])
        ):
            return f"the part that holds site {part[0]} has {rule}"
    return None


def _is_definite(state: GaussianState, site: int) -> bool:
    """Whether a site that is nearly empty or full is exactly so."""
    known = state._known
    if isinstance(known, Independent):
        return known.occupations[site] in (0, 1)
    if isinstance(known, Gibbs) and math.isfinite(known.beta):
        return False
    if not state._history.keeps_apart(np.array([site])):
        return False
    a, b = state._form.entries(np.array([site]), np.arange(state.n_modes))
    is_alone = int(np.count_nonzero(a)) == 1 and (b is None or not b.any())
    if known is PURE or not is_alone:
        return is_alone
    # Without its history, a computed state cannot tell a zero from a weight below rounding.
    is_blind = state._history.obstacle and state._error > ROUNDING
    if state._history.starts_mixed(site) or (is_blind and not state._history.ends_on(site)):
        return False
    # If every site looks definite and the state is not known to be pure, rounding has made it so.
    return bool(abs(a[site]) == 1 and np.abs(state._form.diagonal()).min() < 1)


def _particles(pure: Form) -> int:
    return round((pure.n_modes + float(pure.diagonal().sum())) / 2)


def _different_charge(first: Form, second: Form) -> str | None:
    if first.conserves_number and second.conserves_number:
        one, other = _particles(first), _particles(second)
        return f"they have {one} and {other} particles" if one != other else None
    is_opposite = first.spectrum.full_parity != second.spectrum.full_parity
    return "they have opposite parity" if is_opposite else None


def _different_momenta(first: Form, second: Form) -> str | None:
    if (lattice := common_lattice(first, second)) is None:
        return None
    # The trace of a block counts n_k, or n_k − n_{−k} where pairing joins the two.
    (x, y), _ = shared_blocks(first, second)
    if np.abs(np.linalg.trace(x - y)).max() > 1:
        return "they fill different momenta"
    forms = BlochForm.of(first, lattice), BlochForm.of(second, lattice)
    for sector in momentum_pairs(lattice)[2]:
        if rule := _different_charge(*(form.unpaired_forms([sector])[0] for form in forms)):
            return f"{rule} at one momentum"
    return None


def _wrong_charge(pure: Form, asked: RealArray) -> str | None:
    filled, empty = np.count_nonzero(asked > 0), np.count_nonzero(asked < 0)
    if pure.conserves_number:
        count = _particles(pure)
        fits = filled <= count <= pure.n_modes - empty
        return None if fits else f"{count} particles on {pure.n_modes} sites"
    is_wrong = asked.all() and pure.spectrum.full_parity != (-1 if filled % 2 else 1)
    return "the other parity" if is_wrong else None


def _separate_parts(*states: GaussianState) -> Iterator[IndexArray]:
    """The groups of sites that nothing joins in any of the states, if there are several."""
    forms = [state._form for state in states]
    if forms[0].n_modes > _LARGEST_GRAPH:
        return
    links = sum(block != 0 for form in forms for block in form.blocks() if block is not None)
    count, labels = scipy.sparse.csgraph.connected_components(links, directed=False)
    if count > 1:
        parts = (np.flatnonzero(labels == label) for label in range(count))
        yield from (part for part in parts if all(s._history.keeps_apart(part) for s in states))
