"""`derive`, and what `symbolic` reads from a Bloch matrix, against the engine."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import fgs
from crosscheck._arrays import Array
from crosscheck.calls.references.substitution import engine_form, generic_values, numbers
from crosscheck.calls.references.systems import system_of
from crosscheck.calls.registry import ENGINE, witness
from crosscheck.comparison import TOLERANCE, Comparison, Findings, Skip, at_most
from crosscheck.textbook.matrices import PAULIS, dagger


@witness("symbolic.derive", ENGINE)
def _(result: Any, hopping: Any, pairing: Any, constant: Any, **_: Any) -> Iterator[Comparison]:
    """The Bloch matrix of the user's couplings, and all that follows from it, at one momentum."""
    d, given = result, SimpleNamespace(hopping=hopping, pairing=pairing, constant=constant)
    if not isinstance(hopping, Mapping):
        given = hopping if isinstance(getattr(hopping, "hopping", None), Mapping) else d
    values = generic_values(*d.parameters, *d.momenta)
    at, k = partial(numbers, values=values), numbers(d.momenta, values).real
    ham = engine_form(given, values, (3,) * d.dimensions, "periodic")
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

    start = generic_values(*d.parameters, *d.momenta, energy)
    level = numbers(energy or 0, start).real

    def gap(values: dict[Any, Any], k: Array) -> tuple[float, float]:
        ham = engine_form(d, values, (3,) * d.dimensions, "periodic")
        bands = np.linalg.eigvalsh(fgs.topology.bloch_matrix(ham, k if len(k) > 1 else k[0]))
        between = energy is None and len(bands) == 2 and not d.has_pairing
        return float(np.ptp(bands) if between else abs(bands - level).min()), abs(bands).max() + 1

    # A condition may be an inequality, which one point need not meet.
    compared, points = 0, [start, *(start | {key: 3 * start[key] / 5} for key in d.parameters[:2])]
    for momentum, condition in result:
        equations = [part for part in sympy.And.make_args(condition) if part.is_Equality]
        for symbol, point in itertools.product(d.parameters if equations else [None], points):
            others = {key: value for key, value in point.items() if key != symbol}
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
    ours, theirs = engine_form(result, values, n, "periodic"), chain.sector(-1)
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


@witness("symbolic.winding_number", ENGINE)
def _(result: Any, d: Any) -> Findings:
    """At generic values, and with each parameter in turn much larger, to reach other phases."""
    start, found = generic_values(*d.parameters), []
    for values in (start, *(start | {key: 7 * x} for key, x in start.items())):
        with suppress(fgs.topology.GapError):
            expected = fgs.topology.winding_number(engine_form(d, values, 3, "periodic"))
            found.append(Comparison(numbers(result, values), expected))
    return found or [Comparison(np.isnan(numbers(result, start)), True)]


@witness("symbolic.edge_decay", ENGINE)
def _(result: Any, d: Any) -> Iterator[Comparison]:
    """The Bloch matrix is singular at each e^{ik} = λ and 1/λ̄, and nowhere else off the circle."""
    values, reach = generic_values(*d.parameters), max(map(abs, [1, *d.hopping, *d.pairing]))
    ham, factors = engine_form(d, values, 3, "periodic"), numbers(result, values)
    degree = reach * len(fgs.topology.bloch_matrix(ham, 0.0))
    powers = np.arange(-degree, degree + 1)
    k = 2 * np.pi * powers / len(powers)
    waves, matrices = np.exp(-1j * np.outer(powers, k)) / len(k), fgs.topology.bloch_matrix(ham, k)
    series = np.tensordot(waves, matrices, 1)[abs(powers) <= reach]
    for z in (factors := factors[factors != 0]):
        terms = series * z ** np.arange(-reach, reach + 1)[:, None, None]
        size = np.linalg.svdvals(terms.sum(axis=0))[-1] / abs(terms).max()
        yield Comparison(size, 0, meaning="how far from singular it is")
    determinant = waves @ np.linalg.det(matrices / abs(matrices).max())
    roots = np.roots(determinant[::-1] * (abs(determinant[::-1]) > 1e-13))
    known = np.concatenate([[0], factors, 1 / factors.conj()])
    # A fourfold root keeps only a quarter of the digits.
    distances = abs(roots[abs(roots) < 0.99, None] - known).min(axis=1)
    yield Comparison(distances.max(initial=0), 0, 1e-2, "how far a zero is from all the factors")
