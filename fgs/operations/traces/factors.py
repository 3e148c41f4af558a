"""The factors of a trace as the user gives them, checked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fgs import _checks as check
from fgs._arrays import ComplexArray
from fgs.core.axes import AXES, require_same_axis
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import Sectors, sectors
from fgs.core.spin_chain import SpinChain
from fgs.core.state import GaussianState
from fgs.core.tracking.known import PURE
from fgs.core.unitary import GaussianUnitary
from fgs.operations.measurement.outcomes import read_outcomes
from fgs.operations.observables.wick import Monomial, monomials

_KINDS = "a factor is a state, (ham, z) for e^{zĤ}, a term such as 'X4', or {site: outcome}"


class Exponential(NamedTuple):
    """e^{zĤ}, with one z for each member of a batch."""

    sectors: Sectors[Hamiltonian]
    z: ComplexArray


Factor: TypeAlias = GaussianState | Exponential | Monomial


class Product(NamedTuple):
    """Factors under a trace. If there is a state, one is the first."""

    factors: list[Factor]
    n_modes: int
    size: int
    """The number of members."""

    parity: int | None
    """That of the first factor, if it has one and a ring needs it."""


def read_product(given: Sequence[Any], size: int | None = None) -> Product:
    """With a `size`, each z may be so many numbers."""
    if not given:
        raise TypeError(f"a trace needs at least one factor: {_KINDS}")
    values = [value for place, factor in enumerate(given) if (value := _value_in(factor, place))]
    if not values:
        raise ValueError(
            "terms and projectors do not say how many modes there are: add a state, or (ham, 0)"
        )
    values = list({id(value): value for value in values}.values())
    # A chain may be free along two axes, and then follows the other factors.
    axes = (a for a in (values[0].axis, *AXES) if all(_along(v, a).axis == a for v in values))
    axis, n = next(axes, values[0].axis), values[0].n_modes
    for value in values:
        check.require_same_size(n, value.n_modes, "the factors")
        require_same_axis(axis, _along(value, axis).axis, "the factors")
    states = [value for value in values if isinstance(value, GaussianState)]
    sites = states[0] if states else GaussianState.from_occupations(np.zeros(n)).with_axis(axis)
    factors = [_read(factor, sites, size) for factor in given]
    parity = None
    if states:
        first = max(states, key=lambda state: state._known is PURE)
        start = next(place for place, factor in enumerate(factors) if factor is first)
        factors = factors[start:] + factors[:start]
        if first._known is PURE and has_ring(factors):
            parity = first._form.spectrum.full_parity
    return Product(factors, n, size or 1, parity)


def has_ring(factors: list[Factor]) -> bool:
    return any(isinstance(factor, Exponential) and factor.sectors.is_ring for factor in factors)


def _along(value: Any, axis: Any) -> Any:
    return value if isinstance(value, GaussianState) else value._along(axis)


def _value_in(factor: Any, place: int) -> Any:
    """The state or the Hamiltonian of a factor, if it has one."""
    if isinstance(factor, GaussianState):
        return factor
    if isinstance(factor, Hamiltonian | SpinChain | GaussianUnitary):
        raise TypeError(
            f"factor {place}: expected a GaussianState, not {type(factor).__name__}. For e^{{zĤ}} "
            "write (ham, z), such as (ham, -1j * t): it has the phase that a unitary lacks"
        )
    if not isinstance(factor, tuple | list):
        return None
    if (
        isinstance(factor, list)
        or len(factor) != 2
        or not isinstance(factor[0], Hamiltonian | SpinChain)
    ):
        raise TypeError(f"factor {place} is not (ham, z). Unpack a list of factors with *")
    return factor[0]


def _read(factor: Any, sites: GaussianState, size: int | None) -> Factor:
    if isinstance(factor, GaussianState):
        return factor
    if isinstance(factor, tuple):
        z = check.numeric_array(factor[1], "z")
        if z.shape not in ((), (size,)):
            raise ValueError(f"z must be one number or a sequence, but has shape {z.shape}")
        return Exponential(sectors(factor[0]._along(sites.axis)), np.full(size or 1, z, complex))
    if isinstance(factor, Mapping):
        return monomials(_projector(factor, sites.n_modes), sites)[0]
    if isinstance(factor, int | float | complex | np.ndarray | None):
        raise TypeError(f"{_KINDS}, not {type(factor).__name__}")
    terms = monomials(factor, sites) or [monomials("", sites)[0]._replace(coefficient=0)]
    if len(terms) > 1:
        raise ValueError(
            f"a factor must be one term, but this operator has {len(terms)}: add up their traces"
        )
    return terms[0]


def _projector(outcomes: Mapping[Any, Any], n_modes: int) -> str:
    """As a product of a†a and a a†."""
    sites, signs = read_outcomes(outcomes, n_modes)
    pairs = zip(sites.tolist(), signs, strict=True)
    return " ".join(f"{j}^ {j}" if sign > 0 else f"{j} {j}^" for j, sign in pairs)
