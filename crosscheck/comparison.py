"""What a check hands back, and how that becomes a row of a report."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fgs
from crosscheck.reports.check import Check
from crosscheck.textbook.sparse import OutOfReach

TOLERANCE = 1e-10


class Comparison(NamedTuple):
    """Two numbers, or arrays of one shape, whose entries must agree within the tolerance."""

    engine: Any
    reference: Any
    tolerance: float = TOLERANCE
    meaning: str = ""
    """What the numbers are, where they are not the result itself."""


class Skip(Exception):
    """Raised, with the reason, by a check that cannot be made on this input."""


class Inapplicable(Exception):
    """Raised by a witness that has nothing to say at this size or structure. It gives no row."""


Findings = Comparison | Iterable[Comparison]


def at_most(
    value: float, bound: float, tolerance: float = TOLERANCE, meaning: str = ""
) -> Comparison:
    """The claim `value` ≤ `bound`, whose error is the excess."""
    return Comparison(value, min(bound, value), tolerance, meaning)


def run_check(
    name: str, witness: str, compare: Callable[[], Findings], *, may_not_fit: bool = False
) -> Check:
    """The row for the comparison that is nearest to failing. It raises only `Inapplicable`.

    With `may_not_fit`, the engine's refusal of work that is too large is no disagreement.
    """
    row = partial(Check, name=name, witness=witness)
    try:
        found = compare()
        rows = [_measured(c, row) for c in ([found] if isinstance(found, Comparison) else found)]
        if not rows:
            raise Inapplicable("it gives nothing to compare")
        return max(rows, key=severity)
    except Inapplicable:
        raise
    except Exception as fault:  # a broken engine is a finding, and the other checks go on
        return stopped_by(fault, name, witness, may_not_fit=may_not_fit)


def stopped_by(fault: Exception, name: str, witness: str, *, may_not_fit: bool) -> Check:
    """The row for a comparison that an exception has ended."""
    row = partial(Check, name=name, witness=witness)
    if isinstance(fault, Skip | OutOfReach):
        return row(skipped=True, note=str(fault))
    if isinstance(fault, MemoryError) and not isinstance(fault, fgs.TooLargeError):
        return row(skipped=True, note="it needs more memory than there is")
    if may_not_fit and isinstance(fault, fgs.TooLargeError):
        return row(skipped=True, note="it is too large for the engine")
    if isinstance(fault, fgs.AccuracyError):
        return row(skipped=True, note=f"it is refused by the engine: {fault}")
    return row(note=f"{type(fault).__name__}: {fault}")


def severity(check: Check) -> tuple[bool, float]:
    """Orders the checks that ran: failures last, and then by their share of the tolerance."""
    error, tolerance = check.error, check.tolerance
    if error is None or tolerance is None or np.isnan(error):
        return True, np.inf
    return not check.passed, error / tolerance if tolerance else error - 1.0


def _measured(comparison: Comparison, row: Callable[..., Check]) -> Check:
    engine, reference = np.asarray(comparison.engine), np.asarray(comparison.reference)
    if engine.shape != reference.shape:
        raise ValueError(f"the engine gave shape {engine.shape} instead of {reference.shape}")
    if not engine.size:
        engine = reference = np.zeros(1)
    with np.errstate(invalid="ignore"):  # equal infinities agree
        errors = np.ravel(np.where(engine == reference, 0, abs(1.0 * engine - reference)))
    # argmax prefers a NaN to any number. If all entries agree exactly, show the largest.
    worst = np.argmax(errors if errors.any() else np.ravel(abs(reference)))
    return row(
        value=_scalar(engine.flat[worst]),
        reference=_scalar(reference.flat[worst]),
        error=float(errors[worst]),
        tolerance=float(comparison.tolerance),
        note=comparison.meaning,
    )


def _scalar(number: Any) -> complex:
    return complex(number) if number.imag else float(number.real)
