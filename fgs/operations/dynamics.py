"""Evolution in real time."""

from fgs._checks import real_number
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState


def evolve(state: GaussianState, ham: Model, t: float) -> GaussianState:
    """ρ(t) = e^{−iĤt} ρ e^{iĤt}, which is Γ(t) = e^{−2iHt} Γ e^{2iHt}.

    It is exact at any `t`, and costs O(N³). Under a spin ring the state must be pure, so that
    its parity selects the sector.

    >>> import fgs
    >>> start = fgs.GaussianState.from_occupations([1, 0])
    >>> fgs.occupations(fgs.evolve(start, fgs.models.hopping_chain(2), 0.5))  # cos², sin²
    array([0.77015115, 0.22984885])
    """
    t = real_number(t, "t")
    return GaussianState._of(acting_on(state, ham)._form.modes.rotate(state._form, t))
