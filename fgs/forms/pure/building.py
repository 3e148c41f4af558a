"""Pure forms from modes and from columns."""

from typing import Any

import numpy as np
import scipy.linalg

from fgs._arrays import Array, BoolArray
from fgs.forms.banded.modes import FactoredModes
from fgs.forms.base import Form, Modes, Spectrum
from fgs.forms.dense.form import DenseForm
from fgs.forms.dense.modes import GeneralModes, OrbitalModes, RealModes
from fgs.forms.pure.deferred import DeferredSlaterForm
from fgs.forms.pure.form import FrameForm, RealFrameForm, SlaterForm
from fgs.forms.sparse.form import diagonal_form
from fgs.linalg.dense.orthonormal import without_drift


def filled_modes(modes: Modes, occupied: BoolArray) -> Form:
    """The pure state in which these modes are filled. Modes of definite momentum keep it."""
    weights = 2.0 * occupied - 1
    match modes:
        case FactoredModes():
            filled = modes.filled(weights)
            if len(filled) in (0, len(weights)):
                return diagonal_form(np.full(len(weights), 1.0 if len(filled) else -1.0))
            return DeferredSlaterForm(modes, filled)
        case OrbitalModes():
            return slater_form(modes.filled_orbitals(weights))
        case RealModes():
            left, right = modes.halves()
            return RealFrameForm(left * weights, right)
        case GeneralModes():
            x, p = modes.frame()
            return FrameForm(np.hstack([x, p * weights]))
    form = modes.form(weights)
    if not form.conserves_number:  # a spin ring asks for the parity at every step
        parity = modes.spectrum.vacuum_parity * (-1) ** int(np.count_nonzero(~occupied))
        form.spectrum = Spectrum(np.ones(len(weights)), None, lambda: parity)
    return form


def slater_form(orbitals: Array) -> Form:
    """The state of these orthonormal orbitals. If it is a product over sites, exactly so."""
    n, count = orbitals.shape
    if count == n:
        return diagonal_form(np.ones(n))
    if np.count_nonzero(orbitals[:, :1]) <= 1 and np.count_nonzero(orbitals) == count:
        return diagonal_form(np.where(orbitals.any(axis=1), 1.0, -1.0))
    return SlaterForm(orbitals)


def form_of_columns(columns: Array, *, paired: bool, may_drift: bool = True) -> Form:
    """The state with these `pure_columns`, without the rounding that they have gathered."""
    columns = without_drift(columns) if may_drift else columns
    return FrameForm(columns) if paired else slater_form(columns)


def columns_of(pure: Form, *, paired: bool) -> Any:
    """The `pure_columns` of any pure state, at O(N³) if it does not keep them."""
    if (columns := pure.pure_columns(paired=paired)) is not None:
        return columns
    dense, n = DenseForm(*pure.blocks()), pure.n_modes
    if not paired:
        return without_drift(_range_of((dense.blocks()[0] + np.eye(n)) / 2))
    if (coupling := dense.real_coupling()) is not None:
        return RealFrameForm(without_drift(coupling), np.eye(n)).pure_columns(paired=True)
    modes = np.sqrt(2) * _range_of((np.eye(2 * n) - 1j * dense.matrix()) / 2)
    return without_drift(np.hstack([modes.real, modes.imag]))


def _range_of(projector: Array) -> Array:
    """The Cholesky factor of a projector, which is orthonormal and keeps separate parts apart."""
    (factorise,) = scipy.linalg.get_lapack_funcs(["pstrf"], [projector])
    # What is left at each step is a projector too, so its largest entry is zero or at least 1/N.
    floor = 0.5 / len(projector)
    if projector.diagonal().real.max() < floor:  # LAPACK does not test the first pivot
        return projector[:, :0]
    triangle, pivots, rank, _ = factorise(projector, tol=floor, lower=True)
    return np.asarray(np.tril(triangle[:, :rank])[np.argsort(pivots)])
