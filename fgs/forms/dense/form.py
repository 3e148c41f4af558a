"""Storage as the two full matrices A and B."""

from __future__ import annotations

from typing import Any

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs._routes import Route, note
from fgs.forms.banded.spectrum import Band, prefers_band_solver
from fgs.forms.base import (
    Form,
    Modes,
    Spectrum,
)
from fgs.forms.conversions import blocks_of
from fgs.linalg.dense.determinants import orientation
from fgs.linalg.dense.matrix_stacks import (
    hermitian_values,
    real_if_exact,
    stacked_eigvalsh,
)
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.linalg.skew.canonical import skew_values

_SHORTEST_CHAIN = 64
"""Below this, looking for a chain costs more than its solvers save."""


class DenseForm(Form):
    """A and B as arrays, which it takes over. Both are real if they can be."""

    def __init__(self, a: Array, b: Array | None = None):
        self.n_modes = len(a)
        self._a = real_if_exact(a)
        self._b = real_if_exact(b) if b is not None and b.any() else None

    @classmethod
    def from_matrix(cls, matrix: RealArray) -> DenseForm:
        """The antisymmetric part of a real 2N×2N matrix."""
        return cls(*blocks_of(matrix))

    @classmethod
    def restricted(cls, form: Form, sites: IndexArray) -> DenseForm:
        """The rows and columns of these sites of any form."""
        require_dense(len(sites))
        return cls(*form.entries(sites[:, None], sites))

    @property
    def conserves_number(self) -> bool:
        return self._b is None

    def blocks(self) -> tuple[Array, Array | None]:
        return self._a, self._b

    def entries(self, rows: IndexArray, columns: IndexArray) -> tuple[Array, Array | None]:
        return self._a[rows, columns], None if self._b is None else self._b[rows, columns]

    def is_diagonal(self) -> bool:
        a = self._a
        # Most matrices fail next to the diagonal, in O(N).
        if self._b is not None or a.diagonal(1).any():
            return False
        return bool(np.count_nonzero(a) == np.count_nonzero(a.diagonal()))

    def pure_columns(self, *, paired: bool) -> Any:
        a, n = self._a, self.n_modes
        if self._b is not None or abs(a[:1, :1]).sum() != 1 or np.count_nonzero(a) != n:
            return None
        if (np.abs(signs := a.diagonal().real) != 1).any():
            return None
        return np.diag(np.append(np.ones(n), signs)) if paired else np.eye(n).compress(signs > 0, 1)

    def scaled(self, factor: float) -> Form:
        return DenseForm(factor * self._a, None if self._b is None else factor * self._b)

    def plus(self, other: Form) -> Form:
        a, b = other.blocks()
        if self._b is not None:
            b = self._b if b is None else self._b + b
        return DenseForm(self._a + a, b)

    def inner(self, other: Form) -> float:
        a, b = other.blocks()
        # Row by row, because one running sum over N² terms would make a pure state look mixed.
        pairing = 0 if b is None or self._b is None else np.vecdot(self._b, b)
        return float((np.vecdot(self._a, a) + pairing).real.sum())

    def _find_spectrum(self) -> Spectrum:
        if (chain := Band.of_dense(self._a, self._b)) and prefers_band_solver():
            return chain.spectrum(self.pfaffian_sign)
        note("spectrum", Route.DENSE_SOLVER)
        if self._b is None:
            return Spectrum.of_levels(hermitian_values(self._a))[0]
        if (coupling := self.real_coupling()) is not None:
            values = np.linalg.svdvals(coupling)[::-1]
            return Spectrum(values, None, lambda: orientation(coupling))
        return Spectrum(skew_values(self.matrix()), None, self.pfaffian_sign)

    # Modes build dense forms in their turn, and so are imported late.
    def _find_modes(self) -> Modes:
        from fgs.forms.banded.modes import chain_modes
        from fgs.forms.dense.modes import dense_modes

        a, b = self._a, self._b
        may_be_chain = self.n_modes >= _SHORTEST_CHAIN and not a[0, 2:].any()
        return (chain_modes(a, b) if may_be_chain else None) or dense_modes(self)

    def _find_refined_modes(self, level: float) -> Modes:
        from fgs.forms.dense.modes import refined_modes

        return refined_modes(self, self.modes, level)

    def real_coupling(self) -> RealArray | None:
        """The x-p block A + B, if the x-x and p-p blocks vanish."""
        if self._b is None or self._a.dtype.kind == "c" or self._b.dtype.kind == "c":
            return None
        return self._a + self._b

    def pfaffian_sign(self) -> int:
        """The parity of the vacuum, in O(N³)."""
        # Reordering (x…, p…) into (x, p, x, p, …) takes N(N − 1)/2 swaps.
        swaps = self.n_modes * (self.n_modes - 1) // 2
        return -1 if signed_log_pfaffian(self.matrix())[0] * (-1) ** swaps < 0 else 1


def stacked_values(a: Array, b: Array | None) -> RealArray:
    """The λ_k, in any order, of each form in a stack of A and B."""
    if b is None or a.shape[-1] == 1:
        return np.abs(stacked_eigvalsh(a))
    a, b = real_if_exact(a), real_if_exact(b)
    if a.dtype.kind == b.dtype.kind == "f":
        return np.linalg.svdvals(a + b)
    return stacked_eigvalsh(np.block([[-a.conj(), b], [-b.conj(), a]]))[:, a.shape[-1] :]
