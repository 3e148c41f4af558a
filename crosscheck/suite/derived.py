"""What `symbolic` gives as an attribute, as code or for no input, and so through no operation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
import symbolic
from crosscheck.calls.substitution import engine_form, generic_values, numbers
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula


@by_formula
def critical_times_of_an_ising_quench(rng: Generator) -> Comparison:
    """The pair with cos k = (1 + gh)/(g + h) is orthogonal to its start after a quarter turn."""
    g, h = 0.25, 1.5
    before, after = (symbolic.derive({0: 2 * field, 1: -1}, {1: -1}) for field in (g, h))
    energy = 2 * np.sqrt(1 + h**2 - 2 * h * (1 + g * h) / (g + h))
    found = numbers(symbolic.quench(before, after).critical_times, {})
    return Comparison(found, [np.pi / (2 * energy)])


@by_formula
def sums_over_rings_of_any_size(rng: Generator) -> Iterator[Comparison]:
    """One formula holds a case for each remainder of the size."""
    import sympy

    n = sympy.Symbol("n", integer=True, positive=True)
    for d in symbolic.derive({0: 2, 1: -1}, {1: -1}), symbolic.derive({1: -1}):
        for boundary in ("periodic", "antiperiodic"):
            formula = symbolic.ground_energy(d, n, boundary)
            for size in range(5, 9):
                expected = fgs.ground_energy(engine_form(d, {}, size, boundary))
                yield Comparison(numbers(formula, {n: size}), expected)


@by_formula
def generated_code(rng: Generator) -> Iterator[Comparison]:
    for text in ("0: mu, 1: t + i/3, 2: 1/5", "(0, 0): mu, (1, 0): t, (0, -1): i/2"):
        hopping = symbolic.parse_couplings(text)
        d, k = symbolic.derive(hopping, dict([list(hopping.items())[1]])), rng.normal(size=2)
        values, k = generic_values(*d.parameters), k[: d.dimensions]
        matrix = fgs.topology.bloch_matrix(
            engine_form(d, values, (3,) * len(k), "periodic"), k if len(k) > 1 else k[0]
        )
        code: dict[str, Any] = {}
        exec(symbolic.numpy_source(d), code)
        arguments = *k, *(float(values[symbol]) for symbol in d.parameters)
        yield Comparison(code["bloch_matrix"](*arguments), matrix)
        yield Comparison(code["bands"](*arguments), np.linalg.eigvalsh(matrix))


@by_formula
def sectors_of_the_staggered_cylinder(rng: Generator) -> Comparison:
    d, around, across = symbolic.cylinder_sectors(), np.arange(4) / 4, np.arange(1, 5) / 5
    points = ({d.k: np.pi * k, d.q: np.pi * q} for k in around for q in across)
    levels = [numbers(d.bands, point).real for point in points]
    expected = fgs.levels(fgs.models.staggered_cylinder(8, 4)).energies
    return Comparison(np.sort(levels, axis=None), expected)


@by_formula
def identities_of_two_modes(rng: Generator) -> Iterator[Comparison]:
    found, levels = symbolic.gaussian_identities(2), np.array([0.3, 0.8])
    ham = fgs.Hamiltonian(np.diag(2 * levels), constant=-levels.sum())
    state = fgs.thermal_state(ham, 1.0)
    values = dict(zip(found.epsilon + found.nu, [*levels, *fgs.occupations(state)], strict=True))
    yield Comparison(numbers(found.occupations, values), fgs.occupations(state))
    yield Comparison(np.log(numbers(found.partition_function, values)), fgs.log_partition(ham, 1))
    yield Comparison(numbers(found.purity, values), fgs.purity(state))
    yield Comparison(numbers(found.entropy, values), fgs.entropy(state))
    yield Comparison(numbers(found.wick_signs, {}), [1, -1, 1])
