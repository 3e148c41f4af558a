"""Evolution under a non-Hermitian Hamiltonian: no-click and Hatano-Nelson dynamics."""

import math

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.origin import PURE, if_pure
from fgs.core.sectors import acting_on, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.conversions import dirac_matrix
from fgs.linalg.dense.matrix_stacks import real_if_exact
from fgs.operations.dynamics.imaginary_steps import LONGEST, TARGET
from fgs.operations.dynamics.imaginary_time import NEGLIGIBLE
from fgs.operations.dynamics.nonhermitian_steps import Moved, moved, moved_exactly
from fgs.operations.dynamics.purification import (
    Mixture,
    Purification,
    grown_admixture,
    hidden_weight,
    mixture_of,
    with_hidden_weights,
)
from fgs.operations.entanglement.subsystems import independent_occupations

_MAGNIFIED = (
    "this evolution magnifies rounding errors, as it does under a strong skin effect, or if only a "
    "symmetry keeps the state from one that outgrows it",
    "A shorter time or chain may settle it, or a start from from_occupations, which is exact",
)
_HIDDEN = (
    "the damping magnifies occupations that are lost in the rounding of the state's matrix",
    "A state from thermal_state or from_occupations keeps its exact weights",
)
_SECTORS = (
    "the state is only nearly pure, and a spin ring may magnify its part of the other parity",
    "Start from a state that is exactly pure",
)


@operation
def evolve_nonhermitian(
    state: GaussianState, ham: Model, damping: Model, t: float
) -> GaussianState:
    """ρ(t) = V ρ V† / Tr, with V = e^{−i(Ĥ − iK̂)t}.

    A non-Hermitian hopping matrix m is h − ik, with h = (m + m†)/2 and k = i(m − m†)/2. Between
    the clicks of jumps L, K̂ = ½ Σ L†L. A pure state stays pure and keeps its parity, and its
    particle number if Ĥ and K̂ conserve it. No eigenvectors are used, so exceptional points need
    no care. An `AccuracyWarning` says if the estimated error in Γ is above 1e-8, as when only a
    symmetry keeps a computed state from one that outgrows it.

    The cost is O(N³) a step, with dense matrices, for at most about |t| ‖K̂‖ steps, where ‖K̂‖ is
    the largest mode energy of K̂. A state that has come to rest takes no more of them. Where
    rounding is magnified, as by the skin effect, or the steps are too many, the whole time is
    taken at once with as many digits as it needs. That costs seconds for a hundred modes.

    Args:
        state: The state ρ. Under a spin ring it must be pure.
        ham: The Hermitian part Ĥ: a Hamiltonian or a spin chain.
        damping: K̂, likewise. It may have pairing, and either sign.
        t: Any finite time, of either sign.

    >>> import fgs
    >>> m = -1.5 * np.eye(8, k=1) - 0.5 * np.eye(8, k=-1)  # Hatano and Nelson's chain
    >>> ham, damping = fgs.Hamiltonian((m + m.T) / 2), fgs.Hamiltonian(1j * (m - m.T) / 2)
    >>> start = fgs.GaussianState.from_occupations([1, 0] * 4)
    >>> print(fgs.occupations(fgs.evolve_nonhermitian(start, ham, damping, 2))[0].round(10))
    0.9901736102
    """
    t = check.real_number(t, "t")
    forms = acting_on(state, ham)._form, acting_on(state, damping)._form
    n, origin = state.n_modes, state._origin
    require_dense(3 * n if origin is PURE else 5 * n, "non-Hermitian evolution, as dense work")
    if origin is PURE:
        is_exact = independent_occupations(state) is not None
        form, error = _evolved(Purification.of_pure(state._form, is_exact), *forms, t)
        doubts = [(error, _MAGNIFIED)]
    elif sectors(ham).is_ring or sectors(damping).is_ring:
        pure = state._form.modes.form(np.ones(n))
        form, error = _evolved(Purification.of_pure(pure, False), *forms, t)
        doubts = [(error, _MAGNIFIED), (_weight_beside(state, damping, t), _SECTORS)]
    else:
        # No weight grows faster than under K̂ alone.
        growth = 2 * min(abs(t) * float(forms[1].spectrum.values[-1]), LONGEST)
        mixture = mixture_of(state)
        form, error = _evolved(mixture.purified(growth + NEGLIGIBLE), *forms, t)
        doubts = [(error, _MAGNIFIED)]
        if origin is None and _may_hide_weights(mixture, growth):
            most_mixed = with_hidden_weights(mixture).purified(growth + NEGLIGIBLE)
            other, error = _evolved(most_mixed, *forms, t)
            doubts.append((max(error, np.abs(form.matrix() - other.matrix()).max()), _HIDDEN))
    error, reasons = max(doubts)
    warn_if_inaccurate(error, "Γ", *reasons)
    return state._meeting(ham)._meeting(damping)._becomes(form, if_pure(origin))


def _evolved(start: Purification, ham: Form, damping: Form, t: float) -> Moved:
    """The covariance at t, and the estimated error in Γ."""
    n, (a, b) = ham.n_modes, damping.blocks()
    is_paired = start.holes is None or not (ham.conserves_number and damping.conserves_number)
    terms = [dirac_matrix(a, b), -1j * dirac_matrix(*ham.blocks())]
    if not is_paired and not len(start.exponents):
        # At a fixed particle number uniform damping does nothing, except to shorten the steps.
        a = a - np.median(a.diagonal().real) * np.eye(n)
    found = moved(start, real_if_exact(dirac_matrix(a, b) + terms[1]), t, is_paired)
    if found is None or not found.error <= ACCURACY:
        exact = moved_exactly(start, terms, t, is_paired)
        found = exact or found
    if found is None:
        raise ValueError(
            f"t = {t:g} is too long: it takes more than a million steps, the state does not come "
            "to rest, and a single step would need too many digits. Choose a shorter time"
        )
    return found


def _may_hide_weights(mixture: Mixture, growth: float) -> bool:
    gain = math.exp(min(mixture.exponents.max(), growth, 100))
    return hidden_weight(len(mixture.exponents)) * gain > TARGET


def _weight_beside(state: GaussianState, damping: Model, t: float) -> float:
    """A bound on the weight at t of all that `state` holds beside its likeliest pure state."""
    width = max(float(k._form.spectrum.values.sum()) for k in sectors(damping))
    growth = min(2 * abs(t) * width, LONGEST)
    return grown_admixture(state, growth)
