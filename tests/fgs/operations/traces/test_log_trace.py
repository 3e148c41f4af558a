"""Traces of products, against Fock space and closed formulas."""

import cmath
import math
from functools import cache, reduce

import numpy as np
import pytest
import scipy.linalg
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import fgs
from crosscheck import fock
from fgs._routes import forcing
from tests.support.accuracy import in_doubles
from tests.support.compare import dense, density_of

N, F = 4, fgs.GaussianState.from_occupations
RANDOM = fgs.models.random_hamiltonian(N, rng=1)
TWISTED = {"XX": -1, "YY": 0.3, "XY": 0.4, "XZY": 0.2, "Z": [0.5, 0.1, -0.7, 1.0]}
TERMS = ["X2", "Y0", "Z1 X3", "X0 Y3", "1^ 2", "3", "0^", {1: 1}, {0: 0, -1: 1}]


def cells(n, paired, boundary, seed):
    """Two orbitals, and no symmetry but the translations."""
    a, b, c = np.random.default_rng(seed).normal(size=(3, 2, 2, 2)) @ [1, 1j]
    pairing = {1: c} if paired else None
    return fgs.Hamiltonian.from_unit_cell(n, {0: a + a.conj().T, 1: b}, pairing, boundary=boundary)


def ising(field, boundary="periodic", n=N):
    return fgs.models.ising_chain(n, field, boundary=boundary)


FAMILIES = {
    "generic": [RANDOM, fgs.models.random_hamiltonian(N, rng=2)],
    "conserving": [fgs.Hamiltonian(fgs.models.random_hamiltonian(N, k).hopping) for k in (3, 4)],
    "real": [ising(0.7, "open"), ising(1.6, "open")],
    "spin rings": [fgs.SpinChain(N, TWISTED, boundary="periodic"), ising(1.0)],
    "uniform spin rings": [ising(1.0), ising(0.4), fgs.SpinChain(N, {"Z": 1})],
    "odd spin rings": [ising(1.3, n=3), fgs.SpinChain(3, {"XY": 1}, boundary="periodic")],
    "bands": [cells(2, False, "periodic", k) for k in (0, 1)],
    "paired bands": [cells(3, True, "antiperiodic", k) for k in (2, 3)],
}


@cache
def spectrum(ham):
    return np.linalg.eigh(dense(fock.operator_matrix(ham.to_openfermion(), ham.n_modes)))


def matrix_of(factor, n):
    if isinstance(factor, fgs.GaussianState):
        return cache_density(factor)
    if isinstance(factor, tuple):
        levels, vectors = spectrum(factor[0])
        return (vectors * np.exp(factor[1] * levels)) @ vectors.conj().T
    if isinstance(factor, dict):
        sites = [np.eye(2)[factor[j]] if j in factor else [1, 1] for j in range(n - 1)]
        last = factor.get(-1, factor.get(n - 1))
        return np.diag(reduce(np.kron, [*sites, [1, 1] if last is None else np.eye(2)[last]]))
    if isinstance(factor, str):
        factor = (QubitOperator if factor[0] in "XYZ" else FermionOperator)(factor)
    return dense(fock.operator_matrix(factor, n))


cache_density = cache(density_of)


def brute_force(factors, n):
    """The trace, and the rounding in it."""
    matrices = [matrix_of(factor, n) for factor in factors]
    norm = math.prod(np.linalg.norm(matrix, 2) for matrix in matrices)
    return np.trace(reduce(np.matmul, matrices)), 1e-13 * norm


def assert_agrees(factors, n=N):
    expected, rounding = brute_force(factors, n)
    assert abs(cmath.exp(fgs.log_trace(*factors)) - expected) <= rounding + 1e-9 * abs(expected)


def assert_same_log(found, expected, tolerance=1e-9):
    assert np.all(abs(np.expm1(np.subtract(found, expected))) < tolerance)


def products(family, count, *, terms, longest=6):
    hams, rng = FAMILIES[family], np.random.default_rng(list(family.encode()))
    n, sector = hams[0].n_modes, hams[0].sector(1) if hasattr(hams[0], "sector") else hams[0]
    states = [fgs.thermal_state(sector, 0.7), fgs.ground_state(hams[0], parity=1)]
    states += [F([0.3] * n), fgs.evolve(F(np.arange(n) % 2 * (n % 2 == 0)), hams[1], 0.4)]
    terms = [x for x in TERMS if terms and (n > 3 or "3" not in str(x))]
    for _ in range(count):
        factors = []
        for kind in rng.choice(3, rng.integers(longest), p=[0.5, 0.2, 0.3]):
            z = rng.normal() * rng.choice([1j, 1j, 0.3, 0.2 + 1j])
            pool = [[(ham, z) for ham in hams], states, terms or states][kind]
            factors.append(pool[rng.integers(len(pool))])
        factors.insert(rng.integers(len(factors) + 1), (hams[0], 0.8j))
        if abs((found := brute_force(factors, n))[0]) > 1e3 * found[1]:
            yield factors, n


@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("route", ["determinants", "pfaffian", "terms", "long", "digits"])
def test_random_products_match_fock_space(family, route):
    count, longest = {"long": (6, 30), "digits": (5, 6)}.get(route, (20, 6))
    found = list(products(family, count, terms=route in ("terms", "digits"), longest=longest))
    assert found
    for factors, n in found:
        with fgs.accuracy(1e-20) if route == "digits" else forcing("doubles", *[route] * (route == "pfaffian")):
            assert_agrees(factors, n)
