"""The error of a state after an outcome, which a rare one magnifies."""

import math

import numpy as np

from fgs._accuracy import ROUNDING
from fgs._arrays import EPSILON, IndexArray, RealArray
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.core.tracking.probe import Probe, applied, hermitian
from fgs.forms import DenseForm, Form
from fgs.operations.measurement.collapse.base import Collapse
from fgs.operations.measurement.outcome_weights import few_particle_weight, plain_weight
from fgs.operations.observables.log_weights import ENTRY_NOISE

_HARMLESS = 1e-12
"""A bound below this is not worth a probe."""

_TYPICAL_GAIN = 1e4
_LOST = 0.1


def collapse_error(
    state: GaussianState,
    sites: IndexArray,
    signs: RealArray,
    collapse: Collapse,
    after: Form,
    *,
    is_drawn: bool,
) -> tuple[float, Probe | None]:
    """The error of the covariance `after`, and the probe that goes with it."""
    noise, is_pure = max(state._error, ROUNDING), state._known is PURE
    bound = noise / collapse.probability if collapse.probability > noise else math.inf
    if state._probe is None or state._probe.vectors is None:
        # Under the Born rule two states come no further apart on average, so an error that is
        # there already grows by a factor K only with a chance of 1/K, or 1/K² if they are pure.
        gain = math.sqrt(collapse.gain) if is_pure else collapse.gain
        if is_drawn and gain < _TYPICAL_GAIN:
            return state._error + EPSILON * gain, state._probe
        if bound <= _HARMLESS:
            return bound, Probe()
    if few := few_particle_weight(state, sites, signs):
        return min(bound, few.error * noise / ENTRY_NOISE), Probe()
    if collapse.probability < _HARMLESS and plain_weight(state._form, sites, signs).error > _LOST:
        return math.inf, Probe()
    probe = _carried(state, sites, signs, after)
    error = min(bound, max(probe.error, ROUNDING))
    return error, probe._replace(error=error)


def _carried(state: GaussianState, sites: IndexArray, signs: RealArray, after: Form) -> Probe:
    """The outcome leaves the Schur complement of G + s on the sites, which gives J."""
    form, probe, n = state._form, state._probe or Probe(), state.n_modes
    paired = not form.conserves_number
    vectors = probe.covering(state._error, n, paired=paired)
    rows = np.concatenate([sites, sites + n]) if paired else sites
    a, b = form.entries(sites[:, None], sites)
    block = hermitian(DenseForm(a + np.diag(signs), b), paired=paired)
    solved = np.zeros_like(vectors)
    solved[rows] = np.linalg.solve(block, vectors[rows])
    vectors -= applied(form, solved)
    vectors[rows] = 0
    del solved
    return probe.following(vectors, after, is_pure=state._known is PURE)
