"""Evolution in imaginary time."""

import math

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, BoolArray, RealArray
from fgs._memory import require_dense
from fgs.core.sectors import acting_on
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Spectrum
from fgs.forms.base import RESOLUTION
from fgs.forms.conversions import dirac_unitary
from fgs.linalg.batched import adjoint, hermitian_part, real_if_exact
from fgs.linalg.thouless import damped_range, thouless_form

_LARGEST_EXPONENT = 1e100

_CLEAR_OF_NOISE = 1e-10
"""A symmetry leaves amplitudes at zero or above this. Tails that decay through it are real."""


def evolve_imaginary(state: GaussianState, ham: Model, tau: float) -> GaussianState:
    """ρ(τ) = e^{−τĤ} ρ e^{−τĤ} / Tr, for any finite `tau` of either sign.

    A pure state stays pure and keeps its parity, and its particle number if Ĥ conserves it, so
    it ends in the lowest state of its own sector. An excited eigenstate stays where it is. There
    are no time steps: the cost is O(N³), with dense matrices. Under a spin ring the state must
    be pure. Where an amplitude near 1e-16 grows to order 1, rounding decides when it does.

    >>> import fgs
    >>> ham = fgs.Hamiltonian([[2, -1], [-1, 2]])  # the vacuum is lower, but has no particle
    >>> late = fgs.evolve_imaginary(fgs.GaussianState.from_occupations([1, 0]), ham, 1e4)
    >>> round(fgs.energy(late, ham), 12)
    1.0
    """
    tau = check.real_number(tau, "tau")
    generator, n = acting_on(state, ham)._form, state.n_modes
    require_dense(n if state.is_pure else 2 * n)
    modes = generator.modes
    x, p = modes.frame()
    correlation, ancilla_holes = _purified(state, x, p)
    filled, amplitudes = thouless_form(correlation)

    # What rounding left in place of a zero would grow like any other amplitude.
    sizes, conserving = np.abs(amplitudes), False
    noise = sizes < RESOLUTION
    if (noise | (sizes > _CLEAR_OF_NOISE)).all():
        amplitudes[noise] = 0
    if modes.spectrum.holes is not None and ancilla_holes is not None:
        adds_particle = np.concatenate([modes.spectrum.holes, ancilla_holes]) == filled
        changes_number = adds_particle[:, None] == adds_particle
        if conserving := state._form.conserves_number or bool(noise[changes_number].all()):
            amplitudes[changes_number] = 0

    exponents = np.pad(_damping_exponents(modes.spectrum, tau), (0, len(filled) - n))
    basis = damped_range(filled, amplitudes, exponents).reshape(2, len(filled), -1)
    basis = real_if_exact(dirac_unitary(x, p)) @ basis[:, :n].reshape(2 * n, -1)
    upper, lower = basis[:n], basis[n:]
    a = np.eye(n) - 2 * hermitian_part(lower @ adjoint(lower))
    if conserving:
        return GaussianState._of(DenseForm(a))
    pairing = upper @ adjoint(lower)
    return GaussianState._of(DenseForm(a, pairing.T - pairing))


def _damping_exponents(spectrum: Spectrum, tau: float) -> RealArray:
    """τE_k, with τ capped and not each product, since the ratios decide which state wins."""
    largest = float(spectrum.values[-1]) or 1.0
    resolved = spectrum.resolved_values() / largest
    return resolved * math.copysign(min(abs(tau) * largest, _LARGEST_EXPONENT), tau)


def _purified(state: GaussianState, x: RealArray, p: RealArray) -> tuple[Array, BoolArray | None]:
    """Γ of a pure state on the modes (x, p), followed by one ancilla for each mixed mode.

    It also says which ancillas are holes, unless pairing leaves that undefined.
    """
    form, n, frame = state._form, state.n_modes, np.hstack([x, p])
    covariance = frame.T @ form.matrix() @ frame
    holes: BoolArray | None = np.zeros(0, bool)
    if not state.is_pure:
        spectrum = form.modes.spectrum
        mixed = spectrum.values < 1 - RESOLUTION
        eta, count = spectrum.values[mixed], int(mixed.sum())
        holes = None if spectrum.holes is None else spectrum.holes[mixed]
        own_x, own_p = (v[:, mixed] * np.sqrt((1 - eta) * (1 + eta)) for v in form.modes.frame())
        coupling = frame.T @ np.hstack([-own_p, own_x])
        ancillas = np.kron([[0, -1], [1, 0]], np.diag(eta))
        covariance = np.block([[covariance, coupling], [-coupling.T, ancillas]])
        order = np.r_[:n, 2 * n : 2 * n + count, n : 2 * n, 2 * n + count : 2 * (n + count)]
        covariance = covariance[np.ix_(order, order)]
    purified = GaussianState._of(DenseForm.from_matrix(covariance))
    return real_if_exact(purified.correlation_matrix()), holes
