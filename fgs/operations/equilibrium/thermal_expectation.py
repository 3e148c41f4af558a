"""Thermal expectation values, also where the Gibbs state is not Gaussian."""

import cmath
import math
from typing import Any

import numpy as np

from fgs import _checks as check
from fgs import digits
from fgs._accuracy import ROUNDING, Estimate, settle
from fgs._arrays import Array
from fgs._operation import operation
from fgs.core.sectors import sectors
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.forms import DenseForm, Form
from fgs.linalg.pfaffians.dense import signed_log_pfaffian
from fgs.linalg.pfaffians.shared_block import NEGLIGIBLE
from fgs.operations.equilibrium.gibbs_sum import GibbsSector, sector_shares
from fgs.operations.equilibrium.thermal import thermal_state
from fgs.operations.observables.wick import Monomial, expectation, monomials


@operation
def thermal_expectation(ham: Model, beta: float, op: Any) -> complex:
    """Tr(e^{−βĤ} Ô)/Z, exact on a spin ring too. The result is always complex.

    A ring's e^{−βĤ} is Σ_± ½(1 ± P) e^{−βĤ_±}, with the parity P: a sum of four Gaussian
    operators. It stays right where one of them has no trace, as at the critical field, and where
    two of them cancel, as at low temperature. After one diagonalisation a sector, a term costs
    four Pfaffians of its size, one more for each mode with |β|E < 0.02, and 16 for a sector that
    is cold and holds one quasiparticle. Any other model gives `expectation` in `thermal_state`.

    Args:
        ham: A Hamiltonian or a spin chain.
        beta: The inverse temperature, of either sign. At ±inf the state is the even mixture of all
            lowest or highest states, and energies that agree to 1e-13 count as equal. An array
            of them gives an array.
        op: An operator, or one term such as "X0 X3" or "0^ 1", as in `expectation`.

    Returns:
        A complex number, also for a Hermitian operator.

    >>> import fgs
    >>> ring = fgs.models.ising_chain(8, 0.8, boundary="periodic")
    >>> round(fgs.thermal_expectation(ring, 2.0, "X0 X3").real, 9)
    0.728158666
    """
    beta, found = check.real_number(beta, "beta", infinite=True), sectors(ham)
    if not found.is_ring:
        return expectation(thermal_state(ham, beta), op)
    any_state = GaussianState.from_occupations(np.zeros(ham.n_modes)).with_axis(ham.axis)
    terms = [term for term in monomials(op, any_state) if len(term.sites) % 2 == 0]
    even, odd = (GibbsSector(found[parity], parity, beta) for parity in (1, -1))
    share, spread = sector_shares(even, odd, beta)
    values, error = [], 0.0
    for sector, weight in ((even, share), (odd, 1 - share)):
        matters = weight + spread > math.exp(NEGLIGIBLE)
        values.append(_in_sector(sector, beta, terms) if matters else 0j)
        error += weight * sector.error
    size = sum(abs(term.coefficient) for term in terms)
    error += spread * abs(values[0] - values[1]) / (size or math.inf) + ROUNDING
    cause = "this β tells energies apart that are lost in rounding"
    return settle(
        "the expectation value",
        Estimate(share * values[0] + (1 - share) * values[1], error, cause),
        lambda: digits.ring_expectation((found[1]._form, found[-1]._form), beta, terms),
    )


def _in_sector(sector: GibbsSector, beta: float, terms: list[Monomial]) -> complex:
    total, degree = 0j, max((len(term.sites) for term in terms), default=0)
    for log_coefficient, polarisations in sector.summands(degree):
        weights = -math.copysign(1, beta) * polarisations
        parts: dict[complex, Form] = {1: sector.modes.form(weights.real)}
        if weights.imag.any():
            parts[1j] = sector.modes.form(weights.imag)
        for term in terms:
            # A tiny trace meets a huge Pfaffian, and either alone may leave the range of floats.
            phase, log_abs = signed_log_pfaffian(_contractions(term, parts))
            total += term.coefficient * phase * cmath.exp(log_coefficient + log_abs)
    return total


def _contractions(term: Monomial, parts: dict[complex, Form]) -> Array:
    """Wick's matrix of the term's factors, for the complex covariance Σ unit · form."""
    if not len(term.sites):
        return np.zeros((0, 0))
    sites, position = np.unique(term.sites, return_inverse=True)
    pairs = np.eye(2 * len(sites), dtype=complex)
    for unit, form in parts.items():
        pairs -= 1j * unit * DenseForm.restricted(form, sites).matrix()
    rows = position[:, None] + len(sites) * np.arange(2)
    half = (pairs[:, rows] * term.weights).sum(axis=2)
    upper: Array = np.triu((half[rows] * term.weights[:, :, None]).sum(axis=1), 1)
    return upper - upper.T
