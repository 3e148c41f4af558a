"""A user's Hamiltonian, as the engine takes it and as brute force takes it."""

import copy
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.limits import DIRAC_MODES, require_verifiable
from crosscheck.textbook.terms import turned_to_z


@dataclass(frozen=True)
class Problem:
    """Only `hamiltonian` has been through the engine. The rest comes from the user's own terms."""

    hamiltonian: fgs.Hamiltonian | fgs.SpinChain
    operator: Any  # None where the user gave arrays
    constant: float
    scale: float  # the largest total strength of the terms on one site
    # The constant is left out of the 2^N matrix, where a large one would round the rest away.
    build_matrix: Callable[[], Any]
    arrays: tuple[Array, Array] | None = None  # h and Δ, where there is no operator
    unturned: "Problem | None" = None  # a chain in the user's own axes, if this is it turned to Z


def pose(source: Any, n_modes: int | None = None) -> Problem:
    """Prepare anything that `verify` accepts. The engine's refusals pass through."""
    if n_modes is not None:
        require_verifiable(n_modes)
    if isinstance(source, fgs.Hamiltonian | fgs.SpinChain):
        require_verifiable(source.n_modes)
        if n_modes not in (None, source.n_modes):
            raise ValueError(f"n_modes is {n_modes}, but the Hamiltonian has {source.n_modes}")
        if isinstance(source, fgs.SpinChain):
            return _of_spins(source, source.to_openfermion())
        source = source.with_axis("Z")  # as fermions, every axis is the same
        if source.n_modes > DIRAC_MODES:
            hopping, pairing = source.to_sparse()
            return _from_arrays(source, hopping, pairing, source.constant)
        return _from_arrays(source, source.hopping, source.pairing, source.constant)
    import openfermion  # slow to import, and the arrays of a large system need none of it

    from crosscheck.foreign import as_openfermion

    if isinstance(source, openfermion.QuadraticHamiltonian):
        require_verifiable(source.n_qubits)
        hamiltonian = fgs.Hamiltonian.from_operator(source, n_modes)
        hopping, pairing = (
            np.pad(part, (0, hamiltonian.n_modes - source.n_qubits))
            for part in (source.combined_hermitian_part, source.antisymmetric_part)
        )
        return _from_arrays(hamiltonian, hopping, pairing, source.constant)
    if (found := as_openfermion(source)) is None:
        try:
            fgs.Hamiltonian.from_operator(source)
        except TypeError as refusal:
            raise TypeError(
                f"expected an fgs.Hamiltonian, an fgs.SpinChain or an operator, got "
                f"{type(source).__name__}. As an operator: {refusal}"
            ) from None
        raise TypeError(f"there is no witness for a {type(source).__name__}")
    operator, declared = found
    if n_modes is None:
        terms = source.terms if hasattr(source, "terms") else operator.terms
        used = 1 + max((site for term in terms for site in _sites(term)), default=0)
        require_verifiable(n_modes := max(used, declared))
    is_spins = isinstance(operator, openfermion.QubitOperator)
    engine = (fgs.SpinChain if is_spins else fgs.Hamiltonian).from_operator(source, n_modes)
    operator.terms = {term: complex(value) for term, value in operator.terms.items()}
    return (_of_spins if is_spins else _from_terms)(engine, operator)


def _of_spins(chain: Any, operator: Any) -> Problem:
    """Fock space counts fermions along Z, so a chain with another axis is turned there."""
    given = _from_terms(chain, operator)
    if chain.axis == "Z":
        return given
    turned = copy.copy(operator)
    turned.terms = turned_to_z(operator.terms, chain.axis)
    twin = fgs.SpinChain.from_operator(turned, chain.n_modes)
    return replace(_from_terms(twin, turned), unturned=given)


def _from_terms(hamiltonian: Any, operator: Any) -> Problem:
    varying = copy.copy(operator)
    varying.terms = {term: value for term, value in operator.terms.items() if term}
    strengths: defaultdict[int, float] = defaultdict(float)
    for term, value in varying.terms.items():
        for site in _sites(term):
            strengths[site] += abs(complex(value))
    return Problem(
        hamiltonian,
        operator,
        constant=complex(operator.terms.get((), 0)).real,
        scale=max(strengths.values(), default=0.0),
        build_matrix=lambda: fock.operator_matrix(varying, hamiltonian.n_modes),
    )


def _from_arrays(hamiltonian: Any, hopping: Any, pairing: Any, constant: complex) -> Problem:
    with np.errstate(over="ignore"):  # an infinite scale is refused with the limit
        scale = float((abs(hopping) + abs(pairing)).sum(axis=1).max())
    return Problem(
        hamiltonian,
        None,
        constant=complex(constant).real,
        scale=scale,
        build_matrix=lambda: fock.quadratic_matrix(hopping, pairing),
        arrays=(hopping, pairing),
    )


def _sites(term: tuple[Any, ...]) -> set[int]:
    """Ladder and Pauli factors are (site, action); Majorana factors are 2·site or 2·site + 1."""
    return {factor[0] if isinstance(factor, tuple) else factor // 2 for factor in term}
