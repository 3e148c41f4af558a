"""The input of the sample calls, all of it made from one Hamiltonian."""

from functools import cached_property, reduce
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references import history
from crosscheck.calls.references.memory import fresh
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import Call, bound, call
from crosscheck.limits import BLOCH_WORK, COSTLY_MODES, SPARSE_MODES

State = fgs.GaussianState

PIECE_MODES = 132
"""Past the sizes at which the engine turns to sparse storage and banded solvers."""


class Steps(list[Any]):
    """The states of a monitored run that is over, or of a part of one."""

    record: Array


def run(name: str, sample: Call) -> tuple[dict[str, Any], Any]:
    """The arguments by name, and the result that the engine gives for copies of them."""
    owner, _, last = name.rpartition(".")
    function: Any
    if owner.startswith("symbolic"):
        import symbolic

        function = getattr(symbolic if owner == "symbolic" else type(sample.args[0]), last)
    elif owner == "Arithmetic":
        function = getattr(type(sample.args[0]), last)
    else:
        function = reduce(getattr, name.removesuffix(".__init__").split("."), fgs)
    first = (None,) * (last == "__init__" or hasattr(function, "__self__"))
    arguments = bound(name, first + sample.args, sample.kwargs)
    copies = (fresh(x) if hasattr(x, "n_modes") else x for x in sample.args)
    result = function(*copies, **sample.kwargs)
    if isinstance(result, fgs.Trajectory):
        steps = Steps(result)
        steps.record = result.record
        return arguments, steps
    return arguments, list(result) if name == "time_series" else result


def made(name: str, *args: Any, **kwargs: Any) -> Any:
    """A state whose history the witnesses know."""
    arguments, state = run(name, call(*args, **kwargs))
    history.note(name, arguments, state)
    return state


class Samples:
    """States of the model itself keep its storage and symmetries. Generic ones have neither."""

    def __init__(self, ham: Any) -> None:
        self.ham, self.system = ham, system_of(ham)
        self.n: int = ham.n_modes
        self.scale = self.system.scale or abs(self.system.offset) or 1.0
        self.time, self.beta = 2.3 / self.scale, 1.7 / self.scale
        self.is_chain = isinstance(ham, fgs.SpinChain)
        self.is_small = self.n <= SPARSE_MODES
        self.half = range(min(max(self.n // 2, 1), 300))

    def site(self, index: int) -> int:
        """Sites coincide in a small system, which is a test too."""
        return index % self.n

    @cached_property
    def scattered(self) -> list[int]:
        """Out of order and with gaps, so that Jordan-Wigner signs matter."""
        count = 3 if self.is_small else min(self.n // 2, 60)
        return list(map(int, np.random.default_rng(self.n).permutation(self.n)[:count]))

    @cached_property
    def fermions(self) -> Any:
        """The Hamiltonian, or the even sector of a spin chain."""
        return fresh(self.ham).sector(1) if self.is_chain else self.ham

    @property
    def quadratic(self) -> Any:
        """The Hamiltonian, or the even sector of a spin ring, which has no modes itself."""
        return self.fermions if self.is_chain and self.ham.is_ring else self.ham

    @cached_property
    def bands(self) -> tuple[int, ...]:
        """The number of momenta on each closed axis and of bands, if the engine has any."""
        lattice = self.system.lattice()
        if lattice is None or lattice.n_momenta * lattice.bloch_size**3 > BLOCH_WORK:
            return ()
        try:
            return tuple(fgs.bands(fresh(self.fermions)).energies.shape)
        except ValueError:
            return ()

    @cached_property
    def potential(self) -> Any:
        """It does not commute with the Hamiltonian."""
        return self.own(fgs.Hamiltonian(np.diag(self.scale * np.cos(np.arange(self.n)))))

    def own(self, value: Any) -> Any:
        return value.with_axis(self.ham.axis)

    def first_sites(self, most: int) -> fgs.Hamiltonian:
        h, delta, _ = self.system.sector()
        return fgs.Hamiltonian(h[:most, :most], delta[:most, :most])

    @cached_property
    def piece(self) -> "Samples":
        return Samples(self.first_sites(PIECE_MODES)) if self.n > PIECE_MODES else self

    @cached_property
    def ground(self) -> Any:
        return made("ground_state", self.ham)

    @cached_property
    def warm(self) -> Any:
        return made("thermal_state", self.quadratic, self.beta)

    @cached_property
    def neel(self) -> Any:
        state = made("GaussianState.from_occupations", np.arange(self.n) % 2)
        history.HISTORIES[turned := self.own(state)] = history.HISTORIES[state]
        return turned

    @cached_property
    def quenched(self) -> Any:
        """Complex even under a real Hamiltonian, so that the direction of time shows."""
        return made("evolve", self.neel, self.ham, self.time)

    @cached_property
    def generic(self) -> Any:
        return self._in_random_modes(np.ones(self.n))

    @cached_property
    def flipped(self) -> Any:
        """As `generic`, in the other parity."""
        return self._in_random_modes(np.where(np.arange(self.n), 1.0, -1.0))

    @cached_property
    def mixed(self) -> Any:
        return self._in_random_modes(0.8 * np.arange(1, self.n + 1) / (self.n + 0.5))

    @property
    def pure(self) -> list[State]:
        if self.n > COSTLY_MODES:
            return [self.ground]
        return [self.ground, self.flipped if self.is_small else self.quenched, self.generic]

    @property
    def states(self) -> list[State]:
        return self.pure if self.n > COSTLY_MODES else [*self.pure, self.warm]

    @property
    def quenches(self) -> list[tuple[State, Any]]:
        """States, each with a Hamiltonian that moves it: under a ring, a sector if it is mixed."""
        if self.n > COSTLY_MODES:
            return [(self.neel, self.ham)]
        pure = [self.neel, self.generic, *([self.flipped] if self.is_small else [])]
        return [*((state, self.ham) for state in pure), (self.mixed, self.quadratic)]

    @property
    def regions(self) -> list[Call]:
        return [call(state, self.scattered, spins=False) for state in self.states]

    @cached_property
    def pairs(self) -> list[tuple[State, State]]:
        """Pure, partly pure and mixed pairs, none of which is orthogonal."""
        nearby = made("evolve", self.neel, self.ham, 0.3 / self.scale)
        return [(self.neel, nearby), (self.quenched, self.warm), (self.warm, self.mixed)]

    @cached_property
    def jumps(self) -> list[Array]:
        """A set that creates pairs, and one that does not if the model has none either."""
        kinds = [True, False] if self.fermions.conserves_number else [True]
        return [self._jumps(paired=paired) for paired in kinds]

    @cached_property
    def outcomes(self) -> list[tuple[State, dict[int, int]]]:
        """States, each with outcomes that can happen in it."""
        return [(x, fgs.measure(fresh(x), self.scattered, 0)[0]) for x in self.states[-3:]]

    def part(self, state: State, sites: Any = None) -> State:
        return fgs.reduced_state(fresh(state), sites or self.scattered, spins=False)

    def strings(self, state: State, count: int) -> Array:
        return fgs.sample(fresh(state), count, 0)

    def noise(self, *shape: int) -> Array:
        """Complex normal numbers, the same each time."""
        return np.asarray(
            np.random.default_rng([self.n, *shape]).normal(size=(*shape, 2)) @ [1, 1j]
        )

    @cached_property
    def _rotation(self) -> Array:
        return np.linalg.qr(self.noise(2 * self.n, 2 * self.n).real).Q

    def _in_random_modes(self, polarisations: Array) -> Any:
        """All-to-all, complex and paired."""
        half = (self._rotation[:, : self.n] * polarisations) @ self._rotation[:, self.n :].T
        return self.own(State.from_covariance(half - half.T))

    def _jumps(self, *, paired: bool) -> Array:
        """Loss everywhere and gain at an end. Complex mixtures of the two create pairs."""
        local = [fgs.loss(self.n, range(self.n), 0.25), fgs.gain(self.n, [-1], 0.3)]
        mixtures = np.exp(1j * np.outer([1, 2], np.arange(2 * self.n) ** 2)) / np.sqrt(self.n)
        mixtures[:, : self.n] *= paired
        return np.asarray(np.sqrt(self.scale) * np.vstack([*local, mixtures]))
