"""The factors and terms that a formula may lack, fitted to what it does lack."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy

from crosscheck._arrays import Array
from crosscheck.formulas.explaining.edits import LIKELY, USUAL
from crosscheck.formulas.explaining.sieve import Sieve
from crosscheck.formulas.numerics.evaluation import Evaluator
from crosscheck.formulas.numerics.sampling import Variable
from crosscheck.formulas.printing import as_text

_WEIGHTS = np.array(sorted(product((0, 0.5, -0.5, 1, -1), repeat=4), key=np.count_nonzero))
_SIZES = {
    sympy.Integer(2): "a factor of 2: it is half the right value",
    sympy.S.Half: "a factor of 2: it is twice the right value",
}
_OF_SPINS = {
    sympy.Integer(4): "a factor of 4 too small, as with spin ½ operators for Pauli matrices",
    sympy.S.Half**2: "a factor of 4 too large, as with Pauli matrices for spin ½ operators",
}


class Completion(NamedTuple):
    row: int
    rank: int
    slips: tuple[str, ...]
    factor: Any = sympy.S.One
    term: Any = sympy.S.Zero


class Completer:
    def __init__(self, sieve: Sieve, variables: tuple[Variable, ...]) -> None:
        self.sieve, self.variables = sieve, variables

    def __call__(self, values: Array) -> Iterator[Completion]:
        lack, count = self.sieve.lack(values), values.shape[1]
        lack[self.sieve.is_small(lack)] = np.nan
        for shape, sizes in self._factors.items():
            for row, number in self._multiples(values * sizes[:count], values + lack):
                yield Completion(
                    row,
                    USUAL,
                    _of_factor(number * shape, self.sieve.quantity.has_spins),
                    factor=number * shape,
                )
        for term, sizes in self._constants.items():
            for row, number in self._multiples(sizes[None, :count], lack):
                words = f"a missing constant: {as_text(number * term)} should be added"
                yield Completion(row, LIKELY, (words,), term=number * term)
        yield from self._unpaired(lack)

    def _at_points(self, terms: list[Any]) -> dict[Any, Array]:
        columns, count = self.sieve.columns(), len(self.sieve.samples)
        return {term: np.broadcast_to(Evaluator()(term, columns), count) for term in terms}

    @cached_property
    def _factors(self) -> dict[Any, Array]:
        shapes = [sympy.S.One, sympy.pi, 1 / sympy.pi, sympy.sqrt(2), sympy.I]
        for v in self.variables:
            if v.kind != "momentum":
                shapes += [v.symbol, 1 / v.symbol]
            if v.kind in ("integer", "coupling"):
                shapes.append((-1) ** v.symbol if v.kind == "integer" else sympy.sign(v.symbol))
        return self._at_points(shapes)

    @cached_property
    def _constants(self) -> dict[Any, Array]:
        # In an identity, a constant is a multiple of the unit operator.
        quantity, columns = self.sieve.quantity, self.sieve.columns()
        values = {term: quantity.evaluator()(term, columns) for term in quantity.constants()}
        return {term: np.broadcast_to(x, len(self.sieve.samples)) for term, x in values.items()}

    @cached_property
    def _modes(self) -> tuple[list[Any], Array]:
        modes = self.sieve.quantity.unpaired_modes()
        sizes = self._at_points(modes)
        return modes, np.array([sizes[mode] for mode in modes])

    def _multiples(self, parts: Array, wanted: Array) -> Iterator[tuple[int, Any]]:
        """The rows in which a simple fraction times the part is what is wanted."""
        weights = 1 / self.sieve.scales[: wanted.shape[1]] ** 2
        numbers = ((parts.conj() * wanted) @ weights / (abs(parts) ** 2 @ weights)).real
        for row in np.flatnonzero(self.sieve.is_small(wanted - numbers[:, None] * parts)):
            fraction = Fraction(numbers[row]).limit_denominator(16)
            if 0 < abs(fraction) <= 16 and abs(fraction - numbers[row]) < 1e-5:
                yield int(row), sympy.Rational(fraction)

    def _unpaired(self, lack: Array) -> Iterator[Completion]:
        """Terms for k = 0 and π, which may differ between even and odd N."""
        (modes, sizes), count = self._modes, lack.shape[1]
        if not modes:
            return
        (n,) = (v.symbol for v in self.variables if v.kind == "integer")
        is_odd, sums = self.sieve.columns(count)[n] % 2 == 1, _WEIGHTS @ sizes[:, :count]
        for row in np.flatnonzero(np.isfinite(lack).all(axis=1)):
            is_near = abs(lack[row] - sums) <= self.sieve.allowed[:count]
            even, odd = (is_near[:, part].all(axis=1) for part in (~is_odd, is_odd))
            if even.any() and odd.any():
                if (even & odd).any():
                    even = odd = even & odd
                for_even, for_odd = (
                    np.dot(list(map(sympy.Rational, _WEIGHTS[fits.argmax()])), modes)
                    for fits in (even, odd)
                )
                term = sympy.Piecewise((for_even, sympy.Eq(n % 2, 0)), (for_odd, True))
                words = f"the unpaired modes at k = 0 and π: {as_text(term)} should be added"
                yield Completion(int(row), LIKELY, (words,), term=term)


def _of_factor(factor: Any, has_spins: bool) -> tuple[str, ...]:
    if factor == -1:
        return ("the overall sign",)
    sizes = _SIZES | _OF_SPINS if has_spins else _SIZES
    if -factor in sizes:
        return "the overall sign", sizes[-factor]
    return (sizes.get(factor, f"a factor: it should be multiplied by {as_text(factor)}"),)
