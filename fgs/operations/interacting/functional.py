"""The energy of a Gaussian state, which Wick's theorem makes quadratic in its covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from fgs._arrays import IndexArray, RealArray
from fgs.operations.interacting.entries import Entries
from fgs.operations.interacting.monomials import Monomials


@dataclass(frozen=True)
class Functional:
    """⟨Ĥ⟩ = constant + scale (t·g + ½ g·Vg), where g lists the γ_ab that Ĥ or N̂ depend on."""

    n_modes: int
    constant: float
    scale: float
    entries: Entries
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

    @cached_property
    def coupled(self) -> tuple[IndexArray, Entries]:
        """The entries that the interaction or N̂ depends on, which alone make the field respond."""
        places = np.flatnonzero(np.diff(self.interaction.indptr) + self.number)
        rows, columns = self.entries.rows[places], self.entries.columns[places]
        return places, Entries(self.n_modes, rows, columns)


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
    entries = Entries(n, *np.divmod(keys, 2 * n))
    return Functional(n, terms.constant, scale, entries, t, half + half.T, number, unit)
