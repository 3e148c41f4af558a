"""Raising the working precision until a result's error bound is small enough."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from flint import acb, arb, ctx
from tqdm import tqdm

from fgs._accuracy import OutOfReach, tolerance
from fgs.digits.history import MOST_MODES

T = TypeVar("T")

FIRST_BITS = 128
_TOLERANT_BITS = 104  # what one Newton step from double precision reaches
# A double has 53 bits. With a few more, it is off by barely over half a unit in the last place.
RESULT_BITS = 57
UNDERFLOW = arb((1, -1075))

_BUDGET = 6e10
"""In units of about a nanosecond on one core. Work is counted, so that no clock decides."""

_MOST_BITS = 2**13
_MARGIN = 1e-4
"""Of the tolerance. A few more bits cost little, and a result may go into a sum."""

_TOO_MUCH = "that takes more than the budget of about a minute"


class Unsettled(Exception):
    """This precision is too low. `missing` is the number of bits that would do, if it is known."""

    def __init__(self, reason: str, missing: float | None = None) -> None:
        super().__init__(reason)
        self.missing = missing


class Undefined(OutOfReach):
    """No precision gives the result, since it does not exist."""


class Limits(NamedTuple):
    """In place of the engine's tolerance and budget."""

    absolute: float
    """The error that is enough. With 0, a result has all its digits."""

    bits: Callable[[int], int]
    """The largest precision, for so many modes."""


@dataclass
class _Search:
    absolute: arb
    work_left: float
    bar: Any


_limits: ContextVar[Limits | None] = ContextVar("limits", default=None)
_current: ContextVar[_Search] = ContextVar("search")
_precision = threading.RLock()  # FLINT has one working precision for all threads

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_precision=threading.RLock()))


@contextmanager
def limited(limits: Limits) -> Iterator[None]:
    token = _limits.set(limits)
    try:
        yield
    finally:
        _limits.reset(token)


def search(
    name: str,
    n_modes: int,
    attempt: Callable[[int], T],
    bits: int = FIRST_BITS,
    unit: float = 1.0,
    least: int = 0,
) -> T:
    """Call `attempt` with more and more bits, until it no longer raises `Unsettled`.

    It begins at `bits` if all digits are wanted, and never below `least`. The engine's tolerance
    is in units of `unit`.
    """
    if (limits := _limits.get()) is not None:
        absolute, most, budget = arb(limits.absolute), limits.bits(n_modes), math.inf
    elif n_modes > MOST_MODES:
        raise OutOfReach(f"that is limited to {MOST_MODES} modes")
    else:
        absolute, most, budget = arb(min(tolerance(), 1e-8)) * _MARGIN * unit, _MOST_BITS, _BUDGET
    bits = min(max(bits if absolute == 0 else _TOLERANT_BITS, least), most)
    label = f"more digits for {name}"
    with _precision, tqdm(desc=label, unit=" products", delay=1, leave=False, disable=None) as bar:
        state = _Search(UNDERFLOW if absolute == 0 else absolute, budget, bar)
        token = _current.set(state)
        try:
            return _raise_precision(name, attempt, bits, most, state)
        finally:
            _current.reset(token)


def _raise_precision(
    name: str, attempt: Callable[[int], T], bits: int, most: int, state: _Search
) -> T:
    while True:
        before = state.work_left
        state.bar.set_postfix_str(f"{bits} bits", refresh=False)
        try:
            with ctx.workprec(bits + 32):
                return attempt(bits)
        except Unsettled as failure:
            reason = f"{name} is not settled at {bits} bits: {failure}"
            step = bits if failure.missing is None else max(failure.missing + 24, bits / 4)
        if bits >= most:
            raise OutOfReach(reason)
        if before - state.work_left > state.work_left:  # the next attempt costs more than this one
            raise OutOfReach(f"{reason}; going on takes more than the budget of about a minute")
        bits = most if bits + step > 0.75 * most else 32 * math.ceil((bits + step) / 32)


def work_of(rows: int, inner: int, columns: int, bits: float) -> float:
    """Of one product of real matrices, with the handling of its entries."""
    words = max(bits / 64, 1)
    return float(rows * columns * (inner * 1.6 * words**1.3 + 1500 + 12 * words**1.5) + 5e4)


def spend(work: float) -> None:
    """Count work that is about to be done, and refuse it if it is past the budget."""
    foresee(work)
    state = _current.get()
    state.work_left -= work
    state.bar.update()


def foresee(work: float) -> None:
    """Refuse at once what will take at least this much."""
    if work > _current.get().work_left:
        raise OutOfReach(_TOO_MUCH)


def tolerated() -> arb:
    """The absolute error that any result may have."""
    return _current.get().absolute


def to_float(value: arb, rate: float = 1) -> float:
    """The double that a ball determines. Its radius gains `rate` bits for each working bit."""
    if not value.is_finite():
        raise Unsettled("its error has no bound")
    if value.abs_upper() < tolerated():
        return 0.0
    if value.contains(0):
        reason = f"it is within {show(value.abs_upper())} of zero, and may be exactly zero"
        missing = bits_between(value.abs_upper(), tolerated()) / rate
        raise Unsettled(reason, min(missing, ctx.prec))
    if value.rel_accuracy_bits() < RESULT_BITS and not 2 * value.rad() < tolerated():
        missing = bits_between(value.rad(), tolerated()) + 1
        missing = min(missing, RESULT_BITS - value.rel_accuracy_bits())
        raise Unsettled(f"it is only known to be {value.str(17)}", missing / rate)
    if math.isinf(result := float(value)):
        raise OverflowError(f"the result, {value.str(17, radius=False)}, is too large for a float")
    return result


def to_complex(value: acb) -> complex:
    # Each part is needed only to the digits of the whole.
    if value.is_finite() and value.rad() < value.abs_lower() * 2.0**-57:
        return complex(*(0.0 if x.contains(0) else float(x) for x in (value.real, value.imag)))
    return complex(to_float(value.real), to_float(value.imag))


def bits_between(large: arb, small: arb) -> float:
    return float((large / small).log()) / math.log(2)


def show(value: arb) -> str:
    return str(value.mid().str(2, radius=False))
