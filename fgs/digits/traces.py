"""The trace of a product of states, exponentials and terms, as a Pfaffian in balls.

The balls hold the product of slightly different factors, those that the approximate modes belong
to. The difference is bounded by the norms of the factors, and added at the end.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from flint import acb, acb_mat, arb, ctx, fmpz_mat

from fgs._arrays import Array
from fgs.digits import balls
from fgs.digits.bounded import Bounded, as_balls
from fgs.digits.hamiltonian import quadratic
from fgs.digits.history import Exponent, History
from fgs.digits.matrix import J, X
from fgs.digits.modes import Modes
from fgs.digits.observables import Term
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, bits_between, search, spend, to_complex, to_float, work_of
from fgs.digits.state import Exact
from fgs.digits.uniform_traces import lattice_of, uniform_trace

Factors = Sequence[History | Exponent | Term]

_SMALL = 16


def log_trace(summands: Sequence[tuple[float, bool, Factors]], n_modes: int) -> complex:
    """ln Σ weight · Tr(F1 F2 …), with the parity in front of those that are twisted."""
    histories = {id(factor): factor for factor in summands[0][2] if isinstance(factor, History)}
    lattices = [lattice_of(factors) for *_, factors in summands]

    def attempt(bits: int, *found: Exact) -> complex:
        states, total, slack = dict(zip(histories, found, strict=True)), acb(0), arb(0)
        for (weight, is_twisted, factors), lattice in zip(summands, lattices, strict=True):
            if lattice:
                own = cast(Sequence[Exponent], factors)
                value, bound = uniform_trace(own, lattice, (-1) ** is_twisted, bits), arb(0)
            else:
                value, bound = _trace(factors, states, n_modes, bits, is_twisted=is_twisted)
            total, slack = total + weight * value, slack + bound
        if not total.abs_lower() > 0:
            raise Unsettled("it may be exactly zero")
        if not 2 * slack < total.abs_lower():
            missing = min(bits_between(slack, total.abs_lower()) + 48, 3 * bits)
            raise Unsettled("it may be exactly zero", missing if slack.is_finite() else None)
        total += acb(arb(0, slack.abs_upper()), arb(0, slack.abs_upper()))
        return complex(to_float(abs(total).log()), np.angle(to_complex(total / abs(total))))

    if not histories:
        size = max(lattice.sector_size if lattice else n_modes for lattice in lattices)
        return search("the trace", size, attempt)
    return from_states("the trace", [*histories.values()], lambda *x: attempt(x[0].bits, *x))


def _trace(
    factors: Factors, states: Mapping[int, Exact], n: int, bits: int, *, is_twisted: bool
) -> tuple[acb, arb]:
    """The trace, and the bound on what the errors of the modes and of γ change."""
    matrix, value, norm, change = np.full((2 * n, 2 * n), acb(0)), acb(1), arb(1), arb(0)
    if isinstance(factors[0], History):
        gamma, factors = states[id(factors[0])].gamma, factors[1:]
        if len(factors) == 1 and not is_twisted and (found := _echo(gamma, factors[0], bits)):
            return found
        exact = gamma.matrix.antisymmetric_part()
        matrix = _table(acb_mat(as_balls(exact.full(), exact.bits, 0)) * acb(0, -1))
        change += 4 * n * gamma.error
    else:
        value, norm = acb(2**n), arb(2**n)
    for place, factor in enumerate(factors):
        if isinstance(factor, History):
            modes = states[id(factor)].modes
            rows, own = _pairs(modes, [(acb(0.5), acb(level / 2)) for level in modes.levels])
            change += 4 * n * modes.error
        elif isinstance(factor, Exponent):
            modes, terms, scale, size, error = _exponential(factor, bits)
            if is_twisted:  # P is the parity of the vacuum times ∏ (1 − 2n)
                terms, scale = [(-s, -c) for c, s in terms], scale * modes.empty_parity
            rows, own = _pairs(modes, terms)
            value, is_twisted = value * scale, False
            norm, change = norm * size, change + error
        else:
            coefficient, sites, weights = factor
            spread = np.zeros((len(sites), 2, n), complex)
            spread[np.arange(len(sites)), :, sites] = weights
            flat = spread.reshape(len(sites), 2 * n)
            rows, own = _table(balls.of_array(flat)), _table(balls.of_array(flat @ flat.T))
            value *= acb(coefficient) * (-1) ** (len(sites) * is_twisted)
            norm *= abs(acb(coefficient))
        matrix = _appended(matrix, rows, own)
        if place < len(factors) - 2 and (count := len(matrix) // 2 * 2 - 2 * n) >= 2 * n:
            value, matrix = _folded(value, matrix, count)
    return value * _pfaffian(matrix[: -2 * n, : -2 * n]), (norm * change.expm1()).abs_upper()


def _exponential(factor: Exponent, bits: int) -> tuple[Modes, list[tuple[acb, acb]], acb, arb, arb]:
    """Its modes, (c, s) of each, its coefficient, its norm, and the relative error of the modes."""
    ham, z = quadratic(factor.form), acb(factor.z)
    modes, scale = ham.modes(bits), (z * ham.offset(factor.constant)).exp()
    halves = [z * ham.unit * level / 2 for level in modes.levels]
    norm = abs(scale) * sum((abs(half.real) for half in halves), arb(0)).exp()
    error = len(halves) * abs(z) * ham.unit * modes.error
    return modes, [(half.cosh(), half.sinh()) for half in halves], scale, norm, error


def _echo(gamma: Bounded, factor: History | Exponent | Term, bits: int) -> tuple[acb, arb] | None:
    """Tr ρ e^{zĤ} as one N×N determinant, if both are real or have no pairing."""
    if not isinstance(factor, Exponent):
        return None
    modes, terms, scale, norm, error = _exponential(factor, bits)
    inner = Bounded(modes.basis, modes.error).T.sandwich(gamma)
    if set(inner.matrix.parts) <= {J, X}:
        coupling = inner.matrix.part(J) + inner.matrix.part(X)
        table = _table(as_balls(coupling, inner.matrix.bits, inner.error))
    elif not inner.matrix.has_pairing:
        table = _table(balls.to_balls(inner, paired=False))
    else:
        return None
    for k, (c, s) in enumerate(terms):
        table[k] *= s
        table[k, k] += c
    return scale * _determinant(table), (norm * error.expm1()).abs_upper()


def _folded(value: acb, matrix: Array, count: int) -> tuple[acb, Array]:
    """Without the first rows, unless their block is singular or as good as that."""
    if not max(acb(entry).rad() for entry in matrix.flat) < 2.0**-40:
        raise Unsettled("the errors of its factors add up")
    with suppress(Unsettled):
        rest = _complement(matrix, count)
        if max(acb(entry).abs_upper() for entry in rest.flat) < 2 ** (ctx.prec // 4):
            return value * _pfaffian(matrix[:count, :count]), rest
    return value, matrix


def _pairs(modes: Modes, terms: list[tuple[acb, acb]]) -> tuple[Array, Array]:
    """The rows of ∏ (c + s(2n − 1)) over the modes, and their own contractions."""
    n = len(terms)
    basis = _table(acb_mat(as_balls(modes.basis.full(), modes.basis.bits, modes.error)))
    rows, own = basis.T[np.arange(2 * n).reshape(2, n).T.ravel()], np.full(basis.shape, acb(0))
    for k, (c, s) in enumerate(terms):
        rows[2 * k] *= balls.IMAGINARY * s
        own[2 * k, 2 * k + 1] = c
    return rows, own


def _appended(matrix: Array, rows: Array, own: Array) -> Array:
    """Wick's matrix with more rows. Its last rows are all the Majoranas, for what follows."""
    kept = len(matrix) - rows.shape[1]
    crossed = -_times(rows, matrix[kept:])
    within = np.triu(own + _times(rows, crossed[:, kept:].T), 1)
    before, after = crossed[:, :kept], rows - crossed[:, kept:]
    return np.block(
        [
            [matrix[:kept, :kept], before.T, matrix[:kept, kept:]],
            [-before, within - within.T, after],
            [matrix[kept:, :kept], -after.T, matrix[kept:, kept:]],
        ]
    )


def _pfaffian(matrix: Array) -> acb:
    """In FLINT's own products and solutions, which are many times faster than an elimination."""
    if (n := len(matrix)) <= _SMALL:
        return balls.pfaffian(_balls(matrix))
    # After a random change of basis, no leading block is singular unless the whole is.
    mixing = np.random.default_rng(n).integers(-99, 100, (n, n))
    mixed = _times(mixing, _times(matrix, mixing.T))
    try:
        return _in_halves(mixed) / fmpz_mat(mixing.tolist()).det()
    except Unsettled:
        bound = _determinant(matrix).abs_upper().sqrt().abs_upper()
        return acb(arb(0, bound), arb(0, bound))


def _in_halves(matrix: Array) -> acb:
    if len(matrix) <= _SMALL:
        return balls.pfaffian(_balls(matrix))
    half = len(matrix) // 4 * 2
    return _in_halves(_complement(matrix, half)) * _in_halves(matrix[:half, :half])


def _complement(matrix: Array, count: int) -> Array:
    """Schur's, of the first rows."""
    solution = balls.solved(_balls(matrix[:count, :count]), _balls(matrix[:count, count:]))
    return np.asarray(matrix[count:, count:] + _times(matrix[:count, count:].T, _table(solution)))


def _determinant(matrix: Array) -> acb:
    balls.spend_products(square := _balls(matrix), 3)
    return square.det()


def _times(left: Array, right: Array) -> Array:
    spend(3 * work_of(*left.shape, right.shape[1], ctx.prec))  # type: ignore[call-arg]
    return _table(_balls(left) * _balls(right))


def _balls(table: Array) -> acb_mat:
    return acb_mat(*table.shape, table.ravel().tolist())


def _table(matrix: Any) -> Array:
    shape = matrix.nrows(), matrix.ncols()
    return np.fromiter(matrix.entries(), object, math.prod(shape)).reshape(shape)
