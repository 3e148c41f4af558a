"""The spin axis along which the Jordan-Wigner strings run, and fermions are counted.

With the axis P, 1 − 2n_j is P_j. The three choices differ by a cyclic change of the letters, which
is a rotation, so every product of Pauli matrices keeps its phase.
"""

import copy
from typing import Any, Literal, Self, TypeAlias

Axis: TypeAlias = Literal["X", "Y", "Z"]

AXES: tuple[Axis, ...] = ("Z", "X", "Y")
"""In order of preference, for terms that are free along several."""

_TO_STANDARD = {
    axis: str.maketrans(letters, "XYZ")
    for axis, letters in zip(AXES, ("XYZ", "YZX", "ZXY"), strict=True)
}


class HasAxis:
    """A value made of fermions, which remembers the spins that they stand for."""

    __slots__ = ("__weakref__", "_axis")

    _axis: Axis

    @property
    def axis(self) -> Axis:
        """The Pauli matrix that is 1 − 2n. It is "Z" unless this comes from another spin chain."""
        return self._axis

    def with_axis(self, axis: Axis) -> Self:
        """The same fermions, standing for spins whose `axis` is 1 − 2n. It costs O(1).

        Args:
            axis: "X", "Y" or "Z".

        >>> import fgs
        >>> right = fgs.GaussianState.from_occupations([0, 1]).with_axis("X")  # |+−⟩
        >>> fgs.expectation(right, "X1").real
        -1.0
        """
        if checked_axis(axis) == self._axis:
            return self
        twin = copy.copy(self)
        twin._axis = axis
        return twin


def checked_axis(axis: Any) -> Axis:
    if not isinstance(axis, str) or axis not in AXES:
        raise ValueError(f"axis must be 'X', 'Y' or 'Z', not {axis!r}")
    return axis


def standard_letters(letters: str, axis: Axis) -> str:
    """A user's Pauli letters, renamed so that the axis is Z."""
    return letters.translate(_TO_STANDARD[axis])


def require_same_axis(first: Axis, second: Axis, what: str) -> None:
    """Refuse to mix fermions that stand for different spin operators."""
    if first != second:
        raise ValueError(
            f"{what} have different axes, {first} and {second}: their fermions count different "
            "spin operators, and what is Gaussian along one axis is not along another. To let the "
            f"same fermions stand for the other spins, use .with_axis({first!r}) or "
            f".with_axis({second!r}) on a state or a Hamiltonian"
        )


def axis_suffix(axis: Axis) -> str:
    """For a `repr`, in which the usual axis goes without saying."""
    return "" if axis == "Z" else f", axis {axis}"
