"""The Gibbs state of a large sparse Hamiltonian, which is computed where it is looked at."""

import math

import numpy as np

from fgs.core.axes import OnSites
from fgs.core.known import PURE, Gibbs
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.resolvent.form import RESOLVENT_ERROR, ResolventForm
from fgs.forms.resolvent.lowest import LowSpectrum


def lazy_thermal_state(hamiltonian: Form, beta: float, like: OnSites) -> GaussianState:
    """At infinite β the zero modes are found first, since they are mixed and the others are not."""
    if math.isfinite(beta):
        return GaussianState._of(
            ResolventForm(hamiltonian, beta), Gibbs(hamiltonian, beta), like, error=RESOLVENT_ERROR
        )
    values, x, p = LowSpectrum(hamiltonian).zero_modes
    form = ResolventForm(hamiltonian, beta, pinned=(x, p, np.zeros(len(values))))
    return GaussianState._of(
        form, Gibbs(hamiltonian, beta) if len(values) else PURE, like, error=RESOLVENT_ERROR
    )
