"""Quenches. They start from complex states, because a real one can hide the direction of time."""

import numpy as np

import fgs
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check


@check("quench of a complex state", FOCK_SPARSE)
def quench(case: Case) -> Comparison:
    return Comparison(
        [twin.state.correlation_matrix() for twin in case.quenched],
        [twin.correlation for twin in case.quenched],
    )


@check("quench, longer and backwards", FOCK_SPARSE)
def backward_quench(case: Case) -> Comparison:
    twin = case.evolve(case.probes[0], -5 * case.quench_time)
    return Comparison(twin.state.correlation_matrix(), twin.correlation)


@check("quench of a mixed state", FOCK_SPARSE, applies=lambda case: not case.is_ring)
def mixed_quench(case: Case) -> Comparison:
    """Γ(t) depends on Γ(0) alone, so a mixture of the probes stands for the Gaussian state."""
    before, after = (
        np.average([twin.correlation for twin in twins], axis=0, weights=(0.7, 0.3))
        for twins in (case.probes, case.quenched)
    )
    state = fgs.GaussianState.from_correlation(before)
    evolved = fgs.evolve(state, case.hamiltonian, case.quench_time)
    return Comparison(evolved.correlation_matrix(), after)
