"""The ground state of a large sparse Hamiltonian, from its resolvent and its few lowest modes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from fgs._accuracy import (
    SAFE,
    SOLVER_NOISE,
    DegeneracyWarning,
    Estimate,
    settle,
    tolerance,
    warn_user,
)
from fgs._arrays import IndexArray, RealArray
from fgs._routes import Route, prefer
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.forms.base import typical_entry
from fgs.forms.levels import CLOSE_LEVELS
from fgs.forms.resolvent.fermi_level import fermi_level, lowest_levels
from fgs.forms.resolvent.form import RESOLVENT_ERROR, ResolventForm
from fgs.forms.resolvent.lowest import LowModes, LowSpectrum, charges
from fgs.forms.resolvent.route import falls_back, prefers_resolvent
from fgs.forms.resolvent.structure import couplings, csr_blocks
from fgs.forms.resolvent.sums import mode_sum
from fgs.forms.sparse.form import diagonal_form
from fgs.linalg.sparse.shift_invert import UnresolvedError
from fgs.operations.equilibrium.fillings import SUM_ROUNDING, Search, Sector

_FEW_PARTICLES = 32
"""So few levels are summed one by one, since they would cancel in a sum over all."""

_DECAYED = 60
"""After this many correlation lengths, nothing is left of a boundary condition."""

_LEFT_MIXED = (
    "the ground state is degenerate, with too many modes at or near zero energy to choose one pure "
    "state at this size: they are left evenly mixed, as in thermal_state(ham, inf), so the state "
    "has no definite parity. mode_energies(ham, count=) lists them"
)
_UNORDERED = (
    "the two parity sectors of the ring are too close in energy to be ordered at this size, and "
    "the even one was chosen: parity= selects a sector"
)


def sparse_ground_energy(search: Search) -> float | None:
    """The ground energy, or None where the whole spectrum is the better way to it."""
    if not prefers_resolvent(*search.forms, states=False, is_one_sum=search.particles is None):
        return None
    best, *others = map(_SparseGround, search.sectors)
    try:
        best = _lower_sector(best, *others)[0] if others else best
        energy, error, _ = best.energy()
    except UnresolvedError as reason:
        if falls_back(*search.forms, states=False):
            return None
        raise _refusal(reason) from None
    error /= max(abs(energy - best.ham.constant), best.typical_energy)
    if error > SAFE and falls_back(*search.forms, states=False):
        return None
    cause = "it is a small difference of sums over all the modes"
    return settle("the energy, relative to its size,", Estimate(energy, error, cause))


def sparse_ground_state(search: Search) -> GaussianState | None:
    """The ground state, or None where the dense modes are the better way to it."""
    if not prefers_resolvent(*search.forms, states=True):
        return None
    best, *others = map(_SparseGround, search.sectors)
    tied = unordered = False
    try:
        # With so many zero modes in both sectors, the lowest state is degenerate in either.
        if others and not (best.low.is_crowded and others[0].low.is_crowded):
            best, tied, unordered = _lower_sector(best, *others)
        found = best.state()
    except UnresolvedError as reason:
        if falls_back(*search.forms, states=True):
            return None
        raise _refusal(reason) from None
    error = found.error
    if (tied or found.is_degenerate) and best.low.resolution > 1e-8 * typical_entry(
        search.forms[0]
    ):
        error = 1.0  # a few huge energies hide the order of the others
    is_unsettled = unordered or not found.is_pure or error > tolerance()
    if is_unsettled and falls_back(*search.forms, states=True):
        return None
    known = PURE if found.is_pure else None
    state = GaussianState._of(found.covariance, known, search.model, error=error + RESOLVENT_ERROR)
    state = state._settled(CLOSE_LEVELS)
    if not found.is_pure:
        warn_user(DegeneracyWarning(_LEFT_MIXED))
    elif unordered:
        warn_user(DegeneracyWarning(_UNORDERED))
    elif tied or found.is_degenerate:
        warn_user(search.degeneracy(best.ham))
    return state


def _refusal(reason: UnresolvedError) -> ValueError:
    return ValueError(
        f"{reason}, and the system is too large to diagonalise. Lift the degeneracy with a small "
        "term, or take thermal_state with a chemical potential in the Hamiltonian"
    )


class _Found(NamedTuple):
    """A ground state, and how well it is defined."""

    covariance: Form
    is_degenerate: bool = False
    error: float = 0.0
    """Of Γ, from the mixing of a filled mode with an empty one."""

    is_pure: bool = True
    """False if there were too many zero modes to choose a state of them."""


class _SparseGround:
    """The lowest state that a sector holds. Its parts are found lazily."""

    def __init__(self, sector: Sector):
        self.ham, self._parity, self._particles = sector

    @cached_property
    def low(self) -> LowSpectrum:
        return LowSpectrum(self.ham._form)

    @cached_property
    def typical_energy(self) -> float:
        """The root mean square of the mode energies."""
        sizes = (scipy.linalg.norm(block.data) for block in csr_blocks(self.ham._form) if block.nnz)
        return math.hypot(*sizes) / math.sqrt(self.ham.n_modes)

    def energy(self) -> Estimate[float]:
        if self._particles is not None:
            return self._energy_of(self._particles)
        total = mode_sum(self.ham._form)
        return Estimate(self.ham._offset - total.value / 2 + self.excitation, total.error / 2)

    @cached_property
    def is_excited(self) -> bool:
        """Whether the parity costs a mode, which is not one that counts as zero."""
        if self._parity is None or self.low.is_crowded or len(self.low.zero_modes.values):
            return False
        return self.low.vacuum_parity() != self._parity

    @cached_property
    def excitation(self) -> float:
        return float(self.low.lowest_values(1)[0]) if self.is_excited else 0.0

    def state(self) -> _Found:
        if self._particles is not None:
            return self._state_of(self._particles)
        low = self.low
        if low.is_crowded:
            return _Found(
                ResolventForm(self.ham._form, math.inf), is_degenerate=True, is_pure=False
            )
        if self.is_excited:
            modes = low.lowest(2)
            gap = float(modes.values[1] - modes.values[0])
            covariance = self._covariance(modes, np.array([1.0, -1.0]))
            if gap <= low.resolution:
                return _Found(covariance, is_degenerate=True)
            return _Found(covariance, error=SOLVER_NOISE * low.norm / gap)
        modes = low.zero_modes
        if not (count := len(modes.values)):
            return _Found(self._covariance())
        weights = np.full(count, -1.0)
        if self._parity is None and not low.is_paired:
            weights = -charges(modes.x, modes.p)
        elif low.vacuum_parity(modes) != (self._parity or 1):
            weights[0] = 1.0
        return _Found(self._covariance(modes, weights), count > 1 or self._parity is None)

    def _energy_of(self, particles: int) -> Estimate[float]:
        form, n = self.ham._form, self.ham.n_modes
        is_few = min(particles, n - particles) <= _FEW_PARTICLES
        if particles in (0, n) or prefer(
            "energy", Route.FEW_LEVELS, Route.FERMI_LEVEL, when=is_few
        ):
            if particles <= n - particles:
                levels, start = lowest_levels(self.low, particles, 1), 0.0
            else:
                levels, start = -lowest_levels(self.low, n - particles, -1), form.diagonal().sum()
            error = SOLVER_NOISE * self.low.norm * len(levels)
            return Estimate(self.ham.constant + float(start + levels.sum()), error)
        level = fermi_level(self.low, particles).level
        total = mode_sum(form.plus(diagonal_form(np.full(n, -level))))
        value = self.ham._offset + level * (particles - n / 2) - total.value / 2
        return Estimate(value, total.error / 2 + SUM_ROUNDING * abs(level) * n)

    def _state_of(self, particles: int) -> _Found:
        level, shared = fermi_level(self.low, particles)
        low = LowSpectrum(self.ham._form, level, self.low.resolution)
        if low.is_crowded or shared > len((modes := low.zero_modes).values):
            raise UnresolvedError("very many levels lie at the Fermi level")
        if not (count := len(modes.values)):
            return _Found(self._covariance(level=level))
        signs = charges(modes.x, modes.p)
        ranks = (signs * modes.values).argsort(kind="stable").argsort()
        weights = np.where(ranks < shared, signs, -signs)
        return _Found(self._covariance(modes, weights, level), 0 < shared < count)

    def _covariance(
        self, modes: LowModes | None = None, weights: RealArray | None = None, level: float = 0.0
    ) -> Form:
        pinned = None if modes is None or weights is None else (modes.x, modes.p, weights)
        return ResolventForm(
            self.ham._form, math.inf, level=level, pinned=pinned, parity=self._parity
        )


def _lower_sector(even: _SparseGround, odd: _SparseGround) -> tuple[_SparseGround, bool, bool]:
    """The lower sector of a spin ring, whether they tie, and whether only for lack of digits."""
    difference = error = 0.0
    if not _vacua_agree(even, odd):
        first, second = mode_sum(even.ham._form), mode_sum(odd.ham._form)
        difference, error = (first.value - second.value) / 2, (first.error + second.error) / 2
    # The rule of the dense route, with the root mean square of the λ_k for their mean.
    equal = even.low.resolution + SUM_ROUNDING * even.typical_energy * even.ham.n_modes / 2
    # A mode at the edge of a band is slow to find, and a bound on it often decides.
    for best, other, lead in (even, odd, difference), (odd, even, -difference):
        if not best.is_excited and lead + other.is_excited * other.low.clearance > equal + error:
            return best, False, False
    difference += odd.excitation - even.excitation
    is_tied = abs(difference) <= equal + error
    return even if is_tied or difference > 0 else odd, is_tied, is_tied and error > 0


def _vacua_agree(even: _SparseGround, odd: _SparseGround) -> bool:
    """Whether a gap makes Σ λ_k the same in both sectors, to far below rounding.

    The traces of their powers agree until a path can wind round the ring, and a polynomial of
    degree d matches |λ| outside a gap to exp(−d · gap/norm).
    """
    first, second, n = even.ham._form, odd.ham._form, even.ham.n_modes
    # The sectors share the terms within the chain, and have opposite ones across its seam.
    within, across = _distances(first.plus(second)), _distances(first.plus(second.scaled(-1)))
    reach = max(within.max(initial=1), (n - across).max(initial=1))
    gap = min(sector.low.clearance / sector.low.norm for sector in (even, odd))
    return bool(gap * n / reach > _DECAYED)


def _distances(form: Form) -> IndexArray:
    entries = couplings(form).tocoo()
    return np.asarray(np.abs(entries.row - entries.col))
