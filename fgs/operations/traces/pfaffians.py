"""The trace of any product as a Pfaffian, by Wick's theorem.

Every factor is a product of linear forms in the Majoranas, or of c + s·uv over its modes (u, v).
Wick's theorem holds for the latter too, once each c is added to the contraction of its own pair.
That needs no root and no inverse. A long product is cut into pieces, and the rows of each are
eliminated before the next, except those that would need a small pivot.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
import scipy.linalg

from fgs._accuracy import ROUNDING
from fgs._arrays import Array, ComplexArray, IndexArray, RealArray
from fgs._memory import require_memory
from fgs._progress import tracked
from fgs.forms import DenseForm, Form
from fgs.linalg.dense.matrix_stacks import antisymmetric_part, mixed_product, real_if_exact
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.logs import Logs, disturbance, log_determinants
from fgs.operations.traces.summands import Density, Power, Summand

_LARGEST_MULTIPLIER = 100.0

_FACTORS_AT_ONCE = 3
"""One Pfaffian of so many factors costs less than an elimination between them."""

_SAME_ROOT = 1e-3


class _Linear(NamedTuple):
    """The product of these rows, or of empty·(1 − n) + filled·n over their pairs."""

    rows: Array
    empty: Array | None = None
    filled: Array | None = None


def by_wick(summand: Summand, *, with_error: bool = True) -> Logs:
    """The error of a long product costs as much again, unless its factors are unitary."""
    factors, n = summand.factors, summand.n_modes
    start = factors[0] if factors and isinstance(factors[0], Density) else None
    rest, sites = factors[start is not None :], np.arange(n)
    if len(terms := [factor for factor in rest if isinstance(factor, Monomial)]) == len(rest):
        sites = np.unique(np.concatenate([[0], *(term.sites for term in terms)]))
    lengths = [len(f.sites) if isinstance(f, Monomial) else 2 * n for f in rest]
    require_memory(
        100.0 * (2 * len(sites) + min(sum(lengths), 6 * n + max(lengths, default=0))) ** 2,
        f"a trace over {len(sites)} modes",
        "Larger systems need states and Hamiltonians that are translation-invariant, and no terms.",
    )
    pairs: Array = np.zeros((2 * len(sites),) * 2)  # unitaries alone stay real
    if start:
        is_whole = len(sites) == n
        pairs = -1j * (start.form if is_whole else DenseForm.restricted(start.form, sites)).matrix()
    frame = functools.cache(_frame)
    powers = [factor for factor in rest if isinstance(factor, Power)]
    is_unitary = len(powers) == len(rest) and all(power.is_unitary for power in powers)
    parts = [summand]
    if any(map(_can_join, powers, powers[1:])):  # the rows then differ between the members
        parts = [summand.members(slice(k, k + 1)) for k in range(summand.size)]
    found = []
    for part in tracked(parts, "log_trace"):
        linear, logs, noise = _linear_forms(part, sites, frame)
        if with_error and is_unitary and len(linear) > _FACTORS_AT_ONCE:
            rough = _pfaffians(pairs, linear, noise, with_error=False)
            values = _root_of_determinant(pairs, linear, noise, rough.value)
        else:
            values = _pfaffians(pairs, linear, noise, with_error=with_error)
        found.append(values.times(Logs.exact(logs + (0 if start else n * math.log(2)))))
    return Logs.joined(found)


def rows_of(term: Monomial, sites: IndexArray) -> Array:
    """Its factors in terms of the Majoranas on these ascending sites."""
    rows = np.zeros((count := len(term.sites), 2, len(sites)), term.weights.dtype)
    rows[np.arange(count), :, np.searchsorted(sites, term.sites)] = term.weights
    return real_if_exact(rows.reshape(count, 2 * len(sites)))


def evolved_rows(rows: Array, hamiltonian: Form, t: float) -> Array:
    """e^{iĤt} ℓ e^{−iĤt} of each linear form ℓ."""
    columns = np.ascontiguousarray(rows.T)
    turned = hamiltonian.modes.propagate(columns.view(float), -t, paired=True)
    return np.ascontiguousarray(turned).view(rows.dtype).T


def _frame(form: Form) -> RealArray:
    """The rows u_0, v_0, u_1, v_1, … of the modes, where iuv = 2n − 1."""
    x, p = form.modes.frame()
    return np.stack([x.T, p.T], axis=1).reshape(len(x), -1)


def _can_join(first: Power, second: Power) -> bool:
    return first.form is second.form and first.is_unitary


def _linear_forms(
    summand: Summand, sites: IndexArray, frame: Callable[[Form], RealArray]
) -> tuple[list[_Linear], ComplexArray, RealArray]:
    """All but a leading state, the logarithm of their coefficient, and the error of an entry."""
    logs, noise = np.zeros(summand.size, complex), np.full(summand.size, ROUNDING)
    items: list[_Linear | Power] = []
    last = None
    for place, factor in enumerate(summand.factors):
        if isinstance(factor, Monomial):
            items.append(_Linear(rows_of(factor, sites)))
        elif isinstance(factor, Density):
            noise = np.maximum(noise, factor.noise())
            if place:
                weights = factor.weights(factor.form.modes.spectrum.values)
                items.append(_Linear(frame(factor.form), *weights[:2]))
        else:
            # A unitary moves on to its next power, with which it often cancels.
            if last is not None and isinstance(x := items[last], Power) and _can_join(x, factor):
                t, factor = float(x.z[0].imag), x.times(factor)
                items[last:] = [
                    item._replace(rows=evolved_rows(item.rows, x.form, t)) if t else item
                    for item in items[last + 1 :]
                    if isinstance(item, _Linear)
                ]
            noise = np.maximum(noise, factor.noise(factor.form.modes.spectrum.values))
            last = len(items)
            items.append(factor)
    linear: list[_Linear] = []
    for place, item in enumerate(items):
        if isinstance(item, _Linear):
            linear.append(item)
        elif (has_parity := summand.is_twisted and place == last) or item.z.any():
            spectrum = item.form.modes.spectrum
            empty, filled, scale = item.weights(spectrum.values)
            if has_parity:  # P is the parity of the vacuum times ∏ (1 − 2n)
                sign = spectrum.vacuum_parity * (-1) ** sum(len(x.rows) for x in linear)
                filled, logs = -filled, logs + np.log(complex(sign))
            linear.append(_Linear(frame(item.form), empty, filled))
            logs = logs + scale
    return linear, logs, noise


def _pieces(linear: list[_Linear], width: int) -> Iterator[list[_Linear]]:
    left, count, start = sum(len(item.rows) for item in linear), 0, 0
    for end, item in enumerate(linear):
        if count >= width and count + left > max(_FACTORS_AT_ONCE * width, 64):
            yield linear[start:end]
            count, start = 0, end
        left, count = left - len(item.rows), count + len(item.rows)
    yield linear[start:]


def _pfaffians(pairs: Array, linear: list[_Linear], noise: RealArray, *, with_error: bool) -> Logs:
    """For each member. `pairs` is −iγ of the first factor."""
    if not linear:
        return Logs.exact(np.zeros(len(noise)))
    width, pieces = len(pairs), list(_pieces(linear, max(len(pairs), 16)))
    first = _appended(pairs, pieces[0], is_last=len(pieces) == 1)
    terms = [_pair_terms(piece, len(noise)) for piece in pieces]
    shake = functools.cache(_skew_disturbance)

    def reduced(member: int, size: float) -> tuple[Array, complex]:
        """The last matrix, and ln Pf of the rows before it. `size` is that of a disturbance."""
        matrix, total = first, 0j
        for count, piece in enumerate(tracked(pieces, "log_trace"), 1):
            is_last, (scales, constants) = count == len(pieces), terms[count - 1][member]
            matrix = _appended(matrix, piece, is_last=is_last) if count > 1 else matrix
            end = len(matrix) - width * (not is_last)
            new, every = slice(end - len(scales), end), np.ones(len(matrix), scales.dtype)
            every[new] = scales
            matrix = np.multiply(matrix, every, order="C")
            matrix *= every[:, None]
            own = matrix[new, new]
            own.flat[1 :: len(own) + 1] += constants[:-1]
            own.flat[len(own) :: len(own) + 1] -= constants[:-1]
            if size:
                own += size * shake(len(own), own.dtype)
            if not is_last:
                matrix, log = _eliminated(matrix, end)
                total += log
        return matrix, total

    values, errors = np.empty((2, len(noise)), complex)
    for member in tracked(range(len(noise)), "log_trace"):
        matrix, log = reduced(member, 0.0)
        values[member] = log + _log_pfaffian(matrix)
        if with_error and len(pieces) == 1:
            errors[member] = log_determinants(matrix[None], noise[member]).ceiling[0] / 2
        elif with_error:  # later factors may magnify earlier errors, though no one step shows it
            matrix, log = reduced(member, noise[member])
            errors[member] = log + _log_pfaffian(matrix)
    if not with_error:
        return Logs.exact(values)
    return Logs(values, errors.real) if len(pieces) == 1 else Logs.beside(values, errors)


def _root_of_determinant(
    pairs: Array, linear: list[_Linear], noise: RealArray, rough: ComplexArray
) -> Logs:
    """Of unitaries, whose rotations O give the square of the trace. `rough` tells only its sign."""
    one, found = np.eye(len(pairs)), []
    for member, guess in enumerate(rough):
        total, phase = one, 0.0
        for rows, empty, filled in cast(list[tuple[Array, Array, Array]], linear):
            turned = rows.T.copy().view(complex) * (empty[member] / filled[member])
            total = total @ turned.view(float) @ rows
            phase += np.angle(filled[member] * empty[member]).sum()
        matrix = (one + total + mixed_product((one - total).T, pairs.T).T) / 2
        square = log_determinants(matrix[None], noise[member] * len(linear))
        change = np.log(np.exp(square.value + 1j * phase - 2 * guess)) / 2
        if abs(change) < _SAME_ROOT:
            found.append(Logs(guess + change, square.ceiling / 2))
        else:  # only the size is known, which is enough for a sector that vanishes
            ceiling = np.logaddexp(guess.real + math.log(2), square.ceiling / 2)
            found.append(Logs(np.array([guess]), ceiling))
    return Logs.joined(found)


def _pair_terms(piece: list[_Linear], size: int) -> Array:
    """For each member, the scale of each row, and the constant that joins it to the next."""
    parts = []
    for rows, empty, filled in piece:
        parts.append(part := np.zeros((size, 2, len(rows)), complex))
        part[:, 0] = 1
        if empty is not None and filled is not None:
            part[:, 0, ::2], part[:, 1, ::2] = 0.5j * (filled - empty), (filled + empty) / 2
    return real_if_exact(np.concatenate(parts, axis=2))


def _appended(matrix: Array, piece: list[_Linear], *, is_last: bool) -> Array:
    """Wick's matrix with more rows. If others follow, it ends with all the Majoranas."""
    rows = np.vstack([item.rows for item in piece])
    kept = len(matrix) - rows.shape[1]
    crossed = -mixed_product(rows, matrix[kept:])
    before, after = crossed[:, :kept], rows - crossed[:, kept:]
    within = np.tril(mixed_product(rows, after.T), -1)
    within = within.T - within
    if is_last:
        return np.block([[matrix[:kept, :kept], before.T], [-before, within]]) if kept else within
    return np.block(
        [
            [matrix[:kept, :kept], before.T, matrix[:kept, kept:]],
            [-before, within, after],
            [matrix[kept:, :kept], -after.T, matrix[kept:, kept:]],
        ]
    )


def _eliminated(matrix: Array, end: int) -> tuple[Array, complex]:
    """The Schur complement of as many of the first rows as is safe, and ln Pf of those."""
    count, log = end - end % 2, 0j
    solve = scipy.linalg.get_lapack_funcs("gesv", (matrix,))
    *_, solution, is_singular = solve(matrix[:count, :count], matrix[:count, count:])
    if is_singular or not abs(solution).max() <= _LARGEST_MULTIPLIER:
        basis, values, _ = np.linalg.svd(matrix[:end, :end])
        matrix[:end] = basis.conj().T @ matrix[:end]
        matrix[:, :end] = matrix[:, :end] @ basis.conj()
        matrix, log = antisymmetric_part(matrix), 1j * float(np.angle(np.linalg.det(basis)))
        is_small = 3 * np.linalg.norm(matrix[:end, end:], axis=1) >= _LARGEST_MULTIPLIER * values
        # Equal values go together, or the block that is left might be singular.
        least = 1.01 * values[is_small].max(initial=0.0) + ROUNDING * 100 * values[0]
        count = 2 * int(np.count_nonzero(values[1::2] > least))
        solution = np.linalg.solve(matrix[:count, :count], matrix[:count, count:])
    rest = antisymmetric_part(matrix[count:, count:] + matrix[:count, count:].T @ solution)
    return rest, log + _log_pfaffian(matrix[:count, :count])


def _skew_disturbance(size: int, dtype: np.dtype) -> Array:
    found = 2 * antisymmetric_part(disturbance((size, size)))
    return found if dtype.kind == "c" else 2 * found.real


def _log_pfaffian(matrix: Array) -> complex:
    phase, log_abs = signed_log_pfaffian(matrix)
    return complex(log_abs, np.angle(phase))
