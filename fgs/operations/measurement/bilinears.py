"""A Majorana bilinear is the occupation of a site, once its Majoranas have been moved there.

The move is exact, so a rare outcome is as right as that of any site.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs.core.operators.bilinears import Bilinear, not_bilinear, pauli_bilinear
from fgs.core.state import GaussianState, form_of
from fgs.forms.gates import Permutation
from fgs.operations.dynamics.local_gates import after_gates, ring_parity


class Group(NamedTuple):
    """Terms that share no Majorana, and so can be measured together."""

    terms: list[Any]
    sites: list[int]
    values: list[tuple[int, int]]
    """Of each term, if its site is empty and if it is filled."""

    move: Permutation

    def onto_sites(self, state: GaussianState) -> GaussianState:
        return _permuted(state, self.move)

    def back(self, state: GaussianState) -> GaussianState:
        return _permuted(state, Permutation(self.move.sources, self.move.rows))

    def bits(self, outcomes: Mapping[Any, int]) -> dict[int, int]:
        """The occupations that stand for these outcomes."""
        rows = zip(self.terms, self.sites, self.values, strict=True)
        return {site: int(outcomes[term] == values[1]) for term, site, values in rows}


def groups(state: GaussianState, terms: Iterable[Any]) -> list[Group]:
    """The terms and sites in their order, cut wherever one meets a Majorana of the same group."""
    n = form_of(state).n_modes
    runs: list[dict[Any, Bilinear]] = [{}]
    used, seen = set[int](), set[Any]()
    for term, found in _bilinears(state, terms):
        if term in seen:
            raise ValueError(f"the terms must be distinct, but {term!r} is repeated")
        if not used.isdisjoint(found[:2]):
            runs.append({})
            used.clear()
        runs[-1][term] = found
        seen.add(term)
        used.update(found[:2])
    return [_group(run, n) for run in runs]


def _bilinears(state: GaussianState, terms: Iterable[Any]) -> Iterator[tuple[Any, Bilinear]]:
    n, axis = state.n_modes, state.axis
    for term in terms:
        if not isinstance(term, str):
            site = int(check.site_indices([term], n)[0])
            yield int(term), Bilinear(site, site + n, 1)
            continue
        if (found := pauli_bilinear(term := str(term), n, axis)) is None:
            raise not_bilinear(term, axis)
        if found.closes_ring:
            found = found._replace(sign=-found.sign * ring_parity(state, f"the term {term!r}"))
        yield term, found


def _group(run: dict[Any, Bilinear], n: int) -> Group:
    place: dict[int, int] = {}
    holder: dict[int, int] = {}
    sites, values = [], []
    for term, (first, second, sign, _) in run.items():
        here, there = place.get(first, first), place.get(second, second)
        if there != (beside := (here + n) % (2 * n)):
            other = holder.get(beside, beside)
            place[second], place[other] = beside, there
            holder[beside], holder[there] = second, other
        filled = sign if here < n else -sign  # i c_x c_p = 2n − 1
        sites.append(here % n)
        values.append((-filled, filled) if isinstance(term, str) else (0, 1))
    move = Permutation(np.fromiter(holder, np.intp), np.fromiter(holder.values(), np.intp))
    return Group(list(run), sites, values, move)


def _permuted(state: GaussianState, move: Permutation) -> GaussianState:
    if not len(move.rows):
        return state
    order = np.arange(2 * state.n_modes)
    order[move.rows] = move.sources
    return after_gates(state, move, ("permute", order))
