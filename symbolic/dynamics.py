"""Sudden changes of the couplings of a chain, and the motion of a particle that only hops."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic.derivation import Derivation
from symbolic.equilibrium import (
    Correlators,
    axis,
    cosine_band,
    from_polarization,
    polarization,
    to_real_space,
)
from symbolic.zone import as_integer, as_real, zone_average


@dataclass(frozen=True)
class Quench:
    """The Gibbs state of ``before``, evolving under ``after``. Made by `quench`.

    For each k the matrix P = tanh(βM_before/2) becomes e^{−iMt} P e^{iMt}: it precesses about
    the axis of M_after at the frequency 2·radius = E(k) + E(−k).
    """

    before: Derivation
    after: Derivation
    beta: Any = sp.oo

    def __post_init__(self) -> None:
        if self.after.k != self.before.k and self.after.k in self.before.parameters:
            raise ValueError(f"{self.after.k} is a parameter of one chain and the other's momentum")
        self._start(pointwise=False)  # Report a bad beta or a two-site cell now.

    @property
    def k(self) -> sp.Symbol:
        """The momentum symbol of every result."""
        return self.after.k

    @property
    def occupations(self) -> sp.Expr:
        """The conserved ⟨b†_k b_k⟩ of the quasiparticles whose energy is ``after.dispersion``."""
        projector = (sp.eye(2) + axis(self.after, pointwise=True)) / 2
        return (1 - (projector * self._start(pointwise=True)).trace()) / 2

    def momentum_correlators(self, t: Any) -> Correlators:
        """⟨f†_k f_k⟩ and ⟨f_{-k} f_k⟩ at time t; ``sympy.oo`` gives their time averages."""
        return self._modes(t, pointwise=True)

    def correlators(self, r: Any, t: Any, n: Any = None, boundary: str = "periodic") -> Correlators:
        """⟨a†_j a_{j+r}⟩ and ⟨a_j a_{j+r}⟩ at time t; ``sympy.oo`` gives their time averages."""
        modes = self._modes(t, pointwise=n is not None)
        return to_real_space(modes, self.k, as_integer(r, "the distance r"), n, boundary)

    def density(self, t: Any, n: Any = None, boundary: str = "periodic") -> sp.Expr:
        """⟨n_j⟩ at time t, on a ring of n sites or on the infinite chain."""
        return zone_average(self._modes(t, pointwise=n is not None).normal, self.k, n, boundary)

    def long_time_density(self, n: Any = None, boundary: str = "periodic") -> sp.Expr:
        """The time average of ⟨n_j⟩: its limit too, on an infinite chain that disperses."""
        return self.density(sp.oo, n, boundary)

    def _start(self, *, pointwise: bool) -> sp.Matrix:
        matrix = polarization(self.before, self.beta, pointwise=pointwise)
        return matrix.xreplace({self.before.k: self.k})

    def _modes(self, t: Any, *, pointwise: bool) -> Correlators:
        start, pole = self._start(pointwise=pointwise), axis(self.after, pointwise=pointwise)
        averaged = t == sp.oo or t == float("inf")
        angle = sp.S.Zero if averaged else 2 * self.after.radius * as_real(t, "the time t")
        kept = (start.trace() * sp.eye(2) + (pole * start).trace() * pole) / 2
        if averaged:
            frozen = sp.Eq(self.after.radius, 0) if pointwise else self.after.radius == 0
            evolved = kept + (start - kept) * sp.Piecewise((1, frozen), (0, True))
        else:
            turned = -sp.I * (pole * start - start * pole) / 2
            evolved = kept + (start - kept) * sp.cos(angle) + turned * sp.sin(angle)
        if self.after.gap_function.is_zero:
            evolved[0, 0] = start[0, 0]  # The same value, written so that it shows as conserved.
        return from_polarization(evolved)


def quench(before: Derivation, after: Derivation, *, beta: Any = sp.oo) -> Quench:
    """Prepare the ground (or Gibbs) state of ``before``, and evolve it with e^{−iĤ_after t}.

    No integration is attempted beyond trigonometric polynomials, so results come at once.

    >>> from symbolic import derive
    >>> empty, ising = derive({0: 1}), derive({1: -1}, {1: -1})
    >>> quench(empty, ising).long_time_density()
    1/4
    """
    return Quench(before, after, beta)


def propagator(d: Derivation, r: Any, t: Any, n: Any = None, boundary: str = "periodic") -> sp.Expr:
    """G(r, t) = (1/n) Σ_k e^{−ikr − iξ(k)t}, so that a_j(t) = Σ_r G(r, t) a_{j+r}.

    It evolves any state, uniform or not, under a chain without pairing. Nearest-neighbour
    hopping on the infinite chain (``n=None``) gives a Bessel function.

    >>> from symbolic import derive
    >>> propagator(derive({1: -1}), 2, sp.Symbol("t"))
    -besselj(2, 2*t)
    """
    if not d.gap_function.is_zero:
        raise ValueError("pairing mixes a with a†, so one propagator is not enough; use quench()")
    distance, time = as_integer(r, "the distance r"), as_real(t, "the time t")
    phase = d.k * distance + d.xi * time
    general = zone_average(sp.cos(phase) - sp.I * sp.sin(phase), d.k, n, boundary)
    band = cosine_band(d)
    if n is not None or band is None:
        return general
    # The Jacobi-Anger expansion of e^{−2i|h_1|t cos(k + arg h_1)}.
    onsite, hop, modulus = band
    bessel = sp.besselj(distance, 2 * modulus * time)
    return sp.exp(-sp.I * onsite * time) * (-sp.I * hop / modulus) ** distance * bessel
