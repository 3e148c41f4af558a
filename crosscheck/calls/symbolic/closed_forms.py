"""The energies and correlators of `symbolic`, against the engine and Fock space."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.references.arguments import require_size
from crosscheck.calls.references.brute_force import flow
from crosscheck.calls.references.substitution import (
    engine_form,
    fock_form,
    generic_values,
    is_of_spins,
    numbers,
    on_lattice,
)
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import ENGINE, FOCK, Method, witness
from crosscheck.comparison import Comparison, Findings, Inapplicable
from crosscheck.textbook.matrices import block


def _correlators(
    method: Method, d: Any, r: Any, n: Any, boundary: Any, beta: Any, after: Any = None, t: Any = 0
) -> tuple[dict[Any, Any], Array, float]:
    """The values, ⟨a†_0 a_r⟩ and ⟨a_0 a_r⟩ as matrices over the cell, and the tolerance."""
    values = generic_values(*d.parameters, *(after or d).parameters, beta, t, whole=[r, n])
    offset, width = numbers(r, values).real.astype(int), d.sites_per_cell
    coldness, time = float(numbers(beta, values).real), float(numbers(t, values).real)

    def solve(cells: Any, word: Any) -> Array:
        turns, place = np.divmod(np.broadcast_to(offset, len(cells)), cells)
        sign = (-1.0) ** turns[np.broadcast_to(word, len(cells)) == "antiperiodic"].sum()
        far = width * np.ravel_multi_index(tuple(place), cells) + np.arange(width)
        sites = np.union1d(np.arange(width), far)
        if method is FOCK:
            if math.isinf(time):
                raise Inapplicable
            rho = fock.gibbs_state(fock_form(d, values, cells, word).fock, coldness)
            if after:
                rho = fock.evolve(rho, fock_form(after, values, cells, word).fock, time)
            gamma = block(fock.correlation_matrix(rho), sites)
        else:
            state = fgs.thermal_state(engine_form(d, values, cells, word), coldness)
            if after:
                ham = engine_form(after, values, cells, word)
                state = (
                    fgs.diagonal_ensemble(state, ham)
                    if math.isinf(time)
                    else fgs.evolve(state, ham, time)
                )
            gamma = fgs.reduced_state(state, sites).correlation_matrix()
        return np.asarray(
            sign * gamma.reshape(2, len(sites), -1)[:, :width, np.searchsorted(sites, far)]
        )

    return values, *on_lattice(d, values, n, boundary, solve)


def _grid(d: Any) -> tuple[tuple[int, ...], list[dict[Any, Any]]]:
    """A small antiperiodic lattice, and its exact momenta."""
    import sympy

    side = 6 if d.dimensions == 1 else 3
    steps = [sympy.pi * (2 * j + 1 - 2 * ((side + 1) // 2)) / side for j in range(side)]
    points = itertools.product(steps, repeat=d.dimensions)
    return (side,) * d.dimensions, [dict(zip(d.momenta, k, strict=True)) for k in points]


def _in_momentum(method: Method, result: Any, d: Any, **state: Any) -> Iterator[Comparison]:
    """The Fourier sums of functions of k, on the cell itself and to the next."""
    cells, points = _grid(state.get("after") or d)
    angles = numbers([list(k.values()) for k in points], {})
    for r in np.zeros(d.dimensions, dtype=int), np.arange(1, d.dimensions + 1):
        values, expected, _ = _correlators(method, d, r.tolist(), cells, "antiperiodic", **state)
        modes = np.array([numbers(result, values | k) for k in points])
        found = np.tensordot(np.exp(1j * angles @ r), modes, 1) / len(points)
        yield Comparison(found.reshape(expected.shape), expected)


def _in_space(method: Method, result: Any, d: Any, **where: Any) -> Comparison:
    if is_of_spins(d) and where["n"] is not None:
        raise Inapplicable("it has no witness on a finite ring of spins")
    values, expected, tolerance = _correlators(method, d, **where)
    found = numbers(result, values)
    expected = expected if isinstance(result, tuple) else expected[0].diagonal()  # a density
    return Comparison(found, expected.reshape(found.shape), tolerance)


def _of_quench(judge: Callable[..., Findings], **fixed: Any) -> Callable[..., Findings]:
    def compare(method: Method, result: Any, self: Any, **given: Any) -> Findings:
        return judge(
            method, result, self.before, beta=self.beta, after=self.after, **given, **fixed
        )

    return compare


def _ground_energy(
    method: Method, result: Any, d: Any, n: Any, boundary: Any, parity: Any, of_spins: bool = True
) -> Comparison:
    values = generic_values(*d.parameters, whole=[n])

    def solve(cells: Any, word: Any) -> float:
        if of_spins and n is not None:
            ham = _ring(d, values, cells, word)
        else:
            ham = engine_form(d, values, cells, word)
        if method is ENGINE:
            return fgs.ground_energy(ham, parity=parity) / (math.prod(cells) if n is None else 1)
        require_size(ham.n_modes, 8)
        system = (
            system_of(ham) if isinstance(ham, fgs.SpinChain) else fock_form(d, values, cells, word)
        )
        vector = fock.ground_state(system.fock, parity=parity)
        return system.offset + fock.expectation(vector, system.fock).real

    if method is FOCK and n is None:
        raise Inapplicable
    expected, tolerance = on_lattice(d, values, n, boundary, solve)
    return Comparison(numbers(result, values), expected, tolerance * max(float(abs(expected)), 1))


def _ring(d: Any, values: dict[Any, Any], cells: Any, boundary: Any) -> Any:
    if not is_of_spins(d):
        return engine_form(d, values, cells, boundary)
    given = {key: float(values[key]) for key in d.parameters}
    return fgs.models.build(d.model, cells[0], given, boundary)


def _energy_summand(method: Method, result: Any, d: Any) -> Comparison:
    cells, points = _grid(d)
    total = sum(result.subs(k) for k in points)
    return _ground_energy(method, total, d, cells, "antiperiodic", None, of_spins=False)


@witness("symbolic.free_energy", ENGINE)
def _(result: Any, d: Any, beta: Any) -> Findings:
    values = generic_values(*d.parameters, beta)
    if math.isinf(coldness := float(numbers(beta, values).real)):
        return _ground_energy(ENGINE, result, d, None, None, None)

    def solve(cells: Any, word: Any) -> float:
        return (
            -fgs.log_partition(engine_form(d, values, cells, word), coldness)
            / coldness
            / math.prod(cells)
        )

    return Comparison(numbers(result, values), *on_lattice(d, values, None, None, solve))


@witness("symbolic.finite_size", ENGINE)
def _(result: Any, d: Any, boundary: Any, parity: Any, n: Any) -> Findings:
    """The next term of the series is what limits the tolerance."""
    values, sizes = generic_values(*d.parameters), result.free_symbols - set(d.parameters)
    size = int(n) if isinstance(n, int) else 2006
    if not 1000 <= size <= 10_000:
        raise Inapplicable("it has a witness only for rings of 1000 to 10,000 cells")
    cells = 2 * int(size**1.5)  # its own b/N then shifts the result by less than the next term
    ring, long = _ring(d, values, (size,), boundary), engine_form(d, values, cells, "periodic")
    density = fgs.ground_energy(long) / cells
    excess = size * (fgs.ground_energy(ring, parity=parity) - size * density)
    found = numbers(result, values | dict.fromkeys(sizes, size))
    return Comparison(found, excess, 5 / size * max(abs(excess), system_of(ring).scale))


@witness("symbolic.Quench.loschmidt_rate", ENGINE)
def _(result: Any, self: Any, t: Any, n: Any, boundary: Any) -> Findings:
    if is_of_spins(self.before) and n is not None:
        raise Inapplicable("it has no witness on a finite ring of spins")
    values = generic_values(*self.before.parameters, *self.after.parameters, t, whole=[n])

    def solve(cells: Any, word: Any) -> float:
        before, after = (engine_form(d, values, cells, word) for d in (self.before, self.after))
        start = fgs.ground_state(before)
        later = fgs.evolve(start, after, float(numbers(t, values).real))
        return -fgs.log_overlap(start, later) / math.prod(cells)

    return Comparison(numbers(result, values), *on_lattice(self.before, values, n, boundary, solve))


def _propagator(
    method: Method, result: Any, d: Any, r: Any, t: Any, n: Any, boundary: Any
) -> Comparison:
    """G(r, t) = ⟨a_0(t) a†_r⟩ in the vacuum."""
    values = generic_values(*d.parameters, t, whole=[r, n])
    offset, time = int(numbers(r, values).real), float(numbers(t, values).real)

    def solve(cells: Any, word: Any) -> complex:
        turns, site = divmod(offset, cells[0])
        sign = (-1) ** (turns % 2 * (word == "antiperiodic"))
        if method is FOCK:
            system = fock_form(d, values, cells, word)
            start = np.eye(2 ** cells[0])[[0, 2 ** (cells[0] - 1 - site)]].T
            vacuum, particle = flow(system, None, -1j * time)(start).T
            return complex(sign * vacuum[0].conj() * particle[2 ** (cells[0] - 1)])
        empty, sites = fgs.GaussianState.from_occupations(np.zeros(cells[0])), sorted({0, site})
        found = fgs.greens_function(empty, engine_form(d, values, cells, word), [time], sites)
        return complex(sign * found[0, len(sites), -1])

    return Comparison(numbers(result, values), *on_lattice(d, values, n, boundary, solve))


_JUDGES: dict[str, Callable[..., Findings]] = {
    "ground_energy": _ground_energy,
    "energy_summand": _energy_summand,
    "correlators": _in_space,
    "momentum_correlators": _in_momentum,
    "propagator": _propagator,
    "Quench.correlators": _of_quench(_in_space),
    "Quench.density": _of_quench(_in_space, r=0),
    "Quench.momentum_correlators": _of_quench(_in_momentum),
}
for (_name, _judge), _method in itertools.product(_JUDGES.items(), (FOCK, ENGINE)):
    witness(f"symbolic.{_name}", _method)(partial(_judge, _method))
witness("symbolic.Quench.long_time_density", ENGINE)(
    partial(_of_quench(_in_space, r=0, t=math.inf), ENGINE)
)
