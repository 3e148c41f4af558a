"""Traces that vanish because every factor keeps, or reverses, the signs of some Majoranas.

Both rules are read from the exact zeros of the Hamiltonians, those that made the states included.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, structural_rank

from fgs._arrays import IndexArray
from fgs.core.state import GaussianState
from fgs.digits.history import forms_in
from fgs.forms import Form
from fgs.forms.conversions import majorana_quarters
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.factors import Exponential, Factor, has_ring
from fgs.operations.traces.pfaffians import rows_of

_MOST_MODES = 2048
_ODD_IN_HAMILTONIAN = ("ground", "eigenstate", "thermal", "imaginary")


class _Links(NamedTuple):
    """Pairs of Majoranas, as sparse 2N×2N matrices."""

    correlated: Any
    """γ has them, and their chains of odd length."""

    mixed: Any
    """A rotation turns one into the other."""


def breaks_symmetry(factors: list[Factor], n: int) -> bool:
    """Whether the terms are odd under a symmetry of all other factors."""
    terms = [factor for factor in factors if isinstance(factor, Monomial) and len(factor.sites)]
    others = [factor for factor in factors if not isinstance(factor, Monomial)]
    if not (terms and others) or n > _MOST_MODES:
        return False
    links = [*map(_links, others)]
    if any(own is None for own in links):
        return False
    correlated, mixed = (sum(parts) for parts in zip(*links, strict=True))
    rows, is_ring = np.vstack([rows_of(term, np.arange(n)) for term in terms]), has_ring(factors)
    touched = scipy.sparse.csr_array(rows != 0, dtype=float)

    labels = _labels(correlated + mixed + touched.T @ touched)
    is_odd = np.bincount(labels[abs(rows).argmax(axis=1)], minlength=2 * n) % 2 == 1
    if is_ring:  # which brings the parity, a product of all Majoranas, into the trace
        is_odd &= np.bincount(labels, minlength=2 * n) % 2 == 0
    if is_odd.any():
        return _agree(others, labels[:, None] != labels)
    if len(others) > 1 or is_ring:
        return False

    # Time reversal: in a graph of two colours γ joins unlike ones, so Wick's sum may be empty.
    labels = _labels(scipy.sparse.block_array([[mixed, correlated], [correlated, mixed]]))
    allowed = labels[: 2 * n, None] == labels[2 * n :]
    contractions = (touched @ allowed @ touched.T != 0) | (rows @ rows.T != 0)
    np.fill_diagonal(contractions, val=False)
    is_empty = structural_rank(scipy.sparse.csr_array(contractions)) < len(rows)
    return bool(is_empty) and _agree(others, ~allowed)


def _agree(factors: list[Any], forbidden: Any) -> bool:
    """The choice among degenerate states may have broken the symmetry."""
    states = (factor for factor in factors if isinstance(factor, GaussianState))
    return all(abs(s._form.matrix()[forbidden]).max(initial=0.0) < 1e-10 for s in states)


def _labels(graph: Any) -> IndexArray:
    return np.asarray(connected_components(graph, directed=False)[1])


def _links(factor: GaussianState | Exponential) -> _Links | None:
    """None for a state that was made in another way."""
    if isinstance(factor, Exponential):
        correlated = sum(_pattern(ham._form) for ham in factor.sectors)
        return _Links(correlated, scipy.sparse.csr_array(np.shape(correlated)))
    n = factor.n_modes
    if factor._history.n_modes != n:
        return None
    correlated = mixed = scipy.sparse.csr_array((2 * n, 2 * n))
    for name, inputs in factor._history.steps:
        if name in ("occupations", "project"):
            given = np.flatnonzero(inputs[0] != 0.5) if name == "occupations" else [*inputs[0]]
            sites = np.array(given, np.intp)
            pairs = np.ones(len(sites)), (sites, sites + n)
            on_sites = scipy.sparse.csr_array(pairs, shape=(2 * n, 2 * n))
            correlated = correlated + on_sites + on_sites.T
        elif name == "thermal" and inputs[1] == 0:
            continue
        elif name in (*_ODD_IN_HAMILTONIAN, "evolve"):
            own = sum(map(_pattern, forms_in(inputs)))
            correlated, mixed = (
                (correlated, mixed + own) if name == "evolve" else (correlated + own, mixed)
            )
        else:
            return None
    return _Links(correlated, mixed)


def _pattern(form: Form) -> Any:
    quarters = majorana_quarters(*(form.sparse_blocks() or form.blocks()))
    xx, xp, px, pp = (scipy.sparse.csr_array(part != 0, dtype=float) for part in quarters)
    return scipy.sparse.block_array([[xx, xp], [px, pp]], format="csr")
