"""The energy after 20 rounds of QAOA on 50 spins, and its derivatives by the angles of 1980 gates.

Ours is timed from the array of angles: with a new chain for each layer, and with one step for each
gate. JAX is timed after it has compiled, and monoprop after it has built its graph. Both are peers
where they are installed. The last rows compare all derivatives with one evaluation by `evolve`.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case, Peer

N, ROUNDS, FIELD = 50, 20, 0.7
ANGLES = np.random.default_rng(0).normal(size=(ROUNDS, 2 * N - 1))
BONDS, SITES = [f"X{j} X{j + 1}" for j in range(N - 1)], [f"Z{j}" for j in range(N)]
START, COST = fgs.GaussianState.from_occupations(np.zeros(N)), fgs.models.ising_chain(N, FIELD)

# Each gate is exp(−iθP) with P = −i c_a c_b, on Majoranas in the order (x_0, p_0, x_1, …).
PLANES = [(a, a + 1) for first in (1, 0) for a in range(first, 2 * N - 1, 2)]
WEIGHTS = np.repeat([-1, -FIELD], [N - 1, N])


def cases() -> Iterator[Case]:
    peers = [Peer("a backward pass in NumPy", _script)]
    peers += [Peer("JAX", _jax(), min_ratio=1)] if find_spec("jax") else []
    peers += [Peer("monoprop", _monoprop(), min_ratio=1)] if find_spec("monoprop") else []
    gates = [fgs.SpinChain(N, {p: row}) for p, k in (("XX", N - 1), ("Z", N)) for row in np.eye(k)]
    yield Case("QAOA, a step for each layer", _by_layers, peers)
    yield Case("QAOA, a step for each gate", partial(_by_gates, gates), peers)
    yield _against_evolve(100, 20)


def _by_layers() -> NDArray:
    steps = []
    for row in ANGLES:
        steps += [(fgs.SpinChain(N, {p: x}), 1) for p, x in (("XX", row[: N - 1]), ("Z", row[-N:]))]
    found = fgs.gradient(START, steps, COST)
    slopes = [found.couplings(k, SITES if k % 2 else BONDS) for k in range(len(steps))]
    return np.concatenate([[found.value], *slopes])


def _by_gates(gates: list[fgs.SpinChain]) -> NDArray:
    found = fgs.gradient(START, zip(ROUNDS * gates, ANGLES.ravel().tolist(), strict=True), COST)
    return np.append(found.value, found.times)


def _script() -> NDArray:
    """Neighbouring columns are one complex column, which a gate multiplies by a phase."""
    layers = [part for row in ANGLES for part in ((1, row[: N - 1]), (0, row[-N:]))]

    def turned(matrix: NDArray, first: int, angles: NDArray) -> NDArray:
        for _ in range(2):
            matrix = matrix.T.copy()
            matrix[:, first : 2 * N - first].view(complex)[:] *= np.exp(2j * angles)
        return matrix

    gamma, cost = np.kron(np.eye(N), [[0.0, -1], [1, 0]]), np.zeros((2 * N, 2 * N))
    cost[tuple(np.transpose(PLANES))] = -2 * WEIGHTS
    for layer in layers:
        gamma = turned(gamma, *layer)
    both, slopes = gamma @ (cost - cost.T), []
    both = both - both.T
    for first, angles in layers[::-1]:
        slopes.append(-both.diagonal(1)[first::2])
        both = turned(both, first, -angles)
    return np.concatenate([[np.vdot(cost, gamma) / 2], *slopes[::-1]])


def _jax() -> Callable[[], NDArray]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def turned(rows: Any, angles: Any) -> Any:
        a, b, cos, sin = rows[::2], rows[1::2], jnp.cos(2 * angles), jnp.sin(2 * angles)
        cos, sin = cos[:, None], sin[:, None]
        return jnp.stack([cos * a - sin * b, sin * a + cos * b], 1).reshape(rows.shape)

    def one_round(frame: Any, row: Any) -> tuple[Any, None]:
        frame = jnp.vstack([frame[:1], turned(frame[1:-1], row[: N - 1]), frame[-1:]])
        return turned(frame, row[-N:]), None

    def energy(angles: Any) -> Any:
        frame = jax.lax.scan(one_round, jnp.eye(2 * N), angles)[0]
        x, p = frame[:, ::2], frame[:, 1::2]
        means = (x[:-1] * p[1:] - p[:-1] * x[1:]).sum(axis=1)
        return -means[1::2].sum() - FIELD * means[::2].sum()

    compiled = jax.jit(jax.value_and_grad(energy))
    compiled(ANGLES)
    return lambda: np.append(*compiled(ANGLES))


def _monoprop() -> Callable[[], NDArray]:
    from monoprop import Circuit, ExpGate, MajoranaOperator, MajoranaPropagator

    cost = MajoranaOperator(dict(zip(PLANES, -1j * WEIGHTS, strict=True)), num_modes=N)
    gates = [ExpGate(MajoranaOperator({plane: 1j}, num_modes=N)) for plane in ROUNDS * PLANES]
    propagator = MajoranaPropagator(cost, [], cutoff=2)
    propagator.build_graph(Circuit(gates, system_size=N))
    both = propagator.expectation_value_and_gradient_functional()
    return lambda: np.append(*both(ANGLES.ravel()))


def _against_evolve(n: int, count: int) -> Case:
    """Every step has its own chain, with couplings that do not commute."""
    fields = np.random.default_rng(0).random((count, n))
    start, terms = fgs.GaussianState.from_occupations(np.zeros(n)), [f"Z{j}" for j in range(n)]

    def steps() -> list[tuple[fgs.SpinChain, float]]:
        return [(fgs.models.ising_chain(n, row), 0.3) for row in fields]

    def derivatives() -> float:
        found = fgs.gradient(start, steps(), fgs.models.ising_chain(n, 1.0))
        for step in range(count):
            found.couplings(step, terms)
        return found.value

    def value() -> float:
        state = reduce(lambda state, step: fgs.evolve(state, *step), steps(), start)
        return fgs.energy(state, fgs.models.ising_chain(n, 1.0))

    peer = Peer("the energy alone, by `evolve`", value, min_ratio=0.25)
    return Case(f"{n * count} derivatives of {count} Ising steps, N = {n}", derivatives, [peer])
