"""A translation-invariant Hamiltonian in momentum space, with its quasiparticles or bands."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import sympy

from symbolic._real_symbols import RealStandIns
from symbolic.bloch import fourier, two_level
from symbolic.bloch.couplings import Couplings, cell_size, clean, components
from symbolic.bloch.notation import Notation, momentum_for
from symbolic.bloch.series import tail_matrix
from symbolic.bloch.spectrum import Spectrum
from symbolic.model.parsed import Model


@dataclass(frozen=True, repr=False)
class BlochHamiltonian:
    """The formulas of a `Derivation`, on which the results and then its steps are built."""

    k: Any
    """A symbol, or a tuple of them in more than one dimension."""
    hopping: Couplings
    pairing: Couplings
    constant: sympy.Expr
    _notation: Notation
    _spectrum: Spectrum
    model: Model | None
    """What `parse` read, or None if the couplings were given."""

    @property
    def momenta(self) -> tuple[sympy.Symbol, ...]:
        """The components of `k`, in one dimension too."""
        return components(self.k)

    @property
    def dimensions(self) -> int:
        """The number of dimensions of the lattice."""
        return len(self.momenta)

    @property
    def sites_per_cell(self) -> int:
        """The number of modes in a cell: each orbital and each spin counts."""
        return max(map(cell_size, self.hopping.values()), default=1)

    @property
    def has_pairing(self) -> bool:
        """Whether `bloch_matrix` is the doubled Nambu matrix. For a one-site chain it always is."""
        return bool(self.bloch_matrix.rows > self.sites_per_cell)

    @property
    def energy(self) -> sympy.Symbol:
        """The variable of `characteristic_polynomial`."""
        return self._spectrum.energy

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols of the couplings, sorted by name."""
        if self.model is not None:
            return self.model.parameters
        return _free_symbols(*self.hopping.values(), *self.pairing.values(), self.constant)

    @property
    def bloch_matrix(self) -> sympy.ImmutableMatrix:
        """M(k): Ĥ = ½ Σ_k [(f†_k, f_{-k}) M(k) (f_k, f†_{-k})ᵀ + ξ(k)] + N · constant.

        With several sites in a cell, ξ is a matrix and its trace is meant. Unless `has_pairing`,
        Ĥ = Σ_k f†_k M(k) f_k + N · constant. N counts cells.
        """
        return self._spectrum.matrix

    @property
    def characteristic_polynomial(self) -> sympy.Expr:
        """det(`energy` − M(k)), as a product of the factors that were found.

        A factor too long to write out stays a `Determinant`, which `doit` evaluates.
        """
        return self._spectrum.polynomial

    @property
    def has_closed_bands(self) -> bool:
        """Whether the polynomial splits into factors that are at most quadratic in E or in E²."""
        return self._spectrum.bands is not None

    @property
    def bands(self) -> tuple[sympy.Expr, ...]:
        """Every eigenvalue of the Bloch matrix, as often as it occurs.

        Two bands come lower first. More are in ascending order at one generic point, and may
        cross elsewhere.
        """
        if self._spectrum.bands is None:
            order = self.bloch_matrix.rows
            raise ValueError(
                f"no closed form was found for the bands of this {order}×{order} Bloch matrix: "
                "use `characteristic_polynomial`, or put numbers into `bloch_matrix`"
            )
        return self._spectrum.bands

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

    @property
    def u_squared(self) -> sympy.Expr:
        """u² = cos²θ_k = (1 + ε/R)/2, where ε is the even part of ξ and R the `radius`."""
        level = self._nambu("u_squared")
        return (1 + level.z / level.radius) / 2

    @property
    def v_squared(self) -> sympy.Expr:
        """v² = sin²θ_k = (1 − ε/R)/2, the occupation of a mode in the quasiparticle vacuum."""
        level = self._nambu("v_squared")
        return (1 - level.z / level.radius) / 2

    @property
    def d_vector(self) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """(d_x, d_y, d_z) in M(k) = s + d·σ, for a 2×2 Bloch matrix."""
        return self._two_level("d_vector").d_vector

    @cached_property
    def bloch_angles(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The polar angle and the azimuth of `d_vector`. Each is 0 where it is undefined."""
        level = self._two_level("bloch_angles")
        return 2 * level.angle(), two_level.argument(level.x, -level.y, level.coupling)

    @cached_property
    def eigenvectors(self) -> sympy.ImmutableMatrix:
        """The unitary whose columns belong to `bands`, for a 2×2 Bloch matrix."""
        return self._two_level("eigenvectors").eigenvectors()[:, ::-1]

    @cached_property
    def projector(self) -> sympy.ImmutableMatrix:
        """(1 − d·σ/|d|)/2, which projects on the lower band of a 2×2 Bloch matrix."""
        return self._two_level("projector").projector()

    @cached_property
    def berry_curvature(self) -> Any:
        """∂_1 A_2 − ∂_2 A_1 = d·(∂_1 d × ∂_2 d)/(2|d|³) of the lower band, with A = i⟨u|∂u⟩.

        Its integral over the zone is 2π times the Chern number. In three dimensions it is the
        three components of the curl of A.
        """
        level, k = self._two_level("berry_curvature"), self.momenta
        if self.dimensions == 1:
            raise ValueError("`berry_curvature` needs two or three dimensions; this is a chain")
        planes = [k] if self.dimensions == 2 else [(k[1], k[2]), (k[2], k[0]), (k[0], k[1])]
        curl = tuple(level.triple_product(*plane) / level.radius**3 / 2 for plane in planes)
        return curl[0] if self.dimensions == 2 else curl

    @classmethod
    def _of(cls, hopping: Any, pairing: Any, constant: Any, model: Model | None = None) -> Self:
        hops, pairs, constant, dimensions = clean(hopping, pairing, constant)
        values = (*hops.values(), *pairs.values(), constant)
        size = max(map(cell_size, values))
        values += () if model is None else model.parameters
        notation = Notation(momentum_for(values, dimensions), values)
        k, stand_ins = notation.k, RealStandIns()
        real_hops, real_pairs = (
            {offset: stand_ins.hide(value) for offset, value in couplings.items()}
            for couplings in (hops, pairs)
        )
        tails = () if model is None else model._tails
        nambu = bool(pairs) or size == dimensions == 1
        if nambu := nambu or any(not tail.pairing.is_zero_matrix for tail in tails):
            matrix = fourier.nambu_matrix(real_hops, real_pairs, k, size)
        else:
            matrix = fourier.hopping_amplitude(real_hops, k, size)
        for tail in tails:
            matrix += tail_matrix(tail, k, stand_ins, nambu=nambu)
        return cls(k, hops, pairs, constant, notation, Spectrum(matrix, stand_ins, notation), model)

    def _with(self, values: dict[sympy.Symbol, sympy.Expr]) -> Self:
        """The same for other values of some parameters."""
        if self.model is not None:
            model = self.model.subs(values)
            return self._of(model.hopping, model.pairing, model.constant, model)
        parts = (
            {r: x.xreplace(values) for r, x in y.items()} for y in (self.hopping, self.pairing)
        )
        return self._of(next(parts), next(parts), self.constant.xreplace(values))

    @property
    def _is_chain(self) -> bool:
        """Whether there is one momentum, and one site in a cell."""
        return self.dimensions == self.sites_per_cell == 1

    @property
    def _level(self) -> two_level.TwoLevel | None:
        """A 2×2 Bloch matrix, or the block (f_k↑, f†_-k↓) that singlet pairing repeats."""
        if self.bloch_matrix.rows == 2:
            return self._spectrum.levels[0, 1]
        if not (self.has_pairing and self.sites_per_cell == 2):
            return None
        up, down = (self._spectrum.levels.get(rows) for rows in ((0, 3), (1, 2)))
        return up if up and down and (up.z, up.eigenvalues) == (down.z, down.eigenvalues) else None

    def _nambu(self, name: str) -> two_level.TwoLevel:
        if not self.has_pairing or self._level is None:
            raise ValueError(
                f"`{name}` describes one kind of Bogoliubov quasiparticle, as for one site in a "
                "cell or for singlet pairing; for this cell, use `bands` and `bloch_matrix`"
                + (", or `bloch_angles` and `eigenvectors`" if self._level else "")
            )
        return self._level

    def _two_level(self, name: str) -> two_level.TwoLevel:
        if self._level is None:
            order = self.bloch_matrix.rows
            raise ValueError(
                f"`{name}` is defined for two levels, but the Bloch matrix is {order}×{order}: "
                "use `bands` and `bloch_matrix`"
            )
        return self._level


def _free_symbols(*values: Any) -> tuple[sympy.Symbol, ...]:
    return tuple(sorted({symbol for value in values for symbol in value.free_symbols}, key=str))
