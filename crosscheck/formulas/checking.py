"""`check_formula`: the verdict, and for a failure its explanation."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import sympy

from crosscheck.diagnosing.result import format_number
from crosscheck.formulas.claim import Claim
from crosscheck.formulas.comparison import Comparison, Sample, compare, sampled
from crosscheck.formulas.explaining.regions import simple_counterexample, where_it_holds
from crosscheck.formulas.explaining.slips import Suspect, suspects
from crosscheck.formulas.numerics.evaluation import Call, Point, TooMuchWork
from crosscheck.formulas.numerics.sampling import Unsolved
from crosscheck.formulas.printing import as_text, modulus
from crosscheck.formulas.proofs import is_proved
from crosscheck.formulas.quantities.base import Convention
from crosscheck.formulas.quantities.gaps import GapClosing
from crosscheck.formulas.reading.arguments import read_claim
from crosscheck.formulas.result import FormulaCheck

_MAX_CORRECTIONS = 8  # that get the whole check
_WITNESSES_AGREE = 1e-8
_SHORT = 60  # operations in a derived formula that is worth showing

_Lines = list[tuple[str, Any]]


def check_formula(
    model: Any,
    quantity: str,
    formula: Any,
    *,
    assume: Any = "",
    boundary: str = "periodic",
    parity: int | None = None,
    before: Mapping[Any, Any] | None = None,
    where: Mapping[str, Any] | None = None,
) -> FormulaCheck:
    """Test a formula against its Hamiltonian, and if it is wrong, find the slip.

    It is compared with the witnesses at generic points of every phase, on both sides of each
    transition, for both signs of each parameter, and for odd and even integers. The points are the
    same each time. A formula in another legitimate convention passes, and the result says in which.
    Text is never executed. A check of a chain takes about a second.

    Args:
        model: The Hamiltonian as text, a parsed model or a `LatticeModel`. None for an identity.
        quantity: "dispersion", "angle" or "occupation", of k; "energy_density", "gap" or
            "gap_closing"; "free_energy", of beta; "ground_energy", of N; "loschmidt_rate", of
            time; a mean such as "<X_j X_{j+r}>", which may depend on N, beta and time; or an
            operator, for an identity.
        formula: Text, LaTeX, a SymPy expression, or a function whose arguments are named after
            the symbols. For "gap_closing" it is a condition.
        assume: Where the formula is meant to hold, such as "J > 0, 0 < h < J" or "N even".
        boundary: Of a finite system: "periodic", "antiperiodic" or "open". For spins, the spins'.
        parity: Of a finite system: +1 or −1 for the lowest even or odd state.
        before: The values of parameters before a quench, such as ``{"h": "h_0"}``.
        where: Abbreviations, such as ``{"epsilon(k)": "2 sin k"}``.

    Returns:
        A `FormulaCheck`, whose `verdict` is "proved", "holds", "fails" or "undecided".

    >>> ising = "-J sum_j X_j X_{j+1} - h sum_j Z_j"
    >>> found = check_formula(ising, "gap", "2 (J - h)", assume="J > 0, h > 0")
    >>> found.verdict, found.holds_for, found.counterexample, found.correction
    ('fails', 'for h < J', {'J': 1, 'h': 2}, 2*Abs(J - h))
    """
    return judge(read_claim(model, quantity, formula, assume, boundary, parity, before, where))


def judge(claim: Claim) -> FormulaCheck:
    try:
        with np.errstate(all="ignore"):
            found = _judged(claim)
    except TooMuchWork:
        found = _undecided("its sums or integrals take too much work")
    except Unsolved as cause:
        found = _undecided(str(cause))
    return replace(found, formula=None if claim.formula.has(Call) else claim.formula)


def _judged(claim: Claim) -> FormulaCheck:
    points = claim.quantity.points(claim.region, claim.formula)
    if not points:
        raise ValueError(f"no values were found for which {_conditions(claim) or 'it applies'}")
    comparisons = []
    for convention in claim.quantity.conventions():
        comparisons.append(compare(claim.formula, convention, claim.region, points))
        if comparisons[-1].holds:
            break
    if reason := claim.quantity.limitation(points, claim.formula, comparisons[-1].holds):
        return _undecided(reason)
    if comparisons[-1].holds:
        return _passed(claim, comparisons[-1])
    for comparison in comparisons:
        if not comparison.having("wrong"):
            return _unclear(comparison)
    return _failed(claim, comparisons)


def _undecided(reason: str, points: int = 0) -> FormulaCheck:
    return FormulaCheck(
        verdict="undecided", points=points, _lines=((f"Undecided: {reason}.", None),)
    )


def _unclear(comparison: Comparison) -> FormulaCheck:
    unclear, right = comparison.having("unclear"), comparison.having("right")
    reference = unclear[0].reference
    cause = "the formula cannot be evaluated to 8 digits"
    if not reference.is_unique:
        cause = "the ground state is degenerate"
    elif reference.error > 1e-9 * reference.scale:
        cause = "no witness has 8 digits"
    return _undecided(
        f"it agrees at {len(right)} points, but at {len(unclear)} others, such as "
        f"{_place(unclear[0].point)}, {cause}",
        len(right),
    )


def _passed(claim: Claim, comparison: Comparison) -> FormulaCheck:
    right, convention = comparison.having("right"), comparison.convention
    witnesses, quarrel = _witnesses(convention, [sample.point for sample in right])
    if quarrel:
        return _undecided(quarrel, len(right))
    derived = None if claim.formula.has(Call) else _derived(convention)
    translated = convention.translate(claim.formula)
    proved = derived is not None and is_proved(translated, derived, claim.region.condition)
    evidence = f"at {_count(len(right))}, to {comparison.digits} digits"
    if isinstance(claim.quantity, GapClosing):
        closed = sum(bool(sample.right_value) for sample in right)
        evidence = f"at {_count(len(right))}, at {closed} of which the gap is closed to 10 digits"
    lead = "Proved: SymPy reduces the difference to zero. It also agrees" if proved else "Holds"
    lines: _Lines = [(f"{lead} {evidence}.", None)]
    if convention.words:
        lines.append((f"Convention: {convention.words}.", None))
    return FormulaCheck(
        verdict="proved" if proved else "holds",
        convention=convention.words or None,
        points=len(right),
        digits=comparison.digits,
        witnesses=witnesses,
        _lines=(*lines, *_scope(claim, witnesses)),
    )


def _failed(claim: Claim, comparisons: list[Comparison]) -> FormulaCheck:
    slips, mended = _explained(claim, comparisons)
    if mended:
        shown = next(c for c in comparisons if c.convention is mended.convention)
    else:
        shown = max(comparisons, key=lambda c: len(c.having("right")))
    example = simple_counterexample(shown, claim.region, claim.formula)
    others = [sample.point for sample in shown.samples if sample.status != "unclear"]
    witnesses, quarrel = _witnesses(shown.convention, [example.point, *others])
    if quarrel:
        return _undecided(quarrel)
    holds_for = (
        _if_nonzero(claim, shown)
        if isinstance(claim.quantity, GapClosing)
        else where_it_holds(shown, claim.region, claim.formula)
    )
    head = f"Fails at {len(shown.having('wrong'))} of {_count(len(others))}."
    if (worst := np.max([sample.error for sample in shown.having("wrong")])) < 1e-4:
        head += f" It agrees to only {int(-np.log10(worst))} digits."
    lines: _Lines = [(f"{head} It holds {holds_for}." if holds_for else head, None)]
    lines.append((f"Counterexample: {_example(claim, example)}.", None))
    lines += [(f"Slip: {slip}.", None) for slip in slips]
    correction = mended.formula if mended and not claim.formula.has(Call) else None
    if correction is not None:
        lines.append(("Correction, which passes the whole check:", correction))
    elif (derived := _checked_derivation(claim, comparisons[0].convention)) is not None:
        lines.append(("The derivation's formula, which passes the whole check:", derived))
        correction = derived if slips else None
    if shown.convention.words:
        lines.append((f"Convention: {shown.convention.words}.", None))
    return FormulaCheck(
        verdict="fails",
        counterexample={str(s): _plain(x) for s, x in example.point.items()},
        slips=slips,
        correction=correction,
        convention=shown.convention.words or None,
        holds_for=holds_for,
        points=len(others),
        witnesses=witnesses,
        _lines=(*lines, *_scope(claim, witnesses)),
    )


def _if_nonzero(claim: Claim, comparison: Comparison) -> str | None:
    """Where a condition holds that is wrong only with one coupling switched off."""
    for symbol in (v.symbol for v in claim.region.variables):
        if all(sample.point[symbol] == 0 for sample in comparison.having("wrong")):
            narrower = replace(claim, region=claim.region.where(sympy.Ne(symbol, 0)))
            if _passes(narrower, claim.formula, comparison.convention):
                return f"for {symbol} ≠ 0"
    return None


def _explained(
    claim: Claim, comparisons: list[Comparison]
) -> tuple[tuple[str, ...], Suspect | None]:
    """The slips, and the change that undoes them, if one passes the whole check."""
    wrong = [sample.point for sample in comparisons[0].having("wrong")[:3]]
    mistaken = (
        other.words
        for other in claim.quantity.lookalikes()
        if all(s.status == "right" for s in sampled(claim.formula, other, wrong, is_quick=True))
        and _passes(claim, claim.formula, other)
    )
    slips = tuple(islice(mistaken, 1))
    for suspect in islice(suspects(claim, comparisons), _MAX_CORRECTIONS):
        if suspect.formula == 0 and len(suspect.slips) > 1:
            continue  # two changes can wipe out any formula
        suspect = suspect._replace(formula=suspect.formula.replace(sympy.Abs, modulus))
        if _passes(claim, suspect.formula, suspect.convention):
            new = (s for s in suspect.slips if not any(s.split(":")[0] in old for old in slips))
            return (*slips, *new), suspect
    return slips, None


def _passes(claim: Claim, formula: Any, convention: Convention) -> bool:
    with suppress(TooMuchWork, Unsolved):
        points = claim.quantity.points(claim.region, formula)
        holds = compare(formula, convention, claim.region, points).holds
        return holds and not claim.quantity.limitation(points, formula, holds)
    return False


def _derived(convention: Convention) -> Any:
    try:
        return convention.quantity.derived()
    except ValueError:  # the derivation has no formula for this model
        return None


def _checked_derivation(claim: Claim, ours: Convention) -> Any:
    derived = _derived(ours)
    is_short = derived is not None and sympy.count_ops(derived) <= _SHORT
    return derived if is_short and _passes(claim, derived, ours) else None


def _witnesses(convention: Convention, points: list[Point]) -> tuple[tuple[str, ...], str | None]:
    """Those that gave the references, and how they disagree, if they do."""
    quantity = convention.quantity
    if (opinion := quantity.second_opinion(points)) is None:
        return (quantity.source,), None
    name, point, second = opinion
    first = quantity.reference(point)
    ours, theirs = first.values[0], second.nearest(first.values[0])
    if abs(ours - theirs) > _WITNESSES_AGREE * first.scale + first.error + second.error:
        return (), (
            f"the witnesses disagree. At {_place(point)}, {quantity.source} gives "
            f"{format_number(ours)}, and {name} {format_number(theirs)}"
        )
    digits = int(-np.log10(max(abs(ours - theirs) / first.scale, 1e-15)))
    return (quantity.source, f"{name}, to {digits} digits"), None


def _scope(claim: Claim, witnesses: tuple[str, ...]) -> Iterator[tuple[str, None]]:
    if conditions := _conditions(claim):
        yield f"Checked for {conditions}.", None
    for remark in (*claim.remarks, *claim.quantity.remarks(claim.region, claim.formula)):
        yield remark, None
    second = f", confirmed at one point by {witnesses[1]}" if witnesses[1:] else ""
    yield f"References: {witnesses[0]}{second}.", None


def _conditions(claim: Claim) -> str:
    parts = sympy.And.make_args(claim.region.condition)
    return ", ".join(sorted(as_text(part) for part in parts if part != sympy.true))


def _example(claim: Claim, sample: Sample) -> str:
    at = f"at {_place(sample.point)}, " if sample.point else ""
    if isinstance(claim.quantity, GapClosing):
        gap = format_number(claim.quantity.gap.reference(sample.point).values[0])
        if sample.right_value:
            return f"{at}the gap is closed, but the condition is false"
        return f"{at}the condition is true, but the gap is {gap}"
    # Enough digits to show a small difference.
    digits = 6 if not sample.error < 1e-4 else 13
    found, right = (
        format_number(x, 100 * sample.reference.scale, digits)
        for x in (sample.value, sample.right_value)
    )
    if not np.isfinite(sample.value):
        return f"{at}it has no finite value, and the right one is {right}"
    return f"{at}{claim.quantity.value_is} {found} instead of {right}"


def _count(points: int) -> str:
    return f"{points} point{'s' * (points != 1)}"


def _plain(value: float) -> float:
    return int(value) if value == int(value) else float(value)


def _place(point: Point) -> str:
    return ", ".join(f"{s} = {value:.6g}" for s, value in point.items())
