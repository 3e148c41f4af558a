"""Witnesses in momentum space, which follow a uniform lattice of any size from its first state."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.agreement import allowing
from crosscheck.calls.references.arguments import gamma_on, indices_of, spread
from crosscheck.calls.references.crystals import ZERO_MODE, Crystal
from crosscheck.calls.references.history import HISTORIES, History, Made
from crosscheck.calls.references.memory import remembered
from crosscheck.calls.references.systems import System, system_of
from crosscheck.comparison import Comparison, Inapplicable
from crosscheck.limits import BLOCH_WORK
from crosscheck.textbook.lattice import UniformLattice
from crosscheck.textbook.rounding import Bounds, noise
from crosscheck.textbook.terms import Matrices

_EQUAL = 1e-9
"""Levels this close, relative to the largest, are left for the engine to choose between."""
_MOST_UNKNOWNS = 100


class Frame(NamedTuple):
    """Cells and momenta that several Hamiltonians share."""

    shape: tuple[int, ...]
    boundary: tuple[str, ...]
    is_paired: bool


class Uniform(NamedTuple):
    """A state as D(k), with the error in that, and a crystal for its geometry."""

    crystal: Crystal
    frame: Frame
    density: Array
    error: float

    def evolved(self, ham: Any, parity: int, t: float) -> "Uniform":
        crystal = crystal_of(ham, parity, self.frame)
        turn, error = crystal.propagator(t), noise(1) * abs(t) * crystal.mode_energies[-1]
        return self._replace(density=turn @ self.density @ turn.conj().mT, error=self.error + error)

    def is_state(self, result: Any, sites: Any = None) -> Comparison:
        """On a window of the state, or on a sample of the `sites` to which it was reduced."""
        if sites is None:
            sites = places = window(self.crystal.lattice)
        else:
            sites = indices_of(sites, self.crystal.lattice.n_modes)
            sites = sites[places := spread(len(sites), 16)]
        expected = self.crystal.gamma(self.density, sites)
        return Comparison(gamma_on(result, places), expected, allowing(self.error))

    def log_overlap(self, other: "Uniform") -> Bounds:
        a, b = self.density, other.density
        values = np.linalg.svdvals(np.eye(a.shape[-1]) - a - b + 2 * a @ b)
        error, power = 1e-15 + self.error + other.error, 2 if self.frame.is_paired else 1
        with np.errstate(divide="ignore"):
            logs = (np.log((values + e).clip(0)).sum() / power for e in (-error, 0, error))
            return Bounds(*map(float, logs))


def window(lattice: UniformLattice) -> Array:
    """The first few modes, their neighbours along each axis, and some far from them."""
    n, strides = lattice.n_modes, lattice.width * np.cumprod([1, *lattice.shape[:0:-1]])
    neighbours = [int(stride) + i for stride in strides for i in (0, lattice.width - 1)]
    return np.unique(np.array([*range(6), *neighbours, n // 2, -2, -1]) % n)


def frame_of(systems: list[System], parity: int) -> Frame:
    own = [system.lattice(parity) for system in systems]
    shapes = list(dict.fromkeys(lattice.shape for lattice in own if lattice))
    for shape in [*shapes, *([(math.gcd(*(s[0] for s in shapes)),)] if shapes else [])]:
        found = [lattice for system in systems if (lattice := system.lattice(parity, shape))]
        # Without bonds along an axis, any boundary fits.
        words = [{x.boundary[a] for x in found if x.reach(a)} for a in range(len(shape))]
        if len(found) == len(systems) and all(len(each) <= 1 for each in words):
            boundary = tuple(min(each, default="periodic") for each in words)
            frame = Frame(shape, boundary, any(lattice.pairing for lattice in found))
            lattice = _placed(found[0], frame)
            if lattice.n_momenta > 1 and lattice.n_momenta * lattice.bloch_size**3 <= BLOCH_WORK:
                return frame
    raise Inapplicable


def crystal_of(ham: Any, parity: int = 1, frame: Frame | None = None) -> Crystal:
    """One sector of a Hamiltonian, in its own cells or in these."""
    system = system_of(ham)
    parity = parity if system.is_ring else 1
    return _crystal(system, parity, frame or frame_of([system], parity))


@remembered
def _crystal(system: System, parity: int, frame: Frame, mu: float = 0.0) -> Crystal:
    lattice = system.lattice(parity, frame.shape)
    assert lattice is not None
    return Crystal(_placed(lattice, frame, mu))


def _placed(lattice: UniformLattice, frame: Frame, mu: float = 0.0) -> UniformLattice:
    origin, one = (0,) * len(frame.shape), np.eye(lattice.width)
    hopping = lattice.hopping | {origin: lattice.hopping.get(origin, 0) - mu * one}
    pairing = lattice.pairing or ({origin: 0 * one} if frame.is_paired else {})
    return replace(lattice, boundary=frame.boundary, hopping=hopping, pairing=pairing)


def lowest_energy(ham: Any, parity: int | None, particles: int | None) -> float:
    if particles is not None:
        crystal = crystal_of(ham, (-1) ** int(particles))
        levels = np.sort(crystal.eigensystem[0], axis=None)
        return crystal.lattice.constant + math.fsum(levels[:particles])
    if parity is None and system_of(ham).is_ring:
        return min(lowest_energy(ham, each, None) for each in (1, -1))
    crystal = crystal_of(ham, parity or 1)
    is_wrong = parity not in (None, crystal.vacuum_parity)
    return float(crystal.vacuum_energy + is_wrong * crystal.mode_energies[0])


def parity_for(state: Any, *hams: Any) -> int:
    """The sector of a ring. The witness of the state holds the engine to this parity."""
    if not any(system_of(ham).is_ring for ham in hams):
        return 1
    return -1 if _engine_parity(state) < 0 else 1


@remembered
def _engine_parity(state: Any) -> float:
    return fgs.parity(state)


def described(states: list[Any], *hams: Any) -> tuple[list[Uniform], int]:
    """The states from their histories, in cells that these Hamiltonians share, and their parity."""
    histories = [HISTORIES.get(state, History(None)) for state in states]
    sources = [history.source for history in histories if history.source]
    steps = [step for history in histories for step in history.steps]
    if len(sources) < len(states) or any(step.name != "evolve" for step in steps):
        raise Inapplicable
    starts = [history.start or state for history, state in zip(histories, states, strict=True)]
    generators = [*map(_generator, starts, sources), *(step.arguments["ham"] for step in steps)]
    generators = list(dict.fromkeys([*generators, *hams]))
    parity = parity_for(starts[0], *generators)
    if any(parity_for(start, *generators) != parity for start in starts):
        raise Inapplicable
    frame, found = frame_of([*map(system_of, generators)], parity), []
    for history, source, start in zip(histories, sources, starts, strict=True):
        state = first_state(start, source, parity, frame)
        for _, given in history.steps:
            state = state.evolved(given["ham"], parity, float(given["t"]))
        found.append(state)
    return found, parity


def _generator(state: Any, source: Made) -> Any:
    if source.name == "GaussianState.from_occupations":
        return _pattern(state)
    if source.name not in ("ground_state", "thermal_state"):
        raise Inapplicable
    return source.arguments["ham"]


@remembered
def _pattern(state: Any) -> System:
    """A product state, as the Hamiltonian whose levels are its occupations."""
    source = HISTORIES[state].source
    assert source is not None
    occupations = np.real(source.arguments["occupations"]).astype(float).clip(0, 1)
    return System(Matrices(scipy.sparse.diags_array(occupations - 0.5), None, 0), state.n_modes)


def first_state(state: Any, source: Made, parity: int, frame: Frame | None = None) -> Uniform:
    ham, given = _generator(state, source), source.arguments
    frame = frame or frame_of([system_of(ham)], parity)
    crystal = crystal_of(ham, parity, frame)
    levels, largest = crystal.eigensystem[0], crystal.mode_energies[-1]
    if source.name == "GaussianState.from_occupations":
        return Uniform(crystal, frame, crystal.function(0.5 + levels), 0.0)
    if source.name == "thermal_state":
        beta, sizes = float(given["beta"]), crystal.mode_energies
        slopes = np.minimum(abs(beta), 1 / sizes[sizes > ZERO_MODE * largest / 10])
        error = 1e-15 * largest * slopes.sum() / len(sizes)
        return Uniform(crystal, frame, crystal.gibbs(beta), error)
    wanted, edge = parity if system_of(ham).is_ring else given["parity"], 0.0
    if (particles := given["particles"]) is not None:
        own = np.sort(crystal_of(ham, parity).eigensystem[0], axis=None)
        mu = np.concatenate([own[:1] - largest, own, own[-1:] + largest])[particles:][:2].mean()
        crystal = _crystal(system_of(ham), parity, frame, float(mu))
    elif wanted not in (None, crystal.vacuum_parity):
        edge = crystal.mode_energies[0]
    levels = crystal.eigensystem[0]
    is_open = abs(levels) <= edge + _EQUAL * largest
    density = crystal.function(1.0 * (levels < 0) * ~is_open)
    error = float(1e-15 * largest * (1 / abs(levels[~is_open])).sum() / levels.size)
    if is_open.any():
        _choose_as(state, crystal, density, is_open)
    return Uniform(crystal, frame, density, error)


def _choose_as(state: Any, crystal: Crystal, density: Array, is_open: Array) -> None:
    """Fill a degenerate level as the engine did, which a window of its state shows."""
    if (is_open.sum(axis=1) ** 2).sum() > _MOST_UNKNOWNS:
        raise Inapplicable
    sites, points = window(crystal.lattice), np.flatnonzero(is_open.any(axis=1))
    bases = [crystal.eigensystem[1][k][:, is_open[k]] for k in points]
    shapes = [
        crystal.on_sites(np.outer(u, v.conj())[None], sites, np.array([k])).ravel()
        for k, basis in zip(points, bases, strict=True)
        for u in basis.T
        for v in basis.T
    ]
    rest = crystal.on_sites(density, sites)
    rest = gamma_on(state, sites)[: len(rest), : len(rest)].conj() - rest
    weights = np.linalg.lstsq(np.transpose(shapes), rest.ravel(), rcond=1e-6)[0]
    if abs(weights @ np.array(shapes) - rest.ravel()).max() > 1e-9:  # it mixes momenta
        raise Inapplicable
    for k, basis in zip(points, bases, strict=True):
        size = basis.shape[1]
        filling, modes = np.linalg.eigh(weights[: size**2].reshape(size, size))
        if abs(filling * (1 - filling)).max() > 1e-5:
            raise Inapplicable
        filled, weights = basis @ modes[:, filling > 0.5], weights[size**2 :]
        density[k] += filled @ filled.conj().T


def ground_state(
    result: Any, ham: Any, parity: int | None, particles: int | None
) -> Iterator[Comparison]:
    sector, given = parity_for(result, ham), {"ham": ham, "parity": parity, "particles": particles}
    found, system = first_state(result, Made("ground_state", given), sector), system_of(ham)
    crystal, lowest = crystal_of(ham, sector), lowest_energy(ham, parity, particles)
    yield found.is_state(result)
    slack = 2 * _EQUAL * system.scale * _MOST_UNKNOWNS
    yield Comparison(crystal.energy(found.density), lowest, system.tolerance(lowest) + slack)
    if parity is not None or system.is_ring:
        yield Comparison(crystal.parity(found.density), parity or sector, 1e-6)
    if particles is not None:
        yield Comparison(np.einsum("kii->", found.density).real, particles, 1e-6)
