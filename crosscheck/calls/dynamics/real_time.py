"""Evolution in real time, and its average over all times."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck.calls.references import sparse, uniform
from crosscheck.calls.references.agreement import only_refuting, phase_error, same_state
from crosscheck.calls.references.arguments import (
    gamma_of,
    gamma_on,
    indices_of,
    require_size,
    sector_for,
    spread,
)
from crosscheck.calls.references.brute_force import MATRIX_MODES, evolved_matrix, same_as, vector_of
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import FOCK, INVARIANTS, MOMENTUM, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples, made
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook import dynamics
from crosscheck.textbook.matrices import block, dagger, rows_of

_EQUAL_LEVELS, _DISTINCT_LEVELS = 5e-14, 1e-4
"""Gaps between these two, relative to the largest level, leave the eigenvectors uncertain."""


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
def _(result: Any, state: Any, ham: Any, **_: Any) -> Findings:
    tolerance, energies = TOLERANCE * state.n_modes, [fgs.energy(x, ham) for x in (result, state)]
    found = [Comparison(energies[0], energies[1], tolerance * system_of(ham).scale, "the energy")]
    if ham.conserves_number:
        after, before = (fgs.occupations(each).sum() for each in (result, state))
        found.append(Comparison(after, before, tolerance, "the number of particles"))
    return only_refuting(found, "its conservation laws")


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
