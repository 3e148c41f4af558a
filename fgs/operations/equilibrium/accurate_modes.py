"""Modes and energies that are as accurate as an operation needs, or the error that remains."""

from fgs import _checks as check
from fgs._accuracy import warn_if_inaccurate
from fgs._arrays import Array
from fgs.forms import Form, Modes, Spectrum
from fgs.forms.gibbs import SAFE
from fgs.linalg.refinement import SOLVER_NOISE

CLOSE_LEVELS = "rounding mixes modes whose energies are this close"

_LARGEST_SHARPENED = 3000
"""Beyond this many modes, energies alone are not worth a dense diagonalisation."""


def resolved_modes(hamiltonian: Form) -> Modes:
    """The modes, sharpened if more than one lies so low that rounding mixes them."""
    spectrum = hamiltonian.modes.spectrum
    is_clear = len(spectrum.values) < 2 or spectrum.noise <= SAFE * spectrum.values[1]
    return hamiltonian.modes if is_clear else hamiltonian.sharp_modes()


def spectrum_of(hamiltonian: Form) -> Spectrum:
    """The mode energies, sharpened if a few huge ones have blurred most of the others."""
    spectrum = hamiltonian.spectrum
    middle = (hamiltonian.n_modes - 1) // 2
    if spectrum.noise <= SAFE * spectrum.values[middle] or hamiltonian.n_modes > _LARGEST_SHARPENED:
        return spectrum
    is_relative = spectrum.errors[middle] <= SAFE * spectrum.values[middle]
    return spectrum if is_relative else hamiltonian.sharp_modes().spectrum


def check_phases(times: float | Array, energies: float | Array) -> None:
    """Refuse phases Et that overflow, and warn of those that rounding has blurred."""
    phase = check.require_exponent(times, "t", energies)
    cause = f"the phases Et reach {phase:.1g}, and the energies have 16 digits"
    warn_if_inaccurate(min(SOLVER_NOISE * phase, 1.0), "Γ", cause)
