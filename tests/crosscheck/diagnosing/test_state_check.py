import json

import numpy as np
import pytest

import fgs
from crosscheck import fock
from crosscheck.cli import main
from crosscheck.diagnosing.state_check import check_state

DEGENERATE = {
    "edge modes": fgs.models.kitaev_chain(4, pairing=0.6 + 0.8j),
    "Fermi level": fgs.models.hopping_chain(4, boundary="periodic"),
    "open spins": fgs.models.ising_chain(4, 0.0),
    "both sectors": fgs.models.ising_chain(4, 0.0, boundary="periodic"),
    "one kink": fgs.models.ising_chain(3, 0.0, boundary="antiperiodic"),
    "frustrated": fgs.models.xy_chain(5, 0.1, 0.3, boundary="antiperiodic"),
}


def fock_matrix(ham):
    return fock.operator_matrix(ham.to_openfermion(), ham.n_modes)


def ground_vectors(ham):
    """A random state of each parity in the ground space, which is Gaussian in these models."""
    basis = fock.ground_space(fock_matrix(ham)).vectors
    assert basis.shape[1] > 1
    psi = basis @ (np.random.default_rng(0).normal(size=(basis.shape[1], 2)) @ [1, 1j])
    parts = [psi + sign * fock.parity_operator(ham.n_modes) @ psi for sign in (1, -1)]
    return [part / np.linalg.norm(part) for part in parts if np.linalg.norm(part) > 1e-6]


@pytest.mark.parametrize("ham", DEGENERATE.values(), ids=DEGENERATE)
def test_any_ground_state_passes(ham):
    n = ham.n_modes
    for psi in ground_vectors(ham):
        gamma = fock.correlation_matrix(psi)
        assert check_state(gamma.round(8), ham).diagnosis.readings[0].is_ours
        report = check_state(gamma.T, ham)
        assert any("Γ, transposed" in r.description for r in report.diagnosis.readings)
        assert "degenerate" in str(report)
        assert check_state(gamma[:n, :n], ham).diagnosis.readings[0].is_ours


@pytest.mark.parametrize("ham", DEGENERATE.values(), ids=DEGENERATE)
def test_a_slightly_warm_state_fails(ham):
    gamma = fock.correlation_matrix(ground_vectors(ham)[0])
    warm, n = 0.999 * gamma + 0.0005 * np.eye(len(gamma)), ham.n_modes
    assert not check_state(warm, ham).passed
    assert not check_state(warm[:n, :n] + 1e-3 * np.eye(n, k=1), ham).passed


def test_an_unphysical_filling_of_the_zero_modes_fails():
    ham = DEGENERATE["edge modes"]
    values, vectors = np.linalg.eigh(ham.dirac_matrix())
    kept = vectors[:, values > -1e-9]
    assert not check_state(kept @ kept.conj().T, ham).passed


def test_the_other_sector_of_a_ring_fails():
    ring = fgs.models.ising_chain(4, 0.7, boundary="periodic")
    for parity in (1, -1):
        psi = fock.ground_state(fock_matrix(ring), parity=parity)
        assert check_state(fock.correlation_matrix(psi), ring).passed == (parity == 1)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix = fock_matrix(fgs.models.random_hamiltonian(3, 0))
    np.savetxt("ground.txt", fock.correlation_matrix(fock.ground_state(matrix)).T, fmt="%.8f")
    np.save("warm.npy", fock.correlation_matrix(fock.gibbs_state(matrix, 0.7)))

    def run(arguments):
        try:
            status = main(arguments.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--model random --sites 3 --state ground.txt", 0, "transposed"),
        ("--model random --sites 3 --state warm.npy --beta 0.7", 0, "convention of fgs"),
        ("--model random --sites 3 --state warm.npy", 1, "largest difference"),
        ("--model random --sites 4 --state warm.npy", 2, "shape (6, 6)"),
        ("--model random --sites 3 --state missing.npy", 2, "missing.npy: No such file"),
        ("--model random --sites 3 --state warm.npy --beta nan", 2, "beta"),
        ("--model ising --sites 3 --boundary periodic --state warm.npy --beta 1", 2, "Gaussian"),
        ("--model ising --sites 5000 --state warm.npy", 2, "limit"),
        ("--state warm.npy", 2, "--state needs"),
        ("--model ising --beta 1", 2, "--beta needs --state"),
    ],
)
def test_command(run, arguments, status, words):
    found, out, err = run(arguments)
    assert found == status
    assert words in (err if status == 2 else out)


def test_json_for_a_hamiltonian_in_a_file(run, tmp_path):
    (tmp_path / "terms.txt").write_text("-2 [0^ 0]\n3 [1^ 1]\n")
    np.savetxt("block.txt", [[1, 0], [0, 0.25]])
    status, out, _ = run("terms.txt --state block.txt --json")
    report = json.loads(out)
    assert (status, report["passed"], report["ground_energy"]) == (1, False, -2)
    assert (report["place"], report["error"]) == ([1, 1], 0.25)
    assert report["nearest"]["kind"] == "one-body"


def test_saved_values_and_a_hopping_matrix(run):
    hopping = np.array([[0.2, 1j], [-1j, 0]])
    np.save("h.npy", hopping)
    gamma = fock.correlation_matrix(fock.ground_state(fock.quadratic_matrix(hopping)))
    fgs.save("state.npz", fgs.GaussianState.from_correlation(gamma))
    status, out, _ = run("h.npy --as hopping --state state.npz")
    assert status == 0
    assert "Γ, in the convention of fgs" in out
