"""The derivatives of `gradient` and `response`."""

import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb, arb_mat

from fgs._arrays import Array, RealArray
from fgs.digits.bounded import Bounded, as_balls, inverse
from fgs.digits.dynamics import evolved
from fgs.digits.hamiltonian import exactly, quadratic
from fgs.digits.history import History
from fgs.digits.matrix import J, Matrix, Z, ball, fixed, power_of_two
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, spend, to_float, work_of
from fgs.digits.state import Exact
from fgs.forms import Form


def derivatives(
    start: History,
    steps: Sequence[tuple[Form, float]],
    cost: Form | History,
    asked: Sequence[tuple[int, tuple[Array, ...]]],
    integrated: bool,
) -> RealArray:
    """Σ values · M[first, second] before each step in `asked`, or `integrated` over that step."""

    def attempt(state: Exact, target: Exact | None = None) -> RealArray:
        for form, t in steps:
            state = evolved(state, form, t)
        slope, scale = _slope(state.gamma, target.gamma if target else cost)  # type: ignore[arg-type]
        half = state.gamma.times(slope)
        moving = Exact(_scaled(half - half.T, -1), state.n_modes)
        found = np.empty(len(asked))
        for k in range(len(steps) - 1, min(step for step, _ in asked) - 1, -1):
            moving = evolved(moving, steps[k][0], -steps[k][1])
            if here := [(i, terms) for i, (step, terms) in enumerate(asked) if step == k]:
                matrix = _balls(moving.gamma)
                matrix = _integral(matrix, *steps[k], state.bits) if integrated else matrix
                for i, terms in here:
                    entries = zip(*(part.tolist() for part in terms), strict=True)
                    total = sum((matrix[a, b] * value for a, b, value in entries), arb(0))
                    found[i] = to_float(2 * scale * total)
        return found

    histories = [start, cost] if isinstance(cost, History) else [start]
    return from_states("a derivative", histories, attempt)


def response(history: History, form: Form, change: Form, beta: float) -> RealArray:
    """dγ/dε of the state of `form` that has this history, along `change`."""

    def attempt(state: Exact) -> RealArray:
        ham, push, bits, n = quadratic(form), quadratic(change), state.bits, state.n_modes
        modes = ham.modes(bits)
        basis, levels = Bounded(modes.basis, modes.error), modes.levels
        if math.isinf(beta):
            signs = basis.T.sandwich(state.gamma).matrix.doubles()[J].diagonal()
            if abs(signs - signs.round()).max() > 1e-3:
                raise Unsettled("the modes that are filled cannot be told from the others")
            weights = [_frozen(levels, signs.round().tolist(), s, modes.error) for s in (1, -1)]
            slope = max(x.abs_upper() for table in weights for x in table.flat) + 1
        else:
            half = ham.unit * beta / 2
            weights, slope = [_thermal(levels, half, s) for s in (1, -1)], abs(half) + 1
        hopping, pairing = (np.frompyfunc(lambda x: fixed(x, bits), 1, 1)(w) for w in weights)
        inside = basis.T.sandwich(Bounded.of(push.matrix, bits))
        parts = {u: p * (hopping if u < Z else pairing) for u, p in inside.matrix.parts.items()}
        result = modes.basis @ Matrix(parts, 2 * bits).at(bits) @ modes.basis.T
        error = 16 * n * slope * (slope * modes.error + inside.error + result.rounding())
        scale = push.unit / ham.unit
        convert = np.vectorize(lambda x: to_float(ball(x, bits, error) * scale), otypes=[float])
        return np.asarray(convert(result.full()))

    return from_states("the response", [history], attempt)


def _slope(gamma: Bounded, cost: Form | Bounded) -> tuple[Bounded, arb]:
    """Λ, as a matrix of norm at most 1 and a factor."""
    if isinstance(cost, Form):
        ham = quadratic(cost)
        return Bounded.of(ham.matrix, gamma.matrix.bits), ham.unit
    reason = "the overlap cannot be told from zero"
    solved, size = inverse(gamma.times(cost).one_minus(), reason)
    exponent = math.ceil(float(size.log()) / math.log(2))
    return cost.times(_scaled(solved, -exponent)), power_of_two(exponent + 1)


def _scaled(form: Bounded, exponent: int) -> Bounded:
    matrix = form.matrix.doubled(exponent).at(form.matrix.bits)
    return Bounded(matrix, form.error * power_of_two(exponent) + matrix.rounding())


def _balls(form: Bounded) -> arb_mat:
    return as_balls(form.matrix.full(), form.matrix.bits, form.error)


def _integral(matrix: arb_mat, form: Form, t: float, bits: int) -> arb_mat:
    """∫₀ᵗ e^{Ks} M e^{−Ks} ds, from the exponential of [[K, M], [0, K]] (Van Loan)."""
    ham, size = quadratic(form), matrix.nrows()
    squarings = math.log2(2 + min(abs(t) * float(ham.unit), 1e300))
    spend((20 + squarings) * work_of(2 * size, 2 * size, 2 * size, bits))
    own = (_balls(Bounded.of(ham.matrix, bits)) * ham.unit).tolist()
    upper = [left + right for left, right in zip(own, matrix.tolist(), strict=True)]
    flow = (arb_mat(upper + [[0] * size + row for row in own]) * exactly(t)).exp().tolist()[:size]
    turn, total = arb_mat([row[:size] for row in flow]), arb_mat([row[size:] for row in flow])
    return total * turn.transpose()


def _thermal(levels: list[arb], half: arb, sign: int) -> Array:
    """The divided differences of −tanh(half · E), between each of ±levels and each level."""
    angles = [(half * level, (half * level).sech()) for level in levels]
    rows = (
        [-half * u * v * acb(0, sign * a - b).sinc().real for b, v in angles] for a, u in angles
    )
    return np.array(list(rows), object)


def _frozen(levels: list[arb], weights: list[float], sign: int, error: arb) -> Array:
    table = np.full((len(levels),) * 2, arb(0), object)
    for a, b in np.ndindex(table.shape):
        if a != b and (step := sign * weights[a] - weights[b]):
            if not abs(gap := sign * levels[a] - levels[b]) > 8 * error:
                raise Unsettled("two levels cannot be told apart")
            table[a, b] = step / gap
    return table
