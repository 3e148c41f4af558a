"""The states from which descents begin."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from fgs._arrays import Array, RealArray
from fgs.forms import DenseForm
from fgs.operations.interacting.functional import Functional
from fgs.operations.interacting.landscape import Objective
from fgs.operations.interacting.orders import orders
from fgs.operations.interacting.quasiparticles import filled, quasiparticles

_TIE_BREAK = 1e-13
"""It chooses within a degenerate level. A visible random field would seed domain walls."""


def starts(
    functional: Functional,
    particles: int | None,
    covariance: RealArray | None,
    rng: np.random.Generator,
    at_random: float,
) -> Iterator[tuple[Objective, Array, bool]]:
    """The given state, or else the uniform one and each of the `orders`; then so many at random.

    Each comes with whether it is an order, which need not be followed once it falls behind.
    """
    n = functional.n_modes
    filling = 0.5 if particles is None else particles / n
    uniform = functional.field((4 * filling - 2) * functional.number)
    field = functional.matrix(uniform).toarray()

    def noise() -> RealArray:
        values = rng.normal(size=field.shape) / math.sqrt(2 * n)
        return np.asarray(values - values.T)

    tie_break = _TIE_BREAK * noise()
    if not (field[:n, :n].any() or field[n:, n:].any()):
        # A real field stays real. If a complex state is lower, the test for a saddle finds it.
        tie_break[:n, :n] = tie_break[n:, n:] = 0
    first, objective = field + tie_break, Objective(functional)
    if particles is not None:
        levels = np.linalg.eigvalsh(_hopping(first))
        mu = float(levels[max(particles - 1, 0) : particles + 1].mean())
        objective = Objective(functional, particles, mu, max(functional.unit, 8 / n))
    if covariance is None:
        yield objective, _ground_frame(first, particles), False
        for order, pairs in orders(functional, uniform, rng):
            size = 2 * math.sqrt(filling * (1 - filling))
            induced = size * (functional.interaction @ order) - objective.mu * functional.number
            ordered = first + functional.matrix(induced).toarray()
            yield objective, _ground_frame(ordered, None if pairs else particles), True
    else:
        is_pure = np.vdot(covariance, covariance) > 2 * n - 1e-6  # then there is no tie to break
        given = -covariance if is_pure else -covariance + _TIE_BREAK * noise()
        yield objective, _ground_frame(given, None), False
    for count in itertools.takewhile(lambda count: count < at_random, itertools.count()):
        matrix = field + functional.unit * noise() if count % 3 == 2 else noise()
        yield objective, _ground_frame(matrix, None if count % 3 == 1 else particles), False


def _hopping(matrix: RealArray) -> Array:
    return DenseForm.from_matrix(2 * matrix).blocks()[0]


def _ground_frame(matrix: RealArray, particles: int | None) -> Array:
    """Of i rᵀ m r, or of its hopping alone if the number of particles is given."""
    if particles is None:
        return quasiparticles(matrix, None).frame
    return filled(_hopping(matrix).conj(), particles).frame
