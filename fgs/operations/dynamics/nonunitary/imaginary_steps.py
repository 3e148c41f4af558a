"""A purified state on its way through imaginary time, with an estimate of its error.

In the normal modes of Ĥ any τ is a single rescaling. But the change to that basis rounds every
amplitude to 1e-16, and imaginary time can magnify far smaller ones: that of a particle crossing
a chain, say. Short steps on the sites keep those, and are taken for as long as they matter.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from fgs._accuracy import ROUNDING
from fgs._arrays import Array, BoolArray, RealArray
from fgs._progress import tracked
from fgs.forms import Form, Modes
from fgs.forms.base import RESOLUTION
from fgs.forms.conversions import dirac_matrix, dirac_unitary
from fgs.linalg.dense.matrix_stacks import adjoint, real_if_exact
from fgs.linalg.outcomes.thouless import (
    Damped,
    damped_range,
    distance,
    orthonormal_range,
    stepped,
    thouless_form,
)
from fgs.operations.dynamics.nonunitary.flow import LONGEST
from fgs.operations.dynamics.nonunitary.purification import Purification, shaken

TARGET = 1e-10
"""An estimated error in Γ up to this is not worth more work."""

FIRST_STEPS = 64

_STEP = 3.0
"""In units of 1/E_max. A step then loses at most a factor e⁶ of precision."""

_CLEAR_OF_NOISE = 1e-6
"""A symmetry leaves modes unlinked or linked by more than this. Tails that decay are real."""

_LOST = 0.1
"""Twins this far apart follow their rounding errors, even if those lead them to one state."""

_AMPLE = 4

_MARGIN = 10
"""The twins are one draw of the rounding errors, and share those of the step."""


class Cooled(NamedTuple):
    """The outcome of a `Cooling`."""

    basis: Array
    """An orthonormal Q with Γ = QQ†."""

    magnified: float
    """The error in Γ that grew from rounding in the amplitudes."""

    shifted: float
    """The error in Γ from rounding in the energies."""

    level: float
    """The signed energy at which that arises."""


class Cooling:
    """e^{−τĤ} on a purification. Time is in units of 1/E_max.

    If `trusts_symmetry`, modes that are unlinked up to rounding are unlinked exactly.
    """

    def __init__(
        self, start: Purification, generator: Form, modes: Modes, tau: float, trusts_symmetry: bool
    ):
        spectrum, self._size = modes.spectrum, len(start.correlation) // 2
        self._start, self._generator, self._trusts_symmetry = start, generator, trusts_symmetry
        self._holes, self._levels = None, np.zeros(self._size)
        if spectrum.holes is not None and start.holes is not None:
            self._holes = np.concatenate([spectrum.holes, start.holes])
            self._levels[: generator.n_modes] = spectrum.levels

        largest = float(spectrum.values[-1]) or 1.0
        self._duration = min(abs(tau) * largest, LONGEST)
        self._unit = math.copysign(largest, tau)
        self.n_steps = math.ceil(start.exponents.max(initial=self._duration) / _STEP)
        # A huge τ would take the rounding error of a zero mode for an energy.
        rates = np.where(spectrum.values > spectrum.errors, spectrum.values, 0.0) / self._unit
        self._exponents = np.concatenate([self._duration * rates, start.exponents])
        self._errors = np.concatenate([self._duration * (spectrum.errors / largest), start.errors])
        self._unitary = start.beside_ancillas(real_if_exact(dirac_unitary(*modes.frame())), 0.0)
        self._start_in_modes = adjoint(self._unitary) @ start.correlation @ self._unitary
        self._apart = _kept_apart(_links(self._start_in_modes))
        # If the modes are the sites, the faintest link is the state's own.
        self._trusts_symmetry &= bool(np.count_nonzero(self._unitary) > len(self._unitary))

    def run(self, max_steps: int) -> Cooled:
        """The final state, after as few steps as its accuracy needs."""
        best = self._rescaled(self._start_in_modes, max(self._start.noise, ROUNDING), 1.0)
        target = max(TARGET, _MARGIN * self._start.noise)
        if best.magnified <= target or not (last := min(self.n_steps, max_steps)):
            return best
        length = self._duration / self.n_steps
        exponent = real_if_exact(dirac_matrix(*self._generator.blocks())) / self._unit
        step = self._start.beside_ancillas(scipy.linalg.expm(length * exponent), 1 / self.n_steps)
        # A factor changes nothing but the rounding, so the twin shows how much that matters.
        state = thouless_form(self._start.correlation)
        twin, twin_step = (state[0], shaken(state[1], self._start.noise)), 0.7 * step
        done, is_lost, may_catch_up = 0, False, self._trusts_symmetry and not self._start.noise
        while best.magnified > target and done < last:
            goal = min(max(4 * done, FIRST_STEPS), last)
            for _ in tracked(range(done, goal), "imaginary time"):
                state, twin = stepped(*state, step), stepped(*twin, twin_step)
                is_lost = is_lost or not distance(state, twin) < _LOST
                # Only a state that is sure to move on, and has ample time, catches up with them.
                if is_lost and not (may_catch_up and _AMPLE * goal <= self.n_steps):
                    return best
            done, correlation = goal, self._in_modes(*state)
            # On the sites nothing guards a symmetry, and rounding may have grown out of it.
            if self._trusts_symmetry and (_links(correlation)[self._apart] > TARGET).any():
                break
            spread = float(np.abs(correlation - self._in_modes(*twin)).max())
            noise = ROUNDING + _MARGIN * spread
            found = self._rescaled(correlation, noise, (self.n_steps - done) / self.n_steps)
            best = found if found.magnified <= best.magnified else best
        return best

    def pairing_gain(self) -> float:
        """The logarithm of the factor by which a faint pairing in the start would grow."""
        damped = damped_range(*self._thouless(self._start_in_modes, self._apart), self._exponents)
        gains = damped.log_gains[~np.eye(self._size, dtype=bool) & self._forbidden(damped.filled)]
        return float(gains.max(initial=-math.inf))

    def _in_modes(self, filled: BoolArray, amplitudes: Array) -> Array:
        basis = adjoint(self._unitary) @ orthonormal_range(filled, amplitudes)
        return np.asarray(basis @ adjoint(basis))

    def _rescaled(self, correlation: Array, noise: float, share: float) -> Cooled:
        """The state after this share of the whole time, in one go, from Γ in the modes."""
        apart = exact = self._apart
        if not self._trusts_symmetry and apart.any():
            links = _links(correlation)
            apart, exact = _kept_apart(links), self._disconnected
            noise = float(links[apart].max(initial=noise))
        damped = damped_range(*self._thouless(correlation, apart), share * self._exponents)
        allowed = ~self._forbidden(damped.filled)
        worst = damped.log_gains[allowed & ~exact].max(initial=-math.inf) + math.log(noise)
        shift = self._shift(damped, allowed, share)
        return Cooled(self._unitary @ damped.basis, math.exp(min(worst, 0.0)), *shift)

    def _thouless(self, correlation: Array, apart: BoolArray) -> tuple[BoolArray, Array]:
        filled, amplitudes = thouless_form(correlation)
        # What rounding left in place of a zero would grow like any other amplitude.
        amplitudes[apart | self._forbidden(filled)] = 0
        return filled, amplitudes

    def _shift(self, damped: Damped, allowed: BoolArray, share: float) -> tuple[float, float]:
        """The error from uncertain exponents, and the level at which it arises."""
        errors = share * self._errors
        if 2 * errors.max() <= TARGET:
            return 0.0, 0.0
        growth = share * np.where(damped.filled, self._exponents, -self._exponents)
        spread = np.add.outer(errors, errors)
        # An error rescales the amplitude to flip two modes, and mixes those two.
        rescaling = np.exp(np.minimum(damped.logs + spread, 0.0)) * np.minimum(spread, 1.0)
        mixing = spread / np.maximum(np.abs(np.add.outer(growth, growth)), 1.0)
        effects = np.maximum(rescaling, mixing) * allowed
        return min(float(effects.max()), 1.0), float(self._levels[effects.max(axis=1).argmax()])

    def _forbidden(self, filled: BoolArray) -> BoolArray:
        """The pairs of modes that no state of this parity, or particle number, flips together."""
        if self._holes is None:
            return np.eye(self._size, dtype=bool)
        adds_particle = self._holes == filled
        return np.asarray(adds_particle[:, None] == adds_particle)

    @cached_property
    def _disconnected(self) -> BoolArray:
        """The pairs of modes on sites that no entry of Ĥ or of the start joins, however small."""
        n, joined = self._generator.n_modes, _links(self._start.correlation) > 0
        joined[:n, :n] |= _links(dirac_matrix(*self._generator.blocks())) > 0
        count, parts = connected_components(joined, directed=False)
        reaches = (np.arange(count)[:, None] == parts) @ _links(self._unitary) > _CLEAR_OF_NOISE
        return np.asarray(self._apart & (reaches.T.astype(float) @ reaches == 0))


def _links(correlation: Array) -> RealArray:
    """The largest correlation between each two modes."""
    n = len(correlation) // 2
    return np.asarray(np.abs(correlation).reshape(2, n, 2, n).max(axis=(0, 2)))


def _kept_apart(links: RealArray) -> BoolArray:
    """The pairs of modes in different groups, if the state is clearly a product of groups."""
    count, groups = connected_components(links > RESOLUTION, directed=False)
    clear = count > 1 and count == connected_components(links > _CLEAR_OF_NOISE, directed=False)[0]
    return np.asarray((groups[:, None] != groups) & clear)
