"""The overlap or the fidelity of a few momentum sectors of two states in equilibrium.

Across a transition the bands swap at a few momenta. Only there are the states nearly orthogonal.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb

from fgs._arrays import Array, IndexArray, RealArray
from fgs.digits import balls
from fgs.digits.history import History
from fgs.digits.matrix import J
from fgs.digits.modes import Modes, normal_modes
from fgs.digits.overlaps import fidelity_of, overlap_of
from fgs.digits.search import Unsettled, foresee, search, to_float, work_of
from fgs.digits.state import Exact
from fgs.digits.uniform_traces import blocks_of, couplings_of
from fgs.forms import Form
from fgs.forms.lattice import Lattice


class _Sector(NamedTuple):
    """A state ρ ∝ exp(−β Σ ham_ij a†_i a_j), or at an infinite β the one with these 2ν − 1."""

    ham: acb_mat
    beta: float
    signs: RealArray

    def state(self, bits: int) -> Exact:
        modes, unit = _modes(self.ham, bits)
        if math.isfinite(self.beta):
            half = unit * self.beta / 2
            weights = [-(half * level).tanh() for level in modes.levels]
            return Exact(modes.function(J, weights, abs(half)), len(weights))
        ladder = sorted(modes.levels, reverse=self.beta > 0)
        gaps = (abs(ladder[k + 1] - ladder[k]).mid() for k in np.flatnonzero(np.diff(self.signs)))
        if not (gap := min(gaps, default=arb(1))) > 8 * modes.error:
            raise Unsettled("the levels at some momentum may be degenerate")
        weights = [arb(self.signs[ladder.index(level)]) for level in modes.levels]
        return Exact(modes.function(J, weights, 8 / gap), weights.count(0))


def log_sector_weights(
    histories: tuple[History, History],
    lattice: Lattice,
    sectors: IndexArray,
    rounded: list[Array],
    powers: RealArray,
    *,
    fidelity: bool,
) -> float:
    """Σ_k powers[k] ln F_k. Only the filling is read from the `rounded` blocks of the states."""
    forms, betas = zip(*filter(None, (history.equilibrium for history in histories)), strict=True)
    blocks, size = [blocks_of(form, lattice) for form in forms], rounded[0].shape[-1]
    signs = [np.linalg.eigvalsh(stack).round() for stack in rounded]
    height = 2 * size * math.prod(_height(form, lattice) for form in forms)

    def attempt(bits: int) -> float:
        foresee(len(sectors) * 30 * work_of(size, size, size, bits))
        total = arb(0)
        for k, sector in enumerate(sectors.tolist()):
            x, y = (at(sector, size > lattice.sector_size) for at in blocks)
            pair = _Sector(x, betas[0], signs[0][k]), _Sector(y, betas[1], signs[1][k])
            if size == 1 or _is_zero(x * y - y * x, height, _degree(lattice, sector)):
                found = _log_commuting(pair, bits, 1 + fidelity)
            else:
                weight = (fidelity_of if fidelity else overlap_of)(
                    *(own.state(bits) for own in pair)
                )
                found = None if weight == 0 else weight.log()
            if found is None:
                return -math.inf
            if not found.is_finite():
                raise Unsettled("at some momentum it may be exactly zero")
            total += found * powers[k]
        return to_float(total, 0.5)

    return search("the fidelity" if fidelity else "the overlap", size, attempt)


def _log_commuting(pair: tuple[_Sector, _Sector], bits: int, power: int) -> arb | None:
    """From three partition functions, however small the result is. None if it is exactly zero."""
    # A state at an infinite β is as good as a Gibbs state of its own covariance, if cold enough.
    norms = (_norm(own.ham) * abs(own.beta) for own in pair if math.isfinite(own.beta))
    cold = 64 * sum(norms, arb(bits + pair[0].ham.nrows()))
    x, y = (
        own.ham * own.beta
        if math.isfinite(own.beta)
        else balls.to_balls(own.state(bits).gamma, paired=False) * -cold
        for own in pair
    )
    found = power * _log_partition((x + y) / power, bits)
    found -= _log_partition(x, bits) + _log_partition(y, bits)
    return None if found < -cold / 4 else found


def _log_partition(exponent: acb_mat, bits: int) -> arb:
    modes, unit = _modes(exponent, bits)
    levels = (unit * (level + arb(0, modes.error)) for level in modes.levels)
    return sum(((-level).exp().log1p() for level in levels), arb(0))


def _modes(hermitian: acb_mat, bits: int) -> tuple[Modes, arb]:
    """Those of the matrix over a unit, and that unit."""
    unit = norm if (norm := _norm(hermitian)) > 0 else arb(1)
    return normal_modes(balls.from_balls(hermitian / unit, bits, paired=False)), unit


def _norm(matrix: acb_mat) -> arb:
    return sum((entry.abs_upper() for entry in matrix.entries()), arb(0)).abs_upper()


def _is_zero(matrix: acb_mat, height: int, degree: int) -> bool:
    """An algebraic integer that is not zero has a product of at least 1 with its conjugates."""
    return bool(_norm(matrix) * arb(height) ** degree < 1)


def _height(form: Form, lattice: Lattice) -> int:
    """A bound on the entries of its blocks, in a unit in which all couplings are whole numbers."""
    values = np.concatenate(couplings_of(form, lattice), axis=None).astype(complex).view(float)
    parts = [Fraction(value) for value in abs(values[values != 0]).tolist()]
    return math.ceil(1 + sum(parts)) * max((part.denominator for part in parts), default=1)


def _degree(lattice: Lattice, sector: int) -> int:
    """The order of the roots of unity in a block, which bounds the degree of its entries."""
    places = zip(lattice.closed_axes, np.unravel_index(sector, lattice.grid), strict=True)
    turns = ((int(lattice.half_turns(axis)[k]), 2 * lattice.shape[axis]) for axis, k in places)
    return math.lcm(*(whole // math.gcd(m, whole) for m, whole in turns))
