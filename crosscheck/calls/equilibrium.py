"""Eigenstates and thermal states."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp, softmax

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls import brute_force, sparse, uniform
from crosscheck.calls.brute_force import MATRIX_MODES, is_eigenvector, same_as, vector_of
from crosscheck.calls.crystals import ZERO_MODE
from crosscheck.calls.history import Made
from crosscheck.calls.inputs import (
    gamma_of,
    indices_of,
    model_of,
    parity_of,
    require_size,
    sector_for,
)
from crosscheck.calls.memory import remembered
from crosscheck.calls.registry import FOCK, FORMULAS, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.calls.systems import System, system_of
from crosscheck.calls.verdicts import energy_tolerance, is_eigenstate, particles_in, same_state
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.rounding import noise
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


def _temperatures(s: Samples) -> list[Call]:
    others = (-0.8, 40.0) if s.n <= COSTLY_MODES else ()
    first = call(s.quadratic, s.beta).titled("thermal state")
    return [first, *(call(s.quadratic, beta / s.scale) for beta in others)]


enter("thermal_state", _temperatures, MAX_MODES)


@witness("thermal_state", FOCK)
def _(result: Any, ham: Any, beta: float) -> Findings:
    return same_as(result, gibbs_matrix(ham, beta))


@witness("thermal_state")
def _(result: Any, ham: Any, beta: float) -> Findings:
    sector = model_of(ham).sector()
    energies, beta = sector.mode_energies, float(beta)
    if math.isinf(beta):
        zero = ZERO_MODE * energies[-1]
        sign = math.copysign(0.5, beta)
        gamma = sector.apply(lambda level: 0.5 + sign * np.sign(level) * (2 * abs(level) > zero))
        slope = 1 / energies[energies > zero / 10].min(initial=math.inf)
    else:
        with np.errstate(over="ignore"):
            gamma = sector.gibbs(beta)
        slope = min(abs(beta), 1 / energies[0]) if energies[0] > 0 else abs(beta)
    return same_state(result, gamma, noise(len(gamma)) * energies[-1] * slope)


@witness("thermal_state", FORMULAS)
def _(result: Any, ham: Any, beta: float) -> Findings:
    source = Made("thermal_state", {"ham": ham, "beta": beta})
    return uniform.first_state(result, source, 1).is_state(result)


@witness("thermal_state", SPARSE)
def _(result: Any, ham: Any, beta: float) -> Findings:
    return sparse.gibbs_state(result, system_of(ham).sparse(), float(beta))


def gibbs_matrix(ham: Any, beta: float) -> Array:
    require_size(ham.n_modes, MATRIX_MODES)
    if not abs(beta) * (system := system_of(ham)).scale < 1e3:
        raise Inapplicable
    return _gibbs_matrix(system, float(beta))


@remembered
def _gibbs_matrix(system: System, beta: float) -> Array:
    return fock.gibbs_state(system.fock, beta)


@remembered
def spectrum_of(system: System) -> Array:
    """All levels, less the offset."""
    require_size(system.n_modes, MATRIX_MODES + 1)
    return fock.spectrum(system.fock)


def _partitions(s: Samples) -> list[Call]:
    # A hot system is all that a Chebyshev series of the largest size can afford.
    is_cheap = s.n <= DIRAC_MODES or s.bands
    return [call(s.ham, b / s.scale) for b in ((1.7, -0.8, 40) if is_cheap else (0.3,))]


enter("log_partition", _partitions, MAX_MODES)


@witness("log_partition", FOCK)
def _(result: float, ham: Any, beta: float) -> Findings:
    system = system_of(ham)
    expected = logsumexp(-beta * spectrum_of(system)) - beta * system.offset
    return Comparison(result, expected, _log_tolerance(system, beta))


@witness("log_partition")
def _(result: float, ham: Any, beta: float) -> Findings:
    expected = model_of(ham).log_partition(float(beta))
    return Comparison(result, expected, _log_tolerance(system_of(ham), beta))


@witness("log_partition", FORMULAS)
def _(result: float, ham: Any, beta: float) -> Findings:
    """A sector of a ring has the share (1 ± ⟨P⟩)/2 of its fermions' Z."""
    system, logs = system_of(ham), []
    for parity in system.sectors:
        crystal = uniform.crystal_of(ham, parity or 1)
        x = beta * crystal.mode_energies / 2
        logs.append(math.fsum(np.logaddexp(x, -x)) - beta * crystal.offset)
        if parity is not None:
            if (share := (1 + parity * crystal.vacuum_parity * np.tanh(x).prod()) / 2) < 1e-3:
                raise Inapplicable
            logs[-1] += math.log(share)
    return Comparison(result, np.logaddexp.reduce(logs), _log_tolerance(system, beta))


@witness("log_partition", SPARSE)
def _(result: float, ham: Any, beta: float) -> Findings:
    return sparse.log_partition(result, system_of(ham), float(beta))


def _log_tolerance(system: System, beta: float) -> float:
    size = system.n_modes * (1 + abs(beta) * system.scale) + abs(beta * system.offset)
    return TOLERANCE + 1e-14 * size + 1e-11 * system.n_modes * (system.n_modes > DIRAC_MODES)


def _energies(s: Samples) -> list[Call]:
    energy = s.system.dense.thermal_energy(s.beta)
    return [call(s.ham, energy)] if s.system.offset - energy > s.system.tolerance() else []


enter("inverse_temperature", _energies, DIRAC_MODES)


@witness("inverse_temperature", FOCK)
def _(result: float, ham: Any, energy: float) -> Findings:
    levels = spectrum_of(system := system_of(ham))
    reached = softmax(-_finite(result, system.scale) * levels) @ levels + system.offset
    return Comparison(reached, float(energy), system.tolerance())


@witness("inverse_temperature")
def _(result: float, ham: Any, energy: float) -> Findings:
    model = model_of(ham)
    reached = model.thermal_energy(_finite(result, model.scale))
    return Comparison(reached, float(energy), energy_tolerance(model))


def _finite(beta: float, scale: float) -> float:
    coldest = 1e13 / (scale or 1.0)
    return min(max(beta, -coldest), coldest)


enter(
    "parent_hamiltonian",
    lambda s: [call(s.warm), call(s.part(s.generic), max_energy=3.0)],
    COSTLY_MODES,
    costly=True,
)


@witness("parent_hamiltonian", FOCK)
def _(result: Any, state: Any) -> Findings:
    return same_as(state, gibbs_matrix(result, 1.0))


@witness("parent_hamiltonian")
def _(result: Any, state: Any, max_energy: float | None = None) -> Iterator[Comparison]:
    """Its Gibbs state at β = 1 is the state, and is normalised."""
    parent, (values, vectors) = model_of(result), np.linalg.eigh(gamma_of(state))
    floor = 0.0 if max_energy is None else expit(-max_energy)
    capped = (vectors * values.clip(floor, 1 - floor)) @ dagger(vectors)
    yield Comparison(parent.sector().gibbs(1.0), capped)
    yield Comparison(parent.log_partition(1.0), 0.0, TOLERANCE + energy_tolerance(parent))
