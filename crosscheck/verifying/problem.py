"""A user's Hamiltonian as the engine reads it, with the user's own terms kept for the witnesses."""

from typing import Any

import numpy as np

import fgs
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.references.systems import TYPED
from crosscheck.limits import require_verifiable
from crosscheck.textbook.terms import Matrices


def pose(source: Any, n_modes: int | None = None) -> fgs.Hamiltonian | fgs.SpinChain:
    """Anything that `verify` accepts. The engine's refusals pass through."""
    if n_modes is not None:
        require_verifiable(n_modes)
    if isinstance(source, fgs.Hamiltonian | fgs.SpinChain):
        require_verifiable(source.n_modes)
        if n_modes not in (None, source.n_modes):
            raise ValueError(f"n_modes is {n_modes}, but the Hamiltonian has {source.n_modes}")
        # As fermions, every axis is the same.
        return fresh(source if isinstance(source, fgs.SpinChain) else source.with_axis("Z"))
    import openfermion  # slow to import, and the arrays of a large system need none of it

    from crosscheck.calls.references.foreign import as_openfermion

    if isinstance(source, openfermion.QuadraticHamiltonian):
        require_verifiable(source.n_qubits)
        ham = fgs.Hamiltonian.from_operator(source, n_modes)
        parts = source.combined_hermitian_part, source.antisymmetric_part
        hopping, pairing = (np.pad(part, (0, ham.n_modes - source.n_qubits)) for part in parts)
        TYPED[ham] = Matrices(hopping, pairing, complex(source.constant).real)
        return ham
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
        # Ladder and Pauli factors are (site, action); Majorana factors are 2·site or 2·site + 1.
        factors = (x for term in getattr(source, "terms", operator.terms) for x in term)
        used = 1 + max((x[0] if isinstance(x, tuple) else x // 2 for x in factors), default=0)
        require_verifiable(n_modes := max(used, declared))
    is_spins = isinstance(operator, openfermion.QubitOperator)
    model = (fgs.SpinChain if is_spins else fgs.Hamiltonian).from_operator(source, n_modes)
    TYPED[model] = {term: complex(value) for term, value in operator.terms.items()}
    return model
