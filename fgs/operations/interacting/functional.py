"""The energy of a Gaussian state, which Wick's theorem makes quadratic in its covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs.operations.interacting.monomials import Monomials

_CHUNK = 2**16
"""Rows are gathered this many numbers at a time, which stay in the cache."""


@dataclass(frozen=True)
class Functional:
    """⟨Ĥ⟩ = constant + scale (t·g + ½ g·Vg), where g lists the γ_ab that Ĥ or N̂ depend on."""

    n_modes: int
    constant: float
    scale: float
    rows: IndexArray
    columns: IndexArray
    t: RealArray
    interaction: Any
    """The sparse symmetric matrix V."""

    number: RealArray
    """⟨N̂⟩ = N/2 + number·g."""

    unit: float
    """The strength of the interaction, below which quasiparticle energies mean little."""

    def energy(self, g: RealArray) -> float:
        """In units of the scale, and without the constant."""
        return float(g @ (self.t + self.interaction @ g / 2))

    def field(self, g: RealArray) -> RealArray:
        """The derivative of the energy."""
        return np.asarray(self.t + self.interaction @ g)

    def rounding(self, field: RealArray) -> float:
        """Energies closer than this cannot be told apart."""
        return 1e-14 * float(abs(field).sum() + abs(self.t).sum() + self.unit)

    def particles(self, g: RealArray) -> float:
        return self.n_modes / 2 + float(self.number @ g)

    def matrix(self, field: RealArray) -> Any:
        """The sparse Majorana matrix m with i rᵀ m r = Σ field_ab i c_a c_b."""
        return scipy.sparse.csr_array(
            (
                np.concatenate([field, -field])[self._layout.data],
                self._layout.indices,
                self._layout.indptr,
            ),
            self._layout.shape,
        )

    @cached_property
    def _layout(self) -> Any:
        """For each entry of `matrix`, its place in the field followed by minus the field."""
        ends = np.append(self.rows, self.columns), np.append(self.columns, self.rows)
        return scipy.sparse.csr_array((np.arange(len(ends[0])), ends), (2 * self.n_modes,) * 2)

    def entries(self, left: Array, right: Array) -> RealArray:
        """The listed entries of 2 Im(left · right†), in O(N) each."""
        # As real arrays, Im(u·v̄) is the plain product of −iu and v.
        u, v = (np.ascontiguousarray(part).view(part.real.dtype) for part in (-2j * left, right))
        found, step = np.empty(len(self.rows)), max(_CHUNK // u.shape[1], 1)
        for start in range(0, len(found), step):
            part = slice(start, start + step)
            found[part] = np.einsum("ij,ij->i", u[self.rows[part]], v[self.columns[part]])
        return found


def functional_of(terms: Monomials, n: int) -> Functional:
    """A quartet contributes w (γ_ab γ_cd − γ_ac γ_bd + γ_ad γ_bc)."""
    scale = float(np.abs(np.concatenate([terms.t, terms.w])).max(initial=0)) or 1.0
    a, b, c, d = terms.quartets.T
    groups = [
        np.arange(n) * (2 * n + 1) + n,
        terms.pairs @ np.array([2 * n, 1]),
        np.concatenate([a, a, a]) * 2 * n + np.concatenate([b, c, d]),
        np.concatenate([c, b, b]) * 2 * n + np.concatenate([d, d, c]),
    ]
    keys = np.unique(np.concatenate(groups))
    densities, pairs, left, right = (np.searchsorted(keys, group) for group in groups)
    t, number, w = np.zeros(len(keys)), np.zeros(len(keys)), terms.w / scale
    t[pairs], number[densities] = terms.t / scale, 0.5
    half = scipy.sparse.csr_array((np.concatenate([w, -w, w]), (left, right)), (len(keys),) * 2)
    unit = max(float(abs(w).max(initial=0)), 1e-3)
    rows, columns = np.divmod(keys, 2 * n)
    return Functional(n, terms.constant, scale, rows, columns, t, half + half.T, number, unit)
