"""Energy, occupations and parity."""

import numpy as np

from fgs._accuracy import ACCURACY, warn_if_inaccurate
from fgs._arrays import RealArray
from fgs._operation import operation
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.sectors import acting_on, matched, sectors
from fgs.core.spin_chain import Model, SpinChain
from fgs.core.state import GaussianState, form_of, kept_orbitals
from fgs.forms import Form
from fgs.forms.base import typical_entry
from fgs.linalg.refinement import SOLVER_NOISE
from fgs.operations.entanglement.renyi import minor_occupations
from fgs.operations.observables.wick import SAFE_DOUBT, parity_doubt, pauli_expectation


@operation
def energy(state: GaussianState, ham: Model) -> float:
    """Tr ρĤ, at a cost of one step for each term of Ĥ. A spin ring also takes a Pfaffian.

    Args:
        state: A state of N modes.
        ham: A `Hamiltonian` or a `SpinChain` on the same N modes.

    >>> import fgs
    >>> fgs.energy(fgs.GaussianState.from_occupations([0, 0, 0]), fgs.models.ising_chain(3, 0.5))
    -1.5
    """
    ham = matched(state, ham)
    covariance, found = state._form, sectors(ham)
    if not (isinstance(ham, SpinChain) and ham.is_ring):
        acting, orbitals = acting_on(state, ham), kept_orbitals(state)
        if isinstance(orbitals, np.ndarray) and (blocks := acting._form.sparse_blocks()):
            # In the covariance, each of a million empty sites would add its rounding.
            return acting.constant + float(np.vdot(orbitals, blocks[0] @ orbitals).real)
        return _quadratic_energy(covariance, acting)
    closing, doubt = list(ham._terms(closing_only=True)), parity_doubt(state)
    if doubt <= SAFE_DOUBT:
        result = _quadratic_energy(covariance, found[covariance.spectrum.full_parity])
        if doubt * sum(abs(c) for _, c in closing) <= SAFE_DOUBT * abs(result):
            return result
    # The closing bonds cancel between the sectors, and Wick's theorem gives them exactly.
    inside = sum(_quadratic_energy(covariance, sector) for sector in found) / 2
    return inside + sum(c * pauli_expectation(state, term).real for term, c in closing)


def _quadratic_energy(covariance: Form, ham: Hamiltonian) -> float:
    # A lazy state knows the energy of its own Hamiltonian even where its entries are in doubt.
    first, second = (covariance, ham._form) if covariance.is_lazy else (ham._form, covariance)
    result = ham._offset + first.inner(second) / 2
    # The covariance holds 2n − 1, so an empty site of huge energy cancels against the offset.
    onsite = np.abs(ham._form.diagonal())
    error, size = SOLVER_NOISE * float(onsite.sum()), abs(result - ham.constant)
    if error > ACCURACY * max(size, float(onsite.min())):
        typical = typical_entry(ham._form)
        cause = "a few huge on-site energies cancel in it"
        warn_if_inaccurate(error / max(size, typical), "the energy, relative to its size,", cause)
    return result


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
    return np.clip((1 + form_of(state).diagonal()) / 2, 0, 1)


@operation
def parity(state: GaussianState) -> float:
    """⟨∏_j (1 − 2n_j)⟩: +1 or −1 for an even or odd pure state, and between them if mixed.

    Args:
        state: A state of N modes.

    >>> import fgs
    >>> fgs.parity(fgs.GaussianState.from_occupations([1, 0, 0.25]))
    -0.5
    """
    spectrum = form_of(state).spectrum
    size = float((1 - 2 * minor_occupations(spectrum.values)).prod())
    return size * spectrum.full_parity
