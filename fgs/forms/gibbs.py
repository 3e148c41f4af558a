"""The weights that a temperature gives to a Hamiltonian's modes, and the error that remains."""

import math
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import SAFE
from fgs._arrays import RealArray
from fgs.forms.base import Form, Modes
from fgs.forms.levels import energy_unit, resolutions


class GibbsModes(NamedTuple):
    """The modes of a thermal state."""

    modes: Modes
    exponents: RealArray
    """|β| E_k."""

    error: float
    """Of the state's Γ."""

    def covariance(self, beta: float) -> Form:
        """The state itself. Only the sign of `beta` is used."""
        return self.modes.form(-math.copysign(1, beta) * np.tanh(self.exponents / 2))


def gibbs_modes(hamiltonian: Form, beta: float) -> GibbsModes:
    """Modes that resolve every energy that this β can see, as far as that is possible."""
    found = _at_temperature(hamiltonian, hamiltonian.modes, abs(beta))
    if found.error <= SAFE and (math.isfinite(beta) or found.exponents.all()):
        return found
    return _at_temperature(hamiltonian, hamiltonian.refined_modes(), abs(beta))


def boltzmann_exponents(beta: float, energies: RealArray) -> RealArray:
    """βE for β ≥ 0, kept finite, and zero where E is zero."""
    with np.errstate(over="ignore"):
        return np.minimum(min(beta, np.finfo(float).max) * energies, check.LARGEST_EXPONENT)


def _at_temperature(hamiltonian: Form, modes: Modes, beta: float) -> GibbsModes:
    spectrum = modes.spectrum
    values = spectrum.values
    if beta * spectrum.noise <= SAFE or not values[-1]:
        error = spectrum.noise * beta / max(4.0, beta * values[0]) if values[-1] else 0.0
        error *= min(2 / math.sqrt(len(values) or 1), 1)  # it is spread over all pairs of modes
        return GibbsModes(modes, boltzmann_exponents(beta, values), float(error))
    if math.isinf(beta):
        widths = resolutions(hamiltonian, modes)
        is_nonzero = np.maximum.accumulate(values > widths).astype(float)
        error = modes.mixing(is_nonzero).error
        if not is_nonzero[0] and widths[0] > 1e-8 * energy_unit(hamiltonian, spectrum):
            error = 1.0  # a few huge energies hide whether these are zero
        return GibbsModes(modes, check.LARGEST_EXPONENT * is_nonzero, error)
    # A huge β would turn the rounding error of a zero mode into a definite occupation.
    errors = spectrum.errors
    exponents = boltzmann_exponents(beta, np.where(values > errors, values, 0.0))
    low, high = (
        np.tanh(boltzmann_exponents(beta, v) / 2) for v in (values - errors, values + errors)
    )
    error = max(float((high - low).max()) / 4, modes.mixing(np.tanh(exponents / 2)).error)
    return GibbsModes(modes, exponents, error)
