"""Evolution under a non-Hermitian Hamiltonian: no-click and Hatano-Nelson dynamics."""

import math
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._accuracy import Estimate
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.known import PURE
from fgs.core.sectors import acting_on, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form
from fgs.forms.conversions import dirac_matrix
from fgs.linalg.dense.matrix_stacks import real_if_exact
from fgs.operations.dynamics.nonunitary.flow import after_flow
from fgs.operations.dynamics.nonunitary.imaginary_steps import LONGEST
from fgs.operations.dynamics.nonunitary.imaginary_time import NEGLIGIBLE
from fgs.operations.dynamics.nonunitary.nonhermitian_steps import moved
from fgs.operations.dynamics.nonunitary.purification import (
    Purification,
    grown_admixture,
    may_hide_weights,
    mixture_of,
    with_hidden_weights,
)

_MAGNIFIED = (
    "this evolution magnifies rounding errors, as it does under a strong skin effect, or if only a "
    "symmetry keeps the state from one that outgrows it"
)
_HIDDEN = "the damping magnifies occupations that are lost in the rounding of the state's matrix"
_SECTORS = "the state is only nearly pure, and a spin ring may magnify its part of the other parity"
_TOO_LONG = (
    "the time is too long, at more than a million steps, and the state does not come to rest"
)


@operation
def evolve_nonhermitian(
    state: GaussianState, ham: Model, damping: Model, t: float
) -> GaussianState:
    """ρ(t) = V ρ V† / Tr, with V = e^{−i(Ĥ − iK̂)t}.

    A non-Hermitian hopping matrix m is h − ik, with h = (m + m†)/2 and k = i(m − m†)/2. Between
    the clicks of jumps L, K̂ = ½ Σ L†L. A pure state stays pure and keeps its parity, and its
    particle number if Ĥ and K̂ conserve it. No eigenvectors are used, so exceptional points need
    no care.

    The cost is O(N³) a step, with dense matrices, for at most about |t| ‖K̂‖ steps, where ‖K̂‖ is
    the largest mode energy of K̂. A state that has come to rest takes no more of them. Where
    rounding is magnified, as by the skin effect, or the steps are too many, the whole time is
    taken at once with more digits. That costs seconds for a hundred modes.

    Args:
        state: The state ρ. Under a spin ring it must be pure.
        ham: The Hermitian part Ĥ: a Hamiltonian or a spin chain.
        damping: K̂, likewise. It may have pairing, and either sign.
        t: Any finite time, of either sign.

    Returns:
        A normalised state on the same N modes.

    >>> import fgs
    >>> m = -1.5 * np.eye(8, k=1) - 0.5 * np.eye(8, k=-1)  # Hatano and Nelson's chain
    >>> ham, damping = fgs.Hamiltonian((m + m.T) / 2), fgs.Hamiltonian(1j * (m - m.T) / 2)
    >>> start = fgs.GaussianState.from_occupations([1, 0] * 4)
    >>> print(fgs.occupations(fgs.evolve_nonhermitian(start, ham, damping, 2))[0].round(10))
    0.9901736102
    """
    t = check.real_number(t, "t")
    forms = acting_on(state, ham)._form, acting_on(state, damping)._form
    n, known = state.n_modes, state._known
    require_dense(3 * n if known is PURE else 5 * n, "non-Hermitian evolution, as dense work")
    is_split = known is not PURE and (sectors(ham).is_ring or sectors(damping).is_ring)

    def evolve(noise: float) -> Estimate[Any]:
        if known is PURE:
            return _evolved(Purification.of_pure(state._form, noise), *forms, t)
        if is_split:
            pure = Purification.of_pure(state._form.modes.form(np.ones(n)), noise)
            return _evolved(pure, *forms, t).at_least(_weight_beside(state, damping, t), _SECTORS)
        # No weight grows faster than under K̂ alone.
        growth = 2 * min(abs(t) * float(forms[1].spectrum.values[-1]), LONGEST)
        mixture = mixture_of(state, noise)
        found = _evolved(mixture.purified(growth + NEGLIGIBLE), *forms, t)
        if found.error < 1 and known is None and may_hide_weights(mixture, growth):
            other = _evolved(with_hidden_weights(mixture).purified(growth + NEGLIGIBLE), *forms, t)
            change = other.error >= 1 or np.abs(found.value.matrix() - other.value.matrix()).max()
            return found.at_least(max(change, other.error), _HIDDEN)
        return found

    step = () if is_split else ("nonhermitian", forms[0].bare, forms[1].bare, t)
    return after_flow(state._meeting(ham)._meeting(damping), (*forms, t), evolve, step)


def _evolved(start: Purification, ham: Form, damping: Form, t: float) -> Estimate[Any]:
    """The covariance at t, or None if that takes too many steps."""
    n, (a, b) = ham.n_modes, damping.blocks()
    is_paired = start.holes is None or not (ham.conserves_number and damping.conserves_number)
    if not is_paired and not len(start.exponents):
        # At a fixed particle number uniform damping does nothing, except to shorten the steps.
        a = a - np.median(a.diagonal().real) * np.eye(n)
    generator = real_if_exact(dirac_matrix(a, b) - 1j * dirac_matrix(*ham.blocks()))
    if (found := moved(start, generator, t, is_paired)) is None:
        return Estimate(None, math.inf, _TOO_LONG)
    return Estimate(*found, _MAGNIFIED)


def _weight_beside(state: GaussianState, damping: Model, t: float) -> float:
    """A bound on the weight at t of all that `state` holds beside its likeliest pure state."""
    width = max(float(k._form.spectrum.values.sum()) for k in sectors(damping))
    growth = min(2 * abs(t) * width, LONGEST)
    return grown_admixture(state, growth)
