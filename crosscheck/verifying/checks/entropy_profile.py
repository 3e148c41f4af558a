"""The entropy at every cut, which the engine finds without reducing the state to each block."""

import numpy as np
from scipy.special import entr

import fgs
from crosscheck import fock
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import DIRAC, FOCK_SPARSE, Comparison, check


@check("entropy profile", FOCK_SPARSE, applies=lambda case: case.n_modes > 1)
def pure_profiles(case: Case) -> Comparison:
    """The Schmidt weights of a cut are the squared singular values of the reshaped vector."""
    engine, reference = [], []
    for twin in case.ground, case.probes[0]:
        halves = (twin.vector.reshape(2**cut, -1) for cut in range(1, case.n_modes))
        weights = [np.diag(np.linalg.svdvals(matrix) ** 2) for matrix in halves]
        for order in 1, 2:
            engine.append(fgs.entropy_profile(twin.state, order=order))
            reference.append([fock.entropy(rho, order) for rho in weights])
    return Comparison(engine, reference)


@check("entropy profile from blocks of G", DIRAC, applies=lambda case: case.n_modes > 1)
def long_profiles(case: Case) -> Comparison:
    """The first sites of a long chain are a mixed state, which takes another route."""
    n = case.n_modes
    state, cuts = case.ground_state, np.unique(np.geomspace(1, min(n - 1, 100), 6).astype(int))
    correlation = state.correlation_matrix()
    blocks = (np.r_[:cut, n : n + cut] for cut in cuts)
    spectra = (np.linalg.eigvalsh(correlation[np.ix_(rows, rows)]) for rows in blocks)
    reference = [entr(values.clip(0, 1)).sum() for values in spectra]
    states = state, fgs.reduced_state(state, range(cuts[-1] + 1))
    return Comparison([fgs.entropy_profile(s)[cuts - 1] for s in states], [reference] * 2)
