"""Growth of the general complex solver, from the arrays h and Δ to the ground state.

The larger size may take 3³ times the time of the smaller, and 3² times its memory, with a tenth to
spare. The error is the largest entry of [K, γ]·v and of (γ² + 1)·v for a random v.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import fgs
from benchmarks.harness import Case, measure

SMALL, LARGE = 1000, 3000
SPARE = 1.1


def cases() -> Iterator[Case]:
    yield (small := _case(SMALL))
    reference, factor = next(measure(small, repeats=1)), LARGE / SMALL
    yield replace(
        _case(LARGE),
        max_seconds=round(SPARE * reference.seconds * factor**3),
        max_megabytes=round(SPARE * reference.megabytes * factor**2),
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
