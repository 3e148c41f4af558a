"""The tridiagonal and bidiagonal routes to the modes, against dense solvers and closed forms."""

import pickle

import numpy as np
import pytest
import scipy.linalg

import fgs
from fgs import models
from fgs._routes import forcing
from fgs.forms.banded.modes import chain_modes
from fgs.linalg.banded.divide_and_conquer import FactoredEigenvectors


def noise(seed, size, kind=float):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size))
    return real + 1j * imaginary if kind is complex else real


def alternating(n, first, second):
    return np.where(np.arange(n - 1) % 2, second, first)


HOPPING = {
    "uniform": lambda n: models.hopping_chain(n),
    "complex bonds": lambda n: models.hopping_chain(n, noise(0, n - 1, complex), 0.3),
    "Anderson": lambda n: models.hopping_chain(n, noise(0, n - 1, complex), noise(1, n)),
    "edge modes": lambda n: models.hopping_chain(n, alternating(n, 0.1, 1)),
    "many zero modes": lambda n: models.hopping_chain(n, np.where(np.arange(1, n) % 5, 1, 1e-30)),
    "cut": lambda n: models.hopping_chain(n, 1j * (np.arange(n - 1) % 3)),
}
PAIRED = {
    "Ising": lambda n: fgs.SpinChain(n, {"XX": noise(0, n - 1), "Z": noise(1, n)}).sector(1),
    "YY Ising": lambda n: fgs.SpinChain(n, {"YY": noise(0, n - 1), "Z": 0.3}).sector(1),
    "XY": lambda n: fgs.SpinChain(n, {"XX": noise(0, n - 1), "YY": noise(1, n - 1)}).sector(1),
    "flat band": lambda n: models.kitaev_chain(n),
}


@pytest.fixture
def no_dense_solver():
    with forcing() as taken:
        yield
    assert "band-solver" in taken
    assert "dense-solver" not in taken


@pytest.mark.parametrize("n", [130, 131])
@pytest.mark.parametrize("name", HOPPING | PAIRED)
def test_the_modes_are_orthonormal_and_rebuild_the_matrix(name, n, no_dense_solver):
    form = (HOPPING | PAIRED)[name](n)._form
    (x, p), values = form.modes.frame(), form.modes.spectrum.values
    frame = np.hstack([x, p])
    assert (np.diff(values) >= 0).all()
    assert np.abs(frame.T @ frame - np.eye(2 * n)).max() < 1e-13
    assert np.abs((x * values) @ p.T - (p * values) @ x.T - form.matrix()).max() < 1e-13


@pytest.mark.parametrize("n", [130, 131])
@pytest.mark.parametrize("name", HOPPING)
def test_columns_of_each_kind_evolve_by_the_exponential(name, n):
    ham = HOPPING[name](n)
    unitary, modes = scipy.linalg.expm(-2.5j * ham.hopping), ham._form.modes
    product = fgs.GaussianState.from_occupations(noise(2, n) > 0)._form
    sparse = product.pure_columns(paired=False)
    for columns in (sparse, 1j * sparse, noise(3, 4 * n, complex).reshape(n, 4)):
        later = modes.propagate(columns, 2.5, paired=False)
        assert np.abs(later - unitary @ columns).max() < 1e-12
    frame = product.pure_columns(paired=True)
    rotation = np.block([[unitary.real, -unitary.imag], [unitary.imag, unitary.real]])
    assert np.abs(modes.propagate(frame, 2.5, paired=True) - rotation @ frame).max() < 1e-12


@pytest.mark.parametrize(
    "ham",
    [
        models.hopping_chain(130, 1, noise(0, 130), "periodic"),
        models.kitaev_chain(130, 1, 0.5, 0.3),
        models.kitaev_chain(130, 1, 1j, 0.3),
    ],
)
def test_what_is_no_line_is_left_to_the_dense_solver(ham):
    assert chain_modes(*ham._form.sparse_blocks()) is None


def test_edge_modes_keep_their_relative_accuracy():
    n, ratio = 140, 0.3
    expected = 2 * (1 - ratio**2) * ratio**n
    for ham in (models.kitaev_chain(n, 1, 1, 2 * ratio), models.ssh_chain(n, 2 * ratio, 2)):
        assert ham._form.modes.spectrum.values[0] / expected == pytest.approx(1, abs=1e-12)


def test_the_parts_of_a_cut_chain_stay_exactly_uncorrelated():
    ham = models.hopping_chain(132, np.arange(131) != 65)
    assert not fgs.ground_state(ham).correlation_matrix()[:66, 66:132].any()


def long_chain(kind=complex):
    return models.hopping_chain(1000, 1 + 0.2 * noise(0, 999, kind), noise(1, 1000))


@pytest.mark.parametrize("kind", [float, complex])
def test_a_long_chain_agrees_with_its_dense_matrix(kind, no_dense_solver):
    ham, sites = long_chain(kind), np.arange(460, 540)
    _, filled = scipy.linalg.eigh(ham.hopping, subset_by_value=(-np.inf, 0), driver="evr")
    expected = filled[sites].conj() @ filled[sites].T
    for state in (fgs.ground_state(ham), fgs.thermal_state(ham, np.inf)):
        found = fgs.reduced_state(state, sites).correlation_matrix()[:80, :80]
        assert np.abs(found - expected).max() < 1e-11
        assert np.abs(fgs.occupations(state) - np.vecdot(filled, filled)).max() < 1e-11


def test_only_the_rows_in_view_are_computed_and_their_order_changes_no_digit(monkeypatch):
    ham, pieces, rows = long_chain(), [], FactoredEigenvectors.rows

    def counted(self, piece, columns):
        pieces.append(piece)
        return rows(self, piece, columns)

    monkeypatch.setattr(FactoredEigenvectors, "rows", counted)
    state, sites = fgs.ground_state(ham), range(480, 520)
    first = fgs.reduced_state(state, sites).correlation_matrix()
    assert pieces == [3, 4]
    for whole in (pickle.loads(pickle.dumps(fgs.ground_state(ham))), state):
        fgs.occupations(whole)
        assert np.array_equal(fgs.reduced_state(whole, sites).correlation_matrix(), first)


def test_an_empty_or_full_long_chain_is_exactly_so():
    ham = long_chain(float)
    assert not fgs.occupations(fgs.ground_state(ham, particles=0)).any()
    assert (fgs.occupations(fgs.ground_state(ham, particles=1000)) == 1).all()
