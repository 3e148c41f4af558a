"""Many states of one family, of which only the entries that are asked for are computed."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._batch import Batch, Call, Deferred
from fgs._operation import Stacked
from fgs._threads import joined
from fgs.core.axes import Axis
from fgs.core.tracking.state import READING_ERROR
from fgs.forms.lattice import Lattice

Entries = tuple[Array, Array | None, RealArray]
"""Of A, and of B unless that is zero, with a row for each member; and the error of each member."""

Reader = tuple[Callable[[slice], Entries], float]
"""Gives the entries of some members, and takes so many bytes for each."""

MOST_SHARES = 2**22
"""Entries times modes. For more, a single call's own cost is most of its time."""


class NotStacked(ValueError):
    """The members are left to the single call."""


def require(condition: object) -> None:
    if not condition:
        raise NotStacked


def call_of(batch: Any, *names: str, over: str | None = None) -> Call:
    """The deferred call that stands behind a batch, if it is one of these over this argument."""
    require(isinstance(batch, Deferred) and batch.call.name in names)
    require(over is None or batch.call.over == {over})
    return batch.call  # type: ignore[no-any-return]


def array_of(batch: Batch[Any], kinds: str, ndim: int) -> Array:
    """The members as one array, if they are of these kinds of NumPy's."""
    values = np.asarray(batch._values if type(batch) is Batch else list(batch))
    require(values.ndim == ndim and values.dtype.kind in kinds)
    return values


def numbers_of(batch: Batch[float]) -> RealArray:
    return array_of(batch, "iuf", 1).astype(float, copy=False)


class States(ABC):
    """`size` states on the same sites."""

    size: int
    n_modes: int
    axis: Axis = "Z"
    of_spins: bool
    lattice: Lattice | None = None
    """Its translations leave every member unchanged."""

    @abstractmethod
    def _block(self, sites: IndexArray) -> Reader: ...

    @abstractmethod
    def diagonals(self, sites: IndexArray) -> Stacked:
        """A_jj on these sites."""

    def from_blocks(
        self, sites: IndexArray, read: Callable[..., Stacked], size: float = 0
    ) -> Stacked:
        """What `read` makes of the `Entries` among these sites, in `size` more bytes a member."""
        entries, own = self._block(sites)
        return self._joined(lambda some: read(*entries(some)), own + size + 80.0 * len(sites) ** 2)

    def _joined(self, function: Callable[[slice], Any], size: float) -> Stacked:
        values, errors = joined(function, self.size, size, "a batch")
        return values, errors + READING_ERROR


class SummedStates(States):
    """Each entry is a sum over modes, and so all come from one product."""

    @abstractmethod
    def _entries(self, rows: IndexArray, columns: IndexArray) -> Reader: ...

    def diagonals(self, sites: IndexArray) -> Stacked:
        entries, size = self._entries(sites, sites)
        values, errors = self._joined(lambda some: entries(some)[::2], size)
        return values.real, errors

    def _block(self, sites: IndexArray) -> Reader:
        m = len(sites)
        require(m * m <= MOST_SHARES)
        rows, columns = sites.repeat(m), np.tile(sites, m)
        place: Any = slice(None)
        signs = np.ones(())
        if self.lattice is not None and m > 2:  # entries at one distance are equal up to a sign
            (distance, first, second), signs = self.lattice.translated(rows, columns)
            keys = (distance * self.n_modes + first) * self.lattice.sector_size + second
            _, kept, place = np.unique(keys, return_index=True, return_inverse=True)
            signs = signs * signs[kept][place] if signs.ndim else signs
            rows, columns = rows[kept], columns[kept]
        entries, size = self._entries(rows, columns)

        def block(some: slice) -> Entries:
            a, b, errors = entries(some)
            b = None if b is None else (b[:, place] * signs).reshape(-1, m, m)
            return (a[:, place] * signs).reshape(-1, m, m), b, errors

        return block, size
