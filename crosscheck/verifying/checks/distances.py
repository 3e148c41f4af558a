"""Fidelity, the logarithmic forms, and negativity."""

import math

import numpy as np

import fgs
from crosscheck import fock
from crosscheck.verifying.case import Case
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check

_NEGATIVITY_SITES = 6


@check("fidelity: pure, partly pure and mixed", FOCK_SPARSE)
def fidelity(case: Case) -> Comparison:
    pairs, references = _reduced_pairs(case)
    return Comparison([fgs.fidelity(*pair) for pair in pairs], references)


@check("logarithms of fidelity and overlap", FOCK_SPARSE)
def logarithms(case: Case) -> Comparison:
    """Compared after exponentiation, because brute force knows tiny values only absolutely."""
    pairs, references = _reduced_pairs(case)
    logs = [*(fgs.log_fidelity(*pair) for pair in pairs), fgs.log_overlap(*pairs[-1])]
    return Comparison(np.exp(logs), [*references, references[-1]])


@check("negativity, interleaved sites", FOCK_SPARSE)
def negativity(case: Case) -> Comparison:
    sites = np.random.default_rng(0).permutation(case.n_modes)[:_NEGATIVITY_SITES].tolist()
    regions = [(sites[::2], sites[1::2]), (sites[:1], sites[2:])]
    twins = [case.ground, case.quenched[0]]
    return Comparison(
        [fgs.negativity(twin.state, a, b, spins=False) for twin in twins for a, b in regions],
        [fock.negativity(twin.vector, a, b) for twin in twins for a, b in regions],
    )


def _reduced_pairs(case: Case) -> tuple[list[list[fgs.GaussianState]], list[float]]:
    """Two states on their first half, on three quarters and on all sites, with their fidelities.

    A vector, reshaped, is a W with ρ = W W†. Then Tr|√ρ √σ| = Tr|W†V| needs no square root.
    """
    twins = case.probes[0], case.quenched[0]
    pairs, fidelities = [], []
    for share in (0.5, 0.75, 1):
        kept = math.ceil(share * case.n_modes)
        pairs.append([fgs.reduced_state(twin.state, range(kept)) for twin in twins])
        w, v = (twin.vector.reshape(2**kept, -1) for twin in twins)
        fidelities.append(float(np.linalg.svdvals(w.conj().T @ v).sum() ** 2))
    return pairs, fidelities
