"""`mean_field`, whose witness applies Wick's theorem to the user's terms one by one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import is_pure_state, particles_in
from crosscheck.calls.references.arguments import gamma_of, model_of, require_size, terms_of
from crosscheck.calls.references.brute_force import matrix_of, vector_of
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip
from crosscheck.limits import DIRAC_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.matrices import correlation

_MOST_TERMS = 50_000


def _interacting(s: Samples) -> list[Call]:
    """The first modes, with a generic quadratic part, densities and a complex pair hopping.

    The solver has one route at all sizes, and would take longer than all other samples together.
    """
    from openfermion import FermionOperator

    n, scale = min(s.n, 5 if s.is_small else 12), s.scale
    op = (s.first_sites(n) + 0.2 * scale * fgs.models.random_hamiltonian(n, 0)).to_openfermion()
    # The terms are set directly, since adding operators would drop those below 1e-8.
    for i in range(n - 1):
        op.terms |= FermionOperator(f"{i}^ {i} {i + 1}^ {i + 1}", scale * np.cos(2 * i)).terms
    for i in range(n - 3):
        op.terms |= FermionOperator(f"{i}^ {i + 1}^ {i + 2} {i + 3}", 0.3j * scale).terms
        op.terms |= FermionOperator(f"{i + 3}^ {i + 2}^ {i + 1} {i}", -0.3j * scale).terms
    return [call(op, n, particles=k, attempts=1) for k in (None, n // 2)[: 2 - s.is_small]]


enter("mean_field", _interacting, DIRAC_MODES)


@witness("mean_field", FOCK)
def _(result: Any, op: Any, **_: Any) -> Findings:
    require_size(result.state.n_modes, 12)
    matrix, vector = matrix_of(op, result.state), vector_of(result.state)
    tolerance = TOLERANCE * abs(matrix).sum(axis=1).max()
    return Comparison(result.energy, fock.expectation(vector, matrix).real, tolerance)


@witness("mean_field")
def mean_field(
    result: Any,
    op: Any,
    n_modes: int | None = None,
    particles: int | None = None,
    tol: float = 1e-10,
    **_: Any,
) -> Iterator[Comparison]:
    """The energy is the state's, the Hamiltonian is its derivative, and the state is stationary."""
    terms = terms_of(op)
    if len(terms) > _MOST_TERMS:
        raise Skip(f"past the limit of {_MOST_TERMS} terms")
    gamma, field = gamma_of(result.state), model_of(result.hamiltonian).sector()
    n, mu = len(gamma) // 2, result.chemical_potential
    size = sum(abs(value) for term, value in terms.items() if term) + abs(mu) * n
    tolerance = 10 * TOLERANCE * size + 1e-14 * abs(terms.get((), 0))

    def linearised(matrix: Array) -> float:
        return float(field.energy(matrix) + mu * particles_in(matrix))

    yield Comparison(n, n_modes or n, 0)
    yield from is_pure_state(gamma)
    energy = _energy(gamma, terms)
    found = [result.energy, result.history[-1], linearised(gamma)]
    yield Comparison(found, [energy] * 3, tolerance)

    # The energy is quadratic in Γ, so a central difference of any width is its exact derivative.
    noise = np.random.default_rng(0).normal(size=gamma.shape)
    change = correlation((noise - noise.T) / 2) - np.eye(2 * n) / 2
    ahead, behind = gamma + change, gamma - change
    slope = _energy(ahead, terms) - _energy(behind, terms)
    yield Comparison(linearised(ahead) - linearised(behind), slope, tolerance)

    if particles is None:
        yield Comparison(mu, 0, 0)
    if not result.converged:
        return
    slack = (10 * TOLERANCE + n * tol) * max(field.scale, size / n)
    yield Comparison(field.matrix @ gamma, gamma @ field.matrix, slack)
    if particles is None:
        yield Comparison(field.lowest_energy(), energy, tolerance + slack * tol)
    else:
        yield Comparison(particles_in(gamma), particles, TOLERANCE + tol)


def _energy(gamma: Array, terms: dict[Any, complex]) -> float:
    return sum((value * wick.mean(gamma, term) for term, value in terms.items()), 0j).real
