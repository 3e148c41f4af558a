"""Ground energies and ground or thermal correlators of a derived chain.

Everything follows from the Bloch matrix M(k): the Gibbs state has
⟨Ψ†_b Ψ_a⟩ = [1 − tanh(βM/2)]_ab / 2 for Ψ = (f_k, f†_{-k}). No sign of E(k) is assumed.
"""

from typing import Any, NamedTuple

import sympy

from symbolic._inputs import as_expression, as_integer
from symbolic._real_symbols import modulus
from symbolic.bloch.derivation import Derivation, require_one_site
from symbolic.results.harmonics import harmonics
from symbolic.results.zone import zone_average, zone_sum


class Correlators(NamedTuple):
    """⟨a†_j a_{j+r}⟩ and ⟨a_j a_{j+r}⟩, or in momentum space ⟨f†_k f_k⟩ and ⟨f_{-k} f_k⟩."""

    normal: sympy.Expr
    anomalous: sympy.Expr


class Polarization(NamedTuple):
    """The matrix mean + weight·direction, with a traceless direction."""

    mean: sympy.Expr
    weight: sympy.Expr
    direction: sympy.Matrix

    def correlators(self) -> Correlators:
        """The first row of (1 − matrix)/2."""
        diagonal, corner = (self.weight * sympy.factor_terms(x) for x in self.direction.row(0))
        return Correlators((1 - self.mean - diagonal) / 2, -corner / 2)


def energy_summand(d: Derivation, /) -> sympy.Expr:
    """The share of momentum k in the ground energy: constant + (ξ(k) − |E(k)|)/2.

    For a cell of two sites it is the constant plus the bands that are negative.

    >>> from symbolic import derive
    >>> energy_summand(derive({0: -3}))
    -3
    """
    if d.sites_per_cell > 1:
        return d.constant + sum(band - sympy.Abs(band, evaluate=False) for band in d.bands) / 2
    return d.constant + (d.xi - _excitation_energy(d)) / 2


def ground_energy(d: Derivation, /, n: Any = None, boundary: str = "periodic") -> sympy.Expr:
    """The ground energy Σ_k `energy_summand` of n sites, or that of one site if n is None.

    It is the lowest level of either parity. The infinite chain has a closed form if E(k)² has
    one harmonic, or for nearest-neighbour hopping alone; otherwise the integral is left for
    ``evalf``. Rings of more than 16 sites stay a Sum, which ``doit`` writes out. With two sites
    in a cell, read cells for sites.

    >>> from symbolic import derive
    >>> ground_energy(derive({0: 2, 1: -1}, {1: -1}, constant=-1))  # the critical Ising chain
    -4/pi
    """
    if n is not None:
        return zone_sum(energy_summand(d), d.k, n, boundary)
    if d.sites_per_cell > 1:
        return zone_average(energy_summand(d), d.k, None, boundary)
    average = zone_average(_excitation_energy(d), d.k, None, boundary)
    closed = _closed_mean_energy(d)
    return (
        d.constant
        + d.hopping.get(0, sympy.S.Zero) / 2
        - (average if closed is None else closed) / 2
    )


def momentum_correlators(d: Derivation, /, *, beta: Any = sympy.oo) -> Correlators:
    """⟨f†_k f_k⟩ and ⟨f_{-k} f_k⟩ in the Gibbs state, as functions of ``d.k``.

    A mode of exactly zero energy is half filled, which is the limit β → ∞. At such a
    mode the result is discontinuous, so substitute the exact momentum (``pi``, not a float).

    >>> from symbolic import derive
    >>> momentum_correlators(derive({0: 2}), beta=1).normal
    1/2 - tanh(1)/2
    """
    require_one_site(d, "momentum_correlators")
    return polarization(d, beta, pointwise=True).correlators()


def correlators(
    d: Derivation, /, r: Any, n: Any = None, boundary: str = "periodic", *, beta: Any = sympy.oo
) -> Correlators:
    """⟨a†_j a_{j+r}⟩ and ⟨a_j a_{j+r}⟩ = (1/n) Σ_k e^{ikr} `momentum_correlators`.

    ``n=None`` is the infinite chain. Its ground state has closed forms for nearest-neighbour
    hopping, flat bands and critical Ising chains; other integrals are left for ``evalf``,
    whose digits count from 1 and not from the size of an exponentially small result.

    >>> from symbolic import derive
    >>> correlators(derive({1: -1}), 3)
    Correlators(normal=-1/(3*pi), anomalous=0)
    """
    require_one_site(d, "correlators")
    distance = as_integer(r, "the distance r")
    modes = polarization(d, beta, pointwise=n is not None).correlators()
    general = to_real_space(modes, d.k, distance, n, boundary)
    if n is not None or as_expression(beta, "beta") != sympy.oo:
        return general
    return _fermi_sea(d, distance) or _critical_correlators(d, distance) or general


def traceless_part(d: Derivation) -> sympy.Matrix:
    """M − shift, whose square is radius²."""
    even = d.xi if d.shift.is_zero else sympy.expand_mul(d.xi - d.shift)
    return sympy.Matrix([[even, d.bloch_matrix[0, 1]], [d.bloch_matrix[1, 0], -even]])


def divisor(d: Derivation, *, pointwise: bool) -> sympy.Expr:
    """The radius, safe to divide `traceless_part` by: 1 where both vanish.

    An integral does not see isolated zeros, so only ``pointwise`` results spell them out.
    """
    if pointwise or d.radius.is_zero:
        # Added, because NumPy would evaluate the division in both branches of a Piecewise.
        return d.radius + sympy.Piecewise((1, sympy.Eq(d.radius, 0)), (0, True))
    return d.radius


def polarization(d: Derivation, beta: Any, *, pointwise: bool) -> Polarization:
    """tanh(βM/2), from its values at the two eigenvalues of M."""
    if d.gap_function.is_zero:
        upper, lower = (_tanh(d.bloch_matrix[i, i], beta) for i in (0, 1))
        return Polarization((upper + lower) / 2, (upper - lower) / 2, sympy.diag(1, -1))
    upper, lower = (_tanh(d.shift + sign * d.radius, beta) for sign in (1, -1))
    contrast = (upper - lower) / 2
    if contrast == sympy.sign(d.radius):
        contrast = (
            sympy.S.One
        )  # Where the radius vanishes, so does the matrix that this multiplies.
    weight = contrast / divisor(d, pointwise=pointwise)
    return Polarization((upper + lower) / 2, weight, traceless_part(d))


def to_real_space(
    modes: Correlators, k: sympy.Symbol, r: sympy.Expr, n: Any, boundary: str
) -> Correlators:
    """Fourier transform both correlators. ⟨f_{-k} f_k⟩ is odd, so only sin kr meets it."""
    wave = sympy.cos(k * r)
    if modes.normal.xreplace({k: -k}) != modes.normal:
        wave += sympy.I * sympy.sin(k * r)
    return Correlators(
        zone_average(wave * modes.normal, k, n, boundary),
        zone_average(sympy.I * sympy.sin(k * r) * modes.anomalous, k, n, boundary),
    )


def cosine_band(d: Derivation) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """(h_0, h_1, |h_1|) if the chain has nearest-neighbour hopping and nothing more."""
    band = harmonics(d.xi, d.k)
    if not d.gap_function.is_zero or not band or set(band) - {0} != {-1, 1}:
        return None
    strength = (
        modulus(band[1]) if band[1] == band[-1] else sympy.sqrt(sympy.expand(band[1] * band[-1]))
    )
    return band.get(0, sympy.S.Zero), band[1], strength


def _excitation_energy(d: Derivation) -> sympy.Expr:
    if d.shift.is_zero:
        return d.radius
    # Without pairing, |ξ(k)| and |E(k)| differ at most by an exchange of k and −k.
    return sympy.Abs(d.xi if d.gap_function.is_zero else d.dispersion, evaluate=False)


def _tanh(energy: sympy.Expr, beta: Any) -> sympy.Expr:
    beta = as_expression(beta, "beta")
    if beta.is_extended_real is False:
        raise ValueError(f"beta must be real, not {beta}")
    return (
        sympy.sign(beta) * sympy.sign(energy) if beta.is_infinite else sympy.tanh(beta * energy / 2)
    )


def _fermi_momentum(onsite: sympy.Expr, strength: sympy.Expr) -> sympy.Expr:
    """Half the length of the arc on which h_0 + 2|h_1| cos k is negative."""
    ratio = onsite / (2 * strength)
    if ratio.is_number:
        return sympy.acos(sympy.Max(-1, sympy.Min(1, ratio)))
    return sympy.Piecewise(
        (0, onsite >= 2 * strength), (sympy.pi, onsite <= -2 * strength), (sympy.acos(ratio), True)
    )


def _closed_mean_energy(d: Derivation) -> sympy.Expr | None:
    """∫ dk/2π |E(k)| where it is elementary or elliptic."""
    if band := cosine_band(d):
        onsite, _, strength = band
        fermi = _fermi_momentum(onsite, strength)
        return onsite - 2 * (onsite * fermi - 2 * strength * sympy.sin(fermi)) / sympy.pi
    square = harmonics(d.radius**2, d.k)
    if not d.shift.is_zero or not square or len(square) != 3:
        return None
    # a + b cos qk takes the same values as (a + |b|) − 2|b| sin² k, and as often.
    swing = 2 * modulus(sympy.factor_terms(square[max(square)]))
    top = square[0] + swing
    parameter = sympy.factor_terms(2 * swing / top)
    if parameter.is_number:
        parameter = sympy.Min(parameter, 1)  # Floats can round past the critical value.
    return 2 * sympy.sqrt(sympy.factor_terms(top)) * sympy.elliptic_e(parameter) / sympy.pi


def _fermi_sea(d: Derivation, r: sympy.Expr) -> Correlators | None:
    """Integrate e^{ikr} over the filled arc, which is centred where e^{ik} = −|h_1|/h_1."""
    band = cosine_band(d)
    if band is None:
        return None
    onsite, hop, strength = band
    fermi = _fermi_momentum(onsite, strength)
    arc = (
        sympy.Piecewise((fermi, sympy.Eq(r, 0)), (sympy.sin(fermi * r) / r, True))
        if r != 0
        else fermi
    )
    # A symbolic hopping may be set to zero, where it has no phase.
    isolated = sympy.KroneckerDelta(r, 0) * (1 - sympy.sign(onsite)) / 2
    sea = (-strength / hop) ** r * arc / sympy.pi
    return Correlators(
        sympy.Piecewise((isolated, sympy.Eq(strength, 0)), (sea, True)), sympy.S.Zero
    )


def _critical_correlators(d: Derivation, r: sympy.Expr) -> Correlators | None:
    """With radius² = a(1 ± cos k), the integrands are polynomials in e^{ik/2} on 0 < k < π."""
    square = harmonics(d.radius**2, d.k)
    if not (r.is_Integer and d.shift.is_zero and square and set(square) == {-1, 0, 1}):
        return None
    sign = next((s for s in (1, -1) if sympy.expand(square[0] - 2 * s * square[1]).is_zero), None)
    if sign is None:
        return None

    def average(numerator: sympy.Expr) -> sympy.Expr:
        """∫ dk/2π numerator/radius, for an even numerator that vanishes with the radius."""
        # radius = √(a/2) |e^{ik/2} ± e^{−ik/2}|; divide by it one harmonic at a time.
        coefficients = harmonics(numerator, d.k) or {0: sympy.S.Zero}
        total = quotient = sympy.S.Zero
        for q in range(max(coefficients), 0, -1):
            quotient = coefficients.get(q, 0) - sign * quotient
            total += quotient * (-sign) ** (q - 1) / (q - sympy.S.Half)
        return sign * 2 * total / (sympy.pi * sympy.sqrt(square[0] / 2))

    return Correlators(
        (sympy.KroneckerDelta(r, 0) - average(sympy.cos(d.k * r) * d.xi)) / 2,
        -average(sympy.I * sympy.sin(d.k * r) * d.gap_function) / 2,
    )
