"""Terms as on paper, from PennyLane or from a spreadsheet give the Hamiltonian of a clean file."""

import numpy as np
import openfermion as of
import pytest
import sympy

import crosscheck
import fgs
from crosscheck import read_hamiltonian
from crosscheck.cli import main
from symbolic import annihilator, creator, majorana_p, majorana_x, pauli

HOPS = "-1.5 [0^ 1] + h.c.\n0.25 [1^ 2] + h.c.\n0.5 [2^ 2]"
RING = "-1.5 X0 X1\n-1.5 X1 X2\n-1.5 X2 X3\n-1.5 X3 X0\n0.25 Z1"
FROM_ONE = "-1.5 X1 X2\n-1.5 X2 X3\n-1.5 X3 X4\n-1.5 X4 X1\n0.25 Z2"


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "terms.txt").write_bytes(text.encode(encoding))
        return read_hamiltonian(tmp_path / "terms.txt", **options)

    return from_text


def matrix(ham):
    return of.get_sparse_operator(ham.to_openfermion(), ham.n_modes).toarray()


@pytest.mark.parametrize(
    ("clean", "text"),
    [
        (HOPS, "-1.5 c†_0 c_1 + h.c.\n0.25 c†_1 c_2 + h.c.  # weak\n0.5 n_2"),
        (HOPS, "H = -3/2 a_0^+ a_1 +\n1/4 a+_1 a_2\n+ h.c.\n+ n_2/2"),
        (
            HOPS,
            "\\[\n(-\\frac32 c^\\dagger_0 c_1\n + 0.25 c^\\dagger_{1} c_{2} + h.c.)"
            " \\\\\n+ \\tfrac12 n_2\n\\]",
        ),
        (HOPS, "-1.5 (a†_0 b_0 + h.c.)\n0.25 b†_0 a_1 + h.c.\n0.5 n^a_1"),
        (
            HOPS,
            "-1.5 * a⁺(0) a(1)\n+ (-1.5+0j) * a⁺(1) a(0)\n+ 0.25 * a⁺(1) a(2)\n"
            "+ 0.25 * a⁺(2) a(1)\n+ 0.5 * I\n+ -0.5 * a(2) a⁺(2)",
        ),
        (
            "0.5j [0^ 1] + h.c.",
            "FermiSentence({FermiWord({(0, 0): '+', (1, 1): '-'}): 0.5j,"
            " FermiWord({(1, 0): '-', (0, 1): '+'}): -0.5j})",
        ),
        (
            HOPS,
            "My chain;\r\n;\r\ncoefficient;term\r\n"
            "-1,5;0^ 1 + h.c.\r\n0,25;[1^ 2] + h.c.\r\n0,5;2^ 2\r\n",
        ),
        (RING, "−1.5 Σ_{j=0}^{2} σ^x_j σ^x_{j+1}\n-6 S^x_3 S^x_0\n0.25 \\sigma_1^z"),
        (
            RING,
            "\ufeffTerm,Coefficient\n"
            + "".join(f'X{j} X{(j + 1) % 4},"-1,5"\n' for j in range(4))
            + 'Z1,"0,25"',
        ),
        (
            RING,
            "Ising ring, N = 4\nqubit 0: left\nJ\tPauli\n"
            "-1,5\tXXII\n-1,5\tIXXI\n-1,5\tIIXX\n-1,5\tXIIX\n0,25\tIZII",
        ),
        ("0.5 X0 X1\n0.5 Y0 Y1", "S^+_0 S^-_1 + h.c."),
        ("-2 [0^ 0]\n1 []", "-i γ_0 γ_1"),
    ],
)
def test_a_file_as_people_write_it(read, clean, text):
    found = read(text)
    assert np.allclose(matrix(found), matrix(read(clean, sites=found.n_modes)), atol=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c†_0 c_1 + h.c.\nt n_1", "line 2: t has no value"),
        ("n_0\nn_0 n_1", "line 2: .*not quadratic"),
        ("n_0\n2 c†_0 c_1", "line 2: .*not Hermitian"),
        ("n_0\nc†_0 c_1\n+ h.c.", "counts once"),
        ("sum_j Z_j", "give it as --model"),
        ("c†_j c_j", "line 1: the site of .* is not a number"),
        ("J;term\n1,250;X0 X1\n0.5;Z0", "mix decimal points and commas"),
        ("J (×10^3);term\n1,5;X0 X1", "may be a factor"),
        ("J,term,note\n1,Z0,field\nnan,X0 X1", "line 3: .* is not a number and a term"),
        ("1.5x;Z0\n1,5;X0 X1", "line 1"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_a_ring_numbered_from_one(read, tmp_path, capsys):
    with pytest.raises(ValueError, match=r"line 4: .*numbered from 1.*first_site=1"):
        read(FROM_ONE)
    assert main([str(tmp_path / "terms.txt"), "--first-site", "1"]) == 0
    assert np.array_equal(matrix(read(FROM_ONE, first_site=1)), matrix(read(RING)))
    assert np.array_equal(matrix(read("i γ_1 γ_4", first_site=1)), matrix(read("i γ_0 γ_3")))
    with pytest.raises(ValueError, match="line 1: a site is below the first"):
        read(RING, first_site=1)


def test_from_operator_takes_the_operators_of_symbolic(read):
    j = sympy.Symbol("j")
    bonds = sympy.Sum(pauli("XX", j), (j, 0, 2)) + pauli("X", 3) * pauli("X", 0)
    spins = -1.5 * bonds - sympy.I * pauli("X", 1) * pauli("Y", 1) / 4
    assert np.allclose(matrix(fgs.SpinChain.from_operator(spins)), matrix(read(RING)))
    fermions = (
        creator(0) * annihilator(1)
        + creator(1) * annihilator(0)
        + 2 * sympy.I * majorana_x(1) * majorana_p(1)
    )
    expected = read("1 [0^ 1] + h.c.\n2 [1^ 1]\n-1 []")
    assert np.allclose(matrix(fgs.Hamiltonian.from_operator(fermions)), matrix(expected))
    assert crosscheck.verify(fermions).passed
    with pytest.raises(ValueError, match="site of a†_j must be a whole number"):
        fgs.Hamiltonian.from_operator(creator(j) * annihilator(j))


@pytest.mark.parametrize("couplings", [{"+-": 1 + 2j}, {"+-": 1 + 2j, "-+": 1 - 2j}])
def test_a_spin_chain_takes_raising_and_lowering(read, couplings):
    chain = fgs.SpinChain(3, couplings | {"+Z+": [0.5j], "XX": 1})
    text = "sum_{j=0}^1 ((1 + 2i) σ^+_j σ^-_{j+1} + h.c. + X_j X_{j+1})\ni/2 σ^+_0 Z_1 σ^+_2 + h.c."
    assert np.allclose(matrix(chain), matrix(read(text)))
    with pytest.raises(ValueError, match="must be the conjugate"):
        fgs.SpinChain(3, {"+-": 1, "-+": 2})


def test_the_command_takes_a_typed_model(capsys):
    text = "-h sum_j Z_j - J sum_j X_j X_{j+1}"
    assert main([text, "--sites", "4", "--set", "J=1,h=1/2"]) == 0
    assert "ring" in capsys.readouterr().out
    assert main(["--model", text, "--set", "J=1"]) == 2
    assert "--set h=1" in capsys.readouterr().err


def test_a_pauli_matrix_may_lack_its_underscore_beside_those_of_a_paper(tmp_path):
    (path := tmp_path / "terms.txt").write_text("σ^x_0 σ^x_1\n0.3 * (Z0 + Z1)", encoding="utf-8")
    terms = read_hamiltonian(path).to_openfermion().terms
    assert terms == {((0, "X"), (1, "X")): 1, ((0, "Z"),): 0.3, ((1, "Z"),): 0.3}
