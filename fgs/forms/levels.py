"""When two levels count as one: if neither a solver nor the digits of the input tell them apart."""

import numpy as np
import scipy.sparse

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import IndexArray, RealArray
from fgs.forms.base import RESOLUTION, Form, Modes, Spectrum, typical_entry
from fgs.forms.conversions import majorana_quarters

_MOST_WORK = 2e7
"""Couplings times modes. Past this, every mode is taken to feel the largest coupling."""


def resolutions(form: Form, modes: Modes) -> RealArray:
    """For each mode, the distance within which another level, or zero, counts as the same.

    It is a small multiple of the mode's own error, and so at most 1e-13 of the largest energy.
    """
    spectrum = modes.spectrum
    values, errors = spectrum.values, spectrum.errors
    factor = min(form.n_modes + 8, RESOLUTION / SOLVER_NOISE)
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


def _felt_couplings(form: Form, modes: Modes, chosen: IndexArray) -> RealArray | float:
    """How far each level moves at most, if every coupling changes by its own size."""
    a, b = form.sparse_blocks() or form.blocks()
    if (abs(a) if b is None else abs(a) + abs(b)).astype(bool).sum() * len(chosen) > _MOST_WORK:
        return np.inf
    xx, xp, px, pp = map(scipy.sparse.coo_array, majorana_quarters(a, b))
    entries = scipy.sparse.triu(scipy.sparse.block_array([[xx, xp], [px, pp]]), format="coo")
    (x, p), rows, columns = (part[:, chosen] for part in modes.frame()), entries.row, entries.col
    return np.asarray(np.abs(entries.data) @ np.abs(x[rows] * p[columns] - x[columns] * p[rows]))
