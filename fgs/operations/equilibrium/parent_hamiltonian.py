"""The Hamiltonian whose exponential is a given state."""

import math

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import EPSILON, RealArray
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.state import GaussianState, form_of
from fgs.core.tracking.known import PURE, Gibbs
from fgs.forms import Form
from fgs.operations.entanglement.entanglement_energies import (
    Energies,
    whole_energies,
)


@operation
def parent_hamiltonian(state: GaussianState, *, max_energy: float | None = None) -> Hamiltonian:
    """The Ĥ with ρ = e^{−Ĥ}, in O(N³). For a reduced state this is the entanglement Hamiltonian.

    Its mode energies are E_k = log((1 − ν_k)/ν_k). A matrix holds them up to about 16, and
    larger ones take more digits, unless the state is straight from `thermal_state` or
    `from_occupations`. A pure mode has no finite energy, and is refused without `max_energy`.

    Args:
        state: The state ρ.
        max_energy: Larger mode energies are lowered to this one. That hardly changes e^{−Ĥ}, but
            it changes the couplings of Ĥ by as much as the energies.

    Returns:
        A `Hamiltonian` on the N modes of `state`, whose constant makes Tr e^{−Ĥ} = 1.

    >>> import fgs
    >>> fgs.parent_hamiltonian(fgs.GaussianState.from_occupations([0.25])).hopping  # log 3
    array([[1.09861229]])
    """
    form = form_of(state)
    cap = math.inf if max_energy is None else check.positive_number(max_energy, "max_energy")
    sites = list(range(form.n_modes))
    parent = settle(
        "an energy of the parent Hamiltonian",
        _parent(state, cap),
        lambda: Hamiltonian(*digits.entanglement_hamiltonian(state._history, sites, cap)),
        remedy="max_energy= caps the energies, which keeps the state but not the couplings",
    )
    return parent._like(state)


def _parent(state: GaussianState, cap: float) -> Estimate[Hamiltonian | None]:
    form, known, weights = state._form, state._known, state._weights
    if weights is None and known is not PURE:
        # The modes are needed anyway, and have the spectrum too.
        found = Energies.of_polarizations(
            form.modes.spectrum.values, form.occupation_noise, state._error
        )
    else:
        found = whole_energies(state)
    energies = found.capped(cap)
    if np.isinf(energies.low).any():
        count = np.count_nonzero(np.isinf(energies.low))
        raise ValueError(
            f"{count} of the {form.n_modes} modes of this state are pure, so their energy is "
            "infinite. max_energy= caps it, which keeps the state but not the couplings"
        )
    cause = "rounding hides the occupations of nearly pure modes"
    if np.isinf(energies.values).any():
        return Estimate(None, math.inf, cause)
    errors = np.maximum(energies.high - energies.values, energies.values - energies.low)
    error = float(errors.max(initial=0.0)) + EPSILON
    if weights is None:
        return Estimate(
            _normalized(form.modes.form(-energies.values), energies.values), error, cause
        )
    if isinstance(known, Gibbs) and found.high.max() < cap and math.isfinite(known.beta):
        # The modes would spread the rounding of the largest energy over all the couplings.
        return Estimate(_normalized(known.hamiltonian.scaled(known.beta), energies.values), EPSILON)
    parent = _normalized(weights.form(lambda e: np.minimum(e, cap)).scaled(-1), energies.values)
    return Estimate(parent, error, "β magnifies rounding")


def _normalized(form: Form, energies: RealArray) -> Hamiltonian:
    """The Hamiltonian with these mode energies and Tr e^{−Ĥ} = 1."""
    return Hamiltonian._traceless(form, float(np.logaddexp(energies / 2, -energies / 2).sum()))
