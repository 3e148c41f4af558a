"""A full `crosscheck.verify`, by brute force or by textbook. The error is 1 if any check fails."""

from collections.abc import Iterator

import numpy as np

import crosscheck
import fgs
from benchmarks.harness import Case


def cases() -> Iterator[Case]:
    fields, couplings = np.random.default_rng(0).random((2, 300))
    models = {
        "random complex Hamiltonian, N = 8": (2, fgs.models.random_hamiltonian(8, rng=0)),
        "Ising ring, N = 8": (2, fgs.models.ising_chain(8, field=0.7, boundary="periodic")),
        "disordered Ising ring, N = 300": (
            15,
            fgs.models.ising_chain(300, fields, couplings, "periodic"),
        ),
        "random complex Hamiltonian, N = 300": (15, fgs.models.random_hamiltonian(300, rng=0)),
    }
    for name, (limit, model) in models.items():
        yield Case(
            name,
            lambda model=model: crosscheck.verify(model),
            error=lambda report: float(not report.passed),
            tolerance=0,
            max_seconds=limit,
        )
