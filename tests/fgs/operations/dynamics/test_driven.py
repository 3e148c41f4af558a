import numpy as np
import pytest
import scipy.integrate
from hypothesis import given

import fgs
from crosscheck import fock
from fgs import models
from tests.support.accuracy import warns_in_doubles
from tests.support.cases import (
    both_models,
    both_states,
    chain,
    count_modes,
    generic,
    generic_correlation,
    spin_ring,
    systems,
)
from tests.support.compare import assert_close, assert_same_state, dense, energy_scale

DIMER = models.hopping_chain(2)
LEFT = fgs.GaussianState.from_occupations([1, 0])


def solve_in_fock_space(rho, matrix_of_t, t):
    def rate(s, flat):
        product = t * matrix_of_t(s * t) @ flat.reshape(rho.shape)
        return -1j * (product - product.conj().T).ravel()

    start = rho.astype(complex).ravel()
    solution = scipy.integrate.solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-14)
    return solution.y[:, -1].reshape(rho.shape)


def assert_follows(gamma, first, second, shape, t):
    """Ĥ(s) = first + shape(s) · second, from pairs of an engine's value and a Fock matrix."""
    state, rho = both_states(gamma)
    a, b = dense(first[1]), dense(second[1])
    result = fgs.evolve_driven(
        state, lambda s: first[0] + shape(s) * second[0], t, tol=1e-10, max_step=abs(t)
    )
    assert_same_state(result, solve_in_fock_space(rho, lambda s: a + shape(s) * b, t))
    return result


@given(systems())
def test_a_ramp_matches_fock_space(system):
    arrays, gamma = system
    first = both_models(arrays)
    scale = energy_scale(first[1])
    second = both_models(generic(count_modes(arrays), seed=3, scale=scale / 20))
    assert_follows(gamma, first, second, lambda s: s * scale, 0.4 / scale)


@pytest.mark.parametrize("scale", [1e-24, 1e9])
@pytest.mark.parametrize("t", [0.7, -0.7])
def test_any_units_and_either_direction(scale, t):
    first, second = (both_models(generic(3, seed=seed, scale=scale)) for seed in (0, 2))
    assert_follows(generic_correlation(3), first, second, lambda s: np.sin(s * scale), t / scale)


@pytest.mark.parametrize("occupied", [[1, 0, 0, 0], [1, 0, 1, 0]])
def test_a_spin_ring_moves_each_parity_in_its_own_sector(occupied):
    state = fgs.GaussianState.from_occupations(occupied)
    a, b = (dense(both_models(spin_ring(4, field=field))[1]) for field in (0.0, 1.0))
    rho = fock.density_matrix(state.correlation_matrix())
    result = fgs.evolve_driven(
        state, lambda s: models.ising_chain(4, s, boundary="periodic"), 1.0, tol=1e-10, max_step=1
    )
    assert_same_state(result, solve_in_fock_space(rho, lambda s: a + s * (b - a), 1.0))


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
@pytest.mark.parametrize(("n", "pairing"), [(4, 0.0), (4, 0.6j), (3, 0.6j)])
def test_a_ring_in_momentum_space_matches_fock_space(n, pairing, boundary):
    def drive(s):
        return models.kitaev_chain(n, np.exp(1j * s), s * pairing, 0.3, boundary)

    cell = np.resize([0.4, -0.9], n) if n % 2 == 0 else 0.4
    state = fgs.thermal_state(models.kitaev_chain(n, 1j, pairing, cell, boundary), 1.0)
    hop, current, pair, onsite = (
        dense(fock.quadratic_matrix(ham.hopping, ham.pairing))
        for terms in ((1, 0, 0), (1j, 0, 0), (0, pairing, 0), (0, 0, 0.3))
        for ham in [models.kitaev_chain(n, *terms, boundary)]
    )
    expected = solve_in_fock_space(
        fock.density_matrix(state.correlation_matrix()),
        lambda s: np.cos(s) * hop + np.sin(s) * current + s * pair + onsite,
        1.0,
    )
    assert_same_state(fgs.evolve_driven(state, drive, 1.0, tol=1e-10, max_step=1), expected)


def test_a_ring_too_long_for_dense_matrices_agrees_with_a_short_one():
    def density(n):
        def ramp(s):
            return models.ising_chain(n, 2 - s, boundary="periodic")

        state = fgs.evolve_driven(fgs.ground_state(ramp(0)), ramp, 0.1, tol=1e-6, max_step=1)
        assert state.is_pure
        return fgs.occupations(state)[0]

    assert density(50_000) == pytest.approx(density(40), abs=2e-6)


def test_pairing_that_comes_and_goes_and_breaks_translations():
    ring, ring_matrix = (
        models.hopping_chain(4, boundary="periodic"),
        both_models(chain(4, closing=1))[1],
    )
    kick, kick_matrix = both_models(generic(4))
    state = fgs.thermal_state(ring, 1.0)
    result = fgs.evolve_driven(state, lambda s: kick if 0.6 < s < 0.8 else ring, 1.0, tol=1e-10)
    rho = fock.evolve(fock.gibbs_state(ring_matrix, 1.0), kick_matrix, 0.2)
    assert_same_state(result, fock.evolve(rho, ring_matrix, 0.2))


def test_no_pairing_stays_exactly_so():
    result = fgs.evolve_driven(LEFT, lambda s: models.hopping_chain(2, 1j, [s, 0]), 1.0)
    assert not result.correlation_matrix()[2:, :2].any()


def test_a_square_wave_is_a_product_of_quenches():
    halves = [both_models(generic(3, seed=seed)) for seed in (0, 2)]
    state, rho = both_states(generic_correlation(3))
    result = fgs.evolve_driven(state, lambda s: halves[int(s / 0.3) % 2][0], 6.0, tol=1e-10)
    for k in range(20):
        rho = fock.evolve(rho, halves[k % 2][1], 0.3)
    assert_same_state(result, rho)


# The strength of the hopping on (0, 1), and its integral.
SHAPES = {
    "period divides every step": (lambda s: np.sin(50 * np.pi * s) ** 2, 0.5),
    "short pulse": (lambda s: 300 * np.exp(-(((s - 0.637) * 1000) ** 2)), 0.3 * np.pi**0.5),
    "short square pulse": (lambda s: 100.0 * (0.7131 < s < 0.7171), 0.4),
    "train of short pulses": (lambda s: 4.0 * (50 * s % 1 >= 0.9), 0.4),
    "staircase": (lambda s: np.floor(110 * s) / 110, 109 / 220),
    "jumps at both ends": (lambda s: 0.7 * (0 < s < 1), 0.7),
    "small jump on a slope": (lambda s: s + 1e-5 * (s > 0.313), 0.5 + 0.687e-5),
    "kink": (lambda s: abs(s - 0.313), (0.313**2 + 0.687**2) / 2),
    "infinite slope": (np.sqrt, 2 / 3),
}


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
@pytest.mark.parametrize(("shape", "area"), SHAPES.values(), ids=SHAPES)
def test_awkward_drives_meet_tol(shape, area, tol):
    result = fgs.evolve_driven(LEFT, lambda s: shape(s) * DIMER, 1.0, tol=tol)
    assert fgs.occupations(result)[0] == pytest.approx(np.cos(area) ** 2, abs=tol)


def test_max_step_reveals_a_very_short_pulse():
    result = fgs.evolve_driven(LEFT, lambda s: 1e3 * (0.5 < s < 0.5005) * DIMER, 1.0, max_step=3e-3)
    assert fgs.occupations(result)[0] == pytest.approx(np.cos(0.5) ** 2, abs=1e-8)


def test_a_pulse_too_short_to_search_for_is_announced():
    with warns_in_doubles(match="twice within 1e-06"):
        fgs.evolve_driven(
            LEFT, lambda s: (s > 0.3) * (1 + (s < 0.300001)) * DIMER, 1.0, max_steps=1000
        )


def test_rabi_oscillations_meet_tol_at_sixth_order():
    def calls_for(tol):
        calls = []

        def drive(s):
            calls.append(s)
            return fgs.Hamiltonian([[1.5, np.exp(-3j * s)], [np.exp(3j * s), -1.5]])

        result = fgs.evolve_driven(LEFT, drive, 10.0, tol=tol, max_step=10)
        assert fgs.occupations(result)[0] == pytest.approx(np.cos(10) ** 2, abs=tol)
        assert result.is_pure
        return len(calls)

    assert calls_for(1e-9) < 12 * calls_for(1e-3)  # 10 at sixth order, and 32 at fourth


def test_no_time_changes_nothing():
    result = fgs.evolve_driven(LEFT, lambda s: DIMER, 0)
    assert_close(result.correlation_matrix(), LEFT.correlation_matrix())


def test_noise_is_refused_long_before_max_steps():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r": 500 steps reached .* random"):
        fgs.evolve_driven(LEFT, lambda s: rng.normal() * DIMER, 1.0)


@pytest.mark.parametrize(
    ("drive", "options", "error", "message"),
    [
        (DIMER, {}, TypeError, "use evolve"),
        (lambda s: np.eye(2), {}, TypeError, "expected a Hamiltonian"),
        (lambda s: models.hopping_chain(2 + (s > 0.5)), {}, ValueError, "same number of modes"),
        (lambda s: 1e200 * DIMER, {}, ValueError, "units"),
        (lambda s: DIMER, {"tol": 1e-16}, ValueError, "tol must be"),
        (lambda s: DIMER, {"max_step": 0}, ValueError, "max_step must be positive"),
        (lambda s: DIMER, {"max_step": 1e-9}, ValueError, "more than max_steps"),
        (lambda s: DIMER, {"max_steps": 3}, ValueError, "within max_steps=3"),
    ],
)
def test_bad_input_is_named(drive, options, error, message):
    with pytest.raises(error, match=message):
        fgs.evolve_driven(LEFT, drive, 1.0, **options)
