"""Ground states and other eigenstates, in a sector of parity or of particle number."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import ROUNDING, SAFE, DegeneracyWarning, Estimate, settle, tolerance, warn_user
from fgs._arrays import EPSILON, BoolArray, RealArray, Sites
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.known import PURE
from fgs.core.sectors import quadratic, sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.digits.history import History
from fgs.forms import Form, Modes, Spectrum
from fgs.forms.base import Mixing, typical_entry
from fgs.forms.levels import energy_unit, level_numbers, resolutions
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.building import filled_modes
from fgs.forms.resolvent.form import RESOLVENT_ERROR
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
        """How far it lies below the middle of the spectrum, which no large constant rounds."""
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

    Returns:
        A float, with the constant of Ĥ included.

    >>> import fgs
    >>> round(fgs.ground_energy(fgs.models.ising_chain(6, 0.5, boundary="antiperiodic")), 10)
    -5.3778021186
    """
    allowed = _allowed(ham, parity, particles)
    if (energy := _energy_by_resolvent(allowed)) is not None:
        return energy
    candidates = _candidates(allowed, spectrum_of)
    best = min(candidates, key=lambda candidate: candidate.energy)
    unit = max(abs(best.energy - best.ham.constant), energy_unit(best.ham._form, best.spectrum))
    cause = "it is a sum of mode energies, each with 16 digits of the largest"
    return settle(
        "the energy, relative to its size,",
        Estimate(best.energy, best.error / unit + EPSILON, cause),
        lambda: digits.ground_energy(*_inputs(allowed), best.ham.constant, unit),
    )


@operation
def ground_state(
    ham: Model, *, parity: int | None = None, particles: int | None = None
) -> GaussianState:
    """The lowest eigenstate of Ĥ, or the lowest with this parity or number of particles.

    If several states share the lowest energy, to all the digits that the couplings fix, one pure
    state is returned with a `DegeneracyWarning`. It has the fewest particles if Ĥ conserves them,
    and otherwise, as on any spin ring, even parity if that is among them.

    For a sparse Hamiltonian of more than 4000 modes only the zero modes are found at once, and the
    state computes what is asked of it. If they are too many to choose among, and the dense matrix
    does not fit, the warning says so and they are left evenly mixed.

    At that size, levels within 1e-13 of the largest energy count as equal. Too many is more than
    32, and than 4,000,000/N with pairing or 16,000,000/N without. So many at the Fermi level of
    `particles` are refused, and so is a `parity` that fills a mode within 4e-8 of the next. A ring
    whose sectors differ by less than the error of their energies gets the even one, with the
    warning.

    Args:
        ham: A Hamiltonian or a spin chain. A ring is solved in both parity sectors.
        parity: +1 (even) or −1 (odd).
        particles: The number of particles, if Ĥ has no pairing.

    Returns:
        A pure state on the N modes of `ham`.

    >>> import fgs
    >>> fgs.occupations(fgs.ground_state(fgs.models.hopping_chain(3), particles=1))
    array([0.25, 0.5 , 0.25])
    """
    allowed = _allowed(ham, parity, particles)
    if (state := _state_by_resolvent(ham, allowed, parity, particles)) is not None:
        return state
    best, *others = _candidates(allowed, lambda form: form.modes.spectrum)
    tie = 0.0
    for other in others:
        width = resolutions(best.ham._form, best.ham._form.modes)[-1] + SUM_ROUNDING * abs(
            best.depth
        )
        if abs(other.depth - best.depth) <= width:
            tie = width
        elif other.depth > best.depth:
            best = other
    own = next(key for sector, key, _ in allowed if sector is best.ham)
    form, modes = best.ham._form, best.ham._form.modes
    error, is_unique = modes.spectrum.noise / (best.gap or math.nan), True
    if error < SAFE:
        # Modes of different momenta never mix, and a solver's error is spread over all pairs.
        is_lattice = isinstance(form, LatticeForm) and error > 10 * ROUNDING
        error = modes.mixing(2.0 * best.occupied - 1).error if is_lattice else error
        error *= min(2 / math.sqrt(ham.n_modes), 1)
    else:
        modes, best, error, width = _resolved(best, own, particles)
        is_unique, tie = best.gap > width, max(tie, width * (best.gap <= width))
    history: History | None
    if tie > 1e-8 * (tie and energy_unit(form, modes.spectrum)):
        # The states are not as good as each other: a few huge energies hide their order.
        history, error = History.start("ground", ham.n_modes, *_inputs(allowed)), 1.0
    else:
        if tie or not is_unique:
            warn_user(_degeneracy(best.ham, parity, particles, ring=sectors(ham).is_ring))
        history = _history(best, own, particles) if is_unique else _in_own_sector(best, tie)
    return _filled(ham, form, modes, best.occupied, error, history)


@operation
def eigenstate(ham: Model, occupied: Sites) -> GaussianState:
    """The state ∏_k b†_k |ground⟩ over the normal modes k in `occupied`.

    Modes are numbered as in `mode_energies`, so the energy is E_ground + Σ_k E_k. Among
    degenerate modes, whose choice is free, they are those of `diagonalize`.

    Args:
        ham: A Hamiltonian or an open spin chain. Of a spin ring, pass one `sector`.
        occupied: The distinct numbers k of the excited modes. With none, it is a ground state.

    Returns:
        A pure state on the N modes of `ham`.

    >>> import fgs
    >>> fgs.occupations(fgs.eigenstate(fgs.Hamiltonian([[-1, 0], [0, 3]]), [1]))
    array([1., 1.])
    """
    form = quadratic(ham, NO_SINGLE_SET)._form
    excited = check.site_indices(occupied, form.n_modes, "the occupied mode numbers")
    filled = np.zeros(form.n_modes, dtype=bool)
    filled[excited] = True
    # Within a degenerate level, these are the modes that `diagonalize` shows.
    modes = resolved_modes(form)
    if (mixing := _mixing(form, modes, filled)).error > SAFE and modes is form.modes:
        modes = form.refined_modes(mixing.level)
        mixing = _mixing(form, modes, filled)
    numbers = level_numbers(modes.spectrum, resolutions(form, modes))
    is_unique = numbers[0] and not (np.diff(filled) & (np.diff(numbers) == 0)).any()
    history = History.start("eigenstate", form.n_modes, form.bare, excited.tolist())
    return _filled(ham, form, modes, filled, mixing.error, history if is_unique else None)


def _filled(
    like: Model,
    form: Form,
    modes: Modes,
    occupied: BoolArray,
    error: float,
    history: History | None,
) -> GaussianState:
    error = 0.0 if form.is_diagonal() and error < 1 else max(error, ROUNDING)
    state = GaussianState._of(
        filled_modes(modes, occupied), PURE, like, error=error, history=history
    )
    return state if error <= tolerance() else state._settled(CLOSE_LEVELS)


def _mixing(form: Form, modes: Modes, occupied: BoolArray) -> Mixing:
    """Within a level that counts as one, any choice of modes is right."""
    return modes.mixing(2.0 * occupied - 1, float(resolutions(form, modes).min()))


def _resolved(
    best: _Lowest, parity: int | None, particles: int | None
) -> tuple[Modes, _Lowest, float, float]:
    """For a small gap: the modes, the lowest state, its error, and the gap that counts as none."""
    form = best.ham._form
    modes = form.modes
    mixing = modes.mixing(2.0 * best.occupied - 1)
    if best.gap <= modes.spectrum.resolution or mixing.error > SAFE:
        modes = form.refined_modes(best.level)
        best = _lowest(best.ham, modes.spectrum, parity, particles)
    spectrum, widths = modes.spectrum, resolutions(form, modes)
    distances = spectrum.values if particles is None else np.abs(spectrum.levels - best.level)
    nearest = distances.argsort(kind="stable")[: 1 if parity is None else 2]
    width = float(widths[nearest].max())
    if best.gap <= width and parity is None:
        best = best._replace(occupied=_conventional_zero_modes(spectrum, widths))
    equal = 2 * width if best.gap <= width else 0.0
    if modes is not form.modes or equal:
        mixing = modes.mixing(2.0 * best.occupied - 1, equal)
    return modes, best, mixing.error, width


def _inputs(
    allowed: list[_Sector],
) -> tuple[tuple[Form, ...], tuple[int | None, ...], int | None]:
    """Of a search for the lowest state in `digits`."""
    hams, parities, particles = zip(*allowed, strict=True)
    return tuple(ham._form.bare for ham in hams), parities, particles[0]


def _history(best: _Lowest, parity: int | None, particles: int | None) -> History:
    return History.start("ground", best.ham.n_modes, (best.ham._form.bare,), (parity,), particles)


def _in_own_sector(best: _Lowest, width: float) -> History | None:
    """A state that was chosen among several may yet be the only one of its parity or filling."""
    spectrum, particles = best.spectrum, None
    if spectrum.holes is None:
        parity = spectrum.vacuum_parity * (-1) ** int(best.occupied.sum())
    else:
        particles = int((spectrum.holes ^ best.occupied).sum())
        parity = (-1) ** particles
    is_unique = _lowest(best.ham, spectrum, parity, particles).gap > 2 * width
    return _history(best, parity, particles) if is_unique else None


def _energy_by_resolvent(allowed: list[_Sector]) -> float | None:
    """The ground energy, or None where the whole spectrum is the better way to it."""
    forms = [sector._form for sector, _, _ in allowed]
    if not prefers_resolvent(*forms, states=False):
        return None
    try:
        best, (energy, error, _) = lowest_energy([SparseGround(*sector) for sector in allowed])
    except UnresolvedError as reason:
        if falls_back(*forms, states=False):
            return None
        raise _refusal(reason) from None
    error /= max(abs(energy - best.ham.constant), best.typical_energy)
    if error > SAFE and falls_back(*forms, states=False):
        return None
    cause = "it is a small difference of sums over all the modes"
    return settle("the energy, relative to its size,", Estimate(energy, error, cause))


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
    error = found.error
    if (tied or found.is_degenerate) and best.low.resolution > 1e-8 * typical_entry(forms[0]):
        error = 1.0  # a few huge energies hide the order of the others
    is_unsettled = unordered or not found.is_pure or error > tolerance()
    if is_unsettled and falls_back(*forms, states=True):
        return None
    known = PURE if found.is_pure else None
    state = GaussianState._of(found.covariance, known, ham, error=error + RESOLVENT_ERROR)
    state = state._settled(CLOSE_LEVELS)
    if not found.is_pure:
        warn_user(DegeneracyWarning(_LEFT_MIXED))
    elif unordered:
        warn_user(DegeneracyWarning(_UNORDERED))
    elif tied or found.is_degenerate:
        warn_user(_degeneracy(best.ham, parity, particles, ring=sectors(ham).is_ring))
    return state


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


def _conventional_zero_modes(spectrum: Spectrum, widths: RealArray) -> BoolArray:
    """A filling of the zero modes that does not depend on the sign of a rounding error."""
    if spectrum.holes is not None:
        return spectrum.holes & (spectrum.values <= widths)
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
