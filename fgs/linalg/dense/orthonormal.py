"""Keeping columns orthonormal: through rounding, and through steps that are not unitary."""

import functools
import math

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.linalg.dense.matrix_stacks import adjoint

_PANEL = 32


def without_drift(columns: Array) -> Array:
    """The same nearly orthonormal columns, or the nearest ones that are so to rounding."""
    # A vector with no symmetry sees the defect in one pass, so most steps skip the products below.
    probe = _probe(columns.shape[1])
    defect = (columns @ probe).conj() @ columns - probe
    if np.linalg.norm(defect) <= 1e-14 + 4e-16 * math.sqrt(len(probe)):
        return columns
    correction = adjoint(columns) @ columns
    correction *= -0.5
    correction.flat[:: len(probe) + 1] += 1.5
    return np.asarray(columns @ correction)  # Newton and Schulz's step squares the defect


def kept_orthogonal(form: RealArray, allowed: float) -> RealArray:
    """The same for an antisymmetric matrix, once a row of its defect is larger than `allowed`."""
    probe = _probe(len(form))
    if abs(form @ (form @ probe) + probe).max() * math.sqrt(len(form)) <= allowed:
        return form
    return without_drift((form - form.T) / 2)


def cholesky_qr(columns: Array) -> Array:
    """Overwrite the columns with the Q of their QR. The loss of orthogonality is 1e-16 · cond².

    Panels let NumPy's products skip the triangles that are not needed. SciPy has routines for
    triangles, but its BLAS threads would fight with NumPy's in a loop that uses both.
    """
    for start in range(0, columns.shape[1], _PANEL):
        panel, so_far = columns[:, start : start + _PANEL], columns[:, : start + _PANEL]
        overlaps = (so_far.T @ panel.conj()).conj()
        earlier, own = overlaps[:start], overlaps[start:]
        inverse = np.linalg.inv(np.linalg.cholesky(own - adjoint(earlier) @ earlier, upper=True))
        panel[:] = so_far @ np.vstack([earlier @ -inverse, inverse])
    return columns


@functools.lru_cache(maxsize=8)
def _probe(size: int) -> RealArray:
    probe = np.cos(np.arange(size) ** 2.0)
    return np.asarray(probe / (np.linalg.norm(probe) or 1.0))
