"""The logarithm of an overlap or a probability, with the error that rounding leaves in it."""

import math
from typing import NamedTuple

from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._arrays import Array, RealArray
from fgs.linalg.dense.determinants import log_determinant

ENTRY_NOISE = 2e-15
"""The error that is assumed in each entry of a state's matrix."""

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
        value, sensitivity = log_determinant(matrices, powers, ACCURACY / ENTRY_NOISE / 100)
        return cls.of(value, ENTRY_NOISE * sensitivity)

    @property
    def scaled_error(self) -> float:
        """The error, relative to the value if that is larger than 1."""
        return self.error / max(-self.value, 1.0) if self.value > -math.inf else self.error

    @property
    def is_sharp(self) -> bool:
        """Whether a more careful route would not be worth its time."""
        return self.scaled_error <= ACCURACY / 10

    def logarithm(self, what: str, cause: str) -> float:
        """The value, with a warning if it may be wrong."""
        if self.value == -math.inf:
            cause = f"{cause}, so −inf does not show that it is exactly zero"
        scale = ", relative to its size," if -math.inf < self.value < -1 else ""
        warn_if_inaccurate(self.scaled_error, f"the logarithm of {what}{scale}", cause)
        return self.value

    def weight(self, what: str, cause: str) -> float:
        """Its exponential, which has a tiny absolute error even where the logarithm is lost."""
        weight = math.exp(self.value)
        warn_if_inaccurate(weight * min(self.error, 1.0), what, cause)
        return 0.0 if self.error >= UNRESOLVED and weight < _ZERO_WEIGHT else weight
