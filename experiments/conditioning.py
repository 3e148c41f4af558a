"""Compare the engine with many digits on seeded input, badly conditioned and ordinary.

Exit status 0: no result is off by more than 1e-8, under 2% of the hard cases are refused, and no
ordinary one is refused or takes more digits. An error is absolute up to size 1, and relative above.
A case that the reference cannot settle, such as an exactly degenerate one, is left out.
"""

import argparse
import functools
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import fgs
from crosscheck import precise
from crosscheck.fock import digits as fock_digits
from experiments.conditioning_cases import SMALL, SUBJECTS, Draw
from fgs._routes import Route, forcing

ALLOWED = 1e-8
VERDICTS = ("right", "right with more digits", "degenerate", "refused", "WRONG")

TINY, LARGE = (3, 4), (40, 64, 100, 100, 200, 300)
"""The tiny sizes are judged in Fock space, which shares no code with the engine's digits."""


class Engine:
    """`fgs` under the names of `precise`."""

    from_occupations = staticmethod(fgs.GaussianState.from_occupations)
    entropy = staticmethod(functools.partial(fgs.entropy, spins=False))
    negativity = staticmethod(functools.partial(fgs.negativity, spins=False))

    def __getattr__(self, name: str) -> Any:
        return getattr(fgs, name)

    @staticmethod
    def correlation_matrix(state: fgs.GaussianState) -> Any:
        return state.correlation_matrix()

    @staticmethod
    def entanglement_hamiltonian(state: fgs.GaussianState, sites: list[int]) -> fgs.Hamiltonian:
        return fgs.parent_hamiltonian(fgs.reduced_state(state, sites, spins=False))


class Outcome(NamedTuple):
    subject: str
    seed: int
    verdict: str
    error: float


def compare(subject: str, seed: int, *, hard: bool, sizes: Sequence[int] = SMALL) -> Outcome | None:
    """One case, or None if it has no exact answer."""
    if sizes == TINY and subject in ("eigenstate", "negativity"):
        return None
    with warnings.catch_warnings(action="ignore", category=fgs.DegeneracyWarning):
        calculation = SUBJECTS[subject](Draw(seed, hard=hard, sizes=sizes))
    try:
        with precise.tolerance(1e-12), precise.max_bits(1024 if sizes == LARGE else 2048):
            exact = np.asarray(calculation(fock_digits if sizes == TINY else precise))
    except ValueError:
        return None
    with warnings.catch_warnings(record=True, action="always") as caught, forcing() as routes:
        try:
            found = np.asarray(calculation(Engine()))
        except fgs.AccuracyError:
            found = None
        except ValueError:  # it calls impossible what is not
            found = np.full(exact.shape, np.inf)
    if found is None:
        return Outcome(subject, seed, "refused", np.nan)
    with np.errstate(invalid="ignore"):  # two results of −inf agree
        error = np.where(found == exact, 0, abs(found - exact)).max() / max(abs(exact).max(), 1)
    if error <= ALLOWED:
        verdict = "right with more digits" if Route.DIGITS in routes else "right"
    else:  # the engine may choose among states that the digits of the input do not order
        has_chosen = any(issubclass(w.category, fgs.DegeneracyWarning) for w in caught)
        verdict = "degenerate" if has_chosen else "WRONG"
    return Outcome(subject, seed, verdict, float(error))


def outcomes(
    subjects: Sequence[str], count: int, *, hard: bool, sizes: Sequence[int] = SMALL, seed: int = 0
) -> Iterator[Outcome]:
    """So many settled cases, which take the subjects in turn. Each has a seed of its own."""
    while count:
        if outcome := compare(subjects[seed % len(subjects)], seed, hard=hard, sizes=sizes):
            yield outcome
            count -= 1
        seed += 1


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m experiments.conditioning", description=__doc__)
    parser.add_argument(
        "--cases", type=int, default=2400, help="badly conditioned, of 4 to 24 modes"
    )
    parser.add_argument("--ordinary", type=int, default=1200, help="ordinary, of 4 to 24 modes")
    parser.add_argument("--tiny", type=int, default=100, help="badly conditioned, in Fock space")
    parser.add_argument("--large", type=int, default=21, help="of each kind, of 40 to 300 modes")
    parser.add_argument("--seed", type=int, default=0, help="that of the first case")
    parser.add_argument("--only", nargs="+", choices=SUBJECTS, default=list(SUBJECTS))
    options = parser.parse_args()
    totals: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
    for hard, sizes, count in (
        (True, SMALL, options.cases),
        (False, SMALL, options.ordinary),
        (True, TINY, options.tiny),
        (True, LARGE, options.large),
        (False, LARGE, options.large),
    ):
        kind, tally = "badly conditioned" if hard else "ordinary", Counter[str]()
        print(f"{count} {kind} cases of {sizes[0]} to {sizes[-1]} modes", flush=True)
        for outcome in outcomes(options.only, count, hard=hard, sizes=sizes, seed=options.seed):
            tally[outcome.verdict] += 1
            if outcome.verdict not in VERDICTS[: 3 if hard else 1]:
                print(f"  {outcome}", flush=True)
        print("  " + ", ".join(f"{verdict}: {tally[verdict]}" for verdict in VERDICTS), flush=True)
        totals[hard] += tally
    hard_ones, ordinary = totals[True], totals[False]
    is_right = not hard_ones["WRONG"] and hard_ones["refused"] <= 0.02 * hard_ones.total()
    return 0 if is_right and ordinary["right"] == ordinary.total() else 1


if __name__ == "__main__":
    sys.exit(main())
