"""Whole series from one call: a region at many times, and a spin with all the others."""

import numpy as np
from openfermion import QubitOperator

import fgs
from crosscheck import fock
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check


@check("time series of reduced states", FOCK_SPARSE)
def time_series(case: Case) -> Comparison:
    n = case.n_modes
    sites = list(range(n - 1, -1, -2))
    rows = sites + [n + site for site in sites]
    engine, reference = [], []
    for before, after in zip(case.probes, case.quenched, strict=True):
        series = fgs.time_series(
            before.state, case.hamiltonian, [case.quench_time, 0], sites, spins=False
        )
        engine += [state.correlation_matrix() for state in series]
        reference += [twin.correlation[np.ix_(rows, rows)] for twin in (after, before)]
    return Comparison(engine, reference)


@check("spin correlations at all distances", FOCK_SPARSE)
def spin_correlations(case: Case) -> Comparison:
    """From a site inside the chain, so that strings run both ways."""
    n, site, twins = case.n_modes, case.n_modes // 3, [case.ground, *case.probes]
    engine, reference = [], []
    for pauli in "XYZ":
        spins = [fock.operator_matrix(QubitOperator(f"{pauli}{j}"), n) for j in range(n)]
        for twin in twins:
            engine.append(fgs.spin_correlations(twin.state, pauli, site))
            flipped = spins[site] @ twin.vector
            reference.append([np.vdot(flipped, spin @ twin.vector) for spin in spins])
    return Comparison(engine, reference)
