"""The eigenvalues of a large sparse Hermitian matrix near one energy, and how many lie below it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from fgs._accuracy import SOLVER_NOISE
from fgs._arrays import Array, RealArray
from fgs._memory import require_memory
from fgs._progress import progress_bar
from fgs._routes import Route, prefer
from fgs.linalg.dense.matrix_stacks import adjoint

_WIDEST_BAND = 48
"""A wider band is factorised faster as a general sparse matrix."""

_NUDGE = math.pi * 1e-15
"""A shift that keeps the matrix regular in spite of exact zero modes, relative to its norm."""

_LANCZOS_STEPS = 24
_STRIDE = 0.9
"""The share of the estimated distance to the next eigenvalue that is taken to be free of them.

So many Lanczos steps from a random vector usually miss that distance by under a hundredth.
"""

_MOST_IDLE_PASSES = 100
_RESIDUAL = 1e-13

Solver = Callable[[Array], Array]


class UnresolvedError(ValueError):
    """Levels lie too close, or are too many, to be told apart without the whole spectrum."""


class Kernel(NamedTuple):
    """The eigenvectors whose eigenvalues count as zero."""

    vectors: Array
    """Orthonormal columns that span them."""

    is_complete: bool
    """False if there are more than were asked for."""

    clearance: float
    """A cautious lower estimate of the size of all other eigenvalues."""


class SparseHermitian:
    """A matrix with entries of order one at most, kept in the order that narrows its band."""

    def __init__(self, matrix: Any):
        matrix = scipy.sparse.csr_array(matrix)
        self.size: int = matrix.shape[0]
        self._order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        self._matrix = matrix[self._order][:, self._order]
        entries = self._matrix.tocoo()
        self._width = int(np.abs(entries.row - entries.col).max(initial=1))
        is_narrow = self._width <= _WIDEST_BAND
        self._is_band = prefer("shift-invert", Route.BAND_LU, Route.SPARSE_LU, when=is_narrow)
        self.norm = float(abs(matrix).sum(axis=1).max()) or 1.0
        """An upper bound on the eigenvalues."""
        self._rng = np.random.default_rng(0)

    @property
    def is_tridiagonal(self) -> bool:
        """Whether `values_by_rank` can be used."""
        return self._width == 1

    def values_by_rank(self, first: int, last: int) -> RealArray:
        """Eigenvalues `first` to `last` of a tridiagonal matrix, by bisection.

        With a zero diagonal each is accurate relative to its own size.
        """
        ranks = max(first, 0), min(last, self.size - 1)
        diagonal, links = self._tridiagonal
        tol = SOLVER_NOISE / 4 if diagonal.any() else 1e-300
        found = scipy.linalg.eigvalsh_tridiagonal(diagonal, links, "i", ranks, tol=tol)
        return np.asarray(found)

    def count_below(self, energy: float) -> int | None:
        """How many eigenvalues lie below `energy`, or None if rounding could have changed that."""
        if abs(energy) > self.norm:
            return self.size * (energy > 0)
        if self.is_tridiagonal:
            span = -2 * self.norm, energy
            return len(scipy.linalg.eigvalsh_tridiagonal(*self._tridiagonal, "v", span, tol=1e300))
        # Sylvester's law of inertia needs the pivots on the diagonal, where they may be small.
        try:
            factors = splu(
                self._shifted(energy),
                "NATURAL" if self._is_band else "MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                panel_size=1 if self._is_band else None,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            return None
        if (factors.perm_r != factors.perm_c).any():
            return None
        vector = self._random(1)
        for _ in range(4):
            image = factors.solve(vector := vector / np.linalg.norm(vector))
            vector, source = image, vector
        # The nearest eigenvalue must be well beyond what rounding has added to the matrix.
        upper = factors.U
        growth = (abs(factors.L) @ (abs(upper) @ np.ones(self.size))).max()
        residual = np.linalg.norm(self._matrix @ image - energy * image - source)
        if not (SOLVER_NOISE * growth * np.linalg.norm(image) < 0.1 and residual < 0.1):
            return None
        return int(np.count_nonzero(upper.diagonal().real < 0))

    def largest(self) -> float:
        """The size of the largest eigenvalue, to about a hundredth."""
        return float(np.abs(self._lanczos(self._matrix.dot, self._random(0))[0]).max())

    def kernel(self, bound: float, most: int) -> Kernel:
        """Up to `most` eigenvectors with eigenvalues within ±`bound`, from one factorisation.

        A whole block is iterated, so that no copy of a degenerate level is missed.
        """
        solve, block = self._solver(_NUDGE * self.norm), self._random(min(3, self.size))
        steps = 0
        while True:
            block, steps = _orthonormal(solve(block)), steps + 1
            if steps < 3:
                continue
            # Unlike the Ritz values of an indefinite matrix, these are never too small.
            triangle = np.triu(_reflectors(self._matrix @ block)[0][: block.shape[1]])
            _, sizes, rotation = np.linalg.svd(triangle)
            inside, width = sizes <= bound, block.shape[1]
            rate = bound / max(sizes[0], bound)
            has_room = rate < 0.01 or width == self.size
            if inside.sum() > most or (not has_room and width > 2 * most + 2):
                return Kernel(self._restored(block @ adjoint(rotation[inside])), False, 0.0)
            if not has_room:
                fresh = self._random(min(width + 2, self.size - width))
                block, steps = np.hstack([block, fresh]), 0
            elif rate**steps < 1e-20 or steps >= 10:
                vectors = self._restored(block @ adjoint(rotation[inside]))
                return Kernel(vectors, True, float(sizes[~inside].min(initial=math.inf)) / 30)

    def nearest(
        self, count: int, known: Array, sides: tuple[int, ...], center: float = 0.0
    ) -> tuple[RealArray, Array]:
        """The `count` eigenpairs nearest to `center` on these sides, apart from `known` vectors.

        On each side a shift moves outwards, and never passes an eigenvalue that is still missing.
        So the crowded edge of a band is resolved too. Each pass starts from a new random vector,
        and finds another copy of a degenerate level, until one shows that none is left.
        """
        self._require_vectors(2 * (count + known.shape[1]) + _LANCZOS_STEPS)
        locked, values = np.asfortranarray(known[self._order]), list[float]()
        shifts = dict.fromkeys(sides, _NUDGE * self.norm)
        cleared, idle = dict.fromkeys(sides, 0.0), 0
        with progress_bar(False, count, "lowest modes") as advance:
            while locked.shape[1] < self.size:
                side = min(sides, key=cleared.__getitem__)
                sizes = sorted(abs(value - center) for value in values)
                needed = sizes[count - 1] if len(sizes) >= count else 2 * self.norm + abs(center)
                if cleared[side] >= needed - 4 * SOLVER_NOISE * self.norm:
                    break
                shift = center + side * shifts[side]
                new, locked, free, is_exact = self._pass(shift, side, locked)
                advance(min(len(new), max(count - len(values), 0)))
                values += new
                cleared[side] = shifts[side] + free * (1 if is_exact else _STRIDE)
                shifts[side] += max(min(_STRIDE * free, free - _NUDGE * self.norm), 0)
                if (idle := 0 if new else idle + 1) > _MOST_IDLE_PASSES:
                    break
        if idle > _MOST_IDLE_PASSES or len(values) < count:
            raise UnresolvedError("shift and invert does not separate the lowest modes")
        order = np.abs(np.array(values) - center).argsort(kind="stable")[:count]
        return np.array(values)[order], self._restored(locked[:, known.shape[1] + order])

    def _pass(
        self, shift: float, side: int, locked: Array
    ) -> tuple[list[float], Array, float, bool]:
        """New eigenvalues, all vectors so far, the distance to the next, and if that converged."""
        solve = self._solver(shift)
        inverses, residuals, basis, rotation = self._lanczos(lambda v: side * solve(v), locked)
        largest = float(np.abs(inverses).max())
        converged = (residuals <= SOLVER_NOISE * self.norm * inverses**2) & (inverses > 0)
        values, is_exact = [], False
        for index in np.flatnonzero(converged)[::-1]:
            vector = _without(solve(_without(basis @ rotation[:, index], locked)), locked)
            vector = _without(vector, locked)
            vector /= np.linalg.norm(vector)
            image = self._matrix @ vector
            value = float(np.vdot(vector, image).real)
            if np.linalg.norm(_without(image - value * vector, locked)) > _RESIDUAL * self.norm:
                break
            values.append(value)
            locked = np.vstack([locked.T, vector]).T
            is_exact |= index == len(inverses) - 1
        # Eigenvalues close behind the shift can hide those ahead of it.
        if is_exact or inverses[-1] >= largest / 2:
            return values, locked, 1 / float(inverses[-1]), is_exact
        return values, locked, 1 / largest, False

    def _lanczos(self, apply: Solver, locked: Array) -> tuple[RealArray, RealArray, Array, Array]:
        """Ritz values, ascending, their residuals, and their vectors as a basis and a rotation."""
        steps = min(_LANCZOS_STEPS, self.size - locked.shape[1])
        basis = np.empty((self.size, steps), self._matrix.dtype, order="F")
        vector = _without(self._random(1)[:, 0], locked)
        diagonal, links = list[float](), [float(np.linalg.norm(vector))]
        for step in range(steps):
            basis[:, step] = vector / links[-1]
            vector = apply(basis[:, step])
            diagonal.append(float(np.vdot(basis[:, step], vector).real))
            vector = _without(vector, basis[:, max(step - 1, 0) : step + 1])
            vector = _without(_without(vector, basis[:, : step + 1]), locked)
            links.append(float(np.linalg.norm(vector)))
            if links[-1] <= 1e-15 * abs(diagonal[-1]):
                break
        values, rotation = scipy.linalg.eigh_tridiagonal(diagonal, links[1:-1])
        return values, links[-1] * np.abs(rotation[-1]), basis[:, : len(values)], rotation

    def _solver(self, shift: float) -> Solver:
        """(matrix − shift)⁻¹, with pivoting. A shift that is an eigenvalue is moved a little."""
        width = self._width
        if not self._is_band:
            try:
                solve: Solver = splu(self._shifted(shift)).solve
            except RuntimeError:
                return self._solver(shift - SOLVER_NOISE * self.norm)
            return solve
        self._require_vectors(3 * width + 1)
        band = np.zeros((3 * width + 1, self.size), self._matrix.dtype, order="F")
        entries = self._matrix.tocoo(copy=False)
        band[2 * width + entries.row - entries.col, entries.col] = entries.data
        band[2 * width] -= shift
        factorise, substitute = scipy.linalg.get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        factors, pivots, singular = factorise(band, width, width, overwrite_ab=True)
        if singular:
            return self._solver(shift - SOLVER_NOISE * self.norm)
        return lambda vectors: substitute(factors, width, width, vectors, pivots)[0]

    @cached_property
    def _tridiagonal(self) -> tuple[RealArray, RealArray]:
        return self._matrix.diagonal().real, np.abs(self._matrix.diagonal(1))

    def _shifted(self, shift: float) -> Any:
        return (self._matrix - shift * scipy.sparse.eye_array(self.size)).tocsc()

    def _random(self, columns: int) -> Array:
        self._require_vectors(8 * columns)
        shape, dtype = (columns, self.size * self._matrix.dtype.itemsize // 8), self._matrix.dtype
        return np.asarray(self._rng.uniform(-1, 1, shape).view(dtype).T)

    def _restored(self, vectors: Array) -> Array:
        result = np.empty_like(vectors)
        result[self._order] = vectors
        return result

    def _require_vectors(self, count: int) -> None:
        size = float(count) * self.size * self._matrix.dtype.itemsize
        require_memory(size, "the search for the lowest modes", "Ask for fewer modes.")


def _reflectors(block: Array) -> tuple[Array, Array]:
    """LAPACK's recursive QR, which is several times faster than the usual one on a tall block."""
    packed, factor, _ = scipy.linalg.get_lapack_funcs("geqrt", (block,))(block.shape[1], block)
    return packed, factor


def _orthonormal(block: Array) -> Array:
    (vectors, factor), width = _reflectors(block), block.shape[1]
    vectors[:width] = np.tril(vectors[:width], -1) + np.eye(width)
    columns = ((-factor @ adjoint(vectors[:width])).T @ vectors.T).T
    columns[:width] += np.eye(width)
    return np.asarray(columns)


def _without(vector: Array, columns: Array) -> Array:
    """The part of a vector that is orthogonal to orthonormal columns."""
    if not columns.shape[1]:
        return vector
    return np.asarray(vector - columns @ (vector.conj() @ columns).conj())
