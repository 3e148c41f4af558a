"""Matrix Market text, through `scipy.io.mmread`.

That reader stops at the first character that it does not expect, so it takes "1,5" and "1D3" for 1,
and some damage crashes it. It is therefore given only lines that have passed here.
"""

import io
import re

import numpy as np
import scipy.io

from crosscheck._arrays import Array
from crosscheck.readers import limits
from crosscheck.readers.text import numbered_lines, quote

_BANNER = re.compile(
    r"\s*+%%?matrixmarket\s++matrix\s++(coordinate|array)\s++(real|double|complex|integer|pattern)"
    r"\s++(general|symmetric|skew-symmetric|hermitian)\s*+",
    re.ASCII,
)
_INDEX = "[0-9]{1,18}"
_REAL = r"-?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]{1,4})?+"
_VALUES = {"real": [_REAL], "complex": [_REAL, _REAL], "integer": [f"-?{_INDEX}"], "pattern": []}


def parse_matrix_market(text: str) -> Array:
    r"""The full matrix. Entries that are listed twice add up, as in SciPy.

    >>> parse_matrix_market("%%MatrixMarket matrix array real symmetric\n2 2\n0\n1D3\n0").tolist()
    [[0.0, 1000.0], [1000.0, 0.0]]
    """
    lines = (line for line in numbered_lines(text) if not line[1].lstrip().startswith("#"))
    place, first = next(lines, (1, ""))
    if not (banner := _BANNER.fullmatch(first.lower())) or banner[1] + banner[2] == "arraypattern":
        raise ValueError(
            f"line {place}: the header is not like '%%MatrixMarket matrix coordinate real general'"
        )
    layout, field, symmetry = banner[1], banner[2].replace("double", "real"), banner[3]
    is_sparse = layout == "coordinate"
    body = ((place, line) for place, line in lines if not line.lstrip().startswith("%"))

    place, line = next(body, (place, ""))
    sizes = _checked(place, line, re.compile(" ".join([_INDEX] * (2 + is_sparse))), "the sizes")
    height, width, *declared = map(int, sizes.split())
    limits.require_shape((height, width))
    if height != width or not height:
        raise ValueError(f"line {place}: the shape is {(height, width)}, not a square matrix's")
    stored = {"general": height**2, "skew-symmetric": height * (height - 1) // 2}
    count = declared[0] if is_sparse else stored.get(symmetry, height * (height + 1) // 2)

    entry = re.compile(" ".join([_INDEX] * (2 * is_sparse) + _VALUES[field]))
    clean = io.BytesIO()
    clean.write(f"%%MatrixMarket matrix {layout} {field} {symmetry}\n{sizes}\n".encode())
    listed = np.zeros((height, width), bool)
    found = 0
    for place, line in body:
        line = _checked(place, line, entry, f"an entry of a {field} matrix")
        if is_sparse:
            _mark(place, line, listed, is_mirrored=symmetry != "general")
        clean.write(f"{line}\n".encode())
        found += 1
    if found != count:
        cause = "is truncated" if found < count else "goes on after the matrix"
        raise ValueError(f"the file {cause}: {count:,} entries are declared, {found:,} found")
    if not count:
        return np.zeros((height, width))
    clean.seek(0)
    matrix = scipy.io.mmread(clean, spmatrix=False)
    return np.asarray(
        matrix.astype(np.result_type(matrix, float)).toarray() if is_sparse else matrix
    )


def _checked(place: int, line: str, pattern: re.Pattern[str], what: str) -> str:
    plain = " ".join(word.removeprefix("+") for word in line.lower().replace("d", "e").split())
    if not pattern.fullmatch(plain):
        raise ValueError(f"line {place}: {quote(line)} is not {what} in Matrix Market form")
    return plain


def _mark(place: int, line: str, listed: Array, *, is_mirrored: bool) -> None:
    row, column = (int(word) - 1 for word in line.split()[:2])
    if min(row, column) < 0 or max(row, column) >= len(listed):
        raise ValueError(f"line {place}: rows and columns must be from 1 to {len(listed)}")
    if is_mirrored and row != column and listed[column, row]:
        raise ValueError(
            f"line {place}: the header says that one triangle implies the other, but both are "
            "listed; write 'general' in the header"
        )
    listed[row, column] = True
