"""A Hermitian operator of up to four fermions, in Majoranas c = √2 (x_0 …, p_0 …)."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fgs._arrays import EPSILON, Array, ComplexArray, IndexArray, RealArray
from fgs._checks import INPUT_ERROR
from fgs._memory import require_memory
from fgs.core.operators.terms import Operator, term_text

_LONGEST = 12
"""A longer product is not expanded to see whether it reduces to four fermions."""

_CANCELLED = 1e-14


class Monomials(NamedTuple):
    """Ĥ = constant + Σ t i c_a c_b + Σ w (i c_a c_b)(i c_c c_d), with a < b < c < d."""

    constant: float
    pairs: IndexArray
    t: RealArray
    quartets: IndexArray
    w: RealArray


def monomials_of(operator: Operator, n_modes: int) -> Monomials:
    """Odd terms, terms of more than four fermions and a non-Hermitian sum are refused."""
    indices, values, sources = _expanded(operator, n_modes)
    order = np.lexsort(indices.T)
    indices, values, sources = indices[order], values[order], sources[order]
    starts = np.flatnonzero(np.diff(indices, axis=0, prepend=-1).any(axis=1))
    sums, sizes = np.add.reduceat(values, starts), np.add.reduceat(abs(values), starts)
    kept = abs(sums) > _CANCELLED * sizes
    starts, sums, sizes = starts[kept], sums[kept], sizes[kept]
    indices, sources = indices[starts], sources[starts]
    degrees = (indices < 2 * n_modes).sum(axis=1)

    for wrong in np.flatnonzero((degrees % 2 == 1) | (degrees > 4))[-1:]:
        raise ValueError(_unsupported(operator, sources[wrong]))
    sums = sums * (-1j) ** (degrees // 2)
    # On a density, an offset must not make a loss look like data with fewer digits.
    modes = np.sort(np.where(indices < 2 * n_modes, indices % n_modes, n_modes), axis=1)
    is_density = (modes[:, 0] == modes[:, 1]) & (modes[:, 2] == modes[:, 3]) & (degrees > 0)
    couplings = sizes[~is_density & (degrees > 0)]
    typical = 10 * float(np.median(couplings)) if len(couplings) else 0.0
    allowed = (
        INPUT_ERROR * np.where(is_density, sizes.clip(max=typical), sizes) + _CANCELLED * sizes
    )
    excess = abs(sums.imag) - allowed - EPSILON * operator.scale
    for wrong in np.flatnonzero(excess > 0)[-1:]:
        sites = sorted(set((indices[wrong, : degrees[wrong]] % n_modes).tolist()))
        where = f"its terms on the modes {sites} differ" if sites else "its constant differs"
        raise ValueError(
            f"the operator is not Hermitian: {where} from the conjugate. Add the missing terms, "
            "as in op + hermitian_conjugated(op), and give densities real coefficients"
        )
    two, four, real = degrees == 2, degrees == 4, sums.real
    constant = float(real[degrees == 0].sum())
    return Monomials(constant, indices[two, :2], real[two], indices[four, :4], real[four])


def _expanded(operator: Operator, n: int) -> tuple[IndexArray, ComplexArray, IndexArray]:
    """Ascending products padded with 2N, their coefficients, and the terms that they come from."""
    by_length = defaultdict(list)
    for place, (term, _) in enumerate(operator.terms):
        if len(term) > _LONGEST:
            raise ValueError(_unsupported(operator, place))
        by_length[len(term)].append(place)
    width = max([4, *by_length])
    count = sum(len(places) * 2**length for length, places in by_length.items())
    require_memory(60.0 * width * count, "this operator", "Drop its negligible terms.")

    rows: list[Array] = [np.full((1, width), 2 * n)]
    values: list[Array] = [np.zeros(1, complex)]
    sources: list[Array] = [np.zeros(1, int)]
    for length, places in by_length.items():
        factors = np.array([operator.terms[place][0] for place in places], dtype=np.intp)
        sites, actions = factors.reshape(len(places), length, 2).transpose(2, 0, 1)
        coefficients = np.array([operator.terms[place][1] for place in places])
        if operator.kind == "majorana":
            indices, weights = sites + n * actions, coefficients
        else:  # a = (c_x + i c_p)/2, and each term has a product for each choice of those
            is_p = np.array(list(itertools.product((0, 1), repeat=length)), dtype=int)[:, None]
            weights = (coefficients * np.where(is_p, 0.5j - 1j * actions, 0.5).prod(axis=2)).ravel()
            indices = (sites + n * is_p).reshape(len(weights), length)
        ordered, signs = _ascending(indices, 2 * n)
        rows.append(np.hstack([ordered, np.full((len(ordered), width - length), 2 * n)]))
        values.append(signs * weights)
        sources.append(np.resize(places, len(weights)))
    return np.concatenate(rows), np.concatenate(values), np.concatenate(sources)


def _ascending(indices: IndexArray, padding: int) -> tuple[IndexArray, IndexArray]:
    """Each product in order, with c² = 1 replaced by padding, and the sign that this costs."""
    swaps = np.triu(indices[:, :, None] > indices[:, None, :]).sum(axis=(1, 2))
    ordered = np.sort(indices, axis=1)
    for place in range(ordered.shape[1] - 1):
        ordered[ordered[:, place] == ordered[:, place + 1], place : place + 2] = padding
    return np.sort(ordered, axis=1), 1 - 2 * (swaps % 2)


def _unsupported(operator: Operator, place: int) -> str:
    term = operator.terms[place][0]
    start = f"the term {term_text(operator.kind, term)} has"
    if len(term) % 2:
        return (
            f"{start} an odd number of fermion operators, so it changes the parity, and vanishes "
            "in every Gaussian state. Remove it, or multiply it by a Majorana of one more mode"
        )
    return (
        f"{start} {len(term)} fermion operators, and mean_field takes at most four after normal "
        "ordering. Leave it out, and evaluate it in the result with expectation(state, term)"
    )
