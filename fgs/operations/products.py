"""The product of two density matrices, its trace, and their fidelity."""

import math
from dataclasses import dataclass

import numpy as np

from fgs import _checks as check
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._memory import require_dense
from fgs.core.state import GaussianState, form_of
from fgs.forms.base import RESOLUTION
from fgs.forms.shared_blocks import SharedBlocks, shared_blocks
from fgs.linalg.batched import adjoint, stacked_eigh, stacked_product
from fgs.linalg.determinants import log_determinants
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
    require_dense(form_of(a).n_modes)
    log_trace = log_overlap(a, b)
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
    """Tr ρ_a ρ_b = √det((1 − γ_a γ_b)/2), which is |⟨a|b⟩|² for pure states.

    It is exactly 0 if the states are orthogonal: if they are pure and differ in parity or in
    particle number, or if that matrix has a singular value below 1e-13. The cost is O(N³), or
    O(N log N) if both states are translation-invariant.

    >>> import fgs
    >>> left = fgs.GaussianState.from_occupations([1, 0])
    >>> round(fgs.overlap(left, fgs.ground_state(fgs.models.hopping_chain(2))), 12)
    0.5
    """
    return math.exp(log_overlap(a, b))


def log_overlap(a: GaussianState, b: GaussianState) -> float:
    """log Tr ρ_a ρ_b, at the cost of `overlap`. It does not underflow.

    −inf means orthogonal as `overlap` defines it: exactly, or in one mode to within rounding.

    >>> import fgs
    >>> full, even = (fgs.GaussianState.from_occupations([n] * 1100) for n in (1, 0.5))
    >>> fgs.overlap(full, even), round(fgs.log_overlap(full, even) / math.log(2), 6)
    (0.0, -1100.0)
    """
    blocks = _blocks_of(a, b)
    return _log_trace(a, b, _kernel(blocks), blocks.powers)


def fidelity(a: GaussianState, b: GaussianState) -> float:
    """The Uhlmann fidelity (Tr|√ρ_a √ρ_b|)², which is `overlap` if either state is pure.

    It is Tr ρ_a ρ_b · ∏ √(1 + s) over the singular values s of S_a (1 − γ_b γ_a)⁻¹ S_b, where
    S = √(1 + γ²). A mode within 2.5e-14 of empty or full counts as pure, since the square root
    would magnify its rounding error. The cost is O(N³), or O(N log N) if both states are
    translation-invariant.

    >>> import fgs
    >>> a, b = (fgs.GaussianState.from_occupations([1, n]) for n in (0.1, 0.9))
    >>> round(fgs.fidelity(a, b), 12), round(fgs.fidelity(a, a), 12)
    (0.36, 1.0)
    """
    return math.exp(log_fidelity(a, b))


def log_fidelity(a: GaussianState, b: GaussianState) -> float:
    """The logarithm of `fidelity`, at the same cost. It is −inf only where `log_overlap` is.

    >>> import fgs
    >>> rings = [fgs.models.kitaev_chain(2000, mu=mu, boundary="periodic") for mu in (-5, 5)]
    >>> a, b = (fgs.thermal_state(ring, 1.0) for ring in rings)
    >>> fgs.fidelity(a, b), math.isfinite(fgs.log_fidelity(a, b))
    (0.0, True)
    """
    blocks = _blocks_of(a, b)
    kernel = _kernel(blocks)
    log_trace = _log_trace(a, b, kernel, blocks.powers)
    if log_trace == -math.inf or not (_has_mixed_modes(a) and _has_mixed_modes(b)):
        return log_trace
    # The s² are the eigenvalues of a simpler matrix, but their roots would keep half the digits.
    left, right = _mixed_part(blocks.first), _mixed_part(blocks.second)
    values = np.linalg.svdvals(stacked_product(adjoint(left), np.linalg.solve(kernel, right / 2)))
    return min(log_trace + float(np.sum(blocks.powers * np.log1p(values).sum(axis=-1))), 0.0)


def _blocks_of(a: GaussianState, b: GaussianState) -> SharedBlocks:
    first, second = form_of(a), form_of(b)
    check.require_same_size(a.n_modes, b.n_modes, "the two states")
    return shared_blocks(first, second)


def _kernel(blocks: SharedBlocks) -> Array:
    """The blocks of (1 − γ_b γ_a)/2."""
    crossed = stacked_product(adjoint(blocks.second), blocks.first)
    return (np.eye(crossed.shape[-1]) + crossed) / 2


def _log_trace(a: GaussianState, b: GaussianState, kernel: Array, powers: RealArray) -> float:
    logs, smallest = log_determinants(kernel, RESOLUTION)
    # Parity costs more than all the rest, and can differ only if the kernel is singular to
    # within the impurity of the states.
    blur = abs(a._form.impurity()) + abs(b._form.impurity()) + RESOLUTION * a.n_modes
    if smallest <= blur and _selection_rule(a, b):
        return -math.inf
    return min(float(np.sum(powers * logs)), 0.0)


def _has_mixed_modes(state: GaussianState) -> bool:
    # `is_pure` is too lenient here: it lets through occupations whose square root is 5e-6.
    return not state.is_pure or bool((1 - state._form.spectrum.values**2 > RESOLUTION).any())


def _mixed_part(blocks: Array) -> Array:
    """R with R R† = 1 + γ² for each block, whose columns are exactly zero for pure modes."""
    squares, vectors = stacked_eigh(stacked_product(adjoint(blocks), blocks))
    mixedness = np.where(1 - squares > RESOLUTION, 1 - squares, 0.0)
    return np.asarray(vectors * np.sqrt(mixedness)[:, None, :])


def _selection_rule(a: GaussianState, b: GaussianState) -> str | None:
    """The quantum number in which two pure states differ, if there is one."""
    if not (a.is_pure and b.is_pure):
        return None
    if a._form.conserves_number and b._form.conserves_number:
        first, second = (round(occupations(state).sum()) for state in (a, b))
        return f"they have {first} and {second} particles" if first != second else None
    return "they have opposite parity" if parity(a) * parity(b) < 0 else None
