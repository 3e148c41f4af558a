"""Comparisons that allow for the witness's own rounding, and properties of a correct state."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from crosscheck._arrays import Array, exchanged
from crosscheck.calls.references.arguments import gamma_of
from crosscheck.calls.references.systems import energy_tolerance
from crosscheck.comparison import TOLERANCE, Comparison, Skip
from crosscheck.textbook import wick
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import dagger, times
from crosscheck.textbook.rounding import Bounds, noise
from fgs._accuracy import tolerance

_USELESS = 1e-4
"""A comparison that allows more than this would pass wrong numbers, and is not made."""

UNSETTLED = "it cannot be settled in double precision"


def allowing(error: float) -> float:
    """The tolerance for a reference that rounding may have moved by `error`."""
    if not error <= _USELESS:
        raise Skip(UNSETTLED)
    return TOLERANCE + error


def step_tolerance(tol: float | None) -> float:
    """For a drive, whose steps are as long as `tol`, or else `fgs.accuracy`, allows."""
    return TOLERANCE + (tolerance() if tol is None else tol)


def within(result: float, bounds: Bounds) -> Comparison:
    """Bounds that are too wide to confirm a result can still refute it."""
    low, value, high = bounds
    if not high - low <= _USELESS and not low - TOLERANCE <= result <= high + TOLERANCE:
        return Comparison(result, low if result < low else high)
    return Comparison(result, value, allowing(high - low))


def only_refuting(comparisons: Iterable[Comparison], compared: str) -> list[Comparison]:
    """For properties that a wrong result may have too. They fail a call, and never pass it."""
    found = list(comparisons)
    if all(abs(c.engine - c.reference) <= c.tolerance for c in found):
        raise Skip(f"it is too large to check more than {compared}")
    return found


def exponential_of(result: float, logs: Bounds) -> Comparison:
    """A number, relative to its own size as far as the bounds on its logarithm allow."""
    low, value, high = map(math.exp, logs)
    return Comparison(result, value, high - low + TOLERANCE * value + 1e-300)


def same_state(result: Any, gamma: Array, error: float = 0.0) -> Comparison:
    return Comparison(gamma_of(result), gamma, allowing(error))


def is_pure_state(gamma: Array) -> Iterator[Comparison]:
    yield Comparison(gamma, exchanged(gamma))
    yield Comparison(gamma, gamma.conj().T)
    yield Comparison(gamma @ gamma, gamma)


def is_eigenstate(gamma: Array, ham: Quadratic, energy: float) -> Iterator[Comparison]:
    """These hold throughout a degenerate level, and are linear in any other admixture."""
    yield from is_pure_state(gamma)
    product = times(ham.matrix, gamma)
    yield Comparison(product, dagger(product), TOLERANCE * ham.scale)
    yield Comparison(ham.energy(gamma), energy, energy_tolerance(ham))


def particles_in(gamma: Array) -> float:
    return float(gamma.diagonal()[: len(gamma) // 2].real.sum())


def has_pairs(gamma: Array) -> bool:
    n = len(gamma) // 2
    return bool(gamma[n:, :n].any())


def in_same_sector(gamma: Array, start: Array, *, conserving: bool) -> Comparison:
    """The same parity, and the same number of particles if `start` has one that is conserved."""
    read = particles_in if conserving and not has_pairs(start) else wick.parity
    return Comparison(read(gamma), np.round(read(start)))


def phase_error(sector: Quadratic, t: float) -> float:
    """The phase that an error in the energies gathers."""
    return float(noise(sector.n_modes) * sector.mode_energies[-1] * abs(t))
