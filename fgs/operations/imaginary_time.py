"""Evolution in imaginary time.

In the normal modes of Ĥ any τ is a single rescaling. But the change to that basis rounds every
amplitude to 1e-16, and imaginary time can magnify far smaller ones: that of a particle crossing
a chain, say. Short steps on the sites keep those, and are taken for as long as they matter.
"""

import math
import warnings

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from fgs import _checks as check
from fgs._accuracy import AccuracyWarning
from fgs._arrays import Array, BoolArray, RealArray
from fgs._memory import require_dense
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Form
from fgs.forms.base import RESOLUTION
from fgs.forms.conversions import dirac_matrix, dirac_unitary
from fgs.linalg.batched import adjoint, hermitian_part, real_if_exact
from fgs.linalg.thouless import damped_range, orthonormal_range, stepped, thouless_form

_ACCURACY = 1e-10
_ROUNDING = 1e-15
_LARGEST_EXPONENT = 1e100

_CLEAR_OF_NOISE = 1e-6
"""A symmetry leaves modes unlinked or linked by more than this. Tails that decay are real."""

_STEP = 3.0
"""In units of 1/E_max. A step then loses at most a factor e⁶ of precision."""

_FIRST_STEPS, _MOST_STEPS = 64, 2048
_WORK = 2e9
"""The default limit on steps · N³, which is several seconds."""


def evolve_imaginary(
    state: GaussianState, ham: Model, tau: float, *, max_steps: int | None = None
) -> GaussianState:
    """ρ(τ) = e^{−τĤ} ρ e^{−τĤ} / Tr, for any finite `tau` of either sign.

    A pure state stays pure and keeps its parity, and its particle number if Ĥ conserves it, so
    it ends in the lowest state of its own sector. An excited eigenstate stays where it is.
    Under a spin ring the state must be pure.

    The cost is O(N³) at any τ, with dense matrices, unless the result depends on amplitudes
    below rounding. Those are followed in steps of 3/E_max, at O(N³) each. There are at most
    `max_steps` of them: by default 2e9/N³, within 64 to 2048. An `AccuracyWarning` says if the
    estimated error in Γ stays above 1e-10.

    >>> import fgs
    >>> ham = fgs.Hamiltonian([[2, -1], [-1, 2]])  # the vacuum is lower, but has no particle
    >>> late = fgs.evolve_imaginary(fgs.GaussianState.from_occupations([1, 0]), ham, 1e4)
    >>> round(fgs.energy(late, ham), 12)
    1.0
    """
    tau = check.real_number(tau, "tau")
    generator, n = acting_on(state, ham)._form, state.n_modes
    if max_steps is None:
        max_steps = min(max(int(_WORK / n**3), _FIRST_STEPS), _MOST_STEPS)
    max_steps = check.whole_number(max_steps, "max_steps")
    require_dense(n if state.is_pure else 2 * n)
    cooling = _Cooling(state, generator, tau)
    basis, error = cooling.run(max_steps)
    if error > _ACCURACY:
        message = f"imaginary time magnifies rounding errors here: Γ may be off by {error:.1g}"
        if cooling.n_steps > max_steps:
            message += f". More steps than max_steps={max_steps} may settle it"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    upper, lower = basis.reshape(2, len(basis) // 2, -1)[:, :n]
    a = np.eye(n) - 2 * hermitian_part(lower @ adjoint(lower))
    if cooling.holes is not None:
        return GaussianState._of(DenseForm(a))
    pairing = upper @ adjoint(lower)
    return GaussianState._of(DenseForm(a, pairing.T - pairing))


class _Cooling:
    """The purified state on its way. Time is in units of 1/E_max, and results are ranges of Γ."""

    def __init__(self, state: GaussianState, generator: Form, tau: float):
        modes, (a, b) = generator.modes, state._form.blocks()
        if generator.conserves_number and b is not None and np.abs(b).max() < RESOLUTION:
            state = GaussianState._of(DenseForm(a))
        self._start, ancilla_holes = _purified(state)
        self._size = len(self._start) // 2
        self.holes = None
        """If the particle number is conserved, which modes and ancillas are holes."""
        if modes.spectrum.holes is not None and ancilla_holes is not None:
            self.holes = np.concatenate([modes.spectrum.holes, ancilla_holes])

        # τ is capped and not each τE_k, since the ratios decide which state wins.
        largest = float(modes.spectrum.values[-1]) or 1.0
        self._duration = min(abs(tau) * largest, _LARGEST_EXPONENT)
        self.n_steps = math.ceil(self._duration / _STEP)
        self._generator, self._unit = generator, math.copysign(largest, tau)
        rates = modes.spectrum.resolved_values() / self._unit
        self._rates = np.pad(rates, (0, self._size - state.n_modes))
        self._unitary = self._beside_ancillas(real_if_exact(dirac_unitary(*modes.frame())))
        self._start_in_modes = adjoint(self._unitary) @ self._start @ self._unitary
        self._apart = _kept_apart(_links(self._start_in_modes))

    def run(self, max_steps: int) -> tuple[Array, float]:
        """The final range, and an estimate of its error."""
        basis, error = self._rescaled(self._start_in_modes, _ROUNDING, self._duration)
        if error <= _ACCURACY or not (last := min(self.n_steps, max_steps)):
            return basis, error
        length = self._duration / self.n_steps
        exponent = real_if_exact(dirac_matrix(*self._generator.blocks())) / self._unit
        step = self._beside_ancillas(scipy.linalg.expm(length * exponent))
        # A factor changes nothing but the rounding, so the twin shows how much that matters.
        state = twin = thouless_form(self._start)
        done, twin_step = 0, 0.7 * step
        while error > _ACCURACY and done < last:
            goal = min(max(4 * done, _FIRST_STEPS), last)
            for _ in range(done, goal):
                state, twin = stepped(*state, step), stepped(*twin, twin_step)
            done, correlation = goal, self._in_modes(*state)
            # On the sites nothing guards a symmetry, and rounding may have grown out of it.
            if (_links(correlation)[self._apart] > _ACCURACY).any():
                break
            noise = _ROUNDING + float(np.abs(correlation - self._in_modes(*twin)).max())
            basis, error = self._rescaled(correlation, noise, length * (self.n_steps - done))
        return basis, error

    def _in_modes(self, filled: BoolArray, amplitudes: Array) -> Array:
        basis = adjoint(self._unitary) @ orthonormal_range(filled, amplitudes)
        return np.asarray(basis @ adjoint(basis))

    def _rescaled(self, correlation: Array, noise: float, duration: float) -> tuple[Array, float]:
        """The range and its error after `duration`, in one go, from Γ in the modes."""
        filled, amplitudes = thouless_form(correlation)
        # What rounding left in place of a zero would grow like any other amplitude.
        amplitudes[self._forbidden(filled)] = 0
        basis, filled, log_gains = damped_range(filled, amplitudes, duration * self._rates)
        worst = log_gains[~self._forbidden(filled)].max(initial=-math.inf) + math.log(noise)
        return self._unitary @ basis, math.exp(min(worst, 0.0))

    def _forbidden(self, filled: BoolArray) -> BoolArray:
        """The pairs of modes that cannot be flipped together in this Fock state."""
        if self.holes is None:
            return self._apart | np.eye(self._size, dtype=bool)
        adds_particle = self.holes == filled
        return np.asarray(self._apart | (adds_particle[:, None] == adds_particle))

    def _beside_ancillas(self, matrix: Array) -> Array:
        """A matrix on the Dirac operators of the sites, with the identity on the ancillas."""
        n, whole = len(matrix) // 2, np.eye(2 * self._size, dtype=matrix.dtype)
        rows = np.r_[:n, self._size : self._size + n]
        whole[np.ix_(rows, rows)] = matrix
        return whole


def _links(correlation: Array) -> RealArray:
    """The largest correlation between each two modes."""
    n = len(correlation) // 2
    return np.asarray(np.abs(correlation).reshape(2, n, 2, n).max(axis=(0, 2)))


def _kept_apart(links: RealArray) -> BoolArray:
    """The pairs of modes in different groups, if the state is clearly a product of groups."""
    count, groups = connected_components(links > RESOLUTION, directed=False)
    clear = count > 1 and count == connected_components(links > _CLEAR_OF_NOISE, directed=False)[0]
    return np.asarray((groups[:, None] != groups) & clear)


def _purified(state: GaussianState) -> tuple[Array, BoolArray | None]:
    """Γ of a pure state on the sites, followed by one ancilla for each mixed mode.

    It also says which ancillas are holes, unless pairing leaves that undefined.
    """
    form, n = state._form, state.n_modes
    if state.is_pure:
        holes = np.zeros(0, bool) if form.conserves_number else None
        return real_if_exact(state.correlation_matrix()), holes
    spectrum = form.modes.spectrum
    mixed = spectrum.values < 1 - RESOLUTION
    eta, count = spectrum.values[mixed], int(mixed.sum())
    x, p = (v[:, mixed] * np.sqrt((1 - eta) * (1 + eta)) for v in form.modes.frame())
    coupling, ancillas = np.hstack([-p, x]), np.kron([[0, -1], [1, 0]], np.diag(eta))
    covariance = np.block([[form.matrix(), coupling], [-coupling.T, ancillas]])
    order = np.r_[:n, 2 * n : 2 * n + count, n : 2 * n, 2 * n + count : 2 * (n + count)]
    purified = GaussianState._of(DenseForm.from_matrix(covariance[np.ix_(order, order)]))
    holes = None if spectrum.holes is None else spectrum.holes[mixed]
    return real_if_exact(purified.correlation_matrix()), holes
