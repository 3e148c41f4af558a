"""The sums and real multiples that Hamiltonians and spin chains have in common."""

import contextlib
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np

from fgs import _checks as check
from fgs._operation import operation


class Arithmetic(ABC):
    """The operators +, −, · and /, with their checks, on top of `_plus` and `_scaled`."""

    __slots__ = ()
    __array_ufunc__ = None  # so that a NumPy number times a value comes to __rmul__

    _NOUN: ClassVar[str]
    """What messages call such a value. Only values of the same kind can be added."""

    _constant: float

    @property
    @abstractmethod
    def n_modes(self) -> int: ...

    @abstractmethod
    def _plus(self, other: Self) -> Self: ...

    @abstractmethod
    def _scaled(self, factor: float) -> Self: ...

    @operation
    def __add__(self, other: Self) -> Self:
        if not isinstance(other, Arithmetic):
            return NotImplemented
        if other._NOUN != self._NOUN:
            raise TypeError(
                "a SpinChain and a Hamiltonian cannot be added. Take the chain's fermion "
                "Hamiltonian first: chain.sector(parity), with either parity if it is open"
            )
        check.require_same_size(self.n_modes, other.n_modes, f"added {self._NOUN}s")
        return self._finite("sum", lambda: self._plus(other))

    def __radd__(self, other: int) -> Self:
        """`sum` starts from the integer 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    @operation
    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / check.real_number(divisor, f"the divisor of a {self._NOUN}"))

    @operation
    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, numbers.Number):
            return NotImplemented
        scale = check.real_number(factor, f"the factor of a {self._NOUN}")
        return self._finite("multiple", lambda: self._scaled(scale))

    __rmul__ = __mul__

    @operation
    def __neg__(self) -> Self:
        return self * -1.0

    @operation
    def __sub__(self, other: Self) -> Self:
        return self + -other if isinstance(other, Arithmetic) else NotImplemented

    def _finite(self, what: str, compute: Callable[[], Self]) -> Self:
        """The result, unless one of its couplings has left double precision."""
        with contextlib.suppress(FloatingPointError), np.errstate(over="raise"):
            if math.isfinite((result := compute())._constant):
                return result
        raise ValueError(f"the {what} overflows double precision. Use a larger unit of energy")
