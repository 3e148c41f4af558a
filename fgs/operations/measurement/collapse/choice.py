"""Whether a state collapses as columns or as a matrix."""

import numpy as np

from fgs._routes import Route, prefer
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms.gates import MatrixForm
from fgs.forms.pure.building import columns_of
from fgs.operations.measurement.collapse.base import Collapse, ProductCollapse
from fgs.operations.measurement.collapse.columns import FrameCollapse, OrbitalCollapse
from fgs.operations.measurement.collapse.matrix import MatrixCollapse

_WORTH_ORBITALS, _WORTH_A_FRAME = 2048, 512
"""Up to so many modes, finding the columns costs about as much as collapsing the matrix."""

_SMALL, _FEW_SITES = 48, 3
"""Up to both of these, the matrix has collapsed before its columns could be found."""


def collapse_of(state: GaussianState, count: int) -> Collapse:
    """For so many sites. A pure state gets columns if it can, so that what follows is cheap."""
    form, is_pure = state._form, state._known is PURE
    if not is_pure or isinstance(form, MatrixForm):
        return MatrixCollapse(form, is_pure=is_pure)
    n, paired = form.n_modes, not form.conserves_number
    if (columns := form.pure_columns(paired=paired)) is None:
        is_large = n > (_WORTH_A_FRAME if paired else _WORTH_ORBITALS)
        is_quick = n <= _SMALL and count <= _FEW_SITES
        if prefer("measurement", Route.MATRIX, Route.COLUMNS, when=is_large or is_quick):
            return MatrixCollapse(form, is_pure=True)
        columns = columns_of(form, paired=paired)
    if not isinstance(columns, np.ndarray):
        return ProductCollapse(form)
    return FrameCollapse(columns) if paired else OrbitalCollapse(columns)
