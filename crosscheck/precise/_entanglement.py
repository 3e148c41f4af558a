"""Entropies, negativity and the entanglement Hamiltonian."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from crosscheck._arrays import Array
from crosscheck.precise import _inputs
from crosscheck.precise._limits import limits
from crosscheck.precise._states import State, checked, is_block, require_fermions
from fgs import digits


class EntanglementHamiltonian(NamedTuple):
    """The h, Δ and c of the Ĥ with ρ = e^{−Ĥ}. `fgs.Hamiltonian(*result)` takes it.

    Attributes:
        hopping: The Hermitian matrix h, of size n×n for n sites.
        pairing: The antisymmetric matrix Δ, of the same size.
        constant: The c that makes Tr e^{−Ĥ} = 1.
    """

    hopping: Array
    pairing: Array
    constant: float


def entropy(
    state: State, sites: Iterable[int] | None = None, order: float = 1, *, spins: bool | None = None
) -> float:
    """ln(Tr ρ^α)/(1 − α) of `sites`, or of the whole state, in nats. Cost O(len(sites)³).

    An order below 1 may take 57/α bits.

    Args:
        state: A `State` of this module.
        sites: Distinct sites, in the order given. None means all of them.
        order: α, from 0 to inf; 1 gives −Tr ρ ln ρ.
        spins: Whether separated sites are traced out as spins or as fermions, as in `fgs.entropy`.

    Returns:
        A float.

    >>> from crosscheck import precise
    >>> entropy(precise.from_occupations([2.0**-200, 1]), order=0.5) == 2.0**-99
    True
    """
    n = checked(state).n_modes
    inside = list(range(n)) if sites is None else _inputs.indices(sites, n)
    if (order := _inputs.real(order, "order", infinite=True)) < 0:
        raise ValueError(f"order must be from 0 to inf, got {order}")
    with limits():
        if spins is not False and (spins or state._spins) and not _is_cut_off(state, inside):
            require_fermions(state, spins, agree=bool(spins))
            return float(digits.spin_entropies(state._history, [inside], order)[0])
        return float(digits.entropies(state._history, [inside], order)[0])


def _is_cut_off(state: State, sites: list[int]) -> bool:
    """Whether they are a block, or all but a block of a pure state."""
    rest = sorted(set(range(state.n_modes)) - set(sites))
    return is_block(sorted(sites)) or (is_block(rest) and digits.is_pure(state._history))


def negativity(
    state: State, a: Iterable[int], b: Iterable[int], *, spins: bool | None = None
) -> float:
    """ln Tr|ρ^R| between disjoint sets of sites, with R the partial time reversal of `a`.

    It costs O(n³) for n sites in all.

    Args:
        state: A `State` of this module.
        a: The sites of one part.
        b: The sites of the other, none of them in `a`.
        spins: False takes the fermions of a state of spins, where those have another result.

    Returns:
        A float.

    >>> import fgs, math
    >>> from crosscheck import precise
    >>> negativity(precise.ground_state(fgs.models.hopping_chain(2)), [0], [1]) == math.log(2)
    True
    """
    n = checked(state).n_modes
    a, b = _inputs.indices(a, n, "a"), _inputs.indices(b, n, "b")
    if shared := set(a) & set(b):
        raise ValueError(f"a and b must be disjoint, but both have site {min(shared)}")
    with limits():
        is_whole = state._spins and len(a + b) == n and digits.is_pure(state._history)
        require_fermions(state, spins, agree=not (a and b) or (is_whole and _is_cut_off(state, a)))
        return digits.negativity(state._history, a, b)


def entanglement_hamiltonian(
    state: State, sites: Iterable[int] | None = None, *, spins: bool | None = None
) -> EntanglementHamiltonian:
    """The Ĥ with ρ = e^{−Ĥ} on `sites`, or on the whole state. Cost O(len(sites)³).

    A mode of energy E takes 1.44 E more bits, and a pure mode raises `PrecisionError`. A real or
    imaginary part below 1e-30 of the largest entry may be given as 0.

    Args:
        state: A `State` of this module.
        sites: Distinct sites, in the order given. None means all of them.
        spins: False takes the fermions of a state of spins, where those have another result.

    Returns:
        An `EntanglementHamiltonian`, with matrices of one row a site.

    >>> import fgs
    >>> from crosscheck import precise
    >>> entanglement_hamiltonian(precise.thermal_state(fgs.models.hopping_chain(2), 300)).hopping
    array([[   0., -300.],
           [-300.,    0.]])
    """
    n = checked(state).n_modes
    if not (inside := _inputs.indices(range(n) if sites is None else sites, n)):
        raise ValueError("sites must name at least one site")
    require_fermions(state, spins, agree=is_block(inside))
    with limits():
        return EntanglementHamiltonian(*digits.entanglement_hamiltonian(state._history, inside))
