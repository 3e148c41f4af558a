"""Traces of states and exponentials as determinants, where they conserve some number of fermions.

That may be the particles, or n_k − n_{−k} in each pair of momenta. A factor is then a pair of
matrices (a, b), the weights of empty and of filled modes, and Tr F1 F2 = det(a1 a2 + b1 b2).
Neither matrix is ever inverted, so a factor may be singular or traceless.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from fgs._arrays import EPSILON, Array, RealArray
from fgs._threads import joined
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import adjoint, mixed_product, stacked_product
from fgs.linalg.dense.phases import phase_factors
from fgs.operations.traces.logs import Logs, disturbance, log_determinants
from fgs.operations.traces.summands import Density, Power, Summand

_SYMMETRIC_FROM = 64

Eigensystem = tuple[RealArray, Array]
"""The levels and the vectors of a stack of blocks."""


def in_blocks(
    summand: Summand, blocks: Callable[[Form], Array], eigensystem: Callable[[Form], Eigensystem]
) -> Logs:
    """From the Hermitian blocks of each form, in the eigenvectors of the last exponential."""
    factors = cast(list[Density | Power], summand.factors)
    end = 1 + max((i for i, f in enumerate(factors) if isinstance(f, Power)), default=0)
    *chain, last = factors = factors[end:] + factors[:end]
    eigensystem = functools.cache(eigensystem)
    basis = eigensystem(last.form)[1]
    levels = {f.form: eigensystem(f.form)[0] for f in factors if f is last or isinstance(f, Power)}
    matrices = {}
    for form, factor in {factor.form: factor for factor in chain}.items():
        right = eigensystem(form)[1] if isinstance(factor, Power) else _times(blocks(form), basis)
        matrices[form] = _times(adjoint(basis), right)
    return in_basis(summand._replace(factors=[*factors]), levels, matrices)


def in_basis(
    summand: Summand, levels: Mapping[Form, RealArray], matrices: Mapping[Form, Array]
) -> Logs:
    """Where the last factor is diagonal. `matrices` has the states, and the others' vectors."""
    first, last = (cast(Density | Power, summand.factors[i]) for i in (0, -1))
    own = levels[last.form]
    is_echo = len(summand.factors) == 2 and isinstance(first, Density) and not summand.is_twisted
    is_two_level = own.shape[1] == 2 and (abs(own.sum(axis=1)) <= EPSILON * abs(own).max()).all()

    def piece(part: Summand) -> Logs:
        if is_echo and is_two_level and isinstance(power := part.factors[1], Power):  # noqa: SIM102
            if power.is_unitary:
                return _two_level_echo(matrices[first.form], first.noise(own), power, own)
        return _closed(part, levels, matrices).product()

    return _in_pieces(summand, piece, own.size if is_two_level else own.size * own.shape[1])


def echo_of_orbitals(summand: Summand, levels: RealArray, orbitals: Array) -> Logs:
    """det Φ† e^{zh} Φ for an imaginary z, with the orbitals Φ in the eigenvectors of h."""

    def piece(part: Summand) -> Logs:
        state, power = cast(tuple[Density, Power], part.factors)
        noise = state.noise() + power.noise(levels)
        phases = np.exp(np.multiply.outer(power.z, levels))
        if np.isrealobj(orbitals) and len(levels) > _SYMMETRIC_FROM:
            # As W Wᵀ − 1, each of the two parts takes BLAS half the time.
            rows = np.sqrt(1 + np.array([phases.real, phases.imag]))[:, :, None] * left
            real, imaginary = rows @ rows.mT
            matrices = np.empty(real.shape, complex)
            matrices.real, matrices.imag = real, imaginary
            np.einsum("...ii->...i", matrices)[...] -= 1 + 1j
        else:
            matrices = mixed_product(left, phases[..., None] * orbitals)
        found = log_determinants(matrices, noise)
        return found.times(Logs.exact(-power.z * levels.sum() / 2))

    left = np.ascontiguousarray(adjoint(orbitals))
    return _in_pieces(summand, piece, orbitals.size)


def _in_pieces(summand: Summand, piece: Callable[[Summand], Logs], entries: int) -> Logs:
    found = joined(
        lambda some: piece(summand.members(some)), summand.size, 8 * entries, "log_trace"
    )
    return Logs(*found)


def _two_level_echo(state: Array, error: Any, power: Power, levels: RealArray) -> Logs:
    """The determinant written out, for the levels ∓λ."""
    lower, upper = state[:, 0, 0].real, state[:, 1, 1].real
    det = lower * upper - abs(state[:, 0, 1]) ** 2
    noise = 3 * (error + power.noise(levels))
    factors = phase_factors(power.z.imag, -levels[:, 1])
    parts = factors.view(float)
    parts *= np.column_stack([1 - det, upper - lower]).ravel() / 2
    factors += (1 + det) / 2
    # The logarithm is the costliest step, and so few factors above rounding cannot underflow.
    value = np.log(np.multiply.reduceat(factors, np.arange(0, len(det), 16), axis=1)).sum(axis=1)
    return Logs(value, value.real + noise * (1 / abs(factors)).sum(axis=1))


def _closed(
    summand: Summand, levels: Mapping[Form, RealArray], matrices: Mapping[Form, Array]
) -> Logs:
    """The trace in each block, for each member."""
    *chain, last = factors = cast(list[Density | Power], summand.factors)
    own = levels[last.form]
    noises = [np.reshape(f.noise(levels.get(f.form, own)), (-1, 1)) for f in factors]
    empty, filled, scale = last.weights(own)
    filled = -filled if summand.is_twisted else filled

    if len(chain) == 1 and isinstance(chain[0], Density):  # a + b = 1 saves two passes
        whole = matrices[chain[0].form] * ((filled - empty) / 2)[..., None, :]
        np.einsum("...ii->...i", whole)[...] += (filled + empty) / 2
        return log_determinants(whole, sum(noises)).times(Logs.exact(np.asarray(scale)))  # type: ignore[arg-type]

    def closed(shake: Array | None) -> Logs:
        pairs = (_pair(f, levels, matrices, known) for f in chain)
        a, b, logs = next(pairs, (one, one, 0.0))
        a = one if a is None else a
        for (a_next, b_next, log), noise in zip(pairs, noises[1:], strict=False):
            if shake is not None:
                a, b = a + noise[..., None, None] * shake[0], b + noise[..., None, None] * shake[1]
            if a_next is not None:
                a, b, log_factor = _past_inverse(a, b, a_next)
                logs = logs + log_factor
            b, logs = _times(b, b_next), logs + log
        found = log_determinants(a * empty[..., None, :] + b * filled[..., None, :], sum(noises))  # type: ignore[arg-type]
        return found.times(Logs.exact(np.asarray(logs + scale)))

    one, known = np.eye(own.shape[1]), dict[Any, Any]()
    found = closed(None)
    if all(isinstance(factor, Power) and factor.is_unitary for factor in chain[1:]):
        return found
    # Later factors may magnify the errors of earlier ones, though no single step shows it.
    other = Logs.beside(found.value, closed(disturbance((2, *own.shape, own.shape[1]))).value)
    return Logs(found.value, np.maximum(found.ceiling, other.ceiling))


def _pair(
    factor: Density | Power,
    levels: Mapping[Form, RealArray],
    matrices: Mapping[Form, Array],
    known: dict[Any, Any],
) -> Any:
    """a, b and the logarithm of a coefficient. A unitary has None for a = 1."""
    matrix = matrices[factor.form]
    if isinstance(factor, Density):
        one = np.eye(matrix.shape[-1])
        return (one - matrix[None]) / 2, (one + matrix[None]) / 2, 0.0

    def function(values: Array) -> Array:
        return _times(matrix, values[..., None] * adjoint(matrix))

    if (key := (factor.form, factor.z.tobytes())) not in known:
        if len(known) > 8:  # enough for the kicks of one period
            known.clear()
        empty, filled, scale = factor.weights(own := levels[factor.form])
        if factor.is_unitary:
            known[key] = None, function(filled**2), np.outer(factor.z, own.sum(axis=1)) / -2
        else:
            known[key] = function(empty), function(filled), scale
    return known[key]


def _past_inverse(a: Array, b: Array, other: Array) -> tuple[Array, Array, Array]:
    """a⁻¹ b other⁻¹ as (xa)⁻¹ y, where xb = y·other, and the logarithm of det other/det x."""
    size = b.shape[-1]
    q, r = np.linalg.qr(np.concatenate(np.broadcast_arrays(b, other), axis=-2), mode="complete")
    x, y = adjoint(q[..., :size, size:]), -adjoint(q[..., size:, size:])
    diagonal = np.log(-r.diagonal(axis1=-2, axis2=-1) + 0j).sum(axis=-1)
    return _times(x, a), y, diagonal + 1j * np.angle(np.linalg.det(q))


def _times(left: Array, right: Array) -> Array:
    if (size := left.shape[-1]) > 2:
        return mixed_product(left, right)
    left, right = np.broadcast_arrays(left, right)
    flat = stacked_product(left.reshape(-1, size, size), right.reshape(-1, size, size))
    return flat.reshape(left.shape)
