"""`average` on two worker processes against one, both already started. Answers agree exactly."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fgs
from benchmarks.harness import Case, Peer


def half_chain_entropy(rng: np.random.Generator, n: int = 128) -> float:
    chain = fgs.models.ising_chain(n, field=rng.random(n), coupling=rng.random(n - 1))
    return fgs.entropy(fgs.ground_state(chain, parity=+1), range(n // 2))


def cases() -> Iterator[Case]:
    with ProcessPoolExecutor(1) as one, ProcessPoolExecutor(2) as two:
        for pool in one, two:
            fgs.average(half_chain_entropy, 8, seed=0, executor=pool)
        run = partial(fgs.average, half_chain_entropy, 400, seed=0)
        yield Case(
            "400 random Ising chains, N = 128, two workers",
            partial(run, executor=two),
            [Peer("one worker", partial(run, executor=one), min_ratio=1.6)],
            tolerance=0,
            in_other_processes=True,
        )
