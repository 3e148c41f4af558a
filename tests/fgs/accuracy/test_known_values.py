"""Calculations that double precision gets wrong, with values from closed forms or from mpmath."""

import math

import mpmath
import numpy as np
import openfermion
import pytest

import fgs
from crosscheck import precise
from fgs.models import hopping_chain, ising_chain, rashba_wire, ssh_chain

F = fgs.GaussianState.from_occupations
CHAIN = hopping_chain(100)
GROUND = fgs.ground_state(CHAIN)


def with_wall(n, height):
    return hopping_chain(n, mu=-height * (np.arange(n) == n // 2))


def test_a_domain_wall_cooled_in_a_loop():
    state = F([1] * 50 + [0] * 50)
    for _ in range(100):
        state = fgs.evolve_imaginary(state, hopping_chain(100), 0.1)
    assert fgs.energy(state, CHAIN) == pytest.approx(-20, rel=1e-8)


def test_the_skin_effect_in_a_loop():
    m = -1.5 * np.eye(100, k=1) - 0.5 * np.eye(100, k=-1)
    ham, damping = fgs.Hamiltonian((m + m.T) / 2), fgs.Hamiltonian(1j * (m - m.T) / 2)
    state = F([1, 0] * 50)
    for _ in range(60):
        state = fgs.evolve_nonhermitian(state, ham, damping, 1)
    assert fgs.entropy(state, range(50)) == pytest.approx(2.0143333321, rel=1e-8)


def test_a_block_emptied_site_by_site():
    state = GROUND
    for site in range(30, 66):
        state = fgs.project(state, {site: 0})
    assert fgs.entropy(state, range(30)) == pytest.approx(0.0443628384, abs=1e-8)


def test_low_renyi_orders():
    assert fgs.entropy(GROUND, range(50), order=0) == pytest.approx(50 * math.log(2), rel=1e-8)
    assert fgs.entropy(GROUND, range(50), order=0.1) == pytest.approx(4.40129, abs=5e-6)


def test_the_emptiness_of_a_block():
    with mpmath.workdps(80):
        waves = mpmath.matrix(
            [[mpmath.sinpi(mpmath.mpf(j * k) / 101) for k in range(51, 101)] for j in range(31, 71)]
        )
        expected = float(mpmath.log(mpmath.det(waves * waves.T * 2 / 101)))
    assert round(expected, 2) == -619.55
    found = fgs.log_probability(GROUND, dict.fromkeys(range(30, 70), 0))
    assert found == pytest.approx(expected, rel=1e-8)


def test_an_echo_across_a_transition():
    start = fgs.ground_state(ising_chain(200, 2))
    later = fgs.evolve(start, ising_chain(200, 0.4), 1.7)
    assert fgs.log_overlap(start, later) == pytest.approx(-140.00227, abs=5e-6)


def test_a_very_long_time():
    n, t = 20, 10**12
    with mpmath.workdps(40):
        turns = [mpmath.mpf(k) / (n + 1) for k in range(1, n + 1)]
        phases = np.array([complex(mpmath.expj(2 * t * mpmath.cospi(k))) for k in turns])
    waves = np.sin(np.pi * np.outer(*[np.arange(1, n + 1)] * 2) / (n + 1)) * np.sqrt(2 / (n + 1))
    expected = (abs((waves * phases) @ waves[:, ::2]) ** 2).sum(axis=1)
    later = fgs.evolve(F([1, 0] * 10), hopping_chain(n), t)
    np.testing.assert_allclose(fgs.occupations(later), expected, atol=1e-12, rtol=0)


def test_edge_modes_share_a_particle_at_last():
    late = fgs.diagonal_ensemble(F([1] + [0] * 99), ssh_chain(50, 0.5, 1))
    assert fgs.occupations(late)[[0, -1]] == pytest.approx([0.2822] * 2, abs=5e-5)


def test_a_wall_does_not_merge_the_levels_beside_it():
    """The halves exchange the particle more slowly than the digits of their couplings fix."""
    late = fgs.diagonal_ensemble(F([1] + [0] * 1000), with_wall(1001, 1e11))
    assert fgs.occupations(late)[0] == pytest.approx(1.5 / 501, abs=1e-8)


@pytest.mark.filterwarnings("error")
def test_edge_modes_have_a_lower_level():
    state = fgs.ground_state(ssh_chain(50, 0.5, 1))
    assert fgs.occupations(state).sum() == pytest.approx(50)
    assert fgs.entropy(state, range(50)) == pytest.approx(1.392, abs=5e-4)


@pytest.mark.filterwarnings("error")
def test_a_wall_does_not_empty_the_ground_state():
    expected = np.where(np.arange(41) == 20, 0, 0.5)
    found = fgs.occupations(fgs.ground_state(with_wall(41, 1e14)))
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_the_digits_of_a_majorana_mode():
    wire = rashba_wire(150, alpha=1, zeeman=1.5, pairing=1)
    with fgs.accuracy(1e-40):
        assert fgs.mode_energies(wire)[0] == pytest.approx(4.976822e-24, rel=2e-7, abs=0)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_xx_and_yy_on_one_bond_are_not_rounded_into_their_sum(boundary):
    """On three spins from |000⟩, against the exponential of the Pauli terms themselves."""
    terms, t = {"XX": 0.7, "YY": 0.1, "Z": 0.3}, 10**13
    chain, pauli = fgs.SpinChain(3, terms, boundary=boundary), openfermion.QubitOperator
    with mpmath.workdps(50):
        matrix = mpmath.zeros(8)
        for term, value in chain.to_openfermion().terms.items():
            matrix += value * mpmath.matrix(
                openfermion.get_sparse_operator(pauli(term), 3).toarray()
            )
        column = mpmath.expm(-1j * t * matrix)[:, 0]
        expected = float(sum(abs(amplitude) ** 2 for amplitude in column[4:]))
    assert fgs.occupations(fgs.evolve(F([0] * 3), chain, t))[0] == pytest.approx(
        expected, abs=1e-10
    )
    later = precise.evolve(precise.from_occupations([0] * 3), chain, t)
    assert precise.occupations(later)[0] == pytest.approx(expected, abs=1e-14)
    with pytest.raises(fgs.AccuracyError, match="sum of a chain's fields"):
        fgs.log_trace((chain, -1j * t))


def test_a_file_does_not_turn_a_faint_weight_into_a_zero(tmp_path):
    hot = fgs.thermal_state(fgs.Hamiltonian(np.diag([0.0, 0.0, 100.0])), 1)
    fgs.save(path := tmp_path / "state.npz", fgs.evolve(hot, hopping_chain(3, [1, 0]), 0.5))
    with pytest.raises(fgs.AccuracyError):
        fgs.log_probability(fgs.load(path), {2: 1})
