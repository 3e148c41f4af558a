"""Couplings that rounding can erase, and that alone break a symmetry: a cut, or particle number.

A state without them has exact zeros which look like that symmetry, so no estimate doubts them.
The tail of a coupling that decays with distance is no such link, since its head joins the sites.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fgs._memory import fits_densely
from fgs.forms.base import RESOLUTION, Form

_WEAK = 10 * RESOLUTION


class _Links(NamedTuple):
    strong: Any
    """The sparse graph of the sites without the weak entries."""

    every: Any
    is_pairing_weak: bool
    is_cut: bool
    """Whether the strong graph has more parts."""


_FOUND: WeakKeyDictionary[Form, _Links | None] = WeakKeyDictionary()


def has_entry_below(form: Form, share: float) -> bool:
    """Whether an entry is less than this share of the largest, and yet not zero."""
    blocks = (block for block in form.sparse_blocks() or form.blocks() if block is not None)
    entries = (block.data if scipy.sparse.issparse(block) else block.ravel() for block in blocks)
    sizes = np.abs(np.concatenate(list(entries)))
    return bool(sizes.min(initial=np.inf, where=sizes > 0) < share * sizes.max(initial=0.0))


def has_weak_link(form: Form, others: Sequence[Form] = ()) -> bool:
    """Whether it has one, across which the `others` have no entry at all."""
    if form not in _FOUND:
        _FOUND[form] = _links(form)
    if (links := _FOUND[form]) is None:
        return False
    if links.is_pairing_weak and all(other.conserves_number for other in others):
        return True
    if not links.is_cut:
        return False
    bridges = sum(sum(_sizes(other)) for other in others if other.n_modes == form.n_modes)
    return _parts(links.strong + bridges) > _parts(links.every + bridges)


def _links(form: Form) -> _Links | None:
    """None if no entry is weak."""
    is_listed = form.sparse_blocks() is not None or fits_densely(form.n_modes)
    if not (is_listed and has_entry_below(form, _WEAK)):
        return None
    hopping, pairing = _sizes(form)
    floor = _WEAK * max(block.data.max(initial=0.0) for block in (hopping, pairing))
    every = hopping + pairing
    strong, is_pairing_weak = every >= floor, bool(0 < pairing.data.max(initial=0.0) < floor)
    return _Links(strong, every, is_pairing_weak, _parts(strong) > _parts(every))


def _sizes(form: Form) -> tuple[Any, Any]:
    """|A| and |B| in CSR form."""
    a, b = form.sparse_blocks() or form.blocks()
    return abs(scipy.sparse.csr_array(a)), abs(scipy.sparse.csr_array(a.shape if b is None else b))


def _parts(graph: Any) -> int:
    return int(connected_components(graph != 0, directed=False, return_labels=False))
