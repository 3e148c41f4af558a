"""How a check is declared and run."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fgs
from crosscheck.limits import (
    DENSE_MODES,
    DIRAC_MODES,
    MAX_MODES,
    OPEN_MODES,
    QUICK_DIRAC_MODES,
    SPARSE_MODES,
)
from crosscheck.verifying.case import TOLERANCE, Case
from crosscheck.verifying.report import Check


class Witness(NamedTuple):
    """Where reference values come from, and how far that method reaches."""

    name: str
    max_modes: Callable[[Case], int]


FOCK_DENSE = Witness("Fock space", lambda case: DENSE_MODES)
FOCK_SPARSE = Witness("Fock space", lambda case: SPARSE_MODES)
DIRAC = Witness(
    "invariants and the 2N x 2N matrix",
    lambda case: QUICK_DIRAC_MODES if case.formulas else DIRAC_MODES,
)
SYMBOLIC = Witness("symbolic formulas", lambda case: MAX_MODES)
STANDING = Witness("symbolic standing waves", lambda case: OPEN_MODES)
CLOSED = Witness("symbolic formulas, with the chain closed into a ring", lambda case: MAX_MODES)


class Comparison(NamedTuple):
    """Two numbers, or arrays of one shape, whose entries must agree within the tolerance."""

    engine: Any
    reference: Any
    tolerance: float = TOLERANCE


class Skip(Exception):
    """Raised, with the reason, by a check that cannot be made on this case."""


Compare = Callable[[Case], Comparison]


@dataclass(frozen=True)
class Rule:
    name: str
    witness: Witness
    applies: Callable[[Case], bool]
    compare: Compare

    def run(self, case: Case) -> Check | None:
        """The outcome, or None where the quantity has no meaning. It does not raise."""
        outcome = partial(Check, name=self.name, witness=self.witness.name)
        try:
            if not self.applies(case):
                return None
            if case.n_modes > (limit := self.witness.max_modes(case)):
                raise Skip(f"past the limit of {limit} modes for {self.witness.name}")
            comparison = self.compare(case)
            value, reference, error = _worst_entry(comparison)
        except Skip as reason:
            return outcome(skipped=True, note=str(reason))
        except Exception as fault:  # a broken engine is a finding, and the other checks go on
            if case.n_modes > DIRAC_MODES and isinstance(fault, fgs.TooLargeError):
                return outcome(skipped=True, note="the engine needs more memory than there is")
            return outcome(note=f"{type(fault).__name__}: {fault}")
        tolerance = float(comparison.tolerance)
        return outcome(value=value, reference=reference, error=error, tolerance=tolerance)


REGISTRY: defaultdict[str, list[Rule]] = defaultdict(list)


def check(
    name: str, witness: Witness, *, applies: Callable[[Case], bool] = lambda case: True
) -> Callable[[Compare], Compare]:
    """Register a function from a `Case` to a `Comparison` as one row of every report."""

    def register(compare: Compare) -> Compare:
        REGISTRY[compare.__module__].append(Rule(name, witness, applies, compare))
        return compare

    return register


def _worst_entry(comparison: Comparison) -> tuple[complex, complex, float]:
    engine, reference = np.asarray(comparison.engine), np.asarray(comparison.reference)
    if engine.shape != reference.shape:
        raise ValueError(f"the engine gave shape {engine.shape} instead of {reference.shape}")
    with np.errstate(invalid="ignore"):
        errors = np.ravel(abs(engine - reference))
    # argmax prefers a NaN to any number. If all entries agree exactly, show the largest.
    worst = np.argmax(errors if errors.any() else np.ravel(abs(reference)))
    return _scalar(engine.flat[worst]), _scalar(reference.flat[worst]), float(errors[worst])


def _scalar(number: Any) -> complex:
    return complex(number) if number.imag else float(number.real)
