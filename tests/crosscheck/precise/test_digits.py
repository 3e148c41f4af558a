"""Results that double precision cannot hold, against closed forms and mpmath."""

import math

import mpmath
import numpy as np
import pytest
from flint import ctx

import fgs
from crosscheck import precise
from fgs.digits import hamiltonian
from fgs.models import hopping_chain


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(250):
        yield


def assert_all_digits(values, expected):
    for value, exact in zip(np.ravel(values), np.ravel(expected), strict=True):
        assert abs(float(value) - exact) <= 0.6 * math.ulp(value), (value, mpmath.nstr(exact, 20))


def test_forty_sites_of_a_half_filled_ring():
    state = precise.ground_state(hopping_chain(202, boundary="periodic"))
    assert precise.entropy(state, range(40), 0.1) == pytest.approx(7.78756912025, abs=5e-12)
    parent = precise.entanglement_hamiltonian(state, range(40))
    assert parent.hopping[19, 20] == pytest.approx(-34.697606938828, abs=5e-13)
    assert not parent.pairing.any()
    assert not parent.hopping[::2, ::2].any()


def test_the_echo_of_a_domain_wall():
    wall = precise.from_occupations([1] * 50 + [0] * 50)
    assert precise.log_overlap(wall, precise.evolve(wall, hopping_chain(100), 17)) == -289


def test_the_rainbow_chain():
    distance = abs(np.arange(39) - 19)
    chain = hopping_chain(40, np.where(distance, np.exp(-3 * (distance - 0.5)), 1))
    entropy = precise.entropy(precise.ground_state(chain), range(20))
    assert entropy == pytest.approx(10.726528437004, abs=5e-13)


def graded(kind, seed, n=4):
    """Couplings spread over 30 decades."""
    rng = np.random.default_rng(seed)
    h, delta = 10 ** (-30 * rng.random((2, n, n))) * np.exp(7j * rng.random((2, n, n)))
    if "complex" not in kind:
        h, delta = h.real, delta.real
    return fgs.Hamiltonian(h + h.conj().T, (delta - delta.T) * ("paired" in kind))


class Nambu:
    """Functions of M = [[h, Δ], [−Δ̄, −h̄]] in mpmath. A state is G = ⟨ΨΨ†⟩, with Ψ = (a, a†)."""

    def __init__(self, ham):
        h, delta = ham.hopping, ham.pairing
        self.matrix = mpmath.matrix(np.block([[h, delta], [-delta.conj(), -h.conj()]]).tolist())
        self.levels, self.vectors = mpmath.eighe(self.matrix)

    def __call__(self, function):
        return self.vectors * mpmath.diag([function(x) for x in self.levels]) * self.vectors.H


def block(matrix, sites):
    rows = [*sites, *(site + matrix.rows // 2 for site in sites)]
    return mpmath.matrix([[matrix[i, j] for j in rows] for i in rows])


def fillings(matrix):
    return [matrix[j, j].real for j in range(matrix.rows // 2, matrix.rows)]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", ["real", "complex", "real paired", "complex paired"])
def test_graded_couplings(kind, seed):
    ham, beta, t = graded(kind, seed), 3e7, 1e25
    of = Nambu(ham)
    energies = list(of.levels)[4:]
    assert_all_digits(precise.mode_energies(ham), energies)
    offset = mpmath.fsum(ham.hopping.real.diagonal().tolist()) / 2
    assert_all_digits(precise.ground_energy(ham), offset - sum(energies) / 2)
    log_z = sum(mpmath.log(2 * mpmath.cosh(beta * x / 2)) for x in energies) - beta * offset
    assert_all_digits(precise.log_partition(ham, beta), log_z)

    other = graded("complex paired", seed + 2)
    rotation = Nambu(other)(lambda x: mpmath.expj(-t * x))
    gibbs = rotation * of(lambda x: 1 / (1 + mpmath.exp(-beta * x))) * rotation.H
    state = precise.evolve(precise.thermal_state(ham, beta), other, t)
    assert_all_digits(precise.occupations(state), fillings(gibbs))

    values, vectors = mpmath.eighe(block(gibbs, [2, 0]))
    assert_all_digits(precise.entropy(state, [2, 0]), -sum(x * mpmath.log(x) for x in values))
    renyi = sum(mpmath.log(x**0.25 + (1 - x) ** 0.25) for x in values) / 1.5
    assert_all_digits(precise.entropy(state, [2, 0], 0.25), renyi)
    parent = vectors * mpmath.diag([mpmath.log(x / (1 - x)) for x in values]) * vectors.H
    found = precise.entanglement_hamiltonian(state, [2, 0])
    assert_all_digits(found.hopping[0].real, [parent[0, 0].real, parent[0, 1].real])
    assert_all_digits(found.pairing[0, 1].imag, parent[0, 3].imag)

    ground = of(lambda x: int(x > 0))
    overlap = mpmath.det(ground * gibbs + (mpmath.eye(8) - ground) * (mpmath.eye(8) - gibbs))
    reference = mpmath.log(overlap.real) / 2
    assert_all_digits(precise.log_overlap(precise.ground_state(ham), state), reference)


@pytest.mark.parametrize("kind", ["real", "complex", "real paired", "complex paired"])
def test_error_bounds_hold_at_low_precision(kind):
    """With a tolerance a result is taken at the first precision whose bound allows it."""
    ham, other = graded(kind, 5), graded("complex paired", 6)

    def results():
        state = precise.evolve(precise.ground_state(ham, parity=1), other, 1e22)
        mixed = precise.evolve_imaginary(precise.thermal_state(other, 1e12), ham, 30)
        return [
            precise.entropy(state, [0, 1], 0.2),
            precise.log_probability(state, {0: 1, 2: 1}),
            precise.log_fidelity(mixed, precise.thermal_state(ham, 5)),
            precise.negativity(mixed, [0], [1, 3]),
            *precise.occupations(precise.project(state, {0: 1})),
            *precise.correlation_matrix(mixed).ravel(),
        ]

    exact = np.array(results())
    for error in (1e-3, 1e-10):
        hamiltonian._shared.cache_clear()
        with precise.tolerance(error):
            assert abs(results() - exact).max() < error


def test_tiny_numbers_are_not_rounded_to_zero():
    cold = precise.thermal_state(fgs.Hamiltonian([[1, 0], [0, -2]]), 600)
    nu = [1 / (1 + mpmath.exp(600 * energy)) for energy in (1, 2)]
    assert_all_digits(precise.occupations(cold), [nu[0], 1 - nu[1]])
    assert_all_digits(precise.entropy(cold, [0]), -nu[0] * (mpmath.log(nu[0]) - 1))
    assert_all_digits(precise.entropy(cold, [1], 0.5), 2 * mpmath.sqrt(nu[1]))
    assert_all_digits(precise.log_probability(cold, {0: 0}), -nu[0])
    assert precise.log_probability(cold, {0: 1, 1: 0}) == -1800
    assert precise.entropy(cold, order=0) == math.log(4)


def test_an_exponentially_small_gap_chooses_the_ground_state():
    chain = fgs.models.ising_chain(8, field=2.0**-40)
    # The edge mode has 2 h^N (1 − h²), up to terms in h^(3N).
    assert precise.mode_energies(chain)[0] == 2.0**-319
    lowest = precise.ground_state(chain)
    assert precise.log_overlap(lowest, precise.ground_state(chain, parity=-1)) == -math.inf


def test_imaginary_time_amplifies_a_tiny_occupation():
    start = precise.from_occupations([1e-300])
    odds = mpmath.mpf(1e-300) * mpmath.exp(690)
    after = precise.evolve_imaginary(start, fgs.Hamiltonian([[-1]]), 345)
    assert_all_digits(precise.occupations(after), odds / (1 + odds))


def test_an_excited_state_stays_in_imaginary_time():
    ham = fgs.models.random_hamiltonian(3, rng=0)
    state = precise.eigenstate(ham, [0, 2])
    after = precise.evolve_imaginary(state, ham, 40)
    assert_all_digits(precise.occupations(after), precise.occupations(state))


def test_two_sites_in_closed_form():
    """A particle that has barely hopped, and Gibbs states that barely differ."""
    dimer, t = hopping_chain(2), 1e-14
    state = precise.evolve(precise.from_occupations([1, 0]), dimer, t)
    assert_all_digits(precise.negativity(state, [0], [1]), mpmath.log1p(mpmath.sin(2 * t)))
    assert_all_digits(precise.correlation_matrix(state)[2, 2].real, mpmath.sin(t) ** 2)
    assert precise.occupations(precise.project(state, {1: 1})).tolist() == [0, 1]
    a, b = mpmath.mpf(1), mpmath.mpf(1 + 2.0**-50)
    fidelity = mpmath.cosh((a + b) / 4) ** 2 / (mpmath.cosh(a / 2) * mpmath.cosh(b / 2))
    found = precise.log_fidelity(*(precise.thermal_state(dimer, float(x)) for x in (a, b)))
    assert_all_digits(found, 2 * mpmath.log(fidelity))


def test_a_long_history():
    state, dimer = precise.from_occupations([1, 0]), hopping_chain(2)
    for _ in range(600):
        state = precise.evolve(state, dimer, 0.125)
    assert_all_digits(precise.occupations(state), [mpmath.cos(75) ** 2, mpmath.sin(75) ** 2])


def test_flints_precision_is_left_alone_and_does_not_matter(monkeypatch):
    monkeypatch.setattr(ctx, "prec", 10)
    state = precise.thermal_state(fgs.Hamiltonian([[0.123456789]], constant=0.1), 1.1)
    assert_all_digits(
        precise.occupations(state), 1 / (1 + mpmath.exp(mpmath.mpf(1.1) * 0.123456789))
    )
    assert ctx.prec == 10
    with pytest.raises(precise.PrecisionError):
        precise.log_probability(precise.thermal_state(fgs.Hamiltonian([[1]]), 1e9), {0: 1})
    assert ctx.prec == 10


@pytest.mark.parametrize("seed", [1, 2])
def test_paired_levels_that_crowd_towards_zero(seed):
    """Clusters of levels reach from zero to past the width that counts as close."""
    rng, n = np.random.default_rng(seed), 9
    weights = 2.0 ** -np.r_[0, np.linspace(24, 28, n - 1)]
    h, delta = (rng.normal(size=(2, n, n)) + 1j * rng.normal(size=(2, n, n))) * np.outer(
        weights, weights
    )
    ham = fgs.Hamiltonian(h + h.conj().T, delta - delta.T)
    with precise.max_bits(256):
        energies = precise.mode_energies(ham)
    bdg = np.block([[ham.hopping, ham.pairing], [-ham.pairing.conj(), -ham.hopping.conj()]])
    with mpmath.workdps(70):
        assert_all_digits(
            energies, list(mpmath.eighe(mpmath.matrix(bdg.tolist()), eigvals_only=True))[n:]
        )
