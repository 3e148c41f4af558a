"""Gibbs states. A spin ring has no Gaussian one, so its even sector stands in for it."""

import numpy as np
from scipy.special import entr, logsumexp, softmax

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.verifying.case import TOLERANCE, Case
from crosscheck.verifying.checks.registry import FOCK_DENSE, Comparison, Skip, check

# In units of 1/scale.
WARM = 1.7
BETAS = (WARM, -0.8, 0.0, 40.0)
RENYI_ORDERS = (0.5, 2, 3.5)
# Past this, each Gibbs matrix takes many seconds, and one has to do.
_ALL_BETAS_UP_TO = 10


@check("log partition function", FOCK_DENSE)
def log_partition(case: Case) -> Comparison:
    betas = np.array(BETAS) / case.scale
    return Comparison(
        [fgs.log_partition(case.hamiltonian, beta) for beta in betas],
        [logsumexp(-beta * case.spectrum) - beta * case.constant for beta in betas],
        TOLERANCE + 1e-14 * abs(betas * case.constant).max(),
    )


@check("thermal correlation matrix", FOCK_DENSE)
def thermal_correlation(case: Case) -> Comparison:
    case = case.quadratic
    betas = np.array(BETAS if case.n_modes <= _ALL_BETAS_UP_TO else [WARM]) / case.scale
    return Comparison(
        [fgs.thermal_state(case.hamiltonian, beta).correlation_matrix() for beta in betas],
        [fock.correlation_matrix(fock.gibbs_state(case.matrix, beta)) for beta in betas],
    )


@check("thermal energy", FOCK_DENSE)
def thermal_energy(case: Case) -> Comparison:
    case = case.quadratic
    state, weights = _warm(case)
    reference = weights @ case.spectrum + case.constant
    return Comparison(fgs.energy(state, case.hamiltonian), reference, case.energy_tolerance)


@check("energy at inverse_temperature", FOCK_DENSE)
def inverse_temperature(case: Case) -> Comparison:
    case = case.quadratic
    target = softmax(-WARM / case.scale * case.spectrum) @ case.spectrum
    if case.spectrum.mean() - target <= case.energy_tolerance:
        raise Skip("the energy does not depend on the temperature")
    beta = fgs.inverse_temperature(case.hamiltonian, target + case.constant)
    reached = softmax(-beta * case.spectrum) @ case.spectrum
    return Comparison(reached + case.constant, target + case.constant, case.energy_tolerance)


@check("thermal entropy", FOCK_DENSE)
def thermal_entropy(case: Case) -> Comparison:
    state, weights = _warm(case.quadratic)
    return Comparison(fgs.entropy(state), entr(weights).sum())


@check("thermal Renyi entropies", FOCK_DENSE)
def thermal_renyi(case: Case) -> Comparison:
    state, weights = _warm(case.quadratic)
    return Comparison(
        [fgs.entropy(state, order=order) for order in (*RENYI_ORDERS, np.inf)],
        [*(np.log(np.sum(weights**q)) / (1 - q) for q in RENYI_ORDERS), -np.log(weights.max())],
    )


@check("thermal purity", FOCK_DENSE)
def thermal_purity(case: Case) -> Comparison:
    state, weights = _warm(case.quadratic)
    return Comparison(fgs.purity(state), weights @ weights)


@check("thermal density eigenvalues", FOCK_DENSE)
def thermal_density_eigenvalues(case: Case) -> Comparison:
    state, weights = _warm(case.quadratic)
    return Comparison(fgs.density_eigenvalues(state), weights)


def _warm(case: Case) -> tuple[fgs.GaussianState, Array]:
    """The engine's Gibbs state, and the Boltzmann weights of the true levels, descending."""
    beta = WARM / case.scale
    return fgs.thermal_state(case.hamiltonian, beta), softmax(-beta * case.spectrum)
