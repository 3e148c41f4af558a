"""The audit itself, and its result."""

import copy
import inspect
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from crosscheck.auditing.arguments import Domain, complexity
from crosscheck.auditing.conditions import shared_condition
from crosscheck.auditing.conventions import OURS
from crosscheck.auditing.experiments import Experiment, promising_repairs, shrink
from crosscheck.auditing.inputs import drawn_inputs, generic_inputs, hard_inputs
from crosscheck.auditing.quantities import QUANTITIES, Trial
from crosscheck.discrepancies import SAME_CONVENTION

_MAX_MODES = 6
_MAX_CANDIDATES = 60
_MAX_REPAIRS = 8
# The inputs that a repair may break for each that it mends: a degenerate one can pass by luck.
_LUCK = 0.2
_SINGLE_PRECISION = 1e-5


@dataclass(frozen=True, eq=False)
class Audit:
    """The result of `audit`. It is true if the function passed, and prints as a short report.

    Attributes:
        passed: Whether the function agreed with Fock space on every input.
        explanation: The finding in words.
        counterexample: The smallest failing input that was found, by parameter name and in the
            order of the call: ``func(*counterexample.values())``. None after a pass.
        expected: Fock space's answer to that input. None after a pass.
        convention: The function's convention in words, if one was found that is not ours. With
            `convention="any"`, the counterexample and the answer are in it.
    """

    passed: bool
    explanation: str
    counterexample: dict[str, Any] | None = None
    expected: Any = None
    convention: str | None = None

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [self.explanation]
        for name, value in (self.counterexample or {}).items():
            lines.append(f"  {name} = {np.asarray(value).tolist()}")
        return "\n".join(lines)


def audit(
    func: Callable[..., Any],
    quantity: str,
    *,
    convention: Literal["fgs", "any"] = "fgs",
    real: bool = False,
    conserving: bool = False,
    scales: Sequence[float] = (1.0, 1e-24, 1e9),
    max_modes: int = 4,
    examples: int = 150,
    tolerance: float = 1e-8,
) -> Audit:
    """Test a function of plain arrays against Fock space, and say what is wrong with it.

    ===============  ==========================================  ==============================
    quantity         call                                        result
    ===============  ==========================================  ==============================
    "ground_state"   ``func(hopping, pairing)``                  Γ of any state of lowest energy
    "ground_energy"  ``func(hopping, pairing)``                  the lowest eigenvalue of Ĥ
    "thermal_state"  ``func(hopping, pairing, beta)``            Γ of e^{−βĤ}/Z, for β ≥ 0
    "evolution"      ``func(correlation, hopping, pairing, t)``  Γ of e^{−iĤt} ρ e^{iĤt}
    "entropy"        ``func(correlation, sites)``                −Tr ρ ln ρ of those sites
    "pfaffian"       ``func(matrix)``                            Pf of a 2N × 2N matrix
    ===============  ==========================================  ==============================

    Ĥ = Σ h_ij a†_i a_j + ½ Σ (Δ_ij a†_i a†_j + h.c.) and Γ = ⟨αα†⟩ with α = (a†, a). Hypothesis
    draws the inputs, the same each time. Cost O(8^N) an input: seconds in all.

    A slip is named only if undoing it removes a large error from a generic input, and a condition
    only if every input without it passes.

    Args:
        func: The function under test, called as in the table. `hopping` and `pairing` are N×N, and
            `correlation` is 2N×2N.
        quantity: What it computes: a name in the table's first column.
        convention: With "any", states may be in any one convention that `diagnose` knows, or be
            C = ⟨a†a⟩ alone, or the pair (C, F). Entropies may be in bits, and sites count from 1.
        real: Draw only real input.
        conserving: Draw only input without pairing.
        scales: The units of energy, of which each input takes one.
        max_modes: The largest number of modes N.
        examples: The largest number of inputs to draw.
        tolerance: The largest error, relative to the size of the input.

    Returns:
        An `Audit`, which is true if the function passed. It prints as a report.

    >>> def lowest(h, delta):
    ...     levels = np.linalg.eigvalsh(np.block([[h, delta], [-delta.conj(), -h.conj()]]))
    ...     return levels[: len(h)].sum() / 2
    >>> print(audit(lowest, "ground_energy", examples=20).explanation.split(";")[0])
    Diagnosis: it misses the constant tr(h)/2
    """
    quantity = _known_quantity(quantity)
    parameters = QUANTITIES[quantity].parameters
    _require_signature(func, quantity, parameters)
    if convention not in ("fgs", "any"):
        raise ValueError(f"convention must be 'fgs' or 'any', got {convention!r}")
    _require_options(scales, max_modes, examples, tolerance)
    domain = Domain(parameters, max_modes, real, conserving, tuple(scales))
    probes, trials = _trials(quantity, domain, examples, tolerance)

    plain = Experiment(func)
    if not any(map(plain.fault, trials)):
        return Audit(True, _agreement(trials))
    repaired = _best_repair(plain, probes, trials, any_convention=convention == "any")
    if convention == "fgs" or not repaired.convention.is_consistent:
        return _failure(plain, repaired, trials, domain)
    words = repaired.convention.words or None
    lead = f"In its own convention, {words}.\n" if words else ""
    if not any(map(repaired.unrepaired.fault, trials)):
        return Audit(True, lead + _agreement(trials), convention=words)
    found = _failure(repaired.unrepaired, repaired, trials, domain)
    return replace(found, explanation=lead + found.explanation)


@lru_cache(maxsize=8)
def _trials(
    quantity: str, domain: Domain, examples: int, tolerance: float
) -> tuple[list[Trial], list[Trial]]:
    """The generic inputs, and all. They keep Fock space's answers for the next audit."""
    probes = [Trial(quantity, arguments, tolerance) for arguments in generic_inputs(domain)]
    others = hard_inputs(domain) + drawn_inputs(domain, examples)
    return probes, probes + [Trial(quantity, arguments, tolerance) for arguments in others]


def _agreement(trials: list[Trial]) -> str:
    return f"Agrees with Fock space on all {len(trials)} inputs, to {trials[0].tolerance:g}."


def _failure(
    claimed: Experiment, repaired: Experiment, trials: list[Trial], domain: Domain
) -> Audit:
    """The report on a function that fails in the convention that is `claimed` for it."""
    # The deepest fault needs the example: one that outlives the repair, or else the convention.
    judges, failures = [claimed], list(filter(claimed.fault, trials))
    for deeper in repaired.unrepaired, repaired:
        if deeper not in judges and (stubborn := list(filter(deeper.fault, failures))):
            judges, failures = [*judges, deeper], stubborn
    starts = sorted(failures, key=_complexity)[:3]
    shrunk = [shrink(start, lambda t: all(j.fault(t) for j in judges), domain) for start in starts]
    smallest = min(shrunk, key=_complexity)

    findings = repaired.slips
    if repaired.convention is not claimed.convention:
        findings.append(repaired.convention.as_slip)
    remaining = list(filter(repaired.fault, trials))
    if remaining:
        # Shrinking strips whatever a failure does not need, so its results test the condition.
        extra = [trial for trial in shrunk if repaired in judges and trial not in trials]
        failed = [trial in remaining for trial in trials] + [True] * len(extra)
        finding = shared_condition(trials + extra, failed)
        finding = finding or f"fails on {len(remaining)} of {len(trials)} inputs"
        findings.append(f"with that undone, it {finding}" if findings else finding)
        if not any(repaired.fault(trial.loosened(_SINGLE_PRECISION)) for trial in remaining):
            findings.append(
                "these errors are no larger than those of single precision, and "
                f"tolerance={_SINGLE_PRECISION:g} accepts them"
            )
    else:
        findings.append(f"with that undone, all {len(trials)} inputs pass")
    fault = judges[-1].fault(smallest) or "the answer changes from one call to the next"
    explanation = f"Diagnosis: {'; '.join(findings)}.\nOn the smallest failing input, {fault}."
    arguments = copy.deepcopy(claimed.convention.give(smallest.arguments))
    expected = copy.deepcopy(claimed.convention.express(smallest.expected))
    return Audit(False, explanation, arguments, expected, repaired.convention.words or None)


def _best_repair(
    plain: Experiment, probes: list[Trial], trials: list[Trial], *, any_convention: bool
) -> Experiment:
    """The convention and the repair that explain the failures, or else the function as it is.

    They must put a generic input right, and leave right what was right. A further slip is named
    only if it puts more generic inputs right, because hard inputs can pass by luck.
    """

    def standing(experiment: Experiment) -> tuple[int, ...]:
        convention = experiment.convention
        is_free = convention is OURS or (any_convention and convention.is_consistent)
        # Conjugating the pairing is transposing both the hopping and the result. The convention
        # is the one in which the function, as it is, gets the simpler inputs right.
        return (
            sum(bool(experiment.fault(probe)) for probe in probes),
            len(experiment.slips) + (not is_free),
            sum(bool(experiment.unrepaired.fault(probe)) for probe in probes),
        )

    # A slip makes a large error. A small one may vanish under any change that rounds differently.
    probes, trials = ([t.loosened(SAME_CONVENTION) for t in group] for group in (probes, trials))
    standings: dict[Experiment, tuple[int, ...]] = {}
    for probe in itertools.takewhile(plain.fault, probes):
        found = promising_repairs(plain.func, probe)
        for experiment in itertools.islice(found, _MAX_CANDIDATES - len(standings)):
            standings[experiment] = standing(experiment)
            if not any(standings[experiment]):
                break
        # Whatever else puts every probe right has been found on this one too.
        if any(not faults for faults, *_ in standings.values()):
            break
    best = plain
    best_rank: tuple[float, ...] = (math.inf,)
    failed = set(filter(plain.fault, trials)) if standings else set()
    for experiment in sorted(standings, key=standings.__getitem__)[:_MAX_REPAIRS]:
        if standings[experiment] > best_rank:
            break
        failing = set(filter(experiment.fault, trials))
        # An input passes by luck only where a second fault is at work, which shows elsewhere.
        lucky = min(_LUCK * len(failed - failing), len(failed & failing))
        is_harmless = len(failing - failed) <= lucky
        if is_harmless and (rank := (*standings[experiment], len(failing))) < best_rank:
            best, best_rank = experiment, rank
            if not failing:
                break
    return best


def _complexity(trial: Trial) -> tuple[int, ...]:
    return complexity(trial.arguments)


def _known_quantity(quantity: str) -> str:
    name = str(quantity).replace(" ", "_").lower()
    if name not in QUANTITIES:
        raise ValueError(f"cannot audit {quantity!r}; the quantities are {', '.join(QUANTITIES)}")
    return name


def _require_signature(func: Callable[..., Any], quantity: str, names: tuple[str, ...]) -> None:
    try:
        inspect.signature(func).bind(*names)
    except ValueError:
        return  # compiled functions may have no signature to inspect
    except TypeError as error:
        raise TypeError(
            f"to audit {quantity}, the function is called as func({', '.join(names)}): {error}"
        ) from None


def _require_options(
    scales: Sequence[float], max_modes: int, examples: int, tolerance: float
) -> None:
    if not 1 <= operator.index(max_modes) <= _MAX_MODES:
        raise ValueError(f"max_modes must be from 1 to {_MAX_MODES}, got {max_modes}")
    if operator.index(examples) < 1:
        raise ValueError(f"examples must be at least 1, got {examples}")
    if not 0 < tolerance < math.inf:
        raise ValueError(f"tolerance must be positive and finite, got {tolerance}")
    if not len(scales) or not all(1e-40 <= scale <= 1e40 for scale in scales):
        raise ValueError(f"scales must be one or more numbers from 1e-40 to 1e40, got {scales}")
