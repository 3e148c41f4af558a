"""The Gibbs state of a spin ring, as a sum of Gaussian operators of unit trace.

With q_k = e^{−βE_k} and n quasiparticles, z^n e^{−βĤ} is Gaussian: it has the trace ∏(1 + z q_k)
and the polarisations (1 − z q_k)/(1 + z q_k). A sector is half the sum or difference of z = 1 and
z = −1. Where that form is singular or cancels, Cauchy's formula gives the same sum from a circle.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fgs._accuracy import SAFE
from fgs._arrays import Array, RealArray
from fgs.core.hamiltonian import Hamiltonian
from fgs.forms.gibbs import boltzmann_exponents, gibbs_modes
from fgs.linalg.pfaffians.shared_block import NEGLIGIBLE, SOFT

_RARE = 1e-2
"""With fewer quasiparticles than this, the odd states are lost in the difference of z = ±1."""

_POINTS = 16
"""On the circle for rare quasiparticles. The first order that is aliased has the size 2^−16/17!."""

Summand = tuple[complex, Array]
"""The logarithm of a coefficient, and the polarisations of the operator that it multiplies."""


class GibbsSector:
    """The states of one parity at the inverse temperature β."""

    def __init__(self, ham: Hamiltonian, parity: int, beta: float) -> None:
        self.modes, exponents, self.error = gibbs_modes(ham._form, beta)
        self._boltzmann, self._tanh = np.exp(-exponents), np.tanh(exponents / 2)
        spectrum = self.modes.spectrum
        self._sign = parity * spectrum.cold_parity(beta)
        self._is_rare = self._sign < 0 and self._boltzmann.sum() < _RARE
        self.depth = math.fsum(spectrum.values) / 2
        """The sector's partition function is e^{|β| depth + log_count}, from mid-spectrum."""
        if self._is_rare:
            self._relative = self._relative_weights(ham, abs(beta))
            self.depth -= float(self.modes.spectrum.values[0])
            self._trace = sum(cmath.exp(log) for log, _ in self._odd_orders()).real
            self.log_count = math.log(self._trace)
        else:
            self._trace = 1 + self._sign * float(self._tanh.prod())
            self.log_count = float(
                sums_by_parity(exponents, spectrum.values)[0][int(self._sign < 0)]
            )

    def summands(self, degree: int) -> Iterator[Summand]:
        """The normalised state, as products of up to `degree` Majoranas see it."""
        found = self._odd_orders() if self._is_rare else self._projected(degree)
        return ((log - math.log(self._trace), polarisations) for log, polarisations in found)

    def _projected(self, degree: int) -> Iterator[Summand]:
        yield 0.0, self._tanh
        # Two Majoranas can make up for one small factor of the trace, and no more.
        with np.errstate(divide="ignore"):
            if np.log(self._tanh[degree // 2 :]).sum() < NEGLIGIBLE:
                return
        # Tr(P e^{−βĤ} Ô) is linear in each tanh. So those too small to divide by are moved
        # round a circle, on which the mean of a polynomial is its value at the centre.
        is_soft = self._tanh < SOFT
        count = int(is_soft.sum()) + 1
        for shift in _circle(count) / 2 if count > 1 else [0.0]:
            moved = self._tanh + shift * is_soft
            yield cmath.log(self._sign / count) + np.log(moved).sum(), 1 / moved

    def _odd_orders(self) -> Iterator[Summand]:
        """The odd powers of z, over q_0, from a circle on which one quasiparticle is likely."""
        orders = np.arange(1, _POINTS, 2)
        for z in _circle(_POINTS) / (2 * self._relative.sum()):
            q = z * self._relative
            weight = (self._boltzmann[0] ** (orders - 1) / z**orders).sum() / _POINTS
            yield cmath.log(weight * (1 + q).prod()), (1 - q) / (1 + q)

    def _relative_weights(self, ham: Hamiltonian, beta: float) -> RealArray:
        """q_k/q_0. The lowest modes must now be told from each other, and not only from zero."""
        found = _Lowest.of(self, beta)
        if found.error > SAFE:
            self.modes = ham._form.refined_modes(found.level)
            found = _Lowest.of(self, beta)
        self.error = max(self.error, found.error)
        return found.weights


class _Lowest(NamedTuple):
    """How one quasiparticle is spread over the modes."""

    weights: RealArray
    error: float
    level: float

    @classmethod
    def of(cls, sector: GibbsSector, beta: float) -> "_Lowest":
        spectrum = sector.modes.spectrum
        equal = spectrum.resolution if math.isinf(beta) else 0.0
        excess = spectrum.values - spectrum.values[0]
        weights = np.exp(-boltzmann_exponents(beta, np.where(excess > equal, excess, 0.0)))
        error, level = sector.modes.mixing(2 * weights / weights.sum() - 1, equal)
        if not equal:  # rounding may also have moved energies that are close, or made them equal
            shifts = np.minimum(boltzmann_exponents(beta, spectrum.errors), 1.0)
            nearest = np.maximum(excess - 2 * spectrum.errors, 0.0)
            reach = np.exp(-boltzmann_exponents(beta, nearest))
            error = max(error, float(shifts[1:] @ reach[1:] / reach.sum()))
        return cls(weights, error, level)


def sector_shares(even: GibbsSector, odd: GibbsSector, beta: float) -> tuple[float, float]:
    """The probability of the even sector, and how far rounding in the energies may move it."""
    lead = even.depth - odd.depth
    spectra = even.modes.spectrum, odd.modes.spectrum
    # The errors of the modes are independent, and the two sums are rounded once.
    error = math.hypot(*(float(np.linalg.norm(s.errors)) / 2 for s in spectra))
    error += 4 * math.ulp(even.depth)
    if math.isinf(beta):
        tie = max(s.resolution for s in spectra) + 4 * math.ulp(even.depth)
        lead, error = (lead if abs(lead) > tie else 0.0), 0.0
    leads = lead + np.array([-error, 0.0, error])
    exponents = np.sign(leads) * boltzmann_exponents(abs(beta), abs(leads))
    low, share, high = expit(exponents + even.log_count - odd.log_count)
    return float(share), float(high - low) / 2


def sums_by_parity(exponents: RealArray, energies: RealArray) -> tuple[RealArray, RealArray]:
    """log Z and the mean energy over the states with an even, and an odd, number of excitations.

    The closed form ∏(1 + q) − ∏(1 − q) cancels at low temperature. Joining groups of modes two
    by two adds positive numbers only.
    """
    logs = np.stack([np.zeros_like(exponents), -exponents])
    means = np.stack([np.zeros_like(energies), energies])
    while (half := logs.shape[1] // 2) > 0:
        left, right, rest = slice(half), slice(half, 2 * half), slice(2 * half, None)
        left_even = logs[0, left] + logs[:, right]
        left_odd = logs[1, left] + logs[::-1, right]
        share = (1 + np.tanh((left_odd - left_even) / 2)) / 2
        mean = (1 - share) * (means[0, left] + means[:, right])
        mean += share * (means[1, left] + means[::-1, right])
        logs = np.hstack([np.logaddexp(left_even, left_odd), logs[:, rest]])
        means = np.hstack([mean, means[:, rest]])
    return logs[:, 0], means[:, 0]


def _circle(count: int) -> Array:
    return np.exp(2j * np.pi * np.arange(count) / count)
