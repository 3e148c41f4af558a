"""Functions of a Hermitian matrix whose eigenvalues have no convenient closed form.

They stay symbolic until the entries are numbers; then ``evalf`` diagonalises the matrix.
"""

import math
from typing import Any

import mpmath
import numpy as np
import sympy

from symbolic.zeros.rounding import relative_rounding

# A level this far below the size of the couplings is a zero mode, in double precision.
_DOUBLE_NOISE = 2.0**-48


class Spectral(sympy.Function):  # type: ignore[misc]
    """A function of the matrix whose entries, row by row, are its last arguments."""

    leading = 0
    """The number of other arguments."""

    @property
    def matrix(self) -> sympy.ImmutableMatrix:
        entries = self.args[self.leading :]
        return sympy.ImmutableMatrix(entries).reshape(*[math.isqrt(len(entries))] * 2)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        with mpmath.workprec(prec + 30):
            levels = mpmath.eighe(_precise(self.args[self.leading :]), eigvals_only=True)
            return sympy.sympify(self._of_levels(levels))


class TraceNorm(Spectral):
    """Σ |eigenvalue|."""

    def _of_levels(self, levels: Any) -> Any:
        return mpmath.fsum(levels, absolute=True)


class LeastLevel(Spectral):
    """The least |eigenvalue|."""

    def _of_levels(self, levels: Any) -> Any:
        return min(map(abs, levels))


class TraceLogCosh(Spectral):
    """TraceLogCosh(β, *entries) is Σ ln 2cosh(β eigenvalue/2)."""

    leading = 1

    def _of_levels(self, levels: Any) -> Any:
        beta = mpmath.mpf(self.args[0].evalf(mpmath.mp.dps))
        return mpmath.fsum(mpmath.log(2 * mpmath.cosh(beta * level / 2)) for level in levels)


class Occupation(Spectral):
    """Occupation(β, size, a, b, *entries) is [1/(1 + e^{βM})]_ab.

    A level that is only rounding, next to the ``size`` of the couplings, is half filled.
    """

    leading = 4

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        beta, size, a, b, *entries = self.args
        with mpmath.workprec(2 * prec + 30):
            levels, vectors = mpmath.eighe(_precise(entries))
            rounding = max(
                relative_rounding(sympy.Tuple(size, *entries)), sympy.S(2) ** (-2 * prec)
            )
            noise, inverse = (mpmath.mpf(x.evalf(mpmath.mp.dps)) for x in (rounding * size, beta))
            total = mpmath.fsum(
                vectors[int(a), j]
                * mpmath.conj(vectors[int(b), j])
                * (1 - (mpmath.tanh(inverse * level / 2) if abs(level) > noise else 0))
                for j, level in enumerate(levels)
            )
            return sympy.sympify(total / 2)


def vectorised(expr: sympy.Expr, variables: list[sympy.Symbol]) -> Any:
    """The expression as a function of NumPy arrays."""
    functions: dict[str, Any] = {
        "TraceNorm": lambda *entries: _moduli(entries).sum(axis=-1),
        "LeastLevel": lambda *entries: _moduli(entries).min(axis=-1),
        "TraceLogCosh": lambda beta, *entries: _log_cosh(beta * _moduli(entries) / 2).sum(axis=-1),
        "Occupation": _occupation,
        "log_cosh": _log_cosh,
        "sqrt": np.emath.sqrt,
    }
    # At a low temperature the cosine itself overflows.
    x = sympy.Wild("x")
    expr = expr.replace(sympy.log(2 * sympy.cosh(x)), sympy.Function("log_cosh")(x))
    # Dummy arguments keep users' symbol names out of the generated code.
    return sympy.lambdify(
        variables, expr, [functions, "numpy"], dummify=True, cse=True, docstring_limit=0
    )


def _precise(entries: Any) -> Any:
    order = math.isqrt(len(entries))
    return mpmath.matrix(sympy.Matrix(order, order, list(entries)).evalf(mpmath.mp.dps).tolist())


def _stacked(entries: tuple[Any, ...]) -> Any:
    order = math.isqrt(len(entries))
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(complex)
    return flat.reshape(*flat.shape[:-1], order, order)


def _moduli(entries: tuple[Any, ...]) -> Any:
    return abs(np.linalg.eigvalsh(_stacked(entries)))


def _log_cosh(x: Any) -> Any:
    return np.logaddexp(x.real, -x.real)


def _occupation(beta: float, size: float, a: int, b: int, *entries: Any) -> Any:
    levels, vectors = np.linalg.eigh(_stacked(entries))
    is_zero = abs(levels) <= _DOUBLE_NOISE * size
    polarization = np.where(is_zero, 0, np.tanh(beta * np.where(is_zero, 1, levels) / 2))
    return (vectors[..., a, :] * vectors[..., b, :].conj() * (1 - polarization)).sum(axis=-1) / 2
