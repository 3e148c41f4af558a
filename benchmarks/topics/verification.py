"""A full `crosscheck.verify` against Fock space. The error is 1 if any check fails."""

from collections.abc import Iterator

import crosscheck
import fgs
from benchmarks.harness import Case


def cases() -> Iterator[Case]:
    models = {
        "random complex Hamiltonian, N = 8": lambda: fgs.models.random_hamiltonian(8, rng=0),
        "Ising ring, N = 8": lambda: fgs.models.ising_chain(8, field=0.7, boundary="periodic"),
    }
    for name, build in models.items():
        yield Case(
            name,
            lambda build=build: crosscheck.verify(build()),
            error=lambda report: float(not report.passed),
            tolerance=0,
            max_seconds=10,
        )
