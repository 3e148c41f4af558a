"""log Z of a large sparse Hamiltonian or spin ring, from determinants."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from fgs import _checks as check
from fgs._accuracy import SAFE, SOLVER_NOISE, Estimate, settle
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors
from fgs.forms import Form
from fgs.forms.resolvent.lowest import LowSpectrum
from fgs.forms.resolvent.route import falls_back, prefers_resolvent
from fgs.forms.resolvent.structure import norm_bound
from fgs.forms.resolvent.sums import ModeSums
from fgs.linalg.sparse.shift_invert import UnresolvedError
from fgs.operations.equilibrium.gibbs_sum import sums_by_parity

_LOW_MODES = 16
"""How many modes may be asked for, where a sector must hold an excitation and is cold."""


class _Sector(NamedTuple):
    """One quadratic Hamiltonian's part of Z."""

    form: Form
    whole: float
    """log Z over the states of both parities."""

    error: float
    share: tuple[float, float]
    """Bounds on the logarithm of the share that the allowed states have in that."""

    is_excited: bool = False
    """Whether the state at the cold end of the spectrum has the wrong parity."""


def sparse_log_partition(found: Sectors[Hamiltonian], beta: float) -> float | None:
    """log Z of these sectors, or None if their spectra give it sooner or to more digits."""
    forms = [ham._form for ham in found]
    if not prefers_resolvent(*forms, states=False):
        return None
    parts = [_sector(ham, parity, beta) for ham, parity in found.confined()]
    result, error = _total(parts)
    if error > SAFE and any(part.is_excited for part in parts):
        result, error = _total([_with_low_modes(part, abs(beta)) for part in parts])
    if error > SAFE and falls_back(*forms, states=False):
        return None
    cause = "at this size it comes from determinants, whose logarithms nearly cancel here"
    return settle("log Z", Estimate(result, error, cause), remedy="Take fewer sites")


def _total(parts: list[_Sector]) -> tuple[float, float]:
    """log Z and its relative error."""
    low, high = map(
        float, np.logaddexp.reduce([part.whole + np.array(part.share) for part in parts])
    )
    result = high if math.isinf(low) else low + (high - low) / 2
    error = (high - low) / 2 + max(part.error for part in parts)
    return result, error / max(abs(result), 1.0)


def _sector(ham: Hamiltonian, parity: int | None, beta: float) -> _Sector:
    """The states of one parity have the share (1 ± ∏ tanh(|β|λ_k/2))/2."""
    form, norm = ham._form, norm_bound(ham._form)
    check.require_exponent(beta, "beta", abs(ham._offset) + 2 * form.n_modes * norm)
    sums = ModeSums(form)
    cosh = sums.log_cosh(beta)
    whole = cosh.value - beta * ham._offset
    if parity is None:
        return _Sector(form, whole, cosh.error, (0.0, 0.0))
    sinh = sums.log_sinh(beta)
    log_product, error = sinh.value - cosh.value, sinh.error + cosh.error
    # Rounding moves the lowest modes, and with them the product, by an absolute amount.
    shift = abs(beta) * norm * SOLVER_NOISE
    least = max(math.exp(min(log_product - error, 0.0)) - shift, 0.0)
    most = min(math.exp(min(log_product + error, 0.0)) + shift, 1.0)
    if most < SAFE:  # the sign does not matter
        least, most, is_excited = -most, most, False
    else:
        is_excited = parity != LowSpectrum(form.scaled(-1) if beta < 0 else form).vacuum_parity()
    if is_excited:
        least, most = -most, -least
    with np.errstate(divide="ignore"):
        low, high = np.log1p([least, most]) - math.log(2)
    return _Sector(form, whole, cosh.error, (float(low), float(high)), is_excited)


def _with_low_modes(part: _Sector, beta: float) -> _Sector:
    """Narrow the chance of an odd number of excitations, which cancels in 1 − ∏ tanh when cold."""
    if not part.is_excited:
        return part
    count = min(_LOW_MODES, part.form.n_modes)
    try:
        exponents = beta * LowSpectrum(part.form).lowest(count).values
    except UnresolvedError:
        return part
    logs = sums_by_parity(exponents, exponents)[0]
    odd = logs[1] - np.logaddexp(*logs)
    # A further mode brings the chance nearer to ½, by no more than its own occupation.
    others = math.log(part.form.n_modes) + scipy.special.log_expit(-exponents[-1])
    share = max(float(odd), part.share[0]), min(float(np.logaddexp(odd, others)), part.share[1])
    return part._replace(share=(min(share), max(share)))
