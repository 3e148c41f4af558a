"""The blocks of a `Packing`, cut down to the entries of each row that some form fills."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray
from fgs._memory import require_memory
from fgs._routes import Route, prefer
from fgs.forms.base import Form
from fgs.forms.conversions import majorana_quarters
from fgs.forms.packing import Packing

_SHORT_ROW = 12
"""Blocks up to this size are multiplied faster as one sparse matrix than one by one."""

_SPARSE_SHARE = 1 / 6


class WholeRows:
    """Every entry of every block."""

    def __init__(self, packing: Packing, n_modes: int):
        self.packing, self._n_modes = packing, n_modes

    def require_room(self, stacks: int) -> None:
        """Refuse work on so many stacks at once if they cannot fit."""
        self.packing.require_room(self._n_modes, stacks)

    def pack(self, form: Form) -> Array:
        """The rows of a form that this layout `holds`."""
        return self.packing.pack(form)

    def holds(self, form: Form) -> bool:
        return self.packing.widened(form) == self.packing

    def places(self, rows: Array) -> IndexArray | None:
        """The column of each entry, counted through the whole stack, if the rows are short."""
        count, size, _ = rows.shape
        if size > _SHORT_ROW:
            return None
        return np.broadcast_to(np.arange(count * size).reshape(count, 1, size), rows.shape)


class SparseRows(WholeRows):
    """One block, with the couplings of each site to its neighbours, padded to the same number."""

    def __init__(self, packing: Packing, links: Any):
        super().__init__(packing, links.shape[0])
        counts = np.diff(links.indptr)
        self._is_link = np.arange(max(counts.max(), 1)) < counts[:, None]
        self._neighbours = np.zeros(self._is_link.shape, np.intp)
        self._neighbours[self._is_link] = links.indices
        self._sites = np.arange(self._n_modes)[:, None]

    def require_room(self, stacks: int) -> None:
        require_memory(
            16.0 * (1 + self.packing.paired) * stacks * self._neighbours.size,
            f"a sparse drive on {self._n_modes} modes",
            "Use fewer modes or fewer terms.",
        )

    def pack(self, form: Form) -> Array:
        a, b = self._entries(form)
        if not self.packing.paired:
            return -1j * a[None]
        n, width = a.shape
        rows = np.empty((2, n, 2, width))
        rows[0, :, 0], rows[0, :, 1], rows[1, :, 0], rows[1, :, 1] = majorana_quarters(a, b)
        return rows.reshape(1, 2 * n, 2 * width)

    def holds(self, form: Form) -> bool:
        return super().holds(form) and _count(self._entries(form)) == _count(_blocks(form))

    def places(self, rows: Array) -> IndexArray:
        if not self.packing.paired:
            return self._neighbours[None]
        return np.tile(np.hstack([self._neighbours, self._neighbours + self._n_modes]), (1, 2, 1))

    def _entries(self, form: Form) -> tuple[Array, Array | None]:
        a, b = form.entries(self._sites, self._neighbours)
        return a * self._is_link, None if b is None else b * self._is_link


def row_layout(packing: Packing, forms: Sequence[Form]) -> WholeRows:
    """The cheapest layout that holds all of these forms, judged by their exact zeros."""
    n = forms[0].n_modes
    if packing.lattice is not None:
        return WholeRows(packing, n)
    blocks = [block for form in forms for block in _blocks(form) if block is not None]

    @functools.cache
    def links() -> Any:
        first, *others = (scipy.sparse.csr_array(block != 0) for block in blocks)
        return sum(others, first)

    widest = max(_SPARSE_SHARE * n, _SHORT_ROW / 2)
    is_sparse = (
        n * (1 + packing.paired) > _SHORT_ROW
        and all(_count([block]) <= widest * n for block in blocks)
        and np.diff(links().indptr).max() <= widest
    )
    if prefer("drive", Route.SPARSE_ROWS, Route.WHOLE_ROWS, when=is_sparse):
        return SparseRows(packing, links())
    return WholeRows(packing, n)


def _blocks(form: Form) -> tuple[Any, Any]:
    return form.sparse_blocks() or form.blocks()


def _count(blocks: Sequence[Any]) -> int:
    """The number of nonzero entries, in dense or sparse blocks."""
    entries = (m.data if scipy.sparse.issparse(m) else m for m in blocks if m is not None)
    return sum(int(np.count_nonzero(values != 0)) for values in entries)
