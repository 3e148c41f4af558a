"""The average over infinite time."""

import numpy as np

from fgs._accuracy import ROUNDING, tolerance
from fgs._operation import operation
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms.levels import CLOSE_LEVELS, energy_unit, level_numbers, resolutions

_LOW = 1e-4


@operation
def diagonal_ensemble(state: GaussianState, ham: Model) -> GaussianState:
    """The Gaussian state with the averaged Γ, lim (1/T) ∫_0^T Γ(t) dt: the GGE of a quench.

    Coherences within a degenerate level survive, such as those between ±k on a ring or among zero
    modes. Levels count as equal if the digits of their couplings cannot tell them apart. The
    average of ρ(t) itself has the same Γ, but is not Gaussian in general. Under a spin ring the
    state must be pure, so that its parity selects the sector. The cost is O(N³), or O(N log N) if
    the state and `ham` are both translation-invariant.

    Args:
        state: The state at t = 0, of N modes.
        ham: A `Hamiltonian` or a `SpinChain` on the same N modes.

    Returns:
        A state on the same N modes, in general mixed.

    >>> import fgs
    >>> start = fgs.GaussianState.from_occupations([1, 0, 0, 0])
    >>> ring = fgs.models.hopping_chain(4, boundary="periodic")
    >>> fgs.occupations(fgs.diagonal_ensemble(start, ring))
    array([0.375, 0.125, 0.375, 0.125])
    """
    form = acting_on(state, ham)._form
    modes = form.modes
    numbers = level_numbers(modes.spectrum, widths := resolutions(form, modes))
    mixing, values = modes.mixing(2 * numbers), modes.spectrum.values
    # Levels that are low beside the largest one may be apart on their own scale.
    is_merged = np.diff(numbers, prepend=0.0) == 0
    has_low_level = (is_merged & (values < _LOW * values[-1])).any()
    if has_low_level or mixing.error > tolerance() / 10:
        modes = form.refined_modes(0.0 if has_low_level else mixing.level)
        numbers = level_numbers(modes.spectrum, widths := resolutions(form, modes))
        mixing, is_merged = modes.mixing(2 * numbers), np.diff(numbers, prepend=0.0) == 0
    later = modes.dephase(state._form, numbers)
    step: tuple[object, ...]
    step, error = ("dephase", form.bare, numbers), mixing.error + ROUNDING
    if is_merged.any():
        scales = np.maximum(modes.spectrum.values, energy_unit(form, modes.spectrum))
        if (widths > 1e-8 * scales)[is_merged].any():  # a few huge energies hide the others
            step, error = ("dephase", form.bare, None), 1.0
    return state._meeting(ham)._becomes(later, None, *step, added=error, cause=CLOSE_LEVELS)
