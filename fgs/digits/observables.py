"""The matrix of a state, and the means of operators in it."""

import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb

from fgs._accuracy import OutOfReach
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs.digits import balls
from fgs.digits.bounded import MATRIX_BITS, Bounded, to_arrays, to_form
from fgs.digits.hamiltonian import quadratic
from fgs.digits.history import History
from fgs.digits.matrix import J, Matrix, ball
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, search, to_complex, to_float
from fgs.digits.state import Exact
from fgs.forms import Form

Term = tuple[complex, IndexArray, Array]
"""coefficient · ∏_k (weights[k, 0] c + weights[k, 1] d), with c and d on sites[k]."""


def covariance(history: History) -> tuple[Form, int]:
    """The state, as well as floats can hold it, and the bits that this took."""
    return from_states("the state", [history], lambda state: (to_form(state.gamma), state.bits))


def is_pure(history: History) -> bool:
    return bool(from_states("the state", [history], lambda state: state.is_pure))


def occupations(history: History) -> RealArray:
    def attempt(state: Exact) -> RealArray:
        if state.particles == 0:
            return np.zeros(state.n_modes)
        diagonal, error = state.gamma.matrix.part(J).diagonal(), state.gamma.error
        values = [(1 + ball(x, state.bits, error)) / 2 for x in diagonal]
        return np.array([to_float(arb(state.certain.get(j, x))) for j, x in enumerate(values)])

    return from_states("an occupation", [history], attempt)


def correlation_matrix(history: History) -> ComplexArray:
    def attempt(state: Exact) -> ComplexArray:
        form = state.gamma
        exact = form.matrix.antisymmetric_part().doubled(-1)
        half = Matrix.diagonal(J, [1] * state.n_modes, 1)
        # The holes are rounded on their own, or 1 − ⟨n⟩ would lose its digits.
        rows = {u: np.vstack([p, -p]) for u, p in exact.parts.items()}
        both = Matrix(rows, exact.bits) + Matrix({J: np.vstack([half.parts[J]] * 2)}, 1)
        a, b, c, d = to_arrays(Bounded(both, form.error))
        (particles, holes), (pairs, _) = np.vsplit(b - 1j * a, 2), np.vsplit(d - 1j * c, 2)
        return np.block([[particles, 0 - pairs.conj()], [pairs, holes.T]])

    return from_states("the correlation matrix", [history], attempt, MATRIX_BITS)


def energy(history: History, form: Form, constant: float, unit: float) -> float:
    def attempt(state: Exact) -> float:
        ham, gamma = quadratic(form), state.gamma
        total = sum((part * gamma.matrix.part(u)).sum() for u, part in ham.matrix.parts.items())
        inner = ball(total, ham.matrix.bits + state.bits, state.n_modes * gamma.error)
        return to_float(ham.offset(constant) + ham.unit * inner / 2)

    return from_states("the energy", [history], attempt, unit=unit)


def expectation(history: History, terms: Sequence[Term]) -> complex:
    return from_states("the mean", [history], lambda state: to_complex(mean(state.gamma, terms)))


def ring_expectation(forms: tuple[Form, Form], beta: float, terms: Sequence[Term]) -> complex:
    """In the Gibbs state of a spin ring, which is Σ_± ½(1 ± P) e^{−βĤ_±} over its trace."""

    def attempt(bits: int) -> complex:
        total, trace, slope = acb(0), arb(0), abs(arb(beta))
        for parity, ham in zip((1, -1), map(quadratic, forms), strict=True):
            modes = ham.modes(bits)
            halves = [ham.unit * beta * (level + arb(0, modes.error)) / 2 for level in modes.levels]
            if not (least := min(abs(half).lower() for half in halves)) > 0:
                raise Unsettled("a sector may have a mode of energy zero")
            # With P, each mode has sinh for cosh in the trace, and coth for tanh in γ.
            sign = parity * modes.empty_parity
            for weight, factor, value in (1, arb.cosh, arb.tanh), (sign, arb.sinh, arb.coth):
                share = weight * math.prod(map(factor, halves), start=arb(1))
                steepest = slope * ham.unit * (1 + 1 / least**2)
                gamma = modes.function(J, [-value(half) for half in halves], steepest)
                total, trace = total + share * mean(gamma, terms), trace + share
        return to_complex(total / trace)

    if math.isinf(beta):
        raise OutOfReach("at an infinite β they do not decide which states are the lowest")
    return search("the mean", forms[0].n_modes, attempt)


def mean(gamma: Bounded, terms: Sequence[Term]) -> acb:
    total = acb(0)
    for coefficient, sites, weights in terms:
        if not len(sites) or len(sites) % 2:
            total += acb(coefficient) * (1 - len(sites) % 2)
            continue
        support, position = np.unique(sites, return_inverse=True)
        spread = np.zeros((len(sites), 2, len(support)), dtype=complex)
        spread[np.arange(len(sites)), :, position] = weights
        factors = balls.of_array(spread.reshape(len(sites), -1))
        inside = balls.to_balls(gamma.block(support, support), paired=True)
        pairs = factors * (balls.identity(2 * len(support)) - inside) * factors.transpose()
        for i in range(len(sites)):
            pairs[i, i] = 0
            for j in range(i):
                pairs[i, j] = -pairs[j, i]
        total += acb(coefficient) * balls.pfaffian(pairs)
    return total
