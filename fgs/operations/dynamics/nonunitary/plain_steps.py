"""A pure state under an evolution that is not unitary, as long as it magnifies little.

Its columns are multiplied and orthonormalised a few times, and a probe shows what that does to
their rounding. That is all that most calls need. The careful routes take the others.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from fgs._accuracy import SAFE
from fgs._arrays import EPSILON, Array
from fgs._routes import Route, prefer
from fgs.core.probe import Probe, hermitian
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.pure.building import columns_of, form_of_columns
from fgs.linalg.dense.matrix_stacks import adjoint, mixed_product, real_if_exact
from fgs.linalg.dense.orthonormal import cholesky_qr

_LOG_CONDITION = 9.0
"""Of one step. Cholesky's method loses its square, which one step of Newton's gives back."""

_MOST_STEPS = 32
_LARGEST_PHASE = 1e3


class _Steps(NamedTuple):
    repeats: int
    forward: Array
    backward: Array
    """The adjoint of its inverse."""

    phase: float


_LATEST: WeakKeyDictionary[Form, tuple[object, _Steps | None]] = WeakKeyDictionary()
"""For each damping, since a loop takes the same step again."""


def mild_flow(
    state: GaussianState, ham: Form | None, damping: Form, t: float
) -> tuple[Form, Probe] | None:
    """The pure state after e^{−i(Ĥ − iK̂)t}, or None if its error would be worth more care."""
    form, n, probe, error = state._form, state.n_modes, state._probe or Probe(), state._error
    if not prefer("non-unitary evolution", Route.PLAIN_STEPS, Route.THOULESS, when=error < SAFE):
        return None
    paired = not all(part.conserves_number for part in (form, ham, damping) if part)
    key = ham and ham.bare, t, paired
    if (latest := _LATEST.get(damping)) is None or latest[0] != key:
        latest = _LATEST[damping] = key, _steps(ham, damping, t, paired=paired)
    if (steps := latest[1]) is None:
        return None
    for _ in range(steps.repeats):
        columns = columns_of(form, paired=paired)
        if not paired and columns.shape[1] in (0, n):
            return form, probe
        filled = columns[:, :n] - 1j * columns[:, n:] if paired else columns
        is_dense = isinstance(filled, np.ndarray)
        filled = mixed_product(steps.forward, filled) if is_dense else steps.forward @ filled
        filled = cholesky_qr(np.ascontiguousarray(filled))
        columns = math.sqrt(2) * np.hstack([filled.real, -filled.imag]) if paired else filled
        form = form_of_columns(columns, paired=paired)
        u, w = np.hsplit(probe.covering(error + EPSILON * steps.phase, n, paired=paired), 2)
        moved = np.hstack([mixed_product(steps.forward, u), mixed_product(steps.backward, w)])
        probe = probe.following(moved, form, is_pure=True)
        if not (error := probe.error) < SAFE:
            return None
    return form, probe


def _steps(ham: Form | None, damping: Form, t: float, *, paired: bool) -> _Steps | None:
    decay = hermitian(damping, paired=paired)
    centres = decay.diagonal().real
    radii = abs(decay).sum(axis=1) - abs(centres)  # Gershgorin's
    low, high = float((centres - radii).min()), float((centres + radii).max())
    # At a fixed particle number uniform damping does nothing.
    exponent: Array = (low / 2 + high / 2) * np.eye(len(decay)) - decay
    if ham is not None:
        exponent = exponent - 1j * hermitian(ham, paired=paired)
    growth, phase = abs(t) * (high - low), abs(t) * float(abs(exponent).sum(axis=1).max())
    if not (growth <= _MOST_STEPS * _LOG_CONDITION and phase <= _LARGEST_PHASE):
        return None
    count = max(math.ceil(growth / _LOG_CONDITION), 1)
    forward = scipy.linalg.expm(real_if_exact(exponent * (t / count)))
    forward[abs(forward) < 1e-100] = 0  # subnormal numbers would slow the products down
    backward = forward.conj() if paired else adjoint(np.linalg.inv(forward))
    return _Steps(count, forward, backward, phase / count)
