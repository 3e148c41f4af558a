"""A file's bytes and its format, which is told from the contents and never from the name."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from crosscheck.readers import limits
from crosscheck.readers.formats import UnknownFormatError
from crosscheck.readers.text import decode

Format = Literal["npy", "npz", "mat", "hdf5", "text"]
STORAGE_ORDERS = ("rows", "columns")

_HDF5 = b"\x89HDF\r\n\x1a\n"
# HDF5 may follow a block of the writer's own, such as MATLAB's header.
_HDF5_STARTS = (0, *(512 << doublings for doublings in range(8)))
_HEAD = _HDF5_STARTS[-1] + len(_HDF5)
_EXPORT = "export the matrix as .npy, .npz, .mat or text"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "this is a spreadsheet; save the sheet as CSV",
    b"\x1f\x8b": "the file is compressed with gzip; unpack it first",
    **{
        bytes([0x80, protocol]): f"this is a pickle, and loading one can run code; {_EXPORT}"
        for protocol in range(2, 6)
    },
}


@dataclass(frozen=True)
class Source:
    path: str
    array: str | None  # the name in "file.npz:name"
    format: Format
    data: bytes
    stored_by: str | None = None  # "rows" or "columns", for an HDF5 file that does not say


def read_source(location: str | Path, stored_by: str | None = None) -> Source:
    """Read "file", "file:array", or standard input for "-"."""
    if stored_by not in (None, *STORAGE_ORDERS):
        raise ValueError(f'stored_by must be "rows" or "columns", not {stored_by!r}')
    path, array = os.fspath(location), None
    if location == "-":
        return Source(path, None, *_contents(sys.stdin.buffer, 0), stored_by)
    stem, _, name = path.rpartition(":")
    if not os.path.exists(path) and os.path.isfile(stem):
        path, array = stem, name.removeprefix("/")
    with open(path, "rb") as file:
        source = Source(path, array, *_contents(file, os.fstat(file.fileno()).st_size), stored_by)
    if array is not None and source.format not in ("npz", "mat", "hdf5"):
        raise ValueError(f"only .npz, .mat and HDF5 files have named arrays; leave out ':{array}'")
    return source


def _contents(file: BinaryIO, declared_size: int) -> tuple[Format, bytes]:
    data = file.read(_HEAD)
    kind = _format(data)
    limit = limits.MAX_TEXT_BYTES if kind == "text" else limits.MAX_BINARY_BYTES
    # A pipe declares no size, so the read is bounded too.
    if declared_size > limit or len(data := data + file.read(limit + 1)) > limit:
        raise ValueError(f"the file is larger than the limit of {limit >> 20} MiB")
    return kind, data


def _format(head: bytes) -> Format:
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or head.startswith(b"MATLAB 5.0 MAT-file"):
        return "mat"
    if head.startswith(b"MATLAB 7.3") or any(head.startswith(_HDF5, at) for at in _HDF5_STARTS):
        return "hdf5"
    if re.match(rb"(?s)[)\xa9]\x02.{2}[A-Za-z]+Operator", head):  # marshal's (name, terms)
        raise ValueError(
            "this is the binary form of OpenFermion's save_operator, which is not safe to load; "
            "save the operator again with plain_text=True"
        )
    for signature, refusal in _FOREIGN.items():
        if head.startswith(signature):
            raise ValueError(refusal)
    if b"\0" in head and not _is_wide_text(head):
        raise UnknownFormatError("it holds binary data")
    return "text"


def _is_wide_text(head: bytes) -> bool:
    """Whether the zero bytes are those of UTF-16 or UTF-32."""
    try:
        decode(head[: len(head) // 4 * 4])
    except ValueError:
        return False
    return True
