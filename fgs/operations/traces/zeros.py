"""The reasons for which a trace is exactly zero, which no number of digits could show."""

import itertools

import numpy as np

from fgs._arrays import Array
from fgs.core.known import PURE
from fgs.core.state import GaussianState
from fgs.linalg.paulis import PAULIS
from fgs.operations.observables.selection_rules import orthogonality
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.factors import Exponential, Factor, Product
from fgs.operations.traces.symmetries import breaks_symmetry


def is_plainly_zero(product: Product) -> bool:
    """Whether it has a coefficient of zero, or an odd number of fermions."""
    terms = [factor for factor in product.factors if isinstance(factor, Monomial)]
    return sum(len(term.sites) for term in terms) % 2 == 1 or not all(t.coefficient for t in terms)


def vanishes(product: Product) -> bool:
    """By parity or particle number, by orthogonal neighbours, on one site, or by a symmetry."""
    factors = [f for f in product.factors if not isinstance(f, Exponential) or f.z.any()]
    neighbours = zip(factors, factors[1:] + factors[:1], strict=True)
    return (
        _breaks_charge(factors, product.n_modes)
        or _vanishes_on_a_site(factors, product.n_modes)
        or any(
            isinstance(a, GaussianState) and isinstance(b, GaussianState) and orthogonality(a, b)
            for a, b in neighbours
        )
        or breaks_symmetry(factors, product.n_modes)
    )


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
