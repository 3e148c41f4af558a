"""Every route, forced at a small size, against the textbook's dense formulas."""

import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import fgs
from fgs._routes import Route, forcing

N = 14
RNG = np.random.default_rng(0)
BONDS, ONSITE = 1 + 0.3 * RNG.normal(size=N - 1) + 0.4j, RNG.normal(size=N)
H = np.diag(BONDS, 1) + np.diag(BONDS.conj(), -1) + np.diag(ONSITE)
LEVELS, ORBITALS = np.linalg.eigh(H)
FILLED = ORBITALS[:, LEVELS < 0]
START = np.arange(N) % 2


def chain():
    return fgs.models.hopping_chain(N, -BONDS, -ONSITE)


def ground():
    return fgs.ground_state(chain())


def block_entropy(size):
    nu = np.linalg.eigvalsh(FILLED[:size] @ FILLED[:size].conj().T)
    return (scipy.special.entr(nu.clip(0)) + scipy.special.entr((1 - nu).clip(0))).sum()


def energy():
    return fgs.ground_energy(chain()), LEVELS[LEVELS < 0].sum()


def energy_of_five():
    return fgs.ground_energy(chain(), particles=5), LEVELS[:5].sum()


def density():
    return fgs.occupations(ground()), np.vecdot(FILLED, FILLED).real


def half_entropy():
    return fgs.entropy(ground(), range(N // 2)), block_entropy(N // 2)


def profile():
    return fgs.entropy_profile(ground()), [block_entropy(size) for size in range(1, N)]


def ring():
    levels = -2 * np.cos(2 * np.pi * np.arange(N) / N)
    return fgs.ground_energy(fgs.models.hopping_chain(N, boundary="periodic")), levels.clip(
        max=0
    ).sum()


def quench(evolve=lambda state: fgs.evolve(state, chain(), 0.3)):
    later = evolve(fgs.GaussianState.from_occupations(START))
    return fgs.occupations(later), abs(scipy.linalg.expm(-0.3j * H)) ** 2 @ START


def drive():  # the pulse has the area 0.3
    return quench(lambda state: fgs.evolve_driven(state, [(chain(), lambda t: 0.6 * t)], 1))


def string():
    expected = np.linalg.det(np.eye(N - 2) - 2 * FILLED[2:] @ FILLED[2:].conj().T)
    return fgs.expectation(ground(), " ".join(f"Z{j}" for j in range(2, N))), expected


def pfaffian():  # Pf [[0, M], [−Mᵀ, 0]] = (−1)^{N(N − 1)/2} det M
    m = H.real + H.imag
    return fgs.pfaffian(np.block([[0 * m, m], [-m.T, 0 * m]])), -np.linalg.det(m)


def curve():
    betas = np.array([0.5, 2.0])
    return fgs.log_partition(chain(), betas), np.logaddexp(0, -np.outer(betas, LEVELS)).sum(axis=1)


def echo():
    expected = np.linalg.det(scipy.linalg.expm(-0.3j * H)[1::2, 1::2])
    return np.exp(
        fgs.log_trace(fgs.GaussianState.from_occupations(START), (chain(), -0.3j))
    ), expected


def cooled():
    orbitals = np.linalg.qr(scipy.linalg.expm(-0.3 * H)[:, 1::2]).Q
    later = fgs.evolve_imaginary(fgs.GaussianState.from_occupations(START), chain(), 0.3)
    return fgs.occupations(later), np.vecdot(orbitals, orbitals).real


def drained():
    jumps = fgs.loss(N, range(N), 0.5)
    found, undamped = quench(lambda state: fgs.evolve_lindblad(state, chain(), jumps, 0.3))
    return found, undamped * np.exp(-0.15)


CASES = {
    cooled: "plain-steps; thouless",
    drained: "plain-steps; schur",
    echo: "determinants; pfaffian",
    energy: "dense; sparse; dense-solver; band-solver; resolvent; band-lu resolvent",
    energy_of_five: "few-levels resolvent; fermi-level resolvent",
    density: "near-diagonal resolvent; window resolvent",
    half_entropy: "columns; matrix; cyclic-reduction resolvent; sparse-lu resolvent",
    profile: "sweep; determinants; each-cut",
    ring: "momentum",
    curve: "stacked; each-member",
    quench: "modes; chebyshev; banded-step",
    drive: "sparse-rows; whole-rows",
    string: "string; complement",
    pfaffian: "pfaffian-lapack; pfaffian-panels",
}
BY_NEED = {Route.FALLBACK, Route.DIGITS, Route.DOUBLES}
FORCED = [(case, routes.split()) for case, text in CASES.items() for routes in text.split(";")]


@pytest.mark.parametrize(
    ("case", "routes"), FORCED, ids=lambda x: getattr(x, "__name__", None) or x[0]
)
def test_a_forced_route_is_taken_and_is_right(case, routes):
    with forcing(*routes, "sparse") as taken:
        found, expected = case()
    assert taken >= set(routes)
    assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_no_route_is_left_untried():
    # These need a case that defeats the usual route, and are tested beside that.
    assert {routes[0] for _, routes in FORCED} == set(Route) - BY_NEED


def test_the_choice_is_logged(caplog):
    with caplog.at_level(logging.DEBUG, "fgs"):
        fgs.thermal_state(fgs.models.hopping_chain(5000), 1.0)
    assert caplog.messages == ["storage: sparse", "state: resolvent"]


def test_forcing_ends_with_its_block_and_stays_in_its_thread():
    def is_sparse():
        return chain()._form.sparse_blocks() is not None

    with forcing("sparse"), ThreadPoolExecutor(1) as pool:
        assert is_sparse()
        assert not pool.submit(is_sparse).result()
        with forcing("dense"):
            assert not is_sparse()
    assert not is_sparse()


def test_an_unknown_route_is_refused():
    with pytest.raises(ValueError, match="resolvant"), forcing("resolvant"):
        pass
