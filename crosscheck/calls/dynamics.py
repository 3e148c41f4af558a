"""Witnesses of evolution."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck._arrays import Array, dense
from crosscheck.calls.drives import Drive, random_probes, refined
from crosscheck.calls.inputs import gamma_of, indices_of, model_of, require_size
from crosscheck.calls.registry import witness
from crosscheck.calls.verdicts import UNSETTLED, allowing, same_state
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip
from crosscheck.limits import COSTLY_MODES
from crosscheck.textbook import dynamics, wick
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import covariance, dagger, rows_of
from crosscheck.textbook.rounding import noise

_EQUAL_LEVELS, _DISTINCT_LEVELS = 5e-14, 1e-4
"""Gaps between these two, relative to the largest level, leave the eigenvectors in doubt."""

_COOLING_WORK = 5e9
"""The most steps in imaginary time, times (N + 40)³."""


@witness("evolve")
def evolve(result: Any, state: Any, ham: Any, t: float) -> Findings:
    gamma = gamma_of(state)
    sector = model_of(ham, moving=state).acting_on(gamma)
    return same_state(result, dynamics.evolved(gamma, sector, float(t)), _dephasing(sector, t))


@witness("time_series")
def time_series(
    result: Any, state: Any, ham: Any, times: Any, sites: Any, spins: Any = None
) -> Iterator[Comparison]:
    gamma = gamma_of(state)
    sector, rows = model_of(ham, moving=state).acting_on(gamma), rows_of(sites, state.n_modes)
    yield Comparison(len(states := list(result)), len(times), 0)
    for part, t in zip(states, times, strict=True):
        unitary = sector.propagator(float(t))[rows]
        yield same_state(part, unitary @ gamma @ dagger(unitary), _dephasing(sector, t))


@witness("greens_function")
def greens_function(result: Array, state: Any, ham: Any, times: Any, sites: Any) -> Findings:
    gamma, sector, rows = (
        gamma_of(state),
        model_of(ham, moving=state).sector(),
        rows_of(sites, state.n_modes),
    )
    levels, vectors = sector.eigensystem
    left, right = vectors[rows], dagger(vectors) @ gamma[:, rows]
    blocks = [(left * np.exp(-2j * t * levels)) @ right for t in times]
    doubt = _dephasing(sector, max(map(abs, times), default=0.0))
    return Comparison(result, np.reshape(blocks, (len(times), *[len(rows)] * 2)), allowing(doubt))


@witness("diagonal_ensemble")
def diagonal_ensemble(result: Any, state: Any, ham: Any) -> Iterator[Comparison]:
    """In the modes, all that joins different levels is gone, and the rest stays."""
    gamma = gamma_of(state)
    levels, vectors = model_of(ham, moving=state).acting_on(gamma).eigensystem
    before, after = (dagger(vectors) @ g @ vectors for g in (gamma, gamma_of(result)))
    edges = np.flatnonzero(np.diff(levels) > _DISTINCT_LEVELS * levels[-1]) + 1
    expected = np.zeros_like(before, dtype=complex)
    for start, stop in itertools.pairwise([0, *edges, len(levels)]):
        group = np.s_[start:stop, start:stop]
        if levels[stop - 1] - levels[start] <= _EQUAL_LEVELS * levels[-1]:
            expected[group] = before[group]
        else:  # however close levels are told apart, their total occupation stays
            expected[group] = after[group]
            yield Comparison(np.trace(after[group]), np.trace(before[group]))
    yield Comparison(after, expected)


@witness("evolve_driven")
def evolve_driven(
    result: Any,
    state: Any,
    ham_of_t: Any,
    t: float,
    tol: float,
    max_step: float | None = None,
    max_steps: int | None = None,
    breakpoints: Any = None,
    progress: bool = False,
) -> Findings:
    """Γ(t) U v = U Γ(0) v, for random vectors v that the drive carries along."""
    gamma, final = gamma_of(state, COSTLY_MODES), gamma_of(result)
    if not t:
        return Comparison(final, gamma)
    drive = Drive(ham_of_t, float(t), -1 if wick.parity(gamma) < 0 else 1, state)
    cuts = drive.cuts(breakpoints, search=max_step is None and breakpoints is None)

    def compared(step: float) -> Comparison:
        moved = drive.carried(np.hstack([probes, gamma @ probes]), cuts, step)
        return Comparison(final @ moved[:, :2], moved[:, 2:], tol + TOLERANCE)

    probes = random_probes(len(gamma))
    return refined(compared, t, max_step)


@witness("evolve_imaginary")
def evolve_imaginary(
    result: Any, state: Any, ham: Any, tau: float, max_steps: int | None = None
) -> Findings:
    gamma = gamma_of(state, COSTLY_MODES)
    return same_state(
        result, *cooled(gamma, model_of(ham, moving=state).acting_on(gamma), float(tau))
    )


def cooled(gamma: Array, sector: Quadratic, tau: float) -> tuple[Array, float]:
    """Γ after an imaginary time and the doubt in it, unless that takes too many steps."""
    if dynamics.cooling_steps(sector, tau) * (sector.n_modes + 40) ** 3 > _COOLING_WORK:
        raise Skip("the imaginary time is too long to follow in short steps")
    try:
        final, strayed = dynamics.cooled(gamma, sector, tau)
    except np.linalg.LinAlgError:
        raise Skip(UNSETTLED) from None
    return final, 10 * strayed


@witness("evolve_lindblad")
def evolve_lindblad(result: Any, state: Any, ham: Any, jumps: Any, t: float) -> Findings:
    gamma, sector = gamma_of(state, COSTLY_MODES), model_of(ham, moving=state).sector()
    rows = _rows_of_jumps(jumps, sector)
    final = dynamics.dissipated(gamma, sector, rows, float(t))
    return same_state(result, final, noise(len(gamma)) * t * _fastest_rate(sector, rows))


@witness("steady_state")
def steady_state(result: Any, ham: Any, jumps: Any) -> Findings:
    """dγ/dt = 0, which a slow mode cannot make ill-conditioned."""
    sector = model_of(ham).sector()
    rows = _rows_of_jumps(jumps, sector)
    drift, source = dynamics.lindblad_terms(sector, rows)
    change = drift @ covariance(gamma_of(result))
    return Comparison(change.T - change, source, 1e-12 * _fastest_rate(sector, rows))


@witness("gain")
def gain(result: Array, n_modes: int, sites: Any, rate: Any) -> Findings:
    return Comparison(result, _local_jumps(n_modes, sites, rate, 0), 1e-14 * abs(result).sum())


@witness("loss")
def loss(result: Array, n_modes: int, sites: Any, rate: Any) -> Findings:
    return Comparison(result, _local_jumps(n_modes, sites, rate, 1), 1e-14 * abs(result).sum())


def _local_jumps(n_modes: int, sites: Any, rate: Any, half: int) -> Array:
    require_size(n_modes)
    operators = np.eye(2 * n_modes)[half * n_modes + indices_of(sites, n_modes)]
    return np.asarray(np.sqrt(np.reshape(rate, (-1, 1)).real.astype(float)) * operators)


def _rows_of_jumps(jumps: Any, sector: Quadratic) -> Array:
    return dense(jumps).astype(complex).reshape(-1, 2 * sector.n_modes)


def _fastest_rate(sector: Quadratic, jumps: Array) -> float:
    return sector.scale + float(abs(dagger(jumps) @ jumps).sum(axis=1).max())


def _dephasing(sector: Quadratic, t: float) -> float:
    """The phase that an error in the energies gathers."""
    return float(noise(sector.n_modes) * sector.mode_energies[-1] * abs(t))
