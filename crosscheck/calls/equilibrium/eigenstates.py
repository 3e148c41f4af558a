"""Ground states and excited states."""

from collections.abc import Iterator
from typing import Any

import fgs
from crosscheck import fock
from crosscheck.calls.references import brute_force, sparse, uniform
from crosscheck.calls.references.agreement import is_eigenstate, particles_in
from crosscheck.calls.references.arguments import (
    gamma_of,
    indices_of,
    model_of,
    parity_of,
    sector_for,
)
from crosscheck.calls.references.brute_force import is_eigenvector, same_as, vector_of
from crosscheck.calls.references.memory import remembered
from crosscheck.calls.references.systems import System, energy_tolerance, system_of
from crosscheck.calls.registry import FOCK, FORMULAS, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook.sparse import OutOfReach


def _sectors(s: Samples, title: str) -> list[Call]:
    calls = [call(s.ham).titled(title)]
    if s.n <= COSTLY_MODES:
        fillings = {s.n // 2, s.n // 3 + 1} if s.ham.conserves_number else set()
        calls += [call(s.ham, parity=p) for p in (1, -1)]
        calls += [call(s.ham, particles=k) for k in sorted(fillings)]
    return calls


enter("ground_energy", lambda s: _sectors(s, "ground energy"), MAX_MODES)


@witness("ground_energy", FOCK)
def _(result: float, ham: Any, parity: int | None, particles: int | None) -> Findings:
    system = system_of(ham)
    expected = system.offset + _lowest_level(system, parity, particles)
    return Comparison(result, expected, system.tolerance())


@witness("ground_energy")
def _(result: float, ham: Any, parity: int | None = None, particles: int | None = None) -> Findings:
    model = model_of(ham)
    return Comparison(result, model.lowest_energy(parity, particles), energy_tolerance(model))


@witness("ground_energy", FORMULAS)
def _(result: float, ham: Any, parity: int | None = None, particles: int | None = None) -> Findings:
    expected = uniform.lowest_energy(ham, parity, particles)
    is_extensive = ham.n_modes > DIRAC_MODES
    return Comparison(
        result, expected, system_of(ham).tolerance(expected if is_extensive else None)
    )


@witness("ground_energy", SPARSE)
def _(result: float, ham: Any, parity: int | None = None, particles: int | None = None) -> Findings:
    expected = sparse.lowest_energy(system := system_of(ham), parity, particles)
    return Comparison(result, expected, sparse.energy_tolerance(system, expected))


@remembered
def _lowest_level(system: System, parity: int | None, particles: int | None) -> float:
    if parity is None and particles is None:
        return min(_lowest_level(system, each, None) for each in (1, -1))
    vector = fock.ground_state(system.fock, parity=parity, particles=particles)
    return fock.expectation(vector, system.fock).real


enter("ground_state", lambda s: _sectors(s, "ground state"), MAX_MODES)


@witness("ground_state", FOCK)
def _(result: Any, ham: Any, parity: int | None, particles: int | None) -> Iterator[Comparison]:
    system, vector, n = system_of(ham), brute_force.state_vector(gamma_of(result)), ham.n_modes
    yield same_as(result, vector)
    lowest = _lowest_level(system, parity, particles)
    yield is_eigenvector(vector, system.fock, lowest, system.tolerance())
    for value, symmetry in (parity, fock.parity_operator), (particles, fock.number_operator):
        if value is not None:
            yield is_eigenvector(vector, symmetry(n), value, TOLERANCE)


@witness("ground_state")
def _(
    result: Any, ham: Any, parity: int | None = None, particles: int | None = None
) -> Iterator[Comparison]:
    model, gamma = model_of(ham), gamma_of(result)
    yield from is_eigenstate(gamma, sector_for(ham, result), model.lowest_energy(parity, particles))
    if parity is not None:
        yield Comparison(parity_of(result), parity)
    if particles is not None:
        yield Comparison(particles_in(gamma), particles)


witness("ground_state", FORMULAS)(uniform.ground_state)


@witness("ground_state", SPARSE)
def _(result: Any, ham: Any, parity: int | None, particles: int | None) -> Findings:
    system, sector = system_of(ham), uniform.parity_for(result, ham)
    try:
        lowest = uniform.lowest_energy(ham, parity, particles)
        # The level is degenerate, or the witness in momentum space would have settled it.
        found = list(sparse.has_symmetries(result, system, sector, parity, particles))
    except Inapplicable:
        found = list(sparse.ground_windows(result, system, sector, parity, particles))
        is_settled = bool(found)
        found += sparse.has_symmetries(result, system, sector, parity, particles)
        try:
            lowest = sparse.lowest_energy(system, parity, particles)
        except OutOfReach:
            if not is_settled or system.is_ring:
                raise
            return found
    # The entries of Γ are promised less closely than a sum over the modes.
    tolerance = sparse.energy_tolerance(system, lowest) + TOLERANCE * abs(lowest - system.offset)
    return [*found, Comparison(fgs.energy(result, ham), lowest, tolerance)]


enter("eigenstate", lambda s: [call(s.quadratic, s.scattered)], COSTLY_MODES)


@witness("eigenstate", FOCK)
def _(result: Any, ham: Any, occupied: Any) -> Findings:
    system, modes = system_of(ham), model_of(ham).sector().mode_energies
    energy = _lowest_level(system, None, None) + modes[indices_of(occupied, len(modes))].sum()
    return is_eigenvector(vector_of(result), system.fock, energy, system.tolerance())


@witness("eigenstate")
def _(result: Any, ham: Any, occupied: Any) -> Findings:
    sector = model_of(ham).sector()
    excitation = sector.mode_energies[indices_of(occupied, sector.n_modes)].sum()
    return is_eigenstate(gamma_of(result), sector, sector.lowest_energy() + excitation)
