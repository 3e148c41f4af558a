"""The arguments of a call, as the textbook formulas take them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array, dense
from crosscheck.calls.references.memory import fresh, remembered
from crosscheck.calls.references.systems import system_of
from crosscheck.comparison import Inapplicable
from crosscheck.limits import DIRAC_MODES
from crosscheck.textbook import wick
from crosscheck.textbook.hamiltonians import Model, Quadratic
from crosscheck.textbook.matrices import block, real_if_exact
from crosscheck.textbook.terms import turned_to_z


def require_size(n_modes: int, limit: int = DIRAC_MODES) -> None:
    if n_modes > limit:
        raise Inapplicable(f"it is too large (the limit is {limit} modes)")


def gamma_of(state: Any, limit: int = DIRAC_MODES) -> Array:
    """Γ of a whole state."""
    require_size(state.n_modes, limit)
    return _gamma(state)


@remembered
def _gamma(state: Any) -> Array:
    gamma = real_if_exact(fresh(state).correlation_matrix())
    gamma.flags.writeable = False
    return gamma


def gamma_on(state: Any, sites: Iterable[int] | None, limit: int = DIRAC_MODES) -> Array:
    """Γ of some sites. A state too large to write out is asked for just those."""
    if sites is None:
        return gamma_of(state, limit)
    indices = indices_of(sites, state.n_modes)
    require_size(len(indices), limit)
    if state.n_modes > DIRAC_MODES:
        return real_if_exact(fgs.reduced_state(state, indices, spins=False).correlation_matrix())
    return real_if_exact(block(gamma_of(state), indices))


def as_complex(array: Any) -> Array:
    return dense(array).astype(complex)


def indices_of(sites: Iterable[int], n_modes: int) -> Array:
    return np.asarray(np.array(list(sites), dtype=int) % max(n_modes, 1))


def bits_of(outcomes: Mapping[int, int]) -> Array:
    return np.array([value == 1 for value in outcomes.values()], dtype=float)


def model_of(ham: Any, limit: int = DIRAC_MODES, *, moving: Any = None) -> Model:
    """The dense matrices of `system_of`."""
    require_size(ham.n_modes, limit)
    return system_of(ham, moving).dense


def sector_for(ham: Any, state: Any) -> Quadratic:
    """The sector that moves a state, which under a ring must have a definite parity."""
    model = model_of(ham, moving=state)
    return model.sector(parity_sign(state) if model.is_ring else 1)


@remembered
def parity_of(state: Any) -> float:
    return wick.parity(gamma_of(state))


def parity_sign(state: Any) -> int:
    """The sector of a ring that a state of definite parity is in."""
    return -1 if parity_of(state) < 0 else 1


def terms_of(op: Any, axis: str = "Z") -> dict[Any, complex]:
    """The terms of an operator as OpenFermion keys them, with `axis` turned to Z."""
    from crosscheck.calls.references.foreign import (
        as_openfermion,
    )  # slow to import, and most calls need none

    if (found := as_openfermion(op)) is None:
        raise Inapplicable(f"it has no witness for a {type(op).__name__}")
    return turned_to_z({term: complex(value) for term, value in found[0].terms.items()}, axis)


def spread(count: int, most: int) -> Array:
    """At most `most` of the numbers below `count`: both ends, and others without a period."""
    if count <= most:
        return np.arange(count)
    inner = np.arange(1, most - 2) * (5**0.5 - 1) / 2 % 1 * count
    return np.unique([0, 1, count - 1, *inner.astype(int)])
