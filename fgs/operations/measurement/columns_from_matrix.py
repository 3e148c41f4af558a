"""Columns for a pure state that came without them, so that what follows a measurement is cheap."""

from typing import Any

import numpy as np
import scipy.linalg

from fgs._arrays import Array
from fgs._routes import Route, prefer
from fgs.forms import DenseForm, Form
from fgs.forms.pure.form import RealFrameForm
from fgs.linalg.dense.orthonormal import without_drift

_WORTH_ORBITALS, _WORTH_A_FRAME = 2048, 512
"""Up to so many modes, finding the columns costs about as much as collapsing the matrix."""

_SMALL, _FEW_SITES = 48, 3
"""Up to both of these, the matrix has collapsed before its columns could be found."""


def columns_to_measure(pure: Form, count: int) -> Any:
    """The state's `pure_columns`, or None if finding them costs too much for so many sites."""
    n, paired = pure.n_modes, not pure.conserves_number
    if (columns := pure.pure_columns(paired=paired)) is not None:
        return columns
    is_large = n > (_WORTH_A_FRAME if paired else _WORTH_ORBITALS)
    is_quick = n <= _SMALL and count <= _FEW_SITES
    if prefer("measurement", Route.MATRIX, Route.COLUMNS, when=is_large or is_quick):
        return None
    dense = DenseForm(*pure.blocks())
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
