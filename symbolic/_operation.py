"""The decorator of the public results, through which `crosscheck.watch` sees their calls."""

import functools
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

_T = TypeVar("_T")
_P = ParamSpec("_P")

OPERATIONS: dict[str, Callable[..., Any]] = {}
"""The undecorated functions, by names such as "symbolic.derive" or "symbolic.Quench.density"."""

_observer: Callable[..., Any] | None = None


def observe(observer: Callable[..., Any] | None) -> None:
    """`observer` takes a call's name, its arguments and the calling frame, as that of `fgs`."""
    global _observer
    _observer = observer


def operation(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Mark a public function or method whose result a witness can judge."""
    name = f"symbolic.{function.__qualname__}"
    OPERATIONS[name] = function

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        result = function(*args, **kwargs)
        if _observer is not None and (seen := _observer(name, args, kwargs, sys._getframe(1))):
            seen.returned(result)
        return result

    return call
