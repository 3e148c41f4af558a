"""A purified state under a generator that is not normal, with an estimate of its error.

No eigenvector is used, since those merge at an exceptional point and are exponentially
ill-conditioned under the skin effect. The state is stepped on the sites, in Thouless's form, where
a faint amplitude keeps its digits until it has grown. A twin with other rounding runs beside it.
"""

import math

import numpy as np
import scipy.linalg

from fgs._accuracy import ROUNDING
from fgs._arrays import Array, BoolArray
from fgs._progress import tracked
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import adjoint
from fgs.linalg.outcomes.thouless import distance, orthonormal_range, stepped, thouless_form
from fgs.operations.dynamics.nonunitary.purification import (
    Purification,
    irregular,
    on_sites,
    shaken,
)

_CONDITION = 200.0
"""The most precision that one step may lose."""

_ANCILLA_STEP = 2.0
"""The largest exponent by which one step damps an ancilla."""

_LOST = 0.03
"""Twins this far apart follow their rounding errors, even if those lead them to one state."""

_MARGIN = 10
"""The twins are one draw of the rounding errors."""

_AT_REST = 1e-12
_FIRST_REST = 512
"""A state may be found at rest after this many steps, and each time that their number doubles."""

_MOST_HALVINGS = 20
_PATIENCE = 2**12
"""A run of more than 2^20 steps is given up, unless it comes to rest within this many."""

_State = tuple[BoolArray, Array]


def moved(
    start: Purification, generator: Array, t: float, is_paired: bool
) -> tuple[Form, float] | None:
    """The state whose Γ has e^{generator · t} times the start's range, and its error."""
    halvings, short, twin_short = _longest_steps(generator, t, start.exponents.max(initial=0.0))
    share = math.ldexp(1.0, -halvings)
    step = start.beside_ancillas(short, share)
    shifted = start._replace(exponents=start.exponents + start.errors)
    twin_step = shifted.beside_ancillas(twin_short, share)
    state = earlier = thouless_form(start.correlation)
    twin, is_lost = (state[0], shaken(state[1], start.noise)), False
    for done in tracked(range(1, 2**halvings + 1), "non-Hermitian steps"):
        state, twin = stepped(*state, step), stepped(*twin, twin_step)
        is_lost = is_lost or not distance(state, twin) < _LOST
        if done.bit_count() > 1:
            continue
        if done >= _FIRST_REST and distance(state, earlier) < _AT_REST:
            attraction = _attraction(state, step, len(generator) // 2, is_paired)
            if attraction * done > 1:
                break
        if done >= _PATIENCE and halvings > _MOST_HALVINGS:
            return None
        earlier = state
    error = 1.0 if is_lost else min(_MARGIN * distance(state, twin), 1.0)
    return on_sites(orthonormal_range(*state), len(generator) // 2, is_paired), error


def _longest_steps(generator: Array, t: float, exponent: float) -> tuple[int, Array, Array]:
    """k, and e^{generator · t/2^k} with two roundings, for the least well-conditioned k."""
    fewest = max(math.frexp(exponent / _ANCILLA_STEP)[1], 0)
    size = float(np.abs(generator).sum(axis=1).max())
    halvings = max(math.frexp(size)[1] + math.frexp(t)[1] - 1 if size and t else 0, fewest)
    scaled = math.ldexp(t, -halvings) * generator
    jitter = 1 + ROUNDING * irregular(generator.shape)
    step, twin = scipy.linalg.expm(scaled), scipy.linalg.expm(scaled * jitter) * jitter.T
    while halvings > fewest:
        # The singular values come in pairs s and 1/s, so ‖S†S‖ bounds the condition number.
        longer = step @ step
        if np.abs(adjoint(longer) @ longer).sum(axis=1).max() > _CONDITION:
            break
        halvings, step, twin = halvings - 1, longer, twin @ twin
    return halvings, step, twin


def _attraction(state: _State, step: Array, n: int, is_paired: bool) -> float:
    """The exponent by which a step damps the slowest deviation from a state that is at rest.

    It is negative if a deviation grows, and then the state may yet leave.
    """
    filled, amplitudes = state
    size, sites = len(filled), np.arange(n)
    own, partners = sites + size * ~filled[:n], sites + size * filled[:n]
    growth = step[np.ix_(own, own)] + step[np.ix_(own, partners)] @ amplitudes[:n, :n]

    def rates(modes: BoolArray) -> Array:
        found = np.log(np.abs(np.linalg.eigvals(growth[np.ix_(modes, modes)])))
        return np.sort(np.append(found, [math.inf, math.inf]))

    if size > n:  # one mode can flip, together with an ancilla
        if np.abs(amplitudes[:n, n:]).max() > _AT_REST:
            return 0.0
        ancillas = np.abs(np.log(np.abs(step.diagonal()[n:size]))).max()
        return float(rates(np.ones(n, bool))[0] - ancillas)
    if is_paired:
        return float(rates(np.ones(n, bool))[:2].sum())
    return float(rates(filled)[0] + rates(~filled)[0])
