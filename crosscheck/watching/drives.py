"""A copy of a user's drive, which a witness can call without the program noticing."""

import functools
import io
import logging
import os
import pickle
import random
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from crosscheck.calls.references.drives import Replay
from crosscheck.comparison import Skip
from crosscheck.watching.quiet import THREAD

_LOCK = threading.RLock()
"""Guards what belongs to the whole process: cloudpickle's registry, and the standard streams."""

_OUR_PACKAGES = ("fgs", "crosscheck", "symbolic")
_LIBRARY_FOLDERS = ("site-packages", "dist-packages")
_WRITERS = frozenset(
    {"open", "write", "write_text", "write_bytes", "save", "savetxt", "savez", "tofile", "logging"}
)
_CACHED_FUNCTION = type(functools.cache(len))
_WRITES = "the drive may write to a file or a log, so it is not called again"
_RANDOM = "the drive is random or has a memory, so it cannot be replayed"


def detached_drive(drive: Any, duration: Any) -> Any:
    """The drive with its own copy of all it refers to, made silent. Or `Skip`, with the reason."""
    try:
        twin = _by_value(drive)
    except Skip:
        raise
    except Exception as error:
        raise Skip(f"the drive cannot be copied ({type(error).__name__}: {error})") from None
    return _with_replays(twin, duration)


def _with_replays(part: Any, duration: Any, depth: int = 2) -> Any:
    """A function, or a list of terms and pairs, with a silent replay for each function."""
    if isinstance(part, list | tuple) and depth and not callable(part):
        return [_with_replays(inner, duration, depth - 1) for inner in part]
    return _replay(part, duration) if callable(part) else part


def _replay(function: Callable[[float], Any], duration: Any) -> Replay:
    def silent(times: Sequence[float]) -> list[Any]:
        with _LOCK, _muted(), _random_states_kept():
            try:
                return [function(time) for time in times]
            except Exception as error:
                raise Skip(f"the copy of the drive raised {type(error).__name__}") from None

    examined = False

    def over(times: Sequence[float]) -> list[Any]:
        nonlocal examined
        if not examined:
            examined = True
            for probe in (0.31 * duration, 0.77 * duration):
                if pickle.dumps(silent([probe])) != pickle.dumps(silent([probe])):
                    raise Skip(_RANDOM)
        return silent(times)

    return Replay(over)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, logging.Logger | io.IOBase):
            raise Skip(_WRITES)
        if isinstance(obj, _CACHED_FUNCTION):  # it would be pickled by name, and so be shared
            return functools.partial, (obj.__wrapped__,)
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Given its tracking id, cloudpickle would load the copy into the user's own class.
            build, (*head, _tracking_id, extra), *rest = reduced
            return build, (*head, None, extra), *rest
        return reduced

    def persistent_id(self, obj: Any) -> None:
        """Called for every object, code included."""
        if isinstance(obj, CodeType) and _WRITERS.intersection(obj.co_names):
            raise Skip(_WRITES)


def _by_value(drive: Any) -> Any:
    """By default an importable function is pickled by name, and would share its globals."""
    buffer = io.BytesIO()
    with _LOCK, ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for name, module in sys.modules.copy().items():
            if name not in registered and _is_users(name, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Copier(buffer).dump(drive)
    return pickle.loads(buffer.getvalue())


def _is_users(name: str, module: object) -> bool:
    package = name.partition(".")[0]
    if type(module) is not ModuleType or package in sys.stdlib_module_names:
        return False
    file = vars(module).get("__file__")
    return (
        package not in _OUR_PACKAGES
        and vars(module).get("__name__") == name
        and isinstance(file, str)
        and file.endswith(".py")
        and not any(folder in file.split(os.sep) for folder in _LIBRARY_FOLDERS)
        and not file.startswith(sysconfig.get_path("stdlib"))
    )


class _Muted:
    """A stream that drops what a witness writes, and passes on what other threads write."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> Any:
        return len(text) if THREAD.in_witness or self._stream is None else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _muted() -> Iterator[None]:
    out: Any = _Muted(sys.stdout)
    err: Any = _Muted(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield


@contextmanager
def _random_states_kept() -> Iterator[None]:
    """Undo any draw from the global streams. A drive that makes one cannot be replayed."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        now = np.random.get_state(legacy=False)  # noqa: NPY002
        if drew := random.getstate() != python or pickle.dumps(now) != pickle.dumps(numpy):
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
    if drew:
        raise Skip(_RANDOM)
