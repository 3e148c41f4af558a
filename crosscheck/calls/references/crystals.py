"""The symbolic witness of any lattice: its derived Bloch matrix, summed over momenta in NumPy."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from crosscheck._arrays import Array
from crosscheck.textbook import wick
from crosscheck.textbook.lattice import Couplings, UniformLattice
from crosscheck.textbook.matrices import without_pairing

ZERO_MODE = 1e-13
"""The share of the largest energy below which a mode counts as degenerate."""

_ENTRIES_AT_ONCE = 2**17
# Past these, SymPy could take seconds to look for closed forms.
_CLOSED_FORM_SIZE, _CLOSED_FORM_COUPLINGS, _FACTORED_MAGNITUDES = 4, 24, 5
# A root of a root at a band touching keeps only a quarter of the digits.
_DIGITS = 80


class Crystal:
    """A lattice with at least one closed axis. Its open axes are part of the Bloch matrix."""

    def __init__(self, lattice: UniformLattice) -> None:
        self.lattice = lattice
        self.grid = tuple(lattice.shape[axis] for axis in lattice.closed_axes)
        self._open_axes = [a for a in range(len(lattice.shape)) if a not in lattice.closed_axes]
        self._size = lattice.n_modes // lattice.n_momenta
        # Each momentum is π · halves / length, and they ascend within (−π, π].
        self._halves = []
        for axis, length in zip(lattice.closed_axes, self.grid, strict=True):
            halves = np.arange(1 - length, length + 1)
            self._halves.append(halves[halves % 2 == (lattice.boundary[axis] == "antiperiodic")])

    @property
    def momenta(self) -> list[Array]:
        return [np.pi * halves / len(halves) for halves in self._halves]

    @property
    def bands(self) -> Array:
        """Every eigenvalue without pairing, and the upper half with it, over the grid."""
        return self.eigensystem[0][:, -self._size :].reshape(*self.grid, -1)

    @cached_property
    def mode_energies(self) -> Array:
        energies = np.sort(abs(self.eigensystem[0]), axis=None)
        return energies[::2] if self.lattice.pairing else energies

    @cached_property
    def offset(self) -> float:
        """The mean of all many-body levels."""
        lattice = self.lattice
        onsite = lattice.hopping.get((0,) * len(lattice.shape), np.zeros((1, 1)))
        trace = math.prod(lattice.shape) * float(onsite.trace().real)
        return lattice.constant + trace / 2

    @property
    def vacuum_energy(self) -> float:
        return self.offset - math.fsum(self.mode_energies) / 2

    @cached_property
    def vacuum_parity(self) -> int:
        levels = self.eigensystem[0]
        if not self.lattice.pairing:
            return -1 if np.count_nonzero(levels < 0) % 2 else 1
        return round(self.parity(self.gibbs(np.inf)))

    def function(self, values: Array) -> Array:
        """f(M(k)) at every momentum, from its values at the levels."""
        vectors = self.eigensystem[1]
        return np.asarray((vectors * values[:, None]) @ vectors.conj().mT)

    def gibbs(self, beta: float) -> Array:
        """D(k), the transpose of ⟨Ψ†_k Ψ_k⟩. At infinite β a zero mode is half filled."""
        levels = self.eigensystem[0]
        if math.isinf(beta):
            levels = levels * (abs(levels) > ZERO_MODE * abs(levels).max())
            return self.function((1 - np.sign(math.copysign(1, beta) * levels)) / 2)
        return self.function(expit(-beta * levels))

    def propagator(self, t: float) -> Array:
        return self.function(np.exp(-1j * t * self.eigensystem[0]))

    def energy(self, density: Array) -> float:
        """Tr ρĤ."""
        centred = density - np.eye(density.shape[-1]) / 2
        traces = np.einsum("kij,kji->k", self.function(self.eigensystem[0]), centred).real
        return self.offset + math.fsum(traces) / (2 if self.lattice.pairing else 1)

    @cached_property
    def partners(self) -> Array:
        """The place of −k, for each k."""
        opposite = [(-h - h[0]) % (2 * len(h)) // 2 for h in self._halves]
        return np.asarray(np.ravel_multi_index(np.ix_(*opposite), self.grid).ravel())

    def parity(self, density: Array) -> float:
        """⟨∏ Z_j⟩. With pairing, k and −k share a block, and k = −k has a Γ of its own."""
        factors = np.linalg.det(np.eye(density.shape[-1]) - 2 * density).real
        if not self.lattice.pairing:
            return float(factors.prod())
        own, partners = np.arange(len(density)), self.partners
        alone = [wick.parity(density[k].conj()) for k in own[own == partners]]
        return float(((-1) ** self._size * factors[own < partners]).prod() * np.prod(alone))

    def on_sites(self, blocks: Array, sites: Any, points: Array | None = None) -> Array:
        """The Fourier transform, from all momenta or from these `points` of the flat grid."""
        lattice = self.lattice
        shape = (*lattice.shape, lattice.width)
        places = np.array(np.unravel_index(sites, shape))
        inside = [*self._open_axes, -1]
        rows = np.ravel_multi_index(tuple(places[inside]), [shape[axis] for axis in inside])
        cells = places[lattice.closed_axes].T
        if lattice.pairing:
            rows, cells = np.append(rows, rows + self._size), np.tile(cells, (2, 1))
        total = np.zeros((len(rows), len(rows)), dtype=complex)
        points = np.arange(lattice.n_momenta) if points is None else points
        for start in range(0, len(points), _ENTRIES_AT_ONCE // 8):
            some = slice(start, start + _ENTRIES_AT_ONCE // 8)
            waves = np.exp(1j * self._angles(points[some], cells))
            for i, j in itertools.product(set(rows), repeat=2):
                left, right = waves[rows == i] * blocks[some, i, j], waves[rows == j].conj()
                total[np.ix_(rows == i, rows == j)] += left @ right.T
        return total / lattice.n_momenta

    def occupations(self, density: Array) -> Array:
        """Of every site."""
        shape = [*self.lattice.shape, self.lattice.width]
        cell = [1 if axis in self.lattice.closed_axes else n for axis, n in enumerate(shape)]
        means = density.diagonal(axis1=1, axis2=2)[:, : self._size].real.mean(axis=0)
        return np.broadcast_to(means.reshape(cell), shape).ravel()

    def gamma(self, density: Array, sites: Any) -> Array:
        """Γ of these sites."""
        found = self.on_sites(density, sites).conj()
        return found if self.lattice.pairing else without_pairing(found)

    @cached_property
    def derivation(self) -> Any:
        """That of the whole cell, in exact numbers, if it is small and its bands are closed."""
        import symbolic

        lattice = self.lattice
        blocks = [*lattice.hopping.values(), *lattice.pairing.values()]
        if (
            self._open_axes
            or len(self.grid) > 3
            or lattice.bloch_size > _CLOSED_FORM_SIZE
            or not 0 < sum(map(np.count_nonzero, blocks)) <= _CLOSED_FORM_COUPLINGS
        ):
            return None
        # Past 2×2 the polynomial has to factor, which it does not for many unrelated numbers.
        magnitudes = np.unique(abs(np.array([np.real(blocks), np.imag(blocks)])))
        if lattice.bloch_size > 2 and np.count_nonzero(magnitudes) > _FACTORED_MAGNITUDES:
            return None
        derived = symbolic.derive(_exact(lattice.hopping), _exact(lattice.pairing))
        return derived if derived.has_closed_bands else None

    def closed_form_bands(self, points: Array) -> Array:
        """`bands` at these flat indices of the grid, from the formulas of `derivation`."""
        import mpmath
        import sympy

        derived = self.derivation
        # A chain of single sites is derived in Nambu form even without pairing.
        is_doubled = derived.has_pairing and not self.lattice.pairing
        formulas = [derived.bloch_matrix[0, 0]] if is_doubled else list(derived.bands)
        bands = sympy.lambdify(derived.momenta, formulas, "mpmath", cse=True, docstring_limit=0)
        rows = []
        with mpmath.workdps(_DIGITS):
            for point in zip(*np.unravel_index(points, self.grid), strict=True):
                along = zip(self._halves, point, strict=True)
                k = [mpmath.pi * int(halves[i]) / len(halves) for halves, i in along]
                rows.append(sorted(complex(value).real for value in bands(*k)))
        return np.array(rows)[:, -self._size :]

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        count, size = self.lattice.n_momenta, self.lattice.bloch_size
        levels, vectors = np.empty((count, size)), np.empty((count, size, size), dtype=complex)
        for some in self._batches():
            levels[some], vectors[some] = np.linalg.eigh(self._bloch_matrices(some))
        return levels, vectors

    def _bloch_matrices(self, some: slice) -> Array:
        """M(k) is linear in the bonds, so the derivation of one bond serves for them all."""
        lattice, n, size = self.lattice, self._size, self.lattice.bloch_size
        total = np.zeros((some.stop - some.start, size, size), dtype=complex)
        for is_pairing, couplings in enumerate((lattice.hopping, lattice.pairing)):
            for offset, coupling in couplings.items():
                steps = [np.eye(lattice.shape[a], k=offset[a]) for a in self._open_axes]
                block = functools.reduce(np.kron, [*steps, coupling / (1 if any(offset) else 2)])
                along = np.array([offset])[:, lattice.closed_axes]
                angle = self._angles(np.arange(some.start, some.stop), along)[0]
                for row, column, is_transposed, weight in _one_bond(bool(is_pairing)):
                    if max(row, column) * n < size:
                        image = block.T if is_transposed else block
                        real, imaginary = (np.reshape(w, (-1, 1, 1)) for w in weight(angle))
                        target = total[:, row * n : (row + 1) * n, column * n : (column + 1) * n]
                        target += real * image.real + imaginary * image.imag
        return total

    def _angles(self, points: Array, cells: Array) -> Array:
        """k · r for each row r, reduced in whole numbers so that a distant cell loses no digits."""
        along = zip(self._halves, np.unravel_index(points, self.grid), cells.T, strict=True)
        turns = sum(np.outer(r, h[point]) % (2 * len(h)) / len(h) for h, point, r in along)
        return np.asarray(np.pi * turns)

    def _batches(self) -> Iterator[slice]:
        count, size = self.lattice.n_momenta, self.lattice.bloch_size
        step = max(_ENTRIES_AT_ONCE // (size * max(size, 8)), 1)
        return (slice(start, min(start + step, count)) for start in range(0, count, step))


@functools.cache
def _one_bond(is_pairing: bool) -> list[tuple[int, int, bool, Callable[[Array], Any]]]:
    """Where a coupling u + iv from one orbital to another, a cell along, stands in the Nambu M(k).

    For each place: its quarter of M, whether the orbitals are swapped, and the factors of u and v.
    """
    import sympy  # slow to import, and only lattices need it

    import symbolic

    u, v, other = sympy.symbols("u v w", real=True)
    bonds = [{1: [[0, value], [0, 0]]} for value in (u + sympy.I * v, other)]
    derived = symbolic.derive(*(reversed(bonds) if is_pairing else bonds))
    places = []
    for (row, column), entry in derived.bloch_matrix.todok().items():
        if entry.has(u, v):
            factors = [entry.diff(part).rewrite(sympy.exp).expand() for part in (u, v)]
            weight = sympy.lambdify(derived.k, factors, "numpy", cse=True)
            places.append((row // 2, column // 2, row % 2 == 1, weight))
    return places


def _exact(couplings: Couplings) -> dict[Any, Any]:
    import sympy

    def number(z: complex) -> Any:
        return sympy.Rational(repr(float(z.real))) + sympy.I * sympy.Rational(repr(float(z.imag)))

    return {
        offset if len(offset) > 1 else offset[0]: [[number(z) for z in row] for row in block]
        for offset, block in couplings.items()
    }
