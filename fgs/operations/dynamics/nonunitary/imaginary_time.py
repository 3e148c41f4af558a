"""Evolution in imaginary time, which magnifies whatever a state holds below rounding."""

import math
from functools import partial

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ROUNDING, Estimate
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.sectors import acting_on, matched, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE, Gibbs, Independent
from fgs.digits.history import are_equal
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.operations.dynamics.nonunitary.flow import Flow, after_flow
from fgs.operations.dynamics.nonunitary.imaginary_steps import FIRST_STEPS, TARGET, Cooling
from fgs.operations.dynamics.nonunitary.purification import (
    Purification,
    on_sites,
    through_purification,
)
from fgs.operations.equilibrium.thermal import gibbs_state

_MOST_STEPS = 2048
_WORK = 2e9
"""The default limit on steps · N³, which is several seconds."""

_DAMPING = ("imaginary", "nonhermitian")

_MAGNIFIED = "imaginary time magnifies rounding errors here"
_CLOSE = "this τ tells energies apart that are lost in rounding"
_PAIRING = "imaginary time magnifies the state's pairing, which is no larger than rounding"


@operation
def evolve_imaginary(
    state: GaussianState, ham: Model, tau: float, *, max_steps: int | None = None
) -> GaussianState:
    """ρ(τ) = e^{−τĤ} ρ e^{−τĤ} / Tr.

    A pure state stays pure and keeps its parity, and its particle number if Ĥ conserves it, so
    it ends in the lowest state of its own sector. An excited eigenstate stays where it is.
    A state from `thermal_state` or `from_occupations` is evolved with its exact weights, however
    small.

    The cost is O(N³) at any τ, with dense matrices, unless the result depends on amplitudes
    below rounding. Those are followed in steps of 3/E_max, at O(N³) each, and then with
    more digits.

    Args:
        state: The state ρ. Under a spin ring it must be pure.
        ham: A Hamiltonian or a spin chain.
        tau: Any finite time, of either sign.
        max_steps: The most steps before more digits are tried: by default 2e9/N³, from 64 to 2048.

    Returns:
        A normalised state on the same N modes.

    >>> import fgs
    >>> ham = fgs.Hamiltonian([[2, -1], [-1, 2]])  # the vacuum is lower, but has no particle
    >>> late = fgs.evolve_imaginary(fgs.GaussianState.from_occupations([1, 0]), ham, 1e4)
    >>> round(fgs.energy(late, ham), 12)
    1.0
    """
    tau = check.real_number(tau, "tau")
    ham = matched(state, ham)
    generator, n = acting_on(state, ham)._form, state.n_modes
    if max_steps is None:
        max_steps = min(max(int(_WORK / n**3), FIRST_STEPS), _MOST_STEPS)
    max_steps = check.whole_number(max_steps, "max_steps")
    require_dense(n if state._known is PURE else 2 * n)
    state, flow, is_ring = state._meeting(ham), Flow(None, generator, tau), sectors(ham).is_ring
    if not is_ring and (gibbs := _as_gibbs(state, generator, tau)):
        return gibbs_state(gibbs.hamiltonian, gibbs.beta, state)
    ring_growth = partial(_ring_growth, ham, tau) if is_ring else None
    return after_flow(state, flow, partial(_evolved, flow, max_steps), ring_growth)


def _as_gibbs(state: GaussianState, generator: Form, tau: float) -> Gibbs | None:
    """The result as a Gibbs state, if the start is one that commutes with Ĥ."""
    known = state._known
    if isinstance(known, Independent) and (known.occupations == 0.5).all():
        known = Gibbs(generator, 0.0)
    if not isinstance(known, Gibbs) or not math.isfinite(known.beta + 2 * tau):
        return None
    first, beta = known.hamiltonian, known.beta
    if not beta or first is generator:
        return Gibbs(generator, beta + 2 * tau)
    sizes = [float(form.modes.spectrum.values[-1]) for form in (first, generator)]
    if ROUNDING * (abs(beta) * sizes[0] + 2 * abs(tau) * sizes[1]) > TARGET:
        return None
    # Powers of two keep the products in range, and round nothing.
    one, other = (
        np.ldexp(form.matrix(), -math.frexp(size)[1])
        for form, size in zip((first, generator), sizes, strict=True)
    )
    product = one @ other
    if (product != product.T).any() or _has_fine_structure(first) or _has_fine_structure(generator):
        return None
    return Gibbs(first.scaled(beta).plus(generator.scaled(2 * tau)), 1.0)


def _evolved(flow: Flow, max_steps: int, state: GaussianState, noise: float) -> Estimate[Form]:
    """The result by way of a purification."""
    (_, generator, tau), growth = flow, flow.growth
    known, (a, b) = state._known, state._form.blocks()
    involved = [generator, known.hamiltonian] if isinstance(known, Gibbs) else [generator]
    is_short = growth < math.log(TARGET / ROUNDING)
    trusts_symmetry = is_short or not (
        _may_have_faded(state, generator, tau) or any(map(_has_fine_structure, involved))
    )
    pairing, size = 0.0, math.inf if b is None else float(np.abs(b).max())
    if generator.conserves_number and size < RESOLUTION and not isinstance(known, Gibbs):
        state, pairing = GaussianState._of(DenseForm(a), known), max(size, noise, ROUNDING)

    cooled = partial(_cooled, flow, max_steps, trusts_symmetry, pairing)
    return through_purification(state, noise, growth, cooled)


def _cooled(
    flow: Flow, max_steps: int, trusts_symmetry: bool, pairing: float, start: Purification
) -> Estimate[Form]:
    """The covariance at τ. `pairing` is the size of what was left out of the start."""
    _, generator, tau = flow
    cooling = Cooling(start, generator, generator.modes, tau, trusts_symmetry)
    found = cooling.run(max_steps)
    if found.shifted > TARGET:
        cooling = Cooling(
            start, generator, generator.refined_modes(found.level), tau, trusts_symmetry
        )
        found = cooling.run(max_steps)
    is_paired = start.holes is None or not generator.conserves_number
    result = Estimate(
        on_sites(found.basis, generator.n_modes, is_paired), found.magnified, _MAGNIFIED
    )
    if pairing:
        error = math.exp(min(math.log(pairing) + cooling.pairing_gain(), 0.0))
        result = result.at_least(error, _PAIRING)
    return result.at_least(found.shifted, _CLOSE)


def _may_have_faded(state: GaussianState, generator: Form, tau: float) -> bool:
    """Whether another damping may have left amplitudes so faint that they look like a symmetry."""
    *earlier, (name, inputs) = steps = state._history.steps
    goes_on = name == "imaginary" and are_equal(inputs[0], generator) and inputs[1] * tau > 0
    names = _DAMPING + (("forgotten",) if state._probe and not goes_on else ())
    return any(step.name in names for step in (earlier if goes_on else steps))


def _has_fine_structure(hamiltonian: Form) -> bool:
    """Whether a faint entry, or a faint difference between two, could pass for a symmetry."""
    parts = [(block.real, block.imag) for block in hamiltonian.blocks() if block is not None]
    sizes = np.unique(np.append(np.abs(parts), 0.0))
    gaps = np.diff(sizes)
    # Among many different entries, some are close by chance.
    chance = 1e-4 / len(sizes) ** 2
    return bool(len(gaps) and gaps.min() < min(1e-6, chance) * sizes[-1])


def _ring_growth(ring: Model, tau: float, pure: GaussianState) -> float:
    # No norm grows faster than that of the lowest state, nor slower than its mean energy says.
    own, sign = acting_on(pure, ring), math.copysign(1, tau)
    mean = sign * (own._offset + own._form.inner(pure._form) / 2)
    lowest = min(sign * h._offset - h._form.spectrum.values.sum() / 2 for h in sectors(ring))
    return abs(tau) * (2 * float(mean - lowest))
