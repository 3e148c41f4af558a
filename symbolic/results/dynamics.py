"""Sudden changes of the couplings of a chain, and the motion of a particle that only hops."""

from dataclasses import dataclass
from typing import Any

import sympy

from symbolic._inputs import as_integer, as_real
from symbolic._operation import operation
from symbolic.bloch.hamiltonian import BlochHamiltonian, require_one_site
from symbolic.results.equilibrium import (
    Correlators,
    Polarization,
    cosine_band,
    divisor,
    polarization,
    to_real_space,
    traceless_part,
)
from symbolic.results.zone import zone_average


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
        for d in (self.before, self.after):
            _require_chain(d, "quench")
        if self.k.name in map(str, self.before.parameters):
            raise ValueError(f"{self.k} is both a parameter and the momentum; rename the parameter")
        self._start(pointwise=False)  # Report a bad beta now.

    @property
    def k(self) -> sympy.Symbol:
        """The momentum symbol of every result."""
        return self.after.k

    @property
    def occupations(self) -> sympy.Expr:
        """The conserved ⟨b†_k b_k⟩ of the quasiparticles whose energy is ``after.dispersion``."""
        start = self._start(pointwise=True)
        along = self._overlap(start) / divisor(self.after, pointwise=True)
        # Where the radius vanishes, the quasiparticle is f_k itself.
        along += sympy.Piecewise((start.direction[0, 0], sympy.Eq(self.after.radius, 0)), (0, True))
        return (1 - start.mean - start.weight * along) / 2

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
            n: The number of sites of the ring, an integer or a symbol. None is the infinite chain.
            boundary: "periodic" or "antiperiodic".
        """
        modes = self._modes(t, pointwise=n is not None)
        return to_real_space(modes, self.k, as_integer(r, "the distance r"), n, boundary)

    @operation
    def density(self, t: Any, n: Any = None, boundary: str = "periodic") -> sympy.Expr:
        """⟨n_j⟩ at time t, on a ring of n sites or on the infinite chain.

        Args:
            t: The time: a real number or an expression.
            n: The number of sites of the ring, an integer or a symbol. None is the infinite chain.
            boundary: "periodic" or "antiperiodic".
        """
        return zone_average(self._modes(t, pointwise=n is not None).normal, self.k, n, boundary)

    @operation
    def long_time_density(self, n: Any = None, boundary: str = "periodic") -> sympy.Expr:
        """The time average of ⟨n_j⟩: its limit too, on an infinite chain that disperses.

        Args:
            n: The number of sites of the ring, an integer or a symbol. None is the infinite chain.
            boundary: "periodic" or "antiperiodic".
        """
        return self.density(sympy.oo, n, boundary)

    def _start(self, *, pointwise: bool) -> Polarization:
        parts = polarization(self.before, self.beta, pointwise=pointwise)
        return Polarization(*(part.xreplace({self.before.k: self.k}) for part in parts))

    def _overlap(self, start: Polarization) -> sympy.Expr:
        """The scalar product of the two axes, neither of them normalised."""
        axis, direction = traceless_part(self.after), start.direction
        transverse = (axis[0, 1] * direction[1, 0] + axis[1, 0] * direction[0, 1]) / 2
        return sympy.factor_terms(axis[0, 0] * direction[0, 0] + transverse)

    def _modes(self, t: Any, *, pointwise: bool) -> Correlators:
        start, axis = self._start(pointwise=pointwise), traceless_part(self.after)
        radius = divisor(self.after, pointwise=pointwise)
        kept = axis * (self._overlap(start) / radius**2)
        if t in (sympy.oo, float("inf")):
            frozen = sympy.Eq(self.after.radius, 0) if pointwise else self.after.radius == 0
            direction = kept + start.direction * sympy.Piecewise((1, frozen), (0, True))
        else:
            angle = 2 * self.after.radius * as_real(t, "the time t")
            turned = (axis * start.direction - start.direction * axis) / (2 * sympy.I * radius)
            direction = (
                kept + (start.direction - kept) * sympy.cos(angle) + turned * sympy.sin(angle)
            )
        if self.after.gap_function.is_zero:
            direction[0, 0] = start.direction[0, 0]  # The same value, visibly conserved.
        return start._replace(direction=direction).correlators()


def quench(before: BlochHamiltonian, after: BlochHamiltonian, *, beta: Any = sympy.oo) -> Quench:
    """Prepare the ground (or Gibbs) state of ``before``, and evolve it with e^{−iĤ_after t}.

    The result has the modes' `.occupations`, `.density(t)`, `.correlators(r, t)` and
    `.long_time_density()`. No integration is attempted beyond trigonometric polynomials, so
    results come at once.

    Args:
        before: The result of `derive` for the chain whose state is prepared, with one site a cell.
        after: The same for the chain that evolves it.
        beta: The inverse temperature, a number or an expression. ``sympy.oo`` is the ground state.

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

    >>> from symbolic import derive
    >>> propagator(derive({1: -1}), 2, sympy.Symbol("t"))
    -besselj(2, 2*t)
    """
    _require_chain(d, "propagator")
    if not d.gap_function.is_zero:
        raise ValueError("pairing mixes a with a†, so one propagator is not enough; use quench()")
    distance, time = as_integer(r, "the distance r"), as_real(t, "the time t")
    phase = d.k * distance + d.xi * time
    general = zone_average(sympy.cos(phase) - sympy.I * sympy.sin(phase), d.k, n, boundary)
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


def _require_chain(d: BlochHamiltonian, name: str) -> None:
    require_one_site(d, name)
    if d.dimensions > 1:
        raise ValueError(
            f"`{name}` is defined for a chain; this lattice has {d.dimensions} dimensions, "
            "so use `bands` and `bloch_matrix`"
        )
