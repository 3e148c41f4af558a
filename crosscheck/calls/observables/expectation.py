"""Expectation values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references import history, sparse, uniform
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import (
    gamma_of,
    gamma_on,
    model_of,
    parity_of,
    spread,
    terms_of,
)
from crosscheck.calls.references.brute_force import matrix_of, rho_of, vector_of
from crosscheck.calls.references.systems import energy_tolerance, system_of
from crosscheck.calls.registry import FOCK, FORMULAS, MOMENTUM, SPARSE, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip, at_most
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.rounding import noise
from crosscheck.textbook.terms import is_pauli, turned_to_z

_MOST_TERMS = 50_000
_DISTANCES = 12


enter("energy", lambda s: [call(x, s.ham) for x in s.states], DIRAC_MODES)


@witness("energy", FOCK)
def _(result: float, state: Any, ham: Any) -> Findings:
    system = system_of(ham, state)
    expected = fock.expectation(rho_of(state), system.fock).real + system.offset
    return Comparison(result, expected, system.tolerance())


@witness("energy", MOMENTUM)
def _(result: float, state: Any, ham: Any) -> Findings:
    (found,), parity = uniform.described([state], ham)
    if (system := system_of(ham)).is_ring and abs(found.crystal.parity(found.density)) < 0.999:
        raise Inapplicable
    expected = uniform.crystal_of(ham, parity, found.frame).energy(found.density)
    rounding = found.error * system.n_modes * system.scale
    return Comparison(result, expected, system.tolerance(expected) + rounding)


@witness("energy", SPARSE)
def _(result: float, state: Any, ham: Any) -> Findings:
    if (system := system_of(ham, state)).is_ring and not state.is_pure:
        raise Inapplicable
    expected = sparse.energy(state, system.sparse(uniform.parity_for(state, ham)))
    return Comparison(result, expected, TOLERANCE * system.n_modes * system.scale)


@witness("energy")
def energy(result: float, state: Any, ham: Any) -> Findings:
    model = model_of(ham, moving=state)
    return Comparison(result, model.energy(gamma_of(state)), energy_tolerance(model))


enter("occupations", lambda s: [call(x) for x in s.states], DIRAC_MODES)


@witness("occupations", FOCK)
def _(result: Array, state: Any) -> Findings:
    return Comparison(result, fock.correlation_matrix(rho_of(state)).diagonal()[: state.n_modes])


@witness("occupations", FORMULAS)
def _(result: Array, state: Any) -> Findings:
    """Every cell has the same, where the textbook's witness sees only a sample of the sites."""
    if state.n_modes <= DIRAC_MODES:
        raise Inapplicable
    (found,), _ = uniform.described([state])
    return Comparison(result, found.crystal.occupations(found.density), allowing(found.error))


@witness("occupations")
def occupations(result: Array, state: Any) -> Iterator[Comparison]:
    n = state.n_modes
    yield Comparison(len(result), n, 0)
    sites = np.arange(n)
    if n > DIRAC_MODES:
        sites = np.union1d(spread(n, 100), [result.argmin(), result.argmax()])
    yield Comparison(result[sites], gamma_on(state, sites).diagonal()[: len(sites)])


enter("parity", lambda s: [*map(call, s.pure), call(s.part(s.generic))], COSTLY_MODES)


@witness("parity", FOCK)
def _(result: float, state: Any) -> Findings:
    return Comparison(result, fock.expectation(rho_of(state), fock.parity_operator(state.n_modes)))


@witness("parity", MOMENTUM)
def _(result: float, state: Any) -> Findings:
    (found,), _ = uniform.described([state])
    expected = found.crystal.parity(found.density)
    return Comparison(result, expected, allowing(state.n_modes * (1e-14 + found.error)))


@witness("parity", SPARSE)
def _(result: float, state: Any) -> Findings:
    """Of a ground state or a product state, since evolution keeps it."""
    source, _, steps, _ = history.HISTORIES.get(state, history.History(None))
    if source is None or any(step.name != "evolve" for step in steps):
        raise Inapplicable
    if "occupations" in (given := source.arguments):
        return Comparison(result, np.prod(1 - 2 * np.real(given["occupations"]).astype(float)))
    if source.name != "ground_state":
        raise Inapplicable
    if given["particles"] is not None or given["parity"] is not None:
        return Comparison(result, given["parity"] or (-1) ** int(given["particles"]))
    system = system_of(given["ham"])
    energies = [sparse.lowest_energy(system, p, None) for p in (round(result), -round(result))]
    tolerance, meaning = sparse.energy_tolerance(system, energies[0]), "the energy of that parity"
    return [Comparison(abs(result), 1), at_most(energies[0], energies[1], tolerance, meaning)]


@witness("parity")
def parity(result: float, state: Any) -> Findings:
    """The sign of a tiny product of many polarisations counts too."""
    gamma = gamma_of(state)
    expected = parity_of(state)
    sizes = abs(2 * np.linalg.eigvalsh(gamma)[: state.n_modes] - 1)
    error = np.prod(sizes + noise(len(gamma))) - np.prod(sizes)
    return Comparison(result, expected, TOLERANCE * abs(expected) + error + 1e-300)


def _terms(s: Samples) -> list[Call]:
    """Neighbours, where correlations are large, and strings across the whole system."""
    from openfermion import FermionOperator, MajoranaOperator

    h, i, j, k, far = (s.site(s.n // 3 + step) for step in (-1, 0, 1, 2, 4))
    last = min(s.n - 1, COSTLY_MODES)
    terms = [
        FermionOperator(f"{i}^ {j}", 0.5j) + FermionOperator(f"{k} {i}^ {j}^ {h}"),
        f"{j} {i}",
        f"{i} {last}^ {i}^ 0 {j}^ {j}",
        MajoranaOperator((2 * j + 1, 2 * i, 1, 2 * last)),
        f"X{i} Y{j} Z{far}",
        f"Y{i} Y{far}",
        f"X0 X{last}",
    ]
    return [call(x, term) for x in s.pure for term in terms]


enter("expectation", _terms, DIRAC_MODES)


@witness("expectation", FOCK)
def _(result: complex, state: Any, op: Any) -> Findings:
    tolerance = TOLERANCE * sum(map(abs, terms_of(op).values()))
    return Comparison(result, fock.expectation(rho_of(state), matrix_of(op, state)), tolerance)


@witness("expectation")
def expectation(result: complex, state: Any, op: Any) -> Findings:
    terms = {term: value for term, value in terms_of(op, state.axis).items() if value}
    if len(terms) > _MOST_TERMS:
        raise Skip(f"past the limit of {_MOST_TERMS} terms")
    sites = sorted({site for term in terms for site in _sites_of(term)})
    gamma, places = gamma_on(state, sites), {site: i for i, site in enumerate(sites)}
    total = sum(value * wick.mean(gamma, _moved(term, places)) for term, value in terms.items())
    return Comparison(result, total, TOLERANCE * sum(map(abs, terms.values())))


enter(
    "spin_correlations",
    lambda s: [call(x, p, s.n // 3, max_distance=100) for x in s.pure[:2] for p in "XYZ"],
    DIRAC_MODES,
)


@witness("spin_correlations", FOCK)
def _(result: Array, state: Any, pauli: str, site: int, max_distance: int | None) -> Findings:
    n, vector = state.n_modes, vector_of(state)
    site, reach = site % n, n if max_distance is None else max_distance
    near = range(max(site - reach, 0), min(site + reach + 1, n))
    flipped = {j: matrix_of(f"{pauli}{j}", state) @ vector for j in near}
    return Comparison(result, [np.vdot(flipped[site], flipped[j]) for j in near])


@witness("spin_correlations")
def spin_correlations(
    result: Array, state: Any, pauli: str, site: int, max_distance: int | None = None
) -> Iterator[Comparison]:
    """At a dozen distances, since each costs a Pfaffian."""
    n = state.n_modes
    (((_, pauli),),) = turned_to_z({((0, pauli),): 1}, state.axis)
    site, reach = site % n, n if max_distance is None else max_distance
    first = max(site - reach, 0)
    yield Comparison(len(result), min(site + reach + 1, n) - first, 0)
    reach = min(reach, COSTLY_MODES)
    start, stop = max(site - reach, 0), min(site + reach + 1, n)
    gamma = gamma_on(state, range(start, stop))
    near = range(max(site - 3, start), min(site + 4, stop))
    for other in {*near, *(start + spread(stop - start, _DISTANCES)).tolist()}:
        expected = wick.pauli_product(gamma, [(site - start, pauli), (other - start, pauli)])
        yield Comparison(result[other - first], expected)


def _sites_of(term: tuple[Any, ...]) -> list[int]:
    """Those that matter. The strings of an even number of X's and Y's cancel before the first."""
    sites = sorted({f[0] if isinstance(f, tuple) else f // 2 for f in term})
    if is_pauli(term) and any(letter != "Z" for _, letter in term):
        return list(range(sites[0], sites[-1] + 1))
    return sites


def _moved(term: tuple[Any, ...], places: dict[int, int]) -> tuple[Any, ...]:
    return tuple(
        (places[f[0]], f[1]) if isinstance(f, tuple) else 2 * places[f // 2] + f % 2 for f in term
    )
