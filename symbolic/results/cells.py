"""Energies and correlators of a lattice with any cell, in any dimension."""

from typing import Any

import sympy

from symbolic._inputs import as_integer, as_size
from symbolic._real_symbols import modulus
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.series import Series
from symbolic.results.cubature import LatticeIntegral, LatticeSum
from symbolic.results.quadrature import ZoneSum
from symbolic.results.spectral import Occupation, Spectral, TraceNorm
from symbolic.results.zone import MAX_WRITTEN_TERMS, summation_index, twist_of, zone_average

# SymPy takes seconds to put exact momenta into a formula of more operations than this.
_SHORT = 60


def is_simple_chain(d: BlochHamiltonian) -> bool:
    """Whether there is one momentum and one site in a cell."""
    return d.dimensions == 1 and d.sites_per_cell == 1


def per_axis(value: Any, d: BlochHamiltonian, name: str) -> tuple[Any, ...]:
    """An argument with one entry for each dimension."""
    values = value.tolist() if getattr(value, "ndim", 0) else value
    values = tuple(values) if isinstance(values, tuple | list | sympy.Tuple) else (values,)
    if len(values) != d.dimensions:
        raise ValueError(
            f"{name} needs one entry for each of the lattice's {d.dimensions} dimensions, "
            f"not {value!r}"
        )
    return values


def boundaries(boundary: Any, d: BlochHamiltonian) -> tuple[str, ...]:
    """The boundary of each axis."""
    names = (boundary,) * d.dimensions if isinstance(boundary, str) else boundary
    for name in per_axis(names, d, "the boundary"):
        twist_of(name)
    return tuple(names)


def cell_count(n: Any, d: BlochHamiltonian) -> sympy.Expr:
    return sympy.Mul(*map(as_size, per_axis(n, d, "the size n")))


def on_ring(d: BlochHamiltonian, n: Any, boundary: Any) -> BlochHamiltonian:
    """The same Hamiltonian, or that of n cells if a sum over the range ends with the ring."""
    if n is None or d.model is None or all(x.last.is_infinite for x in d.model._tails):
        return d
    model = d.model.finite(n, boundary)
    return d._of(model.hopping, model.pairing, model.constant, model)


def fermions_on_ring(d: BlochHamiltonian, n: Any, boundary: Any, name: str) -> BlochHamiltonian:
    """`on_ring`, for a result that holds in one set of momenta."""
    if n is not None and d.model is not None and d.model.spins is not None:
        raise ValueError(
            f"a ring of spins has other momenta in each parity sector, so `{name}` takes no size "
            "for it. Use fgs.models.build, or derive(model.hopping, model.pairing) for the "
            "fermions of one sector"
        )
    return on_ring(d, n, boundary)


def lattice_average(summand: sympy.Expr, d: BlochHamiltonian, n: Any, boundary: Any) -> sympy.Expr:
    """The mean over the momenta of n cells, or over the whole zone if n is None."""
    sides = boundaries(boundary, d)
    is_spectral = summand.has(Spectral)
    if n is None:
        ks = [k for k in d.momenta if summand.has(k)]
        if not ks:
            return summand
        if len(ks) == 1 and (d.bloch_matrix.rows == 2 or summand.has(Series)) and not is_spectral:
            return zone_average(summand, ks[0], None, sides[0])
        limits = [(k, -sympy.pi, sympy.pi) for k in ks]
        return LatticeIntegral(summand, *limits) / (2 * sympy.pi) ** len(ks)
    sizes = [as_size(size) for size in per_axis(n, d, "the size n")]
    if not summand.has(*d.momenta):
        return summand
    limits = []
    for k, size, side in zip(d.momenta, sizes, sides, strict=True):
        m = summation_index(summand, *sizes, *(index for index, _, _ in limits))
        summand = summand.xreplace({k: 2 * sympy.pi * (m + twist_of(side)) / size})
        limits.append((m, 0, size - 1))
    total, count = (LatticeSum if is_spectral else ZoneSum)(summand, *limits), sympy.Mul(*sizes)
    is_short = count.is_Integer and count <= MAX_WRITTEN_TERMS and sympy.count_ops(summand) < _SHORT
    return (total.doit() if is_short and not is_spectral else total) / count


def energy_parts(d: BlochHamiltonian) -> tuple[sympy.Expr, list[sympy.Expr], sympy.Expr]:
    """(base, moduli, weight), with the share of one momentum base − weight Σ moduli."""
    matrix = d.bloch_matrix
    base = d.constant + sympy.Add(*(matrix[a, a] for a in range(d.sites_per_cell))) / 2
    moduli = list(map(_absolute, d.bands)) if d.has_closed_bands else [TraceNorm(*matrix)]
    return base, moduli, sympy.Rational(1, 4 if d.has_pairing else 2)


def _absolute(band: sympy.Expr) -> sympy.Expr:
    """|band|. It is real, so a square root in it is not negative."""
    number, rest = band.as_coeff_Mul()
    if (rest.is_Pow and rest.exp == sympy.S.Half) or isinstance(rest, sympy.Abs):
        return abs(number) * rest
    return modulus(band) if band.is_Atom else sympy.Abs(band, evaluate=False)


def mode_matrices(d: BlochHamiltonian, filling: sympy.Matrix) -> tuple[sympy.Matrix, sympy.Matrix]:
    """⟨f†_{k,a} f_{k,b}⟩ and ⟨f_{-k,a} f_{k,b}⟩, from ⟨Ψ†_a Ψ_b⟩ = filling_ba."""
    sites = d.sites_per_cell
    anomalous = filling[:sites, sites:].T if d.has_pairing else sympy.ImmutableMatrix.zeros(sites)
    return filling[:sites, :sites].T, anomalous


def spectral_filling(d: BlochHamiltonian, beta: sympy.Expr) -> sympy.Matrix:
    """1/(1 + e^{βM}), for any Bloch matrix."""
    matrix = d.bloch_matrix
    couplings = [sympy.Matrix([x]) for x in (*d.hopping.values(), *d.pairing.values())]
    size = sympy.Add(*(2 * modulus(x) for coupling in couplings for x in coupling))
    return sympy.ImmutableMatrix(
        *matrix.shape, lambda a, b: Occupation(beta, size, a, b, *matrix, evaluate=False)
    )


def in_real_space(modes: sympy.Matrix, d: BlochHamiltonian, r: Any, n: Any, boundary: Any) -> Any:
    """The mean of e^{ik·r} times each entry."""
    offset = [as_integer(x, "the distance r") for x in per_axis(r, d, "the distance r")]
    angle = sum(k * x for k, x in zip(d.momenta, offset, strict=True))
    wave = sympy.cos(angle) + sympy.I * sympy.sin(angle)
    return modes.applyfunc(lambda entry: lattice_average(wave * entry, d, n, boundary))
