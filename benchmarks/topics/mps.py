"""`dmrg` with `max_modes=8`, whose time and memory must grow in proportion to the chain.

The error is that of the energy, relatively, against a sum over windows that are solved exactly.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fgs
from benchmarks.harness import Case
from fgs import models
from fgs._arrays import RealArray

MAX_MODES = 8
WINDOW, OVERLAP = 1000, 100


def cases() -> Iterator[Case]:
    for n in 2000, 20_000:
        fields = np.random.default_rng(0).uniform(1.5, 2.5, n)
        yield Case(
            f"`dmrg`, disordered Ising, N = {n:,}",
            partial(fgs.mps.dmrg, models.ising_chain(n, fields), MAX_MODES),
            error=partial(_error_against_windows, fields),
            tolerance=1e-9,
            max_seconds=n / 100,
            max_megabytes=n / 100,
        )


def _error_against_windows(fields: RealArray, found: fgs.mps.GroundStateSearch) -> float:
    """In a gapped chain, the energy that further sites add depends only on the last few."""

    def energy(start: int, stop: int) -> float:
        part = fields[max(start, 0) : stop]
        return fgs.ground_energy(models.ising_chain(len(part), part)) if len(part) else 0.0

    exact = sum(
        energy(start - OVERLAP, start + WINDOW) - energy(start - OVERLAP, start)
        for start in range(0, len(fields), WINDOW)
    )
    return abs(found.energy / exact - 1)
