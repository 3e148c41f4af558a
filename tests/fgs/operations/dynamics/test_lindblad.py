import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import hamiltonian_arrays
from fgs import models
from tests.support.accuracy import warns_in_doubles
from tests.support.cases import both_models, both_states, generic, generic_correlation, systems
from tests.support.compare import (
    assert_close,
    assert_pure,
    assert_same_state,
    dense,
    density_of,
    energy_scale,
)

KINDS = st.sampled_from(["mixed", "loss and gain", "Hermitian"])


def random_jumps(n, count, kind="mixed"):
    jumps = np.random.default_rng(count).normal(size=(count, 2 * n, 2)) @ [0.5, 0.5j]
    if kind == "loss and gain":
        jumps[::2, :n] = jumps[1::2, n:] = 0
    if kind == "Hermitian":
        jumps[:, :n] = jumps[:, n:].conj()
    return jumps


def liouvillian(matrix, jumps):
    return fock.liouvillian(matrix, fock.jump_operators(jumps)).toarray()


def evolved(rho, matrix, jumps, t):
    return (scipy.linalg.expm(t * liouvillian(matrix, jumps)) @ rho.ravel()).reshape(rho.shape)


def ends(n, rate):
    return np.vstack([fgs.gain(n, [0], rate), fgs.loss(n, [-1], rate)])


@given(systems(hamiltonian_arrays(max_modes=3)), st.integers(0, 4), KINDS, st.floats(0, 30))
def test_evolution_matches_the_liouvillian(system, count, kind, t):
    (ham, matrix), (state, rho) = both_models(system[0]), both_states(system[1])
    scale = energy_scale(matrix)
    jumps = random_jumps(ham.n_modes, count, kind)
    result = fgs.evolve_lindblad(state, ham, jumps * np.sqrt(scale), t / scale)
    expected = evolved(rho, matrix / scale, jumps, t)
    assert_same_state(result, expected)
    assert_close(density_of(result), expected)


@given(hamiltonian_arrays(max_modes=3), KINDS)
def test_steady_state_spans_the_kernel_of_the_liouvillian(arrays, kind):
    ham, matrix = both_models(arrays)
    scale, jumps = energy_scale(matrix), random_jumps(ham.n_modes, 8, kind)
    (kernel,) = scipy.linalg.null_space(liouvillian(matrix / scale, jumps), rcond=1e-12).T
    rho = kernel.reshape(matrix.shape)
    assert_same_state(fgs.steady_state(ham, jumps * np.sqrt(scale)), rho / rho.trace())


@pytest.mark.parametrize("scale", [1e-24, 1, 1e9])
@pytest.mark.parametrize("pairing", [0, 1e-300])
@pytest.mark.parametrize("rate", [4, 4 + 1e-9])
def test_exceptional_point(rate, pairing, scale):
    h, delta = np.array([[0, 1.0], [1, 0]]), np.array([[0, pairing], [-pairing, 0]])
    state, rho = both_states(generic_correlation(2))
    ham, jumps = fgs.Hamiltonian(scale * h, delta), fgs.loss(2, [0], rate)
    result = fgs.evolve_lindblad(state, ham, jumps * np.sqrt(scale), 1.3 / scale)
    assert_same_state(result, evolved(rho, fock.quadratic_matrix(h), jumps, 1.3))


def hidden_dark_modes(paired):
    """Two damped modes and two undamped ones, in a basis that mixes all four."""
    h = scipy.linalg.block_diag(generic(2).hopping, np.diag([0.0, 0.8]))
    mixing = fgs.Hamiltonian(*generic(4, seed=3)[: 1 + paired])
    u = scipy.linalg.expm(-2j * mixing.dirac_matrix())
    dirac = u @ fgs.Hamiltonian(h).dirac_matrix() @ u.conj().T
    return fgs.Hamiltonian.from_dirac(dirac), fgs.loss(4, [0, 1], 0.7) @ u.conj().T, mixing


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("t", [1e3, 1e9, 1e13])
def test_undamped_modes_stay_pure_and_keep_their_occupations(paired, t):
    ham, jumps, mixing = hidden_dark_modes(paired)
    dark = fgs.GaussianState.from_correlation(generic_correlation(2, beta=np.inf))
    start = fgs.tensor_product(fgs.GaussianState.from_occupations([1, 0.4]), dark)
    end = fgs.evolve_lindblad(fgs.evolve(start, mixing, 1), ham, jumps, t)
    assert_pure(end)
    assert_close(fgs.occupations(fgs.evolve(end, mixing, -1)), [0, 0, *fgs.occupations(dark)])
    with pytest.raises(ValueError, match=r"no unique steady state.* 2 of the 4 modes"):
        fgs.steady_state(ham, jumps)


@pytest.mark.parametrize("pairing", [0, 0.6j])
def test_weak_damping_over_a_long_time_matches_forty_digits(pairing):
    h, delta = np.array([[0.25, 1j], [-1j, -0.875]]), np.array([[0, pairing], [-pairing, 0]])
    matrix, jumps, t = fock.quadratic_matrix(h, delta), ends(2, [1.0]), 2.0**40
    # A stationary start, because phases at such a time depend on the last bit of each energy.
    rho = fock.gibbs_state(matrix, 1.0)
    with mpmath.workdps(40):
        unitary, damping = liouvillian(matrix, jumps[:0]), liouvillian(0 * matrix, jumps)
        total = t * mpmath.matrix(unitary) + mpmath.matrix(damping)
        expected = np.array((mpmath.expm(total) * mpmath.matrix(rho.ravel())).tolist(), complex)
    ham = fgs.Hamiltonian(h, delta)
    result = fgs.evolve_lindblad(fgs.thermal_state(ham, 1.0), ham, jumps / np.sqrt(t), t)
    assert_same_state(result, expected.reshape(4, 4))


def to_sixty_digits(h, drains, fills, t):
    """⟨a†a⟩ from the empty state, by dG/dt = XG + GX† + F†F on the entries of its transpose G."""
    n = len(h)
    with mpmath.workdps(60):
        h, drains, fills = (mpmath.matrix(m.tolist()) for m in (h, drains, fills))
        drift, source = -1j * h - (drains.H * drains + fills.H * fills) / 2, fills.H * fills
        x, one = np.array(drift.tolist()), np.eye(n, dtype=int)
        linear = mpmath.matrix((np.kron(x, one) + np.kron(one, x.conj())).tolist())
        flat = mpmath.lu_solve(linear, -mpmath.matrix(np.ravel(source.tolist())))
        fixed = mpmath.matrix(np.reshape(flat.tolist(), (n, n)).tolist())
        if t is not None:
            step = mpmath.expm(t * drift)
            fixed -= step * fixed * step.H
        return np.array(fixed.T.tolist(), dtype=complex)


@pytest.mark.parametrize(
    ("weak", "splitting", "t", "is_hard"),
    [
        (1e-1, 1.0, None, False),
        (1e-5, 1.0, None, False),
        (1e-5, 1.0, 1e10, False),
        (1e-2, 1e-4, 1e4, False),
        (1e-6, 1e-12, None, True),
        (1e-6, 1e-12, 1e12, True),
    ],
)
def test_slow_modes_are_right(weak, splitting, t, is_hard):
    """Two weakly damped modes, in a basis that mixes them with a fast one."""
    basis = scipy.linalg.expm(1j * generic(3).hopping)
    ham = fgs.Hamiltonian(basis.conj().T @ np.diag([-0.6, 0.3, 0.3 + splitting]) @ basis)
    drains = np.array([[1, 0, 0], [0, weak, 0.5j * weak]]) @ basis
    fills = np.array([[0, 0.3 * weak, weak]]) @ basis
    jumps = np.block([[0 * drains, drains], [fills.conj(), 0 * fills]])
    empty = fgs.GaussianState.from_occupations([0, 0, 0])

    def error():
        state = fgs.evolve_lindblad(empty, ham, jumps, t) if t else fgs.steady_state(ham, jumps)
        exact = to_sixty_digits(ham.hopping, drains, fills, t)
        return abs(state.one_body_matrix() - exact).max(), state.error

    found, estimate = error()
    assert found < estimate < 1e-8
    if is_hard:
        with warns_in_doubles():
            found, estimate = error()
        assert max(1e-8, estimate / 1000) < found < estimate


def test_one_undamped_majorana_leaves_the_steady_state_unique():
    ham = models.kitaev_chain(3)
    matrix = fock.operator_matrix(ham.to_openfermion(), 3)
    jumps = np.vstack([fgs.loss(3, [1], 1.0), fgs.loss(3, [0], 1.0)])
    _, rho = both_states(generic_correlation(3))
    assert_same_state(fgs.steady_state(ham, jumps), evolved(rho, matrix, jumps, 300))
    assert_close(fgs.occupations(fgs.steady_state(fgs.Hamiltonian([[0]]), [[1, 1]])), [0.5])


def test_long_driven_chain_has_the_ballistic_current_and_no_pairing():
    n, rate = 60, 0.7
    ham, jumps, empty = models.hopping_chain(n), ends(n, rate), np.zeros(n)
    late = fgs.evolve_lindblad(fgs.GaussianState.from_occupations(empty), ham, jumps, 1e9)
    for state in (fgs.steady_state(ham, jumps), late):
        gamma = state.correlation_matrix()
        assert_close(2 * gamma.diagonal(1)[: n - 1].imag, empty[1:] + 2 * rate / (4 + rate**2))
        assert not gamma[:n, n:].any()


def test_rates_site_by_site():
    jumps = np.vstack([fgs.loss(3, [-1, 0], [2.0, 0.5]), fgs.gain(3, [1], 1), fgs.gain(3, [], 1)])
    start = fgs.GaussianState.from_occupations([1, 0, 1])
    end = fgs.evolve_lindblad(start, fgs.Hamiltonian(np.zeros((3, 3))), jumps, 1)
    assert_close(fgs.occupations(end), [np.exp(-0.5), 1 - np.exp(-1), np.exp(-2)])


def test_stored_and_applied_liouvillians_agree():
    matrix, jumps = fock.quadratic_matrix(*generic(2)), random_jumps(2, 3)
    any_matrix = random_jumps(2, 4)
    applied = fock.lindblad_derivative(any_matrix, matrix, fock.jump_operators(jumps))
    assert_close(applied.ravel(), liouvillian(matrix, jumps) @ any_matrix.ravel())


START, CHAIN = fgs.GaussianState.from_occupations([1, 0, 0]), models.hopping_chain(3)
RING = models.ising_chain(3, 0.5, boundary="periodic")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fgs.evolve_lindblad(START, CHAIN, ends(3, 1), -1), "backwards"),
        (lambda: fgs.evolve_lindblad(START, CHAIN, ends(3, 1e9), 1e308), "overflows"),
        (lambda: fgs.evolve_lindblad(START, CHAIN, ends(2, 1), 1), "M×6"),
        (lambda: fgs.evolve_lindblad(START, CHAIN, np.full((1, 6), np.nan), 1), "finite"),
        (lambda: fgs.evolve_lindblad(START, models.hopping_chain(2), [], 1), "same number"),
        (lambda: fgs.evolve_lindblad(START, RING, ends(3, 1), 1), "changes the parity"),
        (lambda: fgs.steady_state(RING, ends(3, 1)), "changes the parity"),
        (lambda: fgs.steady_state(CHAIN, []), "3 of the 3 modes"),
        (lambda: fgs.steady_state(CHAIN, fgs.loss(3, [1], 1)), "1 of the 3 modes"),
        (lambda: fgs.steady_state(models.hopping_chain(10**6), ends(10**6, 1)), "too large"),
        (lambda: fgs.loss(10**6, range(10**6), 1), "too large"),
        (lambda: fgs.loss(3, [0], -1), "negative"),
        (lambda: fgs.gain(3, [0], [1, 2]), "rate must be"),
        (lambda: fgs.gain(3, [3], 1), "out of range"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def by_eigenvectors(h, jumps, t):
    """⟨a†a⟩ from the empty state, with the eigenvectors of the drift to 50 digits."""
    n = len(h)
    with mpmath.workdps(50):
        fills, drains = (mpmath.matrix(part.tolist()) for part in np.hsplit(jumps, 2))
        source = fills.H * fills
        values, right = mpmath.eig(
            -1j * mpmath.matrix(h.tolist()) - (source + drains.H * drains) / 2
        )
        left = mpmath.inverse(right)
        inside = left * source * left.H
        for i, j in np.ndindex(n, n):
            rate = values[i] + values[j].conjugate()
            inside[i, j] *= (mpmath.expm1(rate * t) if t else -1) / rate
        return np.array((right * inside * right.H).T.tolist(), dtype=complex)


@pytest.mark.parametrize("t", [None, 1e20])
def test_a_strongly_localised_chain_takes_more_digits(t):
    ham, jumps = (
        models.hopping_chain(14, 1, np.random.default_rng(0).uniform(-90, 90, 14)),
        ends(14, 1),
    )
    empty = fgs.GaussianState.from_occupations([0] * 14)
    state = fgs.evolve_lindblad(empty, ham, jumps, t) if t else fgs.steady_state(ham, jumps)
    assert state.error < 1e-14
    assert_close(state.one_body_matrix(), by_eigenvectors(dense(ham.hopping), jumps, t))


def test_a_localised_chain_has_one_steady_state():
    ham = models.hopping_chain(40, 1, np.random.default_rng(0).uniform(-2, 2, 40))
    state = fgs.steady_state(ham, ends(40, 1))
    # From by_eigenvectors, which is too slow here.
    assert_close(
        fgs.occupations(state)[[10, 20, 30]], [0.9886315257341, 0.5893046345039, 0.0339883037965]
    )


@pytest.mark.parametrize(
    ("ham", "jumps"),
    [
        (fgs.Hamiltonian(*generic(3)), random_jumps(3, 2)),
        (fgs.Hamiltonian(generic(3).hopping), random_jumps(3, 3, "loss and gain")),
        (models.kitaev_chain(3), fgs.loss(3, [0, 1], 1.0)),
        (models.hopping_chain(2), np.vstack([fgs.loss(2, [0], 3.0), fgs.gain(2, [0], 1.0)])),
    ],
    ids=["paired", "unpaired", "one undamped Majorana", "exceptional point"],
)
def test_more_digits_match_the_liouvillian(ham, jumps):
    start = fgs.GaussianState.from_occupations(np.linspace(0.1, 1, ham.n_modes))
    rho, matrix = density_of(start), fock.operator_matrix(ham.to_openfermion(), ham.n_modes)
    with fgs.accuracy(1e-20):
        states = fgs.evolve_lindblad(start, ham, jumps, 0.7), fgs.steady_state(ham, jumps)
    for state, t in zip(states, (0.7, 3000), strict=True):
        assert state.error <= 1e-15
        assert_same_state(state, evolved(rho, matrix, jumps, t))


def test_a_site_that_nothing_reaches_has_no_steady_state():
    with pytest.raises(ValueError, match="leave 1 of the 3 modes undamped"):
        fgs.steady_state(models.hopping_chain(3, [1, 0], mu=0.3), fgs.loss(3, [0], 1))
    linked = fgs.steady_state(models.hopping_chain(3, [1, 1e-30], mu=0.3), fgs.gain(3, [0], 1))
    assert_close(fgs.occupations(linked), [1, 1, 1])
