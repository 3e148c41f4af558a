"""The spin axis along which the Jordan-Wigner strings run, and fermions are counted.

With the axis P, 1 − 2n_j is P_j. The three choices differ by a cyclic change of the letters, which
is a rotation, so every product of Pauli matrices keeps its phase.
"""

import copy
from collections.abc import Iterable
from typing import Any, Literal, Protocol, Self, TypeAlias

Axis: TypeAlias = Literal["X", "Y", "Z"]

AXES: tuple[Axis, ...] = ("Z", "X", "Y")
"""In order of preference, for terms that are free along several."""

_TO_STANDARD = {
    axis: str.maketrans(letters, "XYZ")
    for axis, letters in zip(AXES, ("XYZ", "YZX", "ZXY"), strict=True)
}


class OnSites(Protocol):
    """A spin chain, or any value with an axis."""

    @property
    def axis(self) -> Axis: ...

    @property
    def of_spins(self) -> bool: ...


class HasAxis:
    """A value made of fermions, which remembers the spins that they stand for."""

    __slots__ = ("__weakref__", "_axis", "_spins")

    _axis: Axis
    _spins: bool

    @property
    def axis(self) -> Axis:
        """The Pauli matrix that is 1 − 2n. It is "Z" unless this comes from another spin chain."""
        return self._axis

    @property
    def of_spins(self) -> bool:
        """Whether the sites are spins: this has met a `SpinChain`, a circuit or `with_axis`."""
        return self._spins

    def with_axis(self, axis: Axis) -> Self:
        """The same fermions, standing for spins whose `axis` is 1 − 2n. It costs O(1).

        Args:
            axis: "X", "Y" or "Z".

        >>> import fgs
        >>> right = fgs.GaussianState.from_occupations([0, 1]).with_axis("X")  # |+−⟩
        >>> fgs.expectation(right, "X1").real
        -1.0
        """
        return self._standing_for(checked_axis(axis), spins=True)

    def _standing_for(self, axis: Axis, *, spins: bool) -> Self:
        if (axis, spins) == (self._axis, self._spins):
            return self
        twin = copy.copy(self)
        twin._axis, twin._spins = axis, spins
        return twin

    def _like(self, source: OnSites) -> Self:
        """The same fermions, standing for whatever those of `source` stand for."""
        return self._standing_for(source.axis, spins=source.of_spins)

    def _meeting(self, other: OnSites) -> Self:
        """Whatever a value of spins acts on, or is joined to, is made of spins too."""
        return self._standing_for(self._axis, spins=True) if other.of_spins else self


def checked_axis(axis: Any) -> Axis:
    if not isinstance(axis, str) or axis not in AXES:
        raise ValueError(f"axis must be 'X', 'Y' or 'Z', not {axis!r}")
    return axis


def standard_letters(letters: str, axis: Axis) -> str:
    """A user's Pauli letters, renamed so that the axis is Z."""
    return letters.translate(_TO_STANDARD[axis])


def pauli_product(factors: Iterable[tuple[int, str]]) -> tuple[complex, dict[int, str]]:
    """The phase of an ordered product of (site, letter), and the letters that are left."""
    letters: dict[int, str] = {}
    phase = 1 + 0j
    for site, letter in factors:
        if (earlier := letters.pop(site, None)) is None:
            letters[site] = letter
        elif earlier != letter:
            (letters[site],) = set("XYZ") - {earlier, letter}
            phase *= 1j if earlier + letter in "XYZX" else -1j
    return phase, letters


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
