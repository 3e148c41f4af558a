"""The slope and curvature of the energy among pure Gaussian states.

The neighbours of a frame W span W + W̄Z, where W̄ are its `partners` and Z is antisymmetric
(Thouless's theorem).
"""

import copy
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fgs._arrays import Array, RealArray
from fgs.linalg.dense.matrix_stacks import adjoint, real_if_exact
from fgs.operations.interacting.entries import partners
from fgs.operations.interacting.functional import Functional

_SOFTEST = 0.1
"""Of the interaction: added to the energy of two quasiparticles, where steps are scaled by it."""

_BLOCKS_FROM, _MOST_BLOCKS = 100, 8
"""From so many modes, products skip the zeros of a frame that falls into so few blocks."""


class Objective(NamedTuple):
    """The augmented Lagrangian ⟨Ĥ⟩ − μ δ + ½ stiffness δ², with δ = ⟨N̂⟩ − particles."""

    functional: Functional
    particles: int = 0
    mu: float = 0.0
    stiffness: float = 0.0

    def excess(self, g: RealArray) -> float:
        return self.functional.particles(g) - self.particles

    def value(self, g: RealArray) -> float:
        excess = self.excess(g)
        return self.functional.energy(g) + excess * (self.stiffness * excess / 2 - self.mu)

    def chemical_potential(self, g: RealArray) -> float:
        return self.mu - self.stiffness * self.excess(g)

    def field(self, g: RealArray) -> RealArray:
        return self.functional.field(g) - self.chemical_potential(g) * self.functional.number

    def response(self, change: RealArray) -> RealArray:
        """The change of the field with g."""
        number = self.functional.number
        penalty = self.stiffness * (number @ change) * number
        return np.asarray(self.functional.interaction @ change + penalty)


class Point:
    """One state, in the basis of its quasiparticles.

    Unless their `energies` are given, it costs one N×N diagonalisation. Steps are Z divided by
    `weights`, in which the curvature without interaction is about 1.
    """

    def __init__(
        self, objective: Objective, frame: Array, g: RealArray, energies: RealArray | None
    ):
        self.objective, self.g, self.value = objective, g, objective.value(g)
        functional, field = objective.functional, objective.field(g)
        image = functional.entries.matrix(field) @ frame
        if energies is None:
            energies, rotation = np.linalg.eigh(adjoint(frame) @ image)
            frame, image = frame @ rotation, image @ rotation
        self.energies, self.frame = energies, frame
        self._precision, self._partners = np.dtype(complex), _Blocks(partners(frame))
        self._pair_energies = energies[:, None] + energies
        self.weights = (abs(self._pair_energies) + _SOFTEST * functional.unit) ** -0.5
        self.gradient = self.weights * self._slope_of(image)
        self.residual = float(abs(self.weights * self.gradient).max())
        self.rounding = functional.rounding(field)

    def in_single_precision(self) -> "Point":
        """A copy whose `curvature` takes half the time, for steps of type complex64."""
        rough = copy.copy(self)
        rough.frame, rough.weights = self.frame.astype("F", order="C"), self.weights.astype("f")
        rough._pair_energies = self._pair_energies.astype("f")
        rough._precision, rough._partners = rough.frame.dtype, _Blocks(partners(rough.frame))
        return rough

    def slope(self, field: RealArray) -> Array:
        """The derivative of field·g by Z, for a field on the `coupled` entries."""
        places, entries = self.objective.functional.coupled
        return self._slope_of(entries.matrix(field[places], self._precision) @ self.frame)

    def curvature(self, step: Array) -> Array:
        """The Hessian times a step."""
        z, change = self.weights * step, np.zeros(len(self.g))
        places, entries = self.objective.functional.coupled
        change[places] = entries.change(self.frame, self._partners.times(z))
        induced = self.slope(self.objective.response(change))
        return np.asarray(self.weights * (self._pair_energies * z + induced))

    def moved(self, step: Array) -> Array:
        """The frame after a step."""
        frame = self.frame + self._partners.times(self.weights * step)
        # Long steps would square a large condition number in a Cholesky factor.
        return np.ascontiguousarray(scipy.linalg.qr(frame, mode="economic")[0])

    def flipped(self, count: int) -> Array:
        """The frame with the lowest quasiparticles added."""
        return np.hstack([partners(self.frame[:, :count]), self.frame[:, count:]])

    def number_variance(self) -> float:
        return float(np.linalg.norm(self.slope(self.objective.functional.number))) ** 2 / 2

    def _slope_of(self, image: Array) -> Array:
        """−W̄†MW from MW, exactly antisymmetric."""
        product = self._partners.adjoint_times(image)
        slope: Array = product.T - product
        slope *= 0.5
        return slope


class _Blocks:
    """A matrix by groups of columns, each with the rows in which it is not zero.

    The modes of a Slater determinant are particles or holes, and in a collinear magnet up or down.
    """

    def __init__(self, matrix: Array):
        self._matrix, self._parts = real_if_exact(matrix), []
        if matrix.shape[1] >= _BLOCKS_FROM:
            is_used = self._matrix != 0
            firsts, labels = np.unique(is_used.argmax(axis=0), return_inverse=True)
            for label in range(len(firsts) if 1 < len(firsts) <= _MOST_BLOCKS else 0):
                columns = np.flatnonzero(labels == label)
                rows = np.flatnonzero(is_used[:, columns].any(axis=1))
                self._parts.append((rows, columns, self._matrix[rows[:, None], columns]))

    def times(self, other: Array) -> Array:
        if not self._parts:
            return _product(self._matrix, other)
        result = np.zeros((len(self._matrix), other.shape[1]), np.result_type(self._matrix, other))
        for rows, columns, block in self._parts:
            result[rows] += _product(block, other[columns])
        return result

    def adjoint_times(self, other: Array) -> Array:
        if not self._parts:
            return _product(adjoint(self._matrix), other)
        result = np.empty((other.shape[1],) * 2, np.result_type(self._matrix, other))
        for rows, columns, block in self._parts:
            result[columns] = _product(adjoint(block), other[rows])
        return result


def _product(left: Array, right: Array) -> Array:
    """`mixed_product`, in either precision."""
    if left.dtype.kind == "c" or right.dtype.kind != "c":
        return np.asarray(left @ right)
    return np.asarray(left @ np.ascontiguousarray(right).view(left.dtype)).view(right.dtype)
