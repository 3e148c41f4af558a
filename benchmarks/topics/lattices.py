"""A million sites in momentum space: model, ground state, quench, and the entropy of 200 sites.

No dense method reaches this size. Both start from a gapped state and the quench is short, so the
error is the difference from the same entropy on a much smaller lattice, which the light cone cannot
tell from the large one.
"""

from collections.abc import Callable, Iterator
from functools import partial

import fgs
from benchmarks.harness import Case


def ring_quench(n: int) -> float:
    before, after = (fgs.models.ising_chain(n, g, boundary="periodic") for g in (1.5, 1.0))
    return fgs.entropy(fgs.evolve(fgs.ground_state(before), after, 10.0), range(200))


def torus_quench(length: int) -> float:
    hopping, pairing = {(1, 0): -1, (0, 1): -1}, {(1, 0): 1, (0, 1): 1j}
    before, after = (
        fgs.Hamiltonian.from_unit_cell((length, length), {0: -mu, **hopping}, pairing)
        for mu in (6.0, 2.0)
    )
    patch = [x * length + y for x in range(10) for y in range(20)]
    return fgs.entropy(fgs.evolve(fgs.ground_state(before), after, 2.0), patch)


def cases() -> Iterator[Case]:
    jobs: list[tuple[str, Callable[[int], float], int, int]] = [
        ("Ising spin ring, 10⁶ sites", ring_quench, 10**6, 600),
        ("p + ip superconductor, 1000×1000", torus_quench, 1000, 100),
    ]
    for name, quench, size, small in jobs:
        yield Case(
            name,
            partial(quench, size),
            error=lambda entropy, quench=quench, small=small: abs(entropy - quench(small)),
            max_seconds=3,
            max_megabytes=1000,
        )
