"""Checking the couplings of a lattice."""

import operator
from collections.abc import Mapping
from typing import Any

import sympy

from symbolic._inputs import MAX_DIMENSIONS, as_finite
from symbolic._real_symbols import RealStandIns, conjugate, without_conjugates

Couplings = dict[Any, Any]
"""Offset -> a SymPy expression, or an immutable matrix for a cell of several sites.

An offset is an integer ≥ 0 in one dimension, and otherwise a tuple.
"""

# A departure from Hermiticity of this relative size is rounding, in single precision too.
_ROUNDING = 1e-6


def clean(
    hopping: Mapping[Any, Any], pairing: Mapping[Any, Any] | None, constant: Any
) -> tuple[Couplings, Couplings, sympy.Expr, int]:
    """The arguments of `derive` as SymPy values without vanishing terms, and the dimension."""
    given = {"hopping": hopping, "pairing": {} if pairing is None else pairing}
    dimensions = _dimensions(given)
    hops, pairs = (_couplings(values, name, dimensions) for name, values in given.items())
    sizes = {cell_size(value) for value in (*hops.values(), *pairs.values())}
    if len(sizes) > 1:
        raise ValueError(
            f"the couplings describe cells of different sizes: {sorted(sizes)} sites; "
            "write every coupling as a matrix with one row for each site of the cell"
        )
    size, home = max(sizes, default=1), origin(dimensions)
    if home in hops:
        hops[home] = _hermitian(hops[home], f"the on-site energy hopping[{home}]")
    pairs = _without_zeros(pairs)
    if home in pairs:
        if size == 1:
            raise ValueError(
                f"pairing at offset {home} is {pairs[home]}, but a†_j a†_j = 0 for spinless "
                "fermions: pair different cells, or give the cell two spins"
            )
        pairs[home] = _antisymmetric(pairs[home], f"pairing at offset {home}")
    # A cell of zeros keeps a matrix, which alone tells its size.
    hops = _without_zeros(hops) or ({home: sympy.ImmutableMatrix.zeros(size)} if size > 1 else {})
    return hops, pairs, _hermitian(as_finite(constant, "constant"), "the constant"), dimensions


def origin(dimensions: int) -> Any:
    """The offset of a cell from itself."""
    return 0 if dimensions == 1 else (0,) * dimensions


def components(offset: Any) -> tuple[Any, ...]:
    """An offset or a momentum as a tuple, in one dimension too."""
    return offset if isinstance(offset, tuple) else (offset,)


def cell_size(coupling: Any) -> int:
    """The number of sites in the cell that a cleaned coupling belongs to."""
    return int(coupling.rows) if isinstance(coupling, sympy.MatrixBase) else 1


def _without_zeros(couplings: Couplings) -> Couplings:
    return {r: value for r, value in couplings.items() if not _as_matrix(value).is_zero_matrix}


def _as_matrix(value: Any) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix(value if isinstance(value, sympy.MatrixBase) else [value])


def _dimensions(given: dict[str, Any]) -> int:
    for name, values in given.items():
        if not isinstance(values, Mapping):
            raise TypeError(
                f"{name} must map offsets to couplings, as in {{1: -t}}, not {values!r}"
            )
    # A plain 0 is the cell itself in any dimension.
    examples = {len(components(key)): key for part in given.values() for key in part if key != 0}
    if len(examples) > 1:
        raise ValueError(
            f"the offsets {' and '.join(map(str, examples.values()))} have different dimensions: "
            "give each one a whole number for every axis"
        )
    dimensions = max(examples, default=1)
    if not 1 <= dimensions <= MAX_DIMENSIONS:
        raise ValueError(
            f"the offset {examples[dimensions]} has {dimensions} components, but a lattice has "
            f"1 to {MAX_DIMENSIONS} dimensions"
        )
    return dimensions


def _couplings(given: Mapping[Any, Any], name: str, dimensions: int) -> Couplings:
    found: Couplings = {}
    for key, value in given.items():
        try:
            offset = tuple(map(operator.index, components(key)))
        except TypeError:
            raise ValueError(f"{name} offsets must be whole numbers, not {key!r}") from None
        offset = offset if any(offset) else (0,) * dimensions
        if offset in found or tuple(-r for r in offset) in found:
            raise ValueError(
                f"{name} at offset {key} repeats a bond: give each bond once, at r or at -r, "
                "as its conjugate is implied"
            )
        found[offset] = _coupling(value, f"{name}[{key}]")
    if dimensions > 1:
        return dict(sorted(found.items(), key=lambda item: (any(item[0]), item[0])))
    forward = {}
    for key, ((r,), value) in zip(given, found.items(), strict=True):
        if r < 0 and cell_size(value) == 1 and not isinstance(key, tuple):
            raise ValueError(
                f"{name} has the negative offset {r}: give each bond once, at offset "
                f"{-r}, and its conjugate is implied"
            )
        forward[abs(r)] = value if r >= 0 else _reversed(value, name)
    return dict(sorted(forward.items()))


def _reversed(value: Any, name: str) -> Any:
    """The coupling of the same bond, seen from its other end."""
    transposed = _as_matrix(value).T
    matrix = transposed.applyfunc(conjugate) if name == "hopping" else -transposed
    return matrix if matrix.rows > 1 else matrix[0, 0]


def _antisymmetric(matrix: sympy.ImmutableMatrix, name: str) -> sympy.ImmutableMatrix:
    excess = ((matrix + matrix.T) / 2).applyfunc(sympy.expand)
    if excess.is_zero_matrix:
        return matrix
    if _is_rounding(excess, matrix):
        return (matrix - matrix.T) / 2
    raise ValueError(
        f"{name} must be antisymmetric, as in [[0, d], [-d, 0]], because fermions anticommute; "
        f"its symmetric part is {excess.tolist()}"
    )


def _is_rounding(excess: sympy.ImmutableMatrix, matrix: sympy.ImmutableMatrix) -> bool:
    numerical = matrix.has(sympy.Float) and not matrix.free_symbols
    return bool(numerical and excess.evalf().norm() <= _ROUNDING * matrix.evalf().norm())


def _coupling(value: Any, name: str) -> Any:
    rows = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(rows, list | tuple):
        return without_conjugates(as_finite(rows, name))
    if not rows or any(not isinstance(row, list | tuple) or len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a number, an expression or a square matrix, not {rows}")
    matrix = sympy.ImmutableMatrix([[as_finite(entry, name) for entry in row] for row in rows])
    matrix = matrix.applyfunc(without_conjugates)
    return matrix[0, 0] if matrix.rows == 1 else matrix


def _hermitian(value: Any, name: str) -> Any:
    stand_ins = RealStandIns()
    matrix = _as_matrix(value)
    hidden = stand_ins.hide(matrix)
    excess = stand_ins.restore(((hidden - hidden.H) / 2).applyfunc(sympy.expand_complex))
    if excess.is_zero_matrix:
        return value
    is_matrix = isinstance(value, sympy.MatrixBase)
    if _is_rounding(excess, matrix):
        return matrix - excess if is_matrix else value - excess[0]
    if is_matrix:
        raise ValueError(f"{name} must be Hermitian; its anti-Hermitian part is {excess.tolist()}")
    raise ValueError(
        f"{name} must be real for a Hermitian Hamiltonian, but {value} is complex, "
        f"with imaginary part {excess[0] / sympy.I}"
    )
