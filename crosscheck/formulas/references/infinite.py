"""The infinite lattice, from integrals over the derivation's Bloch matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.formulas.numerics.evaluation import Evaluator, Point, TooMuchWork
from crosscheck.formulas.numerics.quadrature import integrate
from crosscheck.formulas.references.system import Estimate, Setting, System, Word
from crosscheck.textbook import wick
from crosscheck.textbook.terms import turned_to_z

_ZERO = 1e-14  # relative to the largest level
_MAX_MOMENTA = 4e6
# For one, two and three dimensions.
_PANELS, _TOLERANCES, _GRID = (16, 4, 2), (1e-13, 1e-12, 1e-12), (512, 48, 16)
_LONG, _FFT = 32, 2048  # cells and momenta
_STARTS = 4
_LEAPS = np.array([3, 2, 1, 1 / 2, 1 / 4, 1 / 16])  # of Newton's step


@dataclass
class Infinite:
    system: System
    setting: Setting

    def free_energy(self) -> Estimate:
        system, values, beta = self.system, self.setting.values, self.setting.beta

        def share(k: list[Array]) -> Array:
            matrix = system.bloch(values, k)
            sizes = abs(levels(matrix))
            if np.isfinite(beta):
                sizes = np.logaddexp(beta * sizes / 2, -beta * sizes / 2) * 2 / beta
            trace = np.einsum("...ii", matrix[..., : system.width, : system.width]).real
            return np.asarray((trace - sizes.sum(axis=-1) / (1 + system.is_doubled)) / 2)

        mean, error = zone_mean(share, system.dimensions)
        return Estimate(mean + Evaluator()(system.derivation.constant, values), error)

    def loschmidt_rate(self) -> Estimate:
        def share(k: list[Array]) -> Array:
            filled = self._filling(self.setting.before or {}, k)
            # This is det(V†UV) on the filled modes V.
            echo = np.eye(filled.shape[-1]) + filled @ self._propagator(k) - filled
            return np.asarray(-2 * np.linalg.slogdet(echo)[1] / (1 + self.system.is_doubled))

        return Estimate(*zone_mean(share, self.system.dimensions))

    def means(self, words: Sequence[Word]) -> Estimate:
        factors = [factor for word in words for factor in word]
        cells = sorted({factor.cell for factor in factors})
        if any(isinstance(factor.action, str) for factor in factors):  # strings fill the gaps
            cells = [(x,) for x in range(cells[0][0], cells[-1][0] + 1)]
        gamma, error = self._correlations(np.array(cells))
        means = []
        for word in words:
            term = tuple((cells.index(f.cell) * self.system.width + f.mode, f.action) for f in word)
            (turned,) = turned_to_z({term: 1}, self.system.axis)
            is_spins = bool(word) and isinstance(word[0].action, str)
            means.append((wick.pauli_product if is_spins else wick.ladder_product)(gamma, turned))
        return Estimate(means, error * len(gamma) ** 0.5)

    def _correlations(self, cells: Array) -> tuple[Array, float]:
        """Γ on these cells, from ⟨Ψ†_{l,b} Ψ_{j,a}⟩ = ∫ e^{ik(j − l)} P_ab(k)."""
        steps = (cells[None] - cells[:, None]).reshape(-1, cells.shape[1])
        offsets, which = np.unique(steps, axis=0, return_inverse=True)

        def waves(k: list[Array]) -> Array:
            phases = np.exp(1j * np.stack(k, axis=-1) @ offsets.T)
            return np.asarray(phases[..., None, None] * self._state(k)[..., None, :, :])

        blocks, error = self._by_fft(offsets) or zone_mean(waves, self.system.dimensions)
        n, width = len(cells), self.system.width
        entries = blocks[which.ravel()].reshape(n, n, -1, width, 1 + self.system.is_doubled, width)
        gamma = entries.transpose(4, 0, 5, 2, 1, 3).reshape(-1, entries.shape[2] * n * width)
        if not self.system.is_doubled:
            gamma = np.block([[gamma, 0 * gamma], [0 * gamma, np.eye(len(gamma)) - gamma.T]])
        return gamma, error

    def _by_fft(self, offsets: Array) -> tuple[Array, float] | None:
        """The same integrals for a long string, if the state is smooth in k."""
        if self.system.dimensions > 1 or not _LONG < abs(offsets).max() < _FFT // 4:
            return None
        blocks = np.fft.ifft(self._state([2 * np.pi * np.arange(_FFT) / _FFT]), axis=0)
        tail = abs(blocks[_FFT // 4 : -_FFT // 4]).max()
        return (blocks[offsets[:, 0]], tail) if tail < _TOLERANCES[0] else None

    def _state(self, k: list[Array]) -> Array:
        setting = self.setting
        if setting.before is None:
            return self._filling(setting.values, k)
        start = self._filling(setting.before, k)
        if np.isfinite(setting.time):
            step = self._propagator(k)
            return np.asarray(step @ start @ _adjoint(step))
        energies, modes = np.linalg.eigh(self.system.bloch(setting.values, k))
        beats = abs(energies[..., None] - energies[..., None, :])
        kept = (_adjoint(modes) @ start @ modes) * (beats <= 100 * _ZERO * abs(energies).max())
        return np.asarray(modes @ kept @ _adjoint(modes))

    def _filling(self, values: Point, k: list[Array]) -> Array:
        def occupation(energies: Array) -> Array:
            if np.isfinite(self.setting.beta):
                return np.asarray((1 - np.tanh(self.setting.beta * energies / 2)) / 2)
            is_zero = abs(energies) <= _ZERO * abs(energies).max(axis=-1, keepdims=True)
            return np.where(is_zero, 0.5, energies < 0)

        return _function_of(self.system.bloch(values, k), occupation)

    def _propagator(self, k: list[Array]) -> Array:
        matrix = self.system.bloch(self.setting.values, k)
        return _function_of(matrix, lambda energies: np.exp(-1j * energies * self.setting.time))


def levels(matrix: Array) -> Array:
    """The ascending eigenvalues. LAPACK's overhead would dominate for the smallest matrices."""
    if matrix.shape[-1] > 2:
        return np.linalg.eigvalsh(matrix)
    first, last = matrix[..., 0, 0].real, matrix[..., -1, -1].real
    if matrix.shape[-1] == 1:
        return np.asarray(first[..., None])
    mean, radius = (first + last) / 2, np.hypot((first - last) / 2, abs(matrix[..., 0, 1]))
    return np.stack([mean - radius, mean + radius], axis=-1)


def _function_of(matrix: Array, function: Callable[[Array], Array]) -> Array:
    if matrix.shape[-1] == 1:
        return function(levels(matrix))[..., None]
    energies, modes = np.linalg.eigh(matrix)
    return np.asarray((modes * function(energies)[..., None, :]) @ _adjoint(modes))


def _adjoint(matrix: Array) -> Array:
    return matrix.conj().swapaxes(-1, -2)


def zone_mean(function: Callable[[list[Array]], Array], dimensions: int) -> tuple[Any, float]:
    """The mean over the Brillouin zone, axis by axis, and its error."""
    errors, momenta = np.zeros(dimensions), 0

    def along(outer: list[Array]) -> Array:
        def integrand(owners: Array, u: Array) -> Array:
            nonlocal momenta
            k = list(np.broadcast_arrays(*(x[owners, None] for x in outer), np.pi * (2 * u - 1)))
            if len(k) < dimensions:
                inner = along([x.ravel() for x in k])
                return inner.reshape(*u.shape, *inner.shape[1:])
            if (momenta := momenta + u.size) > _MAX_MOMENTA:
                raise TooMuchWork
            return function(k)

        tolerance = _TOLERANCES[dimensions - 1] * 10 ** (dimensions - len(outer) - 1)
        count = len(outer[0]) if outer else 1
        means, found = integrate(integrand, count, _PANELS[dimensions - 1], tolerance)
        errors[len(outer)] = max(errors[len(outer)], found.mean())
        return means

    return along([])[0], float(errors.sum())


def smallest(function: Callable[[list[Array]], Array], dimensions: int) -> float:
    """The minimum over the zone, refined from the lowest local minima on a grid."""
    step = 2 * np.pi / _GRID[dimensions - 1]
    grid = np.meshgrid(*[np.arange(_GRID[dimensions - 1]) * step] * dimensions, indexing="ij")
    values = function(list(grid))
    shifts = product(range(dimensions), (1, -1))
    is_lowest = np.all([values <= np.roll(values, by, axis) for axis, by in shifts], axis=0)
    # Minima of one height are images of each other.
    heights = np.round(values[is_lowest] / (values.max() or 1), 10)
    starts = np.stack(grid, axis=-1)[is_lowest][np.unique(heights, return_index=True)[1][:_STARTS]]
    if dimensions > 1:
        return _descend(function, starts, step)
    for _ in range(12):
        near = starts + step * np.linspace(-1, 1, 33)
        values = function([near])
        starts, step = np.take_along_axis(near, values.argmin(axis=1)[:, None], 1), step / 16
    return float(values.min())


def _descend(function: Callable[[list[Array]], Array], starts: Array, step: float) -> float:
    """Newton's method on the square, which is smooth at a cone too. A grid would lose a valley."""
    count, dimensions = starts.shape
    stencil = np.array(list(product((-1, 0, 1), repeat=dimensions)), float)
    products = (stencil[:, :, None] * stencil[:, None]).reshape(len(stencil), -1) / 2
    fit = np.linalg.pinv(np.hstack([stencil, products, np.ones((len(stencil), 1))]))
    steps = np.full((count, 1, 1), step)

    def at(moves: Array) -> Array:
        return function(list(np.moveaxis(starts[:, None] + steps * moves, -1, 0)))

    for _ in range(60):
        around = at(stencil)
        terms = around**2 @ fit.T
        hessian = terms[:, dimensions:-1].reshape(count, dimensions, dimensions)
        newton = -np.linalg.pinv(hessian, rcond=1e-8) @ terms[:, :dimensions, None]
        leaps = _LEAPS[:, None] * newton.swapaxes(1, 2)
        moves = np.hstack([np.broadcast_to(stencil, (count, *stencil.shape)), leaps])
        values = np.hstack([around, at(leaps)])
        best = np.take_along_axis(moves, values.argmin(axis=1)[:, None, None], 1)
        starts = starts + (steps * best)[:, 0]
        steps = steps * np.linalg.norm(best, axis=-1, keepdims=True).clip(1 / 8, 1 / 2)
        if steps.max() < 1e-12:
            break
    return float(values.min())
