"""From the couplings of a translation-invariant chain to its quasiparticles or bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import Any

import sympy

from symbolic._real_symbols import RealStandIns
from symbolic.bloch import fourier, narration, two_level
from symbolic.bloch.couplings import Couplings, cell_size, clean
from symbolic.steps import Narrated, Step


@dataclass(frozen=True, repr=False)
class Derivation(Narrated):
    """What `derive` found, as functions of the momentum `k`. `print` shows the steps.

    A cell of two sites has `bloch_matrix` and `bands`. The other formulas describe Bogoliubov
    quasiparticles, and raise ValueError for it.
    """

    k: sympy.Symbol
    hopping: Couplings
    pairing: Couplings
    constant: sympy.Expr
    steps: tuple[Step, ...]
    _level: two_level.TwoLevel

    @property
    def sites_per_cell(self) -> int:
        return max(map(cell_size, self.hopping.values()), default=1)

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols of the couplings, sorted by name."""
        return _free_symbols(self.hopping, self.pairing, self.constant)

    @property
    def bloch_matrix(self) -> sympy.ImmutableMatrix:
        """M(k): Ĥ = ½ Σ_k [(f†_k, f_{-k}) M(k) (f_k, f†_{-k})ᵀ + ξ(k)] + N · constant.

        For a cell of two sites, Ĥ = Σ_k f†_k M(k) f_k + N · constant, with N cells.
        """
        return self._level.matrix

    @property
    def bands(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The lower and the upper eigenvalue of the Bloch matrix."""
        return self._level.eigenvalues

    @property
    def dispersion(self) -> sympy.Expr:
        """E(k) = shift + radius, the energy of one quasiparticle. It can be negative."""
        return self._nambu("dispersion").eigenvalues[1]

    @property
    def xi(self) -> sympy.Expr:
        """ξ(k) = M[0, 0], the energy of f_k without pairing."""
        return self._nambu("xi").matrix[0, 0]

    @property
    def gap_function(self) -> sympy.Expr:
        """Δ(k) = M[0, 1], odd in k."""
        return self._nambu("gap_function").matrix[0, 1]

    @property
    def shift(self) -> sympy.Expr:
        """(M[0, 0] + M[1, 1])/2, the part of ξ that is odd in k."""
        return self._nambu("shift").shift

    @property
    def radius(self) -> sympy.Expr:
        """√((ξ − shift)² + |Δ|²), half the distance between the eigenvalues of M."""
        return self._nambu("radius").radius

    @cached_property
    def angle(self) -> sympy.Expr:
        """θ_k in [0, π/2], with ⟨f†_k f_k⟩ = sin²θ_k in the quasiparticle vacuum.

        It is 0 where the radius vanishes, and any angle would do.
        """
        return self._nambu("angle").angle()

    @cached_property
    def phase(self) -> sympy.Expr:
        """φ_k = arg Δ(k), and 0 where Δ(k) vanishes."""
        return self._nambu("phase").phase()

    @cached_property
    def transformation(self) -> sympy.ImmutableMatrix:
        """U = [[cos θ, −e^(iφ) sin θ], [e^(−iφ) sin θ, cos θ]]: U†MU = diag(E(k), −E(−k))."""
        return self._nambu("transformation").eigenvectors()

    def __repr__(self) -> str:
        return f"<Derivation with upper band {self.bands[1]}>"

    def _nambu(self, name: str) -> two_level.TwoLevel:
        require_one_site(self, name)
        return self._level


def require_one_site(d: Derivation, name: str) -> None:
    """Refuse a cell of two sites, naming what the user asked for."""
    if d.sites_per_cell != 1:
        raise ValueError(
            f"`{name}` is defined for one site in a cell; this chain has "
            f"{d.sites_per_cell}, so use `bands` and `bloch_matrix`"
        )


def derive(
    hopping: Mapping[int, Any], pairing: Mapping[int, Any] | None = None, *, constant: Any = 0
) -> Derivation:
    """Diagonalise Ĥ = Σ_j [h_0 n_j + Σ_{r>0} (h_r a†_j a_{j+r} + Δ_r a†_j a†_{j+r} + h.c.) + c].

    `hopping` and `pairing` map the offset r to a number or a SymPy expression, and the Fourier
    transform is a_j = N^(-1/2) Σ_k e^(ikj) f_k. With 2×2 matrices for h_r and no pairing, j counts
    cells of two sites and the result has two `bands`.

    Symbols, and functions of them that hold no i, are taken as real: write a complex coupling as
    `t*exp(I*phi)` or `a + I*b`. Only a symbol declared `complex=True`, or something like
    `sqrt(a + I*b)`, appears inside `re` and `im`. Results hold your own symbols, so `subs` works.
    If one of them is called k, the momentum gets another name. Nothing calls `simplify`.

    >>> g = sympy.Symbol("g")
    >>> ising = derive({0: 2 * g, 1: 1}, {1: 1})
    >>> ising.dispersion
    2*sqrt(g**2 + 2*g*cos(k) + 1)
    >>> v, w = sympy.symbols("v w")
    >>> derive({0: [[0, v], [v, 0]], 1: [[0, 0], [w, 0]]}).bands[1]
    sqrt(v**2 + 2*v*w*cos(k) + w**2)
    """
    hops, pairs, constant = clean(hopping, pairing, constant)
    size = max(map(cell_size, (*hops.values(), *pairs.values())), default=1)
    if size > 2 or (size == 2 and pairs):
        order = 2 * size if pairs else size
        raise ValueError(
            f"a cell of {size} sites{' with pairing' if pairs else ''} has a {order}×{order} Bloch "
            "matrix, and bands are derived only for 2×2: one site, or two sites without pairing"
        )
    k = _momentum(_free_symbols(hops, pairs, constant))
    stand_ins = RealStandIns()
    real_hops, real_pairs = (
        {offset: stand_ins.hide(value) for offset, value in couplings.items()}
        for couplings in (hops, pairs)
    )
    if size == 1:
        level = two_level.solve(fourier.nambu_matrix(real_hops, real_pairs, k), k, stand_ins)
        steps = narration.chain_steps(hops, pairs, constant, k, level)
    else:
        level = two_level.solve(fourier.hopping_amplitude(real_hops, k, size), k, stand_ins)
        steps = narration.cell_steps(hops, constant, k, level)
    return Derivation(k, hops, pairs, constant, steps, level)


def _free_symbols(
    hopping: Couplings, pairing: Couplings, constant: sympy.Expr
) -> tuple[sympy.Symbol, ...]:
    values = (*hopping.values(), *pairing.values(), constant)
    return tuple(sorted({symbol for value in values for symbol in value.free_symbols}, key=str))


def _momentum(parameters: tuple[sympy.Symbol, ...]) -> sympy.Symbol:
    taken = set(map(str, parameters))
    names = chain("kqp", (f"k_{number}" for number in count(1)))
    return sympy.Symbol(next(name for name in names if name not in taken), real=True)
