"""Loss and gain: dγ/dt = Xγ + γXᵀ + Y, solved by doubling a short step.

After any time γ is P γ₀ Pᵀ + S, where neither P nor S has a norm above 1. So a doubling costs one
bit, and a mode that decays at 1e-30 of the couplings takes a hundred of each.
"""

import math

import numpy as np
from flint import arb, nmod_mat

from fgs._arrays import Array
from fgs.digits.bounded import Bounded
from fgs.digits.hamiltonian import PRIME, exact_matrix
from fgs.digits.lyapunov import fixed_point
from fgs.digits.matrix import ONE, J, Matrix, X, Z, ball, integers
from fgs.digits.search import Unsettled, search, show
from fgs.digits.state import Exact
from fgs.forms import Form


def dissipated(state: Exact, ham: Form, jumps: Array, t: float) -> Exact:
    """The state after a time t."""
    mantissa, denominator = t.as_integer_ratio()
    x, y = (
        _scaled(term, mantissa).doubled(1 - denominator.bit_length()) for term in _terms(ham, jumps)
    )
    propagator, offset, doublings = _short_step(x, y, state.bits, fewest=0)
    for _ in range(doublings):
        if (rest := _remainder(propagator)) <= offset.error:
            return Exact(Bounded(offset.matrix, offset.error + 2 * rest), state.n_modes)
        propagator, offset = _doubled(propagator, offset)
    return Exact(propagator.sandwich(state.gamma) + offset, state.n_modes)


def steady_state(bits: int, ham: Form, jumps: Array, undamped: int) -> Exact:
    """The limit of long times, where at most one Majorana operator is `undamped`."""
    terms = _terms(ham, jumps)
    if not undamped and (gamma := fixed_point(*terms, bits)) is not None:
        return Exact(gamma, ham.n_modes)
    propagator, offset, _ = _short_step(*terms, bits, fewest=-math.inf)
    # The bound with an undamped Majorana is a square root, and keeps half the digits.
    while (rest := _remainder(propagator, undamped)) > offset.error.root(1 + undamped):
        propagator, offset = _doubled(propagator, offset)
    return Exact(Bounded(offset.matrix, offset.error + rest), ham.n_modes)


def undamped_majoranas(ham: Form, jumps: Array) -> int:
    """How many neither a jump holds nor Ĥ ever carries into one, from the rank of integers."""

    def attempt(bits: int) -> int:
        power = nmod_mat(integers(exact_matrix(ham).full()), PRIME)
        rows = nmod_mat(integers(_rows(jumps).full()), PRIME)
        size, rng = power.nrows(), np.random.default_rng(0)
        # A sum with random weights spans what all of its terms do.
        reached = nmod_mat(rng.integers(PRIME, size=(size, rows.nrows())).tolist(), PRIME) * rows
        for _ in range(size.bit_length()):
            mixing = nmod_mat(rng.integers(PRIME, size=(size, size)).tolist(), PRIME)
            reached, power = reached + mixing * reached * power, power * power
        return int(size - reached.rank())

    return search("the undamped modes", ham.n_modes, attempt)


def _rows(jumps: Array) -> Matrix:
    """√2 times the coefficients of the Majoranas: the real parts above the imaginary ones."""
    raising, lowering = np.hsplit(jumps, 2)
    return Matrix.exactly({ONE: lowering.real, J: -lowering.imag, Z: raising.real, X: raising.imag})


def _terms(ham: Form, jumps: Array) -> tuple[Matrix, Matrix]:
    """X and Y, exactly."""
    rows = _rows(jumps)
    damping, source = (
        rows.T.times(m, 2 * rows.bits + 1) for m in (rows, rows.times_unit(J, -1, left=True))
    )
    return (exact_matrix(ham) - damping.doubled(-1)).pruned(), source.pruned()


def _scaled(matrix: Matrix, above: int, below: int = 1) -> Matrix:
    return Matrix({unit: part * above // below for unit, part in matrix.parts.items()}, matrix.bits)


def _short_step(
    drift: Matrix, source: Matrix, bits: int, fewest: float
) -> tuple[Bounded, Bounded, int]:
    """P and S at the time 2^−d by Taylor's series, and d, which is at least `fewest`."""
    gain = math.isqrt(bits)  # the bits that each order adds, which balances orders and doublings
    size = drift.norm() + source.norm()
    doublings = int(max(gain + math.ceil(float(size.log()) / math.log(2)), fewest))
    x, y = (term.doubled(-doublings).at(bits) for term in (drift, source))
    propagator = one = Matrix.identity(drift.shape[0], bits)
    offset = y
    for order in range(bits // gain + 2, 0, -1):
        propagator, moved = one + _scaled(x @ propagator, 1, order), x @ offset
        offset = _scaled(y + moved - moved.T, 1, order)
    error = 16 * one.rounding()
    return Bounded(propagator, error), Bounded(offset, error), doublings


def _doubled(propagator: Bounded, offset: Bounded) -> tuple[Bounded, Bounded]:
    if not offset.error < 1e-12:
        raise Unsettled(
            f"modes are still decaying when the error has grown to {show(offset.error)}"
        )
    return propagator.times(propagator), offset + propagator.sandwich(offset)


def _remainder(propagator: Bounded, undamped: int = 0) -> arb:
    """A bound on ‖P γ Pᵀ‖ for any state. One Majorana that stays holds no occupation."""
    matrix = propagator.matrix
    if not undamped:
        return ((matrix.norm() + propagator.error) ** 2).abs_upper()
    gram = (matrix @ matrix.T).full()
    # Twice the sum over all pairs of singular values, squared.
    pairs = ball(np.trace(gram) ** 2 - np.sum(gram * gram), 2 * matrix.bits)
    squared = pairs.abs_upper() + 4 * len(gram) ** 2 * matrix.rounding()
    return (2 * squared.sqrt() + 4 * propagator.error).abs_upper()
