"""Sudden changes of the couplings, and the motion of a particle that only hops."""

from dataclasses import dataclass
from typing import Any

import sympy

from symbolic._inputs import as_beta, as_integer, as_real
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian
from symbolic.bloch.two_level import TwoLevel
from symbolic.results.bands import cosine_band
from symbolic.results.critical_times import critical_times
from symbolic.results.equilibrium import (
    Correlators,
    Polarization,
    divisor,
    of_filling,
    polarization,
    to_real_space,
    traceless_part,
)
from symbolic.zone.averages import zone_average
from symbolic.zone.momenta import fermions_on_ring


@dataclass(frozen=True)
class Quench:
    """The Gibbs state of ``before``, evolving under ``after``. Made by `quench`.

    For each k the matrix P = tanh(βM_before/2) becomes e^{−iMt} P e^{iMt}: it precesses about
    the axis of M_after at the frequency 2·radius = E(k) + E(−k).
    """

    before: BlochHamiltonian
    after: BlochHamiltonian
    beta: Any = sympy.oo

    def __post_init__(self) -> None:
        cell = [(d.dimensions, d.sites_per_cell, d.bloch_matrix.rows) for d in self._both]
        if any(rows != 2 for *_, rows in cell):
            raise ValueError(
                "`quench` is defined for a 2×2 Bloch matrix: one site in a cell with pairing, or "
                "two without. For this cell, use `bands` and `bloch_matrix`"
            )
        if cell[0] != cell[1]:
            raise ValueError("the two Hamiltonians must have the same dimensions and the same cell")
        axes = {d.model.axis for d in self._both if d.model is not None and d.model.spins}
        if len(axes) > 1:
            raise ValueError(
                f"the two chains have different axes, {' and '.join(sorted(axes))}: type both with "
                "all their terms, and set a coupling to zero with model.subs"
            )
        if clash := set(map(str, self.after.momenta)) & set(map(str, self.before.parameters)):
            raise ValueError(
                f"{min(clash)} is both a parameter and the momentum; rename the parameter"
            )
        as_beta(self.beta)

    @property
    def k(self) -> Any:
        """The momentum of every result."""
        return self.after.k

    @property
    def occupations(self) -> Any:
        """The conserved ⟨b†_k b_k⟩ of the quasiparticles whose energy is ``after.dispersion``.

        For two sites in a cell, those of both ``after.bands``.
        """
        start = self._start(pointwise=True)
        along = self._overlap(start.direction) / divisor(self._level, pointwise=True)
        # Where the radius vanishes, the quasiparticle is f_k itself.
        along += sympy.Piecewise(
            (start.direction[0, 0], sympy.Eq(self._level.radius, 0)), (0, True)
        )
        lower, upper = ((1 - start.mean + sign * start.weight * along) / 2 for sign in (1, -1))
        return upper if self.after.has_pairing else (lower, upper)

    @operation
    def loschmidt_rate(self, t: Any, n: Any = None, boundary: Any = "periodic") -> sympy.Expr:
        """−ln |⟨ψ|ψ(t)⟩|² for one cell, where ψ is the ground state of ``before``.

        Each two-level system stays with the probability 1 − sin²φ sin²(radius·t), where φ is the
        angle between its `d_vector` before and after.

        Args:
            t: The time: a real number or an expression.
            n: The number of cells, an integer or a symbol. None is the infinite lattice.
            boundary: "periodic" or "antiperiodic".
        """
        ring = self._on_ring(n, boundary, "loschmidt_rate")
        start = ring._pure_start("loschmidt_rate")
        radii = divisor(start, pointwise=n is not None) * divisor(
            ring._level, pointwise=n is not None
        )
        a, b = (sympy.Matrix(x.d_vector) for x in (start, ring._level))
        turning = sympy.Add(*(sympy.factor_terms(sympy.expand_mul(x)) ** 2 for x in a.cross(b)))
        leaving = turning * sympy.sin(ring._level.radius * as_real(t, "the time t")) ** 2 / radii**2
        if start.shift != 0:
            # Two levels that are both filled, or both empty, do not move.
            leaving *= (sympy.sign(start.eigenvalues[1]) - sympy.sign(start.eigenvalues[0])) / 2
        mean = zone_average(sympy.log(1 - leaving), ring.after, n, boundary)
        # With pairing, k and −k share one two-level system.
        return -mean / 2 if self.after.has_pairing else -mean

    @property
    def critical_times(self) -> tuple[sympy.Expr, ...]:
        """The first time at which each critical momentum of a chain gives the rate a kink.

        The kinks return at its odd multiples. A time is ∞ for parameters that have no such
        momentum, and without parameters it is left out.
        """
        if self.after.dimensions > 1:
            raise ValueError("above one dimension the critical times fill intervals")
        return critical_times(self._pure_start("critical_times"), self._level, self.k)

    @operation
    def momentum_correlators(self, t: Any) -> Correlators:
        """⟨f†_k f_k⟩ and ⟨f_{-k} f_k⟩ at time t; ``sympy.oo`` gives their time averages.

        Args:
            t: The time: a real number or an expression.
        """
        return self._modes(t, pointwise=True)

    @operation
    def correlators(self, r: Any, t: Any, n: Any = None, boundary: str = "periodic") -> Correlators:
        """⟨a†_j a_{j+r}⟩ and ⟨a_j a_{j+r}⟩ at time t; ``sympy.oo`` gives their time averages.

        Args:
            r: The offset between the two sites: an integer or a symbol.
            t: The time: a real number or an expression.
            n: The number of cells, an integer or a symbol. None is the infinite lattice.
            boundary: "periodic" or "antiperiodic".
        """
        modes = self._on_ring(n, boundary, "correlators")._modes(t, pointwise=n is not None)
        return to_real_space(modes, self.after, r, n, boundary)

    @operation
    def density(self, t: Any, n: Any = None, boundary: str = "periodic") -> sympy.Expr:
        """⟨n_j⟩ at time t, on a ring or on the infinite lattice. Two sites give a column.

        Args:
            t: The time: a real number or an expression.
            n: The number of cells, an integer or a symbol. None is the infinite lattice.
            boundary: "periodic" or "antiperiodic".
        """
        normal = self._on_ring(n, boundary, "density")._modes(t, pointwise=n is not None).normal
        sites = sympy.ImmutableMatrix([normal]).diagonal().T
        means = sites.applyfunc(lambda x: zone_average(x, self.after, n, boundary))
        return means if len(means) > 1 else means[0]

    @operation
    def long_time_density(self, n: Any = None, boundary: str = "periodic") -> sympy.Expr:
        """The time average of ⟨n_j⟩: its limit too, on an infinite chain that disperses.

        Args:
            n: The number of cells, an integer or a symbol. None is the infinite lattice.
            boundary: "periodic" or "antiperiodic".
        """
        return self.density(sympy.oo, n, boundary)

    @property
    def _both(self) -> tuple[BlochHamiltonian, BlochHamiltonian]:
        return self.before, self.after

    @property
    def _level(self) -> TwoLevel:
        return self.after._two_level("quench")

    @property
    def _first_level(self) -> TwoLevel:
        """That of ``before``, in the momentum of ``after``."""
        names = dict(zip(self.before.momenta, self.after.momenta, strict=True))
        return TwoLevel(
            *(x.xreplace(names) for x in vars(self.before._two_level("quench")).values())
        )

    def _on_ring(self, n: Any, boundary: Any, name: str) -> "Quench":
        before, after = (fermions_on_ring(d, n, boundary, name) for d in self._both)
        return Quench(before, after, self.beta)

    def _pure_start(self, name: str) -> TwoLevel:
        if as_beta(self.beta) != sympy.oo:
            raise ValueError(f"`{name}` is that of the ground state, so beta must be infinite")
        if self._first_level.radius == 0:
            raise ValueError(
                f"`{name}` needs one ground state, but the first levels are degenerate"
            )
        return self._first_level

    def _start(self, *, pointwise: bool) -> Polarization:
        return polarization(self._first_level, self.beta, pointwise=pointwise)

    def _overlap(self, direction: sympy.Matrix) -> sympy.Expr:
        """The scalar product of the two axes, neither of them normalised."""
        axis = traceless_part(self._level)
        transverse = (axis[0, 1] * direction[1, 0] + axis[1, 0] * direction[0, 1]) / 2
        return sympy.factor_terms(axis[0, 0] * direction[0, 0] + transverse)

    def _modes(self, t: Any, *, pointwise: bool) -> Correlators:
        start, axis = self._start(pointwise=pointwise), traceless_part(self._level)
        radius = divisor(self._level, pointwise=pointwise)
        kept = axis * (self._overlap(start.direction) / radius**2)
        if t in (sympy.oo, float("inf")):
            frozen = sympy.Eq(self._level.radius, 0) if pointwise else self._level.radius == 0
            direction = kept + start.direction * sympy.Piecewise((1, frozen), (0, True))
        else:
            angle = 2 * self._level.radius * as_real(t, "the time t")
            turned = (axis * start.direction - start.direction * axis) / (2 * sympy.I * radius)
            direction = (
                kept + (start.direction - kept) * sympy.cos(angle) + turned * sympy.sin(angle)
            )
        if axis[0, 1].is_zero:
            direction[0, 0] = start.direction[0, 0]  # The same value, visibly conserved.
        if self.after.has_pairing:
            return start._replace(direction=direction).correlators()
        filling = (sympy.eye(2) * (1 - start.mean) - direction * start.weight) / 2
        return of_filling(self.after, sympy.ImmutableMatrix(filling))


def quench(before: BlochHamiltonian, after: BlochHamiltonian, *, beta: Any = sympy.oo) -> Quench:
    """Prepare the ground (or Gibbs) state of ``before``, and evolve it with e^{−iĤ_after t}.

    No integration is attempted beyond trigonometric polynomials, so results come at once.

    Args:
        before: The result of `derive` for the lattice whose state is prepared. Its Bloch matrix
            is 2×2: one site in a cell with pairing, or two without.
        after: The same for the lattice that evolves it.
        beta: The inverse temperature, a number or an expression. ``sympy.oo`` is the ground state.

    Returns:
        The modes' `occupations`; `density(t)`, `correlators(r, t)` and `long_time_density()`; and
        `loschmidt_rate(t)`, which is −ln |⟨ψ|ψ(t)⟩|² for a cell. `critical_times` holds its first
        kink for each critical momentum of a chain; the others are at odd multiples of those.

    >>> from symbolic import derive
    >>> empty, ising = derive({0: 1}), derive({1: -1}, {1: -1})
    >>> quench(empty, ising).long_time_density()
    1/4
    """
    return Quench(before, after, beta)


@operation
def propagator(
    d: BlochHamiltonian, /, r: Any, t: Any, n: Any = None, boundary: str = "periodic"
) -> sympy.Expr:
    """G(r, t) = (1/n) Σ_k e^{−ikr − iξ(k)t}, so that a_j(t) = Σ_r G(r, t) a_{j+r}.

    It evolves any state, uniform or not, under a chain without pairing. Nearest-neighbour
    hopping on the infinite chain (``n=None``) gives a Bessel function.

    Args:
        d: The result of `derive`, for a chain of single sites without pairing.
        r: The offset between the two sites: an integer or a symbol.
        t: The time: a real number or an expression.
        n: The number of sites of the ring, an integer or a symbol. None is the infinite chain.
        boundary: "periodic" or "antiperiodic".

    Returns:
        The amplitude, as a closed form, a `Sum` or an `Integral`.

    >>> from symbolic import derive
    >>> propagator(derive({1: -1}), 2, sympy.Symbol("t"))
    -besselj(2, 2*t)
    """
    if not d._is_chain:
        raise ValueError(
            "`propagator` is defined for a chain with one site in a cell; for this lattice, use "
            "`bands` and `bloch_matrix`"
        )
    d = fermions_on_ring(d, n, boundary, "propagator")
    if not d.gap_function.is_zero:
        raise ValueError("pairing mixes a with a†, so one propagator is not enough; use quench()")
    distance, time = as_integer(r, "the distance r"), as_real(t, "the time t")
    phase = d.k * distance + d.xi * time
    general = zone_average(sympy.cos(phase) - sympy.I * sympy.sin(phase), d, n, boundary)
    band = cosine_band(d)
    if n is not None or band is None:
        return general
    # The Jacobi-Anger expansion of e^{−2i|h_1|t cos(k + arg h_1)}.
    onsite, hop, modulus = band
    bessel = sympy.besselj(distance, 2 * modulus * time)
    # A symbolic hopping may be set to zero, where it has no phase.
    turn = sympy.Piecewise(
        (1, sympy.Eq(modulus, 0)), ((-sympy.I * hop / modulus) ** distance, True)
    )
    return sympy.exp(-sympy.I * onsite * time) * turn * bessel
