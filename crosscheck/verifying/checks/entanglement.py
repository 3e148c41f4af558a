"""Subsystems: of the ground state, and of a generic state in case that one is a product."""

import numpy as np
from scipy.special import entr

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.verifying.case import Case, Twin
from crosscheck.verifying.checks.registry import FOCK_SPARSE, Comparison, check


@check("half-chain entropy", FOCK_SPARSE)
def half_chain_entropy(case: Case) -> Comparison:
    half = range(max(1, case.n_modes // 2))
    reference = fock.entropy(fock.partial_trace(case.ground.vector, half))
    return Comparison(fgs.entropy(case.ground_state, half), reference)


@check("reduced state, scattered sites", FOCK_SPARSE)
def reduced_state(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    return Comparison(
        [state.correlation_matrix() for state in states], list(map(fock.correlation_matrix, rhos))
    )


@check("entropies, scattered sites", FOCK_SPARSE)
def entropies(case: Case) -> Comparison:
    sites, orders = _scattered(case), (1, 2, np.inf)
    return Comparison(
        [
            [fgs.entropy(twin.state, sites, order=q, spins=False) for q in orders]
            for twin in _twins(case)
        ],
        [[fock.entropy(rho, q) for q in orders] for rho in _reduced(case)[1]],
    )


@check("purity of a reduced state", FOCK_SPARSE)
def purity(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    return Comparison(list(map(fgs.purity, states)), [np.vdot(rho, rho).real for rho in rhos])


@check("largest density eigenvalues", FOCK_SPARSE)
def density_eigenvalues(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    count = min(5, len(rhos[0]))
    return Comparison(
        [fgs.density_eigenvalues(state, count) for state in states],
        [np.linalg.eigvalsh(rho)[::-1][:count] for rho in rhos],
    )


@check("natural occupations", FOCK_SPARSE)
def natural_occupations(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    return Comparison(
        [fgs.natural_modes(state).occupations for state in states],
        [np.linalg.eigvalsh(fock.correlation_matrix(rho))[: states[0].n_modes] for rho in rhos],
    )


@check("entanglement contour", FOCK_SPARSE)
def contour(case: Case) -> Comparison:
    """Each natural mode spreads its entropy over the sites in proportion to its weight there."""
    probe, sites = case.probes[0], _scattered(case)
    correlation = fock.correlation_matrix(fock.partial_trace(probe.vector, sites))
    occupations, modes = np.linalg.eigh(correlation)
    shares = abs(modes) ** 2 @ entr(occupations.clip(0, 1))
    return Comparison(
        fgs.contour(probe.state, sites, spins=False), shares.reshape(2, -1).sum(axis=0)
    )


@check("mutual information", FOCK_SPARSE, applies=lambda case: case.n_modes > 1)
def mutual_information(case: Case) -> Comparison:
    first, *rest = _scattered(case)

    def reference(twin: Twin) -> float:
        regions = ([first], rest, [first, *rest])
        a, b, both = (fock.entropy(fock.partial_trace(twin.vector, sites)) for sites in regions)
        return a + b - both

    return Comparison(
        [fgs.mutual_information(twin.state, [first], rest, spins=False) for twin in _twins(case)],
        [reference(twin) for twin in _twins(case)],
    )


@check("tensor product", FOCK_SPARSE)
def tensor_product(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    return Comparison(
        fgs.tensor_product(*states).correlation_matrix(), fock.correlation_matrix(np.kron(*rhos))
    )


@check("replaced modes", FOCK_SPARSE, applies=lambda case: case.n_modes > 1)
def replace_modes(case: Case) -> Comparison:
    states, rhos = _reduced(case)
    state, rho = states[-1], rhos[-1]
    filled = fgs.GaussianState.from_occupations([0.3])
    replaced = np.kron(np.diag([0.7, 0.3]), fock.partial_trace(rho, range(1, state.n_modes)))
    return Comparison(
        fgs.replace_modes(state, [0], filled, spins=False).correlation_matrix(),
        fock.correlation_matrix(replaced),
    )


def _scattered(case: Case) -> list[int]:
    """Up to three sites, out of order and with gaps, so that Jordan-Wigner signs matter."""
    return list(dict.fromkeys([case.n_modes - 1, 0, case.n_modes // 2]))


def _twins(case: Case) -> list[Twin]:
    return [case.ground, case.probes[0]]


def _reduced(case: Case) -> tuple[list[fgs.GaussianState], list[Array]]:
    sites = _scattered(case)
    return (
        [fgs.reduced_state(twin.state, sites, spins=False) for twin in _twins(case)],
        [fock.partial_trace(twin.vector, sites) for twin in _twins(case)],
    )
