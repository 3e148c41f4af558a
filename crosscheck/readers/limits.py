"""How much a file may hold. Sizes are checked as declared, before memory is taken."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from crosscheck.limits import DIRAC_MODES

MAX_TEXT_BYTES = 64 * 2**20
MAX_BINARY_BYTES = 256 * 2**20  # on disk, and again unpacked
MAX_SITES = 1_000_000
MAX_SIDE = 2 * DIRAC_MODES
MAX_LINES = 100 * MAX_SIDE  # a wide matrix is shown in many blocks
MAX_ARRAYS = 1000


class RefusalError(ValueError):
    """Our own objection to a file, as opposed to a library's."""


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Make one `ValueError` of the many errors that a library raises on a damaged file."""
    try:
        yield
    except RefusalError:
        raise
    except MemoryError:
        raise RefusalError("the file declares an array past the limit of the memory") from None
    except Exception as error:
        if "allow_pickle" in str(error):
            raise RefusalError("it holds pickled Python objects, which are never loaded") from None
        raise RefusalError(f"the {kind} file is damaged or truncated ({error!s:.200})") from None


def require_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise RefusalError(f"the array has {len(shape)} dimensions, and a matrix has two")
    if min(shape, default=0) < 0:
        raise RefusalError(f"the file is damaged: it declares the shape {shape}")
    if max(shape, default=0) > MAX_SIDE:
        raise RefusalError(f"the shape {shape} is past the limit of {MAX_SIDE} rows and columns")


def require_unpacked(size: int) -> None:
    if size > MAX_BINARY_BYTES:
        raise RefusalError(
            f"the data would unpack to {math.ceil(size / 2**20):,} MiB, "
            f"past the limit of {MAX_BINARY_BYTES >> 20} MiB"
        )


def require_few(n_arrays: int) -> None:
    if n_arrays > MAX_ARRAYS:
        raise RefusalError(f"the file holds more than the limit of {MAX_ARRAYS} arrays")
