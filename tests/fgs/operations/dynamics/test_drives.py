"""Drives as lists of terms, break points, and pulses that steps alone would miss."""

import math

import numpy as np
import pytest

import fgs
from crosscheck import fock
from fgs import models
from tests.fgs.operations.dynamics.test_driven import DIMER, LEFT, solve_in_fock_space
from tests.support.accuracy import warns_in_doubles
from tests.support.cases import both_models, both_states, generic, generic_correlation, spin_ring
from tests.support.compare import assert_same_state, dense

# Each has the area 1 and the width 1, about the time 0.
PULSES = {
    "square": lambda s: float(abs(s) < 0.5),
    "bump": lambda s: 2 * math.cos(math.pi * s) ** 2 if abs(s) < 0.5 else 0.0,
    "Gaussian": lambda s: math.exp(-36 * s * s) * 6 / math.sqrt(math.pi),
}


def assert_turned_by(angle, state, tol=1e-8):
    """The coherence is linear in an error of the angle, also after a π pulse."""
    orbital = np.array([np.cos(angle), 1j * np.sin(angle)])
    assert abs(state.one_body_matrix() - np.outer(orbital.conj(), orbital)).max() < tol


@pytest.mark.parametrize("t", [1000, -1000])
def test_a_pi_pulse_is_found_at_every_position(t):
    for at in t * np.random.default_rng(abs(t + 1)).uniform(0.001, 0.999, 5):
        drive = [0 * DIMER, (DIMER, lambda s, at=at: np.pi / 2 * (abs(s - at) < 0.5))]
        assert_turned_by(np.pi / 2, fgs.evolve_driven(LEFT, drive, t, max_step=1000))


@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
@pytest.mark.parametrize(("t", "at", "area"), [(9999, 3137.2, 0.7), (-9999, -8000.5, 1e-6)])
def test_the_narrowest_pulse_is_found_on_a_varying_background(pulse, t, at, area):
    drive = [(DIMER, lambda s: math.cos(s / 700) / 100 + area * pulse(s - at))]
    assert_turned_by(
        7 * np.sin(t / 700) + np.sign(t) * area, fgs.evolve_driven(LEFT, drive, t, max_step=9999)
    )


@pytest.mark.parametrize("t", [0.7, -0.7])
def test_terms_in_every_spelling_match_fock_space(t):
    hams, matrices = zip(*(both_models(generic(3, seed=k)) for k in range(4)), strict=True)
    a, b, c, d = map(dense, matrices)
    state, rho = both_states(generic_correlation(3))
    drive = ([hams[1], np.sin], hams[0], (hams[2], lambda s: np.array(s + 0j)), (hams[3], -0.5))
    expected = solve_in_fock_space(rho, lambda s: a + np.sin(s) * b + s * c - d / 2, t)
    assert_same_state(fgs.evolve_driven(state, drive, t, tol=1e-10), expected)
    constant = fgs.evolve_driven(state, list(hams[:2]), t)
    assert_same_state(constant, fock.evolve(rho, matrices[0] + matrices[1], t))


@pytest.mark.parametrize("occupied", [[1, 0, 0, 0], [1, 0, 1, 0]])
def test_spin_rings_and_chains_are_terms(occupied):
    state = fgs.GaussianState.from_occupations(occupied)
    a, b = (dense(both_models(spin_ring(4, field=field))[1]) for field in (0.0, 1.0))
    drive = [models.ising_chain(4, 0, boundary="periodic"), (fgs.SpinChain(4, {"Z": -1}), np.cos)]
    rho = fock.density_matrix(state.correlation_matrix())
    expected = solve_in_fock_space(rho, lambda s: a + np.cos(s) * (b - a), 1.0)
    assert_same_state(fgs.evolve_driven(state, drive, 1.0, tol=1e-10), expected)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("as_list", [True, False])
def test_break_points_reveal_any_pulse(sign, as_list):
    def run(f, breakpoints):
        drive = [(DIMER, lambda s: f(abs(s)))] if as_list else lambda s: f(abs(s)) * DIMER
        marks = sign * np.array(breakpoints)
        return fgs.evolve_driven(LEFT, drive, sign * 1000, max_step=1000, breakpoints=marks)

    edges = [600 + 2.0**-30, 600, -5, 2000, 600, 0, 1000]
    assert_turned_by(sign * 0.5, run(lambda s: 2.0**29 * (600 < s < edges[0]), edges))
    assert_turned_by(sign * 1.0, run(lambda s: 100 * PULSES["Gaussian"](100 * (s - 77)), [77]))


@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
def test_a_function_that_seems_constant_is_searched(pulse):
    silent = 0 * DIMER
    end = fgs.evolve_driven(LEFT, lambda s: x * DIMER if (x := pulse(s - 358)) else silent, 1000)
    assert_turned_by(1, end)


@pytest.mark.parametrize(("t", "at"), [(1000, 358), (-1000, -12.3)])
def test_a_function_is_sampled_on_its_own_time_scale(t, at):
    def drive(s):
        return models.hopping_chain(2, np.pi / 2 * (at < s < at + 1), mu=s / 1000)

    assert_turned_by(np.pi / 2, fgs.evolve_driven(LEFT, drive, t))


@pytest.mark.parametrize("background", [0, 0.001, -30])
@pytest.mark.parametrize("first", [0, 414.21, 999.99])
def test_a_list_finds_the_second_of_two_pulses(first, background):
    def f(s):
        return background + 40 * (first <= s <= first + 0.01) + 40 * (700.3 < s < 700.31)

    end = fgs.evolve_driven(LEFT, [(DIMER, f), (fgs.Hamiltonian(np.eye(2)), 0.1)], 1000)
    assert_turned_by(1000 * background + 0.8, end)


def test_the_last_sliver_of_a_square_wave_is_no_pulse():
    end = fgs.evolve_driven(LEFT, lambda s: (s % 0.2 < 0.1) * DIMER, 1 + 1e-13)
    assert_turned_by(0.5, end)


def test_one_smooth_pulse_that_is_hit_leads_to_the_others():
    """The first steps hit only the pulse at 496, and only with the last sample of a step."""

    def drive(s):
        return sum(PULSES["bump"]((s - at) / 2) / 6 for at in (496, 103, 358)) * DIMER

    assert_turned_by(1, fgs.evolve_driven(LEFT, drive, 1000, tol=1e-6), 1e-6)


def test_a_drive_may_be_constant():
    for drive in (lambda s: DIMER, [DIMER, (DIMER, lambda s: 0)]):
        assert_turned_by(1, fgs.evolve_driven(LEFT, drive, 1.0))


def test_a_jump_too_tall_to_be_timed_warns():
    drive = [(DIMER, lambda s: 2.0**29 * (abs(s - 600) < 2.0**-30))]
    with warns_in_doubles(match="tall jumps"):
        fgs.evolve_driven(LEFT, drive, 1000, max_step=1000, breakpoints=[600])


@pytest.mark.parametrize(
    ("drive", "error", "message"),
    [
        ([], ValueError, "at least one term"),
        ("cos(t)", TypeError, "list of terms"),
        ([DIMER, np.cos], TypeError, r"ham_of_t\[1\] must be .* in a pair"),
        ([(np.cos, DIMER)], TypeError, r"not \(ufunc, Hamiltonian\)"),
        ([(DIMER, np.cos, 1)], TypeError, "in a pair"),
        ([np.eye(2)], TypeError, "not ndarray"),
        ([[DIMER, "cos(t)"]], TypeError, "never executed"),
        ([[DIMER, np.ones(5)]], TypeError, "CubicSpline"),
        ([[DIMER, DIMER]], TypeError, "must be numeric"),
        ([(DIMER, 1j)], ValueError, "must be real"),
        ([(DIMER, lambda s: np.exp(1j * s))], ValueError, "at time .* must be real.* Re f"),
        ([(DIMER, lambda s: np.nan if 0.5 < s < 0.5002 else 1)], ValueError, "0.500.* finite"),
        ([(DIMER, lambda s: [s, s])], ValueError, "one number"),
        ([(DIMER, lambda s: None)], ValueError, "must hold numbers"),
        ([(DIMER, lambda s, args: s)], TypeError, "its only argument"),
        ([DIMER, models.hopping_chain(3)], ValueError, r"ham_of_t\[1\].* same number of modes"),
    ],
)
def test_bad_terms_are_named(drive, error, message):
    with pytest.raises(error, match=message):
        fgs.evolve_driven(LEFT, drive, 1.0)


@pytest.mark.parametrize("breakpoints", [0.5, [np.nan], [1j], "0.5", [[0.5]]])
def test_bad_break_points_are_named(breakpoints):
    with pytest.raises(ValueError, match="breakpoints must"):
        fgs.evolve_driven(LEFT, [DIMER], 1.0, breakpoints=breakpoints)


def test_the_errors_of_a_loop_of_drives_stay_within_the_tolerance():
    """At a fixed `tol` each call leaves the same error, and they add up."""
    start = fgs.GaussianState.from_occupations([0] * 16)
    drive = [models.ising_chain(16, 1), (fgs.SpinChain(16, {"Z": 1}), lambda s: math.cos(3 * s))]
    state, exact = start, fgs.apply(fgs.propagator(drive, 0.1) ** 130, start)
    with fgs.accuracy(1e-6):
        for _ in range(130):
            state = fgs.evolve_driven(state, drive, 0.1)
    assert abs(state.covariance_matrix() - exact.covariance_matrix()).max() < state.error < 1e-6


@pytest.mark.parametrize("pairing", [0, 0.3])
def test_a_drive_hands_on_an_error_that_imaginary_time_magnifies(pairing):
    """A constant drive is `evolve`."""
    ham = models.kitaev_chain(40, 1, pairing)
    driven = plain = fgs.GaussianState.from_occupations([1] * 20 + [0] * 20)
    for _ in range(12):
        driven = fgs.evolve_driven(fgs.evolve_imaginary(driven, ham, 0.1), [ham], 0.5, tol=1e-13)
        plain = fgs.evolve(fgs.evolve_imaginary(plain, ham, 0.1), ham, 0.5)
    assert driven._probe.steps == plain._probe.steps > 1
    assert abs(driven.covariance_matrix() - plain.covariance_matrix()).max() < driven.error < 1e-8
