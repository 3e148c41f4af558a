"""The working copy of a state along a trajectory: orthonormal columns, of a pure state always.

A mixed state is the half of a pure one on 2N modes, whose other half nothing ever touches.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fgs import digits
from fgs._accuracy import Estimate, settle, tolerance
from fgs._arrays import EPSILON, Array, IndexArray, RealArray
from fgs._memory import require_dense
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import DenseForm, Form
from fgs.forms.levels import LONG_TIME
from fgs.forms.propagation import columns_step
from fgs.forms.pure.building import columns_of, form_of_columns
from fgs.forms.pure.form import FrameForm, SlaterForm, dense_columns
from fgs.linalg.dense.orthonormal import cholesky_qr
from fgs.operations.measurement.collapse.columns import measure_columns
from fgs.operations.measurement.sampling import sample

_DECISIVE = 50.0
"""An amplitude that is damped by this exponent is far below rounding."""

_SPREAD_AT_ONCE = 3.0
"""Cholesky QR loses the factor e^{2·spread} of orthogonality, so stronger weights go in parts."""


class MonitoredState:
    """It is changed in place, and `snapshot` gives it as a value."""

    _columns: Array

    def __init__(self, state: GaussianState, generator: Form, dt: float):
        n, self._start = state.n_modes, state
        self._paired = paired = not (state._form.conserves_number and generator.conserves_number)
        self._is_pure = state._known is PURE
        pure = state._form if self._is_pure else _purified(state._form)
        self._n_modes = pure.n_modes
        self._keep(pure)
        self._step = columns_step(generator, dt, self._columns.shape[1], paired=paired)
        if self._step.error > tolerance():
            found = Estimate(self._step, self._step.error, LONG_TIME)
            count = self._columns.shape[1]
            self._step = settle(
                "a step",
                found,
                lambda: columns_step(digits.wrapped(generator, dt), 1.0, count, paired=paired),
            )
        # The records are drawn by the Born rule, under which errors do not grow, but only add up.
        self._added = 0.0
        self._own_rows = np.r_[:n, 2 * n : 3 * n] if paired else np.arange(n)

    def evolve(self) -> None:
        """Apply e^{−iĤ dt}."""
        self._added += self._step.error + EPSILON
        if self._is_pure:
            self._columns = self._step.apply(self._columns)
            return
        moved = self._step.apply(self._columns[self._own_rows])
        self._columns = self._columns.astype(moved.dtype)
        self._columns[self._own_rows] = moved

    def peek(self, sites: IndexArray, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Which of these sites a measurement might find filled. The state is left as it is."""
        if not len(sites):
            return np.zeros(0, bool)
        form = FrameForm(self._columns) if self._paired else SlaterForm(self._columns)
        if len(sites) > 3 * self._columns.shape[1] + 32:  # placing a few particles is then cheaper
            return np.asarray(sample(GaussianState._of(form, PURE), 1, rng)[0, sites] == 1)
        part = DenseForm.restricted(form, sites)
        return np.asarray(sample(GaussianState._of(part), 1, rng)[0] == 1)

    def measure(self, sites: IndexArray, draws: RealArray) -> Array:
        """Collapse each site in turn, to 1 if its draw is below the chance of that."""
        if not len(sites):
            return np.zeros(0)
        bits, self._columns = measure_columns(self._columns, sites, draws, paired=self._paired)
        return np.asarray(bits)

    def weigh(self, sites: IndexArray, exponents: RealArray) -> None:
        """Apply exp(Σ exponents[k] n_{sites[k]}), and normalise."""
        if not (exponents.any() and self._columns.size):
            return
        n, logs = self._n_modes, np.zeros(self._n_modes)
        logs[sites] = exponents.clip(-_DECISIVE, _DECISIVE)
        if not self._paired:
            self._columns = _reweighted(self._columns, logs)
            return
        # The frame's complex columns hold amplitudes of particles, which grow, and of holes.
        top, bottom = np.split(self._columns[:, :n] - 1j * self._columns[:, n:], 2)
        amplitudes = np.vstack([top + 1j * bottom, top - 1j * bottom]) / 2
        particles, holes = np.split(_reweighted(amplitudes, np.concatenate([logs, -logs])), 2)
        total, difference = particles + holes, particles - holes
        self._columns = np.block([[total.real, -total.imag], [difference.imag, difference.real]])

    def has_fixed_count_on(self, sites: IndexArray) -> bool:
        """Whether Σ n_j over these distinct sites is the conserved number of particles."""
        return not self._paired and len(sites) == self._n_modes

    def snapshot(self) -> GaussianState:
        """The state now. The rounding that the columns have gathered is removed on the way."""
        form = form_of_columns(self._columns, paired=self._paired)
        self._keep(form)
        if self._is_pure:
            return self._start._becomes(form, PURE, added=self._added)
        own = DenseForm.restricted(form, np.arange(self._start.n_modes))
        return self._start._becomes(own, added=self._added)

    def _keep(self, pure: Form) -> None:
        columns = columns_of(pure, paired=self._paired)
        # Those of a product state are sparse, and then no rows could be written into them.
        self._columns = columns if self._is_pure else dense_columns(columns)


def _purified(mixed: Form) -> Form:
    """[[γ, R], [R, −γ]], where R has the modes of γ and γ² + R² = −1."""
    require_dense(2 * mixed.n_modes, "a mixed state beside its purification")
    a, b = mixed.blocks()
    modes = DenseForm(a, b).modes
    link_a, link_b = modes.form(np.sqrt((1 - modes.spectrum.values**2).clip(0))).blocks()
    pairs = None if b is None or link_b is None else np.block([[b, link_b], [link_b, -b]])
    return DenseForm(np.block([[a, link_a], [link_a, -a]]), pairs)


def _reweighted(columns: Array, logs: RealArray) -> Array:
    """Orthonormal columns with the span of diag(e^logs) · columns, which were orthonormal."""
    parts = math.ceil(np.ptp(logs) / _SPREAD_AT_ONCE)
    factors = np.exp((logs - logs.max()) / max(parts, 1))[:, None]
    for _ in range(parts):
        columns = cholesky_qr(np.multiply(columns, factors, order="C"))
    return columns
