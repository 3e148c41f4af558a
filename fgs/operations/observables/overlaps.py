"""The product of two density matrices, its trace, and their fidelity."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import Estimate, settle, tolerance
from fgs._arrays import Array, ComplexArray, RealArray
from fgs._memory import require_dense
from fgs._operation import operation
from fgs.core.axes import require_same_axis
from fgs.core.state import GaussianState, correlations, form_of, kept_orbitals
from fgs.core.tracking.known import PURE
from fgs.forms.base import RESOLUTION
from fgs.forms.shared_blocks import common_lattice, shared_blocks
from fgs.linalg.dense.matrix_stacks import adjoint, real_if_exact, stacked_eigh, stacked_product
from fgs.operations.measurement.outcome_weights import overlap_as_outcome
from fgs.operations.observables.faint_occupations import exact_log_trace
from fgs.operations.observables.log_weights import ENTRY_NOISE, UNRESOLVED, LogWeight
from fgs.operations.observables.selection_rules import orthogonality

_NEARLY_ORTHOGONAL = "in some mode the overlap of the states is close to rounding"
_NEARLY_PURE = "it depends on occupations or overlaps of modes that are close to rounding"


@dataclass(frozen=True, eq=False)
class Product:
    """The Gaussian operator ρ_a ρ_b. It is not a state unless the two commute."""

    correlation_matrix: ComplexArray
    """Tr(ρ_a ρ_b αα†) / Tr(ρ_a ρ_b), which is not Hermitian in general."""

    log_trace: float
    """log Tr(ρ_a ρ_b), finite even where the trace underflows."""


@operation
def product(a: GaussianState, b: GaussianState) -> Product:
    """The correlation matrix of ρ_a ρ_b / Tr, in this order, and the logarithm of the trace.

    With K = 2Γ − 1 it is K = 1 − (1 − K_a)(1 + K_b K_a)⁻¹(1 − K_b), at a cost of O(N³).
    Orthogonal states are refused. A trace that is merely tiny is no obstacle.

    Args:
        a: The left factor, a state of N modes.
        b: The right factor, a state of the same N modes.

    Returns:
        A `Product`, with a matrix of shape (2N, 2N) that need not be Hermitian.

    >>> import fgs
    >>> state = fgs.GaussianState.from_occupations([0.25])
    >>> fgs.product(state, state).correlation_matrix.real.round(12).diagonal()  # 1 : 9
    array([0.1, 0.9])
    """
    require_dense(form_of(a).n_modes)
    trace = _plain_overlap(a, b)
    found: Estimate[Product | None] = Estimate(
        None, math.inf, "the states cannot be told from orthogonal ones"
    )
    if trace.error < UNRESOLVED:
        found = Estimate(Product(_correlations(a, b), trace.value), trace.error, _NEARLY_ORTHOGONAL)
    elif rule := orthogonality(a, b):
        raise ValueError(
            f"the states are orthogonal ({rule}), "
            "so their product has zero trace and no correlation matrix"
        )

    def more_digits() -> Product:
        pair = a._history, b._history
        return Product(digits.product(*pair), digits.overlap(*pair, logarithm=True))

    return settle("the product, relative to its size,", found, more_digits)


@operation
def overlap(a: GaussianState, b: GaussianState) -> float:
    """Tr ρ_a ρ_b = √det((1 − γ_a γ_b)/2), which is |⟨a|b⟩|² for pure states.

    It is exactly 0 if the states are orthogonal, or if the overlap of some mode is lost in
    rounding. The cost is O(N³), or O(N log N) if both states are translation-invariant. Two pure
    states of n particles cost O(N n²).

    Args:
        a: A state of N modes, pure or mixed.
        b: Another state of the same N modes.

    Returns:
        A float from 0 to 1.

    >>> import fgs
    >>> left = fgs.GaussianState.from_occupations([1, 0])
    >>> round(fgs.overlap(left, fgs.ground_state(fgs.models.hopping_chain(2))), 12)
    0.5
    """
    return _settled("overlap", a, b, _overlap(a, b), logarithm=False)


@operation
def log_overlap(a: GaussianState, b: GaussianState) -> float:
    """log Tr ρ_a ρ_b, at the cost of `overlap`. It does not underflow.

    −inf means exactly orthogonal, by parity, particle number or a definite occupation, or
    because two bands are swapped at some momentum. If the overlap of some mode is close to
    rounding, it takes more digits: for uniform ground and thermal states, at those momenta alone.

    Args:
        a: A state of N modes, pure or mixed.
        b: Another state of the same N modes.

    Returns:
        A float up to 0, or −inf.

    >>> import math, fgs
    >>> full, even = (fgs.GaussianState.from_occupations([n] * 1100) for n in (1, 0.5))
    >>> fgs.overlap(full, even), round(fgs.log_overlap(full, even) / math.log(2), 6)
    (0.0, -1100.0)
    """
    return _settled("overlap", a, b, _overlap(a, b), logarithm=True)


@operation
def fidelity(a: GaussianState, b: GaussianState) -> float:
    """The Uhlmann fidelity (Tr|√ρ_a √ρ_b|)², which is `overlap` if either state is pure.

    It is Tr ρ_a ρ_b · ∏ √(1 + s) over the singular values s of S_a (1 − γ_b γ_a)⁻¹ S_b, where
    S = √(1 + γ²). Thermal and product states know S exactly. In any other mixed state the root
    magnifies the rounding of a nearly pure mode, which may take more digits. The
    cost is O(N³), or O(N log N) if both states are translation-invariant.

    Args:
        a: A state of N modes, pure or mixed.
        b: Another state of the same N modes.

    Returns:
        A float from 0 to 1.

    >>> import fgs
    >>> a, b = (fgs.GaussianState.from_occupations([1, n]) for n in (0.1, 0.9))
    >>> round(fgs.fidelity(a, b), 12), round(fgs.fidelity(a, a), 12)
    (0.36, 1.0)
    """
    return _settled("fidelity", a, b, _fidelity(a, b), logarithm=False)


@operation
def log_fidelity(a: GaussianState, b: GaussianState) -> float:
    """The logarithm of `fidelity`, at the same cost.

    Args:
        a: A state of N modes, pure or mixed.
        b: Another state of the same N modes.

    Returns:
        A float up to 0, or −inf.

    >>> import math, fgs
    >>> rings = [fgs.models.kitaev_chain(2000, mu=mu, boundary="periodic") for mu in (-5, 5)]
    >>> a, b = (fgs.thermal_state(ring, 1.0) for ring in rings)
    >>> fgs.fidelity(a, b), math.isfinite(fgs.log_fidelity(a, b))
    (0.0, True)
    """
    return _settled("fidelity", a, b, _fidelity(a, b), logarithm=True)


def _correlations(a: GaussianState, b: GaussianState) -> ComplexArray:
    """Γ of ρ_a ρ_b. Without pairing, particles and holes are two problems of half the size."""
    left, right = (real_if_exact(correlations(state._form)) for state in (a, b))
    n, is_paired = a.n_modes, not (a._form.conserves_number and b._form.conserves_number)
    result = np.zeros(left.shape, complex)
    for part in [slice(None)] if is_paired else [slice(n), slice(n, None)]:
        first, second = left[part, part], right[part, part]
        one = np.eye(len(first))
        kernel = (one + (2 * second - one) @ (2 * first - one)) / 2
        result[part, part] = one - (one - first) @ np.linalg.solve(kernel, one - second)
    return result


def _settled(
    name: str, a: GaussianState, b: GaussianState, weight: LogWeight, *, logarithm: bool
) -> float:
    cause = _NEARLY_ORTHOGONAL if name == "overlap" else _NEARLY_PURE
    # The bound on a large determinant uses up the first precision, so that is passed over.
    least = (160 if weight.error < UNRESOLVED else 224) * logarithm
    past = a._history._replace(bits=max(a._history.bits, least))

    def more_digits() -> float:
        if (found := _by_sector(a, b, fidelity=name == "fidelity")) is None:
            return float(getattr(digits, name)(past, b._history, logarithm=logarithm))
        return found if logarithm else math.exp(found)

    return settle(
        f"the logarithm of the {name}" if logarithm else f"the {name}",
        weight.estimate(cause, logarithm=logarithm, noise=max(a._error, b._error)),
        more_digits,
    )


def _by_sector(a: GaussianState, b: GaussianState, *, fidelity: bool) -> float | None:
    """The logarithm for uniform states in equilibrium, with digits only where they are needed."""
    forms = [found[0] for state in (a, b) if (found := state._history.equilibrium)]
    if len(forms) < 2 or not (lattice := common_lattice(a._form, b._form)):
        return None
    is_paired = not (a._form.conserves_number and b._form.conserves_number)
    is_mixed = fidelity and a._known is not PURE and b._known is not PURE
    roots = [state._weights.amplitudes() for state in (a, b) if is_mixed and state._weights]
    if (
        common_lattice(a._form, b._form, *forms) != lattice
        or is_paired == all(form.conserves_number for form in forms)
        or len(roots) < 2 * is_mixed
    ):
        return None
    (first, second, *exact), powers = shared_blocks(a._form, b._form, *roots)
    kernel = _kernel(first, second)
    values = np.linalg.svdvals(kernel).clip(min=1e-100)
    errors = 2 * max(a._error, b._error, ENTRY_NOISE) * np.linalg.norm(1 / values, axis=-1)
    logs, order = powers * np.log(values).sum(axis=-1), errors.argsort()
    is_easy = np.hypot.accumulate(errors[order]) <= tolerance() / 10
    easy, hard = order[is_easy], order[~is_easy]
    total = float(logs[easy].sum())
    if exact:
        left, right = (adjoint(root[easy]) for root in exact)
        total += _log_gain(left, kernel[easy], right, powers[easy])
    sectors = lattice.half_zone()[0][hard] if is_paired else hard
    pair, rounded = (a._history, b._history), [first[hard], second[hard]]
    total += digits.log_sector_weights(
        pair, lattice, sectors, rounded, powers[hard], fidelity=fidelity
    )
    return min(total, 0.0)


def _overlap(a: GaussianState, b: GaussianState) -> LogWeight:
    if (plain := _plain_overlap(a, b)).is_precise:
        return plain
    if rule := orthogonality(a, b):
        return LogWeight.forbidden(rule)
    mixed, other = (a, b) if a._weights else (b, a)
    if not mixed._weights:
        return plain
    best = exact_log_trace(a, b, fidelity=False)
    if not best.is_precise and not common_lattice(a._form, b._form):
        # With pairing that determinant holds each mode twice, and rounding couples the copies.
        best = min(best, overlap_as_outcome(mixed, other) or best, key=lambda found: found.error)
    return best.for_error(max(a._error, b._error))


def _plain_overlap(a: GaussianState, b: GaussianState) -> LogWeight:
    _require_pair(a, b)
    if (found := _overlap_of_orbitals(a, b)) is None:
        (first, second), powers = shared_blocks(a._form, b._form)
        found = LogWeight.of_determinants(_kernel(first, second), powers)
    return found.for_error(max(a._error, b._error))


def _overlap_of_orbitals(a: GaussianState, b: GaussianState) -> LogWeight | None:
    """|det Φ_a† Φ_b|², if both states keep their orbitals."""
    first, second = kept_orbitals(a), kept_orbitals(b)
    if first is None or second is None:
        return None
    if first.shape != second.shape:
        return LogWeight.of(-math.inf, math.inf)  # for the selection rules to explain
    if scipy.sparse.issparse(first) and scipy.sparse.issparse(second):
        is_same = np.array_equal(a._form.diagonal() > 0, b._form.diagonal() > 0)
        return LogWeight.of(0.0 if is_same else -math.inf, 0.0)
    crossed = np.asarray(first.conj().T @ second)
    return LogWeight.of_determinants(crossed[None], np.array([2.0]))


def _fidelity(a: GaussianState, b: GaussianState) -> LogWeight:
    _require_pair(a, b)
    if a._known is PURE or b._known is PURE:
        return _overlap(a, b)
    known = [state._weights.amplitudes() if state._weights else None for state in (a, b)]
    (first, second, *exact), powers = shared_blocks(a._form, b._form, *filter(None, known))
    kernel = _kernel(first, second)
    trace = LogWeight.of_determinants(kernel, powers).for_error(noise := max(a._error, b._error))
    if not trace.is_precise:
        if rule := orthogonality(a, b):
            return LogWeight.forbidden(rule)
        return exact_log_trace(a, b, fidelity=True).for_error(noise)
    (left, most_left), (right, most_right) = (
        _mixed_part(blocks) if form is None else (adjoint(exact.pop(0)), None)
        for blocks, form in zip((first, second), known, strict=True)
    )
    gain, error = _log_gain(left, kernel, right, powers), 2 * trace.error
    if most_left is not None or most_right is not None:
        left = left if most_left is None else most_left
        right = right if most_right is None else most_right
        error += abs(_log_gain(left, kernel, right, powers) - gain)
    return LogWeight.of(trace.value + gain, error)


def _require_pair(a: GaussianState, b: GaussianState) -> None:
    check.require_same_size(form_of(a).n_modes, form_of(b).n_modes, "the two states")
    require_same_axis(a.axis, b.axis, "the two states")


def _kernel(first: Array, second: Array) -> Array:
    """The blocks of (1 − γ_b γ_a)/2."""
    crossed = stacked_product(adjoint(second), first)
    return (np.eye(crossed.shape[-1]) + crossed) / 2


def _log_gain(left: Array, kernel: Array, right: Array, powers: RealArray) -> float:
    """The logarithm of the fidelity over the overlap."""
    # The s² are the eigenvalues of a simpler matrix, but their roots would keep half the digits.
    values = np.linalg.svdvals(stacked_product(adjoint(left), np.linalg.solve(kernel, right / 2)))
    return float(np.sum(powers * np.log1p(values).sum(axis=-1)))


def _mixed_part(blocks: Array) -> tuple[Array, Array | None]:
    """R with R R† = 1 + γ² for each block, and the largest that it may be if rounding matters.

    A mode that is pure up to rounding gets an exactly zero column in the first.
    """
    square = stacked_product(adjoint(blocks), blocks)
    values, vectors = stacked_eigh(square)
    mixedness = np.maximum(1 - values, 0.0)[:, None, :]
    root = vectors * np.sqrt(np.where(mixedness > RESOLUTION, mixedness, 0.0))
    if mixedness.min(initial=1.0) > 1e-8:
        return root, None
    # A dense state this close to pure may have been taken back to γ² = −1 after a rotation.
    is_purified = len(blocks) == 1 and not root.any()
    hidden = RESOLUTION * (square.shape[-1] + 10) if is_purified else 2 * ENTRY_NOISE
    largest = vectors * np.sqrt(mixedness + hidden)
    if len(blocks) == 1:  # a measured site is exactly pure
        largest[0, (square[0] == np.eye(square.shape[-1])).all(axis=1)] = 0
    return root, largest
