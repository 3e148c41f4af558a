"""Thermal states, partition functions and parent Hamiltonians."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp, softmax

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references import sparse, uniform
from crosscheck.calls.references.agreement import UNSETTLED, allowing, same_state
from crosscheck.calls.references.arguments import gamma_of, model_of, terms_of
from crosscheck.calls.references.brute_force import gibbs_matrix, matrix_of, same_as, spectrum_of
from crosscheck.calls.references.crystals import ZERO_MODE
from crosscheck.calls.references.history import Made
from crosscheck.calls.references.systems import System, energy_tolerance, system_of
from crosscheck.calls.registry import FOCK, FORMULAS, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES, MAX_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.matrices import dagger
from crosscheck.textbook.rounding import noise
from crosscheck.textbook.terms import is_pauli

_MOST_TERMS = 200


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


def _thermal_means(s: Samples) -> list[Call]:
    from openfermion import FermionOperator, QubitOperator

    i, j = s.site(1), s.site(3)
    spins = QubitOperator(f"Z{i}") + QubitOperator(f"X0 X{j}", 0.5) + QubitOperator(f"Y0 X{i}", 1j)
    pairs = FermionOperator(f"0^ {j}") + FermionOperator(f"{i} 0", 0.6)
    others = [call(s.ham, -0.8 / s.scale, pairs), call(s.ham, 40 / s.scale, spins)]
    return [call(s.ham, s.beta, spins), *(others if s.is_small else [])]


enter("thermal_expectation", _thermal_means, COSTLY_MODES, costly=True)


@witness("thermal_expectation", FOCK)
def _(result: complex, ham: Any, beta: float, op: Any) -> Findings:
    expected = fock.expectation(gibbs_matrix(ham, beta), matrix_of(op, ham))
    return Comparison(result, expected, TOLERANCE * sum(map(abs, terms_of(op).values())))


@witness("thermal_expectation")
def thermal_expectation(result: complex, ham: Any, beta: float, op: Any) -> Findings:
    """Σ Z_± (⟨Ô⟩ ± ⟨PÔ⟩)/2Z in the sectors' own Gibbs states, with the parity P written out."""
    model, beta = model_of(ham, COSTLY_MODES), float(beta)
    terms = terms_of(op, ham.axis)
    if len(terms) > _MOST_TERMS:
        raise Skip(f"past the limit of {_MOST_TERMS} terms")
    if not abs(beta) * model.scale < 1e12:
        raise Skip(UNSETTLED)
    logs, values, traces = [], [], []
    for parity, sector in model.sectors.items():
        gamma = sector.gibbs(beta)
        logs.append(sector.thermal_sums(beta, None)[0])
        values.append(sum(c * _mean(gamma, term, parity) for term, c in terms.items()))
        traces.append(_mean(gamma, (), parity).real)
    weights = softmax(logs)
    trace = float(weights @ traces)
    rounding = noise(2 * model.n_modes) * (1 + abs(beta) * model.scale)
    tolerance = allowing(rounding / trace if trace > 0 else math.inf)
    return Comparison(result, weights @ values / trace, tolerance * sum(map(abs, terms.values())))


def _mean(gamma: Array, term: tuple[Any, ...], parity: int | None) -> complex:
    """⟨(1 + parity · P) term⟩, or ⟨term⟩ where there are no sectors."""
    if is_pauli(term):
        everywhere = [(site, "Z") for site in range(len(gamma) // 2)]
        flipped = parity * wick.pauli_product(gamma, [*everywhere, *term]) if parity else 0
        return wick.pauli_product(gamma, term) + flipped
    from openfermion import FermionOperator, get_majorana_operator  # slow to import

    is_ladders = bool(term) and isinstance(term[0], tuple)
    products = get_majorana_operator(FermionOperator(term)).terms if is_ladders else {term: 1}
    total = 0j
    for majoranas, coefficient in products.items():
        flipped = parity * wick.parity_times(gamma, majoranas) if parity else 0
        total += coefficient * (wick.majorana_product(gamma, majoranas) + flipped)
    return total
