"""Modes and energies that are as accurate as an operation needs, or the error that remains."""

from collections.abc import Callable

import numpy as np

from fgs import _checks as check
from fgs._accuracy import SAFE, SOLVER_NOISE, Estimate, settle, tolerance
from fgs._arrays import Array, RealArray
from fgs.forms import Form, Modes, Spectrum
from fgs.forms.levels import energy_unit

CLOSE_LEVELS = "rounding mixes modes whose energies are this close"
LONG_TIME = "the phases Et are so large, and the energies have 16 digits"

_LARGEST_SHARPENED = 3000
"""Beyond this many modes, energies alone are not worth a dense diagonalisation."""


def resolved_modes(hamiltonian: Form) -> Modes:
    """The modes, refined if more than one lies so low that rounding mixes them."""
    spectrum = hamiltonian.modes.spectrum
    is_clear = len(spectrum.values) < 2 or spectrum.noise <= SAFE * spectrum.values[1]
    return hamiltonian.modes if is_clear else hamiltonian.refined_modes()


def spectrum_of(hamiltonian: Form) -> Spectrum:
    """The mode energies, refined if a few huge ones have swamped most of the others."""
    spectrum = hamiltonian.spectrum
    middle = (hamiltonian.n_modes - 1) // 2
    if spectrum.noise <= SAFE * spectrum.values[middle] or hamiltonian.n_modes > _LARGEST_SHARPENED:
        return spectrum
    is_relative = spectrum.errors[middle] <= SAFE * spectrum.values[middle]
    return spectrum if is_relative else hamiltonian.refined_modes().spectrum


def settled_energies(
    hamiltonian: Form,
    spectrum: Spectrum,
    values: RealArray,
    more_digits: Callable[[float], RealArray],
) -> RealArray:
    """These `values` of the spectrum, right or refused. `more_digits` takes a unit of energy."""
    if spectrum.noise <= tolerance() * spectrum.values[(len(spectrum.values) - 1) // 2]:
        return values
    unit = energy_unit(hamiltonian, spectrum)
    error = float((spectrum.errors / np.maximum(spectrum.values, unit))[: len(values)].max())
    found = Estimate(values, error, "a solver finds each to 16 digits of the largest")
    return settle("a mode energy, in units of a typical one,", found, lambda: more_digits(unit))


def phase_error(times: float | Array, energies: float | Array) -> float:
    """What rounding in the energies leaves in the phases Et. Those that overflow are refused."""
    return SOLVER_NOISE * check.require_exponent(times, "t", energies)
