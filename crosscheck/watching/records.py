"""One call of a watched program, kept so that it can be judged at once or at the end."""

import copy
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

import fgs
from crosscheck.calls.registry import TEXTBOOK, judge, modes_in, worst_of
from crosscheck.calls.samples import Steps
from crosscheck.reports.check import Check
from crosscheck.watching.quiet import unobserved
from fgs._accuracy import policy

_IMMUTABLE = (int, float, complex, str, range, type(None), np.generic)
_VALUES = (fgs.GaussianState, fgs.Hamiltonian, fgs.SpinChain, fgs.GaussianUnitary, fgs.LatticeModel)


class _Status:
    """What later calls know of a call. It refers to nothing, or a loop would keep all its calls."""

    is_unchecked = False
    """Whether a check was tried, and could not be made."""


_ORIGINS: WeakKeyDictionary[Any, dict[str, _Status]] = WeakKeyDictionary()
"""For each state, one of the calls that led to it from each line: an unchecked one if any was."""


class Record:
    """A series is one call, whose items are offered one after another."""

    def __init__(self, name: str, label: str, arguments: tuple[Any, ...]) -> None:
        self.name, self.label, self.size = name, label, _size(arguments)
        self.check: Check | None = None
        self._pending: tuple[dict[str, Any], Any] | None = None
        self._status, self._policy = _Status(), policy()
        self._origins: dict[str, _Status] = {}
        for state in _states_in(arguments):
            self._origins = _joined(self._origins, _ORIGINS.get(state, {}))

    @property
    def unchecked_origin(self) -> str | None:
        return next((line for line, x in self._origins.items() if x.is_unchecked), None)

    def offer(self, inputs: dict[str, Any] | None, result: Any) -> None:
        """Without `inputs` the call cannot be judged, and only its states are marked."""
        self._pending = None if inputs is None else (inputs, snapshot(result))
        self.size = max(self.size, (modes_in([result]), self.size[1]))
        self.mark(result)

    def mark(self, result: Any) -> None:
        """Let later calls know that these states come from this one."""
        for state in _states_in([result]):
            _ORIGINS[state] = _joined(self._origins, {self.label: self._status})

    def settle(self) -> None:
        """Judge what was offered last, unless that has been done."""
        pending, self._pending = self._pending, None
        if pending is not None:
            accepted, strict = self._policy  # its block may be over
            with unobserved(), fgs.accuracy(accepted, strict=strict):
                inputs = {k: list(v) if is_one_shot(v) else v for k, v in pending[0].items()}
                self._add(judge(self.name, inputs, pending[1]))

    def excuse(self, reason: str) -> None:
        self._add(Check(name=self.name, witness=TEXTBOOK.name, skipped=True, note=reason))

    def _add(self, check: Check) -> None:
        self.check = check if self.check is None else worst_of([self.check, check])
        self._status.is_unchecked = self.check.skipped


def _joined(old: dict[str, _Status], new: dict[str, _Status]) -> dict[str, _Status]:
    return old | {
        line: x for line, x in new.items() if not (line in old and old[line].is_unchecked)
    }


def snapshot(value: Any) -> Any:
    """A copy of all that the program could change later. The engine's values are immutable."""
    is_symbolic = type(value).__module__.partition(".")[0] in ("sympy", "symbolic")
    if is_symbolic or isinstance(value, (*_IMMUTABLE, *_VALUES, Steps)):
        return value.copy() if hasattr(value, "row_del") else value  # SymPy's mutable matrices
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) is dict:
        return {key: snapshot(item) for key, item in value.items()}
    if type(value) in (list, tuple) or hasattr(value, "_make"):
        return getattr(value, "_make", type(value))(map(snapshot, value))
    try:
        if isinstance(terms := getattr(value, "terms", None), dict):
            (twin := copy.copy(value)).terms = dict(terms)
            return twin
        return copy.deepcopy(value)
    except Exception:  # a view of a dictionary, say, which the witness only reads
        return list(value) if isinstance(value, type({}.keys())) else value


def is_one_shot(value: Any) -> bool:
    """OpenFermion's operators have `__next__` too, but start afresh in every loop."""
    return isinstance(value, Iterator) and not hasattr(value, "terms")


def _size(arguments: tuple[Any, ...]) -> tuple[int, int]:
    """The modes, and then the sites, times and other entries that a call is given."""
    lengths = (len(x) for x in arguments if isinstance(x, list | tuple | range | dict))
    arrays = (x.size for x in arguments if isinstance(x, np.ndarray))
    return modes_in(arguments), sum(lengths) + sum(arrays)


def _states_in(values: Any, depth: int = 2) -> Iterator[Any]:
    for value in values:
        if isinstance(value, fgs.GaussianState | fgs.Batch):
            yield value
        elif isinstance(value, fgs.mps.GroundStateSearch):
            yield value.mps
        elif depth and isinstance(value, tuple | list) and len(value) <= 64:
            yield from _states_in(value, depth - 1)
