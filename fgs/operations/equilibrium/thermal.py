"""Thermal states."""

import math

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ROUNDING
from fgs._operation import operation
from fgs.core.axes import OnSites
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs, Known
from fgs.digits.history import History
from fgs.forms import Form
from fgs.forms.gibbs import gibbs_modes
from fgs.forms.resolvent.form import RESOLVENT_ERROR, ResolventForm
from fgs.forms.resolvent.lowest import LowSpectrum
from fgs.forms.resolvent.route import prefers_resolvent


@operation
def thermal_state(ham: Model, beta: float) -> GaussianState:
    """The Gibbs state e^{−βĤ}/Z, in which mode k has the occupation 1/(1 + e^{βE_k}).

    `beta` may be negative, zero or infinite. At ±inf the result is the even mixture of all lowest
    or highest states, with the zero modes of `ground_state`. At a finite `beta` small energies are
    resolved as far as it needs.
    A spin ring is refused, since its Gibbs state is not Gaussian: `thermal_expectation` gives
    its expectation values exactly. The state of a large sparse Ĥ is returned at once, and computes
    what is asked of it in O(N).

    Args:
        ham: A Hamiltonian or an open spin chain. A chemical potential is a part of it.
        beta: The inverse temperature β, from −inf to inf. An array gives a `Batch` of states.

    Returns:
        A state on the N modes of `ham`.

    >>> import fgs
    >>> fgs.occupations(fgs.thermal_state(fgs.Hamiltonian([[-1, 0], [0, 0]]), float("inf")))
    array([1. , 0.5])
    """
    beta = check.real_number(beta, "beta", infinite=True)
    if (whole := sectors(ham)).is_ring:
        raise ValueError(
            "the thermal state of a spin ring is not Gaussian: a spin ring is a different "
            "quadratic Hamiltonian in each parity sector, and neither has the ring's thermal "
            "state. thermal_expectation(chain, beta, op) gives its expectation values exactly, "
            "and log_partition(chain, beta) its partition function"
        )
    form = whole[1]._form
    if prefers_resolvent(form, states=True):
        return lazy_thermal_state(form, beta, ham)
    return gibbs_state(form, beta, ham)


def gibbs_state(form: Form, beta: float, like: OnSites, inherited: float = 0.0) -> GaussianState:
    """From the modes, right or refused. `inherited` is an error that the form has already."""
    found, weights = gibbs_modes(form, beta), Gibbs(form, beta)
    known: Known = PURE if math.isinf(beta) and found.exponents.all() else weights
    error, history = found.error + inherited + ROUNDING, weights.history()
    if math.isinf(beta) and found.error >= 1:  # only exact arithmetic can count the zero modes
        known, history = None, History.start("thermal", form.n_modes, form.bare, beta)
    state = GaussianState._of(found.covariance(beta), known, like, error=error, history=history)
    settled = state._settled("this β tells energies apart that are lost in rounding")
    if settled is not state and known is weights:
        settled._known = None  # those weights are the ones that were not accurate
    return settled


def lazy_thermal_state(hamiltonian: Form, beta: float, like: OnSites) -> GaussianState:
    """Of a large sparse Hamiltonian, computed where it is looked at.

    At infinite β the zero modes are found first, since they are mixed and the others are not.
    """
    if math.isfinite(beta):
        return GaussianState._of(
            ResolventForm(hamiltonian, beta), Gibbs(hamiltonian, beta), like, error=RESOLVENT_ERROR
        )
    values, x, p = LowSpectrum(hamiltonian).zero_modes
    form = ResolventForm(hamiltonian, beta, pinned=(x, p, np.zeros(len(values))))
    return GaussianState._of(
        form, Gibbs(hamiltonian, beta) if len(values) else PURE, like, error=RESOLVENT_ERROR
    )
