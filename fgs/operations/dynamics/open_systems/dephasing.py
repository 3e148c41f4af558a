"""Dephasing, under which the state is not Gaussian but its correlations obey a closed equation."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fgs import _checks as check
from fgs._accuracy import Estimate, settle
from fgs._arrays import ComplexArray
from fgs._memory import require_memory
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import acting_on, matched, quadratic
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.core.tracking.state import reads_matrix
from fgs.forms import DenseForm
from fgs.linalg.dephasing.equation import DephasingEquation
from fgs.linalg.dephasing.solution import solution
from fgs.operations.dynamics.open_systems.jumps import (
    CHANGES_PARITY,
    flow_terms,
    jump_rows,
    read_rates,
)
from fgs.operations.dynamics.open_systems.lindblad import evolve_lindblad


@operation
@reads_matrix
def dephased_correlations(
    state: GaussianState, ham: Model, rate: ArrayLike, t: float, *, jumps: ArrayLike | None = None
) -> ComplexArray:
    """The 2N×2N matrix Γ = ⟨αα†⟩ at a time t under Ĥ, dephasing L_j = √rate n_j, and linear jumps.

    Dephasing adds −(rate_i + rate_j)/2 · Γ_ij to dΓ_ij/dt between different sites. The state does
    not stay Gaussian, so Wick's theorem and the entropies do not apply to this Γ.

    A short time takes O(t) matrix products. A long or infinite one takes O(N⁴), and steps only
    until the oscillations have died out. If they outlast 256,000 products, or rounding hides a
    slow decay or a weak link, it raises `AccuracyError`.
    No dense N²×N² matrix is formed. The steady state of a driven chain takes O(N³).

    Args:
        state: The state at time 0. Under a spin ring it must be pure.
        ham: A Hamiltonian or a spin chain. Spins dephase along the chain's axis.
        rate: The rate of dephasing: one number, or one for each site.
        t: The time, at least 0. `inf` gives the steady state that is reached from `state`. Modes
            that nothing damps may oscillate for ever, and are then averaged over time.
        jumps: Loss and gain, as the M×2N array of `evolve_lindblad`. A spin ring takes none.

    Returns:
        A complex Hermitian array of shape (2N, 2N).

    >>> import fgs
    >>> left, pair = fgs.GaussianState.from_occupations([1, 0]), fgs.models.hopping_chain(2)
    >>> fgs.dephased_correlations(left, pair, 0.5, np.inf).diagonal()[:2].real
    array([0.5, 0.5])
    """
    n = (ham := matched(state, ham)).n_modes
    rows = jump_rows([] if jumps is None else jumps, n)
    ham = quadratic(ham, CHANGES_PARITY) if rows.any() else acting_on(state, ham)
    rates = read_rates(rate, n)
    if (t := check.real_number(t, "t", infinite=True)) < 0:
        raise ValueError(f"t must be at least 0, not {t}: dephasing cannot be run backwards")
    if not rates.any() and t < np.inf:
        return evolve_lindblad(state, ham, rows, t).correlation_matrix()

    what, remedy = f"dephasing of {n} modes", "It works on dense matrices: take a smaller system."
    require_memory(1000.0 * n * n, what, remedy)
    a, b = state._form.blocks()
    h, drains, fills, paired = flow_terms(ham._form, rows, paired=b is not None)
    pairing = None
    if paired:
        pairs = Hamiltonian(np.zeros((n, n)), ham.pairing)
        pairing = flow_terms(pairs._form, rows, paired=True)[0]
    equation = DephasingEquation(h, drains, fills, rates, pairing)
    start = state._form.matrix() if paired else a.astype(complex)
    final, error = solution(equation, start, t)
    cause = "some modes decay so slowly that they cannot be followed for this long"
    remedy = "Take a shorter time, or rates and couplings that are closer in size"
    form = DenseForm.from_matrix(final) if paired else DenseForm(final)
    found = Estimate(GaussianState._of(form, error=0).correlation_matrix(), error, cause)
    return settle("Γ", found, remedy=remedy)
