"""What is known of a state beyond its matrix, in which an occupation below 1e-16 looks like zero.

Such occupations decide logarithms, low Rényi orders and imaginary time. So a state remembers if it
is pure by construction, or which exact weights it was made from. Without either, a mode that looks
pure may be mixed by anything up to rounding.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

import numpy as np
from scipy.special import logit

from fgs import _checks as check
from fgs._accuracy import ROUNDING
from fgs._arrays import IndexArray, RealArray
from fgs.digits.history import History
from fgs.forms import DenseForm, Form, Modes
from fgs.forms.gibbs import boltzmann_exponents, gibbs_modes
from fgs.forms.sparse.form import diagonal_form

_BEYOND_UNDERFLOW = 1000.0
"""An energy above that of any positive occupation."""


class Pure(Enum):
    """Any impurity in the matrix is rounding."""

    PURE = "pure"


PURE = Pure.PURE


class Weights(ABC):
    """Independent modes, each of which leaves its likelier occupation with the odds e^{−E}."""

    @abstractmethod
    def energies(self) -> tuple[RealArray, RealArray]:
        """The E, ascending from 0 to inf, and the error of each."""

    @abstractmethod
    def modes(self) -> tuple[Modes, float]:
        """The modes in that order, and 2n − 1 of each in the likeliest state: −1 or +1."""

    @abstractmethod
    def form(self, function: Callable[[RealArray], RealArray]) -> Form:
        """The modes with the values f(E), oriented so that tanh(E/2) gives the covariance."""

    @abstractmethod
    def site_log_odds(self, sites: IndexArray) -> RealArray | None:
        """log(ν/(1 − ν)) on each of these sites, if they are independent of all others."""

    @abstractmethod
    def of_part(self, sites: IndexArray) -> Known:
        """What remains known of these sites alone."""

    @abstractmethod
    def history(self) -> History: ...

    def amplitudes(self) -> Form:
        """The block 2√(ν(1 − ν)) that joins the state to the other half of a pure one."""
        return self.form(lambda energies: 2 * np.exp(-energies / 2) / (1 + np.exp(-energies)))


Known: TypeAlias = Pure | Weights | None


@dataclass(frozen=True, eq=False)
class Gibbs(Weights):
    """The state e^{−βĤ}/Z."""

    hamiltonian: Form
    beta: float

    def energies(self) -> tuple[RealArray, RealArray]:
        modes, exponents, _ = gibbs_modes(self.hamiltonian, self.beta)
        values = np.where(exponents < check.LARGEST_EXPONENT, exponents, np.inf)
        if math.isinf(self.beta):
            return np.where(values > 0, np.inf, 0.0), np.zeros(len(values))
        return values, boltzmann_exponents(abs(self.beta), modes.spectrum.errors)

    def modes(self) -> tuple[Modes, float]:
        return gibbs_modes(self.hamiltonian, self.beta).modes, -math.copysign(1, self.beta)

    def form(self, function: Callable[[RealArray], RealArray]) -> Form:
        modes, sign = self.modes()
        return modes.form(sign * function(self.energies()[0]))

    def site_log_odds(self, sites: IndexArray) -> RealArray | None:
        form = self.hamiltonian
        if math.isinf(self.beta) or not all(form.is_apart(site[None]) for site in sites):
            return None
        return np.asarray(-self.beta * form.diagonal()[sites])

    def of_part(self, sites: IndexArray) -> Known:
        form = self.hamiltonian
        # At an infinite β, which energies count as zero depends on the others.
        if len(sites) == form.n_modes or (math.isfinite(self.beta) and form.is_apart(sites)):
            return Gibbs(DenseForm.restricted(form, sites), self.beta)
        return None

    def history(self) -> History:
        form, zeros = self.hamiltonian, None
        if math.isinf(self.beta):
            zeros = int(np.count_nonzero(self.energies()[0] == 0))
        return History.start("thermal", form.n_modes, form.bare, self.beta, zeros)


@dataclass(frozen=True, eq=False)
class Independent(Weights):
    """Independent sites with exactly these occupations, of which some are neither 0 nor 1."""

    occupations: RealArray

    def energies(self) -> tuple[RealArray, RealArray]:
        return np.sort(np.abs(self._log_odds())), np.zeros(len(self.occupations))

    def modes(self) -> tuple[Modes, float]:
        levels = -self._log_odds().clip(-_BEYOND_UNDERFLOW, _BEYOND_UNDERFLOW)
        return diagonal_form(levels).modes, -1.0

    def form(self, function: Callable[[RealArray], RealArray]) -> Form:
        log_odds = self._log_odds()
        return diagonal_form(np.copysign(function(np.abs(log_odds)), log_odds))

    def site_log_odds(self, sites: IndexArray) -> RealArray:
        return np.asarray(logit(self.occupations[sites]))

    def of_part(self, sites: IndexArray) -> Known:
        return of_occupations(self.occupations[sites])

    def history(self) -> History:
        return History.start("occupations", len(self.occupations), self.occupations)

    def _log_odds(self) -> RealArray:
        return np.asarray(logit(self.occupations))


def if_pure(*known: Known) -> Known:
    """What is known after an operation that keeps pure states pure."""
    return PURE if all(one is PURE for one in known) else None


def of_occupations(occupations: RealArray) -> Known:
    return Independent(occupations) if (occupations * (1 - occupations)).any() else PURE


def of_matrix(covariance: Form) -> Known:
    """A given matrix that is pure to its last digits is meant to be pure."""
    rounding = ROUNDING * (10 + covariance.n_modes**0.5)
    return PURE if 1 - covariance.spectrum.values.min(initial=1.0) <= rounding else None
