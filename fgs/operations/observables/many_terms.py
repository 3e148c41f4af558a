"""Many terms as arrays of linear factors, and Wick's theorem on all of them at once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from operator import mul
from typing import NamedTuple

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs.core.axes import Axis
from fgs.core.operators.terms import Kind, Term, factors_of, modes_used
from fgs.forms.base import Blocks, Form
from fgs.linalg.dense.matrix_stacks import real_if_exact
from fgs.linalg.pfaffians.dense import stacked_pfaffians, upper_pairs
from fgs.operations.observables.pauli_strings import as_majoranas

# In terms of c = √2 x and d = √2 p, which square to one: the weights of (c, d) in each factor.
FACTORS: dict[Kind, Array] = {
    "fermion": np.array([[0.5, 0.5j], [0.5, -0.5j]]),
    "majorana": np.eye(2),
}


class Products(NamedTuple):
    """Terms of the same even length. Each is its phase times its factors."""

    places: IndexArray
    """Among all the terms."""

    phases: Array | float
    kind: Kind
    sites: IndexArray
    """With the axes (term, factor), as the `actions` have."""

    actions: IndexArray


def require_within(used: int, n_modes: int) -> None:
    if used > n_modes:
        raise ValueError(f"the operator acts on site {used - 1}, but the state has {n_modes} modes")


def grouped(
    kind: Kind, terms: Sequence[Term] | IndexArray, axis: Axis, n_modes: int
) -> list[Products]:
    """The terms by their length, with Pauli matrices as Majoranas. Odd ones are left out."""
    if kind == "pauli":
        require_within(modes_used(terms), n_modes)
        return _of_paulis(terms, axis)
    if isinstance(terms, np.ndarray):
        lengths, factors = np.full(len(terms), terms.shape[1]), terms.reshape(-1, 2)
    else:
        lengths, factors = np.fromiter(map(len, terms), np.intp), factors_of(terms)
    require_within(int(factors[:, 0].max(initial=-1)) + 1, n_modes)
    groups, distinct = [], np.bincount(lengths).nonzero()[0].tolist()
    for length in (length for length in distinct if length % 2 == 0):
        places = np.flatnonzero(lengths == length)
        own = factors if len(distinct) == 1 else factors[(lengths == length).repeat(lengths)]
        own = own.reshape(len(places), length, 2)
        groups.append(Products(places, 1.0, kind, own[..., 0], own[..., 1]))
    return groups


def _of_paulis(terms: Sequence[Term] | IndexArray, axis: Axis) -> list[Products]:
    """An even string keeps its Majoranas when it moves, so each shape is worked out once."""
    shapes: dict[Term, list[tuple[int, int]]] = defaultdict(list)
    for place, term in enumerate(terms):
        first = min(term)[0] if len(term) else 0
        shapes[tuple([(site - first, letter) for site, letter in term])].append((place, first))
    by_length: dict[int, list[tuple[Array, ...]]] = defaultdict(list)
    for shape, found in shapes.items():
        phase, majoranas = as_majoranas(shape, axis)
        if len(majoranas) % 2 == 0:
            places, firsts = np.array(found).T
            moved = majoranas + 2 * firsts[:, None]
            by_length[len(majoranas)].append((places, np.full(len(places), phase), moved))
    joined = (map(np.concatenate, zip(*parts, strict=True)) for parts in by_length.values())
    return [Products(at, phases, "majorana", m >> 1, m & 1) for at, phases, m in joined]


def stacked_means(
    groups: list[Products],
    entries: Callable[[IndexArray, IndexArray], Blocks],
    shape: tuple[int, ...],
) -> Array:
    """The mean of each term, along the last axis of `shape`. `entries` is asked once."""
    means = np.zeros(shape, complex)
    count = sum(group.sites.size * group.sites.shape[1] for group in groups) / 2
    require_memory(300.0 * count, "this operator", "Take fewer or shorter terms at a time.")
    pairs = [upper_pairs(group.sites.shape[1]) for group in groups]
    if count:
        rows, columns = (
            np.concatenate(
                [g.sites.T[own[side]] for g, own in zip(groups, pairs, strict=True)], axis=None
            )
            for side in (0, 1)
        )
        parts = {0: rows == columns}
        for place, block in zip((1, 3), entries(rows, columns), strict=True):
            if block is not None:
                parts[place] = block.real
                if block.dtype.kind == "c":
                    parts[place + 1] = block.imag
    start = 0
    for (places, phases, kind, sites, actions), (first, second) in zip(groups, pairs, strict=True):
        if not len(first):
            means[..., places] = phases
            continue
        codes, tables = (2 * actions.T[first] + actions.T[second]).ravel(), _contractions(kind)
        some = slice(start, start := start + len(codes))
        upper: Array = np.asarray(
            sum(tables[k].take(codes) * part[..., some] for k, part in parts.items())
        )
        upper = upper.reshape(*shape[:-1], len(first), len(places))
        means[..., places] = phases * stacked_pfaffians(upper, sites.shape[1])
    return means


@cache
def _contractions(kind: Kind) -> list[Array]:
    """For each pair of actions, the weights in ⟨f_i f_j⟩ of δ_ij, Re A, Im A, Re B and Im B."""
    quarters = (
        [[1j, 0], [0, 1j]],
        [[0, 1], [-1, 0]],
        [[1, 0], [0, 1]],
        [[0, 1], [1, 0]],
        [[1, 0], [0, -1]],
    )
    return [real_if_exact(-1j * FACTORS[kind] @ q @ FACTORS[kind].T).ravel() for q in quarters]


def one_mean(kind: Kind, term: Term, form: Form) -> complex:
    """Of two or four fermion operators, in numbers, since arrays cost more for a single term."""
    pairs = list(combinations(term, 2))
    rows, columns = np.array([(i, j) for (i, _), (j, _) in pairs]).T
    a, b = form.entries(rows, columns)
    found, anomalous = [], [0.0] * len(pairs) if b is None else b.tolist()
    for ((i, s), (j, t)), x, y in zip(pairs, a.tolist(), anomalous, strict=True):
        parts = i == j, x.real, x.imag, y.real, y.imag
        weights = (table.item(2 * s + t) for table in _contractions(kind))
        found.append(sum(map(mul, weights, parts)))
    if len(term) == 2:
        return complex(found[0])
    return complex(found[0] * found[5] - found[1] * found[4] + found[2] * found[3])
