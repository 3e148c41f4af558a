"""How far `precise` goes: to all digits, with a limit on the precision and none on the work."""

import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from crosscheck.precise._inputs import real
from fgs._accuracy import OutOfReach
from fgs.digits.search import FIRST_BITS, Limits, Undefined, limited

# (modes, bits): the default limit keeps a hopeless search about as long as a hard result.
_LIMITS = ((64, 4096), (128, 2048), (math.inf, 1280))

_chosen_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_tolerance: ContextVar[float] = ContextVar("tolerance", default=0.0)


class PrecisionError(ValueError):
    """The result is not defined, or the largest allowed precision does not settle it."""


@contextmanager
def max_bits(bits: int) -> Iterator[None]:
    """Let the working precision rise to `bits` inside a `with` block.

    The default is 4096 bits up to 64 modes, 2048 up to 128 modes, and 1280 beyond. The time grows
    somewhat faster than the number of bits that a result needs.

    Args:
        bits: The largest working precision to try, in bits.

    Returns:
        A context manager.

    >>> import fgs
    >>> from crosscheck import precise
    >>> cold = precise.thermal_state(fgs.Hamiltonian([[1.0]]), 5000)
    >>> with precise.max_bits(10_000):
    ...     precise.log_probability(cold, {0: 1})
    -5000.0
    """
    if operator.index(bits) < FIRST_BITS:
        raise ValueError(f"bits must be at least {FIRST_BITS}, got {bits}")
    token = _chosen_limit.set(operator.index(bits))
    try:
        yield
    finally:
        _chosen_limit.reset(token)


@contextmanager
def tolerance(absolute: float) -> Iterator[None]:
    """Inside a `with` block, also accept a result whose error is below `absolute`.

    This is much quicker where a result is tiny or exactly zero, and its own digits do not matter.

    Args:
        absolute: The error that is enough, in the units of the result.

    Returns:
        A context manager.

    >>> import fgs
    >>> from crosscheck import precise
    >>> cold = precise.thermal_state(fgs.Hamiltonian([[1.0]]), 200)
    >>> with precise.tolerance(1e-15):
    ...     precise.entropy(cold)
    0.0
    """
    if real(absolute, "the tolerance") < 0:
        raise ValueError(f"the tolerance must not be negative, got {absolute}")
    token = _tolerance.set(float(absolute))
    try:
        yield
    finally:
        _tolerance.reset(token)


@contextmanager
def limits() -> Iterator[None]:
    """Run `fgs.digits` with these settings."""
    try:
        with limited(Limits(_tolerance.get(), _most_bits)):
            yield
    except OutOfReach as reason:
        remedy = (
            "" if isinstance(reason, Undefined) else ". `with precise.max_bits(...)` allows more"
        )
        raise PrecisionError(f"{reason}{remedy}") from None


def _most_bits(n_modes: int) -> int:
    return _chosen_limit.get() or next(most for modes, most in _LIMITS if n_modes <= modes)
