"""Matrix product states: exact when the bond holds half of the modes, and bounded when not."""

import warnings

import numpy as np
import scipy.sparse.linalg

import fgs
from crosscheck import fock
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import FOCK_DENSE, Comparison, check


@check("compression without loss", FOCK_DENSE)
def lossless(case: Case) -> Comparison:
    twins = case.ground, *case.probes
    compressed = [fgs.mps.compress(twin.state, case.n_modes // 2) for twin in twins]
    return Comparison(
        [mps.correlation_matrix() for mps in compressed], [twin.correlation for twin in twins]
    )


@check("compression to one mode", FOCK_DENSE, applies=lambda case: case.n_modes > 1)
def truncated(case: Case) -> Comparison:
    """No Schmidt value beyond the second, and no more weight lost than is reported."""
    probe = case.probes[0]
    mps = fgs.mps.compress(probe.state, 1)
    vector = case.twin(mps).vector
    halves = (vector.reshape(2**cut, -1) for cut in range(1, case.n_modes))
    excess = [np.linalg.svdvals(matrix)[2:].sum() for matrix in halves]
    unreported = 1 - abs(np.vdot(probe.vector, vector)) ** 2 - mps.truncation_error
    return Comparison([*excess, max(unreported, 0)], np.zeros(case.n_modes))


@check("DMRG energy", FOCK_DENSE, applies=lambda case: not case.is_ring)
def dmrg_energy(case: Case) -> Comparison:
    found = fgs.mps.dmrg(case.hamiltonian, case.n_modes // 2)
    lowest = min(case.lowest_by_parity.values()) + case.constant
    return Comparison(found.energy, lowest, case.energy_tolerance)


@check("TEBD step", FOCK_DENSE)
def tebd_step(case: Case) -> Comparison:
    probe, step = case.probes[0], 1 / case.scale
    with warnings.catch_warnings(action="ignore", category=fgs.mps.ConvergenceWarning):
        found = fgs.mps.tebd(
            case.hamiltonian, probe.state, case.n_modes // 2, step=step, max_steps=1
        )
    mean = case.matrix.diagonal().mean() * scipy.sparse.eye_array(2**case.n_modes)
    vector = scipy.sparse.linalg.expm_multiply(-step * (case.matrix - mean), probe.vector)
    return Comparison(
        found.mps.correlation_matrix(), fock.correlation_matrix(vector / np.linalg.norm(vector))
    )
