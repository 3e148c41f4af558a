"""Gaussian matrix product states with `max_modes=8`. The error is that of the energy, relatively.

At 10⁵ sites the reference is a sum over windows of the chain, each solved exactly.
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
    ising, hopping = models.ising_chain(400, 1.0), models.hopping_chain(400)
    yield _compression("critical Ising", ising, 5e-12)
    yield _compression("hopping", hopping, 3e-6)
    critical = models.ising_chain(1000, 1.0)
    yield Case(
        "`dmrg`, critical Ising, N = 1000",
        lambda: fgs.mps.dmrg(critical, MAX_MODES),
        error=lambda found: abs(found.energy / fgs.ground_energy(critical) - 1),
        tolerance=1e-6,
    )
    for n, max_seconds in (2000, 20), (100_000, None):
        fields = np.random.default_rng(0).uniform(1.5, 2.5, n)
        yield Case(
            f"`dmrg`, disordered Ising, N = {n:,}",
            partial(fgs.mps.dmrg, models.ising_chain(n, fields), MAX_MODES),
            error=partial(_error_against_windows, fields),
            tolerance=1e-9,
            max_seconds=max_seconds,
            max_megabytes=1000,
        )


def _compression(name: str, ham: fgs.Hamiltonian | fgs.SpinChain, tolerance: float) -> Case:
    return Case(
        f"`compress`, {name}, N = {ham.n_modes}",
        partial(fgs.mps.compress, fgs.ground_state(ham), MAX_MODES),
        error=lambda mps: abs(fgs.energy(mps, ham) / fgs.ground_energy(ham) - 1),
        tolerance=tolerance,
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
