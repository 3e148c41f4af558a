"""Sums over the spectrum of a sparse Hamiltonian that is too large for its 2N × 2N matrix."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.polynomial.chebyshev import chebinterpolate
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import eigsh, splu

from crosscheck._arrays import Array

EPSILON = float(np.finfo(float).eps)
MOST_DEGREE = 3000
MOST_PRODUCTS = 1e10
"""Multiplications in one polynomial, which take about a minute."""

STEP = 0.35
"""Of the trapezoid rule in ln ω. Its error is e^(−π²/STEP), or 6e-13."""

_ENTRIES_AT_ONCE = 2_000_000
_MOST_FILL = 5e9


class OutOfReach(Exception):
    """Raised, with the reason, where a formula would take too long or could not be trusted."""


class SparseQuadratic:
    """Ĥ = α†Hα + offset, from sparse arrays h and Δ and a constant."""

    def __init__(self, arrays: Any) -> None:
        h, delta = map(scipy.sparse.csr_array, (arrays.hopping, arrays.pairing))
        self.n_modes: int = h.shape[0]
        self.offset = float(arrays.constant) + math.fsum(h.diagonal().real) / 2
        self.scale = float((abs(h) + abs(delta)).sum(axis=1).max()) or 1.0
        """A bound on the mode energies."""
        blocks = [[-h.conj(), -delta.conj()], [delta, h]]
        self.unit: Any = scipy.sparse.block_array(blocks, format="csr") / self.scale
        """2H/scale, whose eigenvalues are plus and minus the mode energies, within ±1."""
        self.unit.eliminate_zeros()
        if not self.unit.data.imag.any():
            self.unit = self.unit.real
        self.bonds: Any = (abs(h) + abs(delta)).tocsr()

    def around(self, sites: Array, radius: int, most: float = math.inf) -> Array:
        """These sites and then those within `radius` bonds, or enough to number over `most`."""
        seen, shells = np.zeros(self.n_modes, dtype=bool), [sites]
        seen[sites], count = True, len(sites)
        starts, neighbours = self.bonds.indptr, self.bonds.indices
        while len(shells) <= radius and len(shells[-1]) and count <= most:
            reached = np.concatenate([neighbours[starts[i] : starts[i + 1]] for i in shells[-1]])
            shells.append(np.unique(reached[~seen[reached]]))
            seen[shells[-1]], count = True, count + len(shells[-1])
        return np.concatenate(shells)

    def rows(self, sites: Array) -> Array:
        return np.concatenate([sites, sites + self.n_modes])

    @cached_property
    def vacuum_energy(self) -> float:
        """From Tr|M| = (1/π) ∫ ln det(1 + M²/ω²) dω, by one sparse LU factorisation an ω."""
        frequencies = np.exp(np.arange(-33, 8.5, STEP))
        require_factorisable(self.unit, self._width, len(frequencies))
        # Levels that all have the root mean square give the same integrand at large ω.
        size, matrix = 2 * self.n_modes, self.unit.tocsc()
        typical = math.sqrt(math.fsum(abs(matrix.data) ** 2) / size)
        total = size * typical
        for omega in frequencies:
            pivots = factorised(matrix, 1j * omega).U.diagonal()
            logs = np.log(abs(pivots) / math.hypot(omega, typical))
            total += 2 / math.pi * STEP * omega * float(logs.sum())
        return self.offset - self.scale * total / 4

    def log_partition(self, beta: float) -> float:
        """½ Tr ln 2cosh(βH) − β · offset, as a Chebyshev series whose traces are summed exactly."""
        half, size = beta * self.scale / 2, 2 * self.n_modes
        count = chebyshev_degree(half) // 2 + 1
        series = chebyshev_series(lambda x: np.logaddexp(half * x, -half * x), 2 * count)[::2]
        pilot = np.linspace(0, size - 1, 8).astype(int)
        entries = 0.0
        for power in self._polynomials(pilot, count):
            entries += power.nnz / len(pilot)
            if entries * self.unit.nnz > MOST_PRODUCTS:
                raise OutOfReach("it is too cold for a Chebyshev series of this size")
        # Tr T_2k = 2 ‖T_k‖² − Tr 1
        squares, batch = np.zeros(count + 1), int(_ENTRIES_AT_ONCE / entries * count / 2) + 1
        for start in range(0, size, batch):
            powers = self._polynomials(np.arange(start, min(start + batch, size)), count)
            squares += [np.sum(abs(power.data) ** 2) for power in powers]
        return float(series @ (2 * squares - size)) / 2 - beta * self.offset

    def distance_to_spectrum(self, energy: float) -> float:
        """A residual, which bounds that distance, made small by inverse iteration."""
        require_factorisable(self.unit, self._width, 10)
        level = energy / self.scale
        factors = factorised(self.unit.tocsc(), level + 1e-13j)
        vector = np.random.default_rng(0).normal(size=2 * self.n_modes) + 0j
        for _ in range(5):
            vector = factors.solve(vector)
            vector /= np.linalg.norm(vector)
        return self.scale * float(np.linalg.norm(self.unit @ vector - level * vector))

    def modes_below(self, energy: float) -> tuple[int, float]:
        """By Sylvester's law of inertia. The count is exact for a matrix at the distance given."""
        require_factorisable(self.unit, self._width, 10)
        try:
            factors = factorised(self.unit.tocsc(), energy / self.scale, pivoting=False)
        except RuntimeError:  # a pivot is zero
            return 0, math.inf
        if not np.array_equal(factors.perm_r, factors.perm_c):
            return 0, math.inf
        upper = factors.U
        growth = float((abs(factors.L) @ abs(upper).sum(axis=1)).max())
        return int((upper.diagonal().real < 0).sum()) - self.n_modes, EPSILON * growth * self.scale

    @cached_property
    def lowest_modes(self) -> tuple[Array, Array]:
        """The two lowest mode energies, and the eigenvector of H at plus the first."""
        require_factorisable(self.unit, self._width, 10)
        start = np.random.default_rng(0).normal(size=2 * self.n_modes)
        # The lowest levels of a long chain are close, so the shift is moved up to them.
        low, high = 0.0, 1.0
        while high - low > 1e-7:
            count, error = self.modes_below(self.scale * (middle := low + 0.4913 * (high - low)))
            low, high = (low, middle) if count or error > 1e-3 * self.scale else (middle, high)
        levels, vectors = eigsh(self.unit.tocsc(), 4, sigma=low + 1e-9, v0=start, tol=1e-14)
        order = np.argsort(np.where(levels > -1e-13, abs(levels), np.inf))
        return self.scale * abs(levels[order[:2]]), vectors[:, order[0]]

    @cached_property
    def vacuum_parity(self) -> int:
        """The sign of the Pfaffian of the Majorana matrix."""
        if self.n_modes * (4 + self._width) ** 2 > 2e8:
            raise OutOfReach("it is too large for a sparse Pfaffian")
        pair = scipy.sparse.kron([[1, 1], [1j, -1j]], scipy.sparse.eye_array(self.n_modes), "csr")
        # Moving whole sites does not change the sign.
        sites = reverse_cuthill_mckee(self.bonds, symmetric_mode=True)
        omega = pair[self.rows(sites).reshape(2, -1).T.ravel()]
        return pfaffian_sign((omega @ self.unit @ omega.conj().T).imag)

    @cached_property
    def _width(self) -> int:
        return bandwidth(self.unit)

    def _polynomials(self, rows: Array, degree: int) -> Iterator[Any]:
        """Some rows of T_0(M) … T_degree(M)."""
        shape = len(rows), 2 * self.n_modes
        last = scipy.sparse.csr_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), shape)
        current = self.unit[rows]
        yield from (last, current)
        for _ in range(degree - 1):
            last, current = current, 2 * (current @ self.unit) - last
            yield current


def pfaffian_sign(matrix: Any) -> int:
    """Of a real sparse matrix. Each row is eliminated together with that of its largest entry."""
    rows: list[Any] = [{} for _ in range(matrix.shape[0])]
    entries = matrix.tocoo()
    for i, j, value in zip(*(x.tolist() for x in (*entries.coords, entries.data)), strict=True):
        if value and i != j:
            rows[i][j] = value
    sign, taken = 1, set[int]()
    for i, first in enumerate(rows):
        taken.discard(i)
        if first is None:
            continue
        if not any(first.values()):
            return 1
        j = max(first, key=lambda k: abs(first[k]))
        second, pivot = rows[j] or {}, first.pop(j)
        second.pop(i, None)
        between = j - i - 1 - sum(k < j for k in taken)
        sign *= (-1) ** between * (1 if pivot > 0 else -1)
        rows[i] = rows[j] = None
        taken.add(j)
        for a in (touched := first.keys() | second.keys()):
            row: Any = rows[a]
            row.pop(i, None), row.pop(j, None)
            u, v = second.get(a, 0.0) / pivot, first.get(a, 0.0) / pivot
            for b in touched - {a}:
                if change := u * first.get(b, 0.0) - v * second.get(b, 0.0):
                    row[b] = row.get(b, 0.0) + change
    return sign


def chebyshev_degree(half: float) -> int:
    """For 1e-14 on [−1, 1], in a function of x that is singular where cosh(half · x) = 0."""
    degree = 2 + 33 / math.asinh(math.pi / 2 / min(max(abs(half), 1e-9), 1e9))
    if degree > MOST_DEGREE:
        raise OutOfReach("it is too cold for a Chebyshev series")
    return int(degree)


def chebyshev_series(function: Callable[[Array], Any], degree: int) -> Array:
    return np.asarray(chebinterpolate(function, degree))


def bandwidth(matrix: Any) -> int:
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    rows, columns = matrix.nonzero()
    return int(abs(place[rows] - place[columns]).max(initial=0))


def require_factorisable(matrix: Any, width: int, times: int) -> None:
    """The cost is a fixed one for each row, the fill, and a dense front as wide as the band."""
    if times * (matrix.shape[0] * (100 + width) + width**3 / 20) > _MOST_FILL:
        raise OutOfReach("it is too large for sparse factorisations")


def factorised(matrix: Any, shift: complex, *, pivoting: bool = True) -> Any:
    """SuperLU's factors of `matrix` − `shift`."""
    shifted = matrix - shift * scipy.sparse.eye_array(matrix.shape[0], format="csc")
    if pivoting:
        return splu(shifted, relax=1, panel_size=2)
    options = {"SymmetricMode": True, "Equil": False}
    return splu(shifted, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=2, options=options)
