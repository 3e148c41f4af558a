"""`crosscheck.precise` at about 200 modes, against known values or against the engine."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import fgs
from benchmarks.harness import Case, largest_difference
from crosscheck import precise
from fgs.digits import hamiltonian

N = 200


def complex_kitaev_chain(mu: float) -> fgs.Hamiltonian:
    """Disordered, with phases that no gauge removes. It is gapped for mu > 2."""
    rng = np.random.default_rng(0)
    hopping = np.diag(-np.exp(0.3j * rng.random(N - 1)), 1) - np.diag(mu + 0.2 * rng.random(N)) / 2
    pairing = np.diag(0.7 * np.exp(0.5j * rng.random(N - 1)), 1)
    return fgs.Hamiltonian(hopping + hopping.conj().T, pairing - pairing.T)


def case(name: str, run: Callable[[], Any], error: Callable[[Any], float]) -> Case:
    def afresh() -> Any:
        hamiltonian._shared.cache_clear()
        return run()

    return Case(name, afresh, error=error, max_seconds=60)


def cases() -> Iterator[Case]:
    ring = fgs.models.hopping_chain(202, boundary="periodic")
    yield case(
        "hopping ring of 202, entanglement Hamiltonian of 40 sites",
        lambda: precise.entanglement_hamiltonian(precise.ground_state(ring), range(40)),
        lambda parent: abs(parent.hopping[19, 20] + 34.697606938828),
    )
    wall, chain = [1] * (N // 2) + [0] * (N // 2), fgs.models.hopping_chain(N)
    start = precise.from_occupations(wall)
    yield case(
        "domain wall on 200 sites, echo of e^−900 at t = 30",
        lambda: precise.log_overlap(start, precise.evolve(start, chain, 30)),
        lambda value: abs(value + 900),
    )

    ham, half = complex_kitaev_chain(2.2), range(N // 2)
    product = fgs.GaussianState.from_occupations(wall)
    yield case(
        "complex Kitaev chain, occupations after imaginary time 2",
        lambda: precise.occupations(precise.evolve_imaginary(start, ham, 2)),
        lambda n: largest_difference(n, fgs.occupations(fgs.evolve_imaginary(product, ham, 2))),
    )
    yield case(
        "complex Kitaev chain, fidelity of two Gibbs states",
        lambda: precise.log_fidelity(precise.thermal_state(ham, 1), precise.thermal_state(ham, 2)),
        lambda value: abs(
            value - fgs.log_fidelity(fgs.thermal_state(ham, 1), fgs.thermal_state(ham, 2))
        ),
    )
    yield case(
        "complex Kitaev chain, half-chain Rényi entropy of order 0.1, against the other half",
        lambda: precise.entropy(precise.ground_state(ham), half, 0.1),
        lambda value: abs(
            value - precise.entropy(precise.ground_state(ham), range(N // 2, N), 0.1)
        ),
    )
