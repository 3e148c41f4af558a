"""The entropy of separated spins, from the means of all their Pauli products."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from flint import acb_mat, arb, arb_mat, ctx

from fgs._arrays import RealArray
from fgs.digits import balls
from fgs.digits.bounded import as_balls
from fgs.digits.history import History
from fgs.digits.modes import normal_modes
from fgs.digits.observables import Term, mean
from fgs.digits.replay import from_states
from fgs.digits.search import Unsettled, foresee, spend, to_float, work_of
from fgs.digits.state import Exact
from fgs.linalg.paulis import PAULIS, count_intervals, purity_terms

_C, _D = (1, 0), (0, 1)
_MAJORANAS = {"I": [], "X": [_C], "Y": [_D], "Z": [_C, _D]}
"""Z is −i c d, and X and Y carry a string."""


def spin_entropies(history: History, regions: Sequence[Sequence[int]], order: float) -> RealArray:
    def attempt(state: Exact) -> RealArray:
        return np.array([_entropy(state, sorted(sites), order) for sites in regions])

    return from_states("the entropy of the spins", [history], attempt)


def _entropy(state: Exact, sites: list[int], order: float) -> float:
    if state.is_pure:
        sites = min(sites, sorted(set(range(state.n_modes)) - set(sites)), key=len)
    if not (sites := [site for site in sites if site not in state.certain]):
        return 0.0
    if order == 2:
        return _second_renyi(state, sites)
    size, length = 2 ** len(sites), sites[-1] - sites[0] + 1
    foresee(size**2 / 2 * (400.0 * length**3 + work_of(size, 1, size, ctx.prec)))
    rho = acb_mat(size, size)
    for letters in itertools.product("IXYZ", repeat=len(sites)):
        if sum(letter in "XY" for letter in letters) % 2 == 0:
            product = reduce(np.kron, [PAULIS[letter] / 2 for letter in letters])
            term = _term(dict(zip(sites, letters, strict=True)))
            rho += balls.of_array(product) * mean(state.gamma, [term])
    modes = normal_modes(balls.from_balls(rho, state.bits, paired=False))
    return to_float(_of_weights(modes.levels, modes.error, order), rate=min(order, 1) or 1)


def _second_renyi(state: Exact, sites: list[int]) -> float:
    total, places, length = arb(0), np.array(sites), 2 * (sites[-1] - sites[0] + 1)
    spend(4 ** count_intervals(places) * work_of(length, length, length, ctx.prec))
    for weight, kept, signs in purity_terms(places):
        block = state.gamma.block(kept, kept)
        diagonal = arb_mat(np.diag(np.tile(signs, 2)).tolist())
        matrix = as_balls(block.matrix.full(), block.matrix.bits, block.error)
        total += weight * (matrix + diagonal).det()
    return to_float(-(total / 2 ** len(sites)).log())


def _term(letters: dict[int, str]) -> Term:
    sites: list[int] = []
    weights, coefficient = [], 1 + 0j
    for site in range(min(letters), max(letters) + 1):
        is_strung = sum(letter in "XY" for other, letter in letters.items() if other > site) % 2
        for letter in letters.get(site, "I") + "Z" * is_strung:
            weights += _MAJORANAS[letter]
            coefficient *= -1j if letter == "Z" else 1
        sites += [site] * (len(weights) - len(sites))
    return coefficient, np.array(sites, int), np.array(weights)


def _of_weights(levels: list[arb], error: arb, order: float) -> arb:
    weights = [level + arb(0, error) for level in levels]
    if math.isinf(order):
        return -(max(levels) + arb(0, error)).log()
    if order == 0 and not all(p > 0 for p in weights):
        raise Unsettled("an eigenvalue may be exactly zero")

    def share(p: arb) -> arb:
        if not p > 0:  # both functions rise from zero
            return arb(0).union(share(p.abs_upper()))
        return -p * p.log() if order == 1 else p ** arb(order)

    total = sum(map(share, weights), arb(0))
    return total if order == 1 else total.log() / (1 - arb(order))
