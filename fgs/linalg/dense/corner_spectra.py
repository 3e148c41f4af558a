"""The singular values of every upper right corner of a matrix whose corners have low rank."""

from collections.abc import Iterator

import numpy as np

from fgs._arrays import Array, IndexArray, RealArray
from fgs._progress import tracked
from fgs.linalg.dense.matrix_stacks import adjoint

_NEGLIGIBLE = 1e-15
"""A squared singular value of a matrix of norm 1 that is lost in rounding."""

_CUTS_AT_ONCE = 8


def corner_spectra(unitary: Array, *, stride: int = 1) -> Iterator[RealArray]:
    """The squared singular values of unitary[:c, c:] for c = stride, 2·stride, … up to the size.

    Each item has a row for each of the next few cuts, ascending and padded with zeros. Frozen
    rows are dropped on the way, so a cut costs O(r²n + r³) at rank r. The values of later cuts
    then fall, in sum, by no more than the squares that were dropped.
    """
    rows = unitary[:0]
    for start in tracked(range(0, len(unitary), stride * _CUTS_AT_ONCE), "cuts"):
        new = unitary[start : start + stride * _CUTS_AT_ONCE, start:]
        block = np.vstack([rows, new])
        near, far = block[:, : len(new)], block[:, len(new) :]
        cuts = np.arange(stride, len(new) + 1, stride)[:, None, None]
        # The cuts share the far columns, and masks give each its own rows and near columns.
        grams = (near * (np.arange(len(new)) >= cuts)) @ adjoint(near) + far @ adjoint(far)
        inside = np.arange(len(block)) < len(rows) + cuts
        yield np.linalg.eigvalsh(grams * (inside & inside.mT))
        rows = adjoint(_coupled_vectors(far, stride)) @ far


def corner_values(unitary: Array, negligible: float, *, stride: int = 1) -> Iterator[RealArray]:
    """As `corner_spectra`, but the singular values themselves, descending, for each single cut.

    Nothing is squared, so they are right down to `negligible`, below which rows are dropped.
    """
    rows = unitary[:0]
    for start in tracked(range(0, len(unitary), stride * _CUTS_AT_ONCE), "cuts"):
        fresh = unitary[start : start + stride * _CUTS_AT_ONCE, start:]
        kept, size = len(rows), len(fresh)
        close, distant = np.hsplit(np.vstack([rows, fresh]), [size])
        triangle = adjoint(np.asarray(np.linalg.qr(adjoint(distant), mode="r")))
        compact = np.hstack([close, triangle])
        for cut in range(stride, size + 1, stride):
            yield np.linalg.svdvals(compact[: kept + cut, cut:])
        left, values, _ = np.linalg.svd(triangle, full_matrices=False)
        rows = adjoint(left[:, values > negligible]) @ distant


def corner_ranks(matrix: Array) -> IndexArray:
    """For c = 1 … size, a bound on the rank of matrix[:c, c:]: its nonzero rows, or columns."""
    places, pattern = np.arange(len(matrix)), np.triu(matrix != 0) | np.eye(len(matrix), dtype=bool)
    last_columns, first_rows = places[-1] - pattern[:, ::-1].argmax(axis=1), pattern.argmax(axis=0)
    ended, begun = (np.bincount(x, minlength=len(places)) for x in (last_columns, first_rows))
    return np.asarray(np.minimum((1 - ended).cumsum(), (begun - 1).cumsum()))


def _coupled_vectors(coupling: Array, stride: int) -> Array:
    """Orthonormal columns v that span all with |v† coupling|² above rounding.

    A mode is `stride` vectors: 2 for Majoranas, whose values come in pairs that must not be parted.
    """
    strengths, vectors = np.linalg.eigh(coupling @ adjoint(coupling))
    modes = int(np.count_nonzero(strengths[stride - 1 :: stride] > _NEGLIGIBLE))
    return vectors[:, len(strengths) - stride * modes :]
