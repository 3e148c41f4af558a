"""The average over infinite time."""

from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._operation import operation
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.operations.equilibrium.accurate_modes import CLOSE_LEVELS


@operation
def diagonal_ensemble(state: GaussianState, ham: Model) -> GaussianState:
    """The Gaussian state with the averaged Γ, lim (1/T) ∫_0^T Γ(t) dt: the GGE of a quench.

    Coherences within a degenerate level survive, such as those between ±k on a ring or among zero
    modes. Mode energies closer than 1e-13 of the largest one count as equal. The average of ρ(t)
    itself has the same Γ, but is not Gaussian in general. Under a spin ring the state must be
    pure, so that its parity selects the sector. The cost is O(N³), or O(N log N) if the state and
    `ham` are both translation-invariant.

    Args:
        state: The state at t = 0, of N modes.
        ham: A `Hamiltonian` or a `SpinChain` on the same N modes.

    >>> import fgs
    >>> start = fgs.GaussianState.from_occupations([1, 0, 0, 0])
    >>> ring = fgs.models.hopping_chain(4, boundary="periodic")
    >>> fgs.occupations(fgs.diagonal_ensemble(start, ring))
    array([0.375, 0.125, 0.375, 0.125])
    """
    form = acting_on(state, ham)._form
    modes = form.modes
    if (mixing := modes.mixing(2 * modes.spectrum.level_numbers())).error > ACCURACY / 10:
        modes = form.sharp_modes(mixing.level)
        mixing = modes.mixing(2 * modes.spectrum.level_numbers())
    warn_if_inaccurate(mixing.error, "Γ", CLOSE_LEVELS)
    return state._meeting(ham)._becomes(modes.dephase(state._form, modes.spectrum.level_numbers()))
