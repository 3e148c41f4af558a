"""Evolution under a non-Hermitian Hamiltonian: no-click and Hatano-Nelson dynamics."""

import math
from functools import partial
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs._accuracy import Estimate
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.sectors import acting_on, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.forms.conversions import dirac_matrix
from fgs.linalg.dense.matrix_stacks import real_if_exact
from fgs.operations.dynamics.nonunitary.flow import Flow, after_flow
from fgs.operations.dynamics.nonunitary.nonhermitian_steps import moved
from fgs.operations.dynamics.nonunitary.purification import (
    Purification,
    through_purification,
)

_MAGNIFIED = (
    "this evolution magnifies rounding errors, as it does under a strong skin effect, or if only a "
    "symmetry keeps the state from one that outgrows it"
)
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
    flow, n = Flow(*forms, t), state.n_modes
    require_dense(
        3 * n if state._known is PURE else 5 * n, "non-Hermitian evolution, as dense work"
    )

    def careful(start: GaussianState, noise: float) -> Estimate[Any]:
        return through_purification(start, noise, flow.growth, partial(_evolved, *forms, t))

    def ring_growth(pure: GaussianState) -> float:
        return 2 * abs(t) * max(float(k._form.spectrum.values.sum()) for k in sectors(damping))

    is_ring = sectors(ham).is_ring or sectors(damping).is_ring
    state = state._meeting(ham)._meeting(damping)
    return after_flow(state, flow, careful, ring_growth if is_ring else None)


def _evolved(ham: Form, damping: Form, t: float, start: Purification) -> Estimate[Any]:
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
