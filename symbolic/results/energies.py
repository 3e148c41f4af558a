"""Ground energies and free energies."""

from typing import Any

import sympy

from symbolic._inputs import as_beta
from symbolic._operation import operation
from symbolic._real_symbols import modulus
from symbolic.bloch.couplings import origin
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.results import sectors
from symbolic.results.bands import cosine_band, excitations, fermi_momentum
from symbolic.zeros.harmonics import harmonics
from symbolic.zone.averages import zone_average, zone_sum
from symbolic.zone.closed_sums import by_residue, closed_sum
from symbolic.zone.momenta import cell_count, on_ring
from symbolic.zone.spectral import TraceLogCosh

# So many sines and cosines do not cancel to one, and multiplying them out is slow.
_MAX_WAVES = 8


class elliptic_e(sympy.elliptic_e):  # type: ignore[misc]
    """E(m) of an m ≤ 1, which is stationary where it reaches 1. SymPy's slope is 0·∞ there."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        (m,) = self.args
        slope = m.diff(symbol)
        return sympy.Piecewise(
            # This zero has no derivative, as the second derivative of the energy diverges.
            (sympy.sqrt(1 - m), sympy.Eq(m, 1)),
            (-sympy.pi * (4 + 3 * m) * slope / 32, sympy.Eq(m, 0)),
            ((self - sympy.elliptic_k(m)) * slope / (2 * m), True),
        )

    def _eval_simplify(self, **options: Any) -> sympy.Expr:
        return sympy.elliptic_e(sympy.simplify(self.args[0], **options))


@operation
def energy_summand(d: BlochHamiltonian, /) -> sympy.Expr:
    """The share of momentum k in the ground energy: constant + (ξ(k) − |E(k)|)/2.

    For any cell it is constant + tr h(k)/2 − Σ |bands|/2, where the last sum is halved again if
    pairing doubles the bands. If they have no closed form, ``TraceNorm`` stands for that sum.

    Args:
        d: The result of `derive`.

    Returns:
        An expression in `d.k` and the parameters.

    >>> from symbolic import derive
    >>> energy_summand(derive({0: -3}))
    -3
    """
    moduli, weight = excitations(d)
    trace = d.bloch_matrix[: d.sites_per_cell, : d.sites_per_cell].trace()
    return d.constant + trace / 2 - weight * sympy.Add(*moduli)


@operation
def ground_energy(
    d: BlochHamiltonian, /, n: Any = None, boundary: Any = "periodic", parity: int | None = None
) -> sympy.Expr:
    """The ground energy of n cells, or that of one cell of the infinite lattice if n is None.

    For fermions of either parity it is Σ_k `energy_summand`. A ring of spins has other momenta in
    each parity sector, and its energy is the lower of the two.

    The infinite chain has a closed form if E(k)² has one harmonic, or for nearest-neighbour
    hopping alone; otherwise the integral is left for ``evalf``. A symbolic n stands for rings
    that are longer than the bonds, and gives a closed sum if E(k) is the modulus of a sine. More
    than 16 cells stay a Sum, which ``doit`` writes out.

    Args:
        d: The result of `derive`.
        n: The number of cells, an integer or a symbol, or a tuple of them above one dimension. None
            is the infinite lattice.
        boundary: "periodic" or "antiperiodic", or one of them for each axis. For a parsed model of
            spins it is that of the spins, and otherwise that of the fermions.
        parity: +1 or −1 for the lowest state with an even or an odd number of fermions.

    Returns:
        A closed form, a `Sum` or an `Integral`. With numbers in it, `float` gives its value.

    >>> from symbolic import derive
    >>> critical = derive("-sum_j (X_j X_{j+1} + Z_j)")
    >>> ground_energy(critical), ground_energy(critical, sympy.Symbol("N"))
    (-4/pi, -2/sin(pi/(2*N)))
    """
    choices = sectors.choices(d, boundary, parity)
    if n is None:
        return _energy_density(d)
    sectors.require_room(d, n)
    energies = []
    for sides, wanted in choices:
        ring = on_ring(d, n, sides)
        cost = 0 if wanted is None else sectors.parity_cost(ring, n, sides, wanted)
        energies.append(_vacuum_energy(ring, n, sides) + cost)
    return sectors.lowest(energies, cell_count(n, d))


@operation
def free_energy(d: BlochHamiltonian, /, beta: Any) -> sympy.Expr:
    """−ln Z/β for one cell of the infinite lattice, as an integral of ln 2cosh(βE/2).

    If the bands have no closed form, ``TraceLogCosh`` stands for the sum over them.

    Args:
        d: The result of `derive`.
        beta: The inverse temperature, a number or an expression. ``sympy.oo`` is the ground state.

    Returns:
        An expression in β and the parameters. With numbers for them, `float` gives its value.

    >>> from symbolic import derive
    >>> free_energy(derive("-h sum_j Z_j"), sympy.Symbol("beta"))
    -log(2*cosh(beta*h))/beta
    """
    beta = as_beta(beta)
    if beta.is_zero or beta == -sympy.oo:
        raise ValueError(f"the free energy −ln Z/β is not defined at beta = {beta}")
    if beta.is_infinite:
        return ground_energy(d)
    moduli, weight = excitations(d)
    if d.has_closed_bands:
        levels = (x.replace(sympy.Abs, lambda y: y) if _is_modulus(x) else x for x in moduli)
        logarithms = sympy.Add(*(sympy.log(2 * sympy.cosh(beta * x / 2)) for x in levels))
    else:
        logarithms = TraceLogCosh(beta, *d.bloch_matrix, evaluate=False)
    count, logarithms = logarithms.as_coeff_Mul()
    mean = zone_average(logarithms, d)
    return centre(d) - 2 * weight * count * mean / beta


def _is_modulus(level: sympy.Expr) -> bool:
    """Whether the bars are round the whole of it, so that an even function does not need them."""
    return len(level.atoms(sympy.Abs)) == 1 and isinstance(level.as_coeff_Mul()[1], sympy.Abs)


def centre(d: BlochHamiltonian) -> sympy.Expr:
    """The mean of the many-body spectrum, for one cell."""
    onsite = d.hopping.get(origin(d.dimensions), 0)
    return d.constant + sympy.Matrix([onsite]).trace() / 2


def _vacuum_energy(d: BlochHamiltonian, n: Any, sides: tuple[str, ...]) -> sympy.Expr:
    """Σ_k `energy_summand`."""
    count = cell_count(n, d)
    if d.dimensions == 1 and not count.is_Integer and d.has_closed_bands:
        moduli, weight = excitations(d)
        sums = [closed_sum(x, d.k, sides[0]) for x in moduli]
        if None not in sums:
            total = by_residue(count, 4, lambda residue: sum(x(count, residue) for x in sums if x))
            return count * centre(d) - weight * total
    return zone_sum(energy_summand(d), d, n, sides)


def _energy_density(d: BlochHamiltonian) -> sympy.Expr:
    """In closed form where the mean of a level is elementary or elliptic."""
    if band := cosine_band(d):
        onsite, _, strength = band
        fermi = fermi_momentum(onsite, strength)
        return d.constant + (onsite * fermi - 2 * strength * sympy.sin(fermi)) / sympy.pi
    moduli, weight = excitations(d)
    means = [_mean_root(x**2, d.k) if d.dimensions == 1 else None for x in moduli]
    left = sympy.Add(*(x for x, mean in zip(moduli, means, strict=True) if mean is None))
    closed = sympy.Add(*(mean for mean in means if mean is not None))
    factor, left = sympy.factor_terms(left).as_coeff_Mul() if left.is_Mul else (1, left)
    return centre(d) - weight * (closed + factor * zone_average(left, d))


def _mean_root(radicand: sympy.Expr, k: sympy.Symbol) -> sympy.Expr | None:
    """∫ dk/2π √radicand, if that has a single harmonic."""
    if len(radicand.atoms(sympy.cos, sympy.sin)) > _MAX_WAVES:
        return None
    square = harmonics(radicand, k)
    if not square or len(square) != 3:
        return None
    # a + b cos qk takes the same values as (a + |b|) − 2|b| sin² k, and as often.
    swing = 2 * modulus(sympy.factor_terms(square[max(square)]))
    top = square[0] + swing
    parameter = sympy.factor_terms(2 * swing / top)
    if parameter.is_number:
        parameter = sympy.Min(parameter, 1)  # Floats can round past the critical value.
    return 2 * sympy.sqrt(sympy.factor_terms(top)) * elliptic_e(parameter) / sympy.pi
