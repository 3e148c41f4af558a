"""The search for the one or two slips that make a formula wrong."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from crosscheck._arrays import Array
from crosscheck.formulas.claim import Claim
from crosscheck.formulas.comparison import Comparison
from crosscheck.formulas.explaining.completions import Completer
from crosscheck.formulas.explaining.edits import NAMED, USUAL, WHOLE, Edit, Knobbed, rewrites
from crosscheck.formulas.explaining.sieve import Sieve
from crosscheck.formulas.explaining.spin_halves import spin_halves
from crosscheck.formulas.numerics.evaluation import TooMuchWork, is_condition
from crosscheck.formulas.quantities.base import Convention

_MAX_PAIRS = 4000
_NEAR_PAIRS = 400


class Suspect(NamedTuple):
    rank: int
    slips: tuple[str, ...]
    formula: Any
    convention: Convention


def suspects(claim: Claim, comparisons: Sequence[Comparison]) -> Iterator[Suspect]:
    """Changes that put the formula right at some of its points, with the fewest slips first."""
    variables = {v.symbol: v for v in claim.region.variables}
    couplings = [s for s, v in variables.items() if v.kind == "coupling"]
    knobbed = Knobbed(claim.formula, variables)
    rewritten = [*spin_halves(claim), *rewrites(claim.formula, couplings)]
    searches = [_Search(claim, c, knobbed, rewritten) for c in comparisons if c.having("wrong")]
    for stage in _Search.singles, _Search.completed_singles, _Search.pairs:
        for search in searches:
            with suppress(TooMuchWork):
                yield from stage(search)


class _Search:
    """In one convention."""

    def __init__(
        self,
        claim: Claim,
        comparison: Comparison,
        knobbed: Knobbed,
        rewritten: list[tuple[int, str, Any]],
    ) -> None:
        self.formula, self.knobbed, self.rewritten = claim.formula, knobbed, rewritten
        self.sieve = Sieve(claim.formula, comparison)
        self.completer = Completer(self.sieve, claim.region.variables)
        self.of_rewritten: list[Array] = []
        self.of_edits = np.zeros((0, 1), complex)

    def singles(self) -> Iterator[Suspect]:
        sieve, edits, found = self.sieve, self.knobbed.edits, []
        for rank, words, other in self.rewritten:
            self.of_rewritten.append(values := sieve.values(other, sieve.few))
            if sieve.is_small(sieve.lack(values))[0] and sieve.passes(other):
                found.append(Suspect(rank, (words,), other, sieve.convention))
        with suppress(TooMuchWork):
            if edits:
                self.of_edits = sieve.turned(self.knobbed, edits, sieve.few)
                found += self._of_edits(self.knobbed, edits, self.of_edits)
        found += self._completed(self.formula)
        yield from sorted(found, key=lambda suspect: (len(suspect.slips), suspect.rank))

    def completed_singles(self) -> Iterator[Suspect]:
        if is_condition(self.formula):
            return
        changes = [
            (rank, words, other)
            for (rank, words, other), values in zip(self.rewritten, self.of_rewritten, strict=False)
            if rank != WHOLE and any(self.completer(values))
        ]
        for row in sorted({completion.row for completion in self.completer(self.of_edits)})[:12]:
            edit = self.knobbed.edits[row]
            changes.append((edit.rank, edit.slips[0], self.knobbed.turned(edit.positions)))
        for _, words, other in sorted(changes, key=lambda change: change[0]):
            yield from self._completed(other, words)

    def pairs(self) -> Iterator[Suspect]:
        sieve = self.sieve
        for rank, words, other in self.rewritten:
            if rank == NAMED and (again := Knobbed(other, self.knobbed.variables)).edits:
                values = sieve.turned(again, again.edits, sieve.few - 3)
                yield from self._of_edits(again, again.edits, values, words)
        usual = [edit for edit in self.knobbed.edits if edit.rank <= USUAL]
        pairs = [
            Edit(a.rank + b.rank, a.slips + b.slips, {**a.positions, **b.positions})
            for a, b in combinations(usual, 2)
            if a.positions.keys().isdisjoint(b.positions)
        ]
        if pairs := sorted(pairs, key=lambda edit: edit.rank)[:_MAX_PAIRS]:
            roughly = sieve.turned(self.knobbed, pairs, sieve.few - 4, tolerance=1e-4)
            rows = np.flatnonzero(sieve.is_small(sieve.lack(roughly), slack=100))[:_NEAR_PAIRS]
            if near := [pairs[row] for row in rows]:
                values = sieve.turned(self.knobbed, near, sieve.few)
                yield from self._of_edits(self.knobbed, near, values)

    def _of_edits(
        self, knobbed: Knobbed, edits: list[Edit], values: Array, *earlier: str
    ) -> Iterator[Suspect]:
        for edit in self.sieve.survivors(knobbed, edits, values)[:6]:
            changed = knobbed.turned(edit.positions)
            yield Suspect(edit.rank, (*earlier, *edit.slips), changed, self.sieve.convention)

    def _completed(self, formula: Any, *earlier: str) -> Iterator[Suspect]:
        if not is_condition(formula):
            for found in self.completer(self.sieve.values(formula)):
                changed = found.factor * formula + found.term
                if changed.is_number and not self.formula.is_number:
                    continue  # that is another formula, and not this one mended
                yield Suspect(found.rank, (*earlier, *found.slips), changed, self.sieve.convention)
