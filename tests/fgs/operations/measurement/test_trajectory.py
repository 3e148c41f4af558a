"""Monitored runs against Fock space: record for record, in their law, and in the average."""

import collections
import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import crosscheck
import fgs
from crosscheck import calls, fock
from crosscheck.fock.measurement import monitored
from crosscheck.suite.inputs import disordered_chain
from fgs import GaussianState, models
from fgs.operations.measurement.monitoring.state import MonitoredState

KINDS = ["projective", "diffusive", "jump"]
each_kind = pytest.mark.parametrize("kind", KINDS)
each_pairing = pytest.mark.parametrize("pairing", [True, False])


def chain(n, pairing, seed=0):
    return disordered_chain(np.random.default_rng(seed), n, pairing=pairing)


def neel(n):
    return GaussianState.from_occupations(np.arange(n) % 2)


def matrix_of(ham):
    if isinstance(ham, fgs.SpinChain):
        return fock.operator_matrix(ham.to_openfermion(), ham.n_modes).toarray()
    return fock.quadratic_matrix(ham.hopping, ham.pairing).toarray()


def assert_replays(start, ham, rate, dt, kind, sites=None, steps=5):
    run = fgs.trajectory(start, ham, rate, dt, steps, kind=kind, sites=sites, rng=1)
    sites = list(range(start.n_modes)) if sites is None else [s % start.n_modes for s in sites]
    rho = fock.density_matrix(start.correlation_matrix())
    unitary, rates = scipy.linalg.expm(-1j * dt * matrix_of(ham)), np.broadcast_to(rate, len(sites))
    for state in run:
        rho, _ = monitored(unitary @ rho @ unitary.conj().T, kind, sites, rates, dt, run.record[-1])
        assert abs(state.correlation_matrix() - fock.correlation_matrix(rho)).max() < 1e-11
    assert run.record.shape == (steps, len(sites))


STARTS = {
    "product": lambda: neel(4),
    "vacuum": lambda: GaussianState.from_occupations([0] * 4),
    "full": lambda: GaussianState.from_occupations([1] * 4),
    "paired": lambda: fgs.ground_state(models.random_hamiltonian(4, 1), parity=-1),
    "partly mixed": lambda: GaussianState.from_occupations([0.5, 1, 0.2, 0]),
    "infinitely hot": lambda: GaussianState.from_occupations([0.5] * 4),
    "warm": lambda: fgs.thermal_state(chain(4, False, 2), 1.0),
    "warm and paired": lambda: fgs.thermal_state(models.random_hamiltonian(4, 1), 0.5),
    "warm, real and paired": lambda: fgs.thermal_state(models.kitaev_chain(4), 0.5),
}


@each_kind
@each_pairing
@pytest.mark.parametrize("start", STARTS)
def test_record_for_record(start, pairing, kind):
    assert_replays(STARTS[start](), chain(4, pairing), 0.9, 0.4, kind, steps=3)
    assert_replays(STARTS[start](), chain(4, pairing), [400, 0, 5], 0.4, kind, [-1, 0, 2], steps=3)


@each_kind
@pytest.mark.parametrize("bits", [[1, 0, 0, 0], [1, 0, 1, 0]])
@pytest.mark.parametrize("boundary", ["open", "periodic", "antiperiodic"])
def test_spin_chains_of_either_parity(boundary, bits, kind):
    ham = fgs.SpinChain(4, {"XX": 1, "XY": 0.4, "Z": 0.7}, boundary=boundary)
    assert_replays(GaussianState.from_occupations(bits), ham, 0.8, 0.5, kind)


@each_kind
def test_a_hamiltonian_that_moves_nothing(kind):
    for start in (neel(4), fgs.ground_state(models.hopping_chain(4)), STARTS["partly mixed"]()):
        assert_replays(start, fgs.Hamiltonian(np.zeros((4, 4))), 1.0, 0.5, kind)


def test_the_axis_is_kept():
    ham = fgs.SpinChain(4, {"ZZ": -1, "X": -0.5})
    run = fgs.trajectory(neel(4).with_axis("X"), ham, 1e3, 0.5, 1, rng=0)
    state = next(run)
    spins = [fgs.expectation(state, f"X{j}") for j in range(4)]
    assert np.allclose(spins, 1 - 2 * run.record[0])


@each_kind
@each_pairing
def test_average_is_dephasing(kind, pairing):
    """The steps are long and strong, so a law that held only for small dt would fail."""
    ham, rate, dt = chain(3, pairing), 1.2, 0.6
    strength = np.sqrt(rate * (2 if kind == "projective" else 1))
    jumps = [strength * a.T @ a for a in fock.ladder_operators(3)]
    unitary = scipy.linalg.expm(-1j * dt * matrix_of(ham))
    dephasing = scipy.linalg.expm(dt * fock.liouvillian(np.zeros((8, 8)), jumps).toarray())
    rho = fock.density_matrix(neel(3).correlation_matrix())
    for _ in range(2):
        rho = (dephasing @ (unitary @ rho @ unitary.conj().T).ravel()).reshape(8, 8)

    def last(rng):
        *_, state = fgs.trajectory(neel(3), ham, rate, dt, 2, kind=kind, rng=rng)
        return state.correlation_matrix()

    found = fgs.average(last, 250, seed=0)
    assert (abs(found.mean - fock.correlation_matrix(rho)) < 4 * found.stderr + 1e-12).all()


@pytest.mark.parametrize("kind", ["projective", "jump"])
def test_whole_records_have_their_born_probabilities(kind):
    ham, rng, runs = models.random_hamiltonian(2, 3), np.random.default_rng(0), 500
    start, counts = fgs.thermal_state(ham, 2.0), collections.Counter()
    for _ in range(runs):
        next(run := fgs.trajectory(start, ham, 1.0, 1.0, 1, kind=kind, rng=rng))
        counts[tuple(run.record[0].tolist())] += 1
    rho = fock.density_matrix(start.correlation_matrix())
    records = list(itertools.product([0, 1] if kind == "jump" else [-1, 0, 1], repeat=2))
    expected = [runs * monitored(rho, kind, [0, 1], [1, 1], 1.0, r)[1] for r in records]
    assert scipy.stats.chisquare([counts[r] for r in records], expected).pvalue > 1e-3


def test_signals_have_their_born_density():
    """The two signals of a shared particle add up to a Gaussian, and differ by one of two."""
    pairs, rate, dt, rng = 100, 1.5, 0.4, np.random.default_rng(0)
    start = GaussianState.from_orbitals(np.kron(np.eye(pairs), [[2], [1j]]))
    still, rows = fgs.Hamiltonian(np.zeros((2 * pairs, 2 * pairs))), []
    for _ in range(30):
        next(run := fgs.trajectory(start, still, rate, dt, 1, kind="diffusive", rng=rng))
        rows.append(run.record.reshape(pairs, 2))
    first, second = np.vstack(rows).T
    up, down = (scipy.stats.norm(s * 2 * rate**0.5 * dt, (2 * dt) ** 0.5).cdf for s in (1, -1))
    assert scipy.stats.kstest(first + second, up).pvalue > 1e-3
    assert scipy.stats.kstest(first - second, lambda y: 0.8 * up(y) + 0.2 * down(y)).pvalue > 1e-3


def test_one_particle_among_many_sites_clicks_where_it_is():
    rng, places = np.random.default_rng(0), np.arange(60)
    start, still = GaussianState.from_orbitals(1j * places[:, None]), 0 * chain(60, False)
    clicks = 0
    for _ in range(300):
        run = fgs.trajectory(start, still, 40, 1, 1, kind="jump", sites=places[::-1], rng=rng)
        next(run)
        clicks += run.record[0, ::-1].astype(int)
    chances = (places**2).reshape(3, -1).sum(axis=1) / (places**2).sum()
    assert scipy.stats.chisquare(clicks.reshape(3, -1).sum(axis=1), 300 * chances).pvalue > 1e-3


@each_kind
@each_pairing
def test_long_runs_stay_pure(kind, pairing):
    run = fgs.trajectory(neel(10), chain(10, pairing), 2.0, 0.2, 400, kind=kind, rng=0)
    (last,) = collections.deque(run, 1)
    gamma = last.covariance_matrix()
    assert abs(gamma @ gamma + np.eye(20)).max() < 1e-12
    assert fgs.parity(last) == pytest.approx(-1)
    assert pairing or fgs.occupations(last).sum() == pytest.approx(5, abs=1e-12)


@each_kind
@each_pairing
def test_a_banded_step_agrees_with_the_textbook(kind, pairing):
    arguments = {"state": neel(80), "ham": chain(80, pairing), "rate": 2.0, "dt": 0.05, "steps": 3}
    arguments |= {"kind": kind, "rng": 0}
    check = calls.judge("trajectory", arguments, fgs.trajectory(**arguments))
    assert check.status == "passed", check


@each_kind
def test_the_same_average_on_an_executor(kind):
    def entropies(rng):
        run = fgs.trajectory(neel(4), chain(4, True), 1.0, 0.3, 3, kind=kind, rng=rng)
        return [fgs.entropy(state, [0, 1]) for state in run]

    with ThreadPoolExecutor(2) as pool:
        pooled = fgs.average(entropies, 4, seed=1, executor=pool)
    assert np.array_equal(pooled.mean, fgs.average(entropies, 4, seed=1).mean)


@each_kind
@each_pairing
def test_later_steps_change_no_earlier_state_or_record(kind, pairing):
    start = functools.partial(
        fgs.trajectory, neel(6), chain(6, pairing), 2.0, 0.3, kind=kind, rng=5
    )
    endless, short = start(10**15), start(1)
    first, record = next(endless), endless.record
    list(itertools.islice(endless, 40))
    assert np.array_equal(first.correlation_matrix(), next(short).correlation_matrix())
    assert np.array_equal(record, short.record)
    assert np.array_equal(endless.record[:1], short.record)
    with pytest.raises(ValueError, match="read-only"):
        record[0] = 0


@each_kind
def test_without_monitoring_it_is_evolve(kind):
    ham = chain(4, False)
    for rate, sites in ((0, None), (1.0, [])):
        *_, last = fgs.trajectory(neel(4), ham, rate, 0.3, 4, kind=kind, sites=sites)
        assert np.allclose(last.one_body_matrix(), fgs.evolve(neel(4), ham, 1.2).one_body_matrix())
    assert list(fgs.trajectory(neel(4), ham, 1.0, 0.3, 0, kind=kind)) == []


def test_progress(capsys):
    list(fgs.trajectory(neel(4), chain(4, False), 1.0, 0.1, 7))
    assert not capsys.readouterr().err
    list(fgs.trajectory(neel(4), chain(4, False), 1.0, 0.1, 7, progress=True))
    assert "7/7" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "homodyne"}, "kind must be"),
        ({"rate": -1}, "rate cannot be negative"),
        ({"rate": [1, 2]}, "rate must be a number or 4 values"),
        ({"rate": np.nan}, "rate must be finite"),
        ({"rate": 1e300, "dt": 1e300}, "overflows"),
        ({"dt": 0}, "dt must be positive"),
        ({"steps": 2.5}, "steps must be an integer"),
        ({"sites": [1, 1]}, "distinct"),
        ({"state": neel(5)}, "same number of modes"),
        ({"state": STARTS["warm"](), "ham": models.ising_chain(4, 1, 1, "periodic")}, "parity"),
    ],
)
def test_bad_input_is_refused_at_once(change, message):
    arguments = {"state": neel(4), "ham": chain(4, False), "rate": 1, "dt": 0.1, "steps": 2}
    with pytest.raises(ValueError, match=message):
        fgs.trajectory(**arguments | change)


@pytest.mark.parametrize("broken", [False, True])
def test_a_watch_follows_the_steps_and_changes_nothing(monkeypatch, broken):
    if broken:
        monkeypatch.setattr(MonitoredState, "weigh", lambda *_: None)
    arguments = (neel(4), chain(4, True), 1.0, 0.3, 10)
    list(plain := fgs.trajectory(*arguments, kind="diffusive", rng=0))
    with crosscheck.watch() as watched:
        list(run := fgs.trajectory(*arguments, kind="diffusive", rng=0))
    (row,) = watched.report.checks
    assert row.status == ("failed" if broken else "passed")
    assert isinstance(run, fgs.Trajectory)
    assert np.array_equal(run.record, plain.record)
