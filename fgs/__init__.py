"""Fermionic Gaussian states on correlation matrices.

>>> import fgs
>>> chain = fgs.models.ising_chain(100, field=1.0)
>>> round(fgs.entropy(fgs.ground_state(chain), range(50)), 3)
0.584
"""

import importlib as _importlib
import typing as _typing

from fgs import models, mps
from fgs._checks import TooLargeError
from fgs.bases import fourier_matrix, omega_matrix, xp_to_xx_matrix
from fgs.core.hamiltonian import Hamiltonian
from fgs.core.spin_chain import SpinChain
from fgs.core.state import GaussianState
from fgs.files import load, save
from fgs.linalg import pfaffian, skew_canonical_form, slogpf
from fgs.operations.band_structure import Bands, bands
from fgs.operations.driven import evolve_driven
from fgs.operations.dynamics import evolve, time_series
from fgs.operations.eigenstates import DegeneracyWarning, eigenstate, ground_energy, ground_state
from fgs.operations.ensembles import (
    inverse_temperature,
    log_partition,
    parent_hamiltonian,
    thermal_state,
)
from fgs.operations.entanglement import (
    contour,
    density_eigenvalues,
    entropy,
    mutual_information,
    purity,
)
from fgs.operations.entropy_profile import entropy_profile
from fgs.operations.imaginary_time import evolve_imaginary
from fgs.operations.normal_modes import (
    NaturalModes,
    NormalModes,
    diagonalize,
    mode_energies,
    natural_modes,
)
from fgs.operations.observables import energy, occupations, parity
from fgs.operations.products import Product, overlap, product
from fgs.operations.spin_correlations import spin_correlations
from fgs.operations.subsystems import reduced_state, replace_modes, tensor_product
from fgs.operations.time_average import diagonal_ensemble
from fgs.operations.wick import expectation

__all__ = [
    "Bands",
    "DegeneracyWarning",
    "GaussianState",
    "Hamiltonian",
    "NaturalModes",
    "NormalModes",
    "Product",
    "SpinChain",
    "TooLargeError",
    "bands",
    "contour",
    "density_eigenvalues",
    "diagonal_ensemble",
    "diagonalize",
    "eigenstate",
    "energy",
    "entropy",
    "entropy_profile",
    "evolve",
    "evolve_driven",
    "evolve_imaginary",
    "expectation",
    "fourier_matrix",
    "ground_energy",
    "ground_state",
    "inverse_temperature",
    "load",
    "log_partition",
    "mode_energies",
    "models",
    "mps",
    "mutual_information",
    "natural_modes",
    "occupations",
    "omega_matrix",
    "overlap",
    "parent_hamiltonian",
    "parity",
    "pfaffian",
    "product",
    "purity",
    "reduced_state",
    "replace_modes",
    "save",
    "skew_canonical_form",
    "slogpf",
    "spin_correlations",
    "tensor_product",
    "thermal_state",
    "time_series",
    "xp_to_xx_matrix",
]

if _typing.TYPE_CHECKING:
    from fgs import plot as plot
else:

    def __getattr__(name: str) -> object:
        # Matplotlib is optional and slow to import, so fgs.plot loads on first use.
        if name == "plot":
            return _importlib.import_module("fgs.plot")
        raise AttributeError(f"module 'fgs' has no attribute {name!r}")
