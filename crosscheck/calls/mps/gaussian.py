"""Matrix product states. No formula gives them, so their witnesses check properties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.dynamics.nonunitary import cooled
from crosscheck.calls.references import brute_force, sparse, uniform
from crosscheck.calls.references.agreement import (
    allowing,
    has_pairs,
    in_same_sector,
    is_pure_state,
    particles_in,
    same_state,
)
from crosscheck.calls.references.arguments import (
    gamma_of,
    gamma_on,
    model_of,
    parity_sign,
    sector_for,
    spread,
)
from crosscheck.calls.references.brute_force import rho_of, same_as, vector_of
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.references.systems import energy_tolerance, system_of
from crosscheck.calls.registry import FOCK, INVARIANTS, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings, at_most
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import entanglement, products
from crosscheck.textbook.hamiltonians import Quadratic

_CUTS = 6

_LOST = "the weight lost, and that reported"
_DEGENERATE = 1e-10

_SLACK = 10
"""How much more weight than a plain sweep a search or a compression may lose."""


def _room(s: Samples, modes: int) -> int:
    """A small system gets a bond that loses nothing."""
    return s.n // 2 if s.is_small else modes


def _compressions(s: Samples) -> list[Call]:
    truncated = [call(s.pure[1], 1)] if s.is_small else []
    return [call(s.ground, _room(s, 3)), call(s.pure[1], _room(s, 6)), *truncated]


def _step(s: Samples) -> list[Call]:
    start = s.generic if s.is_small else s.neel
    return [call(s.ham, start, _room(s, 6), step=0.5 / s.scale, max_steps=1)]


enter("mps.compress", _compressions, COSTLY_MODES, costly=True)
enter(
    "mps.compress_sectors",
    lambda s: [call([fresh(s.ground), fresh(s.quenched)], 2, 1)],
    COSTLY_MODES,
    costly=True,
)
enter("mps.GaussianMPS.to_state", lambda s: [call(fgs.mps.compress(fresh(s.ground), 2))])
enter(
    "mps.dmrg", lambda s: [call(s.quadratic, _room(s, 4), max_sweeps=3)], COSTLY_MODES, costly=True
)
enter("mps.tebd", _step, COSTLY_MODES, costly=True)


@witness("mps.compress", FOCK)
def _(result: Any, state: Any, max_modes: int) -> Iterator[Comparison]:
    """No Schmidt value beyond the bond, and no more weight lost than is reported."""
    vector = vector_of(result)
    halves = (vector.reshape(2**cut, -1) for cut in range(1, state.n_modes))
    excess = [np.linalg.svdvals(matrix)[2 ** min(max_modes, 20) :].sum() for matrix in halves]
    yield Comparison(excess, np.zeros(len(excess)))
    lost = 1 - abs(complex(np.vdot(brute_force.state_vector(gamma_of(state)), vector))) ** 2
    yield at_most(lost, result.truncation_error, meaning=_LOST)
    if 2 * max_modes + 1 >= state.n_modes:
        yield same_as(result, rho_of(state))


@witness("mps.compress", INVARIANTS)
def _(result: Any, state: Any, max_modes: int) -> Iterator[Comparison]:
    """An entry of Γ moves by no more than the trace distance."""
    yield from _has_bonds_in_windows(result, max_modes)
    for sites in _windows(state.n_modes):
        allowed = np.sqrt(result.truncation_error + 1e-15 * state.n_modes)
        yield Comparison(gamma_on(result, sites), gamma_on(state, sites), allowed)


@witness("mps.GaussianMPS.to_state", INVARIANTS)
def _(result: Any, self: Any) -> Findings:
    return [Comparison(gamma_on(result, x), gamma_on(self, x)) for x in _windows(self.n_modes)]


@witness("mps.dmrg", SPARSE)
@witness("mps.tebd", SPARSE)
def _(result: Any, ham: Any, max_modes: int, **_: Any) -> Iterator[Comparison]:
    yield from _has_bonds_in_windows(result.mps, max_modes)
    sector = (system := system_of(ham)).sparse(uniform.parity_for(result.mps, ham))
    tolerance = sparse.energy_tolerance(system, result.energy)
    yield Comparison(result.energy, sparse.energy(result.mps, sector), tolerance)
    yield at_most(
        -result.energy, -sector.vacuum_energy, tolerance, "minus the energy, and its bound"
    )


def _windows(n: int) -> list[range]:
    return [range(start, start + 60) for start in (0, int(0.382 * n), n - 60)]


def _has_bonds_in_windows(mps: Any, max_modes: int) -> Iterator[Comparison]:
    """A stretch has no more mixed modes than its two bonds carry."""
    yield at_most(mps.bond_modes.max(initial=0), max_modes, 0)
    bonds = np.pad(mps.bond_modes, 1)
    for sites in _windows(mps.n_modes):
        nu = entanglement.natural_occupations(gamma_on(mps, sites))[::-1]
        yield Comparison(nu[bonds[sites.start] + bonds[sites.stop] :].max(initial=0), 0)


@witness("mps.compress")
def compress(result: Any, state: Any, max_modes: int) -> Iterator[Comparison]:
    original = gamma_of(state)
    yield at_most(result.bond_modes.max(initial=0), max_modes, 0)
    yield from _approximates(result, original)
    weight, has_tie = entanglement.swept_weight(original, max_modes)
    if not has_tie:
        meaning = "the weight lost, and a bound from a plain sweep"
        yield at_most(result.truncation_error, _SLACK * weight, meaning=meaning)


@witness("mps.compress_sectors")
def compress_sectors(
    result: Any, states: Any, max_modes: int, modes_per_site: int
) -> Iterator[Comparison]:
    for mps, state in zip(result, states, strict=True):
        yield from _approximates(mps, gamma_of(state))
    between_sites = np.sum([mps.bond_modes for mps in result], axis=0)[modes_per_site - 1 :]
    budget = max_modes * modes_per_site * len(result)
    widest = between_sites[::modes_per_site].max(initial=0)
    yield at_most(widest, budget, 0)
    if widest < budget:  # with room to spare, nothing may be lost
        yield Comparison(sum(mps.truncation_error for mps in result), 0.0)


@witness("mps.GaussianMPS.to_state")
def to_state(result: Any, self: Any) -> Findings:
    return same_state(result, gamma_of(self))


@witness("mps.dmrg")
def dmrg(
    result: Any, ham: Any, max_modes: int, tol: float = 1e-9, **limits: Any
) -> Iterator[Comparison]:
    """A search that has converged is about as good as the compressed ground state."""
    sector = model_of(ham).sector()
    lowest = sector.lowest_energy()
    yield from _is_variational(result, sector, lowest, max_modes)
    if result.converged:
        yield _is_not_stuck(result, sector, lowest, _lowest_state(sector), max_modes, tol)


@witness("mps.tebd")
def tebd(
    result: Any,
    ham: Any,
    state: Any,
    max_modes: int,
    step: float | None = None,
    tol: float = 1e-9,
    **limits: Any,
) -> Iterator[Comparison]:
    start = gamma_of(state)
    sector = sector_for(ham, state)
    keeps_number = sector.conserves_number and not has_pairs(start)
    kept = (None, round(particles_in(start))) if keeps_number else (parity_sign(state), None)
    lowest = sector.lowest_energy(*kept)
    yield from _is_variational(result, sector, lowest, max_modes)
    yield in_same_sector(gamma_of(result.mps), start, conserving=sector.conserves_number)
    if result.converged:
        yield _is_not_stuck(result, sector, lowest, _lowest_state(sector, *kept), max_modes, tol)
    if len(result.history) == 1:
        exact, error = cooled(start, sector, step or 4 / (sector.mode_energies[-1] or 1.0))
        lost = -np.expm1(products.log_overlap(exact, gamma_of(result.mps)).high)
        yield at_most(lost, result.mps.truncation_error, allowing(error * len(start)))


def _lowest_state(
    sector: Quadratic, parity: int | None = None, particles: int | None = None
) -> tuple[Array, float]:
    """Γ of the lowest state with this parity or number of particles, and the gap above it."""
    n = sector.n_modes
    if particles is not None:
        levels, orbitals = np.linalg.eigh(2 * sector.matrix[n:, n:])
        filled = orbitals[:, :particles] @ orbitals[:, :particles].conj().T
        gamma = scipy.linalg.block_diag(filled.conj(), np.eye(n) - filled)
        return gamma, np.diff([-np.inf, *levels, np.inf])[particles]
    weights, gap = sector.lowest_weights(parity), sector.mode_energies[0]
    if weights[n - 1]:  # one mode is filled
        gap = np.diff(sector.mode_energies[:2]).min(initial=gap)
    return sector.apply(lambda levels: weights), gap


def _is_not_stuck(
    result: Any,
    sector: Quadratic,
    lowest: float,
    state_and_gap: tuple[Array, float],
    max_modes: int,
    tol: float,
) -> Comparison:
    """Each mode that compression rounds the wrong way costs at most the largest mode energy."""
    ground, gap = state_and_gap
    weight, has_tie = entanglement.swept_weight(ground, max_modes)
    # Another lowest state, or another way through a tie, may be harder to compress.
    if has_tie or gap <= _DEGENERATE * sector.scale:
        weight = max(weight, result.mps.truncation_error)
    allowed = _SLACK * sector.mode_energies[-1] * weight + 2 * tol * abs(sector.offset - lowest)
    return at_most(result.energy, lowest + allowed, energy_tolerance(sector))


def _has_its_bonds(mps: Any, gamma: Array) -> Iterator[Comparison]:
    yield from is_pure_state(gamma)
    for cut in spread(mps.n_modes - 1, _CUTS):
        beyond = entanglement.crossing_strengths(gamma, cut + 1)[mps.bond_modes[cut] :]
        yield Comparison(beyond.max(initial=0), 0)


def _approximates(mps: Any, original: Array) -> Iterator[Comparison]:
    """It has lost no more weight than it reports."""
    gamma = gamma_of(mps)
    yield from _has_its_bonds(mps, gamma)
    yield in_same_sector(gamma, original, conserving=True)
    yield at_most(-np.expm1(products.log_overlap(original, gamma).high), mps.truncation_error)


def _is_variational(
    result: Any, sector: Quadratic, lowest: float, max_modes: int
) -> Iterator[Comparison]:
    gamma, tolerance = gamma_of(result.mps), energy_tolerance(sector)
    yield from _has_its_bonds(result.mps, gamma)
    yield at_most(result.mps.bond_modes.max(initial=0), max_modes, 0)
    yield Comparison([result.energy, result.history[-1]], [sector.energy(gamma)] * 2, tolerance)
    yield at_most(-result.energy, -lowest, tolerance)
