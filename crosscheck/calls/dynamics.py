"""Evolution in real and imaginary time, and under a drive."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls import brute_force, sparse, uniform
from crosscheck.calls.brute_force import MATRIX_MODES, flow, moved, rho_of, same_as, vector_of
from crosscheck.calls.drives import Drive, random_probes, refined
from crosscheck.calls.inputs import (
    gamma_of,
    gamma_on,
    indices_of,
    require_size,
    sector_for,
    spread,
)
from crosscheck.calls.registry import FOCK, INVARIANTS, MOMENTUM, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples, made
from crosscheck.calls.systems import system_of
from crosscheck.calls.verdicts import UNSETTLED, same_state, step_tolerance
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook import dynamics, wick
from crosscheck.textbook.chains import Flow, replayed
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import block, dagger, rows_of
from crosscheck.textbook.rounding import noise

_EQUAL_LEVELS, _DISTINCT_LEVELS = 5e-14, 1e-4
"""Gaps between these two, relative to the largest level, leave the eigenvectors uncertain."""

_COOLING_WORK = 5e9
"""The most steps in imaginary time, times (N + 40)³."""


def _quenches(s: Samples) -> list[Call]:
    if s.n <= DIRAC_MODES:
        brief = [call(s.generic, s.ham, 0.2 / s.scale)] if s.is_small else []
        return brief + [call(*pair, -5 * s.time) for pair in s.quenches]
    if not s.bands or (lattice := s.system.lattice()) is None:
        return []
    # Complex couplings on the same cells, with no symmetry but translation.
    onsite, *bonds = s.noise(len(lattice.shape) + 1, lattice.width, lattice.width)
    hopping = dict(zip(map(tuple, np.eye(len(bonds), dtype=int).tolist()), bonds, strict=True))
    pairing = {r: bond.T for r, bond in hopping.items()} if lattice.pairing else None
    hopping[(0,) * len(bonds)] = onsite + dagger(onsite)
    other = s.own(fgs.Hamiltonian.from_unit_cell(lattice.shape, hopping, pairing, lattice.boundary))
    return [call(made("thermal_state", other, 0.7), s.quadratic, s.time)]


enter("evolve", _quenches, MAX_MODES)


@witness("evolve", FOCK)
def _(result: Any, state: Any, ham: Any, t: float) -> Findings:
    return same_as(result, evolved_matrix(state, ham, t))


def evolved_matrix(state: Any, ham: Any, t: float) -> Array:
    return moved(rho_of(state), flow(ham, state, -1j * float(t)))[0]


@witness("evolve")
def evolve(result: Any, state: Any, ham: Any, t: float) -> Findings:
    gamma = gamma_of(state)
    sector = sector_for(ham, state)
    return same_state(result, dynamics.evolved(gamma, sector, float(t)), phase_error(sector, t))


@witness("evolve", MOMENTUM)
def _(result: Any, state: Any, ham: Any, t: float) -> Findings:
    (start,), parity = uniform.described([state], ham)
    return start.evolved(ham, parity, float(t)).is_state(result)


@witness("evolve", SPARSE)
def _(result: Any, state: Any, ham: Any, t: float) -> Iterator[Comparison]:
    sector = system_of(ham, state).sparse(uniform.parity_for(state, ham))
    # A few particles may be far from every fixed window.
    change = abs(fgs.occupations(result) - fgs.occupations(state))
    for sites in *sparse.windows_of(sector), sector.around(np.array([change.argmax()]), 2)[:4]:
        yield Comparison(gamma_on(result, sites), sparse.evolved_on(state, sector, t, sites))


@witness("evolve", INVARIANTS)
def _(result: Any, state: Any, ham: Any, **_: Any) -> Iterator[Comparison]:
    tolerance, before = TOLERANCE * state.n_modes, fgs.energy(state, ham)
    yield Comparison(
        fgs.energy(result, ham), before, tolerance * system_of(ham).scale, "the energy"
    )
    if ham.conserves_number:
        found, expected = (fgs.occupations(each).sum() for each in (result, state))
        yield Comparison(found, expected, tolerance, "the number of particles")


enter(
    "time_series",
    lambda s: [
        call(*q, [s.time, 0, -3 * s.time], s.half[:40][::-1], spins=False) for q in s.quenches
    ],
    DIRAC_MODES,
)


@witness("time_series", FOCK)
def _(result: Any, state: Any, ham: Any, times: Any, sites: Any, spins: Any) -> Findings:
    final = fock.correlation_matrix(evolved_matrix(state, ham, times[0]))
    return same_state(result[0], block(final, sites))


@witness("time_series", MOMENTUM)
def _(result: Any, state: Any, ham: Any, times: Any, sites: Any, spins: Any) -> Findings:
    (start,), parity = uniform.described([state], ham)
    steps = zip(result, times, strict=True)
    return [start.evolved(ham, parity, float(t)).is_state(part, sites) for part, t in steps]


@witness("time_series", SPARSE)
def _(result: Any, state: Any, ham: Any, times: Any, sites: Any, spins: Any) -> Findings:
    sector = system_of(ham, state).sparse(uniform.parity_for(state, ham))
    some = indices_of(sites, state.n_modes)[places := spread(len(sites), 4)]
    return [
        Comparison(gamma_on(part, places), sparse.evolved_on(state, sector, t, some))
        for part, t in zip(result, times, strict=True)
    ]


@witness("time_series")
def time_series(
    result: Any, state: Any, ham: Any, times: Any, sites: Any, spins: Any = None
) -> Iterator[Comparison]:
    gamma = gamma_of(state)
    sector, rows = sector_for(ham, state), rows_of(sites, state.n_modes)
    levels, vectors = sector.eigensystem
    yield Comparison(len(states := list(result)), len(times), 0)
    for part, t in zip(states, times, strict=True):
        unitary = (vectors[rows] * np.exp(-2j * float(t) * levels)) @ dagger(vectors)
        yield same_state(part, unitary @ gamma @ dagger(unitary), phase_error(sector, t))


enter("diagonal_ensemble", lambda s: [call(*q) for q in s.quenches[:2]], COSTLY_MODES, costly=True)


@witness("diagonal_ensemble", FOCK)
def _(result: Any, state: Any, ham: Any) -> Findings:
    """Σ_E P_E ρ P_E, over the many-body levels of the state's parity."""
    require_size(state.n_modes, MATRIX_MODES)
    vector, signs = vector_of(state), fock.parity_operator(state.n_modes).diagonal()
    inside = np.flatnonzero(signs == signs[abs(vector).argmax()])
    energies, vectors = np.linalg.eigh(system_of(ham, state).fock[inside][:, inside].toarray())
    gaps = np.diff(energies) / (max(abs(energies).max(), system_of(ham, state).scale) or 1.0)
    if ((gaps > 1e-14) & (gaps < _DISTINCT_LEVELS)).any():
        raise Inapplicable
    parts = vectors * (dagger(vectors) @ vector[inside])
    levels = np.add.reduceat(parts, np.flatnonzero(np.append(True, gaps > 1e-14)), axis=1)
    rho = np.zeros((len(signs), len(signs)), dtype=complex)
    rho[np.ix_(inside, inside)] = levels @ dagger(levels)
    return same_as(result, rho)


@witness("diagonal_ensemble")
def diagonal_ensemble(result: Any, state: Any, ham: Any) -> Iterator[Comparison]:
    """In the modes, all that joins different levels is gone, and the rest stays."""
    gamma = gamma_of(state)
    levels, vectors = sector_for(ham, state).eigensystem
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


def _drives(s: Samples) -> list[Call]:
    """A potential is switched on: slowly, and for a moment between break points."""
    ham, ramp, duration = s.own(s.fermions), s.potential, 0.25 / s.scale
    edges, options = [-0.37 * duration, -0.371 * duration], {"tol": 1e-10, "max_step": duration}
    pulse = [ham, (ramp, lambda t: 100.0 * (edges[1] < t < edges[0]))]
    slow: Any = [ham, (ramp, lambda t: t / duration)]
    if s.n <= 60:
        slow = lambda t: ham + t / duration * ramp  # noqa: E731
    return [
        call(s.generic, slow, duration, **options),
        call(s.quenched, pulse, -duration, breakpoints=edges, **options),
    ]


enter("evolve_driven", _drives, COSTLY_MODES, costly=True)


@witness("evolve_driven")
def evolve_driven(
    result: Any,
    state: Any,
    ham_of_t: Any,
    t: float,
    tol: float | None,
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
        return Comparison(final @ moved[:, :2], moved[:, 2:], step_tolerance(tol))

    probes = random_probes(len(gamma))
    return refined(compared, t, max_step)


enter(
    "evolve_imaginary",
    lambda s: [call(*q, 0.7 / s.scale) for q in (s.quenches[0], s.quenches[-1])],
    COSTLY_MODES,
    costly=True,
)


@witness("evolve_imaginary", FOCK)
def _(result: Any, state: Any, ham: Any, tau: float) -> Findings:
    return brute_force.same_after(result, state, -float(tau) * system_of(ham, state).fock)


@witness("evolve_imaginary")
def evolve_imaginary(
    result: Any, state: Any, ham: Any, tau: float, max_steps: int | None = None
) -> Findings:
    gamma = gamma_of(state)
    return same_state(result, *cooled(gamma, sector_for(ham, state), float(tau)))


def cooled(gamma: Array, sector: Quadratic, tau: float) -> tuple[Array, float]:
    return flowed(gamma, Flow(0 * sector.matrix, sector.matrix, tau))


def flowed(gamma: Array, step: Flow) -> tuple[Array, float]:
    """Γ after a step that is not unitary and the error in it, unless that takes too long."""
    if step.pieces * (len(gamma) // 2 + 40) ** 3 > _COOLING_WORK:
        raise Skip("the time is too long to follow in short steps")
    try:
        return replayed(gamma, [step], is_pure=False)
    except np.linalg.LinAlgError:
        raise Skip(UNSETTLED) from None


def phase_error(sector: Quadratic, t: float) -> float:
    """The phase that an error in the energies gathers."""
    return float(noise(sector.n_modes) * sector.mode_energies[-1] * abs(t))
