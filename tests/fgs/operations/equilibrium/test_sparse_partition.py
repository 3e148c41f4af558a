"""Sums over modes from determinants, against dense spectra, closed forms and momenta."""

import math

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs import models
from fgs._routes import forcing
from fgs.forms.resolvent.route import prefers_resolvent
from fgs.forms.resolvent.sums import ModeSums, mode_sum
from fgs.linalg.sparse.frequency_rules import frequency_rule
from tests.support.accuracy import warns_in_doubles

N = 150


def kitaev(boundary="open", n=N):
    rng = np.random.default_rng(0)
    phases = np.exp(1j * rng.normal(size=n - (boundary == "open")))
    return models.kitaev_chain(n, 1, 0.5 * phases, rng.normal(size=n), boundary)


def plane(side, pairing, disorder):
    step, one = scipy.sparse.eye_array(side, k=1), scipy.sparse.eye_array(side)
    x, y = scipy.sparse.kron(step, one), scipy.sparse.kron(one, step)
    onsite = scipy.sparse.diags_array(disorder * np.random.default_rng(1).normal(size=side**2))
    delta = pairing * (x + 1j * y)
    return fgs.Hamiltonian(x + y + x.T + y.T + onsite, delta - delta.T)


def shuffled(ham):
    order = np.random.default_rng(2).permutation(ham.n_modes)
    a, b = (block[order][:, order] for block in ham._form.sparse_blocks())
    return fgs.Hamiltonian(a, -b.conj())


def dense_energies(ham):
    return 2 * np.abs(np.linalg.eigvalsh(ham.dirac_matrix())[ham.n_modes :])


def log_cosh(beta, energies):
    return np.logaddexp(beta * energies / 2, -beta * energies / 2).sum()


@pytest.fixture
def determinants_only():
    with forcing("resolvent"):
        yield


@pytest.mark.parametrize("spacing", [1e-15, 1e-6, 0.1, 30])
def test_rule_is_log_cosh(spacing):
    frequencies, weights, error = frequency_rule(spacing, 1e-13)
    x = np.geomspace(1e-16, 1, 999)
    found = np.log1p((x[:, None] / frequencies) ** 2) @ weights
    y = math.pi * x / spacing
    expected = spacing / math.pi * (np.logaddexp(y, -y) - math.log(2))
    assert np.abs(found - expected).max() < 2 * error + 1e-14 < 2e-12
    assert len(weights) < 70


@pytest.mark.parametrize("route", ["band-lu", "sparse-lu"])
@pytest.mark.parametrize(
    "ham",
    [
        kitaev(),
        1e-200 * kitaev("periodic"),
        shuffled(kitaev("periodic")),
        models.kitaev_chain(N, 1, 1, 0.0),  # an exact zero mode, and one flat band
        models.kitaev_chain(N, 1, 1, 2.0),
        1e200 * models.hopping_chain(N + 1, 1j),
        plane(13, 0.5, 1.0),
        plane(13, 0.0, 0.0),  # 13 zero modes
    ],
)
def test_sums_match_dense_energies(ham, route):
    with forcing(route) as taken:
        energies, sums = dense_energies(ham), ModeSums(ham._form)
    assert route in taken
    value, error, _ = sums.energies()
    assert abs(value - energies.sum()) <= error + 1e-14 * value < 2e-12 * value
    for beta in np.array([0, 1e-6, -3, 1e5]) / energies[-1]:
        assert sums.log_cosh(beta).value == pytest.approx(log_cosh(beta, energies), rel=1e-12)


def test_closed_form_of_a_critical_open_chain():
    n = 5000
    chain = models.ising_chain(n, 1.0).sector(1)
    energies = 4 * np.sin((2 * np.arange(n) + 1) * math.pi / (4 * n + 2))
    assert prefers_resolvent(chain._form, states=False)
    assert mode_sum(chain._form).value == pytest.approx(energies.sum(), rel=1e-12)
    for beta in 0.5, -2000, 1e30:
        assert fgs.log_partition(chain, beta) == pytest.approx(log_cosh(beta, energies), rel=1e-12)
    assert "spectrum" not in vars(chain._form)


def test_uniform_ring_given_as_a_sparse_matrix():
    ring = models.kitaev_chain(4000, 1, 0.3 + 0.4j, 2.0, "periodic")
    assert not prefers_resolvent(ring._form, states=False)
    step = scipy.sparse.eye_array(4000, k=1) + scipy.sparse.eye_array(4000, k=-3999)
    onsite = -2.0 * scipy.sparse.eye_array(4000)
    sparse = fgs.Hamiltonian(onsite - step - step.T, 0.5 * (step - step.T), ring.constant)
    assert fgs.log_partition(sparse, 70) == pytest.approx(fgs.log_partition(ring, 70), rel=1e-12)
    assert "spectrum" not in vars(sparse._form)


@pytest.mark.parametrize("beta", [0, 0.3, 4, -4, -300, 1e15])
@pytest.mark.parametrize(("n", "field"), [(130, 0.4), (131, 1.0), (131, 2.0), (131, 0.4)])
def test_spin_ring_matches_its_spectra(n, field, beta, request):
    """The odd ring is frustrated at negative β, where neither sector holds its coldest state."""
    fields = field * np.random.default_rng(n).uniform(0.5, 1.5, n)
    expected = fgs.log_partition(models.ising_chain(n, fields, boundary="periodic"), beta)
    ring = models.ising_chain(n, fields, boundary="periodic")
    request.getfixturevalue("determinants_only")
    assert fgs.log_partition(ring, beta) == pytest.approx(expected, rel=1e-11)


def test_an_empty_band_takes_the_spectrum():
    n, mu, beta = 3100, -2.001, 5000
    levels = -mu - 2 * np.cos(np.arange(1, n + 1) * math.pi / (n + 1))
    expected = np.log1p(np.exp(-beta * levels)).sum()
    found = fgs.log_partition(models.hopping_chain(n, mu=mu), beta)
    assert found == pytest.approx(expected, rel=1e-10)


def test_an_empty_band_warns_where_the_spectrum_is_out_of_reach(determinants_only):
    with warns_in_doubles(match="nearly cancel"):
        fgs.log_partition(models.hopping_chain(N, mu=-3.0), 1e6)


def test_a_cold_frustrated_ring_is_right_or_warns():
    """Its one domain wall sits on any bond, so that no few modes hold the excitation."""
    bonds = np.random.default_rng(0).uniform(1, 1.1, 131)
    ring = fgs.SpinChain(131, {"XX": bonds}, boundary="periodic")
    # ∏ 2cosh − ∏ 2sinh, to first order in e^{−2βJ}.
    expected = 40 * bonds.sum() + math.log(2 * np.exp(-80 * bonds).sum())
    with forcing("fallback", "resolvent"):
        assert fgs.log_partition(ring, 40) == pytest.approx(expected, rel=1e-12)
    with forcing("resolvent"), warns_in_doubles(match="nearly cancel"):
        fgs.log_partition(ring, 40)
