import json

import numpy as np
import pytest
import scipy.io

import fgs
from crosscheck import fock
from crosscheck.cli import main
from crosscheck.readers.any_format import hamiltonian_in
from crosscheck.readers.matrices import read_matrix

HAM = fgs.models.random_hamiltonian(3, 7)
A = [a.toarray() for a in fock.ladder_operators(3)]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_fock_space(path, **options):
    read = hamiltonian_in(path, **options)
    return fock.operator_matrix(read.source, read.n_modes).toarray()


def form(left, matrix, right):
    return np.einsum("iab,ij,jbc->ac", left, matrix, right)


@pytest.mark.parametrize("kind", ["hopping", "bdg", "dirac", "majorana"])
def test_each_kind_is_the_operator_of_its_definition(kind, capsys):
    creators = [a.T for a in A]
    r = np.array([x.toarray() for x in fock.majorana_operators(3)])
    bdg = np.block([[HAM.hopping, HAM.pairing], [-HAM.pairing.conj(), -HAM.hopping.conj()]])
    left, matrix, right = {
        "hopping": (creators, HAM.hopping, A),
        "bdg": (np.array(creators + A) / 2, bdg, A + creators),
        "dirac": (A + creators, HAM.dirac_matrix(), creators + A),
        "majorana": (1j * r, HAM.majorana_matrix(), r),
    }[kind]
    expected = form(left, matrix, right)
    np.savetxt("m.txt", matrix)
    np.testing.assert_allclose(in_fock_space("m.txt", kind=kind), expected, atol=1e-13)

    # Single precision, and not quite symmetric.
    noise = 1 + 2e-7 * np.random.default_rng(0).normal(size=matrix.shape)
    np.save("m.npy", (matrix * noise).astype("F" if np.iscomplexobj(matrix) else "f"))
    assert main(["m.npy", "--as", kind, "--json"]) == 0
    energy = json.loads(capsys.readouterr().out)["ground_energy"]
    assert energy == pytest.approx(np.linalg.eigvalsh(expected)[0], abs=1e-5)


@pytest.mark.parametrize("path", ["h.npz", "h.mat"])
def test_named_arrays_need_no_flag(path):
    arrays = {"hopping": HAM.hopping, "pairing": HAM.pairing, "constant": 0.7, "mu": 1.0}
    np.savez("h.npz", **arrays)
    scipy.io.savemat("h.mat", arrays)
    expected = fock.quadratic_matrix(HAM.hopping, HAM.pairing, 0.7).toarray()
    np.testing.assert_allclose(in_fock_space(path), expected, atol=1e-13)
    np.testing.assert_allclose(
        in_fock_space(path, sites=4), np.kron(expected, np.eye(2)), atol=1e-13
    )
    assert "'mu'" in hamiltonian_in(path).notes[0]


def test_saved_values_are_read_in_their_own_role():
    state = fgs.ground_state(HAM)
    fgs.save("h.npz", HAM)
    fgs.save("state.npz", state)
    assert main(["h.npz"]) == 0
    np.testing.assert_array_equal(read_matrix("state.npz"), state.correlation_matrix())
    with pytest.raises(ValueError, match="not a state"):
        read_matrix("h.npz")
    with pytest.raises(ValueError, match="not a Hamiltonian"):
        hamiltonian_in("state.npz")


@pytest.mark.parametrize(
    ("text", "options", "causes"),
    [
        ("0 1\n1 0", "", ["2 x 2", "--as hopping", "--as bdg"]),
        ("10^3 ×\n0 1\n1 0", "", ["2 x 2", "--as hopping"]),
        ("0 1\n2 0", "--as hopping", ["not Hermitian", "[0, 1]"]),
        ("0 1\n1 0", "--as majorana", ["not antisymmetric"]),
        ("1 0\n0 1", "--as dirac", ["particle-hole"]),
        ("1 0\n0 1", "--as bdg", ["particle-hole"]),
        ("0 1\n1 0", "--as hopping --cells 2", ["_hr.dat"]),
        ("0 1\n1 0", "--as hopping --sites 1", ["has 2 modes"]),
        ("1.0 [0^ 0]", "--as hopping", ["line 1", "no --as"]),
        ("[0^ 0]\n\n2j [0^ 1]", "", ["line 3", "[1^ 0]", "missing"]),
        ("[0^ 0]\n[1^ 0^]", "", ["line 2", "missing"]),
        ("[0^ 0]\n[0^ 1^ 1 0]", "", ["line 2", "not quadratic"]),
        ("[0^ 0]\n1j []", "", ["line 2", "real"]),
        ("1e7 [0^ 0]\n1 [1^ 2^]\n1 [1 2]", "", ["line 2", "not Hermitian", "[2 1]"]),
        ("1e9 [0^ 0]\n1 [0^ 1]\n2 [1^ 0]", "", ["line ", "not Hermitian"]),
        ("1e9 [0^ 0]\n1 [0^ 1]\n1 [0 1^]", "", ["line 2", "not Hermitian"]),
        ("5e9 [0^ 0]\n(1-1000j) [1^ 1]", "", ["line 2", "real"]),
        ("5e9 [0^ 0]\n(1-1000j) []", "", ["line 2", "real"]),
        ("1e7 [Z0]\n1 [X1 Y1]", "", ["line 2", "not Hermitian"]),
        ("[Z0]\n[z2 z1 x0 x0]", "", ["line 2", "not quadratic"]),
        ("[Z0]\n1j [X0 X1]", "", ["line 2", "Hermitian"]),
        ("[Z0]\n[Z5]", "--sites 3", ["line 2", "does not fit"]),
        ("1 [0† 1] + h.c.", "", ["line 1", "'0†' is not an operator"]),
        ("[0† 0]", "", ["line 1", "'0†' is not an operator"]),
        ("0.5 [a0 a1]", "", ["line 1", "'a0' is not an operator"]),
        ("1.0 [-1^ 0]", "", ["line 1", "not an operator"]),
    ],
)
def test_refusals_name_the_place_and_the_cause(tmp_path, capsys, text, options, causes):
    (tmp_path / "h.txt").write_text(text)
    assert main(["h.txt", *options.split()]) == 2
    message = capsys.readouterr().err
    assert all(cause in message for cause in causes), message


def test_an_array_beside_the_pairing_is_not_taken_for_the_hopping():
    np.savez("h.npz", h=HAM.hopping, pairing=HAM.pairing)
    with pytest.raises(ValueError, match="name them 'hopping' and 'pairing'"):
        hamiltonian_in("h.npz")


@pytest.mark.parametrize(
    ("text", "bond"),
    [
        ("(0.7071068+0.7071068j) [0^ 1]\n(0.70710678-0.70710678j) [1^ 0]", 1),
        ("0.001234 [0^ 1]\n0.001235 [1^ 0]", 0.0012345),
        ("(0.5+1e-8j) [0^ 1]\n-0.5 [0 1^]", 0.5),
        ("3e-17 [0^ 1]\n-1e-17 [1^ 0]\n2e-17j [1^ 1]", 0),
    ],
)
def test_conjugates_may_differ_by_rounding(tmp_path, capsys, text, bond):
    (tmp_path / "h.txt").write_text(f"2 [0^ 0]\n{text}")
    assert main(["h.txt", "--json"]) == 0
    energy = json.loads(capsys.readouterr().out)["ground_energy"]
    assert energy == pytest.approx(1 - np.hypot(1, bond), rel=1e-6, abs=1e-14)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("value", [{"matrix": HAM.pairing}, HAM.pairing.astype(object), "text"])
@pytest.mark.parametrize("name", ["hopping", "pairing", "constant"])
def test_a_named_variable_that_is_no_array_is_not_passed_over(name, value, compressed):
    arrays = {"hopping": HAM.hopping, "pairing": HAM.pairing, "H": HAM.hopping, name: value}
    scipy.io.savemat("h.mat", arrays, do_compression=compressed)
    for path in ("h.mat", f"h.mat:{name}"):
        with pytest.raises(ValueError, match=f"'{name}' is a cell, struct"):
            hamiltonian_in(path)
    assert hamiltonian_in("h.mat:H", kind="hopping").n_modes == 3
