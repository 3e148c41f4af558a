"""Ground or thermal correlators of a derived chain or lattice.

Everything follows from the Bloch matrix M(k): the Gibbs state has
⟨Ψ†_b Ψ_a⟩ = [1 − tanh(βM/2)]_ab / 2 for Ψ = (f_k, f†_{-k}). No sign of E(k) is assumed.
"""

from typing import Any, NamedTuple

import sympy

from symbolic._inputs import as_beta, as_integer
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.two_level import TwoLevel
from symbolic.results.bands import cosine_band, fermi_momentum, spectral_filling
from symbolic.zeros.harmonics import harmonics
from symbolic.zone.averages import zone_average
from symbolic.zone.momenta import fermions_on_ring, per_axis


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
    if not d._is_chain:
        return of_filling(d, _filling(d, beta, pointwise=True))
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
    d = fermions_on_ring(d, n, boundary, "correlators")
    if not d._is_chain:
        # A finite lattice can hit a zero mode, which only a diagonalisation tells from rounding.
        filling = _filling(d, beta) if n is None else spectral_filling(d, as_beta(beta))
        return to_real_space(of_filling(d, filling), d, r, n, boundary)
    modes = polarization(d._two_level("correlators"), beta, pointwise=n is not None).correlators()
    general = to_real_space(modes, d, r, n, boundary)
    if n is not None or as_beta(beta) != sympy.oo:
        return general
    (distance,) = _offset(r, d)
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


def of_filling(d: BlochHamiltonian, filling: sympy.Matrix) -> Correlators:
    """⟨f†_{k,a} f_{k,b}⟩ and ⟨f_{-k,a} f_{k,b}⟩, from ⟨Ψ†_a Ψ_b⟩ = filling_ba."""
    sites = d.sites_per_cell
    anomalous = filling[:sites, sites:].T if d.has_pairing else sympy.ImmutableMatrix.zeros(sites)
    return Correlators(
        *(x if sites > 1 else x[0, 0] for x in (filling[:sites, :sites].T, anomalous))
    )


def to_real_space(
    modes: Correlators, d: BlochHamiltonian, r: Any, n: Any, boundary: Any
) -> Correlators:
    """The means of e^{ik·r} times both correlators."""
    angle = sum(k * x for k, x in zip(d.momenta, _offset(r, d), strict=True))
    even, odd = sympy.cos(angle), sympy.I * sympy.sin(angle)

    def mean(value: sympy.Expr) -> sympy.Expr:
        return zone_average(value, d, n, boundary)

    if d.sites_per_cell > 1:
        return Correlators(*((x * (even + odd)).applyfunc(mean) for x in modes))
    # For one site ⟨f_{-k} f_k⟩ is odd in k, and ⟨f†_k f_k⟩ is often even.
    is_even = modes.normal.xreplace({k: -k for k in d.momenta}) == modes.normal
    wave = even if is_even else even + odd
    return Correlators(mean(wave * modes.normal), mean(odd * modes.anomalous))


def _offset(r: Any, d: BlochHamiltonian) -> list[sympy.Expr]:
    return [as_integer(x, "the distance r") for x in per_axis(r, d, "the distance r")]


def _filling(d: BlochHamiltonian, beta: Any, *, pointwise: bool = False) -> sympy.Matrix:
    """1/(1 + e^{βM}), which is linear in M if there are only two distinct bands."""
    bands = list(dict.fromkeys(d.bands)) if d.has_closed_bands else []
    if len(bands) not in (1, 2):
        return spectral_filling(d, as_beta(beta))
    one = sympy.ImmutableMatrix.eye(d.bloch_matrix.rows)
    lower, upper = (_tanh(band, beta) for band in (bands[0], bands[-1]))
    if len(bands) == 1:
        return one * (1 - lower) / 2
    shift, radius = (bands[1] + bands[0]) / 2, (bands[1] - bands[0]) / 2
    if pointwise:
        radius += sympy.Piecewise((1, sympy.Eq(radius, 0)), (0, True))
    mean, weight = (upper + lower) / 2, (upper - lower) / (2 * radius)
    return (one * (1 - mean) - (d.bloch_matrix - one * shift) * weight) / 2


def _tanh(energy: sympy.Expr, beta: Any) -> sympy.Expr:
    beta = as_beta(beta)
    return (
        sympy.sign(beta) * sympy.sign(energy) if beta.is_infinite else sympy.tanh(beta * energy / 2)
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
