"""The inside of `--run`: what `python script.py args` does, under a watch."""

import atexit
import builtins
import errno
import os
import pickle
import signal
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import fgs._operation
from crosscheck.watching import Watch

_OURS = (__file__, str(Path(__file__).parents[1] / "watching"), fgs._operation.__file__)


def host(outbox: str, on_interrupt: Any) -> None:
    """Run the script that `sys.argv` names after "-c", and leave its report in `outbox`.

    `on_interrupt` is the handler of SIGINT that the script is to have.
    """
    del sys.argv[0]
    path = os.path.abspath(sys.argv[0])
    if not sys.flags.safe_path:
        sys.path[0] = os.path.dirname(os.path.realpath(path))
    main = sys.modules["__main__"] = ModuleType("__main__")
    loader = SourceFileLoader("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader, __builtins__=builtins)

    # The first exit handler runs last: after the script's threads, and after its own handlers.
    watched = Watch()
    atexit.register(_hand_over, watched, Path(outbox), os.getpid())
    watched.__enter__()
    try:
        signal.signal(signal.SIGINT, on_interrupt)
        exec(compile(loader.get_data(path), path, "exec"), vars(main))
    except SystemExit:
        raise
    except BaseException as error:
        _drop_our_frames(error, set())
        sys.excepthook(type(error), error, error.__traceback__)
        sys.exit(128 + signal.SIGINT if isinstance(error, KeyboardInterrupt) else 1)


def _hand_over(watched: Watch, outbox: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked process inherits the handlers
        watched.__exit__()
        draft = outbox.with_suffix(".part")
        try:
            draft.write_bytes(pickle.dumps(watched.report))
        except OSError as error:
            # A full disk still has room for a new name.
            outbox = outbox.with_name(f"{error.errno or errno.EIO}.errno")
        draft.replace(outbox)


def _drop_our_frames(error: BaseException | None, seen: set[int]) -> None:
    """Leave the traceback that the script would have had by itself."""
    if error is None or id(error) in seen:
        return
    seen.add(id(error))
    kept, entry = [], error.__traceback__
    while entry is not None:
        file = entry.tb_frame.f_code.co_filename
        if not file.startswith(_OURS):
            kept.append(entry)
        entry = entry.tb_next
    error.__traceback__ = None
    for entry in reversed(kept):
        entry.tb_next, error.__traceback__ = error.__traceback__, entry
    _drop_our_frames(error.__cause__, seen)
    _drop_our_frames(error.__context__, seen)
