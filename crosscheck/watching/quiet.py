"""Keeping the program's warnings as they are, and those of the witnesses out of them.

`warnings.catch_warnings` is of no use here. It acts on all threads, and it makes Python forget
which warnings it has shown, so that a loop would repeat them.
"""

import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np


class _Thread(threading.local):
    in_witness = False


THREAD = _Thread()


class _InWitness:
    """In place of a filter's pattern: it matches any message of a thread that runs a witness."""

    pattern = "<in a witness>"

    def match(self, message: str) -> bool:
        return THREAD.in_witness


_FILTER = ("ignore", _InWitness(), Warning, None, 0)


@contextmanager
def unobserved() -> Iterator[None]:
    """In this block and this thread, no call is watched and no warning is shown."""
    filters: Any = warnings.filters
    outer, THREAD.in_witness = THREAD.in_witness, True
    filters.insert(0, _FILTER)
    version = _filters_version()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        # Libraries use `catch_warnings`, which outdates every record of the warnings shown.
        filters.insert(0, _FILTER)
        if (latest := _filters_version()) != version:
            _renew_records(version, latest)
        with suppress(ValueError):  # another thread may have reset the filters
            filters.remove(_FILTER)
            filters.remove(_FILTER)
        THREAD.in_witness = outer


def _filters_version() -> object:
    record: dict[Any, Any] = {}
    with suppress(Warning):
        warnings.warn_explicit("", ResourceWarning, "", 0, registry=record)
    return record.get("version")


def _renew_records(old: object, new: object) -> None:
    """In every module, and in the callers, which may be run by `exec` and so belong to none."""
    spaces = [frame.f_globals for frame, _ in traceback.walk_stack(sys._getframe())]
    for module in sys.modules.copy().values():
        with suppress(AttributeError):  # not `vars`, which would load a lazy module
            spaces.append(object.__getattribute__(module, "__dict__"))
    for space in spaces:
        record = space.get("__warningregistry__")
        if record and record.get("version") == old:
            record["version"] = new
