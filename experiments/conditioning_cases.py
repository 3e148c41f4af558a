"""Seeded calculations, ordinary or badly conditioned, for the engine and for `precise` alike.

A calculation takes a library, which has the names of `crosscheck.precise`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import fgs
from fgs import models

Calculation = Callable[[Any], Any]

SMALL = (4, 5, 6, 7, 8, 10, 12, 16, 24)


class Draw:
    """Random input of one size. If it is `hard`, it is graded, cold, nearly pure or late."""

    def __init__(self, seed: int, *, hard: bool, sizes: Sequence[int] = SMALL) -> None:
        self.rng, self.hard = np.random.default_rng([seed, hard]), hard
        self.n = self.pick(*sizes)

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def decades(self, low: float, high: float) -> float:
        return float(10 ** self.rng.uniform(low, high))

    def couplings(self, count: int, *, graded: bool) -> np.ndarray:
        uniform, place = self.rng.random(count), np.arange(count)
        if not graded:
            return 0.5 + uniform
        return self.pick(
            uniform ** self.pick(3, 5, 12),
            np.exp(-self.rng.uniform(0.3, 3) * abs(place - count // 2)),
            (0.5 + uniform) * self.rng.uniform(0.05, 0.7) ** place,
            np.where(place % 2, 1, self.decades(-4, -0.5)) * (0.5 + uniform),
            np.where(place == self.rng.integers(count), self.decades(5, 12), 0.5 + uniform),
        )

    def hamiltonian(self, *, graded: bool | None = None) -> Any:
        """Chains, rings and dense matrices: real or complex, with pairing or without."""
        graded = self.hard and self.rng.random() < 0.7 if graded is None else graded
        n, rng = self.n, self.rng
        bonds, sites = (self.couplings(count, graded=graded) for count in (n - 1, n))
        phases, signs = np.exp(2j * np.pi * rng.random((2, n - 1))), rng.normal(size=n)
        dense, scaling = models.random_hamiltonian(n, rng), np.sqrt(np.outer(sites, sites))
        mu, closing = rng.uniform(-3, 3), self.pick("periodic", "antiperiodic")
        return self.pick(
            lambda: models.hopping_chain(n, bonds * phases[0], 0 if n % 2 == 0 else signs * sites),
            lambda: models.hopping_chain(n, bonds, signs * sites),
            lambda: models.kitaev_chain(n, bonds, bonds, 2 * sites),
            lambda: models.kitaev_chain(n, bonds, 0.6 * bonds, signs * sites),
            lambda: models.kitaev_chain(n, bonds * phases[0], bonds * phases[1], signs * sites),
            lambda: fgs.Hamiltonian(dense.hopping * scaling),
            lambda: fgs.Hamiltonian(dense.hopping * scaling, dense.pairing * scaling),
            lambda: models.hopping_chain(n, phases[0, 0], mu, closing),
            lambda: models.kitaev_chain(n, 1, 0.7 * phases[0, 0], mu, closing),
        )()

    def beta(self) -> float:
        return self.decades(*self.pick((1, 2), (2, 16))) if self.hard else self.decades(-1, 0.5)

    def time(self) -> float:
        return self.decades(0, 11) if self.hard else self.decades(-1, 2)

    def sites(self) -> list[int]:
        count = int(self.rng.integers(1, self.n))
        return self.pick(list(range(count)), self.rng.permutation(self.n)[:count].tolist())

    def bits(self) -> np.ndarray:
        place = np.arange(self.n)
        return self.pick(place % 2, place < self.n // 2, self.rng.integers(2, size=self.n)) * 1.0

    def state(self) -> Calculation:
        ham, other, beta = self.hamiltonian(), self.hamiltonian(graded=False), self.beta()
        bits, t = self.bits(), self.decades(-3 if self.hard else -0.3, 1)
        blur = 10 ** -self.rng.uniform(*((6, 30) if self.hard else (0.3, 2)), self.n)
        return self.pick(
            lambda lib: lib.ground_state(ham),
            lambda lib: lib.thermal_state(ham, beta),
            lambda lib: lib.from_occupations(abs(bits - blur)),
            lambda lib: lib.evolve(lib.from_occupations(bits), other, t),
            lambda lib: lib.evolve(lib.thermal_state(ham, beta), other, t),
        )

    def outcomes(self) -> dict[int, int]:
        sites, bits = self.sites(), self.bits()
        return {site: int(bits[site]) for site in (sites if self.hard else sites[:3])}


def ground_state(draw: Draw) -> Calculation:
    ham = draw.hamiltonian()
    sectors = [{}, {"parity": draw.pick(1, -1)}]
    sector = draw.pick(*sectors, *[{"particles": draw.n // 2}] * ham.conserves_number)
    return lambda lib: lib.correlation_matrix(lib.ground_state(ham, **sector))


def eigenstate(draw: Draw) -> Calculation:
    """Within 1e-13 of the largest energy modes count as degenerate, and any choice is right."""
    energies = fgs.mode_energies(ham := draw.hamiltonian())
    is_apart = np.diff(energies, prepend=0, append=np.inf) > 2e-13 * energies[-1]
    mode = draw.pick(*np.flatnonzero(is_apart[1:] & is_apart[:-1])[:3].tolist() or [None])
    if mode is None or not is_apart[0]:
        return eigenstate(draw)
    return lambda lib: lib.correlation_matrix(lib.eigenstate(ham, [mode]))


def ground_energy(draw: Draw) -> Calculation:
    ham = draw.hamiltonian()
    return lambda lib: lib.ground_energy(ham)


def log_partition(draw: Draw) -> Calculation:
    ham, beta = draw.hamiltonian(), draw.beta() * draw.pick(1, 1, -1)
    return lambda lib: lib.log_partition(ham, beta)


def thermal_state(draw: Draw) -> Calculation:
    ham, beta = draw.hamiltonian(), draw.beta() * draw.pick(1, 1, -1)
    return lambda lib: lib.correlation_matrix(lib.thermal_state(ham, beta))


def evolve(draw: Draw) -> Calculation:
    state, ham, t = draw.state(), draw.hamiltonian(), draw.time()
    return lambda lib: lib.correlation_matrix(lib.evolve(state(lib), ham, t))


def evolve_imaginary(draw: Draw) -> Calculation:
    state, ham = draw.state(), draw.hamiltonian(graded=False)
    tau = draw.decades(0, 1.7) if draw.hard else draw.decades(-1, 0.2)
    return lambda lib: lib.correlation_matrix(lib.evolve_imaginary(state(lib), ham, tau))


def entropy(draw: Draw) -> Calculation:
    state, sites = draw.state(), draw.pick(draw.sites(), draw.sites(), None)
    order = draw.pick(*((0.1, 0.3, 0.5, 1) if draw.hard else (1, 1, 2, 3)))
    return lambda lib: lib.entropy(state(lib), sites, order=order)


def negativity(draw: Draw) -> Calculation:
    state, sites = draw.state(), draw.rng.permutation(draw.n)[:8].tolist()
    return lambda lib: lib.negativity(state(lib), sites[::2], sites[1::2])


def parent_hamiltonian(draw: Draw) -> Calculation:
    state, sites = draw.state(), draw.sites()
    if not draw.hard:
        ham, beta = draw.hamiltonian(), draw.decades(-1, 0.2)

        def state(lib: Any) -> Any:
            return lib.thermal_state(ham, beta)

    def calculation(lib: Any) -> Any:
        parent = lib.entanglement_hamiltonian(state(lib), sites)
        return [parent.hopping, parent.pairing]

    return calculation


def log_overlap(draw: Draw) -> Calculation:
    first, second = draw.state(), draw.state()
    return lambda lib: lib.log_overlap(first(lib), second(lib))


def echo(draw: Draw) -> Calculation:
    state, ham, t = draw.state(), draw.hamiltonian(), draw.decades(-1, 3 if draw.hard else 0.7)
    return lambda lib: lib.log_overlap(start := state(lib), lib.evolve(start, ham, t))


def log_fidelity(draw: Draw) -> Calculation:
    first, second = draw.state(), draw.state()
    return lambda lib: lib.log_fidelity(first(lib), second(lib))


def log_probability(draw: Draw) -> Calculation:
    state, outcomes = draw.state(), draw.outcomes()
    return lambda lib: lib.log_probability(state(lib), outcomes)


def project(draw: Draw) -> Calculation:
    state, outcomes = draw.state(), draw.outcomes()
    return lambda lib: lib.correlation_matrix(lib.project(state(lib), outcomes))


def _loop(draw: Draw, start: Calculation, steps: list[Callable[[Any, Any], Any]]) -> Calculation:
    """The steps in turn, and then the whole matrix or an entropy."""
    sites, wants_matrix = draw.sites(), draw.pick(True, False)

    def calculation(lib: Any) -> Any:
        state = start(lib)
        for step in steps:
            state = step(lib, state)
        return lib.correlation_matrix(state) if wants_matrix else lib.entropy(state, sites)

    return calculation


def _start(draw: Draw) -> Calculation:
    bits = draw.bits()
    return draw.pick(draw.state(), lambda lib: lib.from_occupations(bits))


def evolve_loop(draw: Draw) -> Calculation:
    ham, count = draw.hamiltonian(), draw.pick(10, 100)
    t = draw.time() / (10 if draw.hard else count)
    return _loop(draw, _start(draw), [lambda lib, state: lib.evolve(state, ham, t)] * count)


def cooling_loop(draw: Draw) -> Calculation:
    ham, count = draw.hamiltonian(graded=False), draw.pick(10, 40)
    tau = (draw.decades(0.3, 1.5) if draw.hard else draw.decades(-1, 0.2)) / count
    tau /= max(fgs.mode_energies(ham)[-1] / 4, 1)
    step = lambda lib, state: lib.evolve_imaginary(state, ham, tau)  # noqa: E731
    return _loop(draw, _start(draw), [step] * count)


def damping_loop(draw: Draw) -> Calculation:
    """Any two Hamiltonians, or the asymmetric hopping of the skin effect."""
    skew = draw.rng.uniform(0.3, 0.95) if draw.hard else draw.rng.uniform(0.02, 0.2)
    ham, damping = draw.pick(
        (draw.hamiltonian(graded=False), skew * draw.hamiltonian(graded=False)),
        (models.hopping_chain(draw.n), models.hopping_chain(draw.n, 1j * skew)),
    )
    count = draw.pick(10, 30)
    t = (draw.decades(0.7, 1.7) if draw.hard else draw.decades(-0.5, 0.7)) / count
    t /= max(fgs.mode_energies(damping)[-1] / 2, 1)
    step = lambda lib, state: lib.evolve_nonhermitian(state, ham, damping, t)  # noqa: E731
    return _loop(draw, _start(draw), [step] * count)


def projection_loop(draw: Draw) -> Calculation:
    outcomes = draw.outcomes()
    if draw.hard:  # a block of equal outcomes is the rarest
        outcomes = draw.pick(outcomes, dict.fromkeys(range(1, draw.n // 2), draw.pick(0, 1)))
    steps = [
        lambda lib, state, one=one: lib.project(state, dict([one])) for one in outcomes.items()
    ]
    return _loop(draw, draw.state(), steps)


def monitored_loop(draw: Draw) -> Calculation:
    """A record by the Born rule or, if it is hard, one that takes the rarer outcome at times."""
    ham, bits, steps = draw.hamiltonian(graded=False), draw.bits(), []
    dt = draw.decades(-3, -1) if draw.hard else draw.decades(-1, 0)
    state = fgs.GaussianState.from_occupations(bits)
    for _ in range(20 if draw.n <= SMALL[-1] else 4):
        state, site = fgs.evolve(state, ham, dt), int(draw.rng.integers(draw.n))
        filled = fgs.occupations(state)[site]
        is_forced = draw.hard and draw.rng.random() < 0.3 and 1e-13 < filled < 1 - 1e-13
        found = {site: int(filled < 0.5 if is_forced else draw.rng.random() < filled)}
        with fgs.accuracy(2.0):  # only to choose the outcomes
            state = fgs.project(state, found)
        steps.append(lambda lib, state, found=found: lib.project(lib.evolve(state, ham, dt), found))
    return _loop(draw, lambda lib: lib.from_occupations(bits), steps)


def chain(draw: Draw) -> Calculation:
    """Steps of different kinds, each of which meets the errors of those before it."""

    def step() -> Callable[[Any, Any], Any]:
        ham, outcomes = draw.hamiltonian(graded=False), draw.outcomes()
        t = draw.decades(0, 6) if draw.hard else draw.decades(-0.3, 1)
        tau = draw.decades(-0.5, 0.8) if draw.hard else draw.decades(-1.5, -0.5)
        tau /= max(fgs.mode_energies(ham)[-1] / 4, 1)
        return draw.pick(
            lambda lib, state: lib.evolve(state, ham, t),
            lambda lib, state: lib.evolve_imaginary(state, ham, tau),
            lambda lib, state: lib.project(lib.evolve(state, ham, t), outcomes),
        )

    return _loop(draw, draw.state(), [step() for _ in range(draw.pick(2, 3, 5))])


SUBJECTS: dict[str, Callable[[Draw], Calculation]] = {
    subject.__name__: subject
    for subject in (
        ground_state,
        eigenstate,
        ground_energy,
        log_partition,
        thermal_state,
        evolve,
        evolve_imaginary,
        entropy,
        negativity,
        parent_hamiltonian,
        log_overlap,
        echo,
        log_fidelity,
        log_probability,
        project,
        evolve_loop,
        cooling_loop,
        damping_loop,
        projection_loop,
        monitored_loop,
        chain,
    )
}
