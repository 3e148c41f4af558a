"""Traces of products, against Fock space and closed formulas."""

import cmath
import math
from functools import cache, reduce

import numpy as np
import pytest
import scipy.linalg
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import crosscheck
import fgs
from crosscheck import fock
from crosscheck.calls.registry import judge, opinions
from fgs._routes import forcing
from tests.support.accuracy import in_doubles
from tests.support.compare import dense, density_of

N, F = 4, fgs.GaussianState.from_occupations
RANDOM = fgs.models.random_hamiltonian(N, rng=1)
HOPPING = fgs.models.hopping_chain(N)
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
    count, longest = {"long": (5, 24), "digits": (4, 6)}.get(route, (10, 6))
    found = list(products(family, count, terms=route in ("terms", "digits"), longest=longest))
    assert found
    for factors, n in found:
        forced = {"digits": (), "pfaffian": ("doubles", route)}.get(route, ("doubles",))
        with fgs.accuracy(1e-20 if route == "digits" else None), forcing(*forced):
            assert_agrees(factors, n)


@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_the_witnesses_tell_the_trace_from_its_negative(family):
    for factors, n in products(family, 3, terms=True):
        right = cmath.log(brute_force(factors, n)[0])
        for value, status in (right, "passed"), (right + 1j * np.pi, "failed"):
            rows = opinions("log_trace", {"factors": tuple(factors)}, value)
            assert [row.status for row in rows] == [status] * 2


@pytest.mark.parametrize("family", FAMILIES)
def test_an_array_of_z_gives_each_single_trace(family, monkeypatch):
    monkeypatch.setattr("fgs._threads._PIECE_BYTES", 600)
    first, second = FAMILIES[family][:2]
    n, zs = first.n_modes, np.array([0, 0.7j, -2.1j])
    state = fgs.evolve(F([0] * n if n % 2 else [0, 1] * (n // 2)), second, 0.4)
    for build in (
        lambda z: [state, (first, z)],
        lambda z: [(first, z - 0.3)],
        lambda z: [F([0.2] * n), (first, z), (second, -z - 0.5)],
        lambda z: [state, (first, z), "X1", (first, -z), "X1"],
    ):
        with forcing("doubles") as taken:
            found = fgs.log_trace(*build(zs))
        assert "stacked" in taken
        assert_same_log(found, np.log([brute_force(build(z), n)[0] for z in zs]))


def test_batches_of_other_factors():
    state, terms = fgs.ground_state(RANDOM), ["Z0", "X0 X2"]
    found = fgs.log_trace(state, (RANDOM, [0.1j, 0.5]), fgs.Batch(terms))
    expected = [
        brute_force([state, (RANDOM, z), x], N)[0] for z, x in zip([0.1j, 0.5], terms, strict=True)
    ]
    assert_same_log(found, np.log(expected))
    hams = FAMILIES["generic"]
    assert_same_log(fgs.log_trace((fgs.Batch(hams), -1)), [fgs.log_partition(h, 1) for h in hams])
    assert fgs.log_trace(state, (RANDOM, [])).shape == (0,)


@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
@pytest.mark.parametrize("family", ["generic", "spin rings", "odd spin rings"])
def test_long_products_of_unitaries(family):
    first, second = FAMILIES[family]
    n, times = first.n_modes, np.array([0.4, -1.3])
    for start in [], [fgs.ground_state(second)], [F([0.2] * n)]:
        with forcing("doubles", "pfaffian"):
            found = fgs.log_trace(*start, *[(first, 1j * times), (second, 0.9j)] * 6)
        wanted = [brute_force(start + [(first, 1j * t), (second, 0.9j)] * 6, n)[0] for t in times]
        assert_same_log(found, np.log(wanted))


def test_traceless_and_singular_factors_in_a_long_product():
    """A swap and a half turn have no trace, and nor have the products that begin with them."""
    swap = fgs.Hamiltonian(np.pi / 2 * np.kron(np.eye(2), [[1, -1], [-1, 1]]))
    turn = fgs.Hamiltonian(np.diag([np.pi, 0, np.pi, 0]))
    period = [(turn, 1j), (swap, 1j), "X1", (RANDOM, 0), (turn, 1j), "Y3", (swap, -1j)]
    with forcing("doubles"):
        assert_agrees([*period * 9, (RANDOM, 0.4j), {0: 0}, "X0 X2"])
        assert_agrees([(turn, 1j), F([0.5, 0, 0.3, 0.5]), (swap, 1j)] * 8)
        assert_agrees([(RANDOM, 0.3j), QubitOperator("X0 Y2", 2j), MajoranaOperator((1, 6))])


@pytest.mark.parametrize(
    "factors",
    [
        [(RANDOM, 1j), "X1"],
        [(RANDOM, 1j), QubitOperator("Z0", 0)],
        [(RANDOM, 1j), "2 2"],
        [(RANDOM, 1j), {0: 1}, {0: 0, 1: 1}],
        [{2: 1}, (RANDOM, 1j), F([1, 0.5, 0, 0])],
        [F([0.5] * N), "Z0 Z1", "X2 X3"],
        [F([1, 0, 0, 0]), (RANDOM, 1j), F([1, 1, 0, 0]), (RANDOM, 0.3)],
        [fgs.ground_state(RANDOM, parity=1), (ising(0.5), 1j), {0: 1, 1: 0, 2: 0, 3: 0}],
        [(FAMILIES["conserving"][0], -1), "0^ 1^"],
        [F([1, 0, 0, 0]), (FAMILIES["conserving"][0], 1j), {1: 1, 3: 1}],
        [fgs.eigenstate(RANDOM, [0, 1]), fgs.eigenstate(RANDOM, [2, 3]), "X0 X1"],
        [F([1, 0, 1, 0]), (RANDOM, 0), "3^", (RANDOM, 0), "0"],
        [fgs.ground_state(ising(0.7)), "X0 Y1"],
        [fgs.ground_state(HOPPING), "0^ 2"],
        [(ising(0.7, "open"), -1 + 2j), "X0 Y3"],
        [fgs.evolve(F([1, 0, 0, 1]), HOPPING, 0.7), "X0 X1"],
        [fgs.thermal_state(RANDOM, 0), "X0 X1"],
        [fgs.thermal_state(HOPPING, 1), (HOPPING, 1j), "X2", (HOPPING, -1j), "Y0"],
        [fgs.ground_state(HOPPING), (HOPPING, 0.7j), "0^ 2"],
        [F([0] * N), (FAMILIES["conserving"][0], 1j), "Y0 X3"],
        [F([1, 0, 0, 1]), (HOPPING, 0.7j), "X0 X1", (HOPPING, -0.7j)],
        [(FAMILIES["real"][0], -1), (FAMILIES["real"][0], 1j), "X0 Y1", (FAMILIES["real"][0], -1j)],
    ],
)
def test_exact_zeros(factors):
    with forcing("doubles"):
        assert fgs.log_trace(*factors) == -math.inf
    assert abs(brute_force(factors, N)[0]) < 1e-13


def test_a_symmetry_that_is_broken_gives_no_zero():
    faint = fgs.SpinChain(N, {"XX": -1, "Z": -0.7, "XY": 1e-30})
    plain = fgs.SpinChain(N, {"XX": -1, "Z": -0.7, "XY": 1e-6})
    for make in (fgs.ground_state, lambda ham: (ham, -1)):
        slope = brute_force([make(plain), "X0 Y1"], N)[0] / 1e-6
        assert np.isclose(cmath.exp(fgs.log_trace(make(faint), "X0 Y1")) / 1e-30, slope, rtol=1e-6)


def test_an_array_of_times_may_start_with_an_exact_zero():
    times, start = np.array([0, 0.5]), F([1, 0, 1, 0])
    found = fgs.log_trace(start, (RANDOM, 1j * times), "3^", (RANDOM, -1j * times), "0")
    wanted = brute_force([start, (RANDOM, 0.5j), "3^", (RANDOM, -0.5j), "0"], N)[0]
    assert np.allclose(np.exp(found), [0, wanted], rtol=0, atol=1e-12)


def test_a_tiny_trace_is_not_taken_for_zero():
    """The double nearest to π is 1.2e-16 short of it."""
    half_turn = (fgs.Hamiltonian([[1.0]]), 1j * math.pi)
    assert_same_log(fgs.log_trace(half_turn), cmath.log(1j * math.sin(math.pi)))
    hop = fgs.models.hopping_chain(N)
    assert_same_log(fgs.log_trace(F([1, 0, 0, 0]), (hop, -1e-20j), "3^ 0"), cmath.log(-1e-60j / 6))


def test_the_echo_of_a_domain_wall_is_far_below_rounding():
    """It is e^{−t²/2} until the front meets the ends."""
    wall, chain = F([1] * 36 + [0] * 36), fgs.models.hopping_chain(72)
    assert_same_log(fgs.log_trace(wall, (chain, -11j)), -60.5)
    with in_doubles(), pytest.warns(fgs.AccuracyWarning):
        fgs.log_trace(wall, (chain, -11j))
    rounded = fgs.GaussianState.from_one_body(wall.one_body_matrix())
    with pytest.raises(fgs.AccuracyError, match="rounded matrix"):
        fgs.log_trace(rounded, (chain, -11j))
    gauged = fgs.Hamiltonian((0.6 + 0.8j) * np.eye(24, k=1) + (0.6 - 0.8j) * np.eye(24, k=-1))
    with fgs.accuracy(1e-20):
        assert_same_log(fgs.log_trace(F([1] * 12 + [0] * 12), (gauged, -2j)), -2)


@pytest.mark.parametrize("family", ["generic", "conserving"])
def test_errors_that_grow_slowly_are_noticed(family):
    """No step is ill-conditioned, and the product is the identity."""
    first, second = FAMILIES[family]
    there = [(first, -1.4), (second, -0.1)] * 12
    factors = there + [(ham, -z) for ham, z in there[::-1]]
    with forcing() as taken:
        assert_same_log(fgs.log_trace(*factors), first.n_modes * math.log(2))
    assert "digits" in taken


def test_huge_constants_and_times():
    state, lifted = (
        fgs.ground_state(FAMILIES["generic"][1]),
        RANDOM + fgs.Hamiltonian(np.zeros((N, N)), constant=1e12),
    )
    with forcing("doubles"):
        found = fgs.log_trace(state, (lifted, 0.3j), "Z0", (lifted, -0.3j))
    assert_same_log(
        found, cmath.log(brute_force([state, (RANDOM, 0.3j), "Z0", (RANDOM, -0.3j)], N)[0])
    )
    late = fgs.log_trace(F([1, 0]), (fgs.models.hopping_chain(2), -1e14j))
    assert_same_log(late, cmath.log(math.cos(1e14)))


def test_a_frustrated_ring_whose_sectors_cancel():
    ring = fgs.SpinChain(5, {"XX": 1, "Z": 0.3}, boundary="periodic")
    assert_same_log(fgs.log_trace((ring, -30)), fgs.log_partition(ring, 30), 1e-7)


@pytest.mark.parametrize(
    "family", ["uniform spin rings", "odd spin rings", "bands", "paired bands"]
)
def test_more_digits_in_momentum_space(family):
    first, second = FAMILIES[family][:2]
    with fgs.accuracy(1e-20):
        assert_agrees(
            [(first, 0.3 - 1j), (second, 0.4), (first, 0.2j), (second, 1j)], first.n_modes
        )


@pytest.mark.parametrize("n", [100, 301])
def test_the_sectors_of_a_long_kicked_ring_cancel(n):
    """The trace of one kick is that of a classical transfer matrix, at an imaginary coupling."""
    kick = [(fgs.SpinChain(n, x, boundary="periodic"), -1j) for x in ({"ZZ": 0.7}, {"X": 0.9})]
    sizes = 2 * math.cos(0.9) * np.array([math.cos(0.7), -1j * math.sin(0.7)])
    assert_same_log(fgs.log_trace(*kick), np.log((sizes**n).sum()))


@pytest.mark.parametrize("family", ["generic", "conserving", "real", "spin rings"])
def test_more_digits_of_an_echo(family):
    first, second = FAMILIES[family]
    with fgs.accuracy(1e-20):
        assert_agrees([fgs.ground_state(second), (first, 0.3 - 1.1j)])


def test_chains_agree_on_an_axis():
    bonds, field = (fgs.SpinChain(N, {x: 0.7}, boundary="periodic") for x in ("ZZ", "Y"))
    assert_agrees([(bonds, 1j), "X0", (field, -0.4), "X1", (bonds, 0.2), (field, 1j)])


def test_a_ring_of_many_spins_stays_in_momentum_space():
    n, t = 20_000, 0.9
    k = np.pi * np.arange(1, n, 2) / n
    before, after = (2 * (h - np.exp(1j * k)) for h in (3.0, 0.2))
    factors = np.cos(abs(after) * t) + 1j * np.sin(abs(after) * t) * np.cos(
        np.angle(after / before)
    )
    found = fgs.log_trace(fgs.ground_state(ising(3.0, n=n)), (ising(0.2, n=n), -1j * t))
    assert_same_log(found, np.log(factors).sum())
    assert_same_log(fgs.log_trace((ising(1.0, n=n), -2)), fgs.log_partition(ising(1.0, n=n), 2))


@pytest.mark.parametrize("particles", [3, 50])
def test_an_echo_without_pairing_is_the_determinant_of_its_orbitals(particles):
    rng, n = np.random.default_rng(0), 70
    h, start = rng.normal(size=(2, n, n, 2)) @ [1, 1j]
    h, orbitals = (h + h.conj().T) / 20, np.linalg.qr(start[:, :particles]).Q
    state, times = fgs.GaussianState.from_orbitals(orbitals), np.linspace(-1, 2, 100)
    curve = fgs.log_trace(state, (fgs.Hamiltonian(h), -1j * times))  # long enough for a series
    for t, found in zip(times[::33], curve[::33], strict=True):
        echo = np.linalg.det(orbitals.conj().T @ scipy.linalg.expm(-1j * t * h) @ orbitals)
        assert_same_log([found, fgs.log_trace(state, (fgs.Hamiltonian(h), -1j * t))], np.log(echo))


@pytest.mark.parametrize(("n", "boundary"), [(30, "open"), (3000, "periodic")])
def test_a_watch_judges_large_traces(n, boundary):
    with crosscheck.watch() as watched:
        start = fgs.ground_state(fgs.models.kitaev_chain(n, mu=3.0, boundary=boundary))
        found = fgs.log_trace(
            start, (ham := fgs.models.kitaev_chain(n, mu=0.5, boundary=boundary), -0.3j)
        )
    assert watched.report.passed
    assert judge("log_trace", {"factors": (start, (ham, -0.3j))}, found + 1e-4j).status == "failed"


@pytest.mark.parametrize(
    ("factors", "error", "message"),
    [
        ([], TypeError, "at least one factor"),
        (["X0 X1"], ValueError, "how many modes"),
        ([RANDOM], TypeError, r"write \(ham, z\)"),
        ([fgs.propagator(RANDOM, 1)], TypeError, "phase that a unitary lacks"),
        ([[(RANDOM, 1), (RANDOM, 2)]], TypeError, "Unpack"),
        ([(1j, RANDOM)], TypeError, r"not \(ham, z\)"),
        ([(RANDOM, math.nan)], ValueError, "z must be finite"),
        ([(RANDOM, [1, math.inf])], ValueError, "member 1"),
        ([(RANDOM, np.eye(2))], ValueError, "z must be one number"),
        ([(RANDOM, 1e305j)], ValueError, "overflows"),
        ([(RANDOM, 1), 2.0], TypeError, "a factor is a state"),
        ([(RANDOM, 1), F([0])], ValueError, "the factors"),
        ([(RANDOM, 1), F([0] * N).with_axis("X")], ValueError, "different axes"),
        ([(RANDOM, 1), "X4"], ValueError, "site 4"),
        ([(RANDOM, 1), {0: 2}], ValueError, "0 or 1"),
        ([(RANDOM, 1), QubitOperator("Z0") + QubitOperator("Z1")], ValueError, "one term"),
        ([(ising(1.0, n=200_000), 1j), "Z0"], fgs.TooLargeError, "translation-invariant"),
    ],
)
def test_bad_input(factors, error, message):
    with pytest.raises(error, match=message):
        fgs.log_trace(*factors)


def test_the_square_of_a_trace_can_fail_it_but_leaves_its_sign_unchecked(monkeypatch):
    monkeypatch.setattr("crosscheck.calls.traces._MOST_WORK", 0)
    factors = F([0] * 10), (fgs.models.random_hamiltonian(10, rng=0), 0.3j)
    found = fgs.log_trace(*factors)
    rows = [judge("log_trace", {"factors": factors}, found + shift) for shift in (0, 1e-6)]
    assert [row.status for row in rows] == ["skipped", "failed"]
