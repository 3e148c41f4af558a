"""The one decorator of every public operation: it takes batches, and lets calls be followed."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FrameType
from typing import Any, ParamSpec, Protocol, TypeVar

import numpy as np

from fgs._arrays import Array, RealArray
from fgs._batch import Batch, Call, Deferred, deferred, of_numbers, stacked
from fgs._progress import current_display, single_step
from fgs._routes import Route, is_forced, note

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")
_P = ParamSpec("_P")

_NAMESPACES = ("circuits", "models", "mps", "topology")
_AXES = dict.fromkeys(["t", "tau", "beta"], of_numbers)
_DEFERRED = {"GaussianState", "GaussianUnitary", "Hamiltonian", "SpinChain", "Self"}
_SINGLE = {int, float, str, type(None)}

_MARGIN = 0.01
"""A member of a stack is repeated alone if its error passes this share of the tolerance."""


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

Stacked = tuple[Array, RealArray | float]
"""The results of all members, and the estimated error of each."""

_TUNED: dict[str, list[tuple[set[str] | None, Callable[..., Stacked | None]]]] = {}
_observer: Observer | None = None


def observe(observer: Observer | None) -> None:
    """Show `observer` every call of an operation, in all threads, until it is replaced."""
    global _observer
    _observer = observer


def operation(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Mark a public function or method: it takes batches, and progress and observers see it."""
    name, batched = _name(function), _batch_finder(function)
    OPERATIONS[name] = function

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        result: _T
        if (given := batched(args, kwargs)) is not None:
            result = _followed(name, functools.partial(_many, name), *given, sys._getframe(1))
        elif _observer is None and current_display() is None:
            result = function(*args, **kwargs)
        else:
            result = _followed(name, OPERATIONS[name], args, kwargs, sys._getframe(1))
        return result

    return call


def batching(**readers: Callable[[Any], Any]) -> Callable[[_F], _F]:
    """Below `@operation`: these arguments are batches if their reader from `_batch` finds one."""

    def mark(function: _F) -> _F:
        vars(function)["batch_readers"] = readers
        return function

    return mark


def taking_batches(cls: type[_T]) -> type[_T]:
    """For a class whose `__init__` is an operation, and cannot return a batch itself."""
    name, batched = _name(cls.__init__), _batch_finder(cls.__init__)

    @functools.wraps(cls.__init__)
    def new(*args: Any, **kwargs: Any) -> Any:
        if (len(args) == 1 and not kwargs) or (given := batched(args, kwargs)) is None:
            return object.__new__(args[0])
        return _followed(name, functools.partial(_many, name), *given, sys._getframe(1))

    cls.__new__ = staticmethod(new)  # type: ignore[method-assign]
    return cls


def tuned(*operations: Callable[..., Any], over: set[str] | None = None) -> Callable[[_F], _F]:
    """Register a faster route for batches of an operation that gives numbers.

    It is asked if only arguments among `over` are batches. It takes the operation's arguments,
    and gives `Stacked`, or None where it does not apply. It never settles or explains: a member
    whose error is not safely within the tolerance is left to the single call, and so are all
    after a `ValueError`, a `TypeError` or an `ArithmeticError`.
    """

    def register(route: _F) -> _F:
        for function in operations:
            _TUNED.setdefault(_name(function), []).append((over, route))
        return route

    return register


def _name(function: Callable[..., Any]) -> str:
    package = function.__module__.split(".")[1]
    return f"{package}.{function.__qualname__}" if package in _NAMESPACES else function.__qualname__


def _batch_finder(function: Callable[..., Any]) -> Callable[..., tuple[Any, Any] | None]:
    """Gives the arguments with every batch as a `Batch`, or None if there is none."""
    readers = _AXES | getattr(function, "batch_readers", {})
    code = inspect.unwrap(function).__code__
    by_key: dict[Any, Any] = readers | dict(
        enumerate(map(readers.get, code.co_varnames[: code.co_argcount]))
    )
    rest = None
    if code.co_flags & inspect.CO_VARARGS:
        rest = readers.get(code.co_varnames[code.co_argcount + code.co_kwonlyargcount])

    def find(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, Any] | None:
        found: dict[Any, Any] = {}
        for key, value in (*enumerate(args), *kwargs.items()):
            if type(value) not in _SINGLE:
                if read := by_key.get(key, rest):
                    value = read(value)
                if isinstance(value, Batch):
                    found[key] = value
        if not found:
            return None
        given = tuple(found.get(place, value) for place, value in enumerate(args))
        return given, {key: found.get(key, value) for key, value in kwargs.items()}

    return find


@functools.cache
def _declared(name: str, count: int, keys: tuple[str, ...]) -> tuple[dict[str, Any], str]:
    """The parameters with their defaults, and the type returned, if such a call fits them."""
    signature = inspect.signature(OPERATIONS[name])
    signature.bind(*range(count), **dict.fromkeys(keys))
    returns = signature.return_annotation
    parameters = {key: own.default for key, own in signature.parameters.items()}
    return parameters, str(getattr(returns, "__name__", returns))


def _many(name: str, /, *args: Any, **kwargs: Any) -> Any:
    function, (parameters, returns) = OPERATIONS[name], _declared(name, len(args), tuple(kwargs))
    if name.endswith(".__init__"):
        function, args, parameters, returns = args[0], args[1:], {}, "Self"
    call = Call.of(name, function, args, kwargs, parameters)
    if any(isinstance(value, Iterator) for value in call.values):  # every member must read it
        call = call.changed(
            lambda x: list(x) if isinstance(x, Iterator) and not hasattr(x, "terms") else x
        )
    if "rng" in parameters or "seed" in parameters:
        return stacked(call.members(range(call.size), in_order=True))
    if returns in _DEFERRED:
        return deferred(call)
    if (found := _by_tuned_route(call)) is None:
        return stacked(call.members(range(call.size)))
    values, errors = found
    is_safe = np.asarray(errors) <= _MARGIN * _strictest(call)
    if not is_safe.all():
        unsafe = np.flatnonzero(~np.broadcast_to(is_safe, call.size)).tolist()
        note(name, Route.EACH_MEMBER)
        values[unsafe] = call.members(unsafe)
    return values


def _by_tuned_route(call: Call) -> Stacked | None:
    if call.size and not is_forced(Route.EACH_MEMBER):
        for over, route in _TUNED.get(call.name, ()):
            # What overflows has no finite error, and the single call names bad input.
            with suppress(ValueError, TypeError, ArithmeticError), np.errstate(all="ignore"):
                applies = over is None or call.over <= over
                if applies and (found := route(*call.args, **call.kwargs)) is not None:
                    note(call.name, Route.STACKED)
                    return found
    note(call.name, Route.EACH_MEMBER)
    return None


def _strictest(call: Call) -> float:
    """The tolerance of this call, or that of an earlier one which it stands in for."""
    earlier = (_strictest(value.call) for value in call.values if isinstance(value, Deferred))
    return min([call.policy.tolerance, *earlier])


def _followed(
    name: str,
    function: Callable[..., Any],
    args: tuple[Any, ...],
    kwargs: dict[str, Any],
    caller: FrameType,
) -> Any:
    # The observer is not on the stack while the operation runs, so warnings name the user's line.
    observer = _observer
    observed = None if observer is None else observer(name, args, kwargs, caller)
    if observed is not None:
        args, kwargs = observed.args, observed.kwargs
    try:
        with single_step(name):
            result = function(*args, **kwargs)
    except BaseException as error:
        if observed is not None:
            observed.raised(error)
        raise
    return result if observed is None else observed.returned(result)
