"""Traces of states and exponentials as determinants, where they conserve some number of fermions.

That may be the particles, or n_k − n_{−k} in each pair of momenta. A factor is then a pair of
matrices (a, b), the weights of empty and of filled modes, and Tr F1 F2 = det(a1 a2 + b1 b2).
Neither matrix is ever inverted, so a factor may be singular or traceless.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
from scipy.special import jv

from fgs._arrays import EPSILON, Array, RealArray
from fgs._threads import joined
from fgs.forms import Form
from fgs.linalg.dense.matrix_stacks import adjoint, mixed_product, stacked_product
from fgs.linalg.dense.phases import phase_factors
from fgs.operations.traces.logs import Logs, disturbance, log_determinants
from fgs.operations.traces.summands import Density, Power, Summand

_FEWEST_ENTRIES, _MOST_ENTRIES = 32**2, 2**24
"""The entries of an echo's matrix from which a series pays, and the most in all its terms."""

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
        power = part.factors[-1]
        if is_echo and is_two_level and isinstance(power, Power) and power.is_unitary:
            return _two_level_echo(matrices[first.form], first.noise(own), power, own)
        return _closed(part, levels, matrices).product()

    return _in_pieces(summand, piece, own.size if is_two_level else own.size * own.shape[1])


def echo_of_orbitals(summand: Summand, levels: RealArray, orbitals: Array) -> Logs:
    """det Φ† e^{zh} Φ for an imaginary z, with the orbitals Φ in the eigenvectors of h."""
    state, power = cast(tuple[Density, Power], summand.factors)
    power.noise(levels)  # refuses phases that overflow
    matrices = _by_series(levels, orbitals, power.z.imag) or _by_products(levels, orbitals)

    def piece(part: Summand) -> Logs:
        own = cast(Power, part.factors[1])
        found = log_determinants(matrices(own.z.imag), state.noise() + own.noise(levels))
        return found.times(Logs.exact(-own.z * levels.sum() / 2))

    return _in_pieces(summand, piece, orbitals.size // 2)


def _by_products(levels: RealArray, orbitals: Array) -> Callable[[RealArray], Array]:
    """From times s to the stack of Φ† e^{ish} Φ."""
    left = np.ascontiguousarray(adjoint(orbitals))
    return lambda times: mixed_product(left, phase_factors(-times, levels)[..., None] * orbitals)


def _by_series(
    levels: RealArray, orbitals: Array, times: RealArray
) -> Callable[[RealArray], Array] | None:
    """The same from Chebyshev's series, if that has far fewer terms than there are times."""
    radius, size = float(abs(levels).max()) or 1.0, orbitals.shape[1]
    phase = radius * float(abs(times).max())
    count = math.ceil(phase + 12 * math.cbrt(phase) + 5)  # Bessel functions fall off beyond this
    if 2 * count > len(times) or not _FEWEST_ENTRIES <= size**2 <= _MOST_ENTRIES / count:
        return None
    angles, orders = np.arccos(levels / radius), np.arange(count)
    moments = np.array([(adjoint(orbitals) * np.cos(k * angles)) @ orbitals for k in orders])
    moments, factors = moments.reshape(count, -1), np.where(orders, 2, 1) * (-1) ** (orders // 2)

    def matrices(times: RealArray) -> Array:
        weights = factors * jv(orders, radius * times[:, None])
        result = mixed_product(weights[:, 1::2].copy(), moments[1::2]) * 1j
        result += mixed_product(weights[:, ::2].copy(), moments[::2])
        return np.asarray(result.reshape(-1, size, size))

    return matrices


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
    noises: list[Any] = [np.reshape(f.noise(levels.get(f.form, own)), (-1, 1)) for f in factors]
    empty, filled, scale = last.weights(own)
    filled = -filled if summand.is_twisted else filled

    if len(chain) == 1:
        whole, log = _of_two(chain[0], levels, matrices[chain[0].form], empty, filled)
        return log_determinants(whole, noises[0] + noises[1]).times(
            Logs.exact(np.asarray(log + scale))
        )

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


def _of_two(
    first: Density | Power,
    levels: Mapping[Form, RealArray],
    matrix: Array,
    empty: Array,
    filled: Array,
) -> tuple[Array, Any]:
    """a1 a2 + b1 b2 for a diagonal second factor, without a product, and ln of a coefficient."""
    if isinstance(first, Density):  # a + b = 1
        whole = matrix * ((filled - empty) / 2)[..., None, :]
        np.einsum("...ii->...i", whole)[...] += (filled + empty) / 2
        return whole, 0.0
    # The first one's vectors stand in front of both terms, and leave only their determinant.
    *own, scale = first.weights(levels[first.form])
    whole = np.stack(own, axis=-1) @ np.stack([empty, filled], axis=-2)
    whole *= adjoint(matrix)
    return whole, scale + 1j * np.angle(np.linalg.det(matrix))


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
