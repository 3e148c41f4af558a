import numpy as np
import openfermion as of
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock
from crosscheck.strategies import hamiltonian_arrays
from tests.support.cases import both_models, every_hamiltonian, generic
from tests.support.compare import assert_close, dense, dirac_vector, energy_scale, quadratic_form


def matrix_of(ham):
    return fock.quadratic_matrix(ham.hopping, ham.pairing, ham.constant)


@every_hamiltonian()
def test_dirac_and_majorana_matrices_give_the_same_operator(arrays):
    ham, matrix = both_models(arrays)
    n, scale = ham.n_modes, energy_scale(matrix)
    traceless = matrix - matrix.trace() / 2**n * np.eye(2**n)
    alpha, r = dirac_vector(n), fock.majorana_operators(n)
    dirac, majorana = ham.dirac_matrix(), ham.majorana_matrix()
    assert_close(quadratic_form(dirac, [op.T for op in alpha], alpha), traceless, scale=scale)
    assert_close(1j * quadratic_form(majorana, r, r), traceless, scale=scale)
    assert_close(matrix_of(fgs.Hamiltonian.from_dirac(dirac)), traceless, scale=scale)
    assert_close(matrix_of(fgs.Hamiltonian.from_majorana(majorana)), traceless, scale=scale)


@every_hamiltonian()
def test_openfermion_round_trip_keeps_every_term(arrays):
    ham, matrix = both_models(arrays)
    operator, scale = ham.to_openfermion(), energy_scale(matrix)
    assert_close(fock.operator_matrix(operator, ham.n_modes), matrix, scale=scale)
    assert_close(
        matrix_of(fgs.Hamiltonian.from_operator(operator, ham.n_modes)), matrix, scale=scale
    )


@pytest.mark.parametrize("scale", [1.0, 1e-24, 1e9])
@pytest.mark.parametrize(
    "operator",
    [
        of.FermionOperator("2j [0 2^] - 2j [2 0^] + 0.7 [1 1^] + 3 [0^ 0^] + 0.1 []"),
        of.FermionOperator("(1+2j) [0 1] + (-1+2j) [0^ 1^] + 0.5 [2^ 2]"),
        of.MajoranaOperator.from_dict({(0, 3): 1j, (1, 5): 0.3j, (2, 4): -2j, (2, 3): 1j, (): 0.4}),
        of.QuadraticHamiltonian(*generic(3), chemical_potential=0.6),
    ],
    ids=["not normal ordered", "pairing", "majorana", "tensor"],
)
def test_from_operator_reads_every_kind(operator, scale):
    ham = fgs.Hamiltonian.from_operator(operator * scale)
    assert_close(matrix_of(ham), scale * fock.operator_matrix(operator, 3), scale=scale)


@given(st.lists(hamiltonian_arrays(min_modes=3, max_modes=3, scales=[1]), min_size=2, max_size=2))
def test_linear_combinations(pair):
    (a, first), (b, second) = map(both_models, pair)
    combined = np.float64(2.5) * a + b * -0.5 - (-a)
    assert_close(matrix_of(combined), 3.5 * first - 0.5 * second)
    assert_close(fgs.ground_energy(combined), fock.spectrum(3.5 * first - 0.5 * second)[0])


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("scale", [1.0, 1e-24, 1e9])
@pytest.mark.parametrize(("dtype", "noise"), [(np.complex128, 1e-15), (np.complex64, 1e-7)])
def test_input_off_by_rounding_is_symmetrised(store, scale, dtype, noise):
    jitter = 1 + noise * np.random.default_rng(0).normal(size=(3, 3))
    h, delta = ((matrix * jitter).astype(dtype) for matrix in generic(3, scale=scale)[:2])
    ham = fgs.Hamiltonian(store(h), store(delta))
    h, delta = h.astype(complex), delta.astype(complex)
    assert np.array_equal(ham.hopping, (h + h.conj().T) / 2)
    assert np.array_equal(ham.pairing, (delta - delta.T) / 2)


@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
def test_a_wrong_sign_is_not_taken_for_rounding_beside_a_large_term(store):
    large, swap = np.diag([1e9, 0]), np.array([[0, 1], [1, 0]])
    with pytest.raises(ValueError, match="pairing is not antisymmetric"):
        fgs.Hamiltonian(store(large), store(swap))
    with pytest.raises(ValueError, match="hopping is not Hermitian"):
        fgs.Hamiltonian(store(large + (2 + 1j) * swap))
    with pytest.raises(ValueError, match="not Hermitian"):
        fgs.Hamiltonian.from_operator(of.FermionOperator("1e9 [0^ 0] + [1^ 2^] + [1 2]"))
    with pytest.raises(ValueError, match="not antisymmetric"):
        fgs.Hamiltonian(store(large), store(np.diag([10, 0])))


def as_terms(h):
    return sum(
        (of.FermionOperator(((i, 1), (j, 0)), c) for (i, j), c in np.ndenumerate(h) if c),
        of.FermionOperator(),
    )


BUILDERS = {
    "dense": fgs.Hamiltonian,
    "sparse": lambda h: fgs.Hamiltonian(scipy.sparse.csr_array(h)),
    "bdg": lambda h: fgs.Hamiltonian.from_bdg(np.block([[h, 0 * h], [0 * h, -h.T]])),
    "cell": lambda h: fgs.Hamiltonian.from_unit_cell(3, {0: h, 1: abs(h[0, 1])}),
    "terms": lambda h: fgs.Hamiltonian.from_operator(as_terms(h)),
    "mean field": lambda h: fgs.mean_field(as_terms(h), attempts=1),
}
SKEWED = np.eye(6, k=1) + 0.9 * np.eye(6, k=-1)


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
@pytest.mark.parametrize(
    "h",
    [
        [[5e9, 1e3], [1e3, 5e9 - 1e3j]],
        [[5e9, 1e6], [1e6, 6e9 - 1e2j]],
        [[5e9, 1e3], [1.1e3, 5e9]],
        SKEWED + np.diag([0, 0, 1e14, 0, 0, 0]),
        SKEWED + 1e11 * np.eye(6),
        np.eye(6, k=1) + np.eye(6, k=-1) + np.diag([1e-3j, 0, 1e11, 0, 0, 0]),
    ],
)
def test_no_offset_or_wall_hides_an_asymmetry(build, h):
    with pytest.raises(ValueError, match="not Hermitian"):
        build(np.array(h))


def test_no_offset_hides_a_loss_in_a_model():
    with pytest.raises(ValueError, match="must be real"):
        fgs.models.hopping_chain(2, 1e3, mu=[5e9, 5e9 + 1e3j])
    with pytest.raises(ValueError, match="not Hermitian"):
        fgs.SpinChain.from_operator(of.QubitOperator("1e3 [X0 X1] + (5e9+1e3j) [Z0]"))
    with pytest.raises(ValueError, match="not Hermitian"):
        fgs.LatticeModel(["A"]).onsite(5e9 - 1e3j)


@pytest.mark.parametrize("n", [2, 5, 40])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("name", ["dense", "sparse", "bdg"])
def test_the_rounding_of_a_change_of_basis_is_repaired_beside_any_offset(name, n, dtype):
    for seed in range(10):
        h = fgs.models.random_hamiltonian(n, rng=seed).hopping
        u = np.linalg.eigh(h)[1].astype(dtype)
        for m in h, h + 5e9 * np.eye(n), np.eye(n), np.diag(np.eye(n)[0]):
            turned = u @ m.astype(dtype) @ u.conj().T
            for rounded in turned, u.conj().T @ turned @ u:
                found = dense(BUILDERS[name](rounded).hopping)
                assert abs(found - rounded).max() <= 100 * np.finfo(dtype).eps * abs(m).max()


def test_structure_comes_from_exact_zeros():
    assert fgs.Hamiltonian(np.eye(2), np.zeros((2, 2))).conserves_number
    faint = fgs.Hamiltonian(np.eye(2), [[0, 1e-30], [-1e-30, 0]])
    assert not faint.conserves_number
    assert dense(faint.pairing)[0, 1] == 1e-30


def test_sum_and_division():
    parts = [fgs.Hamiltonian([[1, 2j], [-2j, 0]], constant=1), fgs.Hamiltonian([[3, 0], [0, 2]])]
    mean = sum(parts) / 2
    assert (mean.hopping.tolist(), mean.constant) == ([[2, 1j], [-1j, 1]], 0.5)
    with pytest.raises(TypeError):
        1 + mean
