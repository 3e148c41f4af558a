"""Every operation takes batches, and a member is the single call."""

import os
import pickle
import threading
import tracemalloc
import warnings

import numpy as np
import pytest

import crosscheck
import fgs
from fgs import Batch, models
from fgs._operation import OPERATIONS

HAM = models.random_hamiltonian(4, rng=0)
START = fgs.GaussianState.from_occupations([1, 0, 1, 0])
TIMES = np.array([0.0, 0.3, -1.2])


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_a_batch_is_a_sequence():
    batch = Batch(x * x for x in range(5))
    assert (len(batch), batch[-1], list(batch[1::2])) == (5, 16, [1, 9])
    with pytest.raises(IndexError, match="no member 5"):
        batch[5]
    for single in "X0 X1", 3, {0: 1}, {1, 2}, START, np.array(1.0):
        with pytest.raises(TypeError, match="sequence of values"):
            Batch(single)


@pytest.mark.parametrize("times", [TIMES, list(TIMES), Batch(TIMES), range(3)])
def test_times_give_states_and_states_give_arrays(times):
    states = fgs.evolve(START, HAM, t=times)
    expected = [fgs.evolve(START, HAM, t).correlation_matrix() for t in times]
    close(fgs.GaussianState.correlation_matrix(states), expected)
    close([state.correlation_matrix() for state in states[::-1]], expected[::-1])
    close(pickle.loads(pickle.dumps(states))[1].correlation_matrix(), expected[1])


def test_batches_go_together():
    regions = Batch([[0], [0, 1], [1, 3]])
    found = fgs.negativity(fgs.thermal_state(HAM, [1, 2, 3]), regions, b=[2])
    close(found, [fgs.negativity(fgs.thermal_state(HAM, k + 1), regions[k], [2]) for k in range(3)])
    with pytest.raises(ValueError, match="2 and 3 members"):
        fgs.entropy(fgs.thermal_state(HAM, [1, 2]), regions)


def test_results_that_are_not_one_array():
    ragged = fgs.contour(START, Batch([[0], [0, 1]]))
    assert isinstance(ragged, Batch)
    assert [len(row) for row in ragged] == [1, 2]
    assert fgs.diagonalize(Batch([HAM, HAM]))[1].energies.shape == (4,)
    assert np.ma.isMaskedArray(fgs.resolved_entropy(Batch([START, START]), [0, 1]))
    assert len(fgs.entropy(fgs.evolve(START, HAM, []), [0])) == 0


def test_constructors_models_and_sums():
    fields = np.array([[0.5], [2.0]])
    expected = [fgs.ground_energy(models.ising_chain(3, h)) for h in (0.5, 2.0)]
    bonds, field = models.ising_chain(3, 0), models.ising_chain(3, 1, 0)
    for chains in (
        models.ising_chain(3, fields),
        models.ising_chain(3, fields * np.ones(3)),
        fgs.SpinChain(3, {"XX": -1, "Z": Batch([-0.5, -2])}),
        bonds + Batch([0.5, 2.0]) * field,
        field * Batch([0.5, 2.0]) + bonds,
    ):
        close(fgs.ground_energy(chains), expected)
    close(fgs.ground_energy(fgs.Hamiltonian(Batch(-fields[:, None]))), [-0.5, -2])
    close(fgs.occupations(fgs.GaussianState.from_occupations(Batch(fields / 2))), fields / 2)
    with pytest.raises(TypeError, match="cannot be a Batch here"):
        fgs.Hamiltonian.from_unit_cell(4, {1: Batch([1.0])})


def test_members_wait_until_they_are_asked_for_and_keep_their_arguments():
    times, sites = np.array([0.3, 1e305]), [0, 1]
    parts = fgs.reduced_state(fgs.evolve(START, HAM, times), sites)
    times[0], sites[0] = 5, 3
    close(fgs.occupations(parts[0]), fgs.occupations(fgs.evolve(START, HAM, 0.3))[:2])
    with pytest.raises(ValueError, match=r"^member 1 of the batch, in evolve: \|t\|"):
        fgs.occupations(parts)


def test_a_bad_member_is_named():
    with pytest.raises(ValueError, match=r"member 2 .* must be finite"):
        fgs.evolve(START, HAM, [0, 1, np.nan])
    with pytest.raises(ValueError, match=r"member 1 .* out of range"):
        fgs.entropy(START, Batch([[0], [4]]))
    with pytest.raises(TypeError, match=r"member 1 .* expected a GaussianState"):
        fgs.occupations(Batch([START, HAM]))


def test_a_member_is_refused_under_the_accuracy_of_its_own_call():
    drifted = fgs.GaussianState.from_covariance(fgs.thermal_state(HAM, 1).covariance_matrix())
    with fgs.accuracy(1e-30):
        states = fgs.evolve(drifted, HAM, [1e4])
    with pytest.raises(fgs.AccuracyError, match="member 0"):
        fgs.occupations(states)


def test_a_loop_of_steps_on_a_batch_does_each_step_once(monkeypatch):
    calls, real = [], OPERATIONS["evolve"]
    monkeypatch.setitem(OPERATIONS, "evolve", lambda *args: calls.append(1) or real(*args))
    states = Batch([START, START])
    for _ in range(400):
        states = fgs.evolve(states, HAM, 0.01)
        fgs.parity(states)
    assert len(calls) == 800
    close(fgs.occupations(states)[1], fgs.occupations(real(START, HAM, 4.0)))


def test_random_members_draw_in_order():
    state, rng = fgs.ground_state(HAM), np.random.default_rng(1)
    found = fgs.sample(Batch([state] * 3), 5, np.random.default_rng(1))
    assert (found == [fgs.sample(state, 5, rng) for _ in range(3)]).all()


def test_threads_keep_the_order_the_warnings_and_the_errors(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    seen, real = set(), OPERATIONS["parity"]
    monkeypatch.setitem(
        OPERATIONS, "parity", lambda state: seen.add(threading.get_ident()) or real(state)
    )
    levels = -np.tri(6, 100) + 0.5
    levels[4, -1] = 0
    hams = [fgs.Hamiltonian(np.diag(row)) for row in levels]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        close(fgs.parity(fgs.ground_state(Batch(hams))), [-1, 1] * 3)
    assert [(w.category, w.filename) for w in caught] == [(fgs.DegeneracyWarning, __file__)]
    assert len(seen) > 1
    with pytest.raises(TypeError, match="member 5"):
        fgs.parity(fgs.ground_state(Batch([hams[0]] * 5 + [None])))


def test_a_watch_samples_the_members(monkeypatch):
    def run():
        with crosscheck.watch() as watched:
            states = fgs.evolve(START, HAM, np.linspace(0, 1, 10))
            fgs.parity(states)
            fgs.Hamiltonian(Batch([[[1.0]], [[2.0]]]))
        return watched.report

    assert run().summary() == "PASSED: 14 of 22 calls checked"
    monkeypatch.setitem(OPERATIONS, "parity", lambda state: 0.5)
    assert [row.name for row in run().failures] == ["parity"]


def test_a_result_that_cannot_fit_is_refused_at_once():
    ring = models.hopping_chain(10**5, boundary="periodic")
    with pytest.raises(fgs.TooLargeError, match="slice of the batch"):
        fgs.occupations(fgs.thermal_state(ring, np.ones(10**7)))


def test_a_long_batch_takes_little_memory_and_shows_progress(capsys):
    states = fgs.evolve(START, HAM, np.linspace(0, 1, 10**5))
    tracemalloc.start()
    try:
        with fgs.show_progress(after=0):
            found = fgs.expectation(states, "0^ 1^ 2 3")
        assert tracemalloc.get_traced_memory()[1] < 12e6 + 6e6 * os.cpu_count()
    finally:
        tracemalloc.stop()
    close(found[-1], fgs.expectation(states[-1], "0^ 1^ 2 3"))
    assert "a batch" in capsys.readouterr().err
