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
from crosscheck.calls.memory import fresh
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Skip, run_check
from crosscheck.verifying.check import Check
from fgs._routes import Route, forcing

PRECISE_MODES = 300
# Far below the engine's rounding. Exact zeros would otherwise be followed down to 1e-324.
REFERENCE_ERROR = 1e-18
# The engine calls a gap below 1e-13 degenerate, so a state that it defines needs far fewer.
MAX_BITS = 320

Compare = Callable[[Samples], Comparison]
_ROWS: dict[str, tuple[Compare, bool]] = {}


def precise_rows(s: Samples) -> list[Check]:
    return [
        run_check(name, "arbitrary precision", partial(_settled, s, *row))
        for name, row in _ROWS.items()
    ]


def precise_check(name: str, *, energy: bool = False) -> Callable[[Compare], Compare]:
    return lambda compare: _ROWS.setdefault(name, (compare, energy))[0]


def _settled(s: Samples, compare: Compare, is_energy: bool) -> Comparison:
    if s.n > PRECISE_MODES:
        raise Skip(f"it is too large (the limit is {PRECISE_MODES} modes)")
    try:
        error = precise.tolerance(REFERENCE_ERROR * s.scale**is_energy)
        with error, precise.max_bits(MAX_BITS), forcing() as taken:
            found = compare(s)
    except precise.PrecisionError as reason:
        raise Skip(str(reason).split(". `with")[0]) from None
    if Route.DIGITS in taken:
        raise Skip("it took more digits in the engine, which are those of this witness")
    return found


@precise_check("precise ground energy", energy=True)
def ground_energy(s: Samples) -> Comparison:
    reference = precise.ground_energy(_exact(s))
    return Comparison(fgs.ground_energy(fresh(s.ham)), reference, s.system.tolerance())


@precise_check("precise mode energies", energy=True)
def mode_energies(s: Samples) -> Comparison:
    reference = precise.mode_energies(_exact(s).sector(1))
    return Comparison(fgs.mode_energies(fresh(s.fermions)), reference, s.system.tolerance())


@precise_check("precise ground state")
def ground_state(s: Samples) -> Comparison:
    return _correlations(*_ground(s))


@precise_check("precise thermal state")
def thermal_state(s: Samples) -> Comparison:
    return _correlations(*_thermal(s))


@precise_check("precise ground-state entropies")
def ground_entropies(s: Samples) -> Comparison:
    return _entropies(*_ground(s))


@precise_check("precise thermal entropies")
def thermal_entropies(s: Samples) -> Comparison:
    return _entropies(*_thermal(s))


@precise_check("precise quench")
def quench(s: Samples) -> Comparison:
    return _correlations(*_quenched(s, 23 / s.scale))


@precise_check("precise log overlap")
def log_overlap(s: Samples) -> Comparison:
    """The echo after a short time, in which no mode has turned far enough to make it vanish."""
    (start, exact_start), (state, exact) = _neel(s), _quenched(s, 0.6 / s.scale)
    return Comparison(fgs.log_overlap(start, state), precise.log_overlap(exact_start, exact))


@precise_check("precise log probability")
def log_probability(s: Samples) -> Comparison:
    state, exact = _thermal(s)
    outcomes = {site: int(site % 3 > 0) for site in range((s.n + 1) // 2)}
    reference = precise.log_probability(exact, outcomes)
    return Comparison(fgs.log_probability(state, outcomes), reference)


Pair = tuple[fgs.GaussianState, precise.State]


def _exact(s: Samples) -> Any:
    """The user's own terms, in the shape of a spin chain."""
    return SimpleNamespace(is_ring=s.system.is_ring, sector=s.system.sector)


def _ground(s: Samples) -> Pair:
    """The ground state or, where the engine finds that degenerate, the lowest even state."""
    for parity in (None, 1):
        with warnings.catch_warnings():
            warnings.simplefilter("error", fgs.DegeneracyWarning)
            try:
                state = fgs.ground_state(fresh(s.ham), parity=parity)
            except fgs.DegeneracyWarning:
                continue
        return state, precise.ground_state(_exact(s), parity=parity)
    raise Skip("the ground state is degenerate, even at a fixed parity")


def _thermal(s: Samples) -> Pair:
    beta = 3 / s.scale
    exact = precise.thermal_state(_exact(s).sector(1), beta)
    return fgs.thermal_state(fresh(s.fermions), beta), exact


def _neel(s: Samples) -> Pair:
    occupations = 1 - np.arange(s.n) % 2
    return s.own(fgs.GaussianState.from_occupations(occupations)), precise.from_occupations(
        occupations
    )


def _quenched(s: Samples, t: float) -> Pair:
    state, exact = _neel(s)
    return fgs.evolve(state, fresh(s.ham), t), precise.evolve(exact, _exact(s), t)


def _correlations(state: fgs.GaussianState, exact: precise.State) -> Comparison:
    return Comparison(state.correlation_matrix(), precise.correlation_matrix(exact))


def _entropies(state: fgs.GaussianState, exact: precise.State) -> Comparison:
    sites, orders = range((state.n_modes + 1) // 2), (1, 2)
    return Comparison(
        [fgs.entropy(state, sites, order=order) for order in orders],
        [precise.entropy(exact, sites, order) for order in orders],
    )
