"""The reduced states of spins, and the Gibbs states of spin rings."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import softmax

from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.brute_force import matrix_of, reduced
from crosscheck.calls.equilibrium import gibbs_matrix
from crosscheck.calls.inputs import gamma_on, indices_of, model_of, spread, terms_of
from crosscheck.calls.registry import FOCK, Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.calls.verdicts import UNSETTLED, allowing
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip
from crosscheck.limits import COSTLY_MODES, DIRAC_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.rounding import noise
from crosscheck.textbook.terms import is_pauli, turned_to_z

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}
_MOST_TERMS = 200


enter(
    "spin_density_matrix",
    lambda s: [call(x, list(dict.fromkeys(map(s.site, (7, 2, 4))))) for x in s.pure[-2:]],
    DIRAC_MODES,
)


@witness("spin_density_matrix", FOCK)
def _(result: Array, state: Any, sites: Any) -> Findings:
    if state.axis != "Z":
        raise Inapplicable
    return Comparison(result, reduced(state, sites, spins=True))


@witness("spin_density_matrix")
def spin_density_matrix(result: Array, state: Any, sites: Any) -> Iterator[Comparison]:
    """By its Pauli products: all for a few close spins, and otherwise a sample of them."""
    indices = indices_of(sites, state.n_modes)
    n = len(indices)
    yield Comparison(result.shape, (2**n, 2**n), 0)
    yield Comparison(np.trace(result), 1)
    if not n:
        return
    first, length = int(indices.min()), int(np.ptp(indices)) + 1
    gamma = gamma_on(state, range(first, first + length), COSTLY_MODES)
    for code in spread(4**n, 64 if length < 40 else 16):
        letters = ["IXYZ"[digit] for digit in np.unravel_index(code, (4,) * n)]
        term = tuple((int(j) - first, p) for j, p in zip(indices, letters, strict=True) if p != "I")
        (turned,) = turned_to_z({term: 1}, state.axis)
        matrix = reduce(np.kron, [np.array(PAULIS[letter]) for letter in letters])
        yield Comparison(np.sum(result.T * matrix), wick.pauli_product(gamma, turned))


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
