"""The logarithm of an overlap or a probability, with the error that rounding leaves in it."""

import math
from typing import NamedTuple

from fgs._accuracy import Estimate, tolerance
from fgs._arrays import Array, RealArray
from fgs.linalg.dense.determinants import log_determinant

ENTRY_NOISE = 2e-15
"""The error that the routes assume in each entry of a state's matrix. `for_error` scales it."""

_CAUTIOUS = 1e3
"""Below this sensitivity of a determinant, a cautious estimate of it is enough."""

UNRESOLVED = 0.01
"""A weight with a larger relative error cannot be told from zero."""

_ZERO_WEIGHT = 1e-12
"""The largest weight that rounding alone makes of zero."""


class LogWeight(NamedTuple):
    """The logarithm of a number in [0, 1]."""

    value: float
    error: float = 0.0
    """Absolute, and so the relative error of the weight itself."""

    rule: str | None = None
    """Why the weight is exactly zero, if that is known."""

    @classmethod
    def forbidden(cls, rule: str) -> "LogWeight":
        return cls(-math.inf, 0.0, rule)

    @classmethod
    def of(cls, value: float, error: float) -> "LogWeight":
        """A computed value, or −inf with no bound on the error if rounding is all there is."""
        is_resolved = error < 1 and value > -math.inf
        return cls(min(value, 0.0), error) if is_resolved else cls(-math.inf, math.inf)

    @classmethod
    def of_determinants(cls, matrices: Array, powers: RealArray) -> "LogWeight":
        """∏_k |det M_k|^powers[k], for matrices with the entries of a state."""
        value, sensitivity = log_determinant(matrices, powers, _CAUTIOUS)
        return cls.of(value, ENTRY_NOISE * sensitivity)

    @property
    def scaled_error(self) -> float:
        """The error, relative to the value if that is larger than 1."""
        return self.error / max(-self.value, 1.0) if self.value > -math.inf else self.error

    @property
    def is_precise(self) -> bool:
        """Whether a more careful route would not be worth its time."""
        return self.scaled_error <= tolerance() / 10

    def for_error(self, error: float) -> "LogWeight":
        """For states whose matrices have this error, and not only `ENTRY_NOISE`."""
        if error <= ENTRY_NOISE or not self.error:
            return self
        return LogWeight.of(self.value, self.error * error / ENTRY_NOISE)

    def estimate(self, cause: str, *, logarithm: bool, noise: float) -> Estimate[float]:
        """Of the value, or of its exponential, whose error is tiny even where the value is lost."""
        if logarithm:
            return Estimate(self.value, self.scaled_error, cause)
        weight = math.exp(self.value)
        if self.error < UNRESOLVED:
            return Estimate(weight, weight * self.error, cause)
        error = max(weight * min(self.error, 1.0), noise, ENTRY_NOISE)
        return Estimate(weight if weight >= _ZERO_WEIGHT else 0.0, error, cause)
