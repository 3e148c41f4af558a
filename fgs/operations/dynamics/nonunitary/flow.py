"""The error of a state after an evolution that is not unitary."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from fgs._accuracy import ROUNDING, Estimate, tolerance
from fgs._arrays import Array
from fgs.core.known import PURE, if_pure
from fgs.core.probe import Probe, applied, hermitian
from fgs.core.state import GaussianState
from fgs.core.tracked import FEW_SITES
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import adjoint, real_if_exact
from fgs.operations.dynamics.nonunitary.plain_steps import mild_flow

_LONGEST_PROBED = 30.0
"""Over a growth beyond e^30, the probe's own rounding would swamp it."""


def after_flow(
    state: GaussianState,
    flow: tuple[Form | None, Form, float],
    evolve: Callable[[float], Estimate[Form | None]],
    step: tuple[Any, ...],
) -> GaussianState:
    """The state after e^{−i(Ĥ − iK̂)t}, right or refused.

    Args:
        state: The start.
        flow: Ĥ if there is one, K̂ and t.
        evolve: Gives the result in double precision, for a start that has so much error.
        step: For the history, or nothing if no replay would be exact.
    """
    if state._known is PURE and (mild := mild_flow(state, *flow)):
        after = state._followed_by(mild[0], PURE, step, mild[1].error + ROUNDING)
        after._probe = mild[1]._replace(error=after._error)
        return _checked(state, after, flow, "this evolution magnifies rounding")
    growth = _growth(*flow[1:])
    # One call alone is judged by its route's own estimate, which knows of symmetries.
    is_probed = state._probe is not None and growth <= _LONGEST_PROBED
    form, error, cause = evolve(ROUNDING if is_probed else state._error)
    known, probe = if_pure(state._known), Probe()
    if form is None:
        return state._beyond_doubles(known, step, cause)
    if is_probed:
        probe = _carried(state, form, *flow)
        error = max(error, probe.error)
    after = state._followed_by(form, known, step, error + ROUNDING)
    after._probe = probe._replace(error=after._error)
    return _checked(state, after, flow, cause)


def _growth(damping: Form, t: float) -> float:
    """The logarithm of the most by which an error can grow."""
    return 2 * abs(t) * float(damping.spectrum.values[-1])


def _checked(
    state: GaussianState, after: GaussianState, flow: tuple[Form | None, Form, float], cause: str
) -> GaussianState:
    if after._error > tolerance():
        return after._settled(cause)
    # The gain takes a spectrum, and counts only on few sites.
    growth = _growth(*flow[1:]) if after.n_modes <= FEW_SITES else 0.0
    return after._guarded(state, math.exp(min(growth, 700)))


def _carried(state: GaussianState, after: Form, ham: Form | None, damping: Form, t: float) -> Probe:
    """With P the one-body matrix afterwards and V the flow, J = (1 − P) V + P V^{−†}."""
    probe, is_pure = state._probe or Probe(), state._known is PURE
    forms = [form for form in (state._form, after, damping, ham) if form is not None]
    paired = not all(form.conserves_number for form in forms)
    exponent: Array = -t * hermitian(damping, paired=paired)
    if ham is not None:
        exponent = exponent - 1j * t * hermitian(ham, paired=paired)
    forward = scipy.linalg.expm(real_if_exact(exponent))
    backward = forward.conj() if paired else scipy.linalg.expm(-adjoint(real_if_exact(exponent)))
    vectors = probe.covering(state._error, state.n_modes, paired=paired)
    if is_pure:  # each half of J acts on its own vectors, and `following` projects
        u, w = np.hsplit(vectors, 2)
        return probe.following(np.hstack([forward @ u, backward @ w]), after, is_pure=True)
    one, other = forward @ vectors, backward @ vectors
    return probe.following((one + other + applied(after, other - one)) / 2, after, is_pure=False)
