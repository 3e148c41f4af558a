"""Energy, occupations and parity."""

from __future__ import annotations

import numpy as np

from fgs import digits
from fgs._accuracy import SOLVER_NOISE, Estimate, OutOfReach, settle, tolerance
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import matched, sectors
from fgs.core.spin_chain import Model, SpinChain
from fgs.core.state import GaussianState, form_of, kept_orbitals
from fgs.core.tracking.known import PURE
from fgs.core.tracking.state import READING_ERROR, reads_matrix
from fgs.forms import Form
from fgs.forms.base import typical_entry
from fgs.operations.entanglement.renyi import minor_occupations
from fgs.operations.observables.wick import SAFE_PARITY_ERROR, parity_error, pauli_expectation


@operation
def energy(state: GaussianState, ham: Model) -> float:
    """Tr ρĤ, at a cost of one step for each term of Ĥ. A spin ring also takes a Pfaffian.

    Args:
        state: A state of N modes.
        ham: A `Hamiltonian` or a `SpinChain` on the same N modes.

    Returns:
        A float, with the constant of Ĥ included.

    >>> import fgs
    >>> fgs.energy(fgs.GaussianState.from_occupations([0, 0, 0]), fgs.models.ising_chain(3, 0.5))
    -1.5
    """
    ham = matched(state, ham)
    found = sectors(ham)
    acting, blocks = found[1], None if found.is_ring else found[1]._form.sparse_blocks()
    orbitals = kept_orbitals(state) if blocks else None
    onsite, rounding = np.abs(acting._form.diagonal()), 0.0
    if blocks and isinstance(orbitals, np.ndarray):
        # In the covariance, each of a million empty sites would add its rounding.
        value = acting.constant + float(np.vdot(orbitals, blocks[0] @ orbitals).real)
    else:
        if isinstance(ham, SpinChain) and ham.is_ring:
            value = _ring_energy(state, ham)
        else:
            value = _quadratic_energy(state._form, acting)
        # The covariance holds 2n − 1, so an empty site of huge energy cancels against the offset.
        rounding = SOLVER_NOISE * float(onsite.sum())
    size, error = abs(value - acting.constant), state._error + READING_ERROR
    lost = rounding + error * float(onsite.max(initial=0.0))
    if error + (lost and lost / max(size, float(onsite.min()), 1e-300)) <= tolerance():
        return value
    unit = max(size, typical_entry(acting._form)) if lost else size or 1.0

    def more_digits() -> float:
        if found.is_ring and state._known is not PURE:
            raise OutOfReach("a mixed state lies in both sectors of the ring")
        own = found.of_state(state)
        return digits.energy(state._history, own._form, own.constant, unit)

    cause = "the errors of the state's matrix meet the largest energies"
    return settle(
        "the energy, relative to its size,",
        Estimate(value, max(error, lost / unit), cause),
        more_digits,
    )


def _ring_energy(state: GaussianState, ham: SpinChain) -> float:
    covariance, found = state._form, sectors(ham)
    closing, error = list(ham._terms(closing_only=True)), parity_error(state)
    if error <= SAFE_PARITY_ERROR:
        result = _quadratic_energy(covariance, found[covariance.spectrum.full_parity])
        if error * sum(abs(c) for _, c in closing) <= SAFE_PARITY_ERROR * abs(result):
            return result
    # The closing bonds cancel between the sectors, and Wick's theorem gives them exactly.
    inside = sum(_quadratic_energy(covariance, sector) for sector in found) / 2
    return inside + sum(c * pauli_expectation(state, term).real for term, c in closing)


def _quadratic_energy(covariance: Form, ham: Hamiltonian) -> float:
    # A lazy state knows the energy of its own Hamiltonian even where its entries are not resolved.
    first, second = (covariance, ham._form) if covariance.is_lazy else (ham._form, covariance)
    return ham._offset + first.inner(second) / 2


@operation
def occupations(state: GaussianState) -> RealArray:
    """⟨n_j⟩ for every site, in O(N). For spins, 1 − 2⟨n_j⟩ is the spin along `state.axis`.

    Args:
        state: A state of N modes.

    Returns:
        N numbers between 0 and 1.

    >>> import fgs
    >>> fgs.occupations(fgs.ground_state(fgs.models.hopping_chain(2)))
    array([0.5, 0.5])
    """
    values = np.clip((1 + form_of(state).diagonal()) / 2, 0, 1)
    return state._read("an occupation", values, lambda history: digits.occupations(history))


@operation
@reads_matrix
def parity(state: GaussianState) -> float:
    """⟨∏_j (1 − 2n_j)⟩: +1 or −1 for an even or odd pure state, and between them if mixed.

    Args:
        state: A state of N modes.

    Returns:
        A float from −1 to 1.

    >>> import fgs
    >>> fgs.parity(fgs.GaussianState.from_occupations([1, 0, 0.25]))
    -0.5
    """
    spectrum = form_of(state).spectrum
    size = float((1 - 2 * minor_occupations(spectrum.values)).prod())
    return size * spectrum.full_parity
