"""What `symbolic` gives through no operation: attributes, code, and the reading of text."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

import fgs
import symbolic
from crosscheck.calls.references.real_space import same_model
from crosscheck.calls.references.substitution import engine_form, generic_values, numbers
from crosscheck.calls.references.systems import system_of
from crosscheck.comparison import Comparison
from crosscheck.suite.entry import by_formula

_A, _B = 0.37, -1.3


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


@by_formula
def typed_spin_chains(rng: Generator) -> Iterator[Comparison]:
    n, signs = 6, np.array([1, -1] * 3)
    chains = {
        r"-\frac{a}{3} \sum_j X_j Y_{j+1} - b^2 \sum_j Z_j": {"XY": -_A / 3, "Z": -(_B**2)},
        r"\sum_j (a \sigma^y_{j-1} \sigma^z_j \sigma^x_{j+1} + b S^z_j)": {"YZX": _A, "Z": _B / 2},
        r"\sum_j (a + b (-1)^j) Y_j Y_{j+1} + 2 \sum_j Z_j": {"YY": _A + _B * signs, "Z": 2},
        r"a \sum_j (S^+_j S^-_{j+1} + h.c.) + b \sum_j Z_j": {"XX": _A / 2, "YY": _A / 2, "Z": _B},
        r"a \sum_j Z_j Z_{j+1} - \cos(b) \sum_j X_j": {"ZZ": _A, "X": -np.cos(_B)},
    }
    for text, couplings in chains.items():
        expected = fgs.SpinChain(n, couplings, boundary="antiperiodic")
        model = symbolic.parse(text)
        built = fgs.models.build(
            model, n // model.sites_per_cell, {"a": _A, "b": _B}, "antiperiodic"
        )
        yield from same_model(built, system_of(expected))
        levels = symbolic.derive(model).bloch_matrix.subs(
            dict(zip(model.parameters, (_A, _B), strict=True))
        )
        levels = np.linalg.eigvalsh(np.array(levels.subs(*levels.free_symbols, 0), dtype=complex))
        modes = fgs.mode_energies(expected.sector(1))  # those of periodic fermions, with k = 0
        yield Comparison(abs(abs(levels[:, None]) - modes).min(axis=1), 0 * levels)


@by_formula
def typed_fermions(rng: Generator) -> Iterator[Comparison]:
    chain, pairs = fgs.LatticeModel(["c"]), fgs.LatticeModel(["c", "d"])
    spinful = fgs.LatticeModel(["c"], spin=True)
    models = {
        r"\sum_j (a e^{i b} c^\dagger_{j+2} c_j + i b c_j c_{j+1} + h.c.) - a \sum_j (n_j - 1/2)": (
            chain.hop(_A * np.exp(1j * _B), "c", "c", -2)
            .pair(1j * _B, "c", "c", 1)
            .onsite(-_A)
            .shift(_A / 2)
        ),
        r"\sum_j (a c^\dagger_j d_j + i b d^\dagger_j c_{j+1} + h.c.) + \sum_j d_j d^\dagger_j": (
            pairs.hop(_A, "c", "d").hop(1j * _B, "d", "c", 1).onsite(-1, "d").shift(1)
        ),
        r"\sum_j (a c^\dagger_{j\uparrow} c_{j+1,\downarrow} "
        r"+ b c^\dagger_{j\uparrow} c^\dagger_{j\downarrow} + h.c.)": (
            spinful.hop([[0, _A], [0, 0]], "c", "c", 1).pair(_B, "c", "c")
        ),
    }
    for text, expected in models.items():
        built = fgs.models.build(symbolic.parse(text), 5, {"a": _A, "b": _B})
        yield from same_model(built, system_of(expected.hamiltonian(5)))


@by_formula
def typed_operators_and_formulas(rng: Generator) -> Iterator[Comparison]:
    c, a = symbolic.creator, symbolic.annihilator
    operators = {
        "n_0 n_1 - 2 c†_1 c_0": c(0) * a(0) * c(1) * a(1) - 2 * c(1) * a(0),
        "[c†_0 c_1, c†_1] + {c_2, n_2}": c(0) + a(2),
        r"\sigma^x_0 Y_1": symbolic.pauli("XY"),
    }
    for text, expected in operators.items():
        excess = symbolic.parse_operator(text) - expected
        yield Comparison(
            excess == 0 or symbolic.normal_order(excess) == 0, True, 0, f"whether {text} is read"
        )
    formula = symbolic.parse_formula(r"-\frac{a}{2} \sqrt{1 + b^2} \cos^2 a + |b| e^{-a}")
    values = {symbol: {"a": _A, "b": _B}[symbol.name] for symbol in formula.free_symbols}
    expected = -_A / 2 * np.hypot(1, _B) * np.cos(_A) ** 2 + abs(_B) * np.exp(-_A)
    yield Comparison(complex(formula.subs(values)), expected)


@by_formula
def correlations_of_a_fermi_sea(rng: Generator) -> Iterator[Comparison]:
    """A third filled, against the integral over the filled momenta."""
    d, k = symbolic.derive({0: 1, 1: -1}), np.linspace(-1, 1, 10**6 + 1) * np.pi / 3
    for r in 2, 4:
        expected = np.trapezoid(np.cos(k * r), k) / (2 * np.pi)
        yield Comparison(numbers(symbolic.correlators(d, r).normal, {}), expected)


@by_formula
def an_equation_of_motion(rng: Generator) -> Comparison:
    import sympy

    a, i = symbolic.annihilator, sympy.Symbol("i")
    found = symbolic.commutator(a(i), symbolic.parse("sum_j (2 c†_j c_{j+1} + h.c.)"))
    return Comparison(found == 2 * a(i - 1) + 2 * a(i + 1), True, 0, "whether the sum is done")
