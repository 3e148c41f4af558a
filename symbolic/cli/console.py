"""How a command ends on Ctrl-C, a full disk or a closed pipe. `fgs-verify` uses this too.

Only the standard library is imported here, so that it is ready before the slow imports begin.
"""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

BAD_INPUT, CANNOT_FINISH, INTERRUPTED = 2, 3, 130
_ALLOCATIONS = 100_000  # between two collections of garbage


class OutputError(Exception):
    """A result could not be written. It is no `OSError`, which stands for unreadable input."""


def run_command(program: str, command: Callable[[], int]) -> int:
    """The command's exit status. If it cannot finish, one line on standard error says why."""
    try:
        with _interrupts_kept(), _few_collections():
            try:
                return command()
            except SystemExit:
                emit("", end="")  # argparse leaves its help in the buffer
                raise
    except KeyboardInterrupt:
        complain(f"{program}: interrupted")
        return INTERRUPTED
    except OutputError as error:
        complain(f"{program}: error: {error}")
    except MemoryError:
        complain(f"{program}: error: out of memory")
    return CANNOT_FINISH


def emit(text: str, end: str = "\n") -> None:
    """Print on standard output, or raise `OutputError`."""
    try:
        print(text, end=end, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):  # the reader (`head`, say) has seen enough
            raise OutputError(f"cannot write the output: {error.strerror or error}") from None


def complain(line: str) -> None:
    """Print on standard error, which may be on the same full disk."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Keep Python's last flush from failing too, which would change the exit status."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _few_collections() -> Iterator[None]:
    """Walking the modules for garbage, as they load and at exit, takes a quarter of a short run."""
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _interrupts_kept() -> Iterator[None]:
    """End in `KeyboardInterrupt` after Ctrl-C, whatever became of the first one.

    An extension module that is loading turns it into an `ImportError`.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def interrupt(_number: int, _frame: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt
