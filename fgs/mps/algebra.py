"""The two kinds of small matrix that a sweep works on: with and without particle number.

Mixing particles with holes would break number conservation wherever ν and 1 − ν are both natural
occupations, as at half filling. So a form without pairing stays a Hermitian matrix throughout.
"""

from typing import Any, Protocol

import numpy as np
import scipy.sparse

from fgs._arrays import Array, IndexArray, RealArray
from fgs.forms import Form
from fgs.forms.conversions import doubled_blocks
from fgs.linalg.dense.determinants import orientation
from fgs.linalg.skew.canonical import skew_modes

Ranking = tuple[RealArray, RealArray, Array]
"""The couplings of some modes to the rest, ascending, their values, and the modes."""


class Algebra(Protocol):
    """Matrices in which mode j has the `width` rows from j · width on."""

    width: int

    def matrix(self, a: Any, b: Any) -> Any:
        """The matrix of the dense or sparse blocks A and B."""

    def blocks(self, entries: Array) -> tuple[Array, Array | None]:
        """A_ij and B_ij, from a stack of the width × width blocks (i, j) of a matrix."""

    def canonical(self, matrix: Array) -> tuple[RealArray, Array]:
        """Signed values, largest size first, and the Q with Q† · matrix · Q = diagonal(values)."""

    def diagonal(self, values: RealArray) -> RealArray:
        """The matrix of uncoupled modes with these values."""

    def by_coupling(self, values: RealArray, modes: Array, coupling: Array) -> Ranking:
        """Recombine modes, never full with empty, along the singular vectors of `coupling`."""

    def orientation(self, rotation: Array) -> int:
        """−1 if this change of modes changes the parity of the vacuum, and otherwise +1."""


class Orbitals:
    """The Hermitian matrix A."""

    width = 1

    def matrix(self, a: Any, b: Any) -> Any:
        return a.copy()

    def blocks(self, entries: Array) -> tuple[Array, Array | None]:
        return entries[..., 0, 0], None

    def canonical(self, matrix: Array) -> tuple[RealArray, Array]:
        values, vectors = np.linalg.eigh(matrix)
        order = np.argsort(-np.abs(values), kind="stable")
        return values[order], vectors[:, order]

    def diagonal(self, values: RealArray) -> RealArray:
        return np.diag(values)

    def by_coupling(self, values: RealArray, modes: Array, coupling: Array) -> Ranking:
        parts = (_ranked(values[s], modes[:, s], coupling) for s in (values > 0, values <= 0))
        strengths, values, modes = (np.hstack(both) for both in zip(*parts, strict=True))
        order = np.argsort(strengths, kind="stable")
        return strengths[order], values[order], modes[:, order]

    def orientation(self, rotation: Array) -> int:
        return 1


class Majoranas:
    """The real antisymmetric matrix M(A, B), in the order x_0, p_0, x_1, p_1, …"""

    width = 2

    def matrix(self, a: Any, b: Any) -> Any:
        kron = scipy.sparse.kron if scipy.sparse.issparse(a) else np.kron
        matrix = kron(a, np.array([[-1j, 1], [-1, -1j]]))
        # A state that is stored with pairing may turn out to have none.
        return (matrix if b is None else matrix + kron(b, np.array([[-1j, 1], [1, 1j]]))).real

    def blocks(self, entries: Array) -> tuple[Array, Array | None]:
        return doubled_blocks(*(entries[..., i, j] / 2 for i, j in np.ndindex(2, 2)))

    def canonical(self, matrix: Array) -> tuple[RealArray, Array]:
        values, x, p = skew_modes(matrix)
        rotation = np.empty(matrix.shape)
        rotation[:, 0::2], rotation[:, 1::2] = x[:, ::-1], p[:, ::-1]
        return values[::-1], rotation

    def diagonal(self, values: RealArray) -> RealArray:
        size = 2 * len(values)
        matrix = np.zeros((size, size))
        matrix.flat[1 :: 2 * size + 2], matrix.flat[size :: 2 * size + 2] = values, -values
        return matrix

    def by_coupling(self, values: RealArray, modes: Array, coupling: Array) -> Ranking:
        # A unitary change of the vectors x + ip does not mix particles with holes.
        strengths, values, ladders = _ranked(values, modes[:, 0::2] + 1j * modes[:, 1::2], coupling)
        pairs = np.stack([ladders.real, ladders.imag], axis=-1)
        return strengths / np.sqrt(2), values, pairs.reshape(modes.shape)

    def orientation(self, rotation: Array) -> int:
        return orientation(rotation)


class RealMajoranas(Majoranas):
    """For real A and B. No mode mixes an x with a p, so the wave function stays real."""

    def canonical(self, matrix: Array) -> tuple[RealArray, Array]:
        x, values, p = np.linalg.svd(matrix[0::2, 1::2])
        rotation = np.zeros(matrix.shape)
        rotation[0::2, 0::2], rotation[1::2, 1::2] = x, p.T
        return values, rotation

    def by_coupling(self, values: RealArray, modes: Array, coupling: Array) -> Ranking:
        # The x couple only to p and the p only to x, so one vector x + p stands for both.
        strengths, values, both = _ranked(values, modes[:, 0::2] + modes[:, 1::2], coupling)
        ranked = np.zeros(modes.shape)
        ranked[0::2, 0::2], ranked[1::2, 1::2] = both[0::2], both[1::2]
        return strengths / np.sqrt(2), values, ranked


def _ranked(values: RealArray, modes: Array, coupling: Array) -> Ranking:
    rows = modes.conj().T @ coupling
    left, strengths, _ = np.linalg.svd(rows, full_matrices=len(rows) > rows.shape[1])
    left, padding = left[:, ::-1], np.zeros(len(rows) - len(strengths))
    return np.concatenate([padding, strengths[::-1]]), values @ np.abs(left) ** 2, modes @ left


def algebra_of(form: Form) -> Algebra:
    """The algebra that keeps this form's particle number, if it has one."""
    return Orbitals() if form.conserves_number else Majoranas()


def rows_of(modes: IndexArray, width: int) -> IndexArray:
    """The rows that belong to these modes."""
    return (width * modes[:, None] + np.arange(width)).ravel()
