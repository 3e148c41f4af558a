"""The one decorator of every public operation, through which its calls can be followed."""

import functools
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, ParamSpec, Protocol, TypeVar

from fgs._progress import current_display, single_step

_T = TypeVar("_T")
_P = ParamSpec("_P")

_NAMESPACES = ("circuits", "models", "mps", "topology")


class ObservedCall(Protocol):
    """The operation runs on these arguments, and its caller gets what `returned` gives."""

    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    def returned(self, result: Any) -> Any: ...

    def raised(self, error: BaseException) -> None: ...


Observer = Callable[[str, tuple[Any, ...], dict[str, Any], FrameType], ObservedCall | None]
"""Takes an operation's name, its arguments and the calling frame. None lets the call pass."""

OPERATIONS: dict[str, Callable[..., Any]] = {}
"""The undecorated functions, by their path from `fgs`, such as "entropy" or "mps.dmrg"."""

_observer: Observer | None = None


def observe(observer: Observer | None) -> None:
    """Show `observer` every call of an operation, in all threads, until it is replaced."""
    global _observer
    _observer = observer


def operation(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Mark a public function or method, so that `show_progress` and an observer see its calls."""
    package = function.__module__.split(".")[1]
    name = f"{package}.{function.__qualname__}" if package in _NAMESPACES else function.__qualname__
    OPERATIONS[name] = function

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        if _observer is None and current_display() is None:
            return function(*args, **kwargs)
        result: _T = _followed(name, args, kwargs, sys._getframe(1))
        return result

    return call


def _followed(name: str, args: tuple[Any, ...], kwargs: dict[str, Any], caller: FrameType) -> Any:
    # The observer is not on the stack while the operation runs, so warnings name the user's line.
    observer = _observer
    observed = None if observer is None else observer(name, args, kwargs, caller)
    if observed is not None:
        args, kwargs = observed.args, observed.kwargs
    try:
        with single_step(name):
            result = OPERATIONS[name](*args, **kwargs)
    except BaseException as error:
        if observed is not None:
            observed.raised(error)
        raise
    return result if observed is None else observed.returned(result)
