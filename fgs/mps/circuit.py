"""Storage for a pure state as a staircase of small gates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs.forms import DenseForm, Form, Modes, Spectrum
from fgs.forms.base import BondForm
from fgs.mps.algebra import Algebra
from fgs.mps.sweep import Gate


class CircuitForm(BondForm):
    """The covariance that the gates make from their frozen modes, read from right to left."""

    def __init__(self, algebra: Algebra, gates: Sequence[Gate]):
        self.algebra, self.n_modes = algebra, len(gates)
        # BLAS rounds by memory order, so with one order a saved copy gives the very same digits.
        self.gates = [Gate(np.ascontiguousarray(rotation), frozen) for rotation, frozen in gates]

    @property
    def conserves_number(self) -> bool:
        return self.algebra.width == 1

    @property
    def bond_modes(self) -> IndexArray:
        """The number of modes that cross each cut."""
        return np.cumsum([1 - len(gate.frozen) for gate in self.gates[:-1]], dtype=np.intp)

    def blocks(self) -> tuple[Array, Array | None]:
        return self._dense.blocks()

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        rows, columns = np.broadcast_arrays(rows, columns)
        left, right = np.minimum(rows, columns).ravel(), np.maximum(rows, columns).ravel()
        needed_until = np.full(self.n_modes, self.n_modes)
        np.minimum.at(needed_until, right, left)
        order = np.argsort(left, kind="stable")
        bounds = np.searchsorted(left[order], np.arange(self.n_modes + 1))
        width = self.algebra.width
        found = np.zeros((len(left), width, width), self.gates[0].rotation.dtype)
        for site, _, kept, row in self._unwind(needed_until):
            if len(wanted := order[bounds[site] : bounds[site + 1]]):
                found[wanted] = row[np.searchsorted(kept, right[wanted])]
        a, b = self.algebra.blocks(found.reshape(*rows.shape, width, width))
        a = np.where(rows < columns, a, np.where(rows > columns, a.conj(), a.real))
        return a, None if b is None else np.sign(columns - rows) * b

    def cut_values(self) -> list[RealArray]:
        values = [np.abs(signed) for signed, _ in self.natural_bonds()]
        return values[:-1][::-1]

    def natural_bonds(self) -> list[tuple[RealArray, Array]]:
        """The `canonical` values and modes of the bond to the left of each site, last first."""
        never = np.full(self.n_modes, self.n_modes)
        return [self.algebra.canonical(bond) for _, bond, *_ in self._unwind(never)]

    def _unwind(self, needed_until: IndexArray) -> Iterator[tuple[int, Array, IndexArray, Array]]:
        """Undo the gates from the last site down, following each site j until `needed_until[j]`.

        Yields the site, the covariance of the bond to its left, the sites followed (ascending,
        this one first), and the stack of this site's blocks with each of them.
        """
        width = self.algebra.width
        bond: Array = np.zeros((0, 0))
        links: Array = np.zeros((0, 0, width))  # between the bond and each followed site
        kept = np.empty(0, np.intp)
        for site in reversed(range(self.n_modes)):
            rotation, frozen = self.gates[site]
            closed, carried = np.hsplit(rotation, [width * len(frozen)])
            window = closed @ self.algebra.diagonal(frozen) @ closed.conj().T
            window += carried @ bond @ carried.conj().T
            links = np.concatenate([window[None, :, -width:], carried @ links])
            bond, kept = window[:-width, :-width], np.concatenate([[site], kept])
            yield site, bond, kept, links[:, -width:]
            still_needed = needed_until[kept] < site
            links, kept = links[still_needed, :-width], kept[still_needed]

    @cached_property
    def _dense(self) -> DenseForm:
        require_dense(self.n_modes)
        return DenseForm.restricted(self, np.arange(self.n_modes))

    def scaled(self, factor: float) -> Form:
        return self._dense.scaled(factor)

    def plus(self, other: Form) -> Form:
        return self._dense.plus(other)

    def inner(self, other: Form) -> float:
        return float(self.n_modes) if other is self else self._dense.inner(other)

    def _find_spectrum(self) -> Spectrum:
        signs = np.concatenate([gate.frozen for gate in self.gates])
        if self.conserves_number:
            return Spectrum.of_levels(signs)[0]
        orientations = (self.algebra.orientation(gate.rotation) for gate in self.gates)
        parity = int(signs.prod()) * math.prod(orientations)
        return Spectrum(np.ones(self.n_modes), None, lambda: parity)

    def _find_modes(self) -> Modes:
        return self._dense.modes
