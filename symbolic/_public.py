"""The names that `symbolic` exports."""

from symbolic.cylinder import cylinder_sectors
from symbolic.derivation import Derivation, derive
from symbolic.export.document import latex_document
from symbolic.export.numpy_code import numpy_source
from symbolic.model.parsed import Model, parse
from symbolic.operators.algebra import (
    adjoint,
    anticommutator,
    commutator,
    from_majorana,
    normal_order,
    to_majorana,
)
from symbolic.operators.elements import annihilator, creator, majorana_p, majorana_x
from symbolic.operators.identities import gaussian_identities
from symbolic.operators.jordan_wigner import pauli, to_fermions
from symbolic.operators.spin_chains import boundary_table, spin_couplings
from symbolic.results.dynamics import propagator, quench
from symbolic.results.energies import energy_summand, free_energy, ground_energy
from symbolic.results.equilibrium import (
    correlators,
    momentum_correlators,
)
from symbolic.results.finite_size import finite_size
from symbolic.results.gaps import gap_closing
from symbolic.results.open_chain import open_ising
from symbolic.results.wick import wick
from symbolic.results.winding import edge_decay, winding_number
from symbolic.steps import Step
from symbolic.text.couplings import parse_couplings
from symbolic.text.errors import ParseError
from symbolic.text.formulas import parse_condition, parse_formula, parse_operator
from symbolic.text.nodes import Mean
from symbolic.zone.momenta import momenta

__all__ = [
    "Derivation",
    "Mean",
    "Model",
    "ParseError",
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
    "edge_decay",
    "energy_summand",
    "finite_size",
    "free_energy",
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
    "parse",
    "parse_condition",
    "parse_couplings",
    "parse_formula",
    "parse_operator",
    "pauli",
    "propagator",
    "quench",
    "spin_couplings",
    "to_fermions",
    "to_majorana",
    "wick",
    "winding_number",
]
