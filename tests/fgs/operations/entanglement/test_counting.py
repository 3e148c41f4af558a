"""Counting statistics and number-resolved entropies, against Fock space and high precision."""

import functools

import mpmath
import numpy as np
import pytest

import fgs
from crosscheck import fock
from crosscheck.textbook.counting import generating_function
from fgs import GaussianState, models
from tests.support.accuracy import warns_in_doubles
from tests.support.forms import states

pytestmark = pytest.mark.filterwarnings("error")

ORDERS = (0.5, 0.95, 1 - 1e-9, 1, 1 + 1e-12, 2, 300, np.inf)


def blocks(state, sites):
    rho = fock.partial_trace(fock.density_matrix(state.correlation_matrix()), sites)
    numbers = np.array([i.bit_count() for i in range(len(rho))])
    return [rho[np.ix_(numbers == n, numbers == n)] for n in range(len(sites) + 1)]


def sine_kernel(size):
    distance = np.subtract.outer(range(size), range(size))
    return GaussianState.from_one_body(np.sinc(distance / 2) / 2)


def half_filled_ring(n):
    return fgs.ground_state(models.hopping_chain(n, boundary="antiperiodic"))


@functools.cache
def exact_occupations(size, n=None, beta=None):
    """Of consecutive sites of the half-filled antiperiodic ring, or of the infinite chain."""
    pi, sin, cos = mpmath.pi, mpmath.sin, mpmath.cos
    if beta:
        momenta = [pi * (2 * k + 1) / n for k in range(n)]
        filling = [(k, 1 / (1 + mpmath.exp(-2 * beta * cos(k))) / n) for k in momenta]
        row = [sum(f * cos(k * d) for k, f in filling) for d in range(size)]
    else:
        row = [mpmath.mpf(1) / 2]
        row += [sin(pi * d / 2) / (n * sin(pi * d / n) if n else pi * d) for d in range(1, size)]
    matrix = mpmath.matrix([[row[abs(i - j)] for j in range(size)] for i in range(size)])
    return list(mpmath.eigsy(matrix, eigvals_only=True))


def exact_moments(nu, order):
    factors = (np.array([(1 - v) ** order, v**order]) for v in nu)
    return functools.reduce(np.convolve, factors)


def exact_entropies(nu, order):
    order = mpmath.mpf(min(order, 1e15)) + mpmath.mpf(10) ** -30
    pairs = zip(exact_moments(nu, order), exact_moments(nu, 1), strict=True)
    return np.array([float(mpmath.log(z / p**order) / (1 - order)) for z, p in pairs])


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(70):
        yield


@pytest.mark.parametrize(
    ("n", "probability", "entropy"),
    [(None, 0.6119916967, 0.2144359700), (100_000, 0.6119916971, 0.2144359692)],
)
def test_six_sites_of_the_infinite_chain_and_of_a_long_ring(n, probability, entropy):
    state, nu = half_filled_ring(n) if n else sine_kernel(6), exact_occupations(6, n)
    found = fgs.counting_statistics(state, range(6)), fgs.resolved_entropy(state, range(6), order=2)
    exact = float(exact_moments(nu, 1)[3]), exact_entropies(nu, 2)[3]
    assert [row[3] for row in found] == pytest.approx(exact, abs=1e-13)
    assert exact == pytest.approx((probability, entropy), abs=1e-10)


@pytest.mark.parametrize("name", states(6))
@pytest.mark.parametrize("sites", [[4, 0, 3], range(6)])
def test_counting_agrees_with_fock_space(name, sites):
    state = states(6)[name]
    found = fgs.counting_statistics(state, sites)
    assert found.min() >= 0
    assert abs(found - [np.trace(b).real for b in blocks(state, sites)]).max() < 1e-13


@pytest.mark.parametrize("name", ["conserving", "thermal conserving", "mixed product", "product"])
@pytest.mark.parametrize("sites", [[4, 0, 3, 1], range(6)])
def test_entropies_agree_with_fock_space(name, sites):
    state = states(6)[name]
    spectra = [np.linalg.eigvalsh(b).clip(min=1e-300) for b in blocks(state, sites)]
    weights = [w / w.sum() if w.sum() > 1e-13 else np.array([np.nan]) for w in spectra]
    formulas = {
        0: lambda w: np.log((w > 1e-11).sum() or np.nan),
        1: lambda w: -w @ np.log(w),
        3: lambda w: -np.log((w**3).sum()) / 2,
        np.inf: lambda w: -np.log(w.max()),
    }
    for order, formula in formulas.items():
        found = fgs.resolved_entropy(state, sites, order=order).filled()
        np.testing.assert_allclose(found, list(map(formula, weights)), rtol=0, atol=1e-9)


@pytest.mark.parametrize("phase", [1, 0.6 + 0.8j])
def test_defective_pairing_has_binomial_statistics(phase):
    """At the Kitaev point, a part of the ring has every pattern with the same probability."""
    state = fgs.ground_state(models.kitaev_chain(70, 1, phase, boundary="periodic"))
    expected = [float(mpmath.binomial(60, n) / 2**60) for n in range(61)]
    assert abs(fgs.counting_statistics(state, range(60)) - expected).max() < 60e-14


def test_paired_tails_against_high_precision():
    """A pure translation-invariant state is a product of pairs (k, −k), each empty or full."""
    n, mu = 60, 2.5
    ham = models.kitaev_chain(n, 1, 0.6 + 0.8j, mu, boundary="antiperiodic")
    exact = np.ones(1)
    for k in (mpmath.pi * (2 * j + 1) / n for j in range(n // 2)):
        level = -2 * mpmath.cos(k) - mu
        full = (1 - level / mpmath.hypot(level, 2 * mpmath.sin(k))) / 2
        exact = np.convolve(exact, np.array([1 - full, 0, full]))
    found = fgs.counting_statistics(fgs.ground_state(ham), range(n))
    assert found.min() >= 0
    assert abs(found - exact.astype(float)).max() < n * 1e-14


def test_a_large_paired_region_has_the_pfaffian_generating_function():
    state = fgs.ground_state(models.random_hamiltonian(100, rng=3))
    found, z = fgs.counting_statistics(state, range(80)), np.exp(0.3j)
    gamma = fgs.reduced_state(state, range(80)).correlation_matrix()
    assert abs(np.polyval(found[::-1], z) - generating_function(gamma, z)) < 1e-12


CASES = {
    "matrix": (lambda: sine_kernel(30), (30,)),
    "pure": (lambda: half_filled_ring(200), (30, 200)),
    "cold": (
        lambda: fgs.thermal_state(models.hopping_chain(64, boundary="antiperiodic"), 12),
        (24, 64, 12),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_tails_are_as_accurate_as_promised(name):
    build, key = CASES[name]
    size, exact = key[0], exact_moments(exact_occupations(*key), 1).astype(float)
    found = fgs.counting_statistics(build(), range(size))
    assert found.min() >= 0
    assert abs(found - exact).max() < size * 1e-14
    around = np.pad(exact, 1)
    promised = exact > size * 1e-8 * np.maximum(around[2:], around[:-2])
    assert exact[promised].min() < 1e-10
    assert abs(found[promised] / exact[promised] - 1).max() < 1e-6


@pytest.mark.parametrize("name", CASES)
def test_every_sector_is_right_or_masked(name):
    build, key = CASES[name]
    state, size = build(), key[0]
    for order in ORDERS[name == "matrix" :]:
        found = fgs.resolved_entropy(state, range(size), order=order).filled()
        exact, known = exact_entropies(exact_occupations(*key), order), ~np.isnan(found)
        assert known[size // 2 - 1 : size // 2 + 2].all()
        assert (abs(found - exact) < 1e-8 * np.maximum(exact, 1))[known].all()


@pytest.mark.parametrize("order", ORDERS)
def test_fifty_sites_give_no_warning(order):
    found = fgs.resolved_entropy(
        fgs.ground_state(models.hopping_chain(200)), range(50), order=order
    )
    assert np.isfinite(found[24:27]).all()
    assert found.mask[:10].all()


def test_the_sectors_add_up_to_the_entropy():
    state = half_filled_ring(10_000)
    p, s = fgs.counting_statistics(state, range(50)), fgs.resolved_entropy(state, range(50))
    total = (p * s).sum() - p[p > 0] @ np.log(p[p > 0])
    assert total == pytest.approx(fgs.entropy(state, range(50)), abs=1e-6)


@pytest.mark.parametrize("order", [0, 0.1, 0.3])
def test_a_likely_sector_in_doubt_warns(order):
    with warns_in_doubles(match="likely sector"):
        assert np.isfinite(fgs.resolved_entropy(sine_kernel(30), range(30), order=order)[15])


def test_exact_weights_resolve_sectors_whose_probability_underflows():
    state = GaussianState.from_occupations([1e-200] * 4)
    np.testing.assert_allclose(fgs.resolved_entropy(state, range(4)), np.log([1, 4, 6, 4, 1]))


def test_no_sites_hold_no_particles():
    state = states(6)["complex"]
    assert list(fgs.counting_statistics(state, [])) == [1]
    assert list(fgs.resolved_entropy(state, [])) == [0]


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match=r"pairing.*counting_statistics"):
        fgs.resolved_entropy(states(6)["complex"], [0, 1])
    with pytest.raises(ValueError, match="at least 0"):
        fgs.resolved_entropy(sine_kernel(4), [0], order=-1)
    for function in fgs.counting_statistics, fgs.resolved_entropy:
        with pytest.raises(ValueError, match="distinct"):
            function(sine_kernel(4), [0, 0])
