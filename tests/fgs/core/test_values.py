"""Values are immutable, are diagonalised once, and need only NumPy and SciPy."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs.forms import DenseForm
from fgs.forms.momentum.cell import CellForm
from tests.support.cases import generic, generic_correlation
from tests.support.compare import assert_close

H, DELTA, _ = generic(3)
GAMMA = generic_correlation(3)
STRUCTURES = {"no pairing": (H,), "real": (H.real, DELTA.real), "general": (H, DELTA)}
each_structure = pytest.mark.parametrize("arrays", STRUCTURES.values(), ids=STRUCTURES)


def contents(value):
    if isinstance(value, fgs.SpinChain):
        value = value.sector(1)
    return (
        value.dirac_matrix() if isinstance(value, fgs.Hamiltonian) else value.correlation_matrix()
    )


@pytest.mark.parametrize(
    ("build", "source"),
    [
        (fgs.Hamiltonian, H),
        (fgs.Hamiltonian, H.real),
        (fgs.Hamiltonian, scipy.sparse.csr_array(H)),
        (lambda delta: fgs.Hamiltonian(H, delta), DELTA),
        (fgs.Hamiltonian.from_dirac, np.diag([-1.0, 1.0])),
        (fgs.Hamiltonian.from_majorana, np.array([[0, 1.0], [-1, 0]])),
        (lambda xx: fgs.SpinChain(3, {"XX": xx}, boundary="antiperiodic"), np.ones(3)),
        (fgs.GaussianState.from_correlation, GAMMA),
        (fgs.GaussianState.from_covariance, np.array([[0, 0.5], [-0.5, 0]])),
        (fgs.GaussianState.from_one_body, GAMMA[:3, :3]),
        (fgs.GaussianState.from_occupations, np.array([0.2, 1.0])),
        (fgs.GaussianState.from_orbitals, H[:, :2]),
    ],
)
def test_an_array_that_went_in_is_neither_changed_nor_kept(build, source):
    argument = source.copy()
    value = build(argument)
    assert abs(argument - source).max() == 0
    argument *= 0
    assert np.array_equal(contents(value), contents(build(source.copy())))


@each_structure
def test_editing_an_array_that_came_out_changes_nothing(arrays):
    ham = fgs.Hamiltonian(*arrays)
    state = fgs.thermal_state(ham, 0.4)

    def outputs():
        normal, natural = fgs.diagonalize(ham), fgs.natural_modes(state)
        return [
            *(ham.hopping, ham.pairing, ham.dirac_matrix(), ham.majorana_matrix()),
            *(state.correlation_matrix(), state.covariance_matrix(), state.one_body_matrix()),
            *(normal.energies, normal.unitary, natural.occupations, natural.unitary),
            *(fgs.mode_energies(ham), fgs.occupations(state), fgs.density_eigenvalues(state)),
        ]

    before = [array.copy() for array in outputs()]
    for array in outputs():
        array[...] = 7
    for old, new in zip(before, outputs(), strict=True):
        assert np.array_equal(old, new)


@pytest.mark.parametrize("name", ["n_modes", "hopping", "pairing", "constant"])
def test_attributes_cannot_be_assigned(name):
    with pytest.raises(AttributeError):
        setattr(fgs.Hamiltonian(H), name, 1)


@each_structure
def test_operations_leave_their_arguments_alone_and_values_pickle(arrays):
    ham, state = fgs.Hamiltonian(*arrays), fgs.GaussianState.from_correlation(GAMMA)
    before = contents(ham), contents(state)
    fgs.evolve(state, ham, 1.0)
    fgs.replace_modes(state, [2, 0, 1], fgs.ground_state(ham))
    fgs.parent_hamiltonian(state)
    fgs.parity(state)
    for old, value in zip(before, (ham, state), strict=True):
        assert np.array_equal(old, contents(value))
        assert_close(contents(pickle.loads(pickle.dumps(value))), old)


@pytest.fixture
def factorisations(monkeypatch):
    """The names of the factorisations made so far."""
    calls = []

    def record(kind, name):
        original = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda form: calls.append(name) or original(form))

    for kind in DenseForm, CellForm:
        record(kind, "_find_modes")
        record(kind, "_find_spectrum")
    return calls


@each_structure
@pytest.mark.parametrize("store", [np.asarray, scipy.sparse.csr_array])
def test_a_hamiltonian_is_diagonalised_once(arrays, store, factorisations):
    ham = fgs.Hamiltonian(*map(store, arrays))
    for _ in range(2):
        fgs.evolve(fgs.ground_state(ham), ham, 1.0)
        fgs.thermal_state(ham, 1.0)
        fgs.eigenstate(ham, [0])
        fgs.diagonalize(ham)
        fgs.inverse_temperature(ham, fgs.ground_energy(ham, parity=-1))
        fgs.log_partition(ham, 1.0)
    assert factorisations == ["_find_modes"]


def test_a_ring_is_diagonalised_once_in_each_sector(factorisations):
    ring = fgs.models.ising_chain(5, 1.5, boundary="periodic")
    for _ in range(2):
        fgs.ground_state(ring)
        fgs.log_partition(ring, 1.0)
        fgs.diagonalize(ring.sector(-1))
    assert factorisations == ["_find_modes"] * 2


@each_structure
def test_energies_alone_need_no_eigenvectors(arrays, factorisations):
    ham = fgs.Hamiltonian(*arrays)
    fgs.mode_energies(ham)
    fgs.ground_energy(ham, parity=1)
    fgs.log_partition(ham, 1.0)
    assert factorisations == ["_find_spectrum"]


def test_the_engine_loads_no_heavy_library():
    program = (
        "import sys, fgs\n"
        "fgs.expectation(fgs.ground_state(fgs.models.ising_chain(4, 2.0)), 'X0 X3')\n"
        "print(*sys.modules)"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    loaded = set(run.stdout.split())
    assert "fgs.models" in loaded
    assert not loaded & {"sympy", "openfermion", "matplotlib"}
