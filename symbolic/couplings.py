"""Checking the couplings of a chain, and what their symbols mean.

A symbol is real unless it was declared `complex=True` or `imaginary=True`. So is a function of
real symbols that holds no i, such as sqrt(1 − g²).
"""

import operator
from collections.abc import Mapping
from typing import Any

import sympy

Couplings = dict[int, Any]
"""Offset -> a SymPy expression, or an immutable matrix for a cell of several sites."""

# A departure from Hermiticity of this relative size is rounding, in single precision too.
_ROUNDING = 1e-6
# Powers of a complex expression up to this one are multiplied out.
_SMALL_POWER = 4


class RealStandIns:
    """Swaps parameters for symbols that SymPy knows to be real, and swaps them back.

    Floats and compound functions get a stand-in too. The algebra in between is then exact at any
    scale, and `expand` never looks inside something like (a + b)^50.
    """

    def __init__(self) -> None:
        self._stand_ins: dict[sympy.Expr, sympy.Dummy] = {}

    def hide(self, value: Any) -> Any:
        """An expression or matrix in terms of stand-ins."""
        if isinstance(value, sympy.MatrixBase):
            return value.applyfunc(self.hide)
        if value.is_Float:
            return sympy.sign(value) * self._stand_in(abs(value))
        if _is_complex_symbol(value):
            real = 0 if value.is_imaginary else self._stand_in(sympy.re(value))
            return real + sympy.I * self._stand_in(sympy.im(value))
        if isinstance(value, sympy.exp) and value.has(sympy.I):
            # SymPy would write cos(k − π/7) as a sine, which no longer cancels its mirror image.
            return sympy.exp(self.hide(value.exp).xreplace({sympy.pi: self._stand_in(sympy.pi)}))
        if value.is_number and not value.has(sympy.Float):
            return value
        if value.is_Add or value.is_Mul or isinstance(value, sympy.cos | sympy.sin):
            return value.func(*map(self.hide, value.args))
        if value.is_real or not (value.has(sympy.I) or any(map(_is_complex_symbol, value.atoms()))):
            return self._stand_in(value)
        is_small_power = value.is_Pow and value.exp.is_Integer and abs(value.exp) <= _SMALL_POWER
        if is_small_power or isinstance(value, sympy.conjugate):
            return value.func(*map(self.hide, value.args))
        real, imaginary = sympy.re(value, evaluate=False), sympy.im(value, evaluate=False)
        return self._stand_in(real) + sympy.I * self._stand_in(imaginary)

    def restore(self, value: Any) -> Any:
        """An expression or matrix in the caller's own symbols."""
        return value.xreplace({dummy: original for original, dummy in self._stand_ins.items()})

    def _stand_in(self, value: sympy.Expr) -> sympy.Dummy:
        return self._stand_ins.setdefault(value, sympy.Dummy(real=True))


def modulus(value: sympy.Expr) -> sympy.Expr:
    """|value| of a real expression, whose symbols SymPy may not know to be real."""
    real = [symbol for symbol in value.free_symbols if not _is_complex_symbol(symbol)]
    parts = {sympy.re(symbol): symbol for symbol in real} | {sympy.im(symbol): 0 for symbol in real}
    return sympy.Abs(value).xreplace(parts)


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
    return hops, pairs, _hermitian(_scalar(constant, "constant"), "the constant")


def cell_size(coupling: Any) -> int:
    """The number of sites in the cell that a cleaned coupling belongs to."""
    return int(coupling.rows) if isinstance(coupling, sympy.MatrixBase) else 1


def _is_complex_symbol(value: sympy.Basic) -> bool:
    return bool(value.is_Symbol and value.is_complex and not value.is_real)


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
        return _scalar(rows, name)
    if not rows or any(not isinstance(row, list | tuple) or len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a number, an expression or a square matrix, not {rows}")
    matrix = sympy.ImmutableMatrix([[_scalar(entry, name) for entry in row] for row in rows])
    return matrix[0, 0] if matrix.rows == 1 else matrix


def _scalar(value: Any, name: str) -> sympy.Expr:
    try:
        # Strict conversion refuses text, which SymPy would otherwise execute.
        scalar = None if isinstance(value, str) else sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        scalar = None
    if not isinstance(scalar, sympy.Expr) or not scalar.is_commutative:
        raise TypeError(f"{name} must be a number or a SymPy expression, not {value!r}")
    if scalar.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise ValueError(f"{name} must be finite, not {scalar}")
    return scalar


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
