"""How a state carries its error and its history from step to step, and is right or refused."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from fgs import digits
from fgs._accuracy import ROUNDING, SAFE, Estimate, OutOfReach, settle, tolerance
from fgs._arrays import EPSILON
from fgs._routes import Route, prefer
from fgs.core.axes import HasAxis, OnSites
from fgs.core.tracking.known import Known, Weights
from fgs.core.tracking.probe import Probe
from fgs.digits.history import MOST_MODES, History
from fgs.forms import Form
from fgs.forms.base import RESOLUTION

_T = TypeVar("_T")
_P = ParamSpec("_P")
_S = TypeVar("_S", bound="TrackedState")

_OF_MATRIX = "that is the error of the state's matrix"
_WEAK_LINK = "a coupling near rounding is all that joins two parts, or all that pairs particles"
_SOLVER_MARGIN = 25
_PROBE_MARGIN = 10

READING_ERROR = 4e-15
"""What rounding adds to a number that is read off the matrix."""

FEW_SITES = 64
"""Up to this many, working on the whole matrix costs less than any way round it."""


class TrackedState(HasAxis):
    """The private part of `GaussianState`, by which operations make one state from another."""

    __slots__ = ("_accepted", "_error", "_form", "_history", "_known", "_probe")

    _form: Form
    _known: Known
    _history: History
    _error: float
    """The part of `error` that is held to the tolerance."""

    _accepted: float
    """The rest, which the user has allowed with a `tol`."""

    _probe: Probe | None
    """None until a step has magnified the error."""

    @classmethod
    def _of(
        cls,
        form: Form,
        known: Known = None,
        like: OnSites | None = None,
        *,
        error: float = ROUNDING,
        history: History | None = None,
    ) -> Self:
        """A state of fermions, or of whatever `like` is made of. Its error is not checked."""
        state = cls.__new__(cls)
        state._form, state._known = form, known
        state._error = max(error, ROUNDING) if error else 0.0
        state._history = history or History.unknown(form.n_modes)
        state._accepted, state._probe = 0.0, None
        state._axis, state._spins = ("Z", False) if like is None else (like.axis, like.of_spins)
        return state

    def _becomes(
        self,
        form: Form,
        known: Known = None,
        *step: Any,
        added: float = EPSILON,
        accepted: float = 0.0,
        probe: Probe | None = None,
        cause: str = "the errors of its steps add up",
    ) -> Self:
        """The state after a step that does not magnify errors, right or refused.

        Args:
            form: Its covariance in double precision.
            known: What is known of it.
            *step: The name and inputs of the step in its history, if it can be replayed.
            added: The error of the step itself.
            accepted: A further error that the user has allowed.
            probe: This state's probe after the step, if the step has carried it.
            cause: Of `added`, for a refusal.
        """
        after = self._followed_by(form, known, step, self._error + added)
        after._accepted += accepted
        after._probe = probe or (self._probe and Probe())
        if after._error <= tolerance():
            # Between close levels, a solver drops couplings of up to a hundred roundings.
            is_narrow = _SOLVER_MARGIN * after._error > tolerance() > SAFE
            if is_narrow and self._form.n_modes <= FEW_SITES:
                return after._improved()
            is_doubtful = is_narrow and after._history.has_weak_link
            return after._doubted(_SOLVER_MARGIN * after._error) if is_doubtful else after
        if step and self._history.obstacle and self._error <= tolerance() / 2:
            # This step alone is at fault, so it may be repeated from the rounded matrix.
            local = History.start("matrix", self._form.n_modes, self._form).then(*step)
            return after._settled(cause, local, self._error + ROUNDING)
        return after._settled(cause)

    def _followed_by(self, form: Form, known: Known, step: tuple[Any, ...], error: float) -> Self:
        """The state after any step, with this error in all, which is not checked."""
        history = self._history.then(*step).capped() if step else None
        after = self._of(form, known, self, error=error, history=history)
        after._accepted = self._accepted
        return after

    def _settled(
        self, cause: str, history: History | None = None, error: float = ROUNDING, remedy: str = ""
    ) -> Self:
        """This new state if it is within the tolerance, or else one from more digits."""
        found = Estimate(self, min(self._error, 1.0), cause)
        again = functools.partial(self._retried, history, error)
        return settle("the state's Γ", found, again, remedy=remedy, floor=2 * ROUNDING)

    def _guarded(self, before: Self, gain: float) -> Self:
        """This new state, or one from more digits if its estimate is not to be trusted.

        Estimates sample the error and trust symmetries, which faint input can deceive. Where
        digits are cheap, such a state is therefore held to the worst `gain` of its step.
        """
        if _PROBE_MARGIN * self._error > tolerance() > SAFE:
            return self._improved()
        past, worst = self._history, max(before._error, RESOLUTION) * gain
        if past.n_modes > FEW_SITES or past.obstacle:
            return self
        # While little is at stake, a loop does not read its whole history at every step.
        if not (past if worst > SAFE else past._replace(steps=past.steps[-1:])).is_faint:
            return self
        if worst > tolerance():
            return self._improved()
        self._error = max(self._error, worst)
        return self

    def _doubted(self, error: float) -> Self:
        """This new state with the error that a weak link may have left, right or refused."""
        self._error = max(self._error, error)
        return self._settled(_WEAK_LINK)

    def _improved(self) -> Self:
        """From more digits if those are within reach, though this new state passes as it is."""
        past = self._history
        is_possible = past.n_modes <= MOST_MODES and not past.obstacle
        if is_possible and prefer("a narrow pass", Route.DIGITS, Route.DOUBLES, when=True):
            with suppress(OutOfReach):
                return self._retried()
        return self

    def _beyond_doubles(self, known: Known, step: tuple[Any, ...], cause: str) -> Self:
        """The state after a step for which double precision has no result at all."""
        after = self._followed_by(self._form, known, step, 1.0)
        return settle("the state's Γ", Estimate(None, math.inf, cause), after._recomputed)

    def _retried(self, history: History | None = None, error: float = ROUNDING) -> Self:
        """This new state `_recomputed`. If that fails and it is kept, no later step tries again."""
        try:
            return self._recomputed(history, error)
        except OutOfReach:
            if not self._history.obstacle:
                self._history = self._history.forgotten()
            raise

    def _recomputed(self, history: History | None = None, error: float = ROUNDING) -> Self:
        """From its exact inputs. It may raise `OutOfReach`."""
        form, bits = digits.covariance(history or self._history)
        history = self._history._replace(bits=bits)
        better = self._of(form, self._known, self, error=error, history=history)
        better._accepted = self._accepted
        return better

    def _read(self, what: str, value: _T, more_digits: Callable[[History], _T]) -> _T:
        """A value that is as accurate as the matrix, right or refused."""
        if (error := self._error + READING_ERROR) <= tolerance():
            return value
        found = Estimate(value, error, _OF_MATRIX)
        return settle(what, found, lambda: more_digits(self._history))

    @property
    def _weights(self) -> Weights | None:
        return self._known if isinstance(self._known, Weights) else None


def reads_matrix(
    function: Callable[Concatenate[_S, _P], _T],
) -> Callable[Concatenate[_S, _P], _T]:
    """Where the state is not within the tolerance, call the function again on a better one."""

    @functools.wraps(function)
    def call(state: _S, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        def again() -> _T:
            if tolerance() < RESOLUTION:
                raise OutOfReach("this function works in floats alone")
            return function(state._recomputed(), *args, **kwargs)

        found = Estimate(function(state, *args, **kwargs), state._error + READING_ERROR, _OF_MATRIX)
        return settle(f"the result of {function.__name__}", found, again)

    return call  # type: ignore[return-value]
