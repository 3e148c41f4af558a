"""The built-in chains, each of which is written out again from its definition."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import same_state
from crosscheck.calls.references.arguments import gamma_of, require_size
from crosscheck.calls.references.chance import has_unit_variance
from crosscheck.calls.references.real_space import (
    kron,
    pauli_model,
    same_model,
    shift,
    with_conjugates,
)
from crosscheck.calls.references.systems import System
from crosscheck.calls.registry import Call, call, enter, witness
from crosscheck.calls.samples import Samples
from crosscheck.comparison import Comparison, Findings
from crosscheck.textbook.matrices import dagger


def _on_each_boundary(*args: Any) -> Callable[[Samples], list[Call]]:
    return lambda s: [call(*args, word) for word in ("open", "periodic", "antiperiodic")]


enter("models.hopping_chain", _on_each_boundary(5, 1 + 0.4j, [0.3, -1, 2, 0.1, 0.7]))
enter("models.kitaev_chain", _on_each_boundary(4, 1 - 0.3j, 0.5 + 0.2j, [1, 2, -3, 4]))
enter("models.ssh_chain", _on_each_boundary(3, [1j, 2, 0.3], 0.7 - 0.2j))
enter("models.ising_chain", _on_each_boundary(3, [1, -2, 0.4], 0.3))
enter("models.xy_chain", _on_each_boundary(4, [0.3, 1, -2, 0.5], 0.6))
enter("models.staggered_cylinder", lambda s: [call(4, 3)])
enter("models.cylinder_sectors", lambda s: [call(6, 2)])
enter(
    "models.cylinder_state",
    lambda s: [call([x.with_axis("Z") for x in s.states[1:]])] * (s.n % 2 == 0),
)
enter("models.random_chain", lambda s: [call(2000, 0)])
enter("models.random_hamiltonian", lambda s: [call(60, 0)])


@witness("models.hopping_chain")
def hopping_chain(result: Any, n: int, hopping: Any, mu: Any, boundary: str) -> Findings:
    return same_model(result, _chain(n, hopping, 0, mu, boundary))


@witness("models.kitaev_chain")
def kitaev_chain(
    result: Any, n: int, hopping: Any, pairing: Any, mu: Any, boundary: str
) -> Findings:
    constant = np.broadcast_to(mu, n).real.sum(dtype=float) / 2
    return same_model(result, _chain(n, hopping, pairing, mu, boundary, constant))


@witness("models.ssh_chain")
def ssh_chain(result: Any, cells: int, intra: Any, inter: Any, boundary: str) -> Findings:
    bonds = np.zeros(2 * cells - (boundary == "open"), dtype=complex)
    bonds[::2], bonds[1::2] = intra, inter
    return same_model(result, _chain(2 * cells, bonds, 0, 0, boundary))


@witness("models.ising_chain")
def ising_chain(result: Any, n: int, field: Any, coupling: Any, boundary: str) -> Findings:
    couplings = {"XX": np.negative(coupling), "Z": np.negative(field)}
    return same_model(result, pauli_model(n, couplings, boundary, 0.0))


@witness("models.xy_chain")
def xy_chain(result: Any, n: int, field: Any, anisotropy: Any, boundary: str) -> Findings:
    g = np.asarray(anisotropy, dtype=complex)
    couplings = {"XX": -(1 + g) / 2, "YY": -(1 - g) / 2, "Z": np.negative(field)}
    return same_model(result, pauli_model(n, couplings, boundary, 0.0))


@witness("models.staggered_cylinder")
def staggered_cylinder(result: Any, lx: int, ly: int) -> Findings:
    return same_model(result, with_conjugates(bonds := _cylinder_bonds(lx, ly), 0 * bonds))


@witness("models.cylinder_sectors")
def cylinder_sectors(result: Any, lx: int, ly: int) -> Iterator[Comparison]:
    require_size(lx * ly)
    bonds = _cylinder_bonds(lx, ly).toarray()
    for sector, waves in zip(result, _sector_waves(lx, ly), strict=True):
        hopping = dagger(waves) @ (bonds + bonds.T) @ waves
        yield Comparison([sector.hopping, sector.pairing], [hopping, 0 * hopping])


@witness("models.cylinder_state")
def cylinder_state(result: Any, sector_states: Any) -> Findings:
    require_size(n := result.n_modes)
    lx = 2 * len(sector_states)
    gamma = np.zeros((2 * n, 2 * n), dtype=complex)
    for state, waves in zip(sector_states, _sector_waves(lx, n // lx), strict=True):
        change = np.block([[waves.conj(), 0 * waves], [0 * waves, waves]])
        gamma += change @ gamma_of(state) @ dagger(change)
    return same_state(result, gamma)


@witness("models.random_chain")
def random_chain(result: Any, n: int, rng: Any) -> Iterator[Comparison]:
    h, delta = result.to_sparse()
    yield Comparison(scipy.sparse.triu(abs(h) + abs(delta), 2).count_nonzero(), 0, 0)
    yield from map(has_unit_variance, (h.diagonal(), h.diagonal(1), delta.diagonal(1)))


@witness("models.random_hamiltonian")
def random_hamiltonian(result: Any, n: int, rng: Any) -> Iterator[Comparison]:
    require_size(n)
    for matrix in (result.hopping, result.pairing):
        yield has_unit_variance(math.sqrt(n) * matrix[np.triu_indices(n, 1)])


def _chain(
    n: int, hopping: Any, pairing: Any, mu: Any, boundary: str, constant: float = 0.0
) -> System:
    """Σ (−t a†_j a_{j+1} + Δ a_j a_{j+1} + h.c.) − μ Σ n_j + constant."""
    t, delta = np.zeros((2, n, 1), dtype=complex)
    bonds = slice(n - (boundary == "open"))
    t[bonds, 0], delta[bonds, 0] = hopping, pairing
    step, onsite = shift(n, 1, boundary), scipy.sparse.diags_array(np.broadcast_to(mu, n) + 0j)
    return with_conjugates(step * -t - onsite / 2, step * -delta.conj(), constant)


def _cylinder_bonds(lx: int, ly: int) -> Any:
    around = kron(shift(ly, 0, "open"), shift(lx, 1, "periodic"))
    return around + kron(shift(ly, 1, "open"), scipy.sparse.diags_array((-1.0) ** np.arange(lx)))


def _sector_waves(lx: int, ly: int) -> list[Array]:
    """For each sector, the amplitudes of its modes on the sites."""
    momenta = 2 * np.pi * np.arange(lx // 2)[:, None] / lx + [-np.pi, 0]
    waves = np.exp(1j * np.arange(lx)[:, None] * momenta[:, None]) / math.sqrt(lx)
    return [np.kron(np.eye(ly), pair) for pair in waves]
