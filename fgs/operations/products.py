"""The product of two density matrices, and its trace."""

import math
from dataclasses import dataclass

import numpy as np

from fgs import _checks as check
from fgs._arrays import ComplexArray
from fgs.core.sectors import form_of
from fgs.core.state import GaussianState
from fgs.forms.base import RESOLUTION
from fgs.operations.observables import occupations, parity


@dataclass(frozen=True, eq=False)
class Product:
    """The Gaussian operator ρ_a ρ_b. It is not a state unless the two commute."""

    correlation_matrix: ComplexArray
    """Tr(ρ_a ρ_b αα†) / Tr(ρ_a ρ_b), which is not Hermitian in general."""

    log_trace: float
    """log Tr(ρ_a ρ_b), finite even where the trace underflows."""


def product(a: GaussianState, b: GaussianState) -> Product:
    """The correlation matrix of ρ_a ρ_b / Tr, in this order, and the logarithm of the trace.

    With K = 2Γ − 1 it is K = 1 − (1 − K_a)(1 + K_b K_a)⁻¹(1 − K_b), at a cost of O(N³).
    Orthogonal states are refused. A trace that is merely tiny is no obstacle.

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([0.25])
    >>> fgs.product(state, state).correlation_matrix.real.round(12).diagonal()  # 1 : 9
    array([0.1, 0.9])
    """
    log_trace = log_trace_of_product(a, b)
    if log_trace == -math.inf:
        raise ValueError(
            f"the states are orthogonal ({_selection_rule(a, b) or 'to within rounding'}), "
            "so their product has zero trace and no correlation matrix"
        )
    one = np.eye(2 * a.n_modes)
    first, second = a.correlation_matrix(), b.correlation_matrix()
    kernel = (one + (2 * second - one) @ (2 * first - one)) / 2
    correlation = one - (one - first) @ np.linalg.solve(kernel, one - second)
    return Product(np.asarray(correlation, dtype=complex), log_trace)


def overlap(a: GaussianState, b: GaussianState) -> float:
    """Tr ρ_a ρ_b = √det((1 − γ_a γ_b)/2), which is |⟨a|b⟩|² for pure states. It costs O(N³).

    It is exactly 0 if the states are orthogonal: if they are pure and differ in parity or in
    particle number, or if that matrix has a singular value below 1e-13.

    >>> import fgs
    >>> left = fgs.GaussianState.from_occupations([1, 0])
    >>> round(fgs.overlap(left, fgs.ground_state(fgs.models.hopping_chain(2))), 12)
    0.5
    """
    return math.exp(log_trace_of_product(a, b))


def log_trace_of_product(a: GaussianState, b: GaussianState) -> float:
    """log Tr ρ_a ρ_b, and −inf for orthogonal states."""
    first, second = form_of(a), form_of(b)
    check.require_same_size(a.n_modes, b.n_modes, "the two states")
    check.require_dense(a.n_modes)
    if _selection_rule(a, b):
        return -math.inf
    if first.conserves_number and second.conserves_number:
        kernel, power = first.blocks()[0] @ second.blocks()[0], 1.0
    else:
        kernel, power = -first.matrix() @ second.matrix(), 0.5
    # A determinant cannot tell one factor that is only rounding from many that are small.
    factors = np.linalg.svdvals((np.eye(len(kernel)) + kernel) / 2)
    if factors[-1] < RESOLUTION:
        return -math.inf
    return min(power * float(np.log(factors).sum()), 0.0)


def _selection_rule(a: GaussianState, b: GaussianState) -> str | None:
    """The quantum number in which two pure states differ, if there is one."""
    if not (a.is_pure and b.is_pure):
        return None
    if a._form.conserves_number and b._form.conserves_number:
        first, second = (round(occupations(state).sum()) for state in (a, b))
        return f"they have {first} and {second} particles" if first != second else None
    return "they have opposite parity" if parity(a) * parity(b) < 0 else None
