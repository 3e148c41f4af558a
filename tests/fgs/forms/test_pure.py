"""Orbitals and frames give the entries of the matrix that they stand for, by every route."""

import functools
import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import fgs
from crosscheck.suite.inputs import complex_normal, disordered_chain
from crosscheck.textbook.hamiltonians import Quadratic
from crosscheck.textbook.matrices import covariance
from fgs.forms.pure.building import columns_of, form_of_columns
from fgs.forms.pure.form import FrameForm, RealFrameForm, SlaterForm
from fgs.linalg.dense.orthonormal import without_drift

N = 90
KINDS = {
    "complex orbitals": (SlaterForm, {"pairing": False}),
    "real orbitals": (SlaterForm, {"pairing": False, "real": True}),
    "frame": (FrameForm, {}),
    "real frame": (RealFrameForm, {"real": True}),
}
SOME, OTHERS = np.array([70, 3, 4, 89]), np.array([4, 0, 71, 5, 70])
REQUESTS = {
    "a region": (SOME[:, None], SOME),
    "two regions": (SOME[:, None], OTHERS),
    "pairs": (np.array([3, 3, 4, 89]), np.array([3, 4, 3, 88])),
    "a row": (np.array([7]), np.arange(N)),
    "a column": (np.arange(N)[None, :], np.array([[7]])),
    "nothing": (SOME[:0], SOME[:0]),
    "an empty region": (SOME[:0, None], SOME[:0]),
}


def close(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-12)


@functools.cache
def solved(kind):
    """A Hamiltonian, and Γ of its ground state. A strong field leaves no edge modes."""
    ham = disordered_chain(np.random.default_rng(1), N, **KINDS[kind][1])
    ham += fgs.Hamiltonian(np.diag(np.resize([3.0, -3.0], N)))
    return ham, Quadratic(ham).apply(lambda level: 1.0 * (level > 0))


@pytest.mark.parametrize("request_name", REQUESTS)
@pytest.mark.parametrize("kind", KINDS)
def test_entries_need_no_matrix(kind, request_name):
    ham, gamma = solved(kind)
    form, (rows, columns) = fgs.ground_state(ham)._form, REQUESTS[request_name]
    assert type(form) is KINDS[kind][0]
    a, b = form.entries(rows, columns)
    assert "_dense" not in vars(form)
    close(a, (2 * gamma[:N, :N].conj() - np.eye(N))[rows, columns])
    close(0 * a if b is None else b, 2 * gamma[N:, :N].conj()[rows, columns])
    form.blocks()
    assert_array_equal(form.entries(rows, columns)[0], a)  # a cache changes no digit


@pytest.mark.parametrize("kind", KINDS)
def test_the_whole_state(kind):
    ham, gamma = solved(kind)
    state = fgs.ground_state(ham)
    close(fgs.occupations(state), gamma.diagonal()[:N].real)
    assert fgs.parity(state) == Quadratic(ham).vacuum_parity
    assert fgs.parity(fgs.eigenstate(ham, [2])) == -Quadratic(ham).vacuum_parity
    close(fgs.energy(state, ham) / N, Quadratic(ham).energy(gamma) / N)
    size = len(pickle.dumps(state))
    close(state.correlation_matrix(), gamma)
    assert len(pickle.dumps(state)) == size
    close(pickle.loads(pickle.dumps(state)).correlation_matrix(), gamma)


@pytest.mark.parametrize("kind", KINDS)
def test_any_pure_state_has_a_frame(kind):
    ham, gamma = solved(kind)
    for state in fgs.ground_state(ham), fgs.GaussianState.from_correlation(gamma):
        frame = columns_of(state._form, paired=True)
        close(frame.T @ frame, np.eye(2 * N))
        x, p = np.hsplit(frame, 2)
        close(x @ p.T - p @ x.T, covariance(gamma))
        close(form_of_columns(frame, paired=True).matrix(), covariance(gamma))


@pytest.mark.parametrize(
    ("orbitals", "occupations"),
    [
        (np.zeros((5, 0)), [0] * 5),
        (complex_normal(np.random.default_rng(0), 5, 5), [1] * 5),
        (np.eye(5)[:, [3, 1]] * [2j, -1], [0, 1, 0, 1, 0]),
    ],
)
def test_empty_full_and_product_states_are_exact(orbitals, occupations):
    state = fgs.GaussianState.from_orbitals(orbitals)
    assert_array_equal(state.one_body_matrix(), np.diag(occupations))


def test_a_state_does_not_share_the_users_orbitals():
    orbitals = np.array([[0.6], [0.8]])
    state = fgs.GaussianState.from_orbitals(orbitals)
    orbitals[:] = 0
    close(fgs.occupations(state), [0.36, 0.64])


@pytest.mark.parametrize("count", [1, 7, 40])
def test_drift_is_removed_towards_the_nearest_columns(count):
    rng = np.random.default_rng(count)
    drifted = np.linalg.qr(complex_normal(rng, 40, count)).Q + 1e-9 * complex_normal(rng, 40, count)
    repaired = without_drift(drifted)
    close(repaired, scipy.linalg.polar(drifted)[0])
    assert without_drift(repaired) is repaired
