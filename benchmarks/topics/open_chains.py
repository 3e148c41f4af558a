"""Open nearest-neighbour chains, from the model to the answer, in O(N) memory.

With no peer, the error is that of Σ E_k² against the squares of the couplings, relatively.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg

import fgs
from benchmarks.harness import Case, Peer
from fgs import models
from fgs._arrays import RealArray

SITES = 20_000


def cases() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    disorder, phases = rng.normal(size=SITES), np.exp(1j * rng.normal(size=SITES - 1))
    sterf = Peer(
        "SciPy `eigvalsh_tridiagonal`",
        lambda: np.sort(abs(scipy.linalg.eigvalsh_tridiagonal(-disorder, np.ones(SITES - 1)))),
    )
    anderson = partial(_energies, 0.0, disorder)
    yield Case("Anderson chain, N = 20,000", anderson, [sterf], max_seconds=15)
    for name, pairing in ("Ising", 1.0), ("complex Kitaev", 0.5 * phases):
        squares = (disorder**2).sum() + 2 * (SITES - 1) * (1 + np.mean(np.abs(pairing) ** 2))
        yield Case(
            f"disordered {name} chain, N = 20,000",
            partial(_energies, pairing, disorder),
            error=partial(_sum_rule_error, squares),
            max_seconds=15,
        )


def _energies(pairing: float | np.ndarray, mu: RealArray) -> RealArray:
    return fgs.mode_energies(models.kitaev_chain(SITES, 1, pairing, mu))


def _sum_rule_error(squares: float, energies: RealArray) -> float:
    return float(abs((energies**2).sum() / squares - 1))
