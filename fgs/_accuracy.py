"""A number is right, or the call raises: the tolerance, and the one place where it is enforced."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from types import FrameType
from typing import Any, Generic, NamedTuple, TypeVar

from fgs._routes import Route, prefer

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

ROUNDING = 1e-15
"""The error in the Γ of a state that is as good as floats can hold it."""

SOLVER_NOISE = 2 * math.ulp(1.0)
"""The error of a dense solver, relative to the largest value."""

SAFE = 1e-11
"""An estimated error up to this is not worth a more careful route in double precision."""


class AccuracyError(ValueError):
    """A result is not within the tolerance, and more digits are out of reach or cannot help.

    Args:
        message: What may be wrong, why, and the line that accepts it.
        value: What the call would have returned, or None if it found nothing.
        error: The estimated error of that: absolute up to size 1, and relative above.
    """

    def __init__(self, message: str, value: Any = None, error: float = math.inf) -> None:
        super().__init__(message)
        self.value, self.error = value, error


class AccuracyWarning(UserWarning):
    """Under `accuracy(strict=False)`, a result is returned that is not within the tolerance."""


class DegeneracyWarning(UserWarning):
    """Several states are as good as each other, and one of them was chosen."""


class ConvergenceWarning(UserWarning):
    """A search stopped before it had converged."""


class OutOfReach(Exception):
    """More digits do not settle a result. The message says why."""


class Policy(NamedTuple):
    """The arguments of `accuracy` that are in force."""

    tolerance: float = 1e-8
    strict: bool = True


_DEFAULT = Policy()
_policy: ContextVar[Policy] = ContextVar("fgs_accuracy", default=_DEFAULT)
policy = _policy.get

held_warnings: ContextVar[list[Warning] | None] = ContextVar("fgs_warnings", default=None)
"""In a worker thread, where they wait for the thread that has the user's line."""


def tolerance() -> float:
    """The error that a result may have."""
    return _policy.get().tolerance


@contextmanager
def accuracy(tolerance: float | None = None, *, strict: bool | None = None) -> Iterator[None]:
    """Within this `with` block, set the error that a result may have, or accept any with a warning.

    By default every number is right to 1e-8, absolutely up to size 1 and relatively above, or the
    call raises `AccuracyError`. Where double precision falls short, the engine repeats the
    calculation with more digits, for up to about a minute. The setting holds for the current
    thread or asynchronous task, and for the workers of `average`.

    Args:
        tolerance: The error accepted. One below rounding asks for the digits of tiny results, which
            are still floats. None keeps that of the enclosing block.
        strict: With False, a result that cannot be brought within the tolerance is returned, with
            an `AccuracyWarning`. None keeps the setting of the enclosing block.

    Returns:
        A context manager.

    >>> import fgs
    >>> with fgs.accuracy(1e-80):
    ...     lowest = fgs.mode_energies(fgs.Hamiltonian([[1, 1e-30], [1e-30, 0]]))[0]
    >>> f"{lowest:.6e}"
    '1.000000e-60'
    """
    chosen = _policy.get()
    if tolerance is not None:
        if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
            raise TypeError(f"the tolerance must be a number such as 1e-12, not {tolerance!r}")
        if not 1e-300 <= float(tolerance) < math.inf:
            raise ValueError(f"the tolerance must be finite and at least 1e-300, not {tolerance}")
        chosen = chosen._replace(tolerance=float(tolerance))
    if strict is not None:
        if strict not in (True, False):
            raise TypeError(f"strict must be True or False, not {strict!r}")
        chosen = chosen._replace(strict=bool(strict))
    token = _policy.set(chosen)
    try:
        yield
    finally:
        _policy.reset(token)


class Estimate(NamedTuple, Generic[T_co]):
    """A result, and how far it may be off: absolutely up to size 1, and relatively above."""

    value: T_co
    error: float
    cause: str = "floats have 16 digits"

    def at_least(self, error: float, cause: str) -> "Estimate[T_co]":
        """With a further source of error, of which the larger one counts."""
        return self if self.error >= error else Estimate(self.value, float(error), cause)


def settle(
    what: str,
    found: Estimate[T | None],
    more_digits: Callable[[], T] | None = None,
    *,
    remedy: str = "",
    floor: float = 0.0,
) -> T:
    """The value if it is within the tolerance, or else that of `more_digits`, or else a refusal.

    Args:
        what: The result, for the message.
        found: What double precision gave. Its value is None if there is none.
        more_digits: Repeats the calculation in `fgs.digits`, and may raise `OutOfReach`.
        remedy: What else the user can do.
        floor: An error that passes at any tolerance, for a value that floats cannot hold better.
    """
    value, error, cause = found
    allowed, strict = _policy.get()
    if value is not None and error <= max(allowed, floor):
        return value
    size = f"{error:.1g}" if error < math.inf else "any amount"
    message = f"{what} may be off by {size}: {cause}."
    if more_digits is not None and prefer(what, Route.DIGITS, Route.DOUBLES, when=True):
        try:
            return more_digits()
        except OutOfReach as reason:
            message += f" More digits do not settle it: {reason}."
    message += f" {remedy}." if remedy else ""
    if value is None:
        raise AccuracyError(message)
    if not strict:
        warn_user(AccuracyWarning(message))
        return value
    accepted = f"{10.0 ** math.floor(math.log10(error) + 1):g}" if error < 0.1 else "strict=False"
    raise AccuracyError(f"{message} To accept it: `with fgs.accuracy({accepted}):`", value, error)


def warn_user(warning: Warning) -> None:
    """Attribute a warning to the line that called the engine, however deep it arises."""
    if (held := held_warnings.get()) is not None:
        held.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fgs":
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
