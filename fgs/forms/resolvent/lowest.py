"""What a resolvent cannot see of a large sparse Hamiltonian: its lowest modes and its parity."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, RealArray
from fgs.forms.base import RESOLUTION, Form
from fgs.forms.conversions import doubled_blocks, sparse_majorana_matrix
from fgs.forms.dense.form import DenseForm
from fgs.forms.resolvent.structure import csr_blocks
from fgs.linalg.pfaffians.sparse import determinant_sign, pfaffian_sign
from fgs.linalg.sparse.shift_invert import Kernel, SparseHermitian, UnresolvedError

MOST_ZERO_MODES = 32
_MOST_KERNEL_ENTRIES = 16_000_000
"""Fewer zero modes are followed in a system so long that their vectors exceed this."""


class LowModes(NamedTuple):
    """Some modes, ascending, with their vectors as in `Modes.frame`."""

    values: RealArray
    x: RealArray
    p: RealArray


class LowSpectrum:
    """The modes of a sparse form near the energy `level`, which needs a form without pairing."""

    def __init__(self, form: Form, level: float = 0.0, resolution: float | None = None):
        """`resolution` is that of the form itself, if a level has moved its spectrum."""
        blocks = csr_blocks(form)
        self.n_modes, self.is_paired = form.n_modes, not form.conserves_number
        largest = max(float(np.abs(block.data).max(initial=0)) for block in blocks)
        self.unit = math.ldexp(1.0, max(math.frexp(largest)[1] - 1, -1000))
        """`hermitian` is in this unit, a power of two."""
        self._a, self._b = (block / self.unit for block in blocks)
        self._given = resolution
        if level:
            self._a = self._a - level / self.unit * scipy.sparse.eye_array(self.n_modes)
        self._is_real = self._a.dtype.kind == self._b.dtype.kind == "f"

    @cached_property
    def hermitian(self) -> SparseHermitian:
        """A matrix whose eigenvalues are the levels, or with pairing the ±λ_k."""
        if not self.is_paired:
            return SparseHermitian(self._a)
        if self._is_real:
            block = self._a + self._b
            return SparseHermitian(scipy.sparse.block_array([[None, block], [block.T, None]]))
        return SparseHermitian(-1j * self._majorana())

    @property
    def norm(self) -> float:
        """An upper bound on the λ_k."""
        return self.unit * self.hermitian.norm

    @cached_property
    def resolution(self) -> float:
        """The size below which a value, or a difference of values, counts as zero."""
        return self._given or RESOLUTION * self.unit * self.hermitian.largest()

    @cached_property
    def zero_modes(self) -> LowModes:
        """The modes that count as zero: all of them, unless `is_crowded`."""
        modes = self._modes(self._kernel.vectors)
        # The resolution costs more than this test, and most zero modes are far below it.
        if (modes.values <= (self._given or RESOLUTION * self.unit)).all():
            return modes
        count = np.count_nonzero(modes.values <= self.resolution)
        return LowModes(*(part[..., :count] for part in modes))

    @property
    def is_crowded(self) -> bool:
        """Whether too many modes are zero, or nearly so, to find them all."""
        return not self._kernel.is_complete

    @property
    def clearance(self) -> float:
        """A lower estimate of the lowest λ_k, which costs no more than the zero modes."""
        return 0.0 if self._kernel.vectors.shape[1] else self.unit * self._kernel.clearance

    def lowest(self, count: int) -> LowModes:
        """The lowest `count` modes, with every copy of a degenerate level."""
        copies, kernel = 1 + self.is_paired, self._kernel
        if not kernel.is_complete:
            kernel = self.hermitian.kernel(RESOLUTION * self.hermitian.norm, copies * count + 16)
        vectors = kernel.vectors
        if (missing := count - vectors.shape[1] // copies) > 0:
            sides = (1,) if self.is_paired else (1, -1)
            others = self.hermitian.nearest(missing, vectors, sides)[1]
            vectors = np.hstack([vectors, others, *[self._mirrored(others)] * self.is_paired])
        return LowModes(*(part[..., :count] for part in self._modes(vectors)))

    def lowest_values(self, count: int) -> RealArray:
        """The lowest `count` of the λ_k. A single line of couplings needs no vectors."""
        matrix = self.hermitian
        if not matrix.is_tridiagonal:
            return self.lowest(count).values
        below = self.n_modes if self.is_paired else matrix.count_below(0.0)
        assert below is not None
        values = matrix.values_by_rank(below - (0 if self.is_paired else count), below + count - 1)
        return np.asarray(self.unit * np.sort(np.abs(values))[:count])

    def vacuum_parity(self, modes: LowModes | None = None) -> int:
        """The parity of the state with every mode empty.

        Rounding decides which way round a zero mode is, unless it is among `modes`.
        """
        n = self.n_modes
        noise = 10 * SOLVER_NOISE * self.norm
        if modes is None or not (count := np.count_nonzero(modes.values <= noise)):
            return self._parity_of(self._majorana())
        # Cut out the Majoranas on which the zero modes weigh most, and pair them with each other.
        frame = np.hstack([modes.x[:, :count], modes.p[:, :count]])
        rows = np.sort(scipy.linalg.qr(frame.T, mode="r", pivoting=True)[1][: 2 * count])
        keep = scipy.sparse.diags_array(1.0 - np.isin(np.arange(2 * n), rows))
        pairs = scipy.sparse.csr_array((np.ones(count), rows.reshape(2, -1)), (2 * n, 2 * n))
        parity = self._parity_of(keep @ self._majorana() @ keep + pairs - pairs.T)
        return parity * int(np.linalg.slogdet(frame[rows])[0])

    def _parity_of(self, majorana: Any) -> int:
        n, majorana = self.n_modes, majorana.tocsr()
        majorana.eliminate_zeros()
        if not majorana[:n, :n].nnz and not majorana[n:, n:].nnz:
            return determinant_sign(majorana[:n, n:])
        return pfaffian_sign(majorana) * (-1 if n * (n - 1) // 2 % 2 else 1)

    @cached_property
    def _kernel(self) -> Kernel:
        matrix = self.hermitian
        most = min((1 + self.is_paired) * MOST_ZERO_MODES, _MOST_KERNEL_ENTRIES // matrix.size)
        bound = max(RESOLUTION * matrix.norm, (self._given or 0.0) / self.unit)
        return matrix.kernel(bound, max(most, 4))

    def _majorana(self) -> Any:
        return sparse_majorana_matrix(self._a, self._b)

    def _mirrored(self, vectors: Array) -> Array:
        """The eigenvectors of −λ, from those of λ."""
        if self._is_real:
            return np.vstack([vectors[: self.n_modes], -vectors[self.n_modes :]])
        return vectors.conj()

    def _modes(self, vectors: Array) -> LowModes:
        """The modes within the span of these eigenvectors of `hermitian`."""
        n, count = self.n_modes, vectors.shape[1] // (1 + self.is_paired)
        if not count:
            return LowModes(np.empty(0), np.empty((2 * n, 0)), np.empty((2 * n, 0)))
        if not self.is_paired:
            levels, rotation = np.linalg.eigh(vectors.conj().T @ (self._a @ vectors))
            order = np.abs(levels).argsort(kind="stable")
            levels, orbitals = levels[order], vectors @ rotation[:, order]
            x, p = (np.vstack([z.real, z.imag]) for z in (orbitals, 1j * orbitals))
            return LowModes(self.unit * np.abs(levels), x, np.where(levels < 0, -p, p))
        if self._is_real:
            basis = scipy.linalg.block_diag(*(_span(v, count) for v in (vectors[:n], vectors[n:])))
        else:
            basis = _span(np.hstack([vectors.real, vectors.imag]), 2 * count)
        small = basis.T @ (self._majorana() @ basis)
        small = (small - small.T) / 4
        quarters = (q for half in np.vsplit(small, 2) for q in np.hsplit(half, 2))
        a, b = doubled_blocks(*quarters)
        modes = (DenseForm(a.real, b.real) if self._is_real else DenseForm(a, b)).modes
        x, p = modes.frame()
        return LowModes(self.unit * modes.spectrum.values, basis @ x, basis @ p)


def charges(x: RealArray, p: RealArray) -> RealArray:
    """Of modes without pairing, +1 for a particle and −1 for a hole, whose p has the other sign."""
    n = len(x) // 2
    return np.asarray(np.sign((x[:n] * p[n:] - x[n:] * p[:n]).sum(axis=0)))


def _span(columns: RealArray, rank: int) -> RealArray:
    """An orthonormal basis of the `rank` directions that the columns fill."""
    weights, rotation = np.linalg.eigh(columns.T @ columns)
    if weights[-rank] < 1e-4:
        raise UnresolvedError("shift and invert does not separate the lowest modes")
    return np.asarray(columns @ (rotation[:, -rank:] / np.sqrt(weights[-rank:])))
