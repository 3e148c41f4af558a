"""The results of `symbolic`, at generic values of their symbols, against numbers."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import fgs
from crosscheck import fock
from crosscheck._arrays import Array
from crosscheck.calls.brute_force import flow
from crosscheck.calls.hamiltonians import unit_cell
from crosscheck.calls.inputs import require_size
from crosscheck.calls.registry import ENGINE, FOCK, REGISTRY, Method, witness
from crosscheck.calls.systems import System, system_of
from crosscheck.calls.verdicts import allowing
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Inapplicable, Skip, at_most
from crosscheck.textbook.matrices import PAULIS, block, dagger

_LARGE = (20_000, 30_002, 50_004)
"""Numbers of cells that stand for the infinite lattice. Their spread gives the error."""


def generic_values(*things: Any, whole: Any = ()) -> dict[Any, Any]:
    """A number for each symbol that fits its assumptions. Those in `whole` get integers."""
    import sympy

    def symbols(parts: Any) -> set[Any]:
        return {
            s
            for x in parts
            for s in sympy.Tuple(*sympy.flatten([0 if x is None else x])).free_symbols
        }

    integers, values = symbols(whole), {}
    for index, symbol in enumerate(sorted(symbols(things) | integers, key=str)):
        x = sympy.Rational(37 + 61 * index % 89, 97)
        options = [x + sympy.I / 3, x, -x, sympy.I * x][
            symbol.is_complex is not True or bool(symbol.is_real) :
        ]
        counts = map(sympy.Integer, (6, 7, -2, -3))
        facts = symbol.assumptions0.items()
        for value in (*(() if symbol in integers else options), *counts):
            if all(getattr(value, f"is_{fact}") == truth for fact, truth in facts):
                values[symbol] = value
                break
        else:
            raise Inapplicable(f"it has no generic value for {symbol}")
    return values


def numbers(formula: Any, values: dict[Any, Any]) -> Array:
    import sympy

    if isinstance(formula, tuple | list):
        return np.array([numbers(part, values) for part in formula])
    if hasattr(formula, "tolist"):
        return numbers(formula.tolist(), values)
    return np.array(_number(sympy.sympify(formula, strict=True), tuple(values.items())))


@lru_cache(maxsize=256)
def _number(formula: Any, values: tuple[tuple[Any, Any], ...]) -> complex:
    """Fractions become floats, under which roots do not pile up. Momenta stay exact."""
    import sympy

    given = {key: sympy.sympify(x) for key, x in values}
    given |= {key: x.evalf(25) for key, x in given.items() if not (x.is_Integer or x.has(sympy.pi))}
    is_bound = formula.has(sympy.Sum, sympy.Integral)
    return complex((formula.subs(given) if is_bound else formula.xreplace(given)).evalf(15))


def _cell(d: Any, values: dict[Any, Any]) -> list[dict[Any, Array]]:
    return [
        {r: numbers(x, values) for r, x in (part or {}).items()} for part in (d.hopping, d.pairing)
    ]


def _engine(d: Any, values: dict[Any, Any], cells: Any, boundary: Any) -> fgs.Hamiltonian:
    hopping, pairing = _cell(d, values)
    constant = float(numbers(d.constant, values).real) * int(np.prod(cells))
    return fgs.Hamiltonian.from_unit_cell(
        cells, hopping or {0: np.zeros(())}, pairing, boundary, constant=constant
    )


def _system(d: Any, values: dict[Any, Any], cells: Any, boundary: Any) -> System:
    require_size(n := int(np.prod(cells)) * d.sites_per_cell, 8)
    constant = float(numbers(d.constant, values).real) * int(np.prod(cells))
    return unit_cell(n, cells, _cell(d, values), boundary, constant)


def _on_lattice(
    d: Any, values: dict[Any, Any], n: Any, boundary: Any, solve: Callable[[Any, Any], Any]
) -> tuple[Array, float]:
    """What `solve` gives for the cells and the boundary, and the tolerance for that."""
    if n is not None:
        cells = np.broadcast_to(numbers(n, values).real.astype(int), d.dimensions)
        return np.asarray(solve(tuple(cells.tolist()), boundary)), TOLERANCE
    sides = (2 * round(size ** (1 / d.dimensions) / 2) for size in _LARGE)
    found = np.array([solve((side,) * d.dimensions, "antiperiodic") for side in sides])
    return found[-1], allowing(3 * abs(found - found[-1]).max())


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
            rho = fock.gibbs_state(_system(d, values, cells, word).fock, coldness)
            if after:
                rho = fock.evolve(rho, _system(after, values, cells, word).fock, time)
            gamma = block(fock.correlation_matrix(rho), sites)
        else:
            state = fgs.thermal_state(_engine(d, values, cells, word), coldness)
            if after:
                ham = _engine(after, values, cells, word)
                state = (
                    fgs.diagonal_ensemble(state, ham)
                    if math.isinf(time)
                    else fgs.evolve(state, ham, time)
                )
            gamma = fgs.reduced_state(state, sites).correlation_matrix()
        return np.asarray(
            sign * gamma.reshape(2, len(sites), -1)[:, :width, np.searchsorted(sites, far)]
        )

    return values, *_on_lattice(d, values, n, boundary, solve)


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
    values, expected, tolerance = _correlators(method, d, **where)
    found = numbers(result, values)
    expected = expected.reshape(found.shape) if found.size > 1 else expected[0, 0, 0]
    return Comparison(found, expected, tolerance)


def _of_quench(judge: Callable[..., Findings], **fixed: Any) -> Callable[..., Findings]:
    def compare(method: Method, result: Any, self: Any, **given: Any) -> Findings:
        return judge(
            method, result, self.before, beta=self.beta, after=self.after, **given, **fixed
        )

    return compare


def _ground_energy(
    method: Method, result: Any, d: Any, n: Any, boundary: Any, parity: Any = None
) -> Comparison:
    values = generic_values(*d.parameters, whole=[n])

    def solve(cells: Any, word: Any) -> float:
        if method is FOCK:
            system = _system(d, values, cells, word)
            vector = fock.ground_state(system.fock, parity=parity)
            return system.offset + fock.expectation(vector, system.fock).real
        energy = fgs.ground_energy(_engine(d, values, cells, word), parity=parity)
        return energy / math.prod(cells) if n is None else energy

    expected, tolerance = _on_lattice(d, values, n, boundary, solve)
    return Comparison(numbers(result, values), expected, tolerance * max(float(abs(expected)), 1))


def _energy_summand(method: Method, result: Any, d: Any) -> Comparison:
    cells, points = _grid(d)
    return _ground_energy(method, sum(result.subs(k) for k in points), d, cells, "antiperiodic")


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
            system = _system(d, values, cells, word)
            start = np.eye(2 ** cells[0])[[0, 2 ** (cells[0] - 1 - site)]].T
            vacuum, particle = flow(system, None, -1j * time)(start).T
            return complex(sign * vacuum[0].conj() * particle[2 ** (cells[0] - 1)])
        empty, sites = fgs.GaussianState.from_occupations(np.zeros(cells[0])), sorted({0, site})
        found = fgs.greens_function(empty, _engine(d, values, cells, word), [time], sites)
        return complex(sign * found[0, len(sites), -1])

    return Comparison(numbers(result, values), *_on_lattice(d, values, n, boundary, solve))


_JUDGES: dict[str, Callable[..., Findings]] = {
    "ground_energy": _ground_energy,
    "energy_summand": _energy_summand,
    "correlators": _in_space,
    "momentum_correlators": _in_momentum,
    "propagator": _propagator,
    "Quench.correlators": _of_quench(_in_space),
    "Quench.density": _of_quench(_in_space, r=0),
    "Quench.long_time_density": _of_quench(_in_space, r=0, t=math.inf),
    "Quench.momentum_correlators": _of_quench(_in_momentum),
}
for (_name, _judge), _method in itertools.product(_JUDGES.items(), (FOCK, ENGINE)):
    witness(f"symbolic.{_name}", _method)(partial(_judge, _method))
del REGISTRY["symbolic.Quench.long_time_density"].witnesses[FOCK]


@witness("symbolic.derive", ENGINE)
def _(result: Any, hopping: Any, pairing: Any, constant: Any, **_: Any) -> Iterator[Comparison]:
    """The Bloch matrix of the user's couplings, and all that follows from it, at one momentum."""
    d, given = result, SimpleNamespace(hopping=hopping, pairing=pairing, constant=constant)
    if not isinstance(hopping, Mapping):
        given = hopping if isinstance(getattr(hopping, "hopping", None), Mapping) else d
    values = generic_values(*d.parameters, *d.momenta)
    at, k = partial(numbers, values=values), numbers(d.momenta, values).real
    ham = _engine(given, values, (3,) * d.dimensions, "periodic")
    matrix = fgs.topology.bloch_matrix(ham, k if d.dimensions > 1 else k[0])
    found, tolerance = at(d.bloch_matrix), TOLERANCE * abs(matrix).max()
    yield Comparison(found[: len(matrix), : len(matrix)], matrix, tolerance)
    if len(matrix) < len(found):  # a chain of single sites is doubled even without pairing
        matrix = np.diag([matrix[0, 0], -fgs.topology.bloch_matrix(ham, -k[0])[0, 0]])
        yield Comparison(found, matrix, tolerance)
    levels, vectors = np.linalg.eigh(matrix)
    if len(matrix) <= 4:
        polynomial = numbers(d.characteristic_polynomial.doit(), values | {d.energy: 0})
        yield Comparison(polynomial, np.prod(-levels), TOLERANCE * abs(levels).max() ** len(levels))
    if d.has_closed_bands:  # a root at a band touching keeps half of the digits
        yield Comparison(np.sort(at(d.bands).real), levels, 100 * tolerance)
    if len(matrix) == 2 and levels[1] - levels[0] > 1e6 * tolerance:
        yield from _two_levels(d, at, matrix, levels, vectors)
        if d.dimensions == 2:
            slopes = (at(d.bloch_matrix.diff(axis)) for axis in d.momenta)
            u, v = (vectors[:, 0].conj() @ slope @ vectors[:, 1] for slope in slopes)
            curvature = -2 * (u * v.conj()).imag / (levels[1] - levels[0]) ** 2
            yield Comparison(at(d.berry_curvature), curvature, TOLERANCE * (1 + abs(curvature)))


def _two_levels(
    d: Any, at: Callable[[Any], Array], matrix: Array, levels: Array, vectors: Array
) -> Iterator[Comparison]:
    tolerance, lower = TOLERANCE * abs(levels).max(), np.outer(vectors[:, 0], vectors[:, 0].conj())
    axis = np.einsum("aij,ji->a", PAULIS, matrix) / 2
    (polar, azimuth), own = at(d.bloch_angles), at(d.eigenvectors)
    yield Comparison(at(d.d_vector), axis, tolerance)
    yield Comparison(at(d.projector), lower)
    yield Comparison((own * levels) @ dagger(own), matrix, tolerance)
    direction = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    yield Comparison(direction, axis / np.linalg.norm(axis))
    if d.has_pairing:
        u = at(d.transformation)
        yield Comparison((u * levels[::-1]) @ dagger(u), matrix, tolerance)
        expected = [levels[1], *matrix[0], levels.mean(), np.ptp(levels) / 2]
        yield Comparison(
            at([d.dispersion, d.xi, d.gap_function, d.shift, d.radius]), expected, tolerance
        )
        shares = [at(d.v_squared), 1 - at(d.u_squared), np.sin(at(d.angle)) ** 2]
        yield Comparison(shares, [lower[0, 0]] * 3)
        yield Comparison(np.exp(1j * at(d.phase)) * abs(matrix[0, 1]), matrix[0, 1], tolerance)


@witness("symbolic.gap_closing", ENGINE)
def _(result: Any, d: Any, energy: Any) -> Iterator[Comparison]:
    """The gap is closed where that is claimed. That the list is complete is not shown."""
    import sympy

    start = generic_values(*d.parameters, energy)
    level = numbers(energy or 0, start).real

    def gap(values: dict[Any, Any], k: Array) -> tuple[float, float]:
        ham = _engine(d, values, (3,) * d.dimensions, "periodic")
        bands = np.linalg.eigvalsh(fgs.topology.bloch_matrix(ham, k if len(k) > 1 else k[0]))
        between = energy is None and len(bands) == 2 and not d.has_pairing
        return float(np.ptp(bands) if between else abs(bands - level).min()), abs(bands).max() + 1

    compared = 0
    for momentum, condition in result:
        equations = [part for part in sympy.And.make_args(condition) if part.is_Equality]
        for symbol in d.parameters if equations else [None]:
            others = {key: value for key, value in start.items() if key != symbol}
            roots = (
                sympy.solve([e.subs(others) for e in equations], symbol, dict=True)
                if symbol
                else [{}]
            )
            for values in (others | root for root in roots):
                k = sympy.Tuple(*np.ravel(momentum)).subs(values)
                is_real = all(x.is_real for x in (*k, *values.values()))
                if is_real and not k.free_symbols and condition.subs(values) == sympy.true:
                    size, scale = gap(values, numbers(tuple(k), {}).real)
                    compared += 1
                    yield Comparison(size, 0, 1e-7 * scale, "the gap where it is said to close")
    if not result:
        for k in itertools.product((0, 1.1, np.pi), repeat=d.dimensions):
            yield at_most(-gap(start, np.array(k))[0], -TOLERANCE, 0, "minus the gap")
    elif not compared:
        raise Skip("no point was found that meets its conditions")


@witness("symbolic.open_ising", ENGINE)
def _(result: Any, n: Any, field: Any) -> Iterator[Comparison]:
    values = generic_values(field, whole=[n])
    size, g = int(numbers(n, values).real), float(numbers(field, values).real)
    energies = fgs.mode_energies(fgs.models.ising_chain(size, g))
    if not values:
        yield Comparison(numbers(result.energies, {}), energies)
    if g:
        root = values | {result.phi: np.arccos((energies[-1] ** 2 / 4 - 1 - g**2) / (2 * g) + 0j)}
        yield Comparison(numbers(result.dispersion, root), energies[-1])
        left, right = numbers(result.condition.args, root)
        yield Comparison(left, right, TOLERANCE + 1e-12 * size**3)


@witness("symbolic.spin_couplings", ENGINE)
def _(result: Any, terms: Any) -> Findings:
    """The odd sector of a periodic ring of spins is a periodic ring of fermions."""
    values, n = generic_values(*terms.values()), 2 * max(map(len, terms), default=1) + 1
    couplings = {word: float(numbers(x, values).real) for word, x in terms.items()}
    chain = fgs.SpinChain(n, couplings, boundary="periodic")
    ours, theirs = _engine(result, values, n, "periodic"), chain.sector(-1)
    parts = ("hopping", "pairing", "constant")
    return [
        Comparison(getattr(ours, x), getattr(theirs, x), system_of(theirs).tolerance())
        for x in parts
    ]


@witness("symbolic.momenta", ENGINE)
def _(result: Any, n: Any, boundary: str) -> Findings:
    size = int(numbers(n, values := generic_values(whole=[n])).real)
    found = numbers(list(result.subs(values) if values else result), {})
    (expected,) = fgs.bands(fgs.models.hopping_chain(size, boundary=boundary)).momenta
    return Comparison(found, expected % (2 * np.pi)) if values else Comparison(found, expected)
