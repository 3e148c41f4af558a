"""Complex logarithms that carry their error, also where the number itself may be zero."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from fgs._arrays import EPSILON, Array, ComplexArray, RealArray

_CAUTION = 4.0
"""A random disturbance may happen to do less than rounding did."""

_STACKED_UP_TO = 24
_HARMLESS = 1e-10
"""Below this relative error of a determinant, a cautious estimate of it is enough."""


class Logs(NamedTuple):
    """ln x for an array of x, and ln(|x| + its error). A product adds both."""

    value: ComplexArray
    ceiling: RealArray

    @classmethod
    def exact(cls, value: Array) -> "Logs":
        return cls(value + 0j, value.real)

    @classmethod
    def beside(cls, value: ComplexArray, disturbed: ComplexArray) -> "Logs":
        """From a second calculation, whose input was disturbed as much as it is uncertain."""
        top = _finite(np.maximum(value.real, disturbed.real))
        change = abs(np.exp(value - top) - np.exp(disturbed - top))
        return cls(value, top + np.log(np.exp(value.real - top) + _CAUTION * change))

    @classmethod
    def joined(cls, parts: Sequence["Logs"]) -> "Logs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def added(cls, parts: Sequence["Logs"]) -> "Logs":
        if len(parts) == 1:
            return parts[0]
        values, ceilings = map(np.array, zip(*parts, strict=True))
        top = _finite(ceilings.max(axis=0))
        terms = np.exp(values - top)
        # Terms that cancel leave the rounding of their logarithms.
        errors = abs(np.exp(ceilings - top) - abs(terms))
        errors += abs(terms) * EPSILON * (2 + abs(_finite(values)))
        total = terms.sum(axis=0)
        return cls(top + np.log(total), top + np.log(abs(total) + errors.sum(axis=0)))

    def times(self, other: "Logs") -> "Logs":
        return Logs(self.value + other.value, self.ceiling + other.ceiling)

    def product(self) -> "Logs":
        """Over the last axis."""
        return Logs(self.value.sum(axis=-1), self.ceiling.sum(axis=-1))

    def estimates(self) -> tuple[ComplexArray, RealArray]:
        """The principal values, and their errors: absolute up to size 1, and relative above."""
        with np.errstate(invalid="ignore"):  # a zero has no relative error
            size, excess = self.value.real, abs(self.ceiling - self.value.real)
            values = size + 1j * _finite(np.angle(np.exp(1j * self.value.imag)))
            errors = (excess + EPSILON * abs(self.value)) / np.maximum(abs(values), 1) + EPSILON
        return values, np.where(excess < 0.1, errors, np.inf)


def log_determinants(matrices: Array, noise: RealArray) -> Logs:
    """Of a stack of matrices of norm near 1. `noise` is the error of an entry in each."""
    size, noise = matrices.shape[-1], np.broadcast_to(noise, matrices.shape[:-2])
    if size <= 2:
        dets = matrices[..., 0, 0]
        if size == 2:
            dets = dets * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
        return Logs(np.log(abs(dets)) + 1j * np.angle(dets), np.log(abs(dets) + size * noise))
    if size <= _STACKED_UP_TO:
        phases, sizes = np.linalg.slogdet(matrices)
        values = sizes + 1j * np.angle(phases)
        # The other singular values have a bounded product, so most members need no inverse.
        flat = matrices.reshape(*noise.shape, -1)
        others = (size - 1) / 2 * np.log(np.vecdot(flat, flat).real / (size - 1))
        inverses = np.sqrt(size) * np.exp(np.minimum(others - sizes, 100))
        if (unsure := (noise * inverses > _HARMLESS / 10) & (phases != 0)).any():
            inverses[unsure] = np.linalg.norm(np.linalg.inv(matrices[unsure]), axis=(-2, -1))
    else:
        found = np.array([_by_lapack(matrix) for matrix in matrices.reshape(-1, size, size)])
        values, inverses = found[:, 0].reshape(noise.shape), found[:, 1].real.reshape(noise.shape)
    ceilings = values.real + noise * inverses
    if (close := ~(noise * inverses < _HARMLESS)).any():
        singular = np.linalg.svdvals(matrices[close])
        ceilings[close] = np.log(singular + noise[close][:, None]).sum(axis=-1)
    return Logs(values, ceilings)


def disturbance(shape: tuple[int, ...]) -> ComplexArray:
    """Random complex numbers of size about 1, the same each time."""
    return np.random.default_rng(0).uniform(-1, 1, (*shape, 2)).view(complex)[..., 0]


def _by_lapack(matrix: Array) -> tuple[complex, float]:
    """ln det, and a cautious estimate of the norm of the inverse, from one random vector."""
    lu, pivots, is_singular = zgetrf(matrix.T)  # unlike zgesv, it lets other threads run
    solution = zgetrs(lu, pivots, _probe(len(matrix)))[0]
    swaps = np.count_nonzero(pivots != np.arange(len(lu))) % 2
    inverse = np.inf if is_singular else 10 * float(np.linalg.norm(solution))
    return np.log(lu.diagonal()).sum() + 1j * np.pi * swaps, inverse


@functools.lru_cache(maxsize=8)
def _probe(size: int) -> ComplexArray:
    return disturbance((size,))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)
