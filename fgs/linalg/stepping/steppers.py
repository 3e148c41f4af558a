"""The two ways to take the steps of U' = X(t) U: dense exponentials, and sparse series."""

import math

import numpy as np

from fgs._arrays import Array, IndexArray
from fgs._progress import Advance
from fgs.linalg.dense.matrix_stacks import stacked_product
from fgs.linalg.stepping.magnus import Samples, magnus_step, nearly_commute
from fgs.linalg.stepping.taylor import LONGEST_PHASE, Polynomial, carry

_LARGEST_DENSE = 2048


class MagnusStepper:
    """Unitary steps on a stack of columns, each of which costs O(size³) however long it is."""

    def __init__(self, columns: Array, advance: Advance):
        self.columns, self._advance = columns, advance

    def attempt(self, samples: Samples, allowed: float) -> float:
        self._length = max(samples) - min(samples)
        self._unitary, error = magnus_step(samples)
        return error

    def accept(self) -> None:
        product = stacked_product if self.columns.shape == self._unitary.shape else np.matmul
        self.columns = product(self._unitary, self.columns)
        self._advance(self._length)


class SeriesStepper(MagnusStepper):
    """Steps as long as a polynomial fits X, each at a cost in proportion to its phase.

    A large phase is first offered to Magnus. It is left to shorter Magnus steps if X nearly
    commutes with itself, since they then ignore most of the phase, or if it would take more
    series in a unit of time than `pace`.
    """

    def __init__(self, columns: Array, advance: Advance, places: IndexArray, pace: float):
        super().__init__(columns, advance)
        self._places, self._pace = places, pace
        size, count = columns.shape[1:]
        self._large_phase = 30 + size**2 / (4 * count + 1) if size <= _LARGEST_DENSE else math.inf
        self._polynomial: Polynomial | None = None

    def attempt(self, samples: Samples, allowed: float) -> float:
        self._length, self._allowed = max(samples) - min(samples), allowed
        polynomial = self._polynomial = Polynomial(samples)
        if polynomial.error <= allowed and polynomial.phase > self._large_phase:
            dense = {time: self._dense(sample) for time, sample in samples.items()}
            error = super().attempt(dense, allowed)
            too_slow = polynomial.phase > LONGEST_PHASE * self._pace * self._length
            if error <= allowed or too_slow or nearly_commute(dense):
                self._polynomial = None
                return error
        return polynomial.error

    def accept(self) -> None:
        if self._polynomial is None:
            super().accept()
            return
        self.columns = np.ascontiguousarray(self.columns)
        for share in carry(self._polynomial, self._places, self.columns, self._allowed):
            self._advance(share * self._length)

    def _dense(self, sample: Array) -> Array:
        count, size, width = sample.shape
        if width == size:
            return sample
        dense = np.zeros((count, size, size), sample.dtype)
        np.add.at(dense[0], (np.arange(size)[:, None], self._places[0]), sample[0])
        return dense
