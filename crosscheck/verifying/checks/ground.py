"""Ground energies and ground states, overall and in symmetry sectors.

A state is judged by its residual ‖Ĥψ − E₀ψ‖, with Ĥ and E₀ from brute force. That vanishes on the
whole ground space and nowhere else, so it needs no threshold for what counts as degenerate: an
admixture δ of a level at a gap g costs δ·g.
"""

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.verifying.case import PARITIES, Case, Twin
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check


@check("ground energy", FOCK_SPARSE)
def ground_energy(case: Case) -> Comparison:
    reference = min(case.lowest_by_parity.values()) + case.constant
    return Comparison(fgs.ground_energy(case.hamiltonian), reference, case.energy_tolerance)


@check("ground state, |H psi - E0 psi|", FOCK_SPARSE)
def ground_space(case: Case) -> Comparison:
    lowest = min(case.lowest_by_parity.values())
    return Comparison(_residual(case.matrix, case.ground, lowest), 0, case.energy_tolerance)


@check("ground-state correlation matrix", FOCK_SPARSE)
def ground_correlation(case: Case) -> Comparison:
    return Comparison(case.ground_state.correlation_matrix(), case.ground.correlation)


@check("lowest energy of each parity", FOCK_SPARSE)
def energy_by_parity(case: Case) -> Comparison:
    return Comparison(
        [fgs.ground_energy(case.hamiltonian, parity=parity) for parity in PARITIES],
        [case.lowest_by_parity[parity] + case.constant for parity in PARITIES],
        case.energy_tolerance,
    )


@check("lowest state of each parity", FOCK_SPARSE)
def state_by_parity(case: Case) -> Comparison:
    symmetry = fock.parity_operator(case.n_modes)
    residuals = []
    for parity, lowest in case.lowest_by_parity.items():
        twin = case.twin(fgs.ground_state(case.hamiltonian, parity=parity))
        residuals.append(_residual(case.matrix, twin, lowest))
        residuals.append(case.scale * _residual(symmetry, twin, parity))
    return Comparison(np.max(residuals), 0, case.energy_tolerance)


@check(
    "lowest state at fixed filling", FOCK_SPARSE, applies=lambda c: c.hamiltonian.conserves_number
)
def state_by_particles(case: Case) -> Comparison:
    symmetry = fock.number_operator(case.n_modes)
    residuals = []
    for particles in (case.n_modes // 2, case.n_modes // 2 + 1):
        lowest = case.lowest_energy(particles=particles)
        energy = fgs.ground_energy(case.hamiltonian, particles=particles)
        twin = case.twin(fgs.ground_state(case.hamiltonian, particles=particles))
        residuals.append(abs(energy - case.constant - lowest))
        residuals.append(_residual(case.matrix, twin, lowest))
        residuals.append(case.scale * _residual(symmetry, twin, particles))
    return Comparison(np.max(residuals), 0, case.energy_tolerance)


@check("parent Hamiltonian", FOCK_SPARSE)
def parent_hamiltonian(case: Case) -> Comparison:
    """A mixed state is the Gibbs state of its parent at β = 1."""
    sites = range(min(3, case.n_modes))
    identity = np.eye(2 * len(sites))
    probe = fock.correlation_matrix(fock.partial_trace(case.probes[0].vector, sites))
    correlation = 0.8 * probe + 0.1 * identity  # no mode is pure, so the parent is finite
    parent = fgs.parent_hamiltonian(fgs.GaussianState.from_correlation(correlation))
    gibbs = fock.gibbs_state(fock.quadratic_matrix(parent.hopping, parent.pairing), 1.0)
    return Comparison(fock.correlation_matrix(gibbs), correlation)


def _residual(matrix: Array, twin: Twin, eigenvalue: float) -> float:
    # Dividing first keeps the squares in the norm from underflowing or overflowing.
    defect = abs(matrix @ twin.vector - eigenvalue * twin.vector)
    size = defect.max()
    return float(size and size * np.linalg.norm(defect / size))
