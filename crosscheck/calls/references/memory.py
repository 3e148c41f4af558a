"""Work that witnesses share, kept for as long as the engine's value lives and there is room."""

import copy
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from crosscheck.limits import DIRAC_MODES

_T = TypeVar("_T")

_ROOM = 5_000_000
"""The sum of N² over the values whose results one function keeps."""


def fresh(value: _T) -> _T:
    """A copy to work on: factorisations cached in the value would hide all routes but the first."""
    return copy.deepcopy(value)


def remembered(function: Callable[..., _T]) -> Callable[..., _T]:
    """Cache a function of a state or a Hamiltonian, and of further hashable arguments."""
    known: WeakKeyDictionary[Any, dict[Any, _T]] = WeakKeyDictionary()
    lock = threading.RLock()

    @wraps(function)
    def recall(value: Any, *rest: Any) -> _T:
        with lock:
            results = known[value] = known.pop(value, {})
            if rest not in results:
                held = list(known)
                while len(held) > 2 and sum(map(_weight, held)) > _ROOM:
                    del known[held.pop(0)]
        if rest not in results:
            results[rest] = function(value, *rest)
        return results[rest]

    return recall


def _weight(value: Any) -> int:
    """A small value may have a matrix in Fock space, and a large one has no dense matrix."""
    return int(max(min(value.n_modes, DIRAC_MODES // 2), 300) ** 2)
