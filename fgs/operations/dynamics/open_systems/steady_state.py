"""The state that Lindblad dynamics approaches from every start."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import Array
from fgs._operation import operation
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.digits.history import History
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.linalg.dense.lyapunov import DampedFlow
from fgs.operations.dynamics.open_systems.jumps import CHANGES_PARITY, flow_terms, jump_rows

_MADE_BY_ROUNDING = 1e-24
"""Input that was rounded in its last digit gives an undamped mode a relative rate below this."""

_SHAKE = 1e-4


@operation
def steady_state(ham: Model, jumps: ArrayLike) -> GaussianState:
    """The state that `evolve_lindblad` approaches from every start, in O(N³).

    If a mode is undamped there is no such state, and `ValueError` is raised. A single undamped
    Majorana operator is allowed: it takes two to hold an occupation. Modes that decay more slowly
    than rounding can show, as in a localised chain, take more digits.

    Args:
        ham: A `Hamiltonian` or an open `SpinChain` of N modes.
        jumps: The M×2N coefficients of the jump operators, one row for each.

    Returns:
        A state on the N modes of `ham`.

    >>> import fgs
    >>> jumps = np.vstack([fgs.gain(1, [0], 1.0), fgs.loss(1, [0], 3.0)])
    >>> fgs.occupations(fgs.steady_state(fgs.Hamiltonian([[0.3]]), jumps))
    array([0.25])
    """
    generator = quadratic(ham, CHANGES_PARITY)._form
    rows, n = jump_rows(jumps, ham.n_modes).copy(), ham.n_modes
    h, drains, fills, paired = flow_terms(generator, rows)
    flow = DampedFlow(h, drains, fills, real=paired)
    width = 1 if paired else 2  # the Majoranas in a mode of the flow
    if (hidden := width * int(np.count_nonzero(flow.rates <= RESOLUTION))) > 1:
        if (dark := width * _cancelled(generator, rows, flow) if rows.any() else 2 * n) > 1:
            raise ValueError(_not_unique(dark, n))
        cause = f"{hidden // 2} of the {n} modes decay too slowly for floats, or not at all"
        remedy = "Follow one initial state with evolve_lindblad"
        more_digits = partial(_slow_steady_state, generator.bare, rows)
        return settle(
            "the steady state", Estimate(None, np.inf, cause), more_digits, remedy=remedy
        )._like(ham)

    def fixed(flow: DampedFlow) -> Array:
        return flow.fixed_point().imag if paired else flow.fixed_point()

    result = fixed(flow)
    cause = "some modes are so weakly damped that rounding changes their balance of gain and loss"
    form = DenseForm.from_matrix(result) if paired else DenseForm(result)
    history = History.start("steady", n, generator.bare, rows, hidden)
    error = flow.rounding_error(result, fixed)
    return GaussianState._of(form, None, ham, error=error, history=history)._settled(cause)


def _slow_steady_state(generator: Form, rows: Array) -> GaussianState:
    """Exact arithmetic tells whether there is one, and more digits then find it."""
    n = generator.n_modes
    if (undamped := digits.undamped_majoranas(generator, rows)) > 1:
        raise ValueError(_not_unique(undamped, n))
    history = History.start("steady", n, generator, rows, undamped)
    form, bits = digits.covariance(history)
    return GaussianState._of(form, history=history._replace(bits=bits))


def _cancelled(generator: Form, rows: Array, flow: DampedFlow) -> int:
    """The modes of the flow that a symmetry or a cancellation leaves undamped, up to rounding.

    They begin to decay if each coupling changes a little. Localised modes stay as slow as before.
    """
    if not (count := int(np.count_nonzero(flow.rates < _MADE_BY_ROUNDING))):
        return 0
    rng, (a, b) = np.random.default_rng(0), generator.blocks()
    noise = rng.normal(size=a.shape)
    factors = 1 + _SHAKE * (noise + noise.T)
    nearby = DenseForm(a * factors, None if b is None else b * factors)
    shaken = rows * (1 + _SHAKE * rng.normal(size=rows.shape))
    h, drains, fills, paired = flow_terms(nearby, shaken, paired=len(flow.rates) > len(a))
    rates = DampedFlow(h, drains, fills, real=paired).rates
    return count - int(np.count_nonzero(rates < 1e4 * _MADE_BY_ROUNDING))


def _not_unique(majoranas: int, n_modes: int) -> str:
    return (
        f"there is no unique steady state: the jumps leave {majoranas // 2} of the {n_modes} modes "
        "undamped. Add jumps that reach them, or follow one initial state with evolve_lindblad"
    )
