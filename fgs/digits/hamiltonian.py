"""A Hamiltonian as exact numbers: Ĥ = (i/2) rᵀ K r + tr(h)/2 + constant."""

from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from operator import add

import numpy as np
from flint import arb, fmpq, nmod_mat

from fgs._arrays import Array
from fgs.digits.bounded import Bounded
from fgs.digits.matrix import J, Matrix, integers, power_of_two
from fgs.digits.modes import Modes, normal_modes
from fgs.forms import Form

PRIME = 2**61 - 1
_KEPT_PRECISIONS = 5


class Quadratic:
    """K = unit · matrix, where `unit` is a power of two and ‖matrix‖ ≤ 1."""

    def __init__(self, summands: Array) -> None:
        self.n_modes, exact = summands.shape[-1], _total(summands)
        diagonal = summands[:, 0].real.diagonal(axis1=1, axis2=2).ravel()
        row_sum = sum(abs(part) for part in exact.parts.values()).sum(axis=1).max()  # type: ignore[union-attr]
        exponent = row_sum.bit_length() - exact.bits
        self.matrix, self.unit = exact.doubled(-exponent), power_of_two(exponent)
        self._half_trace = sum(map(Fraction, diagonal.tolist()), Fraction()) / 2
        self._modes: dict[int, Modes] = {}

    def offset(self, constant: float) -> arb:
        """The middle of the spectrum."""
        return exactly(self._half_trace + Fraction(constant))

    @cached_property
    def zero_modes(self) -> int:
        """The number of modes whose energy is exactly zero, from the rank of integers."""
        real = set(self.matrix.parts) == {J}
        whole = integers(self.matrix.parts[J] if real else self.matrix.full())
        if nmod_mat(whole, PRIME).rank() == whole.nrows():
            return 0
        return int(whole.nrows() - whole.rank()) // (1 if real else 2)

    def modes(self, bits: int) -> Modes:
        """The modes of `matrix`. Those of a lower precision start the refinement."""
        # Finer ones are not cut down, or an earlier call would change where a search ends.
        if bits not in self._modes:
            lower = max((known for known in self._modes if known < bits), default=None)
            start = None if lower is None else self._modes[lower].basis
            found = normal_modes(Bounded.of(self.matrix, bits), start)
            if len(self._modes) >= _KEPT_PRECISIONS:
                del self._modes[max(self._modes)]
            self._modes[bits] = found
        return self._modes[bits]


def quadratic(form: Form) -> Quadratic:
    """Equal Hamiltonians share their modes."""
    return _shared(_summands(form).tobytes(), form.n_modes)


def exact_matrix(form: Form) -> Matrix:
    """K itself."""
    return _total(_summands(form))


def _summands(form: Form) -> Array:
    blocks = (summand.blocks() for summand in form.summands())
    return np.array([[a, np.zeros_like(a) if b is None else b] for a, b in blocks], complex)


def _total(summands: Array) -> Matrix:
    total = reduce(add, (Matrix.of_blocks(a, b) for a, b in summands))
    # The pairing of XX and of YY may cancel.
    return total.pruned()


@lru_cache(maxsize=4)
def _shared(blocks: bytes, n: int) -> Quadratic:
    return Quadratic(np.frombuffer(blocks, dtype=complex).reshape(-1, 2, n, n))


def exactly(number: float | Fraction) -> arb:
    return arb(fmpq(*number.as_integer_ratio()))
