"""Numbers that are read off a state, and are as accurate as its matrix."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from fgs._accuracy import Estimate, OutOfReach, settle, tolerance
from fgs.core.state import READING_ERROR, GaussianState
from fgs.forms.base import RESOLUTION

_T = TypeVar("_T")
_P = ParamSpec("_P")


def reads_matrix(
    function: Callable[Concatenate[GaussianState, _P], _T],
) -> Callable[Concatenate[GaussianState, _P], _T]:
    """Where the state is not within the tolerance, call the function again on a better one."""

    @functools.wraps(function)
    def call(state: GaussianState, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        def again() -> _T:
            if tolerance() < RESOLUTION:
                raise OutOfReach("this function works in floats alone")
            return function(state._recomputed(), *args, **kwargs)

        found = Estimate(function(state, *args, **kwargs), state._error + READING_ERROR, _CAUSE)
        return settle(f"the result of {function.__name__}", found, again)

    return call  # type: ignore[return-value]


_CAUSE = "that is the error of the state's matrix"
