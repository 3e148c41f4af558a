"""Ground states and other eigenstates, in a sector of parity or of particle number."""

from __future__ import annotations

import math

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import ROUNDING, SAFE, Estimate, settle, tolerance, warn_user
from fgs._arrays import EPSILON, BoolArray, RealArray, Sites
from fgs._operation import operation
from fgs.core.sectors import quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.digits.history import History
from fgs.forms import Form, Modes, Spectrum
from fgs.forms.base import Mixing
from fgs.forms.levels import (
    CLOSE_LEVELS,
    energy_unit,
    level_numbers,
    resolutions,
    resolved_modes,
    spectrum_of,
)
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.building import filled_modes
from fgs.operations.equilibrium.fillings import SUM_ROUNDING, Filling, Search, Sector
from fgs.operations.equilibrium.normal_modes import NO_SINGLE_SET
from fgs.operations.equilibrium.sparse_ground import sparse_ground_energy, sparse_ground_state


@operation
def ground_energy(ham: Model, *, parity: int | None = None, particles: int | None = None) -> float:
    """The lowest eigenvalue of Ĥ, or the lowest with this parity or number of particles.

    No eigenvectors are computed. A sparse Hamiltonian of more than 3000 modes, or a chain of more
    than 1200, needs no spectrum either, and takes O(N) on a chain or a strip.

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
    search = Search.of(ham, parity, particles)
    if (energy := sparse_ground_energy(search)) is not None:
        return energy
    fillings = (Filling.of(sector, spectrum_of(sector.ham._form)) for sector in search.sectors)
    best = min(fillings, key=lambda filling: filling.energy)
    own = best.sector.ham
    unit = max(abs(best.energy - own.constant), energy_unit(own._form, best.spectrum))
    cause = "it is a sum of mode energies, each with 16 digits of the largest"
    return settle(
        "the energy, relative to its size,",
        Estimate(best.energy, best.error / unit + EPSILON, cause),
        lambda: digits.ground_energy(*search.inputs(), own.constant, unit),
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
    search = Search.of(ham, parity, particles)
    if (state := sparse_ground_state(search)) is not None:
        return state
    best, tie = _lowest(search)
    form = best.sector.ham._form
    modes = form.modes
    error, is_unique = modes.spectrum.noise / (best.gap or math.nan), True
    if error < SAFE:
        # Modes of different momenta never mix, and a solver's error is spread over all pairs.
        is_lattice = isinstance(form, LatticeForm) and error > 10 * ROUNDING
        error = modes.mixing(2.0 * best.occupied - 1).error if is_lattice else error
        error *= min(2 / math.sqrt(ham.n_modes), 1)
    else:
        modes, best, error, width = _resolved(best)
        is_unique, tie = best.gap > width, max(tie, width * (best.gap <= width))
    history: History | None
    if tie and tie > 1e-8 * energy_unit(form, modes.spectrum):
        # The states are not as good as each other: a few huge energies hide their order.
        history, error = History.start("ground", ham.n_modes, *search.inputs()), 1.0
    else:
        if tie or not is_unique:
            warn_user(search.degeneracy(best.sector.ham))
        history = best.sector.history() if is_unique else _in_own_sector(best, tie)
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


def _lowest(search: Search) -> tuple[Filling, float]:
    """The lowest of the sectors, and the width within which another one ties with it, or 0."""
    best, *others = (Filling.of(s, s.ham._form.modes.spectrum) for s in search.sectors)
    for other in others:
        form = best.sector.ham._form
        width = float(resolutions(form, form.modes)[-1]) + SUM_ROUNDING * abs(best.depth)
        if abs(other.depth - best.depth) <= width:
            return best, width
        if other.depth > best.depth:
            best = other
    return best, 0.0


def _resolved(best: Filling) -> tuple[Modes, Filling, float, float]:
    """For a small gap: the modes, the lowest state, its error, and the gap that counts as none."""
    ham, parity, particles = best.sector
    form = ham._form
    modes = form.modes
    mixing = modes.mixing(2.0 * best.occupied - 1)
    if best.gap <= modes.spectrum.resolution or mixing.error > SAFE:
        modes = form.refined_modes(best.level)
        best = Filling.of(best.sector, modes.spectrum)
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


def _in_own_sector(best: Filling, width: float) -> History | None:
    """A state that was chosen among several may yet be the only one of its parity or filling."""
    spectrum, particles = best.spectrum, None
    if spectrum.holes is None:
        parity = spectrum.vacuum_parity * (-1) ** int(best.occupied.sum())
    else:
        particles = int((spectrum.holes ^ best.occupied).sum())
        parity = (-1) ** particles
    sector = Sector(best.sector.ham, parity, particles)
    return sector.history() if Filling.of(sector, spectrum).gap > 2 * width else None


def _conventional_zero_modes(spectrum: Spectrum, widths: RealArray) -> BoolArray:
    """A filling of the zero modes that does not depend on the sign of a rounding error."""
    if spectrum.holes is not None:
        return spectrum.holes & (spectrum.values <= widths)
    occupied = np.zeros(len(spectrum.values), dtype=bool)
    occupied[0] = spectrum.vacuum_parity == -1
    return occupied
