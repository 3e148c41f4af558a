"""Gaussian states in arbitrary precision, on python-flint.

Each result is a float or an array whose digits are all right. The working precision rises until an
error bound says so, and `PrecisionError` is raised if it cannot get there. Doubles that go in are
taken as exact. This is the arithmetic with which `fgs` takes more digits, without its budget.

>>> import fgs
>>> from crosscheck import precise
>>> wall = precise.from_occupations([1] * 50 + [0] * 50)
>>> precise.log_overlap(wall, precise.evolve(wall, fgs.models.hopping_chain(100), 10))
-100.0
"""

from crosscheck.precise._dynamics import evolve, evolve_imaginary, evolve_nonhermitian
from crosscheck.precise._entanglement import (
    EntanglementHamiltonian,
    entanglement_hamiltonian,
    entropy,
    negativity,
)
from crosscheck.precise._limits import PrecisionError, max_bits, tolerance
from crosscheck.precise._overlaps import log_fidelity, log_overlap, log_probability, project
from crosscheck.precise._spectra import (
    eigenstate,
    ground_energy,
    ground_state,
    log_partition,
    mode_energies,
    thermal_state,
)
from crosscheck.precise._states import (
    State,
    correlation_matrix,
    from_correlation,
    from_occupations,
    occupations,
    reduced_state,
)

__all__ = [
    "EntanglementHamiltonian",
    "PrecisionError",
    "State",
    "correlation_matrix",
    "eigenstate",
    "entanglement_hamiltonian",
    "entropy",
    "evolve",
    "evolve_imaginary",
    "evolve_nonhermitian",
    "from_correlation",
    "from_occupations",
    "ground_energy",
    "ground_state",
    "log_fidelity",
    "log_overlap",
    "log_partition",
    "log_probability",
    "max_bits",
    "mode_energies",
    "negativity",
    "occupations",
    "project",
    "reduced_state",
    "thermal_state",
    "tolerance",
]
