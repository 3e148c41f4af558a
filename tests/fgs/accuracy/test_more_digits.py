"""Each route with more digits, against a witness that shares no code with it."""

import itertools

import numpy as np
import pytest

import fgs
from crosscheck import fock, precise
from crosscheck.fock import digits as fock_digits
from experiments.conditioning import TINY, compare
from fgs._routes import Route, forcing
from fgs.models import hopping_chain, ising_chain, kitaev_chain, random_hamiltonian

F = fgs.GaussianState.from_occupations
N = 4
PAIRED, OTHER = random_hamiltonian(N, 0), random_hamiltonian(N, 1)
UNPAIRED = fgs.Hamiltonian(PAIRED.hopping)


def matrix(ham):
    return fock.quadratic_matrix(ham.hopping, ham.pairing, ham.constant).toarray()


def states(ham):
    """Through every kind of step, pure and then mixed."""
    for start in fgs.ground_state(ham), fgs.thermal_state(ham, 0.7):
        u = (fgs.propagator(ham, 0.3) @ fgs.propagator(hopping_chain(N), 0.2)).inverse() ** 3
        state = fgs.evolve_imaginary(fgs.apply(u, start), hopping_chain(N, 1j), 0.4)
        state = fgs.evolve_nonhermitian(fgs.project(state, {1: 0}), ham, hopping_chain(N), 0.6)
        yield fgs.evolve(state, ham, 0.5)
    part = fgs.reduced_state(state, [2, 0])
    orbital = fgs.GaussianState.from_orbitals([[1], [0.5j]])
    yield fgs.diagonal_ensemble(
        fgs.replace_modes(state, [3, 1], fgs.evolve(part, kitaev_chain(2), 1)), ham
    )
    yield fgs.evolve(fgs.tensor_product(orbital, part), ham, 1.0)


READINGS = {
    "matrix": lambda s: s.correlation_matrix(),
    "covariance": lambda s: s.covariance_matrix(),
    "one body": lambda s: s.one_body_matrix(),
    "occupations": fgs.occupations,
    "energy": lambda s: fgs.energy(s, OTHER + fgs.Hamiltonian(np.eye(N), constant=2)),
    "fermions": lambda s: [fgs.expectation(s, term) for term in ("0^ 3", "2 1^ 0 3", "1", "")],
    "spins": lambda s: [fgs.expectation(s, term) for term in ("X0 Y3", "Z1 Z2", "Y0 Z1 Y2")],
    "entropy": lambda s: [fgs.entropy(s, [0, 2], order=order) for order in (1, 2)],
    "profile": fgs.entropy_profile,
    "contour": lambda s: fgs.contour(s, [1, 0]),
    "mutual information": lambda s: fgs.mutual_information(s, [0], [2, 3]),
    "negativity": lambda s: fgs.negativity(s, [0], [2, 3]),
    "overlap": lambda s: fgs.overlap(s, fgs.thermal_state(OTHER, 1)),
    "fidelity": lambda s: fgs.fidelity(s, F([0.2, 0.7, 0.4, 0.5])),
    "product": lambda s: fgs.product(s, fgs.thermal_state(OTHER, 1)).correlation_matrix,
    "probabilities": lambda s: fgs.probability(s, list(itertools.product((0, 1), repeat=N))),
    "parent": lambda s: fgs.parent_hamiltonian(fgs.reduced_state(s, [0, 3]), max_energy=2).hopping,
}


@pytest.mark.parametrize("ham", [PAIRED, UNPAIRED], ids=["paired", "unpaired"])
@pytest.mark.parametrize("read", READINGS.values(), ids=READINGS)
def test_digits_agree_with_doubles_where_both_are_right(read, ham):
    """Double precision uses other formulas, and is itself tested against Fock space."""
    for state in states(ham):
        with fgs.accuracy(1e-17), forcing() as routes:
            found = read(state)
        assert Route.DIGITS in routes
        np.testing.assert_allclose(
            found, read(state), atol=1e-7 if read is READINGS["fidelity"] else 1e-11, rtol=0
        )


@pytest.mark.parametrize("ham", [PAIRED, UNPAIRED], ids=["paired", "unpaired"])
def test_amplitudes_keep_their_phases(ham):
    state, strings = next(states(ham)), list(itertools.product((0, 1), repeat=N))
    with fgs.accuracy(1e-17):
        found = np.exp(fgs.log_amplitudes(state, strings))
    np.testing.assert_allclose(found, fgs.state_vector(state), atol=1e-12, rtol=0)


def test_sectors_of_a_region():
    state = fgs.ground_state(hopping_chain(8, 1j, np.arange(8) / 4))
    with fgs.accuracy(1e-14):
        found = fgs.resolved_entropy(state, range(3), order=2)
    np.testing.assert_allclose(
        found.filled(0), fgs.resolved_entropy(state, range(3), order=2).filled(0), atol=1e-8
    )


@pytest.mark.parametrize("beta", [0.7, -2.0])
def test_the_gibbs_state_of_a_ring(beta):
    ring = fgs.SpinChain(N, {"XX": -1, "XY": 0.3, "Z": [0.5, -0.2, 0.9, 0.4]}, boundary="periodic")
    terms = "X0 X2", "Z1", "X0 Y1"
    with fgs.accuracy(1e-17):
        found = [fgs.thermal_expectation(ring, beta, term) for term in terms]
    expected = [fgs.thermal_expectation(ring, beta, term) for term in terms]
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize("ham", [PAIRED, UNPAIRED], ids=["paired", "unpaired"])
def test_long_times_by_every_interface(ham):
    bits, t = [1, 0, 0.5, 0], 2.0**42
    rho = fock_digits.evolve(fock_digits.from_occupations(bits), ham, t)
    expected, start = fock_digits.correlation_matrix(rho), F(bits)
    rounded = fgs.GaussianState.from_correlation(start.correlation_matrix())
    for later in (
        fgs.evolve(rounded, ham, t),
        fgs.apply(fgs.propagator(ham, t), start),
        fgs.apply(fgs.propagator(ham, 0.25) ** 2**44, rounded),
        next(fgs.time_series(start, ham, [t], range(N))),
    ):
        np.testing.assert_allclose(later.correlation_matrix(), expected, atol=1e-12, rtol=0)
    # G = e^{−2iHt} Γ, and Γ is ½ at infinite temperature.
    turn = 2 * fgs.greens_function(F([0.5] * N), ham, [t], range(N))[0]
    found = turn @ start.correlation_matrix() @ turn.conj().T
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


def test_the_tail_of_a_correlation():
    """In the paramagnet of N spins, ⟨X_0 X_{N−1}⟩ tends to a multiple of field^−N."""
    with fgs.accuracy(1e-60):
        ends = [
            fgs.expectation(fgs.ground_state(ising_chain(n, 100.0)), f"X0 X{n - 1}").real
            for n in (4, 16, 17)
        ]
    psi = fock.ground_state(matrix(ising_chain(4, 100.0).sector(1)))
    x = np.array([[0, 1], [1, 0]])
    assert ends[0] == pytest.approx(psi.conj() @ np.kron(x, np.kron(np.eye(4), x)) @ psi, rel=1e-6)
    assert ends[2] / ends[1] == pytest.approx(0.01, rel=0.15)
    assert 0 < ends[2] < 1e-32


@pytest.mark.parametrize("link", [1e-30, 1e-30j])
def test_a_faint_link_is_no_exact_zero(link):
    ham = hopping_chain(N, [1, link, 1], [0.3, 0.1, -0.2, 0.4])
    exact = fock_digits.evolve(fock_digits.ground_state(ham), ham, 1.0)
    for state in fgs.ground_state(ham), fgs.evolve(fgs.ground_state(ham), ham, 1.0):
        expected = fock_digits.log_probability(exact, {0: 1, 1: 1})
        assert fgs.log_probability(state, {0: 1, 1: 1}) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("subject", "seed"),
    {
        "evolve": 5,
        "evolve_imaginary": 14,
        "entropy": 14,
        "parent_hamiltonian": 4,
        "log_overlap": 5,
        "echo": 9,
        "log_fidelity": 5,
        "log_probability": 14,
        "project": 14,
        "evolve_loop": 2,
        "cooling_loop": 55,
        "chain": 14,
    }.items(),
)
def test_hard_cases_against_fock_space_in_many_digits(subject, seed):
    assert compare(subject, seed, hard=True, sizes=TINY).verdict == "right with more digits"


def test_faint_input_does_not_deceive_the_estimates():
    """A coupling of 1e-13 grows out of a nearly pure state, and a solver may drop it."""
    faint = fgs.SpinChain(2, {"Z": 1.0, "YY": 5.5e-14})
    hopping = fgs.SpinChain(2, {"Z": 1e-13, "XX": 0.5, "YY": 0.5})
    weak = fgs.SpinChain(3, {"Z": 0.5, "XX": 1e-13})

    def grown(engine, start):
        later = engine.evolve_nonhermitian(start([1, 2.0**-40]), faint, -1 * hopping, 1.5)
        return engine.occupations(engine.evolve_imaginary(later, faint, -20))

    found = grown(fgs, fgs.GaussianState.from_occupations)
    np.testing.assert_allclose(found, grown(precise, precise.from_occupations), atol=1e-9)
    late = fgs.evolve(fgs.GaussianState.from_occupations([0, 1, 0]), weak, 1e7)
    # To first order in 1e-13 t, the particle has hopped to either side.
    assert abs(abs(fgs.expectation(late, "0^ 1")) - 1e-6) < 1e-11


def among_idle_spins(n, fields, **bonds):
    """A few spins at the start of a chain whose others only feel a field."""
    bonds = {word: np.append(bond, np.zeros(n - len(fields))) for word, bond in bonds.items()}
    return fgs.SpinChain(n, {"Z": np.append(fields, np.full(n - len(fields), 0.3)), **bonds})


@pytest.mark.parametrize(
    ("fields", "words", "calls"), [([1, 0.7], ["YY"], 4), ([1, -0.7], ["XX", "YY"], 1)]
)
def test_a_link_that_a_solver_drops_grows_among_many_modes(fields, words, calls):
    def grown(engine, n):
        state = engine.ground_state(among_idle_spins(n, fields, **dict.fromkeys(words, 1e-20)))
        for _ in range(calls):
            state = engine.evolve_imaginary(state, among_idle_spins(n, fields), -15 / calls)
        return engine.occupations(state)[:2]

    np.testing.assert_allclose(grown(fgs, 66), grown(precise, 2), atol=1e-9)


@pytest.mark.parametrize("n", [2, 66])
def test_pairing_that_has_faded_comes_back_in_a_loop(n):
    def reheated(engine, start, n):
        field = among_idle_spins(n, [1, 0.7])
        state = engine.evolve(start([1] * n), among_idle_spins(n, [1, 0.7], YY=1.0), 0.3)
        for tau in [14.0] + [-3.75] * 4:
            state = engine.evolve_imaginary(state, field, tau)
        return engine.occupations(state)[:2]

    expected = reheated(precise, precise.from_occupations, 2)
    np.testing.assert_allclose(reheated(fgs, F, n), expected, atol=1e-9)


@pytest.mark.parametrize("n", [2, 66])
@pytest.mark.parametrize("taus", [[400, -400.2], [20] * 20 + [-20] * 21])
def test_a_correlation_that_has_underflowed_comes_back(n, taus):
    dimer = np.diag([0.0, 0.0] + [1.0] * (n - 2))
    dimer[0, 1] = dimer[1, 0] = 1
    state = fgs.ground_state(fgs.Hamiltonian(dimer))
    tilt = fgs.Hamiltonian(np.diag([1, -1] + [0.3] * (n - 2)))
    for tau in taus:
        state = fgs.evolve_imaginary(state, tilt, tau)
    assert fgs.occupations(state)[0] == pytest.approx((1 - np.tanh(2 * sum(taus))) / 2, abs=1e-9)


def test_a_weak_link_acts_over_a_long_time_among_many_modes():
    weak = among_idle_spins(66, [0.5] * 3, XX=[1e-13] * 2)
    late = fgs.evolve(F(np.arange(66) == 1), weak, 1e7)
    assert abs(abs(fgs.expectation(late, "0^ 1")) - 1e-6) < 1e-11


def test_an_evolution_keeps_a_faint_occupation_among_many_modes():
    later = fgs.evolve(F([1e-12] + [0] * 65), hopping_chain(66), 0.5)
    assert fgs.occupations(later).sum() == pytest.approx(1e-12, abs=1e-13)


def test_couplings_that_decay_with_distance_need_no_more_digits():
    sites = np.arange(66)
    decaying = fgs.Hamiltonian(np.exp(-abs(sites[:, None] - sites)))
    with forcing() as taken:
        state = fgs.evolve(F(sites % 2), decaying, 3.0)
        fgs.evolve_imaginary(state, fgs.Hamiltonian(np.diag(sites % 2 - 0.5)), 15)
    assert Route.DIGITS not in taken


def test_a_faint_amplitude_grows_over_a_loop():
    faint = fgs.SpinChain(2, {"Z": 1.0, "YY": 1e-13})

    def grown(engine):
        state = engine.project(engine.thermal_state(faint, -100.0), {1: 1})
        for _ in range(4):
            state = engine.evolve_imaginary(state, faint, -1.25)
        return state

    expected = precise.correlation_matrix(grown(precise))
    np.testing.assert_allclose(grown(fgs).correlation_matrix(), expected, atol=1e-9)
