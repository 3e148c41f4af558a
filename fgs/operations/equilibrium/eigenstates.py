"""Ground states and other eigenstates, in a sector of parity or of particle number."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ACCURACY, DegeneracyWarning, warn_if_inaccurate, warn_user
from fgs._arrays import BoolArray, Sites
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.origin import PURE
from fgs.core.sectors import quadratic, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import Form, Spectrum
from fgs.forms.base import typical_entry
from fgs.forms.gibbs import SAFE
from fgs.forms.pure.building import filled_modes
from fgs.forms.resolvent.route import falls_back, prefers_resolvent
from fgs.linalg.sparse.shift_invert import UnresolvedError
from fgs.operations.equilibrium.accurate_modes import CLOSE_LEVELS, resolved_modes, spectrum_of
from fgs.operations.equilibrium.normal_modes import NO_SINGLE_SET
from fgs.operations.equilibrium.sparse_ground import (
    SUM_ROUNDING,
    SparseGround,
    lower_sector,
    lowest_energy,
)

_Sector = tuple[Hamiltonian, int | None, int | None]
"""A quadratic Hamiltonian, and the parity and number of particles that its state must have."""

_LEFT_MIXED = (
    "the ground state is degenerate, with too many modes at or near zero energy to choose one pure "
    "state at this size: they are left evenly mixed, as in thermal_state(ham, inf), so the state "
    "has no definite parity. mode_energies(ham, count=) lists them"
)
_UNORDERED = (
    "the two parity sectors of the ring are too close in energy to be ordered at this size, and "
    "the even one was chosen: parity= selects a sector"
)


class _Lowest(NamedTuple):
    """The lowest state that is allowed in one quadratic Hamiltonian."""

    ham: Hamiltonian
    spectrum: Spectrum
    occupied: BoolArray
    gap: float
    """The distance to the next state that is allowed."""

    level: float
    """The signed energy of the modes that have to be told apart."""

    @property
    def excitation(self) -> float:
        return float(self.spectrum.values[self.occupied].sum())

    @property
    def energy(self) -> float:
        """Without pairing only the filled orbitals are summed, so that no empty one cancels."""
        if (holes := self.spectrum.holes) is None:
            return vacuum_energy(self.ham, self.spectrum) + self.excitation
        return self.ham.constant + float(self.spectrum.levels[holes ^ self.occupied].sum())

    @property
    def error(self) -> float:
        """Of the energy."""
        holes, errors = self.spectrum.holes, self.spectrum.errors
        return float((errors if holes is None else errors[holes ^ self.occupied]).sum())

    @property
    def depth(self) -> float:
        """How far it lies below the middle of the spectrum, which a large constant cannot blur."""
        return float(self.spectrum.values.sum()) / 2 - self.excitation


def vacuum_energy(ham: Hamiltonian, spectrum: Spectrum) -> float:
    """The energy with every normal mode empty."""
    if spectrum.holes is None:
        return ham._offset - float(spectrum.values.sum()) / 2
    return ham.constant - float(spectrum.values[spectrum.holes].sum())


@operation
def ground_energy(ham: Model, *, parity: int | None = None, particles: int | None = None) -> float:
    """The lowest eigenvalue of Ĥ, or the lowest with this parity or number of particles.

    No eigenvectors are computed. A sparse Hamiltonian of more than 3000 modes needs no spectrum
    either, and takes O(N) on a chain or a strip.

    Args:
        ham: A Hamiltonian or a spin chain. A ring is solved in both parity sectors.
        parity: +1 (even) or −1 (odd).
        particles: The number of particles, if Ĥ has no pairing.

    >>> import fgs
    >>> round(fgs.ground_energy(fgs.models.ising_chain(6, 0.5, boundary="antiperiodic")), 10)
    -5.3778021186
    """
    allowed = _allowed(ham, parity, particles)
    if (energy := _energy_by_resolvent(allowed)) is not None:
        return energy
    candidates = _candidates(allowed, spectrum_of)
    best = min(candidates, key=lambda candidate: candidate.energy)
    values = best.spectrum.values
    scale = max(abs(best.energy - best.ham.constant), float(values[len(values) // 2]))
    if 0 < scale <= max(best.error, best.spectrum.noise):
        # The energy and most levels are zero up to rounding, and so give no size to compare with.
        scale = typical_entry(best.ham._form)
    if scale:
        cause = "the mode energies span so many orders of magnitude that the largest cancel"
        warn_if_inaccurate(best.error / scale, "the energy, relative to its size,", cause)
    return best.energy


@operation
def ground_state(
    ham: Model, *, parity: int | None = None, particles: int | None = None
) -> GaussianState:
    """The lowest eigenstate of Ĥ, or the lowest with this parity or number of particles.

    If several states share the lowest energy, up to 1e-13 of the largest mode energy, one pure
    state is returned with a `DegeneracyWarning`. It has the fewest particles if Ĥ conserves them,
    and otherwise, as on any spin ring, even parity if that is among them.

    For a sparse Hamiltonian of more than 4000 modes only the zero modes are found at once, and the
    state computes what is asked of it. If they are too many to choose among, and the dense matrix
    does not fit, the warning says so and they are left evenly mixed.

    Args:
        ham: A Hamiltonian or a spin chain. A ring is solved in both parity sectors.
        parity: +1 (even) or −1 (odd).
        particles: The number of particles, if Ĥ has no pairing.

    >>> import fgs
    >>> fgs.occupations(fgs.ground_state(fgs.models.hopping_chain(3), particles=1))
    array([0.25, 0.5 , 0.25])
    """
    allowed = _allowed(ham, parity, particles)
    if (state := _state_by_resolvent(ham, allowed, parity, particles)) is not None:
        return state
    best, *others = _candidates(allowed, lambda form: form.modes.spectrum)
    resolution, tied = best.spectrum.resolution, False
    for other in others:
        tied = abs(other.depth - best.depth) <= resolution + SUM_ROUNDING * abs(best.depth)
        if not tied and other.depth > best.depth:
            best = other
    own = next(key for sector, key in sectors(ham).confined() if sector is best.ham)
    is_free = parity is None and particles is None and own is None
    if degenerate := tied or best.gap <= resolution:
        warn_user(_degeneracy(best.ham, parity, particles, ring=own is not None))

    def filling(spectrum: Spectrum) -> BoolArray:
        if degenerate and is_free:
            return _conventional_zero_modes(spectrum)
        return _lowest(best.ham, spectrum, parity or own, particles).occupied

    form = best.ham._form
    if best.spectrum.noise < SAFE * best.gap:
        return GaussianState._of(filled_modes(form.modes, best.occupied), PURE, ham)
    # In a sector, levels that count as degenerate may still have a true order that can be found.
    sharp_at = best.level if best.gap <= resolution and not is_free else None
    return _filled(best.ham, filling, sharp_at=sharp_at, warn=not degenerate)


@operation
def eigenstate(ham: Model, occupied: Sites) -> GaussianState:
    """The state ∏_k b†_k |ground⟩ over the normal modes k in `occupied`.

    Modes are numbered as in `mode_energies`, so the energy is E_ground + Σ_k E_k. Among
    degenerate modes, whose choice is free, they are those of `diagonalize`.

    Args:
        ham: A Hamiltonian or an open spin chain. Of a spin ring, pass one `sector`.
        occupied: The distinct numbers k of the excited modes. With none, it is a ground state.

    >>> import fgs
    >>> fgs.occupations(fgs.eigenstate(fgs.Hamiltonian([[-1, 0], [0, 3]]), [1]))
    array([1., 1.])
    """
    ham = quadratic(ham, NO_SINGLE_SET)
    filled = np.zeros(ham.n_modes, dtype=bool)
    filled[check.site_indices(occupied, ham.n_modes, "the occupied mode numbers")] = True
    # Within a degenerate level, these are the modes that `diagonalize` shows.
    sharp_at = None if resolved_modes(ham._form) is ham._form.modes else 0.0
    return _filled(ham, lambda spectrum: filled, sharp_at=sharp_at)


def _filled(
    ham: Hamiltonian,
    filling: Callable[[Spectrum], BoolArray],
    *,
    sharp_at: float | None = None,
    warn: bool = True,
) -> GaussianState:
    """The eigenstate with this filling, from sharper modes where rounding has mixed them."""
    modes = ham._form.modes if sharp_at is None else ham._form.sharp_modes(sharp_at)
    weights = 2.0 * filling(modes.spectrum) - 1
    mixing = modes.mixing(weights, modes.spectrum.resolution)
    if mixing.error > SAFE and sharp_at is None:
        return _filled(ham, filling, sharp_at=mixing.level, warn=warn)
    if warn:
        warn_if_inaccurate(mixing.error, "Γ", CLOSE_LEVELS)
    return GaussianState._of(filled_modes(modes, weights > 0), PURE, ham)


def _energy_by_resolvent(allowed: list[_Sector]) -> float | None:
    """The ground energy, or None where the whole spectrum is the better way to it."""
    forms = [sector._form for sector, _, _ in allowed]
    if not prefers_resolvent(*forms, states=False):
        return None
    try:
        best, (energy, error) = lowest_energy([SparseGround(*sector) for sector in allowed])
    except UnresolvedError as reason:
        if falls_back(*forms, states=False):
            return None
        raise _refusal(reason) from None
    error /= max(abs(energy - best.ham.constant), best.typical_energy)
    if error > SAFE and falls_back(*forms, states=False):
        return None
    cause = "it is a small difference of sums over all the modes"
    warn_if_inaccurate(error, "the energy, relative to its size,", cause)
    return energy


def _state_by_resolvent(
    ham: Model, allowed: list[_Sector], parity: int | None, particles: int | None
) -> GaussianState | None:
    """The ground state, or None where the dense modes are the better way to it."""
    forms = [sector._form for sector, _, _ in allowed]
    if not prefers_resolvent(*forms, states=True):
        return None
    best, *others = (SparseGround(*sector) for sector in allowed)
    tied = unordered = False
    try:
        # With so many zero modes in both sectors, the lowest state is degenerate in either.
        if others and not (best.low.is_crowded and others[0].low.is_crowded):
            best, tied, unordered = lower_sector(best, *others)
        found = best.filling()
    except UnresolvedError as reason:
        if falls_back(*forms, states=True):
            return None
        raise _refusal(reason) from None
    is_unsettled = unordered or not found.is_pure or found.error > ACCURACY
    if is_unsettled and falls_back(*forms, states=True):
        return None
    if not found.is_pure:
        warn_user(DegeneracyWarning(_LEFT_MIXED))
    elif unordered:
        warn_user(DegeneracyWarning(_UNORDERED))
    elif tied or found.is_degenerate:
        warn_user(_degeneracy(best.ham, parity, particles, ring=sectors(ham).is_ring))
    else:
        warn_if_inaccurate(found.error, "Γ", CLOSE_LEVELS)
    return GaussianState._of(found.covariance, PURE if found.is_pure else None, ham)


def _refusal(reason: UnresolvedError) -> ValueError:
    return ValueError(
        f"{reason}, and the system is too large to diagonalise. Lift the degeneracy with a small "
        "term, or take thermal_state with a chemical potential in the Hamiltonian"
    )


def _candidates(allowed: list[_Sector], solve: Callable[[Form], Spectrum]) -> list[_Lowest]:
    """The lowest state of each sector."""
    return [_lowest(ham, solve(ham._form), parity, count) for ham, parity, count in allowed]


def _allowed(ham: Model, parity: int | None, particles: int | None) -> list[_Sector]:
    """The sectors that can hold such a state, the even one first."""
    found = sectors(ham)
    if parity is not None:
        parity = check.parity_sign(parity)
    if particles is not None:
        particles = check.whole_number(particles, "particles", maximum=ham.n_modes)
        if parity == -((-1) ** particles):
            raise ValueError(f"a state of {particles} particles cannot have parity {parity:+d}")
        parity = (-1) ** particles
    allowed = [(sector, own, particles) for sector, own in found.confined(parity)]
    if particles is not None and not allowed[0][0].conserves_number:
        raise ValueError(
            "particles= needs a Hamiltonian that conserves particle number, but this one has "
            "pairing. Use parity= instead"
        )
    return allowed


def _lowest(
    ham: Hamiltonian, spectrum: Spectrum, parity: int | None, particles: int | None
) -> _Lowest:
    values, holes = spectrum.values, spectrum.holes
    occupied = np.zeros(len(values), dtype=bool)
    level = 0.0
    first, second = values[0], values[1] if len(values) > 1 else math.inf
    if particles is not None:
        assert holes is not None
        levels = spectrum.levels
        order = np.argsort(levels, kind="stable")
        occupied[order[:particles]] = True
        occupied ^= holes
        padded = np.concatenate([[-math.inf], levels[order], [math.inf]])
        gap = padded[particles + 1] - padded[particles]
        level = padded[max(particles, 1)]
    elif parity is None:
        gap = first
    elif parity == spectrum.vacuum_parity:
        gap = first + second
    else:
        occupied[0] = True
        gap = second - first
    return _Lowest(ham, spectrum, occupied, float(gap), float(level))


def _conventional_zero_modes(spectrum: Spectrum) -> BoolArray:
    """A filling of the zero modes that does not depend on the sign of a rounding error."""
    if spectrum.holes is not None:
        return spectrum.holes & (spectrum.values <= spectrum.resolution)
    occupied = np.zeros(len(spectrum.values), dtype=bool)
    occupied[0] = spectrum.vacuum_parity == -1
    return occupied


def _degeneracy(
    ham: Hamiltonian, parity: int | None, particles: int | None, *, ring: bool
) -> DegeneracyWarning:
    ways = ["parity= selects a sector"] if parity is None and particles is None else []
    if particles is None and ham.conserves_number:
        ways.append("particles= selects a filling")
    if ring:
        ways.append("eigenstate(chain.sector(parity), occupied) selects the modes")
    else:
        ways.append("eigenstate(ham, occupied) selects the modes")
        ways.append("thermal_state(ham, inf) is the even mixture of all ground states")
    return DegeneracyWarning(
        f"the ground state is degenerate, and one pure state was chosen: {'; '.join(ways)}"
    )
