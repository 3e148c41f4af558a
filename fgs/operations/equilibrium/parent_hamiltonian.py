"""The Hamiltonian whose exponential is a given state."""

import math

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.origin import PURE, Gibbs, Independent, Origin
from fgs.core.state import GaussianState, form_of
from fgs.forms import Form
from fgs.forms.gibbs import SAFE
from fgs.forms.sparse.form import diagonal_form
from fgs.operations.entanglement.entanglement_spectrum import (
    Energies,
    energies_of,
    gibbs_energies,
)

_ENERGY = "an energy of the parent Hamiltonian"
_PRECISE = "crosscheck.precise.entanglement_hamiltonian computes it to all digits"


@operation
def parent_hamiltonian(state: GaussianState, *, max_energy: float | None = None) -> Hamiltonian:
    """The Ĥ with ρ = e^{−Ĥ}, in O(N³). For a reduced state this is the entanglement Hamiltonian.

    Its mode energies are E_k = log((1 − ν_k)/ν_k). For a state straight from `thermal_state` or
    `from_occupations` they are right at any size. Otherwise each has an error of about
    1e-15 e^{E_k}, so those above about 16 come with an `AccuracyWarning`. A mode that is pure up
    to rounding has no finite energy, and is refused unless `max_energy` is given.

    Args:
        state: The state ρ.
        max_energy: Larger mode energies are lowered to this one. That hardly changes e^{−Ĥ}, but
            it changes the couplings of Ĥ by as much as the energies.

    >>> import fgs
    >>> fgs.parent_hamiltonian(fgs.GaussianState.from_occupations([0.25])).hopping  # log 3
    array([[1.09861229]])
    """
    form = form_of(state)
    cap = math.inf if max_energy is None else check.positive_number(max_energy, "max_energy")
    return _parent(form, state._origin, cap)._like(state)


def _parent(form: Form, origin: Origin, cap: float) -> Hamiltonian:
    if isinstance(origin, Gibbs):
        return _of_gibbs_state(origin, cap)
    if isinstance(origin, Independent):
        levels = energies_of(origin.occupations).clip(-cap, cap)
        _require_finite(levels)
        return _normalized(diagonal_form(levels), levels)
    if origin is PURE:
        _require_finite(levels := np.full(form.n_modes, cap))
        return _normalized(form.modes.form(-levels), levels)
    found = Energies.of_polarizations(form.modes.spectrum.values, form.occupation_noise)
    energies = found.capped(cap)
    _require_finite(energies.values)
    error, cause = _largest_error(energies), "rounding blurs the occupations of nearly pure modes"
    if error > ACCURACY and (lost := np.count_nonzero(np.isinf(found.values))):
        cause = (
            f"{lost} modes are pure up to rounding, so max_energy stands in for their energies, "
            f"and even the capped energies may be off by {error:.1g}"
        )
        error = math.inf
    warn_if_inaccurate(error, _ENERGY, cause, _PRECISE)
    return _normalized(form.modes.form(-energies.values), energies.values)


def _of_gibbs_state(origin: Gibbs, cap: float) -> Hamiltonian:
    modes, found = gibbs_energies(origin)
    energies = found.capped(cap)
    _require_finite(energies.values)
    is_uncapped = found.high.max() < cap and math.isfinite(origin.beta)
    if is_uncapped and abs(origin.beta) * modes.spectrum.noise > SAFE:
        # The modes would spread the rounding of the largest energy over all the couplings.
        return _normalized(origin.hamiltonian.scaled(origin.beta), energies.values)
    warn_if_inaccurate(_largest_error(energies), _ENERGY, "β magnifies rounding", _PRECISE)
    weights = math.copysign(1, origin.beta) * energies.values
    return _normalized(modes.form(weights), energies.values)


def _normalized(form: Form, energies: RealArray) -> Hamiltonian:
    """The Hamiltonian with these mode energies and Tr e^{−Ĥ} = 1."""
    return Hamiltonian._traceless(form, float(np.logaddexp(energies / 2, -energies / 2).sum()))


def _largest_error(energies: Energies) -> float:
    errors = np.maximum(energies.high - energies.values, energies.values - energies.low)
    return float(errors.max(initial=0.0))


def _require_finite(energies: RealArray) -> None:
    if count := np.count_nonzero(np.isinf(energies)):
        raise ValueError(
            f"{count} of the {len(energies)} modes of this state are pure up to rounding, so "
            "their energy is infinite or beyond double precision. If it is finite, "
            f"{_PRECISE}. max_energy= caps it, which keeps the state but not the couplings of "
            "its Hamiltonian"
        )
