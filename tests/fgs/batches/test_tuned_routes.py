"""Each tuned route is taken, and gives what the single calls give and the witnesses confirm."""

import itertools

import numpy as np
import pytest
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

import crosscheck
import fgs
from fgs import Batch, models
from fgs._routes import forcing

RNG = np.random.default_rng(0)
N = 6
TIMES = np.array([0.0, 0.4, -1.3, 7.0])
BETAS = np.array([0.0, 0.3, -1.5, 4.0, 200.0])


def noise(*shape):
    return RNG.uniform(-1, 1, shape)


def agrees(call, *, alone=False, atol=1e-12):
    """`alone` says that some members must be left to the single call."""
    with forcing() as taken:
        found = call()
    assert "stacked" in taken
    assert ("each-member" in taken) == alone
    with forcing("each-member"):
        expected = call()
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=atol)


HAMILTONIANS = {
    "hopping": models.hopping_chain(N, mu=noise(N)),
    "complex hopping": models.hopping_chain(N, noise(N) + 1j, noise(N), "periodic"),
    "real pairing": models.kitaev_chain(N, 1, 0.6, noise(N)),
    "general": models.random_hamiltonian(N, rng=1),
    "ring": models.hopping_chain(N, 1 + 0.3j, 0.2, "antiperiodic"),
    "paired ring": models.kitaev_chain(N, 1 + 0.2j, 0.5j, 0.3, "periodic"),
    "twisted paired ring": models.kitaev_chain(N, 1, 0.5, 2.3, "antiperiodic"),
    "two bands": models.ssh_chain(N // 2, 0.5, 1j, "periodic"),
    "paired bands": models.kitaev_chain(N, 1j, 0.4, [0.3, 0.9] * (N // 2), "periodic"),
    "cylinder": models.p_ip((2, 3), mu=0.7, boundary=("open", "antiperiodic")),
    "torus": models.p_ip((2, 3), mu=0.7),
}
STARTS = {
    "Néel": fgs.GaussianState.from_occupations([1, 0] * (N // 2)),
    "one particle": fgs.GaussianState.from_orbitals(noise(N, 1) + 1j),
    "empty": fgs.GaussianState.from_occupations([0] * N),
    "mixed": fgs.thermal_state(HAMILTONIANS["general"], 1.0),
    "uniform": fgs.ground_state(HAMILTONIANS["paired ring"]),
}
OPERATOR = FermionOperator("0^ 3^ 1 5", 0.5j) + FermionOperator("4 1") + FermionOperator("", 2)
OPERATOR += FermionOperator("2^") + FermionOperator("0^ 0 1^ 2 5^ 5")


def read_all(states, **how):
    agrees(lambda: fgs.occupations(states), **how)
    agrees(lambda: fgs.expectation(states, OPERATOR), **how)
    agrees(lambda: fgs.entropy(states, [4, 0, 1], spins=False), **how)


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_many_times(name):
    for start in STARTS.values():
        read_all(fgs.evolve(start, HAMILTONIANS[name], TIMES))


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_echoes(name):
    real = fgs.ground_state(models.kitaev_chain(N, mu=3))
    for start in STARTS["Néel"], STARTS["uniform"], real:
        states = fgs.evolve(start, HAMILTONIANS[name], TIMES)
        agrees(lambda: fgs.log_overlap(start, states))  # noqa: B023
    agrees(lambda: fgs.fidelity(states, real))


def test_an_echo_that_vanishes_goes_alone():
    start = fgs.GaussianState.from_occupations([1, 0])
    states = fgs.evolve(start, models.hopping_chain(2), [1, np.pi / 2])
    agrees(lambda: fgs.log_overlap(start, states), alone=True)
    assert fgs.log_overlap(start, states) == pytest.approx(2 * np.log(np.cos([1, np.pi / 2])))


@pytest.mark.parametrize("last", [3, 50])
def test_dense_and_evenly_spaced_times(last):
    times = np.linspace(2, last, 300)
    for name, start in ("hopping", "Néel"), ("real pairing", "mixed"), ("paired bands", "Néel"):
        ham, state = HAMILTONIANS[name], STARTS[start]
        expected = [fgs.occupations(fgs.evolve(state, ham, t)) for t in times[::23]]
        found = fgs.occupations(fgs.evolve(state, ham, times))
        np.testing.assert_allclose(found[::23], expected, rtol=0, atol=1e-13)


def test_spins_over_time():
    start = fgs.ground_state(fgs.SpinChain(N, {"ZZ": -1, "X": -2}, boundary="periodic"))
    states = fgs.evolve(start, fgs.SpinChain(N, {"ZZ": -1, "X": -0.4}, boundary="periodic"), TIMES)
    agrees(lambda: fgs.expectation(states, QubitOperator("Z0 Z5") + QubitOperator("Y1 X2 Z3", 2)))
    agrees(lambda: fgs.log_overlap(start, states))
    agrees(lambda: fgs.mutual_information(states, [1], [2, 3], order=2))
    with pytest.raises(ValueError, match=r"member 0 .*spins=True"):
        fgs.entropy(states, [0, 2])


def test_a_time_that_needs_more_digits_goes_alone():
    states = fgs.evolve(STARTS["Néel"], HAMILTONIANS["hopping"], [1.0, 1e12])
    agrees(lambda: fgs.occupations(states), alone=True)
    with fgs.accuracy(1e-30):
        empty = fgs.thermal_state(fgs.Hamiltonian([[1.0]]), [60.0])
        assert fgs.occupations(empty) == pytest.approx(np.exp(-60), rel=1e-3, abs=0)


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_many_temperatures(name):
    ham = (
        HAMILTONIANS[name] + fgs.Hamiltonian(np.zeros((N, N)), constant=0.7)
        if name == "general"
        else HAMILTONIANS[name]
    )
    states = fgs.thermal_state(ham, BETAS)
    read_all(states)
    agrees(lambda: fgs.log_partition(ham, BETAS))
    agrees(lambda: fgs.energy(states, ham))
    agrees(lambda: fgs.energy(states, HAMILTONIANS["paired ring"] * 2))
    agrees(lambda: fgs.entropy(states))
    agrees(lambda: fgs.occupations(fgs.thermal_state(ham, [1, np.inf])), alone=True)


@pytest.mark.parametrize("field", [0.0, 0.4, 1.0, -1.0, 3.0, noise(5)])
@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_a_spin_ring_at_many_temperatures(field, boundary):
    ring = models.xy_chain(5, field, 0.7, boundary)
    op = QubitOperator("Z1") + QubitOperator("X2 X3", 0.3) + QubitOperator("") + QubitOperator("X0")
    # The two traces of a sector cancel if it is cold and must hold a quasiparticle.
    betas = BETAS if boundary == "periodic" else BETAS[:3]
    agrees(lambda: fgs.thermal_expectation(ring, betas, op))
    agrees(lambda: fgs.log_partition(ring, betas))


def test_a_zero_mode_at_infinite_beta():
    chain, betas = fgs.SpinChain(4, {"Z": [0, 1, 1, 1]}), [np.inf, 1, -np.inf]
    found = fgs.thermal_expectation(chain, betas, "Z0 Z1 Z2") + fgs.thermal_expectation(
        chain, betas, "Z1 Z2 Z3"
    )
    np.testing.assert_allclose(found, -(np.tanh(betas) ** 3), rtol=0, atol=1e-14)


def test_a_cold_frustrated_ring_goes_alone():
    ring = models.ising_chain(5, 0.4, boundary="antiperiodic")
    agrees(lambda: fgs.thermal_expectation(ring, [1, 3, 6, 30], "Z0"), alone=True)
    agrees(lambda: fgs.log_partition(ring, [1, 3, 6, 30]), alone=True)


@pytest.mark.parametrize("name", ["Néel", "one particle", "mixed", "uniform"])
def test_many_terms_sites_and_regions(name):
    state = fgs.evolve(STARTS[name], HAMILTONIANS["hopping"], 0.7)
    pairs = list(itertools.permutations(range(N), 2))
    for terms in (
        [f"{i}^ {i} {j}^ {j}" for i, j in pairs],
        [f"{i}^ {j} 0 {j}^ 3^ {i} 1 2^" for i, j in pairs],
        ["0^ 1", "", "3", "2 4 1^ 0^", "[5^ 5]"],
        [f"{p}{i} {q}{j}" for i, j in pairs for p, q in ("XX", "XY", "ZZ", "XZ")],
    ):
        agrees(lambda terms=terms: fgs.expectation(state, Batch(terms)))
    for pauli in "XYZ":
        agrees(lambda pauli=pauli: fgs.spin_correlations(state, pauli, Batch(range(-1, N))))
    lefts, rights = (Batch(side) for side in np.array(pairs).T[:, :, None])
    agrees(lambda: fgs.mutual_information(state, lefts, rights))
    agrees(lambda: fgs.mutual_information(state, [0, -1], Batch([[1], [3, 2]]), order=3))
    agrees(lambda: fgs.entropy(state, Batch(range(k) for k in range(N + 1))), alone=True)


@pytest.mark.parametrize("field", [0.0, 0.5, 1.0, 3.0, 1e3, noise(40)])
def test_the_strings_of_a_real_state_are_pfaffians(field):
    state = fgs.ground_state(models.ising_chain(40, field), parity=1)
    pairs = [(0, 39), (3, 4), (7, 30), (20, 11)]
    for p in "XY":
        found = fgs.spin_correlations(state, p, Batch(range(40)))
        expected = [fgs.expectation(state, f"{p}{i} {p}{j}") for i, j in pairs]
        np.testing.assert_allclose([found[pair] for pair in pairs], expected, rtol=0, atol=1e-13)


def test_states_that_compute_their_entries():
    with forcing("sparse", "resolvent"):
        lazy = fgs.thermal_state(models.kitaev_chain(N, mu=2 + noise(N)), 2.0)
    chain = fgs.mps.compress(fgs.ground_state(models.kitaev_chain(N, mu=3)), 4)
    for state in lazy, chain:
        agrees(lambda: fgs.entropy(state, Batch([[0, 3], [2, 1]])))  # noqa: B023
        agrees(lambda: fgs.expectation(state, Batch(["X0 X5", "Z1", "Y2 Y3"])))  # noqa: B023
        agrees(lambda: fgs.spin_correlations(state, "Z", Batch([1, 4])))  # noqa: B023
        agrees(lambda: fgs.occupations(fgs.evolve(state, HAMILTONIANS["ring"], TIMES)))  # noqa: B023


def test_separated_spins_and_bad_members_go_alone():
    state = fgs.ground_state(models.ising_chain(N, 1.0))
    agrees(lambda: fgs.entropy(state, Batch([[0, 1], [0, 3]]), spins=True), alone=True)
    for call, message in (
        (lambda: fgs.mutual_information(state, Batch([[0], [1]]), [1]), "distinct"),
        (lambda: fgs.entropy(state, Batch([[0], [N]])), "out of range"),
        (lambda: fgs.entropy(state, Batch([[0], [0.5]])), "integers"),
        (lambda: fgs.expectation(state, Batch(["0^ 1", "0^ 6"])), "site 6"),
        (lambda: fgs.expectation(state, Batch(["0^ 1", "0^ ; 1"])), "cannot read"),
        (lambda: fgs.spin_correlations(state, "Z", Batch([0, N])), "site must be"),
        (lambda: fgs.ground_energy(models.ising_chain(N, [[1], [1j]])), "must be real"),
    ):
        with pytest.raises(ValueError, match=f"member 1 .*{message}"):
            call()


def chains(n, boundary, uniform):
    sites, bonds = (1, 1) if uniform else (n, n - (boundary == "open"))
    return [
        models.hopping_chain(n, 1 + noise(4, bonds) / 2, noise(4, sites), boundary),
        models.kitaev_chain(n, 1, noise(4, bonds), 3 * noise(4, sites), boundary),
        models.ising_chain(n, 1 + noise(4, sites), -1, boundary),
        models.xy_chain(n, 2 * noise(4, sites), noise(4, bonds), boundary),
    ]


@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize("boundary", ["open", "periodic", "antiperiodic"])
def test_many_chains(boundary, uniform):
    for n, parity in (6, None), (7, 1 if uniform else -1):
        for hams in chains(n, boundary, uniform):
            agrees(lambda: fgs.ground_energy(hams, parity=parity))  # noqa: B023
            states = fgs.ground_state(hams, parity=parity)
            # One quasiparticle on a ring has two momenta to choose from.
            with forcing() as taken:
                fgs.occupations(states)
            assert "each-member" not in taken or (uniform and boundary != "open")
            read_all(states, alone="each-member" in taken)


def test_any_small_hamiltonians():
    hams = Batch(models.hopping_chain(N, noise(N - 1) + 1j, noise(N)) for _ in range(3))
    rings = fgs.SpinChain(N, {"ZZ": -1, "X": 1 + noise(3, N)}, boundary="periodic", constant=1)
    for many, sector in (hams, {}), (hams, {"particles": 2}), (rings, {}):
        agrees(lambda: fgs.ground_energy(many, **sector))  # noqa: B023
        read_all(fgs.ground_state(many, **sector))
    agrees(lambda: fgs.expectation(fgs.ground_state(rings), "X1"))
    agrees(lambda: fgs.expectation(fgs.ground_state(hams), MajoranaOperator((0, 3), 1j)))


@pytest.mark.parametrize("scale", [1e-150, 1.0, 1e150])
def test_energies_of_long_chains_at_any_scale(scale):
    n, fields = 70, np.vstack([noise(3, 70), np.zeros(70), np.full(70, 1e-3)])
    for hams in (
        models.hopping_chain(n, scale, scale * fields),
        models.ising_chain(n, scale * fields[:3], scale),
    ):
        agrees(lambda hams=hams: fgs.ground_energy(hams), atol=0)


def test_rings_of_very_different_scales():
    scales = np.array([[1.0], [1e-170], [0.0]])
    rings = models.kitaev_chain(N, scales, scales, 3 * scales, "periodic")
    agrees(lambda: fgs.ground_energy(rings), alone=True, atol=0)
    agrees(lambda: fgs.occupations(fgs.ground_state(rings[:2])), alone=True)


def test_degenerate_members_are_those_of_the_single_call():
    rings = models.ising_chain(64, [[0.1], [1.0], [0.2]], boundary="periodic")
    with pytest.warns(fgs.DegeneracyWarning, match="2 members"):
        found = fgs.expectation(fgs.ground_state(rings), "X0 X9")
    expected = [fgs.expectation(fgs.ground_state(ring, parity=1), "X0 X9") for ring in rings]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
    with pytest.warns(fgs.DegeneracyWarning):
        agrees(
            lambda: fgs.occupations(fgs.ground_state(models.hopping_chain(3, mu=[[0], [1]]))),
            alone=True,
        )
    walls = np.zeros((2, N))
    walls[1, 2] = -1e13
    agrees(lambda: fgs.ground_energy(models.hopping_chain(N, mu=walls)), alone=True)
    walled = models.hopping_chain(N, mu=[0, 0, -1e7, -1e7, -1e7, -1e7])
    states = fgs.evolve(fgs.ground_state(walled), models.hopping_chain(N, 0, 1), [0, 1])
    agrees(lambda: fgs.energy(states, walled), alone=True)


def test_pieces_and_threads_change_nothing(monkeypatch):
    hams = models.hopping_chain(N, mu=noise(40, N))
    whole = fgs.entropy(fgs.ground_state(hams), [0, 1])
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setattr("fgs._threads._PIECE_BYTES", 5000)
    assert (fgs.entropy(fgs.ground_state(hams), [0, 1]) == whole).all()


def test_the_witnesses_agree():
    with crosscheck.watch() as watched:
        fgs.occupations(fgs.evolve(STARTS["mixed"], HAMILTONIANS["real pairing"], TIMES[1:3]))
        fgs.thermal_expectation(models.ising_chain(4, 1.0, boundary="periodic"), BETAS[1:3], "Z0")
        fgs.expectation(STARTS["mixed"], Batch(["0^ 1^ 2 3", "4^ 4 1 5"]))
        fgs.ground_energy(models.ising_chain(5, noise(2, 5)))
    assert watched.report.passed, watched.report


def test_an_echo_in_a_dip_is_that_of_the_single_call():
    start, dimer = fgs.GaussianState.from_occupations([1, 0]), models.hopping_chain(2)
    times = np.array([0.1, 0.4, 0.9, np.pi / 2 - 3e-5, 2.5])
    agrees(lambda: fgs.log_overlap(start, fgs.evolve(start, dimer, times)), alone=True)
    found = fgs.log_overlap(start, fgs.evolve(start, dimer, times))
    np.testing.assert_allclose(found, np.log(np.cos(times) ** 2), rtol=1e-9)


@pytest.mark.parametrize("spacing", [1, 1.5])
def test_a_quench_of_a_long_ring_matches_the_sums_over_momenta(spacing):
    n, times = 2600, np.linspace(0, 3, 100) ** spacing
    k = np.arange(1, n, 2) * np.pi / n
    before, after = (np.arctan2(np.sin(k), field - np.cos(k)) for field in (2, 0.5))
    phases = np.outer(times, 2 * np.hypot(np.sin(k), 0.5 - np.cos(k)))
    start = fgs.ground_state(models.ising_chain(n, 2, boundary="periodic"))
    later = fgs.evolve(start, models.ising_chain(n, 0.5, boundary="periodic"), times)
    echo = np.log(1 - (np.sin(after - before) * np.sin(phases)) ** 2).sum(axis=1)
    z = np.cos(after) @ np.cos(after - before)
    z = z + np.cos(2 * phases) @ (np.sin(after) * np.sin(after - before))
    np.testing.assert_allclose(fgs.log_overlap(start, later), echo, rtol=1e-10, atol=1e-11)
    np.testing.assert_allclose(fgs.expectation(later, "Z3"), 2 * z / n, atol=1e-12)
