"""What `diagnose` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

import fgs
from crosscheck.diagnosing.conventions import Reading
from crosscheck.layouts import Layout


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found. It prints as its explanation, and is false if nothing fits.

    Attributes:
        explanation: The finding in words.
        readings: Every convention that fits, simplest first.
        nearest: The first of them or, if none fits, the closest. None for a wrong shape or a NaN.
        error: The largest difference between the matrix and what it should be in that convention.
        place: The row and column of that difference in the matrix as given.
        suggestion: If several readings fit, a Hamiltonian whose ground state tells them apart.
        slips: If none fits a Hamiltonian's matrix, the mistakes that were recognised in it.
    """

    explanation: str
    readings: tuple[Reading | Layout, ...] = ()
    nearest: Reading | Layout | None = None
    error: float = math.inf
    place: tuple[int, int] | None = None
    suggestion: fgs.Hamiltonian | None = None
    slips: tuple[str, ...] = ()

    @property
    def matches(self) -> bool:
        """Whether the matrix is the expected state or Hamiltonian in some known convention."""
        return bool(self.readings)

    def convert(self, matrix: ArrayLike) -> Any:
        """Γ, or an `fgs.Hamiltonian`, from a matrix of the same program, by the simplest reading.

        Args:
            matrix: A matrix of any size, in the convention that was found.
        """
        if not self.matches:
            raise ValueError(f"there is no conversion. {self.explanation}")
        return self.readings[0].convert(matrix)

    def to_dict(self) -> dict[str, object]:
        """The finding as plain data for JSON."""

        def entry(reading: object) -> dict[str, object]:
            return {key: getattr(reading, key) for key in ("description", "kind", "is_ours")}

        return {
            "explanation": self.explanation,
            "readings": [entry(reading) for reading in self.readings],
            "nearest": self.nearest and entry(self.nearest),
            "error": self.error if math.isfinite(self.error) else None,
            "place": self.place,
            "slips": list(self.slips),
        }

    def __bool__(self) -> bool:
        return self.matches

    def __str__(self) -> str:
        return self.explanation


def format_number(value: complex, unit: float = 1.0, digits: int = 8) -> str:
    """Without a part that is only the rounding of numbers of the size `unit`."""
    real, imaginary = (0.0 if abs(x) < 5e-15 * unit else x + 0.0 for x in (value.real, value.imag))
    return f"{complex(real, imaginary):.{digits}g}" if imaginary else f"{real:.{digits}g}"
