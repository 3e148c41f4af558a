"""Counting statistics, and the entropy in each number sector."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import gamma_on
from crosscheck.calls.references.brute_force import reduced
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, at_most
from crosscheck.limits import DIRAC_MODES
from crosscheck.textbook import counting

_ALL_ANGLES = 24
"""Up to this many sites, the generating function is compared at enough points to fix it."""


enter(
    "counting_statistics",
    lambda s: [call(s.pure[-1], s.half[:60]), *(call(x, s.scattered[:12]) for x in s.states)],
    DIRAC_MODES,
)


@witness("counting_statistics", FOCK)
def _(result: Array, state: Any, sites: Any) -> Findings:
    weights = reduced(state, sites).diagonal().real
    return Comparison(result, np.bincount(np.bitwise_count(np.arange(len(weights))), weights))


def _number_sectors(s: Samples) -> list[Call]:
    """The first state has no pairing, and is warm enough that no sector is rare."""
    one_body = s.part(s.pure[-1], s.half[:40]).one_body_matrix()
    states = [fgs.GaussianState.from_one_body(0.8 * one_body + 0.1 * np.eye(len(one_body)))]
    states += [s.ground] if s.ham.conserves_number else []
    return [call(x, s.half[:40], order=q) for x in states for q in (1, 2.5)]


enter("resolved_entropy", _number_sectors, DIRAC_MODES)


@witness("resolved_entropy", FOCK)
def _(result: Any, state: Any, sites: Any, order: float, spins: Any) -> Findings:
    rho = reduced(state, sites)
    numbers, found = np.bitwise_count(np.arange(len(rho))), []
    for count, value in enumerate(np.ma.filled(result, np.nan)):
        part = rho * np.outer(numbers == count, numbers == count)
        if order >= 1 and (weight := part.trace().real) > 1e-3:
            found.append(Comparison(value, fock.entropy(part / weight, order)))
    if not found:
        raise Inapplicable
    return found


@witness("counting_statistics")
def counting_statistics(result: Array, state: Any, sites: Any) -> Iterator[Comparison]:
    gamma = gamma_on(state, sites)
    size = len(gamma) // 2
    yield Comparison(len(result), size + 1, 0)
    yield at_most(-result.min(), 0, 0)
    yield Comparison(result.sum(), 1.0)
    angles = 2 * np.pi * np.arange(1, (size + 3) // 2) / (size + 1)
    if size > _ALL_ANGLES:
        angles = np.array([size**-0.5, 3 * size**-0.5, 2, np.pi])
    for z in np.exp(1j * angles):
        yield Comparison(np.polyval(result[::-1], z), counting.generating_function(gamma, z))


@witness("resolved_entropy")
def resolved_entropy(
    result: Array, state: Any, sites: Any, order: float = 1, spins: Any = None
) -> Iterator[Comparison]:
    """Each sector, as closely as the rounding of Γ lets it be known. No likely one is masked."""
    result = np.ma.filled(result, np.nan)
    gamma = gamma_on(state, sites)
    size = len(gamma) // 2
    yield Comparison(len(result), size + 1, 0)
    nu = np.linalg.eigvalsh(gamma[:size, :size])
    shift = 1e-15 * (4 + size**0.5) * np.sign(0.5 - nu)
    given, purer, hotter = ((nu + k * shift).clip(1e-300, 1 - 2**-53) for k in (0, -1, 1))
    log_p, expected = counting.log_moments(given, 1), counting.sector_entropies(given, order)
    yield Comparison(np.isnan(result[log_p > log_p.max() - 4]).sum(), 0, 0)
    spread = sum(abs(counting.sector_entropies(x, order) - expected) for x in (purer, hotter))
    if order < 1:  # 1 − ν is never below rounding here, and may truly be
        spread = spread + (size * 2e-16**order + size * (order == 0)) / (1 - order) * _steepness(
            log_p
        )
    cancelled = 0 if order == 1 else 1e-15 * size * (1 + abs(log_p)) / min(abs(1 - order), 1)
    allowed = 100 * TOLERANCE * np.maximum(expected, 1) + 4 * spread + cancelled
    # Past a step of 1e-10, a sector hangs on orbitals that rounding hides from Γ.
    for n in np.flatnonzero(np.isfinite(result + allowed) & (_steepness(log_p) < 1e10)):
        yield Comparison(result[n], expected[n], allowed[n])


def _steepness(log_p: Array) -> Array:
    """How many times likelier than each sector its neighbour is, and at least 1."""
    around = np.pad(log_p, 1, mode="edge")
    return np.asarray(np.exp((np.maximum(around[2:], around[:-2]) - log_p).clip(0, 100)))
