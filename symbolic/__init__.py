"""Formulas for free fermions, derived from the operators with SymPy."""

from symbolic.cylinder import cylinder_sectors
from symbolic.derivation import Derivation, derive
from symbolic.document import latex_document
from symbolic.dynamics import propagator, quench
from symbolic.equilibrium import correlators, energy_summand, ground_energy, momentum_correlators
from symbolic.gaps import gap_closing
from symbolic.numpy_code import numpy_source
from symbolic.open_chain import open_ising
from symbolic.parsing import parse_couplings
from symbolic.steps import Step
from symbolic.zone import momenta

__all__ = [
    "Derivation",
    "Step",
    "correlators",
    "cylinder_sectors",
    "derive",
    "energy_summand",
    "gap_closing",
    "ground_energy",
    "latex_document",
    "momenta",
    "momentum_correlators",
    "numpy_source",
    "open_ising",
    "parse_couplings",
    "propagator",
    "quench",
]
