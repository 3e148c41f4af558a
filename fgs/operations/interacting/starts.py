"""The states from which descents begin."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from fgs._arrays import Array
from fgs.forms import DenseForm, Form
from fgs.operations.interacting.functional import Functional
from fgs.operations.interacting.landscape import Objective
from fgs.operations.interacting.orders import orders
from fgs.operations.interacting.quasiparticles import fermi_level, quasiparticles

_TIE_BREAK = 1e-13
"""It chooses within a degenerate level. A visible random field would seed domain walls."""


def starts(
    functional: Functional,
    particles: int | None,
    given: Form | None,
    rng: np.random.Generator,
    at_random: float,
) -> Iterator[tuple[Objective, Array, bool]]:
    """The given state, or else the uniform one and each of the `orders`; then so many at random.

    Each comes with whether it is an order, which need not be followed once it falls behind.
    """
    n = functional.n_modes
    filling = 0.5 if particles is None else particles / n
    uniform = functional.field((4 * filling - 2) * functional.number)
    field, objective = functional.entries.form(uniform), Objective(functional)
    if particles is not None:
        mu = fermi_level(np.linalg.eigvalsh(field.blocks()[0]), particles)
        objective = Objective(functional, particles, mu, max(functional.unit, 8 / n))

    def noise(size: float, *, is_real: bool = False) -> Form:
        values = rng.normal(size=(2 * n, 2 * n)) * (4 * size / math.sqrt(2 * n))
        if is_real:
            values[:n, :n] = values[n:, n:] = 0
        return DenseForm.from_matrix(values)

    if given is None:
        # A real field stays real. If a complex state is lower, the test for a saddle finds it.
        first = field.plus(
            noise(_TIE_BREAK, is_real=not uniform[~functional.entries.is_real].any())
        )
        yield objective, _ground_frame(first, particles), False
        for order, pairs in orders(functional, uniform, rng):
            size = 2 * math.sqrt(filling * (1 - filling))
            induced = size * (functional.interaction @ order) - objective.mu * functional.number
            ordered = first.plus(functional.entries.form(induced))
            yield objective, _ground_frame(ordered, None if pairs else particles), True
    else:
        whole = DenseForm(*given.blocks())
        parent = whole.scaled(-2)
        is_pure = whole.impurity() < 1e-6  # then there is no tie to break
        yield objective, _ground_frame(parent if is_pure else parent.plus(noise(_TIE_BREAK))), False
    for count in itertools.takewhile(lambda count: count < at_random, itertools.count()):
        drawn = field.plus(noise(functional.unit)) if count % 3 == 2 else noise(1.0)
        yield objective, _ground_frame(drawn, None if count % 3 == 1 else particles), False


def _ground_frame(field: Form, particles: int | None = None) -> Array:
    """Of the field, or of its hopping alone if the number of particles is given."""
    a, b = field.blocks()
    return quasiparticles(DenseForm(a, b if particles is None else None), particles).frame
