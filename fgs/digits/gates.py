"""Gates on a few sites, and permutations of the Majoranas."""

from collections.abc import Sequence

import numpy as np
from flint import arb

from fgs._arrays import IndexArray, RealArray
from fgs.digits.bounded import Bounded
from fgs.digits.dynamics import Factors, rotation_of
from fgs.digits.matrix import Matrix
from fgs.digits.state import Exact


def after_gates(
    state: Exact, sites: IndexArray, gates: Sequence[Factors], phases: RealArray | None
) -> Exact:
    """Each gate acts on its row of `sites`, between its signed permutation in `phases`."""
    n, bits, error = state.n_modes, state.bits, arb(0)
    gamma, paired = state.gamma.matrix.full(), state.gamma.matrix.has_pairing
    for k, factors in enumerate(gates):
        turn, rows = rotation_of(factors, bits), np.concatenate([sites[k], sites[k] + n])
        block, error = turn.matrix.at(bits).full(), error + turn.error
        if phases is not None:
            signs = phases[k].astype(int).astype(object)
            block = signs @ block @ signs.T
        gamma[rows] = block @ gamma[rows] >> bits
        gamma[:, rows] = gamma[:, rows] @ block.T >> bits
        paired |= turn.matrix.has_pairing
    matrix = Matrix.of_full(gamma, bits)
    matrix = matrix if paired else matrix.without_pairing()
    error = state.gamma.error + 4 * error + 8 * matrix.rounding()
    touched = set(sites.ravel().tolist())
    certain = {site: value for site, value in state.certain.items() if site not in touched}
    return Exact(Bounded(matrix, error.abs_upper()), state.mixed, certain)


def permuted(state: Exact, order: IndexArray) -> Exact:
    """The Majorana `order[i]` moves to the place i."""
    matrix = Matrix.of_full(state.gamma.matrix.full()[np.ix_(order, order)], state.bits)
    stays = (order == np.arange(len(order))).reshape(2, -1).all(axis=0)
    certain = {site: value for site, value in state.certain.items() if stays[site]}
    return Exact(Bounded(matrix, state.gamma.error + matrix.rounding()), state.mixed, certain)
