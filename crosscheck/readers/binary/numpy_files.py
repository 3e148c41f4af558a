"""`.npy` and `.npz`."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers import limits


def read_npy(file: IO[bytes]) -> Array:
    with limits.reading("NumPy"):
        array: Array = np.load(file, allow_pickle=False)
        is_whole = not file.read(1)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"the array holds {array.dtype.name} values, not numbers")
    if not is_whole:
        raise ValueError("more data follows the array; keep several arrays in an .npz file")
    limits.require_shape(array.shape)
    return array


def npz_arrays(data: bytes) -> dict[str, Callable[[], Array]]:
    """For each array, a function that reads it."""
    with limits.reading(".npz"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise ValueError("this is a spreadsheet or a document; save the sheet as CSV")
    members = archive.infolist()
    limits.require_few(len(members))
    limits.require_unpacked(sum(member.file_size for member in members))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if len(set(names)) < len(names):
        raise ValueError("two arrays in the file have the same name")
    return {name.removesuffix(".npy"): partial(_member, archive, name) for name in names}


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    with limits.reading(".npz"):
        file = archive.open(name)
    with file:
        return read_npy(file)
