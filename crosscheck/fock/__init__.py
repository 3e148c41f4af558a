"""Brute force in the 2^N-dimensional Fock space, on OpenFermion's Jordan-Wigner matrices.

Nothing here assumes that a Hamiltonian is quadratic or that a state is Gaussian. Operators are
sparse matrices, and a state is a density matrix or a vector. Dense work goes up to 12 modes;
operators, vectors and ground states go up to 16.

>>> from crosscheck import fock
>>> hamiltonian = fock.quadratic_matrix([[0, -1], [-1, 0]])
>>> psi = fock.ground_state(hamiltonian)
>>> round(fock.entropy(fock.partial_trace(psi, [0])), 6)
0.693147
"""

from crosscheck.fock._inputs import MAX_DENSE_MODES, MAX_SPARSE_MODES
from crosscheck.fock.distances import fidelity, negativity, partial_time_reversal
from crosscheck.fock.lindblad import jump_operators, lindblad_derivative, liouvillian
from crosscheck.fock.measurement import probability, project
from crosscheck.fock.operators import (
    ladder_operators,
    majorana_operators,
    number_operator,
    operator_matrix,
    parity_operator,
    quadratic_matrix,
)
from crosscheck.fock.spectra import (
    GroundSpace,
    evolve,
    gibbs_state,
    ground_space,
    ground_state,
    log_partition,
    spectrum,
)
from crosscheck.fock.states import (
    correlation_matrix,
    density_matrix,
    entropy,
    expectation,
    non_gaussianity,
    partial_trace,
    spin_partial_trace,
)

__all__ = [
    "MAX_DENSE_MODES",
    "MAX_SPARSE_MODES",
    "GroundSpace",
    "correlation_matrix",
    "density_matrix",
    "entropy",
    "evolve",
    "expectation",
    "fidelity",
    "gibbs_state",
    "ground_space",
    "ground_state",
    "jump_operators",
    "ladder_operators",
    "lindblad_derivative",
    "liouvillian",
    "log_partition",
    "majorana_operators",
    "negativity",
    "non_gaussianity",
    "number_operator",
    "operator_matrix",
    "parity_operator",
    "partial_time_reversal",
    "partial_trace",
    "probability",
    "project",
    "quadratic_matrix",
    "spectrum",
    "spin_partial_trace",
]
