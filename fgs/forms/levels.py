"""How well the levels of a Hamiltonian are known, and when two of them count as one.

They do if neither a solver nor the digits of the input tell them apart.
"""

import numpy as np
import scipy.sparse

from fgs import _checks as check
from fgs._accuracy import SAFE, SOLVER_NOISE
from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms.base import RESOLUTION, Form, Modes, Spectrum, typical_entry
from fgs.forms.conversions import sparse_majorana_matrix

CLOSE_LEVELS = "rounding mixes modes whose energies are this close"
LONG_TIME = "the phases Et are so large, and the energies have 16 digits"

_LARGEST_REFINED = 3000
"""Beyond this many modes, energies alone are not worth a dense diagonalisation."""

_MOST_WORK = 2e7
"""Couplings times modes. Past this, every mode is taken to feel the largest coupling."""


def resolved_modes(hamiltonian: Form) -> Modes:
    """The modes, refined if more than one lies so low that rounding mixes them."""
    spectrum = hamiltonian.modes.spectrum
    is_clear = len(spectrum.values) < 2 or spectrum.noise <= SAFE * spectrum.values[1]
    return hamiltonian.modes if is_clear else hamiltonian.refined_modes()


def spectrum_of(hamiltonian: Form) -> Spectrum:
    """The mode energies, refined if a few huge ones have swamped most of the others."""
    spectrum = hamiltonian.spectrum
    middle = (hamiltonian.n_modes - 1) // 2
    if spectrum.noise <= SAFE * spectrum.values[middle] or hamiltonian.n_modes > _LARGEST_REFINED:
        return spectrum
    is_relative = spectrum.errors[middle] <= SAFE * spectrum.values[middle]
    return spectrum if is_relative else hamiltonian.refined_modes().spectrum


def resolutions(form: Form, modes: Modes) -> RealArray:
    """For each mode, the distance within which another level, or zero, counts as the same.

    It is a small multiple of the mode's own error, and so at most 1e-13 of the largest energy.
    """
    spectrum = modes.spectrum
    values, errors = spectrum.values, spectrum.errors
    factor = min(form.n_modes + 8, RESOLUTION / SOLVER_NOISE)
    if not np.count_nonzero(errors < spectrum.noise):
        return factor * errors
    gaps = np.diff(values, prepend=0.0, append=np.inf)
    is_close = (gaps <= spectrum.resolution) & (gaps > factor * np.append(errors, 0.0))
    # A refined level may be finer than its input: rounding lifts a degeneracy of the model.
    is_refined = (errors < spectrum.noise) & (errors > SOLVER_NOISE * values)
    if len(unsure := np.flatnonzero((is_close[1:] | is_close[:-1]) & is_refined)):
        errors = errors.copy()
        felt = np.minimum(_felt_couplings(form, modes, unsure), values[-1])
        errors[unsure] = np.maximum(errors[unsure], SOLVER_NOISE * felt)
    return factor * errors


def level_numbers(spectrum: Spectrum, widths: RealArray) -> RealArray:
    """For each mode 0 if its value is zero, else 1, 2, …, with one number for equal values."""
    reach = np.maximum(widths, np.append(0.0, widths[:-1]))
    return np.cumsum(np.diff(spectrum.values, prepend=0.0) > reach, dtype=float)


def energy_unit(form: Form, spectrum: Spectrum) -> float:
    """A typical energy, which a few huge ones do not move. Errors are absolute below it."""
    middle = (len(spectrum.values) - 1) // 2
    if spectrum.values[middle] > max(1e8 * spectrum.errors[middle], 10 * spectrum.resolution):
        return float(spectrum.values[middle])
    return typical_entry(form) if spectrum.values[-1] else 1.0


def phase_error(times: float | Array, energies: float | Array) -> float:
    """What rounding in the energies leaves in the phases Et. Those that overflow are refused."""
    return SOLVER_NOISE * check.require_exponent(times, "t", energies)


def _felt_couplings(form: Form, modes: Modes, chosen: IndexArray) -> RealArray | float:
    """How far each level moves at most, if every coupling changes by its own size."""
    a, b = form.sparse_blocks() or form.blocks()
    if (abs(a) if b is None else abs(a) + abs(b)).astype(bool).sum() * len(chosen) > _MOST_WORK:
        return np.inf
    entries = scipy.sparse.triu(sparse_majorana_matrix(a, b), format="coo")
    (x, p), rows, columns = (part[:, chosen] for part in modes.frame()), entries.row, entries.col
    return np.asarray(np.abs(entries.data) @ np.abs(x[rows] * p[columns] - x[columns] * p[rows]))
