"""Many Hamiltonians as arrays: the couplings of the standard chains, or small matrices."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, RealArray
from fgs._batch import Batch, Deferred
from fgs.batches.states import require
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model

# The couplings on sites, those on bonds, and what they make of h_jj, h_j,j+1 and Δ_j,j+1.
_CHAINS: dict[str, tuple[str, tuple[str, ...], Callable[..., tuple[Array, Array, Array]]]] = {
    "models.hopping_chain": ("mu", ("hopping",), lambda mu, t: (-mu, -t, np.zeros((1, 1)))),
    "models.kitaev_chain": ("mu", ("hopping", "pairing"), lambda mu, t, d: (-mu, -t, -d)),
    "models.ising_chain": ("field", ("coupling",), lambda h, j: (2 * h, -j, -j)),
    "models.xy_chain": ("field", ("anisotropy",), lambda h, g: (2 * h, -np.ones((1, 1)), -g)),
}

_LARGEST = 128
"""On a larger matrix, the single call has solvers for its structure, and its checks cost little."""


class Sector(NamedTuple):
    """One parity sector of some members."""

    matrices: Array
    """A, or with pairing the real A + B."""

    is_paired: bool
    offsets: RealArray
    """The middle of each many-body spectrum."""


class Chains(NamedTuple):
    """Real couplings, with the axes (member, site or bond). One that all share has the length 1."""

    size: int
    n_modes: int
    onsite: RealArray
    hopping: RealArray
    pairing: RealArray
    closing: tuple[int, ...]
    """The sign of the last bond in each sector, the even one first."""

    of_spins: bool
    is_traceless: bool

    @classmethod
    def of(cls, batch: Any) -> "Chains | None":
        if not (isinstance(batch, Deferred) and batch.call.name in _CHAINS):
            return None
        (on_sites, on_bonds, fermions), given = _CHAINS[batch.call.name], batch.call.arguments
        require(batch.call.over <= {on_sites, *on_bonds})
        n = check.whole_number(given["n"], "n", minimum=3)
        sign = check.boundary_sign(given["boundary"])
        couplings = [
            _rows(given[on_sites], n),
            *(_rows(given[x], n - (not sign)) for x in on_bonds),
        ]
        if any(x.dtype.kind == "c" for x in couplings):
            return None
        of_spins = on_sites == "field"
        closing = (-sign, sign) if sign and of_spins else (sign,)
        is_traceless = batch.call.name != "models.hopping_chain"
        return cls(len(batch), n, *fermions(*couplings), closing, of_spins, is_traceless)

    @property
    def is_uniform_ring(self) -> bool:
        return bool(self.closing[0]) and all(x.shape[1] == 1 for x in self[2:5])

    @property
    def is_path(self) -> bool:
        """Whether each member is one open line of sites, or of Majoranas as an Ising chain is."""
        is_ising = any((self.pairing == sign * self.hopping).all() for sign in (1, -1))
        return not self.closing[0] and (is_ising or not self.pairing.any())

    def couplings(self, some: slice) -> list[RealArray]:
        return [x if len(x) == 1 else x[some] for x in self[2:5]]

    def offsets(self, some: slice) -> RealArray:
        offsets = np.zeros(some.stop - some.start)
        if not self.is_traceless:
            offsets += self.couplings(some)[0].mean(axis=1) * (self.n_modes / 2)
        return offsets

    def sectors(self, some: slice) -> list[Sector]:
        require((n := self.n_modes) <= _LARGEST)
        onsite, hopping, pairing = self.couplings(some)
        starts, found = np.arange(n - (not self.closing[0])), []
        for sign in self.closing:
            signs = np.where(starts == n - 1, sign, 1)
            matrices = np.zeros((some.stop - some.start, n, n))
            matrices.reshape(len(matrices), -1)[:, :: n + 1] = onsite
            matrices[:, starts, (starts + 1) % n] = signs * (hopping - pairing)
            matrices[:, (starts + 1) % n, starts] = signs * (hopping + pairing)
            found.append(Sector(matrices, bool(self.pairing.any()), self.offsets(some)))
        return found


class Matrices:
    """Any small Hamiltonians of one kind, unless their pairing is complex."""

    def __init__(self, batch: Batch[Model]) -> None:
        self._batch, self._kind = batch, _kind(batch[0])
        self.size, (self.n_modes, self.axis, self.of_spins, _) = len(batch), self._kind
        require(self.n_modes <= _LARGEST)

    def sectors(self, some: slice) -> list[Sector]:
        members = [self._batch[index] for index in range(some.start, some.stop)]
        require(all(_kind(ham) == self._kind for ham in members))
        found = []
        for hams in zip(*map(sectors, members), strict=True):
            blocks = [ham._form.blocks() for ham in hams]
            matrices = np.array([a if b is None else a + b for a, b in blocks])
            is_paired = any(b is not None for _, b in blocks)
            require(not is_paired or matrices.dtype.kind == "f")
            traces = np.trace(matrices, axis1=1, axis2=2).real
            found.append(Sector(matrices, is_paired, traces / 2 + [ham.constant for ham in hams]))
        return found


def _kind(ham: Model) -> tuple[int, Any, bool, int]:
    count = len(sectors(ham))
    return ham.n_modes, ham.axis, ham.of_spins, count


def _rows(value: Any, count: int) -> Array:
    is_batch = isinstance(value, Batch)
    require(type(value) is not Deferred)
    array = check.as_double(
        check.numeric_array(value._values if is_batch else [value], "a coupling")
    )
    require(array.shape[1:] in ((), (count,)))
    return array.reshape(len(array), -1)  # type: ignore[no-any-return]
