"""Many times or many distances from one call, at N = 500, beside the loop that it replaces.

`time_series` follows 20 sites over 60 times, and both sides include one diagonalisation.
`spin_correlations` starts from the state, and pfapack from the finished matrix of the string.
"""

from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

import fgs
from benchmarks.harness import Case, Peer

N_MODES = 500
SITES = range(240, 260)
TIMES = np.linspace(0, 30, 60)


def cases() -> Iterator[Case]:
    def ising(field: float) -> fgs.SpinChain:
        return fgs.models.ising_chain(N_MODES, field)

    paramagnet = fgs.ground_state(ising(2.0))
    yield _quench("Ising quench", paramagnet, lambda: ising(1.0))
    if not find_spec("pfapack"):
        return
    yield _spins("critical Ising", fgs.ground_state(ising(1.0)))
    yield _spins("Ising quench", fgs.evolve(paramagnet, ising(0.5), 20.0))


def _quench(name: str, start: fgs.GaussianState, model: Callable[[], fgs.SpinChain]) -> Case:
    def series() -> list[NDArray]:
        return [part.covariance_matrix() for part in fgs.time_series(start, model(), TIMES, SITES)]

    def loop() -> list[NDArray]:
        ham = model()
        states = (fgs.evolve(start, ham, t) for t in TIMES)
        return [fgs.reduced_state(state, SITES).covariance_matrix() for state in states]

    peer = Peer("`evolve` of the whole matrix", loop, min_ratio=30)
    return Case(f"`time_series`, {name}", series, [peer])


def _spins(name: str, state: fgs.GaussianState) -> Case:
    from pfapack.ctypes import pfaffian

    order = np.arange(2 * N_MODES).reshape(2, -1).T.ravel()[1:-1]
    string = np.asfortranarray(-state.covariance_matrix()[np.ix_(order, order)])

    def loop() -> list[float]:
        # pfapack overwrites an array that is already in Fortran order.
        blocks = (string[: 2 * r, : 2 * r].copy(order="F") for r in range(1, N_MODES))
        return [1.0, *map(pfaffian, blocks)]

    peer = Peer("pfapack at each distance", loop, min_ratio=100)
    return Case(f"`spin_correlations`, {name}", lambda: fgs.spin_correlations(state, "X"), [peer])
