"""The overlaps of a pure state with its own future, |Tr ρ e^{−iĤt}|²."""

import numpy as np

from fgs._batch import Batch
from fgs._operation import Stacked, tuned
from fgs.batches.states import call_of, numbers_of, require
from fgs.batches.times import Precessing, evolved
from fgs.core.sectors import acting_on
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.operations.observables.overlaps import fidelity, log_fidelity, log_overlap, overlap
from fgs.operations.traces.log_trace import estimated_log_traces

_Either = GaussianState | Batch[GaussianState]


_SAME, _OUTLIER = 4e-12, 10
"""An error above the first, and so many times that of the other times, marks a dip of the echo."""


@tuned(log_overlap, log_fidelity)
def _log_echoes(a: _Either, b: _Either) -> Stacked:
    """In a dip this route and the single call round differently, and so it is left to that."""
    logs, errors = _estimates(a, b)
    if np.max(errors) > _SAME:
        errors = np.where(errors > max(_SAME, _OUTLIER * np.median(errors)), np.inf, errors)
    return logs, errors


def _estimates(a: _Either, b: _Either) -> Stacked:
    start, later = (b, a) if isinstance(a, Batch) else (a, b)
    state, ham, times = call_of(later, "evolve", over="t").arguments.values()
    require(state is start and isinstance(state, GaussianState) and state._known is PURE)
    states = evolved(state, ham, times)
    if isinstance(states, Precessing):
        return states.log_echoes()
    factors = [state, (acting_on(state, ham), -1j * numbers_of(times))]
    values, errors = estimated_log_traces(factors, len(times))
    # Those errors are relative to the complex logarithm.
    logs, errors = np.minimum(2 * values.real, 0), 2 * errors * np.maximum(np.abs(values), 1)
    return logs, errors / np.maximum(-logs, 1)


@tuned(overlap, fidelity)
def _echoes(a: _Either, b: _Either) -> Stacked:
    logs, errors = _estimates(a, b)
    echoes, errors = np.exp(logs), errors * np.maximum(-logs, 1)
    return echoes, np.where(errors < 1e-6, echoes * errors, np.inf)
