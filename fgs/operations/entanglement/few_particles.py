"""The entanglement of n particles from their orbitals: no region has more than n mixed modes."""

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs._routes import Route, prefer
from fgs.core.state import GaussianState, kept_orbitals
from fgs.core.tracking.state import FEW_SITES
from fgs.forms import DenseForm
from fgs.forms.pure.form import SlaterForm
from fgs.linalg.dense.matrix_stacks import adjoint, gram

_CUTS_AT_ONCE = 512
"""The rounding of a running sum grows with its length, so each of these starts its own."""


def spread_orbitals(state: GaussianState, limit: float) -> Array | None:
    """The orbitals that may entangle sites, if they are kept and no more than `limit`."""
    if isinstance(state._form, SlaterForm) and state._form.n_orbitals > limit:
        return None  # before they are asked for, since some are computed only then
    if (orbitals := kept_orbitals(state)) is None:
        return None
    if scipy.sparse.issparse(orbitals):  # a product state
        return np.zeros((state.n_modes, 0))
    return orbitals if orbitals.shape[1] <= limit else None


def region_orbitals(state: GaussianState, sites: IndexArray) -> Array | None:
    """`spread_orbitals`, if they are a shorter way to this region than its matrix."""
    if state._form.conserves_number and prefer(
        "region", Route.COLUMNS, Route.MATRIX, when=len(sites) > FEW_SITES
    ):
        return spread_orbitals(state, len(sites) / 2)
    return None


def mixed_modes(rows: Array) -> DenseForm:
    """The covariance of the modes that these rows of the orbitals span. All others are empty."""
    return DenseForm(2 * gram(adjoint(rows)) - np.eye(rows.shape[1]))


def couplings_to_rest(
    orbitals: Array, sites: IndexArray, drops_zeros: bool
) -> tuple[Array, RealArray]:
    """The left vectors and singular values of the block of A that joins `sites` to the rest.

    With `drops_zeros`, the values that zeros in the orbitals make vanish are left out.
    """
    inside, outside = orbitals[sites], np.delete(orbitals, sites, axis=0)
    count = min(len(inside), len(outside))
    if drops_zeros:
        crossing = inside.any(axis=0) & outside.any(axis=0)
        inside, outside = inside[:, crossing], outside[:, crossing]
        count = min(int(part.any(axis=1).sum()) for part in (inside, outside))
    triangle = np.asarray(np.linalg.qr(outside, mode="r"))
    vectors, values, _ = np.linalg.svd(2 * inside @ adjoint(triangle), full_matrices=False)
    return vectors[:, :count], values[:count]


def cut_polarizations(orbitals: Array) -> RealArray:
    """For each of the N − 1 cuts a row, with the |2ν − 1| of the n modes on its left."""
    n, count = orbitals.shape
    values, before = np.empty((n, count)), np.zeros((count, count))
    for start in range(0, n, _CUTS_AT_ONCE):
        rows = orbitals[start : start + _CUTS_AT_ONCE]
        overlaps = before + np.cumsum(rows[:, :, None].conj() * rows[:, None, :], axis=0)
        values[start : start + len(rows)], before = np.linalg.eigvalsh(overlaps), overlaps[-1]
    return np.abs(2 * values[:-1] - 1)
