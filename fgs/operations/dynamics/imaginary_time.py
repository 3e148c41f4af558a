"""Evolution in imaginary time, which magnifies whatever a state holds below rounding."""

import math
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import PRECISE, warn_if_inaccurate
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.origin import PURE, Gibbs, Independent, if_pure
from fgs.core.sectors import acting_on, matched, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.gibbs import gibbs_modes
from fgs.operations.dynamics.imaginary_steps import FIRST_STEPS, LONGEST, TARGET, Cooling
from fgs.operations.dynamics.purification import (
    ROUNDING,
    Purification,
    grown_admixture,
    hidden_weight,
    mixture_of,
    on_sites,
    with_hidden_weights,
)
from fgs.operations.entanglement.subsystems import independent_occupations

_MOST_STEPS = 2048
_WORK = 2e9
"""The default limit on steps · N³, which is several seconds."""

NEGLIGIBLE = 60.0
"""A weight that stays below e^{−60} is dropped."""

_MAGNIFIED = "imaginary time magnifies rounding errors here"
_BLURRED = "this τ tells energies apart that are lost in rounding"
_HIDDEN = "imaginary time magnifies occupations that are lost in the rounding of the state's matrix"
_PAIRING = "imaginary time magnifies the state's pairing, which is no larger than rounding"
_SECTORS = "the state is only nearly pure, and a spin ring may magnify its part of the other parity"


class _Doubt(NamedTuple):
    """An estimated error in Γ."""

    error: float
    cause: str
    remedy: str = PRECISE


@operation
def evolve_imaginary(
    state: GaussianState, ham: Model, tau: float, *, max_steps: int | None = None
) -> GaussianState:
    """ρ(τ) = e^{−τĤ} ρ e^{−τĤ} / Tr.

    A pure state stays pure and keeps its parity, and its particle number if Ĥ conserves it, so
    it ends in the lowest state of its own sector. An excited eigenstate stays where it is.
    A state from `thermal_state` or `from_occupations` is evolved with its exact weights, however
    small. An `AccuracyWarning` says if the estimated error in Γ is above 1e-8.

    The cost is O(N³) at any τ, with dense matrices, unless the result depends on amplitudes
    below rounding. Those are followed in steps of 3/E_max, at O(N³) each.

    Args:
        state: The state ρ. Under a spin ring it must be pure.
        ham: A Hamiltonian or a spin chain.
        tau: Any finite time, of either sign.
        max_steps: The most steps: by default 2e9/N³, within 64 to 2048.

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
    require_dense(n if state._origin is PURE else 2 * n)
    if state._origin is not PURE and sectors(ham).is_ring:
        pure = state._becomes(state._form.modes.form(np.ones(n)), PURE)
        late, doubts = _evolved(pure, generator, tau, max_steps)
        late = GaussianState._of(late._form)
        doubts.append(_Doubt(_weight_beside(pure, state, ham, tau), _SECTORS))
    elif gibbs := _as_gibbs(state, generator, tau):
        found = gibbs_modes(*gibbs)
        late = GaussianState._of(found.covariance(gibbs.beta), gibbs)
        doubts = [_Doubt(found.error, _BLURRED)]
    else:
        late, doubts = _evolved(state, generator, tau, max_steps)
    worst = max(doubts)
    warn_if_inaccurate(worst.error, "Γ", worst.cause, worst.remedy)
    return late._like(state)._meeting(ham)


def _as_gibbs(state: GaussianState, generator: Form, tau: float) -> Gibbs | None:
    """The result as a Gibbs state, if the start is one that commutes with Ĥ."""
    origin = state._origin
    if isinstance(origin, Independent) and (origin.occupations == 0.5).all():
        origin = Gibbs(generator, 0.0)
    if not isinstance(origin, Gibbs) or not math.isfinite(origin.beta + 2 * tau):
        return None
    first, beta = origin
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


def _evolved(
    state: GaussianState, generator: Form, tau: float, max_steps: int
) -> tuple[GaussianState, list[_Doubt]]:
    """The result by way of a purification."""
    origin, (a, b) = state._origin, state._form.blocks()
    # e^{−τĤ} b† e^{τĤ} has a norm of at most e^{|τ| E_max}, which bounds the growth of any weight.
    growth = 2 * min(abs(tau) * float(generator.modes.spectrum.values[-1]), LONGEST)
    involved = [generator, origin.hamiltonian] if isinstance(origin, Gibbs) else [generator]
    is_short = growth < math.log(TARGET / ROUNDING)
    trusts_symmetry = is_short or not any(map(_has_fine_structure, involved))
    pairing, size = 0.0, math.inf if b is None else float(np.abs(b).max())
    if generator.conserves_number and size < RESOLUTION and not isinstance(origin, Gibbs):
        state, pairing = GaussianState._of(DenseForm(a), origin), max(size, ROUNDING)

    def cooled(start: Purification) -> tuple[Form, list[_Doubt]]:
        return _cooled(start, generator, tau, max_steps, trusts_symmetry, pairing)

    if origin is PURE:
        is_exact = independent_occupations(state) is not None
        form, doubts = cooled(Purification.of_pure(state._form, is_exact))
    else:
        mixture, cutoff = mixture_of(state), growth + NEGLIGIBLE
        form, doubts = cooled(mixture.purified(cutoff))
        gains = np.exp(np.minimum(mixture.exponents, min(growth, 100)))
        if origin is None and hidden_weight(len(a)) * gains.max() > TARGET:
            other, more = cooled(with_hidden_weights(mixture).purified(cutoff))
            change = max(_difference(form, other), max(more).error)
            doubts.append(_Doubt(change, _HIDDEN))
    return GaussianState._of(form, if_pure(origin)), doubts


def _cooled(
    start: Purification,
    generator: Form,
    tau: float,
    max_steps: int,
    trusts_symmetry: bool,
    pairing: float,
) -> tuple[Form, list[_Doubt]]:
    """The covariance at τ. `pairing` is the size of what was left out of the start."""
    cooling = Cooling(start, generator, generator.modes, tau, trusts_symmetry)
    found = cooling.run(max_steps)
    if found.blurred > TARGET:
        cooling = Cooling(
            start, generator, generator.sharp_modes(found.level), tau, trusts_symmetry
        )
        found = cooling.run(max_steps)
    remedy = PRECISE
    if cooling.n_steps > max_steps:
        remedy = f"More steps than max_steps={max_steps} may settle it, and {PRECISE}"
    doubts = [_Doubt(found.magnified, _MAGNIFIED, remedy), _Doubt(found.blurred, _BLURRED)]
    if pairing:
        error = math.exp(min(math.log(pairing) + cooling.pairing_gain(), 0.0))
        doubts.append(_Doubt(error, _PAIRING))
    is_paired = start.holes is None or not generator.conserves_number
    return on_sites(found.basis, generator.n_modes, is_paired), doubts


def _difference(one: Form, other: Form) -> float:
    return float(np.abs(one.matrix() - other.matrix()).max())


def _has_fine_structure(hamiltonian: Form) -> bool:
    """Whether a faint entry, or a faint difference between two, could pass for a symmetry."""
    parts = [(block.real, block.imag) for block in hamiltonian.blocks() if block is not None]
    sizes = np.unique(np.append(np.abs(parts), 0.0))
    gaps = np.diff(sizes)
    # Among many different entries, some are close by chance.
    chance = 1e-4 / len(sizes) ** 2
    return bool(len(gaps) and gaps.min() < min(1e-6, chance) * sizes[-1])


def _weight_beside(pure: GaussianState, state: GaussianState, ring: Model, tau: float) -> float:
    """A bound on the weight at τ of all that `state` holds beside its likeliest pure state."""
    # No norm grows faster than that of the lowest state, nor slower than its mean energy says.
    own, sign = acting_on(pure, ring), math.copysign(1, tau)
    mean = sign * (own._offset + own._form.inner(pure._form) / 2)
    lowest = min(sign * h._offset - h._form.spectrum.values.sum() / 2 for h in sectors(ring))
    growth = min(abs(tau) * (2 * float(mean - lowest)), LONGEST)
    return grown_admixture(state, growth)
