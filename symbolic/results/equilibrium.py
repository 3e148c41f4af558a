"""Ground or thermal correlators of a derived chain or lattice.

Everything follows from the Bloch matrix M(k): the Gibbs state has
⟨Ψ†_b Ψ_a⟩ = [1 − tanh(βM/2)]_ab / 2 for Ψ = (f_k, f†_{-k}). No sign of E(k) is assumed.
"""

from typing import Any, NamedTuple

import sympy

from symbolic._inputs import as_expression, as_integer
from symbolic._operation import operation
from symbolic._real_symbols import modulus
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.two_level import TwoLevel
from symbolic.results import cells
from symbolic.results.harmonics import harmonics
from symbolic.results.zone import zone_average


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


@operation
def momentum_correlators(d: BlochHamiltonian, /, *, beta: Any = sympy.oo) -> Correlators:
    """⟨f†_k f_k⟩ and ⟨f_{-k} f_k⟩ in the Gibbs state, as functions of ``d.k``.

    A mode of exactly zero energy is half filled, which is the limit β → ∞. At such a
    mode the result is discontinuous, so substitute the exact momentum (``pi``, not a float).
    A cell of several sites gives matrices over its sites.

    Args:
        d: The result of `derive`.
        beta: The inverse temperature, a number or an expression. ``sympy.oo`` is the ground state.

    Returns:
        `normal` and `anomalous`, each an expression or a matrix over the sites of a cell.

    >>> from symbolic import derive
    >>> momentum_correlators(derive({0: 2}), beta=1).normal
    1/2 - tanh(1)/2
    """
    if not cells.is_simple_chain(d):
        return lattice_correlators(d, cells.mode_matrices(d, _filling(d, beta, pointwise=True)))
    return polarization(d._two_level("correlators"), beta, pointwise=True).correlators()


@operation
def correlators(
    d: BlochHamiltonian,
    /,
    r: Any,
    n: Any = None,
    boundary: Any = "periodic",
    *,
    beta: Any = sympy.oo,
) -> Correlators:
    """⟨a†_j a_{j+r}⟩ and ⟨a_j a_{j+r}⟩ = (1/n) Σ_k e^{ikr} `momentum_correlators`.

    ``n=None`` is the infinite chain. Its ground state has closed forms for nearest-neighbour
    hopping, flat bands and critical Ising chains; other integrals are left for ``evalf``,
    whose digits count from 1 and not from the size of an exponentially small result.

    A cell of several sites gives the matrices ⟨a†_{j,a} a_{j+r,b}⟩ and ⟨a_{j,a} a_{j+r,b}⟩.

    Args:
        d: The result of `derive`.
        r: The offset in cells, an integer or a symbol, or a tuple of them above one dimension.
        n: The number of cells, an integer or a symbol, or a tuple of them above one dimension. None
            is the infinite lattice.
        boundary: "periodic" or "antiperiodic", or one of them for each axis.
        beta: The inverse temperature, a number or an expression. ``sympy.oo`` is the ground state.

    Returns:
        `normal` and `anomalous`, each an expression or a matrix over the sites of a cell.

    >>> from symbolic import derive
    >>> correlators(derive({1: -1}), 3)
    Correlators(normal=-1/(3*pi), anomalous=0)
    """
    d = cells.fermions_on_ring(d, n, boundary, "correlators")
    if not cells.is_simple_chain(d):
        # A finite lattice can hit a zero mode, which only a diagonalisation tells from rounding.
        filling = _filling(d, beta) if n is None else cells.spectral_filling(d, as_beta(beta))
        blocks = cells.mode_matrices(d, filling)
        return lattice_correlators(d, [cells.in_real_space(x, d, r, n, boundary) for x in blocks])
    distance = as_integer(cells.per_axis(r, d, "the distance r")[0], "the distance r")
    (boundary,) = cells.boundaries(boundary, d)
    n = n if n is None else cells.cell_count(n, d)
    modes = polarization(d._two_level("correlators"), beta, pointwise=n is not None).correlators()
    general = to_real_space(modes, d.k, distance, n, boundary)
    if n is not None or as_expression(beta, "beta") != sympy.oo:
        return general
    return _fermi_sea(d, distance) or _critical_correlators(d, distance) or general


def traceless_part(level: TwoLevel) -> sympy.Matrix:
    """M − shift, whose square is radius²."""
    m = level.matrix
    even = m[0, 0] if level.shift.is_zero else sympy.expand_mul(m[0, 0] - level.shift)
    return sympy.Matrix([[even, m[0, 1]], [m[1, 0], -even]])


def divisor(level: TwoLevel, *, pointwise: bool) -> sympy.Expr:
    """The radius, safe to divide `traceless_part` by: 1 where both vanish.

    An integral does not see isolated zeros, so only ``pointwise`` results spell them out.
    """
    if pointwise or level.radius.is_zero:
        # Added, because NumPy would evaluate the division in both branches of a Piecewise.
        return level.radius + sympy.Piecewise((1, sympy.Eq(level.radius, 0)), (0, True))
    return level.radius


def polarization(level: TwoLevel, beta: Any, *, pointwise: bool) -> Polarization:
    """tanh(βM/2), from its values at the two eigenvalues of M."""
    if level.matrix[0, 1].is_zero:
        upper, lower = (_tanh(level.matrix[i, i], beta) for i in (0, 1))
        return Polarization((upper + lower) / 2, (upper - lower) / 2, sympy.diag(1, -1))
    upper, lower = (_tanh(level.shift + sign * level.radius, beta) for sign in (1, -1))
    contrast = (upper - lower) / 2
    if contrast == sympy.sign(level.radius):
        # Where the radius vanishes, so does the matrix that this multiplies.
        contrast = sympy.S.One
    weight = contrast / divisor(level, pointwise=pointwise)
    return Polarization((upper + lower) / 2, weight, traceless_part(level))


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


def cosine_band(d: BlochHamiltonian) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """(h_0, h_1, |h_1|) if the chain has nearest-neighbour hopping and nothing more."""
    band = harmonics(d.xi, d.k)
    if not d.gap_function.is_zero or not band or set(band) - {0} != {-1, 1}:
        return None
    square = sympy.expand(sympy.expand(band[1] * band[-1]).rewrite(sympy.exp, sympy.cos))
    strength = modulus(band[1]) if band[1] == band[-1] else sympy.sqrt(square)
    return band.get(0, sympy.S.Zero), band[1], strength


def _filling(d: BlochHamiltonian, beta: Any, *, pointwise: bool = False) -> sympy.Matrix:
    """1/(1 + e^{βM}), which is linear in M if there are only two distinct bands."""
    bands = list(dict.fromkeys(d.bands)) if d.has_closed_bands else []
    if len(bands) not in (1, 2):
        return cells.spectral_filling(d, as_beta(beta))
    one = sympy.ImmutableMatrix.eye(d.bloch_matrix.rows)
    lower, upper = (_tanh(band, beta) for band in (bands[0], bands[-1]))
    if len(bands) == 1:
        return one * (1 - lower) / 2
    shift, radius = (bands[1] + bands[0]) / 2, (bands[1] - bands[0]) / 2
    if pointwise:
        radius += sympy.Piecewise((1, sympy.Eq(radius, 0)), (0, True))
    mean, weight = (upper + lower) / 2, (upper - lower) / (2 * radius)
    return (one * (1 - mean) - (d.bloch_matrix - one * shift) * weight) / 2


def lattice_correlators(d: BlochHamiltonian, blocks: Any) -> Correlators:
    return Correlators(*(x if d.sites_per_cell > 1 else x[0, 0] for x in blocks))


def as_beta(beta: Any) -> sympy.Expr:
    """An inverse temperature, which may be infinite."""
    beta = as_expression(beta, "beta")
    if beta.is_extended_real is False:
        raise ValueError(f"beta must be real, not {beta}")
    return beta


def _tanh(energy: sympy.Expr, beta: Any) -> sympy.Expr:
    beta = as_beta(beta)
    return (
        sympy.sign(beta) * sympy.sign(energy) if beta.is_infinite else sympy.tanh(beta * energy / 2)
    )


def fermi_momentum(onsite: sympy.Expr, strength: sympy.Expr) -> sympy.Expr:
    """Half the length of the arc on which h_0 + 2|h_1| cos k is negative."""
    ratio = onsite / (2 * strength)
    if ratio.is_number:
        return sympy.acos(sympy.Max(-1, sympy.Min(1, ratio)))
    return sympy.Piecewise(
        (0, onsite >= 2 * strength), (sympy.pi, onsite <= -2 * strength), (sympy.acos(ratio), True)
    )


def _fermi_sea(d: BlochHamiltonian, r: sympy.Expr) -> Correlators | None:
    """Integrate e^{ikr} over the filled arc, which is centred where e^{ik} = −|h_1|/h_1."""
    band = cosine_band(d)
    if band is None:
        return None
    onsite, hop, strength = band
    fermi = fermi_momentum(onsite, strength)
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


def _critical_correlators(d: BlochHamiltonian, r: sympy.Expr) -> Correlators | None:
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
