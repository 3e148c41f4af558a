"""Gaussian unitaries."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import ROUNDING, SOLVER_NOISE, Estimate, OutOfReach, settle
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.axes import Axis, HasAxis, axis_suffix, checked_axis, require_same_axis
from fgs.core.sectors import Sectors
from fgs.forms.packing import Packing
from fgs.forms.rotation import (
    STACKS_AT_ONCE,
    BlockRotation,
    Rotation,
    SiteRotation,
    blocks_of_matrix,
)
from fgs.linalg.dense.matrix_stacks import nearest_unitary

_LARGEST_EXPONENT = 2**53


class RotationError(NamedTuple):
    """Estimates of the error in a rotation, which its powers multiply."""

    rounding: float = SOLVER_NOISE
    integration: float = 0.0


class GaussianUnitary(HasAxis):
    """A unitary Û with Û† r Û = O r for the Majoranas r, as an immutable value without its phase.

    Make one with `propagator` or `from_majorana`. In `u @ v`, v acts first. `u ** n` takes any
    integer, at the cost of one diagonalisation. Each costs O(N³), or O(N) with translation
    invariance. A spin ring has one O in each parity sector.

    >>> import fgs
    >>> u = fgs.propagator(fgs.models.hopping_chain(2), 0.1)
    >>> u**5 @ u.inverse()
    <GaussianUnitary on 2 modes>
    """

    __slots__ = ("_by_axis", "_error")
    __array_ufunc__ = None

    _by_axis: dict[Axis, Sectors[Rotation]]
    """Its own axis first, and then any other along which the same spin operator is Gaussian."""

    _error: RotationError

    def __init__(self, *_: object) -> None:
        raise TypeError("use propagator(ham, t) or GaussianUnitary.from_majorana(matrix)")

    @classmethod
    def _of(
        cls, by_axis: dict[Axis, Sectors[Rotation]], error: RotationError, spins: bool = False
    ) -> Self:
        u = cls.__new__(cls)
        u._by_axis, u._axis, u._error = by_axis, next(iter(by_axis)), error
        u._spins = spins
        return u

    @classmethod
    @operation
    def from_majorana(cls, matrix: ArrayLike) -> GaussianUnitary:
        """From the O of Û† r Û = O r, which takes a covariance γ to O γ Oᵀ. It costs O(N³).

        Args:
            matrix: Real, orthogonal and 2N×2N, on r = (x_0 …, p_0 …). With the determinant −1 it
                changes the parity. An error of the size of rounding is repaired.

        Returns:
            The unitary. A stack of shape (k, 2N, 2N) gives a sequence of k, as a layer for `apply`.

        >>> GaussianUnitary.from_majorana([[1, 0], [0, -1]]).flips_parity  # X on one spin
        True
        """
        name = "the rotation"
        given = check.numeric_array(matrix, name)
        is_stack = given.ndim == 3 and len(given) > 0
        n = len(check.doubled_matrix(given[0] if is_stack else given, name)) // 2
        Packing(None, paired=True).require_room(n, STACKS_AT_ONCE)
        stack = np.array(check.real_part(given, name), ndmin=3)
        with np.errstate(over="ignore", invalid="ignore"):
            defects = abs(stack.mT @ stack - np.eye(2 * n))
        if not (defect := defects.max()) <= check.rounding_of(given):
            which = f" at index {defects.max(axis=(1, 2)).argmax()}" * is_stack
            raise ValueError(
                f"{name}{which} is not orthogonal: OᵀO differs from 1 by {defect:.3g}. For the "
                "exponential of a Hamiltonian use propagator"
            )
        if defect > SOLVER_NOISE:
            # The repair must not make pairs where there were none.
            x, p = stack[:, :, :n], stack[:, :, n:]
            unpaired = ((x[:, :n] == p[:, n:]) & (x[:, n:] == -p[:, :n])).all(axis=(1, 2))
            for _ in range(1 if defect < 1e-12 else 3):
                stack = nearest_unitary(stack)
            if unpaired.any():
                x = stack[unpaired, :, :n]
                stack[unpaired, :, n:] = np.concatenate([-x[:, n:], x[:, :n]], axis=1)
        return Unitaries(stack) if is_stack else _of_matrix(stack[0])  # type: ignore[return-value]

    @property
    def n_modes(self) -> int:
        """The number of modes, N."""
        return self._sectors[1].n_modes

    @property
    def is_ring(self) -> bool:
        """Whether it comes from a spin ring, so that the two parity sectors differ."""
        return self._sectors.is_ring

    @property
    def conserves_number(self) -> bool:
        """Whether it is known to commute with the particle number."""
        return all(rotation.conserves_number for rotation in self._sectors)

    @property
    def flips_parity(self) -> bool:
        """Whether det O = −1, as for X on one spin."""
        return self._sectors[1].determinant < 0

    def majorana_matrix(self) -> RealArray:
        """The real orthogonal 2N×2N matrix O. Of a spin ring, take a `sector` first.

        Returns:
            A real array of shape (2N, 2N).

        >>> GaussianUnitary.from_majorana([[0, 1], [1, 0]]).majorana_matrix()
        array([[0., 1.],
               [1., 0.]])
        """
        return self._sectors.single("there is no single matrix").matrix().copy()

    def sector(self, parity: int) -> GaussianUnitary:
        """The fermion unitary that equals this one on the states of one parity. It costs O(1).

        Args:
            parity: +1 or −1, of the state before the unitary acts.
        """
        rotation = self._sectors[check.parity_sign(parity)]
        return self._of({self._axis: Sectors(rotation)}, self._error, self._spins)

    def along(self, axis: Axis) -> GaussianUnitary:
        """The same spin operator in the fermions of another axis. `@` and `apply` do this for you.

        Args:
            axis: "X", "Y" or "Z". A chain such as YY alone is free along two. Others are refused.
        """
        turned = self._along(checked_axis(axis))
        require_same_axis(axis, turned.axis, "the fermions asked for and the unitary")
        return turned

    def with_axis(self, axis: Axis) -> Self:
        """The same rotation of fermions, standing for other spins. It costs O(1).

        Args:
            axis: "X", "Y" or "Z": the Pauli matrix that is 1 − 2n.
        """
        if checked_axis(axis) == self._axis:
            return self._standing_for(axis, spins=True)
        return self._of({axis: self._sectors}, self._error, spins=True)

    @operation
    def inverse(self) -> GaussianUnitary:
        """Û†, whose matrix is Oᵀ. Nothing is diagonalised."""
        inverses = {axis: _inverse(sectors) for axis, sectors in self._by_axis.items()}
        return self._of(inverses, self._error, self._spins)

    @operation
    def __matmul__(self, first: GaussianUnitary) -> GaussianUnitary:
        if not isinstance(first, GaussianUnitary):
            return NotImplemented
        check.require_same_size(self.n_modes, first.n_modes, "the two unitaries")
        if not (axes := [axis for axis in self._by_axis if axis in first._by_axis]):
            require_same_axis(self._axis, first._axis, "the two unitaries")
        error = RotationError(*(a + b for a, b in zip(self._error, first._error, strict=True)))
        products = {axis: _product(self._by_axis[axis], first._by_axis[axis]) for axis in axes}
        product = self._of(products, error, self._spins or first._spins)
        return product._settled(error.rounding, "the rounding of all its factors adds up")

    @operation
    def __pow__(self, exponent: int) -> GaussianUnitary:
        if isinstance(exponent, bool) or not isinstance(exponent, numbers.Integral):
            raise TypeError(
                f"the exponent must be an integer, not {type(exponent).__name__}. For a fraction s "
                "of a period use propagator(floquet_hamiltonian(u), s)"
            )
        if abs(n := int(exponent)) > _LARGEST_EXPONENT:
            raise ValueError("the exponent is beyond 2**53, where no digit of a phase is left")
        if abs(n) == 1:
            return self if n == 1 else self.inverse()
        if n == 0:
            identity = SiteRotation(np.zeros(self.n_modes))
            return self._of(
                {axis: Sectors(identity) for axis in self._by_axis}, RotationError(), self._spins
            )
        if self.is_ring and self.flips_parity:  # only its square stays in one sector
            even = (self @ self) ** (n // 2)
            return even @ self if n % 2 else even
        error = RotationError(*(abs(n) * part for part in self._error))
        cause = f"the exponent {n} multiplies the error of one factor"
        powers = {
            axis: sectors.map(lambda rotation: _power(rotation, n))
            for axis, sectors in self._by_axis.items()
        }
        return self._of(powers, error, self._spins)._settled(sum(error), cause)

    def _settled(self, error: float, cause: str) -> GaussianUnitary:
        """This new unitary if that error is within the tolerance, or else one from more digits."""

        def more_digits() -> GaussianUnitary:
            by_axis = {axis: sectors.map(_recomputed) for axis, sectors in self._by_axis.items()}
            return self._of(by_axis, RotationError(), self._spins)

        is_drive = self._error.integration > self._error.rounding
        remedy = "Give propagator a smaller tol" if is_drive else ""
        found = Estimate(self, min(error, 1.0), cause)
        return settle("the unitary", found, more_digits, remedy=remedy, floor=ROUNDING)

    @property
    def _sectors(self) -> Sectors[Rotation]:
        """The rotation for the states that start with each parity."""
        return self._by_axis[self._axis]

    def _along(self, axis: Axis) -> GaussianUnitary:
        if axis not in self._by_axis:
            return self
        return self._of({axis: self._by_axis[axis]} | self._by_axis, self._error, self._spins)

    def __repr__(self) -> str:
        size = f"a ring of {self.n_modes} sites" if self.is_ring else f"{self.n_modes} modes"
        return f"<GaussianUnitary on {size}{axis_suffix(self._axis)}>"


class Unitaries(Sequence[GaussianUnitary]):
    """Unitaries of one size, kept as the stack of their matrices until one is asked for."""

    def __init__(self, matrices: RealArray):
        self.matrices = matrices
        matrices.flags.writeable = False

    def __len__(self) -> int:
        return len(self.matrices)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.matrices[index]
        return Unitaries(chosen) if chosen.ndim == 3 else _of_matrix(chosen)

    def __repr__(self) -> str:
        return f"<{len(self)} GaussianUnitary on {self.matrices.shape[1] // 2} modes each>"


def _of_matrix(matrix: RealArray) -> GaussianUnitary:
    n = len(matrix) // 2
    xx, px = matrix[:n, :n], matrix[n:, :n]
    paired = bool((xx != matrix[n:, n:]).any() or (px != -matrix[:n, n:]).any())
    stack = (matrix if paired else xx + 1j * px)[None]
    rotation = BlockRotation(n, Packing(None, paired=paired), stack)
    return GaussianUnitary._of({"Z": Sectors(rotation)}, RotationError())


def checked_unitary(u: GaussianUnitary) -> GaussianUnitary:
    if not isinstance(u, GaussianUnitary):
        raise TypeError(
            f"expected a GaussianUnitary, not {type(u).__name__}. Make one with propagator or "
            "GaussianUnitary.from_majorana"
        )
    return u


def _after(second: Rotation, first: Rotation) -> Rotation:
    product = second.after(first)
    return (
        product.made_of(*first.factors, *second.factors)
        if first.factors and second.factors
        else product
    )


def _power(rotation: Rotation, exponent: int) -> Rotation:
    power = rotation.power(exponent)
    return power.made_of((rotation.factors, exponent)) if rotation.factors else power


def _recomputed(rotation: Rotation) -> Rotation:
    if not rotation.factors:
        raise OutOfReach(
            "it comes from a drive, a rounded matrix, or too many or too large factors"
        )
    matrix, paired = digits.rotation_matrix(rotation.factors, rotation.n_modes)
    stack = (matrix if paired else blocks_of_matrix(matrix)[0])[None]
    return BlockRotation(rotation.n_modes, Packing(None, paired=paired), stack).made_of(
        *rotation.factors
    )


def _inverse(sectors: Sectors[Rotation]) -> Sectors[Rotation]:
    inverses = sectors.map(lambda rotation: _power(rotation, -1))
    swaps = sectors.is_ring and sectors[1].determinant < 0
    return Sectors(inverses[-1], inverses[1]) if swaps else inverses


def _product(second: Sectors[Rotation], first: Sectors[Rotation]) -> Sectors[Rotation]:
    if not second.is_ring:
        return first.map(lambda rotation: _after(second[1], rotation))
    return Sectors(*(_after(second[p * first[p].determinant], first[p]) for p in (1, -1)))
