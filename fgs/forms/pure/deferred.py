"""An eigenstate of a long chain, whose orbitals are computed on the sites that are looked at."""

from typing import Any

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs.forms.banded.modes import FactoredModes
from fgs.forms.base import Modes
from fgs.forms.pure.form import SlaterForm


class DeferredSlaterForm(SlaterForm):
    """Each piece of the chain is computed once and by itself, so no digit depends on the order."""

    def __init__(self, modes: FactoredModes, filled: IndexArray):
        self.n_modes, self._filled = len(modes.levels), filled
        self._levels = modes.levels
        self._source: FactoredModes | None = modes
        self._known = np.empty((self.n_modes, len(filled)), modes.dtype)
        self._is_missing = np.ones(len(modes.pieces), bool)
        lengths = [sites.stop - sites.start for sites in modes.pieces]
        self._piece_of = np.arange(len(lengths)).repeat(lengths)

    @property
    def orbitals(self) -> Array:  # type: ignore[override]
        return self._rows(slice(None))

    @property
    def n_orbitals(self) -> int:
        return len(self._filled)

    def in_modes(self, modes: Modes, sites: IndexArray) -> tuple[Array, Array] | None:
        """If it fills these modes V: V[sites] and V†A[:, sites], which need no other site."""
        if not (isinstance(modes, FactoredModes) and modes.levels is self._levels):
            return None
        rows = DeferredSlaterForm(modes, np.arange(self.n_modes))._rows(sites)
        columns = -rows.conj().T
        columns[self._filled] *= -1
        return rows, columns

    def _rows(self, sites: IndexArray | slice) -> Array:
        if (modes := self._source) is not None:
            pieces = np.unique(self._piece_of[sites])
            for piece in pieces[self._is_missing[pieces]].tolist():
                self._known[modes.pieces[piece]] = modes.rows(piece, self._filled)
                self._is_missing[piece] = False
            if not self._is_missing.any():
                self._source = None  # the factors are larger than the orbitals
        return self._known[sites]

    def __reduce__(self) -> tuple[Any, ...]:
        return SlaterForm, (self.orbitals,)
