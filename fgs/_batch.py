"""Many values in one call: `Batch`, and the call on each member, which is always right."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
import scipy.sparse

from fgs._accuracy import Policy, accuracy, policy
from fgs._foreign import refuse_operators
from fgs._threads import in_pieces, require_results

T = TypeVar("T")

_NUMBERS = (int, float, complex, np.number, np.bool_)

_KEPT_BYTES = 2**26
"""A deferred batch keeps its members if all of them fit in this as dense matrices."""

_DEEPEST = 4
"""A longer chain of deferred calls is a loop, and each of its steps would repeat the others."""

_THREADED_MODES = range(100, 1500)
"""A smaller member holds Python's lock, and on a larger one BLAS uses all cores itself."""


class Batch(Generic[T]):
    """Many values for one argument of any operation: states, Hamiltonians, regions, terms …

    Member k of the result is the call on member k of each batch, and is right or refused in the
    same way. The two agree to 1e-12, unless rounding moves the single call by more, as it does at
    very long times. Batches in one call have one length. Numbers come back as an array with a
    leading axis, and anything else as a `Batch`, whose states and Hamiltonians are computed only
    when they are asked for. A one-dimensional array of times, β or z is a batch already. Type
    annotations describe the single call.

    Args:
        values: The members, as any iterable. An array gives its rows.

    >>> import fgs
    >>> state = fgs.ground_state(fgs.models.hopping_chain(4))
    >>> fgs.entropy(state, fgs.Batch([[0], [0, 1]])).round(4)
    array([0.6931, 0.4133])
    >>> fgs.evolve(state, fgs.models.kitaev_chain(4), [0.5, 1.0, 1.5])
    <Batch of 3, from evolve>
    """

    __array_ufunc__ = None

    _values: Any

    def __init__(self, values: Iterable[T]) -> None:
        if isinstance(values, np.ndarray) and values.ndim:
            self._values = values.copy()
            self._values.flags.writeable = False
        elif isinstance(values, range):
            self._values = values
        elif np.iterable(values) and not (
            isinstance(values, str | bytes | Mapping | set | frozenset) or hasattr(values, "terms")
        ):
            self._values = tuple(values)
        else:
            raise TypeError(f"a Batch takes a sequence of values, not one {type(values).__name__}")

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> Batch[T]: ...

    def __getitem__(self, index: int | slice) -> T | Batch[T]:
        if isinstance(index, slice):
            return self._part(index)
        if not -len(self) <= (index := operator.index(index)) < len(self):
            raise IndexError(f"there is no member {index} in a batch of {len(self)}")
        return self._member(index % len(self))

    def __iter__(self) -> Iterator[T]:
        return map(self._member, range(len(self)))

    def _member(self, index: int) -> T:
        value = self._values[index]
        return value.item() if isinstance(value, np.generic) else value  # type: ignore[no-any-return]

    def _part(self, some: slice) -> Batch[T]:
        return Batch(self._values[some])

    def __add__(self, other: Any) -> Batch[Any]:
        return deferred(Call.of("a sum", operator.add, (self, other), {}))

    def __sub__(self, other: Any) -> Batch[Any]:
        return deferred(Call.of("a difference", operator.sub, (self, other), {}))

    def __mul__(self, other: Any) -> Batch[Any]:
        return deferred(Call.of("a multiple", operator.mul, (self, other), {}))

    def __rmul__(self, other: Any) -> Batch[Any]:
        return self.__mul__(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (tuple(self),)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)}>"


class Call(NamedTuple):
    """A call with batches among its arguments."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    size: int
    policy: Policy
    parameters: Mapping[str, Any]
    """The function's own, in order, with their defaults."""

    @classmethod
    def of(
        cls,
        name: str,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
        parameters: Mapping[str, Any] | None = None,
    ) -> Call:
        sizes = [len(value) for value in (*args, *kwargs.values()) if isinstance(value, Batch)]
        if len(set(sizes)) > 1:
            raise ValueError(
                f"the batches of {name} go together and must have one length, but have "
                f"{' and '.join(map(str, sizes))} members"
            )
        return cls(name, function, args, kwargs, sizes[0], policy(), parameters or {})

    @property
    def values(self) -> tuple[Any, ...]:
        return *self.args, *self.kwargs.values()

    @property
    def arguments(self) -> dict[str, Any]:
        return {
            **self.parameters,
            **dict(zip(self.parameters, self.args, strict=False)),
            **self.kwargs,
        }

    @property
    def over(self) -> set[str]:
        """The arguments that are batches."""
        return {name for name, value in self.arguments.items() if isinstance(value, Batch)}

    def changed(self, change: Callable[[Any], Any]) -> Call:
        kwargs = {key: change(value) for key, value in self.kwargs.items()}
        return self._replace(args=tuple(map(change, self.args)), kwargs=kwargs)

    def at(self, index: int | slice) -> Call:
        """With this member, or this part, of each batch."""
        return self.changed(lambda value: value[index] if isinstance(value, Batch) else value)

    def member(self, index: int) -> Any:
        """The single call, under the accuracy that was set when the batch was made."""
        single = self.at(index)
        try:
            if policy() == self.policy:
                return self.function(*single.args, **single.kwargs)
            with accuracy(self.policy.tolerance, strict=self.policy.strict):
                return self.function(*single.args, **single.kwargs)
        except Exception as error:
            if error.args and isinstance(message := error.args[0], str):
                error.args = (
                    f"member {index} of the batch, in {self.name}: {message}",
                    *error.args[1:],
                )
            raise

    def members(self, indices: Sequence[int], *, in_order: bool = False) -> list[Any]:
        """The first goes alone, since it finds the factorisations that the others share."""
        if not len(indices):
            return []
        require_results(len(indices), first := self.member(indices[0]))
        sizes = [
            getattr(value, "n_modes", 0)
            for value in (first, *self.at(indices[0]).values)
            if not isinstance(value, type)
        ]
        threads = max(sizes) in _THREADED_MODES and not in_order
        return [first, *in_pieces(self.member, indices[1:], self.name, threads=threads)]


class Deferred(Batch[T]):
    """The results of a call, which a tuned route may never need to compute."""

    def __init__(self, call: Call) -> None:
        self.call, self._kept = call, dict[int, T]()
        depths = (value.depth for value in call.values if isinstance(value, Deferred))
        self.depth: int = 1 + max(depths, default=0)

    def __len__(self) -> int:
        return self.call.size

    def _member(self, index: int) -> T:
        if (member := self._kept.get(index)) is None:
            member = self.call.member(index)
            if 64 * (getattr(member, "n_modes", 0) + 8) ** 2 * len(self) > _KEPT_BYTES:
                self._kept = {}
            self._kept[index] = member
        return member

    def _part(self, some: slice) -> Batch[T]:
        return Deferred(self.call.at(some)._replace(size=len(range(len(self))[some])))

    def __repr__(self) -> str:
        return f"<Batch of {len(self)}, from {self.call.name}>"


def deferred(call: Call) -> Batch[Any]:
    """The results when they are asked for, or at once if the arguments could change till then."""
    try:
        batch = Deferred[Any](call.changed(_frozen))
    except _Mutable:
        return Batch(call.members(range(call.size), in_order=True))
    if batch.depth > _DEEPEST:
        return Batch(call.members(range(call.size)))
    # The single call refuses a NaN, and perhaps an infinity, on the line that has it.
    for numbers in (value._values for value in call.values if type(value) is Batch):
        if isinstance(numbers, np.ndarray) and numbers.dtype.kind in "fc":
            for test in () if np.isfinite(numbers).all() else (np.isnan, np.isinf):
                batch.call.members(np.nonzero(test(numbers))[0][:1].tolist())
    return batch


def stacked(results: list[Any]) -> Any:
    """Numbers, or arrays of one shape, as one array. Anything else as a `Batch`."""
    if all(isinstance(result, _NUMBERS) for result in results):
        return np.array(results)
    if all(isinstance(x, np.ndarray) and x.shape == results[0].shape for x in results):
        return np.ma.stack(results) if np.ma.isMaskedArray(results[0]) else np.stack(results)
    return Batch(results)


def of_numbers(value: Any) -> Any:
    """A one-dimensional array of numbers as a batch."""
    return _batch_if(value, 1)


def of_rows(value: Any) -> Any:
    """A matrix of couplings as a batch of its rows, or of numbers if it has one column."""
    batch = _batch_if(value, 2)
    is_column = batch is not value and batch._values.shape[1] == 1
    return Batch(batch._values[:, 0]) if is_column else batch


def of_pair(value: Any) -> Any:
    """(ham, z) as a batch of such pairs, if either of the two is a batch."""
    if not (isinstance(value, tuple) and len(value) == 2):
        return value
    return _gathered(lambda *pair: pair, (value[0], of_numbers(value[1])), value)


def of_mapping(value: Any) -> Any:
    """Couplings by name as a batch of such mappings, if any of them is a batch."""
    if not isinstance(value, dict) or all(map(_is_plain_coupling, value.values())):
        return value
    keys, parts = tuple(value), tuple(map(of_rows, value.values()))
    return _gathered(lambda *own: dict(zip(keys, own, strict=True)), parts, value)


def _is_plain_coupling(value: Any) -> bool:
    return type(value) in (int, float) or (type(value) is np.ndarray and value.ndim < 2)


def _gathered(build: Callable[..., Any], parts: tuple[Any, ...], otherwise: Any) -> Any:
    if not any(isinstance(part, Batch) for part in parts):
        return otherwise
    return deferred(Call.of("one argument", build, parts, {}))


def _batch_if(value: Any, ndim: int) -> Any:
    if not (isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == ndim):
        return value
    try:
        refuse_operators(value, "it")  # NumPy would write out their 4^N entries
        array = np.asarray(value)
    except (TypeError, ValueError):  # the single call says what is wrong with it
        return value
    return Batch(array) if array.ndim == ndim and array.dtype.kind in "iufc" else value


class _Mutable(Exception):
    """An argument cannot be copied."""


def _frozen(value: Any) -> Any:
    if isinstance(value, Batch):
        is_plain = isinstance(getattr(value, "_values", None), tuple)
        return Batch(map(_frozen, value._values)) if is_plain else value
    if value is None or isinstance(value, (*_NUMBERS, str, range, type)):
        return value
    if type(value).__module__.startswith("fgs."):
        return value
    if isinstance(value, np.ndarray) or scipy.sparse.issparse(value):
        return value.copy()
    if type(value) in (list, tuple):
        return type(value)(map(_frozen, value))
    if type(value) is dict:
        return {key: _frozen(item) for key, item in value.items()}
    raise _Mutable
