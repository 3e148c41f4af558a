"""From a model to its half-chain entropy at N = 32, the inner loop of a disorder average.

The peer is the script that one would write without a library: build the single-particle matrix
(N×N for hopping, otherwise 2N×2N), call `eigh`, and take `eigvalsh` of a block of the projector
on the filled modes. It checks nothing, and is real wherever the model is.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case, Peer
from fgs.core.spin_chain import Model

N_SITES = 32


def cases() -> Iterator[Case]:
    disorder = np.random.default_rng(0).uniform(-0.5, 0.5, N_SITES)
    yield from _chains("uniform", 0.0)
    yield from _chains("disordered", disorder)
    yield _case("`random_chain`", lambda: fgs.models.random_chain(N_SITES, 0), _random_script)


def _chains(kind: str, disorder: float | NDArray) -> Iterator[Case]:
    # No chain has edge modes, with which the script's answer would depend on rounding.
    mu, kitaev_mu, field = 0.3 + disorder, 2.2 + disorder, 1.1 + disorder
    yield _case(
        f"hopping, {kind}",
        lambda: fgs.models.hopping_chain(N_SITES, 1.0, mu),
        lambda: _hopping_script(-mu, -1.0),
    )
    yield _case(
        f"Kitaev, {kind}",
        lambda: fgs.models.kitaev_chain(N_SITES, 1.0, 0.6, kitaev_mu),
        lambda: _pairing_script(-kitaev_mu, -1.0, -0.6),
    )
    yield _case(
        f"Ising, {kind}",
        lambda: fgs.models.ising_chain(N_SITES, field),
        lambda: _pairing_script(2 * field, -1.0, -1.0),
    )


def _case(name: str, model: Callable[[], Model], script: Callable[[], float]) -> Case:
    return Case(
        name,
        lambda: fgs.entropy(fgs.ground_state(model()), range(N_SITES // 2)),
        [Peer("NumPy script", script, min_ratio=1)],
    )


def _hopping_script(onsite: float | NDArray, hopping: float) -> float:
    upper = np.diag(np.full(N_SITES - 1, hopping), 1)
    energies, orbitals = np.linalg.eigh(np.diag(np.full(N_SITES, onsite)) + upper + upper.T)
    filled = orbitals[: N_SITES // 2, energies < 0]
    nu = np.linalg.eigvalsh(filled @ filled.T).clip(1e-16, 1 - 1e-16)
    return float(-np.sum(nu * np.log(nu) + (1 - nu) * np.log(1 - nu)))


def _pairing_script(
    onsite: float | NDArray, hopping: float | NDArray, pairing: float | NDArray
) -> float:
    n = N_SITES
    t, d = np.diag(np.full(n - 1, hopping), 1), np.diag(np.full(n - 1, pairing), 1)
    h, delta = np.diag(np.full(n, onsite)) + t + t.conj().T, d - d.T
    _, modes = np.linalg.eigh(np.block([[h, delta], [-delta.conj(), -h.conj()]]))
    filled = modes[np.r_[: n // 2, n : n + n // 2], :n]
    nu = np.linalg.eigvalsh(filled @ filled.conj().T).clip(1e-16, 1)
    return float(-np.sum(nu * np.log(nu)))


def _random_script() -> float:
    rng = np.random.default_rng(0)
    real, imaginary = rng.normal(scale=0.5**0.5, size=(2, 2, N_SITES - 1))
    return _pairing_script(rng.normal(size=N_SITES), *(real + 1j * imaginary))
