"""Non-Hermitian evolution, against Fock space and ball arithmetic."""

import numpy as np
import pytest
import scipy.linalg
from flint import acb_mat, ctx
from openfermion import FermionOperator

import fgs
from crosscheck import fock
from fgs._routes import forcing
from tests.support.accuracy import warns_in_doubles

pytestmark = pytest.mark.filterwarnings("error")

product = fgs.GaussianState.from_occupations


def split(m):
    m = np.asarray(m, complex)
    return fgs.Hamiltonian((m + m.conj().T) / 2), fgs.Hamiltonian(1j * (m - m.conj().T) / 2)


def hatano_nelson(n):
    return -1.5 * np.eye(n, k=1) - 0.5 * np.eye(n, k=-1)


def exact(m, occupations, t, bits=1500):
    """⟨a†a⟩ from independent sites, as the transpose of V f (1 − f + V†V f)⁻¹ V†."""
    with ctx.workprec(bits):
        v = (acb_mat(np.asarray(m, complex).tolist()) * (-1j) * t).exp()
        f, one = acb_mat(np.diag(occupations).tolist()), acb_mat(np.eye(len(m)).tolist())
        dagger = v.conjugate().transpose()
        found = v * f * (one - f + dagger * v * f).solve(dagger)
        assert max(float(x.rad()) for x in found.entries()) < 1e-20
        return np.array(found.tolist(), complex).T


def error(m, occupations, t, bits=1500):
    found = fgs.evolve_nonhermitian(product(occupations), *split(m), t)
    return abs(found.one_body_matrix() - exact(m, occupations, t, bits)).max()


def dense(ham):
    return fock.quadratic_matrix(ham.hopping, ham.pairing).toarray()


@pytest.mark.parametrize("beta", [0.8, 60.0, np.inf])
@pytest.mark.parametrize("paired", [0, 1, 2, 4, 7])
@pytest.mark.parametrize(("t", "in_steps"), [(0.0, True), (-0.6, True), (3.0, True), (3.0, False)])
def test_against_fock_space(beta, paired, t, in_steps, monkeypatch):
    if not in_steps:
        monkeypatch.setattr(
            "fgs.operations.dynamics.nonunitary.nonhermitian.moved", lambda *_: None
        )
    hams = [fgs.models.random_hamiltonian(4, rng=seed) for seed in range(3)]
    first, ham, damping = (
        h if paired >> k & 1 else fgs.Hamiltonian(h.hopping) for k, h in enumerate(hams)
    )
    levels, vectors = np.linalg.eigh(dense(first))
    if np.isinf(beta):
        state, root = fgs.ground_state(first), vectors[:, :1]
    else:
        state = fgs.thermal_state(first, beta)
        root = vectors * np.exp(-beta * (levels - levels[0]) / 2)
    root = scipy.linalg.expm(-1j * t * (dense(ham) - 0.3j * dense(damping))) @ root
    rho = root @ root.conj().T
    found = fgs.evolve_nonhermitian(state, ham, 0.3 * damping, t)
    assert (
        abs(found.correlation_matrix() - fock.correlation_matrix(rho / rho.trace())).max() < 1e-10
    )


@pytest.mark.parametrize("axis", ["Z", "X"])
@pytest.mark.parametrize("bits", [[0, 1, 1, 0], [0, 1, 0, 0]])
def test_a_spin_ring_moves_each_parity_by_its_own_sector(axis, bits):
    bond = "XX" if axis == "Z" else "YY"
    ring = fgs.SpinChain(4, {bond: -1, axis: -0.4}, boundary="periodic")
    damping = fgs.SpinChain(4, {bond: 0.2, axis: 0.5}, boundary="periodic")
    found = fgs.evolve_nonhermitian(product(bits).with_axis(axis), ring, damping, 1.3)
    xx = sum(np.eye(16)[np.arange(16) ^ mask] for mask in (3, 6, 12, 9))
    z = np.diag([4 - 2 * k.bit_count() for k in range(16)])
    vector = scipy.linalg.expm(-1.3j * (-xx - 0.4 * z - 1j * (0.2 * xx + 0.5 * z)))
    vector = vector[:, int("".join(map(str, bits)), 2)]
    reference = fock.correlation_matrix(vector / np.linalg.norm(vector))
    assert found.axis == axis
    assert abs(found.correlation_matrix() - reference).max() < 1e-12


@pytest.mark.parametrize("pattern", [[1, 0] * 12, [0] * 12 + [1] * 12, [0.3] * 24])
def test_the_skin_effect(pattern):
    m = -1.875 * np.eye(24, k=1) - 0.125 * np.eye(24, k=-1)  # its eigenvectors span 1e13
    assert error(m, pattern, 100.0, bits=500) < 1e-9


@pytest.mark.parametrize("t", [1.0, 3000.0])
@pytest.mark.parametrize("pattern", [[1, 0], [0.25, 0.5]])
def test_an_exceptional_point(pattern, t):
    assert error([[1j, 1], [1, -1j]], pattern, t) < 1e-9


def test_an_exceptional_point_of_high_order():
    assert error(np.eye(8, k=1), [0, 1] * 4, 1000.0) < 1e-9


@pytest.mark.parametrize("pattern", [[1, 0, 0, 1], [0.5, 0.25, 1, 0.5]])
def test_a_state_at_rest_takes_any_time(pattern):
    m = hatano_nelson(4) + 1j * np.diag([5, -3, 2, -7])
    found = fgs.evolve_nonhermitian(product(pattern), *split(m), 1e200)
    assert abs(found.one_body_matrix() - exact(m, pattern, 40.0, 6000)).max() < 1e-12


def test_a_weight_far_below_rounding_takes_over():
    assert error([[1j, 0], [0, 0]], [1e-200, 0.5], 230.0) < 1e-10


def test_a_symmetry_that_rounding_breaks_warns():
    """The particle is odd under reflection, and the even state outgrows it."""
    m = -(np.eye(3, k=1) + np.eye(3, k=-1)) + np.diag([0, 1j, 0])
    odd = fgs.ground_state(fgs.Hamiltonian(np.fliplr(np.eye(3))), particles=1)
    early = fgs.evolve_nonhermitian(odd, *split(m), 5.0)
    assert np.allclose(fgs.occupations(early), [0.5, 0, 0.5], rtol=0, atol=1e-12)
    for t in (50.0, 500.0):
        with warns_in_doubles(match="symmetry"):
            fgs.evolve_nonhermitian(odd, *split(m), t)


def test_weights_that_a_matrix_has_lost_warn():
    chain = fgs.models.hopping_chain(4)
    cold = fgs.evolve(fgs.thermal_state(chain, 80.0), split(hatano_nelson(4))[1], 0.1)
    with warns_in_doubles():
        fgs.evolve_nonhermitian(cold, chain, fgs.Hamiltonian(np.eye(4)), 30.0)


def test_a_state_that_never_rests(monkeypatch):
    monkeypatch.setattr("fgs.operations.dynamics.nonunitary.nonhermitian_steps._PATIENCE", 64)
    assert error(hatano_nelson(16), [1, 0] * 8, 1e12) < 1e-12
    with forcing("doubles"), pytest.raises(fgs.AccuracyError, match="too long"):
        error(hatano_nelson(16), [1, 0] * 8, 1e12)


def test_the_skin_effect_warns_if_more_digits_cost_too_much():
    with warns_in_doubles(match="skin effect"):
        fgs.evolve_nonhermitian(product([1, 0] * 32), *split(hatano_nelson(64)), 40.0)


def test_an_exact_symmetry_is_kept():
    m = hatano_nelson(5) + hatano_nelson(5).T + np.diag([-2j, -1j, 0, -1j, -2j])
    for pattern in ([0, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 0, 1, 0, 1]):
        assert error(m, pattern, 60.0) < 1e-9


@pytest.mark.parametrize(
    "build",
    [
        lambda: fgs.Hamiltonian(hatano_nelson(3)),
        lambda: fgs.Hamiltonian.from_bdg([[1j, 0], [0, -1j]]),
        lambda: fgs.Hamiltonian.from_unit_cell(4, {0: 1j}),
        lambda: fgs.Hamiltonian.from_operator(FermionOperator("0^ 1")),
    ],
)
def test_a_refusal_says_how_to_split(build):
    with pytest.raises(ValueError, match=r"not Hermitian.*evolve_nonhermitian.*†\)/2"):
        build()
