"""The choice among routes that give the same result: made here, logged here and forced here.

A choice depends on sizes and exact zeros, and never on what is cached, so that no digit of a result
depends on earlier calls.
"""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import StrEnum

_LOG = logging.getLogger("fgs")


class Route(StrEnum):
    """The routes, with the rivals of each beside it."""

    # Storage of a Hamiltonian or a product state that is built from terms.
    DENSE = "dense"
    SPARSE = "sparse"

    # Finding the modes or the spectrum.
    DENSE_SOLVER = "dense-solver"
    BAND_SOLVER = "band-solver"
    MOMENTUM = "momentum"

    # Equilibrium and evolution from the modes, or without them.
    MODES = "modes"
    RESOLVENT = "resolvent"
    FALLBACK = "fallback"  # the modes after all, where the resolvent has lost digits
    CHEBYSHEV = "chebyshev"
    BANDED_STEP = "banded-step"

    # Entries of a resolvent, and the factors behind them.
    WINDOW = "window"
    NEAR_DIAGONAL = "near-diagonal"
    BAND_LU = "band-lu"
    SPARSE_LU = "sparse-lu"
    CYCLIC_REDUCTION = "cyclic-reduction"

    # The energy of a number of particles, without the spectrum.
    FEW_LEVELS = "few-levels"
    FERMI_LEVEL = "fermi-level"

    # Work on a pure state: on its orbitals or frame, or on its covariance.
    COLUMNS = "columns"
    MATRIX = "matrix"

    # The generator of a drive.
    SPARSE_ROWS = "sparse-rows"
    WHOLE_ROWS = "whole-rows"

    # A pure state under an evolution that is not unitary, and a step of dissipation.
    PLAIN_STEPS = "plain-steps"
    THOULESS = "thouless"
    SCHUR = "schur"

    # Entropies at all cuts.
    SWEEP = "sweep"
    DETERMINANTS = "determinants"
    EACH_CUT = "each-cut"

    # A Jordan-Wigner string in a pure state.
    STRING = "string"
    COMPLEMENT = "complement"

    # A result that is not within the tolerance: take more digits, or go without.
    DIGITS = "digits"
    DOUBLES = "doubles"

    # A batch.
    STACKED = "stacked"
    EACH_MEMBER = "each-member"

    # A trace, whose rival is DETERMINANTS.
    PFAFFIAN = "pfaffian"

    # A Pfaffian.
    PFAFFIAN_LAPACK = "pfaffian-lapack"
    PFAFFIAN_PANELS = "pfaffian-panels"


_FORCED: ContextVar[tuple[tuple[Route, ...], set[Route]] | None] = ContextVar(
    "forced routes", default=None
)


def choose(task: str, costs: Mapping[Route, float]) -> Route:
    """The cheapest route, or the first of equals. One that does not apply costs inf."""
    route = min(costs, key=costs.__getitem__)
    if _FORCED.get() is None and not _LOG.isEnabledFor(logging.DEBUG):
        return route
    return _taken(task, route, costs)


def prefer(task: str, route: Route, otherwise: Route, *, when: bool) -> bool:
    """Whether to take `route`, where both apply and `when` says that it is the cheaper."""
    if _FORCED.get() is None and not _LOG.isEnabledFor(logging.DEBUG):
        return bool(when)
    return _taken(task, route if when else otherwise, {route: 0, otherwise: 0}) is route


def note(task: str, route: Route) -> None:
    """Record a route that the structure of the input leaves without a rival."""
    if _FORCED.get() is not None or _LOG.isEnabledFor(logging.DEBUG):
        _taken(task, route, {})


def is_forced(*routes: Route) -> bool:
    """Whether `forcing` names one of these, so that they must be offered to `choose`."""
    return (context := _FORCED.get()) is not None and not set(routes).isdisjoint(context[0])


@contextmanager
def forcing(*routes: str) -> Iterator[set[Route]]:
    """Take these routes wherever they apply, whatever they cost. Earlier ones have precedence.

    It gives the set of all routes that are taken meanwhile, by which a test knows that its route
    did apply. Modes that a Hamiltonian has found already are not found again.

    >>> import fgs
    >>> with forcing("sparse", "resolvent") as taken:
    ...     round(fgs.ground_energy(fgs.models.hopping_chain(2)), 10)
    -1.0
    >>> "resolvent" in taken
    True
    """
    outer, seen_outside = _FORCED.get() or ((), set())
    taken: set[Route] = set()
    token = _FORCED.set(((*map(Route, routes), *outer), taken))
    try:
        yield taken
    finally:
        _FORCED.reset(token)
        seen_outside |= taken


def _taken(task: str, route: Route, costs: Mapping[Route, float]) -> Route:
    if (context := _FORCED.get()) is not None:
        forced, taken = context
        route = next((r for r in forced if costs.get(r, math.inf) < math.inf), route)
        taken.add(route)
    _LOG.debug("%s: %s", task, route)
    return route
