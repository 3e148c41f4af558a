"""The static response of a ground state or a Gibbs state."""

import math

import numpy as np
from scipy.special import expit, exprel

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import SOLVER_NOISE, Estimate, settle, tolerance
from fgs._arrays import RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.operators.bilinears import Terms, terms_of
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.gibbs import gibbs_modes
from fgs.forms.levels import energy_unit
from fgs.operations.derivatives.eigenbasis import Eigenbasis
from fgs.operations.equilibrium.eigenstates import ground_energy, ground_state
from fgs.operations.equilibrium.thermal import gibbs_state

_SPLIT = "the ground state is degenerate, and the perturbation splits it, so it has no derivative"
_CHOOSE = "parity= may select one state, and a finite beta always has a derivative"
_CAUSE = "it divides by differences of levels that rounding moves"

_LINEAR = 1e-3
"""Rounding that turns the modes by more than this is not worth measuring."""


@operation
def response(
    ham: Model, perturbation: Model | str, beta: float = math.inf, *, parity: int | None = None
) -> RealArray:
    """dγ/dε at ε = 0, for the ground state or the Gibbs state of Ĥ + ε V̂. It costs O(N³).

    In the modes of Ĥ, each entry of V is multiplied by (w_a − w_b)/(E_a − E_b), where
    w = −tanh(βE/2), or by the limit of that where two levels meet. Any quadratic Ô responds by
    `np.sum(op.majorana_matrix() * response) / 2`. Errors are measured against |V|/E, where that
    exceeds 1.

    A degenerate ground state stands for the even mixture of `thermal_state(ham, inf)`. If the
    perturbation splits it there is no derivative, and `ValueError` is raised. If `ham` or the
    perturbation is a spin ring, the state is that of `ground_state`, with its one parity.

    Args:
        ham: A Hamiltonian or a spin chain.
        perturbation: V̂ on the same modes, or one term as text, as for `Gradient.couplings`.
        beta: The inverse temperature, of either sign. For a spin ring it must be inf.
        parity: +1 or −1, to follow the lowest state of that parity at beta = inf.

    Returns:
        The real antisymmetric 2N×2N derivative of `covariance_matrix()`.

    >>> import fgs
    >>> ring = fgs.models.ising_chain(8, 1.0, boundary="periodic")
    >>> change = fgs.response(ring, fgs.SpinChain(8, {"Z": -1}))
    >>> print(round((change**2).sum() / 16, 9))  # the fidelity susceptibility, N(N − 1)/32
    1.75
    """
    beta, n = check.real_number(beta, "beta", infinite=True), sectors(ham)[1].n_modes
    require_dense(2 * n)
    if isinstance(perturbation, Model) and perturbation._along(ham.axis).axis != ham.axis:
        ham = ham._along(perturbation.axis)
    terms, whole = terms_of(perturbation, n, ham.axis), sectors(ham)
    if parity is None and not whole.is_ring and terms.closing is None:
        form = whole[1]._form
        state = gibbs_state(form, beta, ham)
    elif beta == math.inf:
        state, own = _lowest_state(ham, terms, parity)
        form, terms = whole[own]._form, terms.in_sector(own)
    else:
        raise ValueError(
            "beta must be inf for a spin ring or a parity: such a Gibbs state is not Gaussian"
        )
    change, basis = terms.matrix(n), Eigenbasis.of(form.modes)
    if not (size := float(abs(change).sum(axis=1).max())):
        return change
    if math.isinf(beta) and not state.is_pure:
        _require_unsplit(form, change / size)
    found, slope = _in_modes(basis, change, state, beta)

    noise = form.modes.spectrum.noise
    unit = max(size / energy_unit(form, form.modes.spectrum), 1.0)
    error = size * slope * (noise * slope + 2 * SOLVER_NOISE) / unit
    if not noise * slope < _LINEAR:
        if state._history.obstacle:
            raise ValueError(
                "the lowest state of its parity is degenerate, so it has no derivative"
            )
        error = math.inf
    elif error > tolerance():
        # That bound is for the worst perturbation. Another rounding shows what this one feels.
        shake = np.random.default_rng(0).normal(size=change.shape) * (noise / math.sqrt(n))
        nearby = Eigenbasis.of(DenseForm.from_matrix(form.matrix() + 2 * shake).modes)
        moved = abs(_in_modes(nearby, change, state, beta)[0] - found) + SOLVER_NOISE * size * slope
        error = min(error, 3 * float((moved / np.maximum(abs(found), unit)).max()))
    return settle(
        "the response",
        Estimate(found, error, _CAUSE),
        lambda: digits.response(state._history, form, DenseForm.from_matrix(change), beta),
    )


def _in_modes(
    basis: Eigenbasis, change: RealArray, state: GaussianState, beta: float
) -> tuple[RealArray, float]:
    """The response, and a bound on its weights."""
    levels = basis.levels
    if math.isfinite(beta):
        check.require_exponent(beta, "beta", levels)
        hopping, pairing = (_thermal(sign * levels[:, None], levels, beta) for sign in (1, -1))
        slope = abs(beta) / max(2.0, abs(beta) * float(levels[0]) / 2)
    else:
        x, p = np.hsplit(basis.frame, 2)
        signs = np.vecdot(x.T, (state._form.matrix() @ p).T)
        hopping, pairing = (_frozen(levels, signs.round(), sign) for sign in (1, -1))
        np.fill_diagonal(pairing, 0)  # no pair is made of one mode twice
        is_resolved = abs(signs - signs.round()).max() < _LINEAR
        slope = float(max(abs(hopping).max(), abs(pairing).max())) if is_resolved else math.inf
    found = basis.weighted(change, hopping, pairing) @ basis.frame.T
    return (found - found.T) / 2, slope


def _thermal(first: RealArray, second: RealArray, beta: float) -> RealArray:
    """The divided difference of −tanh(βE/2), as a product in which nothing cancels."""
    high, low = np.maximum(beta * first, beta * second), np.minimum(beta * first, beta * second)
    return np.asarray(-2 * beta * expit(high) * expit(-low) * exprel(low - high))


def _frozen(levels: RealArray, weights: RealArray, sign: int) -> RealArray:
    """The same for weights that are constant near each level."""
    gaps, steps = sign * levels[:, None] - levels, sign * weights[:, None] - weights
    return np.asarray(steps / np.where(abs(gaps) > 1e-150, gaps, 1e-150))


def _lowest_state(ham: Model, terms: Terms, parity: int | None) -> tuple[GaussianState, int]:
    """And its parity. Without one given, the other parity must not cross it."""
    if parity is None:
        even, odd = (ground_energy(ham, parity=own) - sectors(ham)[1]._offset for own in (1, -1))
        if abs(even - odd) <= RESOLUTION * abs(even):
            slopes = [_mean(ground_state(ham, parity=own), terms.in_sector(own)) for own in (1, -1)]
            if abs(slopes[0] - slopes[1]) > 1e-9 * abs(terms.values).sum():
                raise ValueError(f"{_SPLIT}: parity= selects one of the two")
    state = ground_state(ham, parity=parity)
    return state, state._form.spectrum.full_parity


def _mean(state: GaussianState, terms: Terms) -> float:
    return float(terms.values @ state._form.matrix()[terms.first, terms.second])


def _require_unsplit(form: Form, change: RealArray) -> None:
    """Zero modes that survive one generic step along the perturbation survive all small ones."""
    modes, exponents, _ = gibbs_modes(form, math.inf)
    count = np.count_nonzero(exponents == 0)
    gap = modes.spectrum.values[count] if count < form.n_modes else 1.0
    nearby = form.plus(DenseForm.from_matrix(gap / (10 * math.pi) * change))
    if np.count_nonzero(gibbs_modes(nearby, math.inf).exponents == 0) < count:
        raise ValueError(f"{_SPLIT}: {_CHOOSE}")
