"""The reasons for which a trace is exactly zero, which no number of digits could show."""

import itertools
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, structural_rank

from fgs._accuracy import AccuracyError
from fgs._arrays import Array, IndexArray
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.digits.history import forms_in
from fgs.forms import Form
from fgs.forms.conversions import sparse_majorana_matrix
from fgs.linalg.paulis import PAULIS
from fgs.operations.dynamics.real_time import evolve
from fgs.operations.observables.selection_rules import orthogonality
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.factors import Exponential, Factor, Product, has_ring
from fgs.operations.traces.pfaffians import rows_of

_MOST_MODES = 2048

_ODD_IN_HAMILTONIAN = ("ground", "eigenstate", "thermal", "imaginary")


def is_plainly_zero(product: Product) -> bool:
    """Whether it has a coefficient of zero, or an odd number of fermions."""
    terms = [factor for factor in product.factors if isinstance(factor, Monomial)]
    return sum(len(term.sites) for term in terms) % 2 == 1 or not all(t.coefficient for t in terms)


def vanishes(product: Product) -> bool:
    """By parity or particle number, by orthogonal neighbours, on one site, or by a symmetry."""
    factors = _simplified(product.factors)
    neighbours = zip(factors, factors[1:] + factors[:1], strict=True)
    return (
        _breaks_charge(factors, product.n_modes)
        or _vanishes_on_a_site(factors, product.n_modes)
        or any(
            isinstance(a, GaussianState) and isinstance(b, GaussianState) and orthogonality(a, b)
            for a, b in neighbours
        )
        or _breaks_symmetry(factors, product.n_modes)
    )


def _simplified(factors: list[Factor]) -> list[Factor]:
    """Fewer exponentials, such that a rule which holds for any z holds for the given ones too."""
    factors = [f for f in factors if not isinstance(f, Exponential) or f.z.any()]
    match factors:
        case [
            GaussianState() as state,
            Exponential(hams, z) as first,
            *rest,
            Exponential() as last,
        ]:
            is_turned = _absorbs(first, last) and z == -last.z and not z.real.any()
            has_sector = state._known is PURE or not hams.is_ring
            if is_turned and has_sector and not _absorbs(state, first):
                with suppress(AccuracyError):
                    factors = [evolve(state, hams.of_state(state), float(z[0].imag)), *rest]
    kept = factors[:1]
    for factor in factors[1:]:
        kept += [] if _absorbs(kept[-1], factor) else [factor]
    while len(kept) > 1 and _absorbs(kept[0], kept[-1]):
        kept.pop()
    return kept


def _absorbs(factor: Factor, beside: Factor) -> bool:
    """Whether an exponential stands beside another of the same Ĥ, or beside an eigenstate."""
    if isinstance(factor, Monomial) or not isinstance(beside, Exponential):
        return False
    forms = [ham._form.bare for ham in beside.sectors]
    if isinstance(factor, Exponential):
        return forms == [ham._form.bare for ham in factor.sectors]
    own = factor._history.eigenstate_of
    if own and own in (forms, [beside.sectors.of_state(factor)._form.bare]):
        return True
    is_counted = factor._known is PURE and all(f.conserves_number for f in (factor._form, *forms))
    return is_counted and abs(factor._form.diagonal().sum()) > factor.n_modes - 1  # empty or full


def _breaks_charge(factors: list[Factor], n: int) -> bool:
    """Each factor limits the number of particles on its left, and so that at the start."""
    moved, low, high, conserves, parities = 0, 0, n, True, set()
    for factor in factors:
        least, most, step = 0, n, 0
        if isinstance(factor, Exponential):
            conserves &= all(ham.conserves_number for ham in factor.sectors)
        elif isinstance(factor, GaussianState):
            conserves &= (form := factor._form).conserves_number
            if factor._known is PURE:
                parities.add((moved + (form.spectrum.full_parity < 0)) % 2)
            if factor._known is PURE and form.conserves_number:
                least = most = round((n + form.diagonal().sum()) / 2)
        elif (charges := -2 * factor.weights[:, 1].imag).all():  # +1 for a† and −1 for a
            leftmost = charges[np.unique(factor.sites, return_index=True)[1]]
            least, most = int(sum(leftmost > 0)), n - int(sum(leftmost < 0))
            step = round(charges.sum())
        else:
            conserves, step = False, len(charges)
        if least == most:
            parities.add((moved + least) % 2)
        low, high, moved = max(low, least + moved), min(high, most + moved), moved + step
    return len(parities) > 1 or (conserves and (moved != 0 or low > high))


def _vanishes_on_a_site(factors: list[Factor], n: int) -> bool:
    """Terms and product states are Kronecker products of matrices that floats hold exactly."""

    def is_local(factor: Factor) -> bool:
        if not isinstance(factor, GaussianState):
            return isinstance(factor, Monomial)
        (name, inputs), *later = factor._history.steps
        return name == "occupations" and not later and bool(np.isin(inputs[0], (0, 0.5, 1)).all())

    start = next((place for place, factor in enumerate(factors) if not is_local(factor)), None)
    if start is None:
        return not np.linalg.trace(_site_matrices(factors, n)).all()
    runs = itertools.groupby(factors[start:] + factors[:start], is_local)
    return any(
        not _site_matrices(list(run), n).any(axis=(1, 2)).all() for local, run in runs if local
    )


def _site_matrices(factors: list[Factor], n: int) -> Array:
    matrices = np.tile(np.eye(2, dtype=complex), (n, 1, 1))
    for factor in factors:
        if isinstance(factor, GaussianState):
            signs = factor._form.diagonal()
            matrices *= np.stack([signs < 0.5, signs > -0.5], axis=1)[:, None]
        elif isinstance(factor, Monomial):
            for site, (c, d) in zip(factor.sites, factor.weights, strict=True):
                matrices[:site, :, 1] *= -1
                matrices[site] = matrices[site] @ (c * PAULIS["X"] + d * PAULIS["Y"])
    return matrices


class _Links(NamedTuple):
    """Pairs of Majoranas, as sparse 2N×2N matrices."""

    correlated: Any
    """γ has them, and their chains of odd length."""

    mixed: Any
    """A rotation turns one into the other."""


def _breaks_symmetry(factors: list[Factor], n: int) -> bool:
    """Whether the terms are odd under a symmetry of all other factors.

    It keeps or reverses the sign of each Majorana, and is read from the exact zeros of the
    Hamiltonians, those that made the states included.
    """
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
    blocks = form.sparse_blocks()
    matrix = form.matrix() if blocks is None else sparse_majorana_matrix(*blocks)
    return scipy.sparse.csr_array(matrix != 0, dtype=float)
