"""Fermionic Gaussian states on correlation matrices.

>>> import fgs
>>> chain = fgs.models.ising_chain(100, field=1.0)
>>> round(fgs.entropy(fgs.ground_state(chain), range(50)), 3)
0.584
"""

import importlib as _importlib
import typing as _typing

from fgs import batches as _batches  # noqa: F401 (it registers its routes)
from fgs import circuits, models, mps, topology
from fgs._accuracy import (
    AccuracyError,
    AccuracyWarning,
    ConvergenceWarning,
    DegeneracyWarning,
    accuracy,
)
from fgs._batch import Batch
from fgs._memory import TooLargeError
from fgs._progress import show_progress
from fgs.averaging import Average, SampleError, average
from fgs.bases import fourier_matrix, omega_matrix, xp_to_xx_matrix
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.lattice_model import LatticeModel
from fgs.core.spin_chain import SpinChain
from fgs.core.state import GaussianState
from fgs.core.unitary import GaussianUnitary
from fgs.files import load, save
from fgs.linalg.pfaffians.dense import pfaffian, slogpf
from fgs.linalg.skew.canonical import skew_canonical_form
from fgs.operations.derivatives.gradient import Gradient, gradient
from fgs.operations.derivatives.response import response
from fgs.operations.dynamics.apply import apply
from fgs.operations.dynamics.correlator import correlator
from fgs.operations.dynamics.diagonal_ensemble import diagonal_ensemble
from fgs.operations.dynamics.drives.evolve_driven import evolve_driven
from fgs.operations.dynamics.floquet import floquet_hamiltonian, quasi_energies
from fgs.operations.dynamics.greens_function import greens_function
from fgs.operations.dynamics.nonunitary.imaginary_time import evolve_imaginary
from fgs.operations.dynamics.nonunitary.nonhermitian import evolve_nonhermitian
from fgs.operations.dynamics.open_systems.dephasing import dephased_correlations
from fgs.operations.dynamics.open_systems.jumps import gain, loss
from fgs.operations.dynamics.open_systems.lindblad import evolve_lindblad
from fgs.operations.dynamics.open_systems.steady_state import steady_state
from fgs.operations.dynamics.propagator import propagator
from fgs.operations.dynamics.real_time import evolve, time_series
from fgs.operations.entanglement.contour import contour
from fgs.operations.entanglement.counting import counting_statistics
from fgs.operations.entanglement.density_eigenvalues import density_eigenvalues
from fgs.operations.entanglement.entropy import entropy, mutual_information, purity
from fgs.operations.entanglement.entropy_profile import entropy_profile
from fgs.operations.entanglement.negativity import negativity
from fgs.operations.entanglement.resolved_entropy import resolved_entropy
from fgs.operations.entanglement.spin_density import spin_density_matrix
from fgs.operations.entanglement.subsystems import reduced_state, replace_modes, tensor_product
from fgs.operations.equilibrium.band_structure import Bands, bands
from fgs.operations.equilibrium.eigenstates import eigenstate, ground_energy, ground_state
from fgs.operations.equilibrium.normal_modes import (
    Levels,
    NaturalModes,
    NormalModes,
    diagonalize,
    levels,
    mode_energies,
    natural_modes,
)
from fgs.operations.equilibrium.parent_hamiltonian import parent_hamiltonian
from fgs.operations.equilibrium.thermal import thermal_state
from fgs.operations.equilibrium.thermal_expectation import thermal_expectation
from fgs.operations.equilibrium.thermodynamics import inverse_temperature, log_partition
from fgs.operations.interacting.mean_field import MeanField, mean_field
from fgs.operations.measurement.amplitudes import amplitudes, log_amplitudes, state_vector
from fgs.operations.measurement.monitoring.trajectory import Trajectory, trajectory
from fgs.operations.measurement.probability import log_probability, probability
from fgs.operations.measurement.projective import measure, project
from fgs.operations.measurement.sampling import sample
from fgs.operations.observables.energy_and_parity import energy, occupations, parity
from fgs.operations.observables.overlaps import (
    Product,
    fidelity,
    log_fidelity,
    log_overlap,
    overlap,
    product,
)
from fgs.operations.observables.spin_correlations import spin_correlations
from fgs.operations.observables.wick import expectation
from fgs.operations.traces.log_trace import log_trace

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "Average",
    "Bands",
    "Batch",
    "ConvergenceWarning",
    "DegeneracyWarning",
    "GaussianState",
    "GaussianUnitary",
    "Gradient",
    "Hamiltonian",
    "LatticeModel",
    "Levels",
    "MeanField",
    "NaturalModes",
    "NormalModes",
    "Product",
    "SampleError",
    "SpinChain",
    "TooLargeError",
    "Trajectory",
    "accuracy",
    "amplitudes",
    "apply",
    "average",
    "bands",
    "circuits",
    "contour",
    "correlator",
    "counting_statistics",
    "density_eigenvalues",
    "dephased_correlations",
    "diagonal_ensemble",
    "diagonalize",
    "eigenstate",
    "energy",
    "entropy",
    "entropy_profile",
    "evolve",
    "evolve_driven",
    "evolve_imaginary",
    "evolve_lindblad",
    "evolve_nonhermitian",
    "expectation",
    "fidelity",
    "floquet_hamiltonian",
    "fourier_matrix",
    "gain",
    "gradient",
    "greens_function",
    "ground_energy",
    "ground_state",
    "inverse_temperature",
    "levels",
    "load",
    "log_amplitudes",
    "log_fidelity",
    "log_overlap",
    "log_partition",
    "log_probability",
    "log_trace",
    "loss",
    "mean_field",
    "measure",
    "mode_energies",
    "models",
    "mps",
    "mutual_information",
    "natural_modes",
    "negativity",
    "occupations",
    "omega_matrix",
    "overlap",
    "parent_hamiltonian",
    "parity",
    "pfaffian",
    "probability",
    "product",
    "project",
    "propagator",
    "purity",
    "quasi_energies",
    "reduced_state",
    "replace_modes",
    "resolved_entropy",
    "response",
    "sample",
    "save",
    "show_progress",
    "skew_canonical_form",
    "slogpf",
    "spin_correlations",
    "spin_density_matrix",
    "state_vector",
    "steady_state",
    "tensor_product",
    "thermal_expectation",
    "thermal_state",
    "time_series",
    "topology",
    "trajectory",
    "xp_to_xx_matrix",
]

if _typing.TYPE_CHECKING:
    __version__: str
    from fgs import plot as plot
else:

    def __getattr__(name: str) -> object:
        # Matplotlib is optional and slow to import, so fgs.plot loads on first use.
        if name == "plot":
            return _importlib.import_module("fgs.plot")
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("fermionic-gaussian")
        raise AttributeError(f"module 'fgs' has no attribute {name!r}")
