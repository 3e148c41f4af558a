"""What can be asked of `fgs.digits`."""

from fgs.digits.dynamics import rotation_matrix, wrapped
from fgs.digits.entanglement import entanglement_hamiltonian, entropies, from_region, negativity
from fgs.digits.equilibrium import ground_energy, levels, log_partition, mode_energies
from fgs.digits.gradients import derivatives, response
from fgs.digits.lindblad import undamped_majoranas
from fgs.digits.observables import (
    correlation_matrix,
    covariance,
    energy,
    expectation,
    is_pure,
    occupations,
    ring_expectation,
)
from fgs.digits.overlaps import fidelity, log_amplitudes, overlap, probabilities, product
from fgs.digits.spins import spin_entropies
from fgs.digits.traces import log_trace
from fgs.digits.uniform_overlaps import log_sector_weights

__all__ = [
    "correlation_matrix",
    "covariance",
    "derivatives",
    "energy",
    "entanglement_hamiltonian",
    "entropies",
    "expectation",
    "fidelity",
    "from_region",
    "ground_energy",
    "is_pure",
    "levels",
    "log_amplitudes",
    "log_partition",
    "log_sector_weights",
    "log_trace",
    "mode_energies",
    "negativity",
    "occupations",
    "overlap",
    "probabilities",
    "product",
    "response",
    "ring_expectation",
    "rotation_matrix",
    "spin_entropies",
    "undamped_majoranas",
    "wrapped",
]
