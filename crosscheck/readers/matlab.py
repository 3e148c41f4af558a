"""Numeric arrays, full or sparse, in `.mat` files of versions 5 to 7.

`scipy.io.loadmat` trusts the sizes and type codes in a file: it unpacks without a bound, and a
damaged file can crash the interpreter. The part of the format that holds matrices is small.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from crosscheck._arrays import Array
from crosscheck.readers import limits

Element = tuple[int, memoryview]  # a type code and its bytes

_FILE_HEADER, _ARRAY_HEADER = 128, 1024
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_SPARSE, _SINGLE, _OPAQUE, _NUMERIC = 5, 7, 17, range(5, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
_DAMAGED = "the .mat file is damaged or truncated"


def mat_variables(data: bytes) -> dict[str, Callable[[], Array] | None]:
    """For each variable a function that reads it, or None if it is not numeric."""
    if len(data) < _FILE_HEADER:
        raise ValueError(_DAMAGED)
    order = "<" if data[126:128] == b"IM" else ">"
    variables: dict[str, Callable[[], Array] | None] = {}
    for count, element in enumerate(_elements(memoryview(data)[_FILE_HEADER:], order), start=1):
        limits.require_few(count)
        parts = _elements(_contents(element, order, head_only=True), order)
        kind = _flags(parts, order) & 0xFF
        if kind != _OPAQUE:  # strings and tables have no shape before their name
            _next(parts)
        if name := bytes(_next(parts)[1]).decode(errors="replace"):
            variables[name] = partial(_array, element, order) if kind in _NUMERIC else None
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position < len(data):
        if position + 8 > len(data):
            raise ValueError(_DAMAGED)
        code, size = struct.unpack_from(order + "II", data, position)
        if code >> 16:  # up to four bytes share the eight of their tag
            code, size, start, step = code & 0xFFFF, code >> 16, position + 4, 8
        else:
            start, step = position + 8, 8 + size + (0 if code == _COMPRESSED else -size % 8)
        if start + size > min(len(data), position + step):
            raise ValueError(_DAMAGED)
        yield code, data[start : start + size]
        position += step


def _next(parts: Iterator[Element]) -> Element:
    if (element := next(parts, None)) is None:
        raise ValueError(_DAMAGED)
    return element


def _contents(element: Element, order: str, *, head_only: bool = False) -> memoryview:
    """The parts of a variable, unpacked if need be."""
    code, data = element
    if code == _COMPRESSED:
        try:
            head = zlib.decompressobj().decompress(data[: 64 * _ARRAY_HEADER], _ARRAY_HEADER)
            code, size = struct.unpack_from(order + "II", head)
            if head_only:
                data = memoryview(head)[8:]
            else:
                limits.require_unpacked(size)
                stream = zlib.decompressobj()
                data = memoryview(stream.decompress(data, 8 + size + 1))[8:]
                if not stream.eof:  # the checksum comes last
                    raise ValueError(_DAMAGED)
        except (zlib.error, struct.error):
            raise ValueError(_DAMAGED) from None
    if code != _MATRIX:
        raise ValueError(_DAMAGED)
    return data


def _numbers(parts: Iterator[Element], order: str, kinds: str = "iuf") -> Array:
    code, data = _next(parts)
    dtype = _TYPES.get(code)
    if dtype is None or dtype[0] not in kinds or len(data) % int(dtype[1]):
        raise ValueError(_DAMAGED)
    return np.frombuffer(data, order + dtype)


def _flags(parts: Iterator[Element], order: str) -> int:
    if len(words := _numbers(parts, order, "iu")) != 2:
        raise ValueError(_DAMAGED)
    return int(words[0])


def _array(element: Element, order: str) -> Array:
    head = _elements(_contents(element, order, head_only=True), order)
    flags = _flags(head, order)
    shape = tuple(_numbers(head, order, "iu")[:64].tolist())
    limits.require_shape(shape)
    parts = _elements(_contents(element, order), order)
    for _ in ("flags", "shape", "name"):
        _next(parts)
    if flags & 0xFF == _SPARSE:
        return _sparse(parts, order, flags, shape)
    return _values(parts, order, flags, math.prod(shape)).reshape(shape, order="F")


def _values(parts: Iterator[Element], order: str, flags: int, count: int) -> Array:
    """MATLAB stores whole numbers in the smallest type that fits, and imaginary parts apart."""
    halves = [_numbers(parts, order) for _ in range(2 if flags & _COMPLEX else 1)]
    spare = flags & 0xFF == _SPARSE  # a sparse array may have room for more entries
    if any(len(half) < count or (len(half) > count and not spare) for half in halves):
        raise ValueError(_DAMAGED)
    real = np.float32 if flags & 0xFF == _SINGLE else np.float64
    with np.errstate(all="ignore"):  # entries that are not finite are reported with their place
        values = halves[0][:count].astype(np.result_type(real, 1j if flags & _COMPLEX else 1))
        if flags & _COMPLEX:
            values.imag = halves[1][:count]
    return values


def _sparse(parts: Iterator[Element], order: str, flags: int, shape: Any) -> Array:
    rows, starts = (_numbers(parts, order, "iu") for _ in range(2))
    if len(shape) != 2 or len(starts) != shape[1] + 1:
        raise ValueError(_DAMAGED)
    lengths, count = np.diff(starts.astype(float)), int(starts[-1])
    rows = rows[:count]
    if starts[0] or (lengths < 0).any() or len(rows) < count:
        raise ValueError(_DAMAGED)
    if count > math.prod(shape) or ((rows < 0) | (rows >= shape[0])).any():
        raise ValueError(_DAMAGED)
    values = np.ones(count) if flags & _LOGICAL else _values(parts, order, flags, count)
    matrix = np.zeros(shape, values.dtype)
    matrix[rows, np.repeat(np.arange(shape[1]), lengths.astype(int))] = values
    return matrix
