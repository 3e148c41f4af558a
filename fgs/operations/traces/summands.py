"""A product as a sum of products of Gaussian operators, of which a spin ring has up to four."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from fgs import _checks as check
from fgs._accuracy import ROUNDING, SOLVER_NOISE
from fgs._arrays import ComplexArray, RealArray
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.forms import Form
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.factors import Exponential, Product, has_ring
from fgs.operations.traces.logs import Logs


class Density(NamedTuple):
    """A state. In its modes, whose levels are λ, it is ∏ (1 + λ(2n − 1))/2."""

    form: Form
    error: float
    is_pure: bool

    def noise(self, levels: RealArray | None = None) -> float:
        return self.error + ROUNDING

    def on(self, form: Form, scale: float) -> "Density":
        return self._replace(form=form)

    def weights(self, levels: RealArray) -> tuple[RealArray, RealArray, float]:
        return (1 - levels[None]) / 2, (1 + levels[None]) / 2, 0.0


class Power(NamedTuple):
    """e^{zĤ} of a traceless Ĥ, which is ∏ e^{zλ(2n − 1)/2}."""

    form: Form
    z: ComplexArray
    span: RealArray
    """The sum of the |z| that it was merged from."""

    scale: float = 0.0
    """The energies of a whole of which this is one block, and whose rounding it has."""

    def on(self, form: Form, scale: float) -> "Power":
        return self._replace(form=form, scale=scale)

    @property
    def is_unitary(self) -> bool:
        return not self.z.real.any()

    def noise(self, levels: RealArray) -> RealArray:
        """For each member, what rounding leaves in an entry of this factor."""
        largest = float(abs(levels).max(initial=self.scale))
        check.require_exponent(self.span, "z", largest)
        return SOLVER_NOISE * (1 + self.span * largest)

    def weights(self, levels: RealArray) -> tuple[ComplexArray, ComplexArray, RealArray | float]:
        """Of each mode if empty and if filled, at most 1, and the logarithm of their divisor."""
        halves = np.multiply.outer(self.z / 2, levels)
        if self.is_unitary:
            return (filled := np.exp(halves)).conj(), filled, 0.0
        top = abs(halves.real)
        return np.exp(-halves - top), np.exp(halves - top), top.sum(axis=-1)

    def times(self, other: "Power") -> "Power":
        return self._replace(z=self.z + other.z, span=self.span + other.span)


Gaussian: TypeAlias = Density | Power | Monomial
InSector: TypeAlias = GaussianState | tuple[Hamiltonian, ComplexArray] | Monomial


class Summand(NamedTuple):
    """Tr(F1 F2 …), or Tr(P F1 F2 …) with the parity P if it `is_twisted`."""

    factors: list[Gaussian]
    n_modes: int
    size: int
    is_twisted: bool

    def members(self, some: slice) -> "Summand":
        factors = [
            f._replace(z=f.z[some], span=f.span[some]) if isinstance(f, Power) else f
            for f in self.factors
        ]
        return self._replace(factors=factors, size=len(range(self.size)[some]))


def in_sectors(product: Product) -> Iterator[tuple[float, bool, list[InSector]]]:
    """A weight, whether P stands in front, and the factors with one Hamiltonian in each."""
    parts = [(product.parity or 1, False, 1.0)]
    if product.parity is None and has_ring(product.factors):  # a sector is (1 ± P)/2
        parts = [(1, False, 0.5), (1, True, 0.5), (-1, False, 0.5), (-1, True, -0.5)]
    for parity, is_twisted, weight in parts:
        factors: list[InSector] = []
        for factor in product.factors:
            if isinstance(factor, Monomial):
                parity *= (-1) ** len(factor.sites)
            is_exponential = isinstance(factor, Exponential)
            factors.append((factor.sectors[parity], factor.z) if is_exponential else factor)  # type: ignore[arg-type,union-attr]
        yield weight, is_twisted, factors


def summands(product: Product) -> Iterator[tuple[Logs, Summand]]:
    """Each with its coefficient, which takes in whatever is only a number."""
    for weight, is_twisted, given in in_sectors(product):
        logs = np.full(product.size, np.log(complex(weight)))
        factors: list[Gaussian] = []
        # By energy, so that a large constant cancels exactly between e^{iĤt} and e^{−iĤt}.
        exponents: dict[float, ComplexArray | complex] = defaultdict(complex)
        offsets: dict[Hamiltonian, float] = {}
        for factor in given:
            if isinstance(factor, GaussianState):
                factors.append(Density(factor._form, factor._error, factor._known is PURE))
            elif isinstance(factor, Monomial):
                logs += np.log(complex(factor.coefficient))
                factors += [factor] if len(factor.sites) else []
            else:
                ham, z = factor
                if ham not in offsets:
                    offsets[ham] = ham._offset
                exponents[offsets[ham]] += z
                power = Power(ham._form, z, np.abs(z))
                if factors and isinstance(last := factors[-1], Power) and last.form is power.form:
                    factors[-1] = last.times(power)
                else:
                    factors.append(power)
        if isinstance(state := given[0], GaussianState):
            for place in (1, -1):
                beside = factors[place % len(factors)]
                if isinstance(beside, Power) and _is_a_number(beside, state, factors):
                    exponents[beside.form.inner(state._form) / 2] += beside.z
                    del factors[place]
        error = np.zeros(product.size)
        for energy, total in exponents.items():
            check.require_exponent(np.asarray(total), "z", energy)
            logs, error = logs + total * energy, error + SOLVER_NOISE * np.abs(total * energy)
        summand = Summand(factors, product.n_modes, product.size, is_twisted)
        yield Logs(logs, logs.real + error), summand


def _is_a_number(power: Power, state: GaussianState, factors: list[Gaussian]) -> bool:
    """On its own eigenstate, unless it is of more use in cancelling other powers."""
    if state._history.eigenstate_of != [power.form.bare]:
        return False
    powers = [factor for factor in factors if isinstance(factor, Power)]
    is_alone = all(other.form is power.form and other.is_unitary for other in powers)
    return not is_alone or bool(np.any(sum(other.z for other in powers)))
