"""Loss, gain and dephasing."""

import math
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array, dense, exchanged
from crosscheck.calls.references.agreement import allowing, same_state
from crosscheck.calls.references.arguments import (
    as_complex,
    gamma_of,
    indices_of,
    model_of,
    require_size,
    sector_for,
)
from crosscheck.calls.references.brute_force import density_of, exponential, same_as
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import dynamics
from crosscheck.textbook.dephasing import Dephasing
from crosscheck.textbook.dynamics import lindblad_terms
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import correlation, covariance, dagger
from crosscheck.textbook.rounding import noise

_LIOUVILLIAN_MODES = 6
_WRITTEN_OUT = 20

_STEPPING_WORK = 2e9
"""The most steps, times (N + 40)³."""


def _briefly(s: Samples) -> float:
    """Brute force can afford a density matrix for only a few products."""
    return (0.4 / s.n if s.is_small else 0.7) / s.scale


enter(
    "evolve_lindblad",
    lambda s: [call(s.pure[1], s.quadratic, jumps, _briefly(s)) for jumps in s.jumps],
    COSTLY_MODES,
    costly=True,
)


@witness("evolve_lindblad", FOCK)
def _(result: Any, state: Any, ham: Any, jumps: Any, t: float) -> Findings:
    return same_as(result, _dissipated(state, ham, jumps, 0, t))


def _dissipated(state: Any, ham: Any, jumps: Any, rate: Any, t: float) -> Array:
    require_size(n := state.n_modes, _LIOUVILLIAN_MODES)
    operators = [] if jumps is None else fock.jump_operators(dense(jumps).reshape(-1, 2 * n))
    rates = zip(np.broadcast_to(np.real(rate), n), fock.ladder_operators(n), strict=True)
    operators += [np.sqrt(float(each)) * a.T @ a for each, a in rates if each]
    if not math.isfinite(t):
        raise Inapplicable
    generator = float(t) * fock.liouvillian(system_of(ham, state).fock, operators)
    return exponential(generator)(density_of(state).ravel()).reshape(2**n, 2**n)


enter(
    "steady_state",
    lambda s: [call(s.quadratic, jumps) for jumps in s.jumps],
    COSTLY_MODES,
    costly=True,
)


@witness("steady_state", FOCK)
def _(result: Any, ham: Any, jumps: Any) -> Findings:
    require_size(ham.n_modes, _LIOUVILLIAN_MODES)
    rows, rho = rows_of_jumps(jumps, sector := model_of(ham).sector()), density_of(result)
    change = fock.lindblad_derivative(rho, system_of(ham).fock, fock.jump_operators(rows))
    return Comparison(change, 0 * rho, TOLERANCE * _fastest_rate(sector, rows))


enter("gain", lambda s: [call(s.n, s.scattered, np.arange(len(s.scattered)))], DIRAC_MODES)
enter("loss", lambda s: [call(s.n, s.scattered, s.scale)], DIRAC_MODES)


@witness("evolve_lindblad")
def evolve_lindblad(result: Any, state: Any, ham: Any, jumps: Any, t: float) -> Findings:
    gamma, sector = gamma_of(state, COSTLY_MODES), model_of(ham, moving=state).sector()
    rows = rows_of_jumps(jumps, sector)
    final = dynamics.dissipated(gamma, sector, rows, float(t))
    return same_state(result, final, noise(len(gamma)) * t * _fastest_rate(sector, rows))


@witness("steady_state")
def steady_state(result: Any, ham: Any, jumps: Any) -> Findings:
    """dγ/dt = 0, which a slow mode cannot make ill-conditioned."""
    sector = model_of(ham).sector()
    rows = rows_of_jumps(jumps, sector)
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


def rows_of_jumps(jumps: Any, sector: Quadratic) -> Array:
    return as_complex(jumps).reshape(-1, 2 * sector.n_modes)


def _fastest_rate(sector: Quadratic, jumps: Array) -> float:
    return sector.scale + float(abs(dagger(jumps) @ jumps).sum(axis=1).max())


def _dephasings(s: Samples) -> list[Call]:
    rates, t = s.scale * np.arange(1, s.n + 1) / s.n, min(_briefly(s), 6 / s.n / s.scale)
    return [call(s.pure[1], s.quadratic, rates, t, jumps=s.jumps[0])]


enter("dephased_correlations", _dephasings, COSTLY_MODES, costly=True)


@witness("dephased_correlations", FOCK)
def _(result: Array, state: Any, ham: Any, rate: Any, t: float, jumps: Any) -> Findings:
    return Comparison(result, fock.correlation_matrix(_dissipated(state, ham, jumps, rate, t)))


@witness("dephased_correlations")
def dephased_correlations(
    result: Array, state: Any, ham: Any, rate: Any, t: float, jumps: Any = None
) -> Findings:
    """A large steady state is judged by dγ/dt = 0, which does not tell several of them apart."""
    gamma, n, t = gamma_of(state, COSTLY_MODES), state.n_modes, float(t)
    sector = sector_for(ham, state)
    terms = lindblad_terms(sector, rows_of_jumps([] if jumps is None else jumps, sector))
    equation = Dephasing(*terms, np.broadcast_to(np.real(rate), n).astype(float))
    if n <= _WRITTEN_OUT and t * equation.speed > 10:
        final, memory = equation.written_out(covariance(gamma), t)
    elif t == math.inf:
        return [
            Comparison(equation.derivative(covariance(result)) / equation.speed, 0 * terms[1]),
            Comparison(result, exchanged(result)),
        ]
    elif t * equation.speed * (n + 40) ** 3 <= _STEPPING_WORK:
        final, memory = equation.by_taylor(covariance(gamma), t), t
    else:
        raise Skip("the time is too long to follow in short steps")
    return Comparison(result, correlation(final), allowing(noise(n) * memory * equation.speed))
