"""Correlations at unequal times."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray, Sites
from fgs._memory import require_memory
from fgs._operation import operation
from fgs._threads import joined
from fgs.core.sectors import matched, quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.state import reads_matrix
from fgs.forms import Form
from fgs.forms.conversions import dirac_unitary
from fgs.forms.dense.modes import OrbitalModes, components
from fgs.forms.levels import LONG_TIME, phase_error
from fgs.forms.momentum.sectors import LatticeForm
from fgs.forms.pure.deferred import DeferredSlaterForm
from fgs.linalg.dense.matrix_stacks import adjoint, mixed_product, stacked_eigh
from fgs.linalg.dense.phases import FREQUENCIES_AT_ONCE, phase_factors, sum_over_frequencies

_MOST_PRODUCTS = 2**22


@operation
@reads_matrix
def greens_function(
    state: GaussianState, ham: Model, times: ArrayLike, sites: Sites
) -> ComplexArray:
    """G[k, i, j] = ⟨α_i(t_k) α†_j(0)⟩, where α = (a† on the n sites, a on the n sites).

    Here α(t) = e^{iĤt} α e^{−iĤt}, so G is a block of e^{−2iHt} Γ, and at t = 0 it is the Γ of
    `reduced_state(state, sites)`. No factor of −i is included, and the state need not be
    stationary. Each time costs O(N n²), after O(N³) for the modes, or O(n N log N) if `ham` is
    translation-invariant. A spin ring is refused, because a_j connects its two sectors.

    Args:
        state: The state at t = 0, of N modes.
        ham: A `Hamiltonian` or an open `SpinChain` on the same N modes.
        times: A sequence of T real times, in any order.
        sites: The n sites, in the order of the result.

    Returns:
        G, of shape (T, 2n, 2n).

    >>> import fgs
    >>> empty, ham = fgs.GaussianState.from_occupations([0]), fgs.Hamiltonian([[2.0]])
    >>> fgs.greens_function(empty, ham, [0.25, 0.5], [0])[:, 1, 1].round(4)  # ⟨a(t) a†⟩ = e^{−2it}
    array([0.8776-0.4794j, 0.5403-0.8415j])
    """
    generator = quadratic(matched(state, ham), "a_j changes the parity")._form
    covariance = state._form
    instants = check.real_sequence(times, "times")
    indices = check.site_indices(sites, state.n_modes)
    n = len(indices)
    require_memory(
        64.0 * n * (8 * state.n_modes + n * len(instants)),
        f"a Green's function on {n} of {state.n_modes} sites at {len(instants)} times",
        "Ask for fewer sites or times in one call.",
    )
    if not n * len(instants):
        return np.empty((len(instants), 2 * n, 2 * n), dtype=complex)

    def with_reduced_phases() -> ComplexArray:
        return np.vstack(
            [
                _blocks(digits.wrapped(generator, t), covariance, indices, np.ones(1)).value
                for t in instants
            ]
        )

    found = _blocks(generator, covariance, indices, instants)
    return settle("the Green's function", found, with_reduced_phases)


def _blocks(
    generator: Form, covariance: Form, sites: IndexArray, times: RealArray
) -> Estimate[ComplexArray]:
    n, is_lattice = len(sites), isinstance(generator, LatticeForm)
    if not is_lattice and isinstance(modes := generator.modes, OrbitalModes):
        error = phase_error(times, modes.spectrum.values[-1])
        return Estimate(_without_pairing(modes, covariance, sites, times), error, LONG_TIME)
    frequencies, amplitudes = _in_modes(generator, _columns(covariance, sites))
    error, (left, right) = phase_error(times, frequencies), np.hsplit(amplitudes, 2)
    result = _oscillations(left.conj(), right, frequencies, times)
    if generator.conserves_number and covariance.conserves_number:
        result[:, :n, n:] = result[:, n:, :n] = 0
    return Estimate(result, error, LONG_TIME)


def _without_pairing(
    modes: OrbitalModes, covariance: Form, sites: IndexArray, times: RealArray
) -> ComplexArray:
    """Holes move as the conjugates of particles, so that N frequencies serve both."""
    if isinstance(covariance, DeferredSlaterForm) and (
        at_rest := covariance.in_modes(modes, sites)
    ):
        (rows, a), b = at_rest, None
    else:
        rows = modes.orbitals[sites]
        a, b = covariance.entries(np.arange(covariance.n_modes)[:, None], sites)
        a = components(modes.orbitals, a)
    right = [adjoint(rows) + a, adjoint(rows) - a]
    right += [] if b is None else [components(modes.orbitals, b.conj())]
    waves = _oscillations(rows.T / 2, np.hstack(right), modes.levels, times)
    n = len(sites)
    result = np.zeros((len(times), 2 * n, 2 * n), complex)
    result[:, :n, :n], result[:, n:, n:] = waves[:, :, :n].conj(), waves[:, :, n : 2 * n]
    if b is not None:
        result[:, :n, n:], result[:, n:, :n] = -waves[:, :, 2 * n :].conj(), waves[:, :, 2 * n :]
    return result


def _oscillations(left: Array, right: Array, frequencies: RealArray, times: RealArray) -> Array:
    """Σ_k left[k, i] right[k, j] e^{−iω_k t}: one product for many times, if its factor fits."""
    shape, height = (left.shape[1], right.shape[1]), min(len(left), FREQUENCIES_AT_ONCE)
    is_small = height * shape[0] * shape[1] <= _MOST_PRODUCTS

    def summed(instants: RealArray, k: slice) -> Array:
        products = (left[k, :, None] * right[k, None]).reshape(-1, shape[0] * shape[1])
        phases = phase_factors(instants, frequencies[k])
        return mixed_product(products.T, phases.T).T.reshape(len(phases), *shape)

    def at(some: slice) -> tuple[Array]:
        if is_small:
            return (sum_over_frequencies(partial(summed, times[some]), len(left)),)
        return ((left.T * phase_factors(times[some], frequencies)[:, None]) @ right,)

    size = 8.0 * (height if is_small else left.size)
    return joined(at, len(times), size, "greens_function")[0]  # type: ignore[no-any-return]


def _columns(covariance: Form, sites: IndexArray) -> Array:
    """The columns of these sites in the 2N×2N identity, followed by those in Γ."""
    size = covariance.n_modes
    a, b = covariance.entries(np.arange(size)[:, None], sites)
    b = np.zeros_like(a) if b is None else b
    unit = np.zeros((2 * size, 2 * len(sites)))
    unit[np.concatenate([sites, sites + size]), np.arange(2 * len(sites))] = 1
    return np.hstack([unit, (unit + np.block([[a.conj(), -b], [b.conj(), -a]])) / 2])


def _in_modes(generator: Form, columns: Array) -> tuple[RealArray, Array]:
    """The eigenvalues of 2H, and the components of the columns along its eigenvectors."""
    if not isinstance(generator, LatticeForm):
        energies, unitary = generator.modes.spectrum.values, dirac_unitary(*generator.modes.frame())
        return np.concatenate([-energies, energies]), adjoint(unitary) @ columns
    lattice = generator.lattice
    require_memory(
        400.0 * lattice.n_modes * lattice.sector_size,
        f"a Green's function with momentum sectors of {lattice.sector_size} modes",
        "Closing more axes makes the sectors smaller.",
    )
    blocks = generator.dirac_blocks(np.arange(lattice.n_sectors), lattice.mirror())
    levels, vectors = stacked_eigh(blocks)
    rows = np.hstack([lattice.sites(), lattice.sites() + lattice.n_modes])
    waves = lattice.to_momentum_space(columns[rows]) / np.sqrt(lattice.n_sectors)
    return levels.ravel(), (adjoint(vectors) @ waves).reshape(columns.shape)
