"""The container: an uncompressed `.npz`, written atomically and read without trusting it."""

import copy
import os
import secrets
import shutil
import tokenize
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array
from fgs._memory import require_memory

_DTYPES = {
    "integer": ("i1", "i2", "i4", "i8"),
    "real": ("f8",),
    "real or complex": ("f8", "c16"),
    "boolean": ("b1",),
}

# What zipfile and NumPy raise for a damaged offset, flag, version or header.
_DAMAGE = (
    *(zipfile.BadZipFile, tokenize.TokenError, EOFError, MemoryError, OSError, OverflowError),
    *(RuntimeError, SyntaxError, TypeError, ValueError),
)


def write_atomically(path: Path, arrays: Mapping[str, Any]) -> None:
    """Replace the file in one step, so that a crash leaves either the old one or the new one."""
    target = Path(os.path.realpath(path))
    if (exists := target.exists()) and not target.is_file():
        raise ValueError(f"cannot save to {path}: it exists and is not a regular file")
    # Not tempfile, whose files are private whatever the umask says.
    temporary = target.with_name(f".fgs-{secrets.token_hex(8)}.tmp")
    try:
        if exists:
            # A rename asks only the folder's permission, so ask the file's, without changing it.
            os.close(os.open(target, os.O_WRONLY))
        stream = temporary.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with stream:
            if exists:
                shutil.copymode(target, temporary)
            np.savez(stream, **arrays)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


class Archive:
    """The arrays of an open file. Each is checked as it is read, and none outgrows the file."""

    def __init__(self, stream: BinaryIO):
        self._size, self._prefix = os.fstat(stream.fileno()).st_size, ""
        if not b"PK".startswith(stream.read(2)):
            raise ValueError("it is not an .npz archive, so fgs.save did not write it")
        try:
            self._zip = zipfile.ZipFile(stream)
        except _DAMAGE:
            raise ValueError(
                f"it is truncated or corrupt: its {self._size} bytes do not end in a list of arrays"
            ) from None
        self._names = set(self._zip.namelist())

    def __contains__(self, name: str) -> bool:
        return f"{self._prefix}{name}.npy" in self._names

    def section(self, prefix: str) -> "Archive":
        """The arrays whose names start with `prefix`, under the rest of their names."""
        section = copy.copy(self)
        section._prefix += prefix
        return section

    def array(self, name: str, holds: str, *shape: int | None) -> Array:
        """An array of this type ("text", or a key of `_DTYPES`) and shape. None is any length."""
        stored = self._stored(name)
        found, dtype = stored.shape, stored.dtype
        if not (dtype.kind == "U" if holds == "text" else dtype.str[1:] in _DTYPES[holds]):
            precision = " in double precision" if "real" in holds else ""
            raise ValueError(f"the array '{name}' must be {holds}{precision}, not {dtype.name}")
        if len(found) != len(shape) or any(
            wanted not in (None, length) for length, wanted in zip(found, shape, strict=True)
        ):
            wanted = str(shape).replace("None", "any")
            raise ValueError(f"the array '{name}' must have shape {wanted}, not {found}")
        native = np.dtype(np.int64) if holds == "integer" else dtype.newbyteorder("=")
        array = stored.astype(native, copy=False)
        if holds == "text" and array.ravel().view(np.uint32).max(initial=0) > 127:
            raise ValueError(f"the array '{name}' must be ASCII text")
        return check.numeric_array(array, f"the array '{name}'") if "real" in holds else array

    def integers(self, name: str, low: int, high: int, *shape: int | None) -> Array:
        """An array of integers from `low` to `high`."""
        array = self.array(name, "integer", *shape)
        if (outside := (array < low) | (array > high)).any():
            raise ValueError(
                f"the array '{name}' must lie from {low} to {high}, but holds {array[outside][0]}"
            )
        return array

    def word(self, name: str, *choices: str) -> str:
        """One of these words."""
        if (word := str(self.array(name, "text"))) not in choices:
            raise ValueError(f"'{name}' must be one of {', '.join(choices)}, not {word[:40]!r}")
        return word

    def _stored(self, name: str) -> Array:
        if name not in self:
            raise ValueError(f"it is incomplete or corrupt: the array '{name}' is missing")
        member = self._zip.getinfo(f"{self._prefix}{name}.npy")
        if member.compress_type != zipfile.ZIP_STORED:
            raise ValueError(
                f"the array '{name}' is compressed or corrupt. The format is uncompressed, as "
                "numpy.savez writes it"
            )
        if (size := max(member.file_size, member.compress_size)) > self._size:
            raise ValueError(
                f"it is corrupt: the array '{name}' declares {size} bytes in a file of {self._size}"
            )
        require_memory(2 * size, f"the array '{name}'", "Load it on a larger machine.")
        try:
            with self._zip.open(member) as stream:
                stored: Array = np.lib.format.read_array(stream, allow_pickle=False)
                # The checksum is compared only at the end of the member.
                if stream.read(1):
                    raise ValueError("it is longer than its shape")
        except _DAMAGE as error:
            raise ValueError(f"it is corrupt in the array '{name}' ({error!s:.100})") from None
        return stored
