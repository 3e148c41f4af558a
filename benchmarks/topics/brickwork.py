"""A brickwork of random two-mode gates with measured bilinears, beside two scripts on γ.

After each of the 200 layers, every bond of that layer is measured with the chance 0.1, as XX or as
Z on its first site. The gates are given as 4×4 matrices. Both scripts measure by one product of
rank 2, and are handed our outcomes so that the answers can be compared.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case, Peer

DEPTH, CHANCE = 200, 0.1


class Layer(NamedTuple):
    sites: NDArray
    gates: NDArray
    terms: dict[str, tuple[int, int]]
    """Each is −i c_a c_b."""


def cases() -> Iterator[Case]:
    for n, ratio in (200, 1), (16, None):
        layers = list(_layers(n, np.random.default_rng(0)))
        record = _ours(n, layers)[1]
        peers = [
            Peer(name, partial(_script, n, layers, record, turn), error=_error, min_ratio=ratio)
            for name, turn in (("gate by gate", _one_by_one), ("a layer at once", _stacked))
        ]
        yield Case(f"Brickwork, N = {n}, depth {DEPTH}", partial(_ours, n, layers), peers)


def _layers(n: int, rng: np.random.Generator) -> Iterator[Layer]:
    for depth in range(DEPTH):
        left = np.arange(depth % 2, n - 1, 2)
        gates = np.linalg.qr(rng.normal(size=(len(left), 4, 4))).Q
        gates[:, 0] *= np.linalg.det(gates).round()[:, None]
        terms = dict(
            (f"X{j} X{j + 1}", (n + j, j + 1)) if rng.random() < 0.5 else (f"Z{j}", (j, n + j))
            for j in left[rng.random(len(left)) < CHANCE].tolist()
        )
        yield Layer(np.stack([left, left + 1], axis=1), gates, terms)


def _ours(n: int, layers: list[Layer]) -> tuple[NDArray, list[dict[str, int]]]:
    state = fgs.GaussianState.from_occupations(np.zeros(n))
    rng, record = np.random.default_rng(1), []
    for sites, gates, terms in layers:
        state = fgs.apply(fgs.GaussianUnitary.from_majorana(gates), state, sites)
        outcomes, state = fgs.measure(state, list(terms), rng)
        record.append(outcomes)
    return state.covariance_matrix(), record


def _error(ours: tuple[NDArray, object], gamma: NDArray) -> float:
    return float(abs(ours[0] - gamma).max())


def _script(
    n: int, layers: list[Layer], record: list[dict[str, int]], turn: Callable[..., NDArray]
) -> NDArray:
    gamma = np.kron([[0.0, -1], [1, 0]], np.eye(n))
    for (sites, gates, terms), outcomes in zip(layers, record, strict=True):
        gamma = turn(gamma, np.hstack([sites, sites + n]), gates)
        for term, (a, b) in terms.items():
            s, pair = -outcomes[term], [a, b]
            rows = gamma[pair]
            gamma += rows.T @ (np.array([-rows[1], rows[0]]) * (s / (1 + s * gamma[a, b])))
            gamma[pair] = gamma[:, pair] = 0
            gamma[a, b], gamma[b, a] = s, -s
    return gamma


def _one_by_one(gamma: NDArray, rows: NDArray, gates: NDArray) -> NDArray:
    for own, gate in zip(rows, gates, strict=True):
        gamma[own] = gate @ gamma[own]
        gamma[:, own] = gamma[:, own] @ gate.T
    return gamma


def _stacked(gamma: NDArray, rows: NDArray, gates: NDArray) -> NDArray:
    for _ in range(2):
        gamma[rows] = gates @ gamma[rows]
        gamma = gamma.T.copy()
    return gamma
