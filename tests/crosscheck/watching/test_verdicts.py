"""A watch passes only for what it has checked, and few calls are out of its reach."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import wraps

import numpy as np
import pytest
import sympy

import crosscheck
import fgs
import symbolic
from crosscheck.comparison import Comparison, Inapplicable
from fgs import models
from fgs._operation import OPERATIONS
from tests.support import samples
from tests.support.spoiling import spoiled


@pytest.fixture
def plant(monkeypatch):
    """Change the engine's results inside the decorator, where a real fault would be."""

    def plant(name, change, table=OPERATIONS):
        real = table[name]
        monkeypatch.setitem(table, name, wraps(real)(lambda *a, **k: change(real(*a, **k))))

    return plant


@pytest.mark.parametrize("sizes", [(3, 4, 5, 6, 7, 20), (3, 4, 5, 6, 20, 7), (7, 7, 7, 7, 7, 5)])
def test_the_last_and_the_largest_call_are_checked(plant, sizes):
    wrong = 20 if 20 in sizes else 5
    plant("occupations", lambda found: found + 1e-6 * (len(found) == wrong))
    with crosscheck.watch() as watched:
        for n in sizes:
            fgs.occupations(fgs.GaussianState.from_occupations([0.3] * n))
    assert [row.name for row in watched.report.failures] == ["occupations"]


def test_a_result_that_rests_on_an_unchecked_state_is_not_ok(witnessed):
    def small_only(result, **_):
        if result.n_modes > 6:
            raise Inapplicable
        return Comparison(0, 0)

    witnessed("ground_state", small_only)
    with crosscheck.watch() as watched:
        for n in (2, 3, 4, 5, 6, 8):
            state = fgs.ground_state(models.ising_chain(n, 2.0))
            fgs.entropy(state, [0])
    report = watched.report
    assert report.verdict == "partial"
    assert [row.passed for row in report.checks] == [True, False, False]
    assert report.summary().startswith("PARTIAL: 13 of 18 calls checked; ground_state at ")
    assert "is too large; entropy at" in report.summary()
    assert "rests on an unchecked state" in report.summary()


def test_a_late_check_allows_the_accuracy_that_its_call_had():
    start, drive = fgs.GaussianState.from_occupations([1, 0]), [(models.hopping_chain(2), np.sin)]
    with crosscheck.watch() as watched, fgs.accuracy(1e-4):
        for _ in range(5):
            fgs.evolve_driven(start, drive, 3.0, max_step=3.0)
    (row,) = watched.report.checks
    assert (row.passed, row.checked, row.tolerance) == (True, 5, pytest.approx(1e-4, rel=1e-3))


def test_small_calls_are_judged_in_fock_space():
    with crosscheck.watch() as watched:
        fgs.entropy(fgs.ground_state(models.random_chain(6, 0)), [4, 1])
    assert all("Fock space" in row.witness for row in watched.report.checks[1:])


def test_a_quench_of_a_long_ring_is_followed(plant):
    def quench():
        with crosscheck.watch() as watched:
            state = start = fgs.ground_state(models.kitaev_chain(5000, mu=3, boundary="periodic"))
            after = models.kitaev_chain(5000, pairing=0.5j, mu=1, boundary="periodic")
            for _ in range(6):
                state = fgs.evolve(state, after, 400.0)
            fgs.log_overlap(start, state), fgs.entropy(state, range(9)), fgs.energy(state, after)
        return watched.report

    assert quench().passed, quench()
    nudge = models.kitaev_chain(5000, mu=0.2, boundary="periodic")
    plant("evolve", lambda state, real=OPERATIONS["evolve"]: real(state, nudge, 1e-6))
    assert "evolve" in [row.name for row in quench().failures]


def test_a_fault_in_a_call_that_is_not_sampled_shows_at_the_end_of_its_chain(plant):
    ham, steps = models.random_hamiltonian(4, 0), iter(range(100))
    kick = models.random_hamiltonian(4, 1)
    plant("evolve", lambda x, real=OPERATIONS["evolve"]: real(x, kick, 1e-6 * (next(steps) == 5)))
    with crosscheck.watch() as watched:
        state = fgs.GaussianState.from_occupations([1, 0, 1, 0])
        for _ in range(7):
            state = fgs.evolve(state, ham, 0.1)
    (failure,) = watched.report.failures
    assert "chain's start" in failure.witness


def test_a_chain_that_magnifies_rounding_is_replayed_in_many_digits():
    """The start has no weight on the lowest level, which rounding alone would fill."""
    from crosscheck.textbook.chains import Flow, in_many_digits, replayed

    h = np.array([[0, 1, 1], [1, 1, 0], [1, 0, 1.0]])  # site 0 misses the odd level, at 1
    h = np.kron([[-1, 0], [0, 1]], h + 3 * np.outer([0, 1, -1], [0, -1, 1])) / 2
    start, flow = np.diag([1.0, 0, 0, 0, 1, 1]), [Flow(0 * h, h, 1.0)] * 30
    assert replayed(start, flow, is_pure=True)[1] > 1e-4
    final, error = in_many_digits(start, flow, is_pure=True, is_exact=True)
    assert error == 0
    assert final.diagonal()[:3] == pytest.approx([2 / 3, 1 / 6, 1 / 6], abs=1e-14)


def test_a_lattice_model_is_judged_from_the_users_own_calls(monkeypatch):
    from fgs.core.lattice_model import _Term

    monkeypatch.setattr(
        _Term,
        "reversed",
        lambda t: t._replace(offset=tuple(-r for r in t.offset), block=np.conj(t.block)),
    )
    model = fgs.LatticeModel(["s"], spin=True).hop([[-1, 0.6], [0.1j, -1]], "s", "s", -1)
    with crosscheck.watch() as watched:
        model.hamiltonian(5)
    assert watched.report.verdict == "failed"


def test_the_results_of_symbolic_are_checked(monkeypatch):
    def formulas():
        with crosscheck.watch() as watched:
            d = symbolic.derive({0: sympy.Symbol("mu"), 1: 1 + sympy.I / 2})
            symbolic.propagator(d, 1, sympy.Symbol("t"), 5)
        return watched.report

    assert formulas().passed, formulas()
    real = symbolic.results.dynamics.zone_average
    monkeypatch.setattr(symbolic.results.dynamics, "zone_average", lambda *a: real(*a).conjugate())
    assert [row.name for row in formulas().failures] == ["symbolic.propagator"]


def test_a_sign_fault_in_thermal_correlators_is_found(monkeypatch):
    d, real = symbolic.derive({0: 1, 1: 1 + sympy.I}, {1: 1}), symbolic.results.equilibrium._tanh
    monkeypatch.setattr(symbolic.results.equilibrium, "_tanh", lambda *a: -real(*a))
    with crosscheck.watch() as watched:
        symbolic.correlators(d, 1, 3, beta=sympy.Symbol("beta", positive=True))
    assert [row.name for row in watched.report.failures] == ["symbolic.correlators"]


@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_calls_in_a_pool_are_sampled(method):
    with crosscheck.watch() as watched, multiprocessing.get_context(method).Pool(1) as pool:
        pool.map(samples.chain_energy, range(25, 19, -1))
    assert watched.report.passed, watched.report
    assert [(row.calls, row.checked) for row in watched.report.checks] == [(6, 5)] * 2
    assert "worker process" in watched.report.summary()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.parametrize("is_older", [False, True])
@pytest.mark.parametrize("is_faulty", [False, True])
def test_the_samples_of_an_average_are_checked_in_their_workers(plant, is_faulty, is_older):
    if is_faulty:
        plant("ground_energy", spoiled)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        if is_older:
            pool.submit(int).result()
        with crosscheck.watch() as watched:
            fgs.average(samples.random_energy, 6, seed=0, executor=pool)
    assert watched.report.verdict == ("failed" if is_faulty else "passed"), watched.report
    assert watched.report.checks[0].passed


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_pool_that_is_older_than_the_watch_leaves_it_partial():
    with multiprocessing.get_context("fork").Pool(1) as pool, crosscheck.watch() as watched:
        pool.map(fgs.ground_energy, [models.hopping_chain(20)])
    assert watched.report.verdict == "partial"
    assert "started before the watch" in watched.report.summary()


def test_a_faint_occupation_that_a_damping_brings_up_is_no_false_alarm():
    ham, pump = fgs.models.hopping_chain(2), fgs.Hamiltonian(-np.eye(2))
    with crosscheck.watch() as watched:
        state = fgs.GaussianState.from_occupations([1e-22, 1])
        for _ in range(10):
            state = fgs.evolve_nonhermitian(state, ham, pump, 2.6)
    assert fgs.occupations(state).sum() == pytest.approx(2 - 1 / (1 + 1e-22 * np.exp(52)))
    assert not watched.report.failures
