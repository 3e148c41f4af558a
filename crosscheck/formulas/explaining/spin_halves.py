"""The slip of taking each Pauli matrix σ for a spin S = σ/2, or the reverse."""

from collections.abc import Iterator
from typing import Any

import sympy

from crosscheck.formulas.claim import Claim
from crosscheck.formulas.explaining.edits import LIKELY, NAMED
from crosscheck.formulas.numerics.evaluation import is_condition
from crosscheck.formulas.references.system import System


def spin_halves(claim: Claim) -> Iterator[tuple[int, str, Any]]:
    """Each way to undo it, as rank, words and result."""
    system, formula = claim.quantity.system, claim.formula
    if system is None or not system.spins:
        return
    lengths, fixed = _string_lengths(system)
    spins = getattr(claim.quantity, "spins", 0)
    for base in (sympy.Integer(2), sympy.S.Half):
        # Strings with no parameter of their own set the unit of energy.
        factors = {s: base ** (length - fixed) for s, length in lengths.items()}
        factors |= {v: factors[s] for s, v in claim.before.items() if v.is_Symbol and s in factors}
        for v in claim.region.variables:
            if v.kind == "duration":
                factors[v.symbol] = base ** (-fixed if v.meaning == "temperature" else fixed)
        scaled = formula.xreplace({s: factor * s for s, factor in factors.items()})
        words = "Pauli matrices against spin ½ operators S = σ/2"
        if is_condition(formula):
            yield NAMED, words, scaled
            continue
        for factor in dict.fromkeys([base**spins, base**fixed]):
            yield LIKELY, words, factor * scaled
        if spins:
            yield NAMED, f"a factor of {2**spins}, as with {words}", base**spins * formula


def _string_lengths(system: System) -> tuple[dict[Any, int], int]:
    """The length of the strings that each parameter scales, and a length that none does."""
    by_length: dict[int, list[Any]] = {}
    for letters, values in (system.spins or {}).items():
        by_length.setdefault(len(letters), []).extend(values)
    lengths: dict[Any, int] = {}
    fixed = 0
    for length, values in sorted(by_length.items(), reverse=True):
        present = [s for s in system.parameters if sympy.Tuple(*values).has(s)]
        # In −J (XX + g Z), the field g need only make up for what J does.
        length -= sum(lengths.get(s, 0) for s in present)
        present = [s for s in present if s not in lengths]
        for scaling in [*([s] for s in present), present]:
            doubled = {s: 2 * s for s in scaling}
            if all(sympy.expand(v.xreplace(doubled) - 2 * v) == 0 for v in values):
                lengths |= dict.fromkeys(scaling, length)
                break
        else:
            fixed = length
    return lengths, fixed
