"""Parity sectors: the parity of a ring's vacuum, and what the other parity costs."""

from itertools import product
from typing import Any

import numpy as np
import sympy

from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.series import Series
from symbolic.operators.spin_chains import boundary_table
from symbolic.results.bands import excitations, spectral_filling
from symbolic.zeros.harmonics import harmonics
from symbolic.zeros.rounding import substitute
from symbolic.zeros.singular_points import pfaffian
from symbolic.zone.averages import MAX_WRITTEN_TERMS, at_momentum, zone_sum
from symbolic.zone.momenta import boundaries, cell_count, labelled, sizes, twist_of
from symbolic.zone.quadrature import ZoneSum
from symbolic.zone.spectral import LeastLevel, Spectral, vectorised

_MAX_PFAFFIAN_ORDER = 16
_SAMPLED_SIZES = (*range(2, 34), *range(10**4, 10**4 + 4))

Sides = tuple[str, ...]


class Min(sympy.Function):  # type: ignore[misc]
    """The least of real values. SymPy's own refuses a sum, and compares all pairs of formulas."""

    @classmethod
    def eval(cls, *values: sympy.Expr) -> sympy.Expr | None:
        if len(set(values)) == 1:
            return values[0]
        if not any(x.has(ZoneSum, LeastOver) or not x.is_number for x in values):
            return min(values, key=lambda x: sympy.re(x.evalf(30)))
        if len(values) == 2 and len(sympy.Add.make_args(gain := values[0] - values[1])) == 1:
            return values[1] if gain.is_nonnegative else values[0] if gain.is_nonpositive else None
        return None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        digits = int(prec * 0.302) + 2
        return None if self.free_symbols else min(sympy.re(x.evalf(digits)) for x in self.args)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        own, others = self.args[argindex - 1], self.args[: argindex - 1] + self.args[argindex:]
        return (1 + sympy.sign(Min(*others) - own)) / 2


class LeastOver(sympy.Expr):  # type: ignore[misc]
    """LeastOver(level, (m, N), …) is the least value for m = 0 … N − 1."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        indices = {index for index, _ in self.args[1:]}
        return set(sympy.Tuple(*self.args).free_symbols) - indices

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        level, (indices, counts) = self.args[0], zip(*self.args[1:], strict=True)
        labels = np.indices(list(map(int, counts))).reshape(len(counts), -1)
        if not level.has(Series):
            # Double precision leaves a few candidates, as a root keeps only half of its digits.
            values = np.real(vectorised(level, list(indices))(*labels))
            labels = labels[:, np.argsort(values, axis=None)[:8]]
        points = (dict(zip(indices, map(sympy.Integer, x), strict=True)) for x in labels.T)
        return Min(*(level.xreplace(point) for point in points))._eval_evalf(prec)


def choices(
    d: BlochHamiltonian, boundary: Any, parity: int | None
) -> list[tuple[Sides, int | None]]:
    """The boundary of the fermions and their parity, for each sector that is asked for."""
    if parity not in (None, 1, -1) or isinstance(parity, bool):
        raise ValueError(f"parity must be +1 (even), −1 (odd) or None, not {parity!r}")
    sides = boundaries(boundary, d)
    if d.model is None or d.model.spins is None:
        return [(sides, parity)]
    return [((boundary_table()[sides[0], p],), p) for p in (1, -1) if parity in (None, p)]


def require_room(d: BlochHamiltonian, n: Any) -> None:
    """Refuse a ring of spins on which a string would meet itself."""
    sites = cell_count(n, d) * d.sites_per_cell
    for word in (d.model and d.model.spins) or ():
        if sites.is_Integer and sites < len(word):
            raise ValueError(f"the string {word} does not fit on a ring of {sites} sites")


def parity_cost(d: BlochHamiltonian, n: Any, sides: Sides, parity: int) -> sympy.Expr:
    """Nothing if the vacuum has this parity, and otherwise the energy of the lowest mode."""
    sign = vacuum_parity(d, n, sides)
    if sign in (0, parity):
        return sympy.S.Zero
    return (1 - parity * sign) / 2 * _lowest_mode(d, n, sides)


def vacuum_parity(d: BlochHamiltonian, n: Any, sides: Sides) -> sympy.Expr:
    """±1 for the state with every level below zero filled. With a zero mode it is any number."""
    if not d.has_pairing:
        return _alternating(zone_sum(_filled(d), d, n, sides))
    sign = sympy.S.One
    for point in product((0, 1), repeat=d.dimensions):
        # k = 0 is on a periodic ring, and k = π on an even periodic or an odd antiperiodic one.
        axes = zip(point, sizes(n, d), map(twist_of, sides), strict=True)
        there = sympy.And(*(sympy.Eq(sympy.Mod(q * size + 2 * x, 2), 0) for q, size, x in axes))
        if there is not sympy.false:
            sign *= sympy.Piecewise((unpaired_parity(d, point), there), (1, True))
    if is_symmetric(d):
        return sign
    # Each level that has sunk below zero at k or at −k is one more fermion.
    sunk = sympy.Abs(_filled(d) - d.sites_per_cell, evaluate=False) / 2
    return sign * _alternating(zone_sum(sunk, d, n, sides))


def is_symmetric(d: BlochHamiltonian) -> bool:
    """Whether the levels at each momentum are seen to come in pairs ±E."""
    return d.has_closed_bands and set(d.bands) == {-band for band in d.bands}


def lowest(energies: list[sympy.Expr], n: sympy.Expr) -> sympy.Expr:
    """The least of the sectors' energies. Closed sums are compared at sizes of every residue."""
    if len(energies) == 2 and not any(x.has(ZoneSum, LeastOver) for x in energies):
        _, difference = sympy.factor_terms(energies[0] - energies[1]).as_independent(
            n, as_Add=False
        )
        scale = sympy.factor_terms(energies[0] - energies[1]) / difference
        if n.is_Symbol and difference.free_symbols == {n} and scale.is_nonnegative:
            signs = {
                sympy.sign(difference.xreplace({n: sympy.Integer(x)}).evalf(chop=True))
                for x in _SAMPLED_SIZES
            }
            if len(signs - {0}) == 1:
                return energies[1 in signs]
    return Min(*energies)


def _alternating(count: sympy.Expr) -> sympy.Expr:
    """(−1)^count. A sum that is a number is done at once, or SymPy would ask for it many times."""
    if count.is_number and count.has(ZoneSum):
        count = sympy.Rational(round(4 * complex(count).real), 4)
    return sympy.cos(sympy.pi * count)


def _filled(d: BlochHamiltonian) -> sympy.Expr:
    """The number of eigenvalues of M(k) below zero."""
    if d.has_closed_bands:
        return sympy.Add(*((1 - sympy.sign(band)) / 2 for band in d.bands))
    return sympy.Add(*spectral_filling(d, sympy.oo).diagonal())


def unpaired_parity(d: BlochHamiltonian, point: tuple[int, ...]) -> sympy.Expr:
    """The sign of Pf(M τ_x) at a k = −k. Without pairing it is that of det ξ."""
    matrix, sites = d.bloch_matrix, d.sites_per_cell
    if matrix.rows > _MAX_PFAFFIAN_ORDER:
        raise ValueError(
            f"the parity is derived for cells of up to {_MAX_PFAFFIAN_ORDER // 2} sites"
        )
    for k, q in zip(d.momenta, point, strict=True):
        matrix = matrix.applyfunc(lambda x, k=k, q=q: substitute(x, k, q * sympy.pi))
    skew = matrix[:, sites:].row_join(matrix[:, :sites]).tolist()
    value = (-1) ** (sites * (sites - 1) // 2) * pfaffian(skew, list(range(2 * sites)))
    return sympy.sign(sympy.re(sympy.expand(value)) if value.has(sympy.I) else value)


def _lowest_mode(d: BlochHamiltonian, n: Any, sides: Sides) -> sympy.Expr:
    if not d.has_closed_bands:
        return _least(LeastLevel(*d.bloch_matrix, evaluate=False), d, n, sides)
    return Min(*(_least(level, d, n, sides) for level in dict.fromkeys(excitations(d)[0])))


def _least(level: sympy.Expr, d: BlochHamiltonian, n: Any, sides: Sides) -> sympy.Expr:
    if not level.has(*d.momenta):
        return level
    count = cell_count(n, d)
    square = harmonics(level**2, d.k) if d.dimensions == 1 else None
    if square and set(square) == {-1, 0, 1} and square[1] == square[-1]:
        # It is monotonic in cos k, so the momentum nearest to 0 or to π has the least.
        twist = twist_of(sides[0])
        ends = twist, count / 2 - sympy.Mod(count + 2 * twist, 2) / 2
        return Min(
            *(at_momentum(level, d, (sympy.expand(2 * sympy.pi * m / count),)) for m in ends)
        )
    level, axes = labelled(level, d, n, sides)
    is_short = count.is_Integer and count <= MAX_WRITTEN_TERMS and not level.has(Spectral)
    if is_short and len(axes) == 1:
        return Min(*dict.fromkeys(substitute(level, axes[0][0], m) for m in sympy.Range(count)))
    return LeastOver(level, *(sympy.Tuple(*axis) for axis in axes))
