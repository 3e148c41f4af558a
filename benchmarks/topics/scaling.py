"""Growth of the general complex solver, from the arrays h and Δ to the ground state.

Each size may take the time of N = 1000 times (N/1000)³, and its memory times (N/1000)², with a
tenth to spare. The error is the largest entry of [K, γ]·v and of (γ² + 1)·v for a random v.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import fgs
from benchmarks.harness import Case, measure

SMALLEST, LARGER = 1000, (2000, 4000)
SPARE = 1.1


def cases() -> Iterator[Case]:
    yield (smallest := _case(SMALLEST))
    reference = next(measure(smallest, repeats=1))
    for n in LARGER:
        yield replace(
            _case(n),
            max_seconds=round(SPARE * reference.seconds * (n / SMALLEST) ** 3),
            max_megabytes=round(SPARE * reference.megabytes * (n / SMALLEST) ** 2),
        )


def _case(n: int) -> Case:
    ham = fgs.models.random_hamiltonian(n, rng=0)
    hopping, pairing = ham.hopping, ham.pairing

    def residual(state: fgs.GaussianState) -> float:
        k, gamma = 2 * ham.majorana_matrix(), state.covariance_matrix()
        v = np.random.default_rng(0).normal(size=2 * n)
        moved = gamma @ v
        return float(np.abs([k @ moved - gamma @ (k @ v), gamma @ moved + v]).max())

    return Case(
        f"N = {n}", lambda: fgs.ground_state(fgs.Hamiltonian(hopping, pairing)), error=residual
    )
