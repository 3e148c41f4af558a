"""The engine against arbitrary precision, which shows how many of its digits are right.

The engine takes its own extra digits from the same code, so a result with those is not compared.
"""

import warnings
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import fgs
from crosscheck import precise
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Skip, run_check
from crosscheck.reports.check import Check
from fgs._routes import Route, forcing

PRECISE_MODES = 300
# Far below the engine's rounding. Exact zeros would otherwise be followed down to 1e-324.
REFERENCE_ERROR = 1e-18
# The engine calls a gap below 1e-13 degenerate, so a state that it defines needs far fewer.
MAX_BITS = 320


class _Side:
    """The same calculations, in `fgs` or in `precise`."""

    def __init__(self, s: Samples, library: Any) -> None:
        self.s, self.library, self.ham = s, library, fresh(s.ham)
        self.fermions, bits = fresh(s.fermions), 1 - np.arange(s.n) % 2
        if library is fgs:
            self.neel = s.own(fgs.GaussianState.from_occupations(bits))
            self.gamma = fgs.GaussianState.correlation_matrix
        else:  # from the user's own terms, in the shape of a spin chain
            self.ham = SimpleNamespace(is_ring=s.system.is_ring, sector=s.system.sector)
            self.fermions, self.neel = s.system.sector(), library.from_occupations(bits)
            self.gamma = library.correlation_matrix

    def ground(self) -> Any:
        """The ground state or, where the engine finds that degenerate, the lowest even state."""
        for parity in (None, 1):
            with warnings.catch_warnings(action="error", category=fgs.DegeneracyWarning):
                try:
                    fgs.ground_state(fresh(self.s.ham), parity=parity)
                except fgs.DegeneracyWarning:
                    continue
            return self.library.ground_state(self.ham, parity=parity)
        raise Skip("the ground state is degenerate, even at a fixed parity")

    def warm(self) -> Any:
        return self.library.thermal_state(self.fermions, 3 / self.s.scale)

    def quenched(self, t: float) -> Any:
        return self.library.evolve(self.neel, self.ham, t / self.s.scale)

    def entropies(self, state: Any) -> list[float]:
        return [self.library.entropy(state, range((self.s.n + 1) // 2), order=q) for q in (1, 2)]

    def outcomes(self) -> dict[int, int]:
        return {site: int(site % 3 > 0) for site in range((self.s.n + 1) // 2)}


_ROWS: dict[str, Callable[[_Side], Any]] = {
    "ground energy": lambda x: x.library.ground_energy(x.ham),
    "mode energies": lambda x: x.library.mode_energies(x.fermions),
    "ground state": lambda x: x.gamma(x.ground()),
    "thermal state": lambda x: x.gamma(x.warm()),
    "ground-state entropies": lambda x: x.entropies(x.ground()),
    "thermal entropies": lambda x: x.entropies(x.warm()),
    "quench": lambda x: x.gamma(x.quenched(23)),
    # In so short a time no mode has turned far enough to make the echo vanish.
    "log overlap": lambda x: x.library.log_overlap(x.neel, x.quenched(0.6)),
    "log probability": lambda x: x.library.log_probability(x.warm(), x.outcomes()),
}


def precise_rows(s: Samples) -> list[Check]:
    return [
        run_check(f"precise {name}", "arbitrary precision", partial(_compared, s, name))
        for name in _ROWS
    ]


def _compared(s: Samples, name: str) -> Comparison:
    if s.n > PRECISE_MODES:
        raise Skip(f"it is too large (the limit is {PRECISE_MODES} modes)")
    is_energy = "energ" in name
    with forcing() as taken:
        found = _ROWS[name](_Side(s, fgs))
    if Route.DIGITS in taken:
        raise Skip("it took more digits in the engine, which are those of this witness")
    try:
        with precise.tolerance(REFERENCE_ERROR * s.scale**is_energy), precise.max_bits(MAX_BITS):
            expected = _ROWS[name](_Side(s, precise))
    except precise.PrecisionError as reason:
        raise Skip(str(reason).split(". `with")[0]) from None
    return Comparison(found, expected, s.system.tolerance() if is_energy else TOLERANCE)
