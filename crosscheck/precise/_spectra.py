"""Energies, eigenstates and Gibbs states."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

from crosscheck._arrays import Array
from crosscheck.precise import _inputs
from crosscheck.precise._limits import limits
from crosscheck.precise._states import State, start
from fgs import digits


def ground_energy(ham: Any, *, parity: int | None = None, particles: int | None = None) -> float:
    """The lowest eigenvalue of Ĥ, which may be degenerate. Cost O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or a spin chain or ring.
        parity: +1 (even) or −1 (odd), for the lowest level of that parity.
        particles: The number of particles, if Ĥ has no pairing.

    Returns:
        A float.

    >>> import fgs
    >>> ground_energy(fgs.models.hopping_chain(3)) == -(2**0.5)
    True
    """
    forms, parities, constant = _allowed(ham, parity, particles)
    with limits():
        return digits.ground_energy(forms, parities, particles, constant)


def ground_state(ham: Any, *, parity: int | None = None, particles: int | None = None) -> State:
    """The lowest eigenstate of Ĥ. If it is degenerate, its results raise `PrecisionError`.

    Any gap counts, however small, since the doubles of Ĥ are taken as exact. Cost O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or a spin chain or ring.
        parity: +1 (even) or −1 (odd), for the lowest state of that parity.
        particles: The number of particles, if Ĥ has no pairing.

    Returns:
        A pure `State`.

    >>> import fgs
    >>> from crosscheck import precise
    >>> precise.occupations(ground_state(fgs.models.hopping_chain(3), particles=1))
    array([0.25, 0.5 , 0.25])
    """
    forms, parities, _ = _allowed(ham, parity, particles)
    return start("ground", forms[0].n_modes, ham, forms, parities, particles)


def eigenstate(ham: Any, occupied: Iterable[int]) -> State:
    """∏_k b†_k |ground⟩ over the modes k in `occupied`, numbered as in `mode_energies`.

    The state is not defined if an occupied mode has the energy of an empty one. Cost O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or an open spin chain. Of a spin
            ring, pass one sector.
        occupied: The distinct indices k of the excited modes.

    Returns:
        A pure `State`.

    >>> import fgs
    >>> from crosscheck import precise
    >>> precise.occupations(eigenstate(fgs.Hamiltonian([[2, 0], [0, 1]]), [0]))
    array([0., 1.])
    """
    form = _inputs.single(ham, "normal modes")
    excited = _inputs.indices(occupied, form.n_modes, "occupied")
    return start("eigenstate", form.n_modes, ham, form, excited)


def mode_energies(ham: Any) -> Array:
    """The E_k ≥ 0 of Ĥ = Σ E_k b†_k b_k + E_ground, ascending, each to all its digits. Cost O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or an open spin chain. Of a spin
            ring, pass one sector.

    Returns:
        An array of shape (N,).

    >>> import fgs
    >>> mode_energies(fgs.Hamiltonian([[1, 1e-30], [1e-30, 0]]))
    array([1.e-60, 1.e+00])
    """
    with limits():
        return digits.mode_energies(_inputs.single(ham, "mode energies"))


def thermal_state(ham: Any, beta: float) -> State:
    """e^{−βĤ}/Z, for any `beta`. At ±inf it is the even mixture of the lowest or highest states.

    A spin ring is refused, since its Gibbs state is not Gaussian. Cost O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or an open spin chain.
        beta: The inverse temperature β, which may be negative or infinite.

    Returns:
        A `State` on the modes of `ham`.

    >>> import fgs
    >>> from crosscheck import precise
    >>> precise.log_probability(thermal_state(fgs.Hamiltonian([[1]]), 800), {0: 1})
    -800.0
    """
    form = _inputs.single(ham, "Gaussian Gibbs state")
    return start("thermal", form.n_modes, ham, form, _inputs.real(beta, "beta", infinite=True))


def log_partition(ham: Any, beta: float) -> float:
    """ln Tr e^{−βĤ} for finite `beta`. On a spin ring each sector counts its own parity. O(N³).

    Args:
        ham: Anything with `.hopping`, `.pairing` and `.constant`, or a spin chain or ring.
        beta: The inverse temperature β, of either sign.

    Returns:
        A float.

    >>> import fgs
    >>> log_partition(fgs.Hamiltonian([[1]]), 100)
    3.720075976020836e-44
    """
    with limits():
        return digits.log_partition(*_inputs.sectors(ham), _inputs.real(beta, "beta"))


def _allowed(ham: Any, parity: Any, particles: Any) -> _inputs.Sectors:
    """The Hamiltonians to search, each with the parity that its state must have."""
    if parity not in (None, 1, -1):
        raise ValueError(f"parity must be +1 (even) or -1 (odd), got {parity!r}")
    found = _inputs.sectors(ham)
    if particles is not None:
        n = found.forms[0].n_modes
        if not isinstance(particles, numbers.Integral) or not 0 <= int(particles) <= n:
            raise ValueError(f"particles must be an integer from 0 to {n}, got {particles!r}")
        if not all(form.conserves_number for form in found.forms):
            raise ValueError("particles= needs a Hamiltonian without pairing")
        implied = -1 if particles % 2 else 1
        if parity not in (None, implied):
            raise ValueError(f"{particles} particles cannot have parity {parity:+}")
        parity = implied
    if parity is None:
        return found
    return found._replace(forms=(found.forms[0 if parity > 0 else -1],), parities=(parity,))
