"""Sums over the modes of a sparse Hamiltonian, from a few dozen determinants.

With K its Majorana matrix, ln det(1 + K/ω) = Σ_k ln(1 + λ_k²/ω²). The integral of this over ω > 0
is π Σ λ_k, and its sum over the Matsubara frequencies is Σ ln cosh(βλ_k/2).
"""

import math
from collections.abc import Callable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fgs._accuracy import Estimate
from fgs._arrays import EPSILON
from fgs._progress import progress_bar
from fgs.forms.base import Form
from fgs.forms.conversions import majorana_quarters
from fgs.forms.resolvent.structure import band_order, csr_blocks, norm_bound
from fgs.linalg.sparse.frequency_rules import frequency_rule
from fgs.linalg.sparse.shifted_determinants import Entries, shifted_determinants

_TOLERANCE = 1e-13
"""The error that is aimed at for each mode, in units of a typical mode energy."""

_FINEST = 1e-15
"""The same in units of the norm, below which the rule itself is lost in rounding."""

_HOT = 1e-9
"""For β · norm below this, ln cosh is zero to rounding."""


_MODE_SUMS: WeakKeyDictionary[Form, Estimate[float]] = WeakKeyDictionary()


def mode_sum(form: Form) -> Estimate[float]:
    """Σ λ_k, found once. It takes O(N) on a chain or a strip, and O(N^1.5) on a plane."""
    if form not in _MODE_SUMS:
        _MODE_SUMS[form] = ModeSums(form).energies()
    return _MODE_SUMS[form]


class ModeSums:
    """The sums of one sparse form, which share the storage of its factors."""

    def __init__(self, form: Form):
        self._n_modes, self._norm = form.n_modes, norm_bound(form)
        # A power of two rescales exactly.
        self._unit = math.ldexp(1.0, max(math.frexp(self._norm)[1], -1000))
        a, b = (block / self._unit for block in csr_blocks(form))
        self._bound = self._norm / self._unit or 1.0
        typical = np.sqrt(abs(a).power(2).sum(axis=1) + abs(b).power(2).sum(axis=1)).mean()
        self._tolerance = max(_TOLERANCE * float(typical) / self._bound, _FINEST)
        self._logarithm = _logarithm_of(a, b, *band_order(form))

    def energies(self) -> Estimate[float]:
        """Σ λ_k."""
        value, error, _ = self._matsubara_sum(0.0)
        return Estimate(self._norm * value, self._norm * error)

    def log_cosh(self, beta: float) -> Estimate[float]:
        """Σ ln 2cosh(βλ_k/2), which is log Z if the spectrum of Ĥ is centred on zero."""
        value, error, _ = self._thermal_sum(abs(beta), bosonic=False)
        return Estimate(self._n_modes * math.log(2) + value, error)

    def log_sinh(self, beta: float) -> Estimate[float]:
        """Σ ln 2sinh(|β|λ_k/2), which is −inf with a zero mode.

        The error leaves out that rounding moves each λ_k by a few ulp of the norm.
        """
        if not (scale := abs(beta) * self._unit):
            return Estimate(-math.inf, 0.0)
        value, error, _ = self._thermal_sum(abs(beta), bosonic=True)
        leading = self._n_modes * math.log(scale)
        value += leading + self._logarithm(0.0) / 2
        return Estimate(value, error + 4 * EPSILON * (abs(leading) + self._n_modes))

    def _thermal_sum(self, beta: float, *, bosonic: bool) -> Estimate[float]:
        if (scaled := beta * self._norm) < _HOT:
            return Estimate(0.0, 0.0)
        value, error, _ = self._matsubara_sum(2 * math.pi / scaled, bosonic=bosonic)
        return Estimate(scaled / 2 * value, scaled / 2 * error)

    def _matsubara_sum(self, spacing: float, *, bosonic: bool = False) -> Estimate[float]:
        """The function of `frequency_rule`, summed over the λ_k in units of the norm."""
        if not self._norm:
            return Estimate(0.0, 0.0)
        n = self._n_modes
        frequencies, weights, error = frequency_rule(spacing, self._tolerance / 4, bosonic=bosonic)
        logs, terms = np.log(frequencies), np.zeros(len(weights))
        # Each pivot is rounded, and on a uniform chain all are rounded alike.
        error = n * (error + 2 * EPSILON * float(weights.sum()))
        with progress_bar(False, len(weights), "determinants") as advance:
            for j, frequency in enumerate(frequencies):
                # No term is negative, and one that rounding made singular has next to no weight.
                terms[j] = max(self._logarithm(self._bound * float(frequency)), 0.0)
                advance()
                if j == 0 or frequency > 1e-2:
                    continue
                # Σ ln(ω² + λ²) rises and is convex in ln ω, which confines all the lower terms.
                slope = abs(2 * n - float((terms[j] - terms[j - 1]) / (logs[j - 1] - logs[j])))
                below = logs[j] - logs[j + 1 :]
                if (tail := slope * float(weights[j + 1 :] @ below)) <= n * self._tolerance:
                    terms[j + 1 :] = terms[j] + 2 * n * below
                    error += tail
                    advance(len(below))
                    break
        return Estimate(float(weights @ terms), error)


def _logarithm_of(a: Any, b: Any, order: Any, width: int) -> Callable[[float], float]:
    """ω ↦ Σ ln(1 + λ_k²/ω²), and Σ ln λ_k² at ω = 0."""
    n = a.shape[0]
    place = np.arange(n) if order is None else np.argsort(order)
    if not b.nnz:
        a = a.tocoo()
        half = shifted_determinants([(place[a.row], place[a.col], 1j * a.data)], n, width, complex)
        return lambda frequency: 2 * half(frequency)

    def parts() -> Iterator[Entries]:
        """K in the order x_0, p_0, x_1, p_1, …, a piece at a time to save memory."""
        for block, shares in (a.tocoo(), (1, 0)), (b.tocoo(), (0, 1)):
            rows, columns = 2 * place[block.row], 2 * place[block.col]
            quarters = majorana_quarters(shares[0] * block.data, shares[1] * block.data)
            for index, values in enumerate(quarters):
                yield rows + index // 2, columns + index % 2, values

    return shifted_determinants(parts(), 2 * n, 2 * width + 1, float)
