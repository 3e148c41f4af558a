"""The state after e^{−i(Ĥ − iK̂)t}, with the error that such a flow magnifies.

Most calls need only plain steps: the columns of a pure state are multiplied and orthonormalised a
few times, and a probe shows what that does to their rounding. A careful route takes the others.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fgs._accuracy import ROUNDING, SAFE, Estimate, tolerance
from fgs._arrays import EPSILON, Array
from fgs._routes import Route, prefer
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, if_pure
from fgs.core.tracking.probe import Probe, applied, hermitian
from fgs.core.tracking.state import FEW_SITES
from fgs.forms import Form
from fgs.forms.base import RESOLUTION
from fgs.forms.propagation import eigensystem
from fgs.forms.pure.building import columns_of, form_of_columns
from fgs.linalg.dense.matrix_stacks import adjoint, gram, mixed_product, real_if_exact
from fgs.linalg.dense.orthonormal import cholesky_qr
from fgs.operations.dynamics.nonunitary.fading import still_linked, still_paired
from fgs.operations.dynamics.nonunitary.purification import grown_admixture

LONGEST = 1e100
"""The largest |t| ‖K̂‖. t is capped and not each tE_k, whose ratios decide which state wins."""

_LONGEST_PROBED = 30.0
"""Over a growth beyond e^30, the probe's own rounding would swamp it."""

_LOG_CONDITION = 9.0
"""Of one plain step. Cholesky's method loses its square, which one step of Newton's gives back."""

_MOST_STEPS = 32
_LARGEST_PHASE = 1e3

_MAGNIFIED = "this evolution magnifies rounding"
_SECTORS = "the state is only nearly pure, and a spin ring may magnify its part of the other parity"


class Flow(NamedTuple):
    """e^{−i(Ĥ − iK̂)t}. Imaginary time has no Ĥ."""

    ham: Form | None
    damping: Form
    t: float

    @property
    def growth(self) -> float:
        """The logarithm of the most by which a weight or an error can grow."""
        return 2 * min(abs(self.t) * float(self.damping.modes.spectrum.values[-1]), LONGEST)

    @property
    def gain(self) -> float:
        return math.exp(min(self.growth, 700))

    @property
    def step(self) -> tuple[Any, ...]:
        """For a history."""
        if self.ham is None:
            return "imaginary", self.damping.bare, self.t
        return "nonhermitian", self.ham.bare, self.damping.bare, self.t

    def is_paired(self, state: Form) -> bool:
        return not all(form.conserves_number for form in (state, self.ham, self.damping) if form)

    def generator(self, *, paired: bool) -> Array:
        """−K − ih, on orbitals or on Majoranas."""
        decay = -hermitian(self.damping, paired=paired)
        return decay if self.ham is None else decay - 1j * hermitian(self.ham, paired=paired)


def after_flow(
    state: GaussianState,
    flow: Flow,
    careful: Callable[[GaussianState, float], Estimate[Any]],
    ring_growth: Callable[[GaussianState], float] | None,
) -> GaussianState:
    """The state after a flow, right or refused.

    Args:
        state: The start.
        flow: In the parity sector of the start.
        careful: The covariance in double precision, or None, from a start that has so much error.
        ring_growth: Under a spin ring, the logarithm of the most by which any other state outgrows
            the given pure one.
    """
    after = _after(state, flow, careful, ring_growth)
    if flow.is_paired(state._form) and after._form.conserves_number:
        after._form = still_paired(after._form)
    after._form = still_linked(state._form, after._form)
    return after


def _after(
    state: GaussianState,
    flow: Flow,
    careful: Callable[[GaussianState, float], Estimate[Any]],
    ring_growth: Callable[[GaussianState], float] | None,
) -> GaussianState:
    if state._known is PURE and (plain := _in_plain_steps(state, flow)):
        form, probe = plain
        return _guarded(state, flow, flow.step, Estimate(form, probe.error, _MAGNIFIED), probe)
    if state._known is PURE and not state._form.conserves_number:  # a frame may have lost it all
        state = copy.copy(state)
        state._form = still_paired(state._form)
    # One call alone is judged by its route's own estimate, which knows of symmetries.
    is_probed = state._probe is not None and flow.growth <= _LONGEST_PROBED
    noise, step, probe = ROUNDING if is_probed else state._error, flow.step, Probe()
    if ring_growth is None or state._known is PURE:
        found = careful(state, noise)
    else:  # only a pure state has one sector, and no replay of that would be exact
        pure = GaussianState._of(state._form.modes.form(np.ones(state.n_modes)), PURE, state)
        beside = grown_admixture(state, min(ring_growth(pure), LONGEST))
        found, step = careful(pure, noise).at_least(beside, _SECTORS), ()
    if found.value is None:
        return state._beyond_doubles(if_pure(state._known), step, found.cause)
    if is_probed:
        probe = _carried(state, found.value, flow)
    return _guarded(state, flow, step, found.at_least(probe.error, found.cause), probe)


def _guarded(
    state: GaussianState, flow: Flow, step: tuple[Any, ...], found: Estimate[Form], probe: Probe
) -> GaussianState:
    after = state._followed_by(found.value, if_pure(state._known), step, found.error + ROUNDING)
    after._probe = probe._replace(error=after._error)
    if after._error > tolerance():
        return after._settled(found.cause)
    past = after._history
    if past.n_modes <= FEW_SITES:
        return after._guarded(state, flow.gain)
    # On many sites digits are costly, and the gain takes a spectrum. Only a weak link is worth it.
    if past.hides_weak_link:
        return after._doubted(max(state._error, RESOLUTION) * flow.gain)
    dropped = after._error * RESOLUTION / ROUNDING
    if dropped > tolerance() > SAFE and past.has_weak_link:
        return after._doubted(dropped)
    return after._guarded(state, 1.0)


def _carried(state: GaussianState, after: Form, flow: Flow) -> Probe:
    """With P the one-body matrix afterwards and V the flow, J = (1 − P) V + P V^{−†}."""
    probe, paired = state._probe or Probe(), flow.is_paired(state._form)
    exponent = real_if_exact(flow.t * flow.generator(paired=paired))
    forward = scipy.linalg.expm(exponent)
    backward = forward.conj() if paired else scipy.linalg.expm(-adjoint(exponent))
    vectors = probe.covering(state._error, state.n_modes, paired=paired)
    if state._known is PURE:
        return _turned(probe, vectors, forward, backward, after)
    one, other = forward @ vectors, backward @ vectors
    return probe.following((one + other + applied(after, other - one)) / 2, after, is_pure=False)


def _turned(probe: Probe, vectors: Array, forward: Array, backward: Array, pure: Form) -> Probe:
    """In a pure state each half of J acts on its own vectors, and `following` projects."""
    half = vectors.shape[1] // 2
    vectors[:, :half] = mixed_product(forward, vectors[:, :half])
    vectors[:, half:] = mixed_product(backward, vectors[:, half:])
    return probe.following(vectors, pure, is_pure=True)


class _PlainSteps(NamedTuple):
    repeats: int
    forward: Array
    backward: Array
    """The adjoint of its inverse."""

    phase: float


_LATEST: WeakKeyDictionary[Form, tuple[object, _PlainSteps | None]] = WeakKeyDictionary()
"""For each damping, since a loop takes the same step again."""


def _in_plain_steps(state: GaussianState, flow: Flow) -> tuple[Form, Probe] | None:
    """The pure state after the flow, or None if its error would be worth more care."""
    form, n, probe, error = state._form, state.n_modes, state._probe or Probe(), state._error
    if not prefer("non-unitary evolution", Route.PLAIN_STEPS, Route.THOULESS, when=error < SAFE):
        return None
    key = flow.ham and flow.ham.bare, flow.t, (paired := flow.is_paired(form))
    if (latest := _LATEST.get(flow.damping)) is None or latest[0] != key:
        latest = _LATEST[flow.damping] = key, _plain_steps(flow, paired=paired)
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
        vectors = probe.covering(error + EPSILON * steps.phase, n, paired=paired)
        probe = _turned(probe, vectors, steps.forward, steps.backward, form)
        if not (error := probe.error) < SAFE:
            return None
    return form, probe


def _plain_steps(flow: Flow, *, paired: bool) -> _PlainSteps | None:
    """None if they would be too many."""
    generator, t = flow.generator(paired=paired), flow.t
    decay = hermitian(flow.damping, paired=paired)
    centres = decay.diagonal().real
    radii = abs(decay).sum(axis=1) - abs(centres)  # Gershgorin's
    low, high = float((centres - radii).min()), float((centres + radii).max())
    middle = low / 2 + high / 2  # at a fixed particle number uniform damping does nothing
    generator.flat[:: len(generator) + 1] += middle
    growth, phase = abs(t) * (high - low), abs(t) * float(abs(generator).sum(axis=1).max())
    if not (growth <= _MOST_STEPS * _LOG_CONDITION and phase <= _LARGEST_PHASE):
        return None
    count = max(math.ceil(growth / _LOG_CONDITION), 1)
    # A short step is near 1, where the modes would round more than a series. So they would if they
    # had to resolve the levels beside a large offset.
    is_long = phase > 1 and abs(middle) <= high - low
    if flow.ham is None and is_long and len(generator) > FEW_SITES:
        levels, vectors = eigensystem(flow.damping, paired=paired)
        roots = np.exp((middle - levels) * (t / count / 2))
        parts = connected_components(scipy.sparse.csr_array(decay != 0), directed=False)[1]
        forward = gram(vectors * roots) * (parts[:, None] == parts)  # the modes may mix the parts
        backward = forward.conj() if paired else gram(vectors / roots)
        return _PlainSteps(count, forward, backward, phase / count)
    forward = scipy.linalg.expm(real_if_exact(generator * (t / count)))
    forward[abs(forward) < 1e-100] = 0  # subnormal numbers would slow the products down
    backward = forward.conj() if paired else adjoint(np.linalg.inv(forward))
    return _PlainSteps(count, forward, backward, phase / count)
