"""States that are computed from the resolvent, against modes, closed forms and momenta."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from openfermion import QubitOperator

import fgs
from fgs import models
from fgs._memory import TooLargeError
from fgs._routes import forcing
from fgs.forms.resolvent import form as resolvent
from fgs.forms.resolvent.poles import poles_of_tanh
from fgs.operations.equilibrium.thermal import lazy_thermal_state
from tests.support.accuracy import warns_in_doubles
from tests.support.forms import loaded

N, LONG = 132, 200_000
RNG = np.random.default_rng(0)
NOISE, PHASES = RNG.normal(size=N), np.exp(1j * RNG.normal(size=N - 1))


def sparse(ham, order=slice(None)):
    blocks = (block[order][:, order] for block in (ham.hopping, ham.pairing))
    return fgs.Hamiltonian(*map(scipy.sparse.csr_array, blocks))


def lattice(width):
    lines = [scipy.sparse.diags_array([np.ones(k - 1)], offsets=[1]) for k in (width, N // width)]
    bonds = scipy.sparse.kronsum(*lines)
    return fgs.Hamiltonian(
        bonds + bonds.T + scipy.sparse.diags_array(NOISE), 1j * (bonds - bonds.T)
    )


def lazy(ham, beta):
    return lazy_thermal_state(ham._form, beta, ham)


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


CASES = {
    "shuffled": (sparse(models.kitaev_chain(N, 1, PHASES, 2 + NOISE), RNG.permutation(N)), np.inf),
    "critical": (models.kitaev_chain(N, 1, 1, 2), -np.inf),
    "edge modes": (models.kitaev_chain(N, 1, 0.5 + 0.5j, 0.3 * NOISE), np.inf),
    "degenerate ring": (sparse(models.hopping_chain(N, boundary="periodic")), np.inf),
    "complex hopping": (models.hopping_chain(N, PHASES, NOISE), 300.0),
    "strip": (lattice(3), -2.0),
    "plane": (lattice(11), 5.0),
}


@pytest.fixture
def no_matrix(monkeypatch):
    """Small systems take the routes of large ones, and cannot fall back on their modes."""
    monkeypatch.delattr(resolvent.ResolventForm, "_whole")
    with forcing("near-diagonal"):
        yield


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_the_modes(name, no_matrix):
    ham, beta = CASES[name]
    state, dense = loaded(lazy(ham, beta)), fgs.thermal_state(ham, beta)
    sites = [-1, 0, 1, 70, 69, 68, 30]
    close(*(fgs.reduced_state(s, sites).covariance_matrix() for s in (state, dense)))
    close(*(fgs.entropy(s, range(5, 35)) for s in (state, dense)))
    close(fgs.occupations(state), fgs.occupations(dense))
    close(fgs.energy(state, ham), fgs.energy(dense, ham))
    assert state.is_pure == dense.is_pure


def test_a_sum_of_terms_all_along_the_chain(no_matrix):
    ham = models.kitaev_chain(N, 1, PHASES, NOISE)
    terms = (QubitOperator(f"X{j} Y{j + 3}", NOISE[j]) for j in range(N - 3))
    op = sum(terms, QubitOperator("", 2) + QubitOperator("X1"))
    close(fgs.expectation(lazy(ham, 2.0), op), fgs.expectation(fgs.thermal_state(ham, 2.0), op))


@pytest.mark.parametrize("beta", [np.inf, -np.inf])
@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_a_pinned_mode_has_its_weight(beta, weight):
    form = models.kitaev_chain(N, 1, PHASES, 2 + NOISE)._form
    (x, p), weights = form.modes.frame(), np.full(N, -np.sign(beta))
    weights[0] = weight
    pinned = resolvent.ResolventForm(form, beta, pinned=(x[:, :1], p[:, :1], weights[:1]))
    expected, sites = form.modes.form(weights), np.arange(0, N, 5)
    close(pinned.entries(sites[:, None], sites), expected.entries(sites[:, None], sites))
    close(pinned.matrix(), expected.matrix())
    assert pinned.spectrum.vacuum_parity == expected.spectrum.vacuum_parity


@pytest.mark.parametrize("beta", [1e-9, 3.0, 1e4, 2e15])
def test_the_poles_give_tanh(beta):
    x = np.geomspace(1e-18, 1, 5000)
    assert abs(poles_of_tanh(beta).at(x) - np.tanh(beta * x / 2)).max() < 1e-12


@pytest.mark.parametrize(("beta", "is_pure"), [(1.0, False), (20.0, False), (40.0, True)])
def test_purity_comes_from_counting_levels(beta, is_pure, no_matrix):
    ham = models.kitaev_chain(N, 1, 1, 3)
    assert lazy(ham, beta).is_pure == fgs.thermal_state(ham, beta).is_pure == is_pure


def test_an_open_chain_has_its_closed_form():
    n, sites = 20_000, np.array([0, 1, 2, 9000, 9001, 19_999])
    state = fgs.thermal_state(models.hopping_chain(n), np.inf)
    orbitals = np.sin(np.outer(sites + 1, np.arange(1, n // 2 + 1)) * np.pi / (n + 1))
    close(fgs.reduced_state(state, sites).one_body_matrix(), 2 / (n + 1) * orbitals @ orbitals.T)


def test_a_sparse_ring_agrees_with_its_momenta():
    ring = models.kitaev_chain(5000, 1, 0.5j, 2, boundary="antiperiodic")
    a, b = ring._form.sparse_blocks()
    state = pickle.loads(pickle.dumps(fgs.thermal_state(fgs.Hamiltonian(a, -b.conj()), 1e3)))
    assert state._form.is_lazy
    both = state, fgs.thermal_state(ring, 1e3)
    close(*(fgs.reduced_state(s, range(-9, 9)).covariance_matrix() for s in both))


def test_it_warns_only_where_modes_are_too_low():
    bonds = np.ones(9999)
    bonds[[99, 101]], bonds[100] = 0, 2e-15
    form = resolvent.ResolventForm(models.hopping_chain(10_000, bonds)._form, np.inf)
    state = fgs.GaussianState._of(form)
    fgs.reduced_state(state, [10, 11])
    with warns_in_doubles(match="too low for double precision"):
        fgs.reduced_state(state, [100, 101])


@pytest.mark.parametrize(
    "call",
    [
        lambda state, ham: state.correlation_matrix(),
        lambda state, ham: fgs.entropy(state, range(LONG // 2)),
        lambda state, ham: fgs.evolve(state, ham, 1.0),
        lambda state, ham: fgs.overlap(state, state),
    ],
)
def test_what_needs_the_matrix_is_refused(call):
    ham = models.hopping_chain(LONG, mu=0.3)
    state = fgs.thermal_state(ham, 1.0)
    assert repr(state) == f"<GaussianState on {LONG} modes, mixed>"
    with pytest.raises(TooLargeError, match="reduced_state"):
        call(state, ham)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("frame", lambda frame: np.roll(frame, 5, axis=0), "not modes of the Hamiltonian"),
        ("weights", lambda weights: weights + 2, "from -1 to 1"),
        ("origin", lambda word: "pure", "differs from its origin"),
    ],
)
def test_a_spoiled_file_is_refused(tmp_path, name, change, message):
    fgs.save(path := tmp_path / "state.npz", lazy(*CASES["edge modes"]))
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {name: change(arrays[name])})
    with pytest.raises(ValueError, match=message):
        fgs.load(path)


def test_unresolved_modes_do_not_spoil_the_other_sites(no_matrix):
    ham = models.hopping_chain(N, np.append([0, 0], np.ones(N - 3)), np.append([0, 0], NOISE[2:]))
    with forcing("resolvent"), warns_in_doubles(match="too low"):
        found = fgs.occupations(fgs.GaussianState._of(resolvent.ResolventForm(ham._form, np.inf)))
    close(found, fgs.occupations(fgs.thermal_state(ham, np.inf)))
