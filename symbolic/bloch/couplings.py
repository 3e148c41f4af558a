"""Checking the couplings of a chain."""

import operator
from collections.abc import Mapping
from typing import Any

import sympy

from symbolic._inputs import as_finite
from symbolic._real_symbols import RealStandIns

Couplings = dict[int, Any]
"""Offset -> a SymPy expression, or an immutable matrix for a cell of several sites."""

# A departure from Hermiticity of this relative size is rounding, in single precision too.
_ROUNDING = 1e-6


def clean(
    hopping: Mapping[int, Any], pairing: Mapping[int, Any] | None, constant: Any
) -> tuple[Couplings, Couplings, sympy.Expr]:
    """The arguments of `derive` as SymPy values, in order of offset, without vanishing terms."""
    hops = _couplings(hopping, "hopping")
    pairs = _couplings({} if pairing is None else pairing, "pairing")
    sizes = {cell_size(value) for value in (*hops.values(), *pairs.values())}
    if len(sizes) > 1:
        raise ValueError(f"the couplings describe cells of different sizes: {sorted(sizes)} sites")
    if 0 in hops:
        hops[0] = _hermitian(hops[0], "the on-site energy hopping[0]")
    pairs = _without_zeros(pairs)
    if sizes <= {1} and 0 in pairs:
        raise ValueError(
            f"pairing at offset 0 is {pairs[0]}, but a†_j a†_j = 0 for spinless fermions: "
            "pairing starts at offset 1"
        )
    # A cell of zeros keeps its matrices, which alone tell its size.
    hops = _without_zeros(hops) or (hops if sizes - {1} else {})
    return hops, pairs, _hermitian(as_finite(constant, "constant"), "the constant")


def cell_size(coupling: Any) -> int:
    """The number of sites in the cell that a cleaned coupling belongs to."""
    return int(coupling.rows) if isinstance(coupling, sympy.MatrixBase) else 1


def _without_zeros(couplings: Couplings) -> Couplings:
    return {r: value for r, value in couplings.items() if not _as_matrix(value).is_zero_matrix}


def _as_matrix(value: Any) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix(value if isinstance(value, sympy.MatrixBase) else [value])


def _couplings(given: Mapping[int, Any], name: str) -> Couplings:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must map offsets to couplings, as in {{1: -t}}, not {given!r}")
    couplings = {}
    for key, value in given.items():
        try:
            offset = operator.index(key)
        except TypeError:
            raise ValueError(f"{name} offsets must be whole numbers, not {key!r}") from None
        if offset < 0:
            raise ValueError(
                f"{name} has the negative offset {offset}: give each bond once, at offset "
                f"{-offset}, and its conjugate is implied"
            )
        couplings[offset] = _coupling(value, f"{name}[{offset}]")
    return dict(sorted(couplings.items()))


def _coupling(value: Any, name: str) -> Any:
    rows = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(rows, list | tuple):
        return as_finite(rows, name)
    if not rows or any(not isinstance(row, list | tuple) or len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a number, an expression or a square matrix, not {rows}")
    matrix = sympy.ImmutableMatrix([[as_finite(entry, name) for entry in row] for row in rows])
    return matrix[0, 0] if matrix.rows == 1 else matrix


def _hermitian(value: Any, name: str) -> Any:
    stand_ins = RealStandIns()
    matrix = _as_matrix(value)
    hidden = stand_ins.hide(matrix)
    excess = stand_ins.restore(((hidden - hidden.H) / 2).applyfunc(sympy.expand_complex))
    if excess.is_zero_matrix:
        return value
    is_matrix = isinstance(value, sympy.MatrixBase)
    numerical = matrix.has(sympy.Float) and not matrix.free_symbols
    if numerical and excess.evalf().norm() <= _ROUNDING * matrix.evalf().norm():
        return matrix - excess if is_matrix else value - excess[0]
    if is_matrix:
        raise ValueError(f"{name} must be Hermitian; its anti-Hermitian part is {excess.tolist()}")
    raise ValueError(
        f"{name} must be real for a Hermitian Hamiltonian, but {value} is complex, "
        f"with imaginary part {excess[0] / sympy.I}"
    )
