"""The trace of an ordered product, with its phase."""

import math
from typing import Any

import numpy as np

from fgs import digits
from fgs._accuracy import SAFE, Estimate, OutOfReach, settle, tolerance
from fgs._arrays import EPSILON
from fgs._batch import Batch, Deferred, of_pair
from fgs._operation import Stacked, batching, operation, tuned
from fgs.core.spin_chain import Model
from fgs.core.state import GaussianState
from fgs.digits.history import Exponent
from fgs.operations.observables.wick import Monomial
from fgs.operations.traces.factors import Product, read_product
from fgs.operations.traces.routes import trace_of
from fgs.operations.traces.summands import InSector, in_sectors
from fgs.operations.traces.zeros import is_plainly_zero, vanishes

_ZERO = complex(-math.inf)


@operation
@batching(factors=of_pair)
def log_trace(*factors: Any) -> complex:
    """ln Tr(F1 F2 …) of states, exponentials, terms and projectors, with its phase.

    Factors may be singular or traceless, and a spin ring is summed over its sectors. The cost is
    O(N³) a factor. It is O(N) if there are only states and exponentials, and all are
    translation-invariant. An array of z shares the factorisations.

    A trace that is lost in rounding takes more digits. −inf means exactly zero: by parity or
    particle number, by two orthogonal states, by terms and product states alone, or by a symmetry
    that the zeros of the Hamiltonians show, as for "X0 Y1" in a real state. A trace that vanishes
    for another reason, such as a reflection, cannot be told from a tiny one and is refused.

    Args:
        *factors: From left to right, each one of these. At least one must be of the first two.

            - A state, for its density matrix.
            - `(ham, z)` for e^{zĤ}, with any complex z or an array of them.
            - One term, such as "X4" or "0^ 1", as in `expectation`.
            - `{site: 0 or 1}` for the projector on these occupations.

    Returns:
        ln |Tr| + i arg Tr, with the phase in [−π, π]. An array of z gives an array.

    >>> import numpy as np, fgs
    >>> left, dimer = fgs.GaussianState.from_occupations([1, 0]), fgs.models.hopping_chain(2)
    >>> np.exp(fgs.log_trace(left, (dimer, -2j))).real.round(6)  # ⟨ψ|e^{−iĤt}|ψ⟩ = cos t
    np.float64(-0.416147)
    >>> fgs.log_trace(left, (dimer, -2j), {0: 1, 1: 1})
    (-inf+0j)
    """
    product = read_product(factors)
    if is_plainly_zero(product):
        return _ZERO
    (value,), (error,) = trace_of(product).estimates()
    if error > tolerance() and vanishes(product):
        return _ZERO
    found = Estimate(complex(value), error, "the trace is close to the rounding of its terms")
    return settle("the logarithm of the trace", found, lambda: _with_more_digits(product))


@tuned(log_trace)
def _at_many_z(*factors: Any) -> Stacked | None:
    given, size = [], 0
    for factor in factors:
        if isinstance(factor, Batch):
            parts = factor.call.args if isinstance(factor, Deferred) else ()
            # Only (ham, array of z) is left to do here, which `of_pair` has gathered.
            is_pair = len(parts) == 2 and isinstance(parts[0], Model) and type(parts[1]) is Batch
            if not (is_pair and isinstance(factor[0], tuple)):
                return None
            factor, size = (parts[0], parts[1]._values), len(factor)
        given.append(factor)
    return estimated_log_traces(given, size)


def estimated_log_traces(factors: list[Any], size: int) -> Stacked:
    """The values and their errors in double precision, where each z may be `size` numbers."""
    product = read_product(factors, size)
    if is_plainly_zero(product):
        return np.full(size, _ZERO), 0.0
    return trace_of(product).estimates()


def _with_more_digits(product: Product) -> complex:
    def exactly(factor: InSector) -> Any:
        if isinstance(factor, GaussianState):
            return factor._history
        if isinstance(factor, Monomial):
            return factor
        ham, z = factor[0], complex(factor[1][0])
        if ham.of_spins and EPSILON * abs(z.imag * ham.constant) > max(tolerance(), SAFE):
            raise OutOfReach("the phase hinges on the last digit of the sum of a chain's fields")
        return Exponent(ham._form, ham.constant, z)

    parts = [(w, twisted, [*map(exactly, own)]) for w, twisted, own in in_sectors(product)]
    return digits.log_trace(parts, product.n_modes)
