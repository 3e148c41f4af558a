"""The mistakes that turn one Bogoliubov-de Gennes matrix into another.

Each part of the matrix is explained by itself, so that any combination of slips is recognised.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from crosscheck._arrays import Array

# A factor this near to 1 is rounding.
_NO_FACTOR = 1e-3

_Change = Callable[[Array], Array]
_CHANGES: dict[str, _Change] = {
    "": lambda value: value,
    "is doubled (a factor of 2)": lambda value: 2 * value,
    "is halved (a factor of 2)": lambda value: value / 2,
    "has the opposite sign": lambda value: -value,
    "is missing": lambda value: 0 * value,
    "is the complex conjugate of what was meant": np.conj,
    "is conjugated, and has the opposite sign": lambda value: -value.conj(),
}
_LOWER_BLOCKS: dict[str, _Change] = {
    "": lambda upper: -upper.conj(),
    "a missing conjugate in the {}": lambda upper: -upper,
    "a missing minus sign in the {}": np.conj,
    "a missing conjugate and minus sign in the {}": lambda upper: upper,
    "nothing stands in the {}": lambda upper: 0 * upper,
}


class Slip(NamedTuple):
    words: str | None  # None for a difference that has no name
    rows: Array  # of the entries that it spoils, in M
    columns: Array


class Comparison:
    """The entries of two sparse matrices M, on every pair of modes that either couples."""

    def __init__(self, found: Any, meant: Any, cells: tuple[int, ...]) -> None:
        n = self.n = meant.shape[0] // 2
        found.sort_indices()  # or each entry would be searched for along its row
        rows, columns = (index % n for index in (abs(found) + abs(meant)).nonzero())
        coupled = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (n, n))
        places = (coupled + coupled.T + sparse.eye_array(n, dtype=bool)).sorted_indices()
        self.i, self.j = places.nonzero()
        # The pattern is symmetric, so by columns it lists the mirror image of each pair.
        self.mirror = np.argsort(self.j, kind="stable")
        self.found = {(a, b): found[self.i + a, self.j + b] for a in (0, n) for b in (0, n)}
        self.meant = {b: meant[self.i, self.j + b] for b in (0, n)}
        cell = n // int(np.prod(cells))
        here, there = (np.array(np.unravel_index(m // cell, cells)) for m in (self.i, self.j))
        self.wraps = (2 * abs(here - there) > np.array(cells)[:, None]).any(axis=0)

    def slips(self, allowed: float) -> list[Slip]:
        """Every difference above `allowed`, by name where it has one."""
        n, on_site = self.n, self.i == self.j
        slips = [
            *self._of_terms("on-site energy", 0, on_site, allowed),
            *self._of_terms("hopping", 0, ~on_site, allowed),
            *self._of_terms("pairing", n, np.ones_like(on_site), allowed),
            *self._of_lower_block("block of the holes, which should be −h̄", n, allowed),
            *self._of_lower_block("lower block of the pairing, which should be −Δ̄", 0, allowed),
        ]
        merged: dict[str | None, list[Slip]] = {}
        for slip in slips:
            merged.setdefault(slip.words, []).append(slip)
        return [
            Slip(
                words,
                np.concatenate([s.rows for s in same]),
                np.concatenate([s.columns for s in same]),
            )
            for words, same in merged.items()
        ]

    def _of_lower_block(self, name: str, column: int, allowed: float) -> Iterator[Slip]:
        lower, upper = self.found[self.n, column], self.found[0, self.n - column]
        if (wrong := abs(lower + upper.conj()) > allowed).any():
            fits = (w for w, f in _LOWER_BLOCKS.items() if (abs(lower - f(upper)) <= allowed).all())
            words = next(fits, None)
            yield Slip(words and words.format(name), self.i[wrong] + self.n, self.j[wrong] + column)

    def _of_terms(self, name: str, column: int, part: Array, allowed: float) -> Iterator[Slip]:
        found, meant = self.found[0, column], self.meant[column]

        def off(wanted: Array, where: Array) -> Array:
            return np.asarray(where & (abs(found - wanted) > allowed))

        def slip(words: str | None, wrong: Array) -> Slip:
            return Slip(words, self.i[wrong], self.j[wrong] + column)

        if not off(meant, part).any():
            return
        changes = {words: change(meant) for words, change in _CHANGES.items()}
        changes |= self._fitted(found, meant, part, is_pairing=column > 0)
        for change, wanted in changes.items():
            if not off(wanted, part).any():
                yield slip(f"the {name} {change}", off(meant, part))
                return
        bulk, closing = part & ~self.wraps, part & self.wraps
        words = next((w for w, wanted in changes.items() if not off(wanted, bulk).any()), None)
        if words is None:
            yield slip(None, off(meant, part))
            return
        if words:
            yield slip(f"the {name} {words}", off(meant, bulk))
        wanted = changes[words]
        wrong = off(wanted, closing)
        if not off(0 * wanted, wrong).any():
            yield slip("the closing bond is missing, as for open ends", wrong)
        elif not off(-wanted, wrong).any():
            yield slip("the closing bond has the opposite sign", wrong)
        elif not off(wanted.conj(), wrong).any():
            yield slip("the closing bond is conjugated, so it runs the wrong way", wrong)
        elif not wanted[wrong].any():
            yield slip("it has a closing bond, where the ends should be open", wrong)
        else:
            yield slip(None, wrong)

    def _fitted(
        self, found: Array, meant: Array, part: Array, is_pairing: bool
    ) -> dict[str, Array]:
        """Changes that depend on which entry of each bond the user wrote first, or on a factor."""
        error, nearest = abs(found - meant), np.arange(len(found))
        is_first = (error < error[self.mirror]) | (
            (error == error[self.mirror]) & (self.i <= self.j)
        )
        copied = meant[np.where(is_first, nearest, self.mirror)]
        changes = {"lacks its Hermitian conjugate: each bond has one entry": meant * is_first}
        if is_pairing:
            changes["is symmetric, where it should be antisymmetric"] = copied
        else:
            changes["has a missing conjugate: it is symmetric, not Hermitian"] = copied
        # Any single bond is off by some factor.
        coupled = part & (self.i <= self.j) & (meant != 0)
        if coupled.sum() > 1:
            first = np.argmax(abs(meant) * coupled)
            factor = found[first] / meant[first]
            if abs(factor - 1) > _NO_FACTOR:
                shown = factor.real if abs(factor.imag) < 1e-9 else np.round(factor, 9) + 0
                changes[f"is multiplied by {shown:.6g}"] = factor * meant
        return changes
