"""What the entries of a sparse Hamiltonian show at once: its band, and a bound on its norm."""

from typing import Any
from weakref import WeakKeyDictionary

from fgs._arrays import IndexArray
from fgs.forms.banded.spectrum import narrowest_order
from fgs.forms.base import Form

_ORDERS: WeakKeyDictionary[Form, tuple[IndexArray | None, int]] = WeakKeyDictionary()


def csr_blocks(form: Form) -> tuple[Any, Any]:
    """A and B of a form that is known to be sparse."""
    blocks = form.sparse_blocks()
    assert blocks is not None
    return blocks


def couplings(form: Form) -> Any:
    """|A| + |B|."""
    a, b = csr_blocks(form)
    return abs(a) + abs(b)


def band_order(form: Form) -> tuple[IndexArray | None, int]:
    """The `narrowest_order` of its sites and its width, found once."""
    if form not in _ORDERS:
        _ORDERS[form] = narrowest_order(couplings(form))
    return _ORDERS[form]


def norm_bound(form: Form) -> float:
    """An upper bound on its largest mode energy."""
    return float(couplings(form).sum(axis=1).max())
