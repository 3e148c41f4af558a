"""The orders that a physicist would try: uniform pairing, and a staggered and a uniform magnet.

An operator does not say which modes are spins or neighbours, so the orders are read from its terms.
The interaction V picks the channel that attracts most. Within it, ‖[m, δ]‖ with the hopping m picks
the pattern δ. That is largest for the Néel pattern and for pairs at rest, as in superexchange, and
least for a ferromagnet. Both rules hold in any gauge and numbering, and on any graph.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from fgs._arrays import RealArray
from fgs.operations.interacting.entries import Entries
from fgs.operations.interacting.functional import Functional

_PATTERN_WEIGHT = 0.5
"""The hopping's say beside the interaction's. Below 1, no repulsion turns to attraction."""

_MOST_ENTRIES = 4e6
"""Of the commutator as a matrix, which is applied many times faster."""


def orders(
    functional: Functional, field: RealArray, rng: np.random.Generator
) -> Iterator[tuple[RealArray, bool]]:
    """Each favoured order, as entries g of full strength, and whether it pairs."""
    strength = float(abs(functional.interaction).sum(axis=1).max())
    if not strength:
        return
    entries, v = functional.entries, functional.interaction / strength
    hopping = _majorana_matrix(entries, np.where(functional.number, 0, field))
    # A real field stays real. If a complex state is lower, the test for a saddle finds it.
    allowed = 1.0 * (entries.is_real | field[~entries.is_real].any())
    stiffness, turn = _Stiffness(entries, hopping), _quarter_turn(entries)
    for pairs, sign in (True, 1), (False, 1), (False, -1):
        sector = (scipy.sparse.eye_array(len(field)) + (-1 if pairs else 1) * turn) / 2
        pull = v @ sector @ scipy.sparse.diags_array(allowed)
        if (g := _leading(sector @ pull, stiffness, sign, rng)) is not None:
            yield _saturated(entries, g), pairs


def _majorana_matrix(entries: Entries, values: RealArray) -> Any:
    """The sparse antisymmetric matrix with these entries above its diagonal."""
    ends = np.append(entries.rows, entries.columns), np.append(entries.columns, entries.rows)
    return scipy.sparse.csr_array((np.append(values, -values), ends), (2 * entries.n_modes,) * 2)


class _Stiffness:
    """The derivative of ‖[m, δ]‖² by the entries of δ, scaled to a norm of at most 1."""

    def __init__(self, entries: Entries, hopping: Any):
        self._rows, self._columns = entries.rows, entries.columns
        self._m = hopping / (2 * abs(hopping).sum(axis=1).max() or 1.0)
        self._places = _majorana_matrix(entries, np.arange(1.0, len(self._rows) + 1))
        count = 2 * np.diff(self._m.tocsr().indptr).max() * len(self._rows)
        self._commutator = self._written_out() if count <= _MOST_ENTRIES else None

    def _written_out(self) -> tuple[Any, Any]:
        """From g to the entries of [m, δ] above the diagonal, and back."""
        ends, size = np.append(self._rows, self._columns), len(self._rows)
        found = scipy.sparse.coo_array(self._m.tocsr()[ends])
        a, b = found.col.astype(np.intp), np.roll(ends, size)[found.row]
        values = found.data * np.sign(b - a) * np.where(found.row < size, 1, -1)
        keys = np.minimum(a, b) * self._m.shape[0] + np.maximum(a, b)
        places = np.unique(keys, return_inverse=True)[1], found.row % size
        matrix = scipy.sparse.csr_array((values, places), (len(keys), size))
        return matrix, matrix.T

    def __call__(self, g: RealArray) -> RealArray:
        if self._commutator is not None:
            return np.asarray(self._commutator[1] @ (self._commutator[0] @ g))
        delta = self._places.copy()
        delta.data = np.sign(delta.data) * g[abs(delta.data).astype(int) - 1]
        product = self._m @ delta
        twice = self._m @ (product - product.T)
        return np.asarray(twice[self._columns, self._rows] - twice[self._rows, self._columns])


def _quarter_turn(entries: Entries) -> Any:
    """What a → ia does to the entries: it keeps hopping, and changes the sign of pairing."""
    n, rows, columns = entries.n_modes, entries.rows, entries.columns
    a, b = (rows + n) % (2 * n), (columns + n) % (2 * n)
    signs = np.where((rows < n) == (columns < n), 1.0, -1.0) * np.sign(b - a)
    keys, wanted = rows * 2 * n + columns, np.minimum(a, b) * 2 * n + np.maximum(a, b)
    places = np.searchsorted(keys, wanted) % len(keys)
    values = signs * (keys[places] == wanted)
    return scipy.sparse.csr_array((values, (np.arange(len(keys)), places)), (len(keys),) * 2)


def _leading(
    v: Any, stiffness: _Stiffness, sign: int, rng: np.random.Generator
) -> RealArray | None:
    """The pattern that gains most, if any gains."""
    back = v.T

    def gain(g: RealArray) -> RealArray:
        field = v @ g
        return np.asarray(sign * _PATTERN_WEIGHT * (back @ stiffness(field)) - field)

    if not abs(v).sum():
        return None
    start = v @ rng.normal(size=v.shape[0])
    try:
        value, vector = eigsh(
            LinearOperator(v.shape, gain, dtype=float), 1, which="LA", v0=start, tol=1e-5
        )
    except ArpackError:
        return None
    return vector[:, 0] if value[0] > 1e-6 else None


def _saturated(entries: Entries, g: RealArray) -> RealArray:
    """Edges and disorder leave only a part of the sample with a large amplitude."""
    ends = np.concatenate([entries.rows, entries.columns]) % entries.n_modes
    sizes = np.sqrt(np.bincount(ends, np.tile(g * g, 2)) / 2)
    return np.asarray(g / (np.sqrt(sizes[ends].reshape(2, -1).prod(axis=0)) + 1e-8 * sizes.max()))
