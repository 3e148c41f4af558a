"""What several results need to know of the bands. No sign of a band is assumed."""

import sympy

from symbolic._real_symbols import modulus
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.zeros.harmonics import harmonics
from symbolic.zone.spectral import Occupation, TraceNorm


def excitations(d: BlochHamiltonian) -> tuple[list[sympy.Expr], sympy.Expr]:
    """The moduli of the levels at one momentum, and the weight of each in the ground energy."""
    if not d._is_chain:
        moduli = list(map(_absolute, d.bands)) if d.has_closed_bands else []
        return moduli or [TraceNorm(*d.bloch_matrix)], sympy.Rational(1, 4 if d.has_pairing else 2)
    # Without pairing, |ξ(k)| and |E(k)| differ at most by an exchange of k and −k.
    level = d.xi if d.gap_function.is_zero else d.dispersion
    return [d.radius if d.shift.is_zero else sympy.Abs(level, evaluate=False)], sympy.S.Half


def _absolute(band: sympy.Expr) -> sympy.Expr:
    """|band|. It is real, so a square root in it is not negative."""
    number, rest = band.as_coeff_Mul()
    if (rest.is_Pow and rest.exp == sympy.S.Half) or isinstance(rest, sympy.Abs):
        return abs(number) * rest
    return modulus(band) if band.is_Atom else sympy.Abs(band, evaluate=False)


def spectral_filling(d: BlochHamiltonian, beta: sympy.Expr) -> sympy.Matrix:
    """1/(1 + e^{βM}), for any Bloch matrix."""
    matrix = d.bloch_matrix
    couplings = [sympy.Matrix([x]) for x in (*d.hopping.values(), *d.pairing.values())]
    size = sympy.Add(*(2 * modulus(x) for coupling in couplings for x in coupling))
    return sympy.ImmutableMatrix(
        *matrix.shape, lambda a, b: Occupation(beta, size, a, b, *matrix, evaluate=False)
    )


def cosine_band(d: BlochHamiltonian) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """(h_0, h_1, |h_1|) if the chain has nearest-neighbour hopping and nothing more."""
    band = harmonics(d.xi, d.k) if d._is_chain and d.gap_function.is_zero else None
    if not band or set(band) - {0} != {-1, 1}:
        return None
    square = sympy.expand(sympy.expand(band[1] * band[-1]).rewrite(sympy.exp, sympy.cos))
    strength = modulus(band[1]) if band[1] == band[-1] else sympy.sqrt(square)
    return band.get(0, sympy.S.Zero), band[1], strength


def fermi_momentum(onsite: sympy.Expr, strength: sympy.Expr) -> sympy.Expr:
    """Half the length of the arc on which h_0 + 2|h_1| cos k is negative."""
    ratio = onsite / (2 * strength)
    if ratio.is_number:
        return sympy.acos(sympy.Max(-1, sympy.Min(1, ratio)))
    return sympy.Piecewise(
        (0, onsite >= 2 * strength), (sympy.pi, onsite <= -2 * strength), (sympy.acos(ratio), True)
    )
