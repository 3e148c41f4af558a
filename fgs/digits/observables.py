"""The matrix of a state, and what is linear in it."""

import numpy as np
from flint import arb

from fgs._arrays import ComplexArray, RealArray
from fgs.digits.bounded import MATRIX_BITS, Bounded, to_arrays, to_form
from fgs.digits.hamiltonian import quadratic
from fgs.digits.history import History
from fgs.digits.matrix import J, Matrix, ball
from fgs.digits.replay import from_states
from fgs.digits.search import to_float
from fgs.digits.state import Exact
from fgs.forms import Form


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
        exact = (form.matrix - form.matrix.T).doubled(-2)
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
