"""Formulas for free fermions, derived from the operators with SymPy."""

from symbolic.algebra import (
    adjoint,
    annihilator,
    anticommutator,
    commutator,
    creator,
    from_majorana,
    majorana_p,
    majorana_x,
    normal_order,
    to_majorana,
)
from symbolic.cylinder import cylinder_sectors
from symbolic.derivation import Derivation, derive
from symbolic.document import latex_document
from symbolic.dynamics import propagator, quench
from symbolic.equilibrium import correlators, energy_summand, ground_energy, momentum_correlators
from symbolic.gaps import gap_closing
from symbolic.identities import gaussian_identities
from symbolic.jordan_wigner import boundary_table, pauli, spin_couplings, to_fermions
from symbolic.numpy_code import numpy_source
from symbolic.open_chain import open_ising
from symbolic.parsing import parse_couplings
from symbolic.steps import Step
from symbolic.zone import momenta

__all__ = [
    "Derivation",
    "Step",
    "adjoint",
    "annihilator",
    "anticommutator",
    "boundary_table",
    "commutator",
    "correlators",
    "creator",
    "cylinder_sectors",
    "derive",
    "energy_summand",
    "from_majorana",
    "gap_closing",
    "gaussian_identities",
    "ground_energy",
    "latex_document",
    "majorana_p",
    "majorana_x",
    "momenta",
    "momentum_correlators",
    "normal_order",
    "numpy_source",
    "open_ising",
    "parse_couplings",
    "pauli",
    "propagator",
    "quench",
    "spin_couplings",
    "to_fermions",
    "to_majorana",
]
