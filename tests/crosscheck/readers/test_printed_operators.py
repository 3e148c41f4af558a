"""What other libraries print, read back and compared with those libraries' own matrices."""

import random
import re

import numpy as np
import openfermion
import pytest
from openfermion import FermionOperator, MajoranaOperator, QubitOperator

from crosscheck import fock
from crosscheck.readers.any_format import hamiltonian_in
from crosscheck.readers.terms.notations import parse_terms

# No mirror image of itself, so that the order of the qubits shows.
CHAIN = QubitOperator("0.25 [X0 Y1] - 2 [Z0] + 1.5 []")
NOTATIONS = [
    "0.25 X0 Y1 I2\n-2 Z0\n1.5 I",
    "# chain\n2.5D-1*x0*y1 +\n\n−2 z0 + 1.5 I2 +",
    "0.25,X0Y1\n-2;Z_0\n(1.5+0j)\tI0 I2",
    '"0.25","X0 Y1",\n,,\n,-2,Z0\n1.5;;I2',
    "(0.25) [X0 Y1]\n+ (-2) [Z0]\n+ (1.5) [I2]",
    "qubit 0: left\n0.25 XYI\n-2 * ZII + 1.5 III",
    '"qubit 0: left",\n"XYI","0.25"\nZII,-2,\nIII;1.5',
    "Qubit 0: right\nIYX 0.25\nIIZ -2\nIII, 1.5",
    "qubit 0: right\n[('IYX', (0.25+0j)), ('IIZ', -2), (\"III\", 1.5)]",
    "[('YX', [1, 0], np.complex128(0.25+0j)), ('Z', [0], -2), ('I', [2], 1.5)]",
    "SparsePauliOp(['IYX', 'IIZ', 'III'],\n  coeffs=[ 0.25+0.j, -2.  +0.j,\n  1.5 +0.j])",
    "<SparseObservable with 3 terms on 3 qubits: (0.25+0j)(Y_1 X_0) + (-2+0j)(Z_0) + (1.5+0j)()>",
    "0.250*X(q(0))*Y(q(1))-2.000*Z(q(0))+1.500*I(q(2))",
    # The layouts of PennyLane 0.45: str, repr, a nested sum and a PauliSentence.
    "1.5 * I([0, 2]) + 0.25 * (X(0) @ Y(1)) + -2 * Z(0)",
    "(\n    0.25 * (X(0) @ Y(1))\n  + -2 * Z(0)\n  + 1.5 * I(2)\n)",
    "(\n    -2 * (Z(0)\n  + -0.125 * (X(0) @ Y(1) @ I(2)))\n  + (1.5+0j) * I()\n)",
    "0.25 * X(0) @ Y(1)\n+ -2.0 * Z(0)\n+ 1.5 * I\n+ 0.0 * Identity(wires=[2])",
]
MAJORANAS = MajoranaOperator.from_dict({(): 2, (0, 3): 1j / 3, (1, 2): -0.7j, (4, 5): 1e-7j})
CIRQ_REPR = (
    "cirq.PauliSum(cirq.LinearDict({frozenset({(cirq.LineQubit(1), cirq.Z)}): (-2+0j), "
    "frozenset(): (1.5+0j)}))"
)


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "h.txt").write_text(text, encoding="utf-8")
        return hamiltonian_in(tmp_path / "h.txt", **options)

    return read_text


def matrix(read):
    return fock.operator_matrix(read.source, read.n_modes).toarray()


@pytest.mark.parametrize("text", NOTATIONS)
def test_every_notation_gives_the_same_chain(read, text):
    found = read(text)
    assert (found.source.terms, found.n_modes) == (CHAIN.terms, 3)


@pytest.mark.parametrize("operator", [CHAIN, FermionOperator("2 [] + 1j [0^ 1] - 1j [1^ 0]")])
def test_what_openfermion_saves(tmp_path, operator):
    openfermion.save_operator(operator, "text", str(tmp_path), plain_text=True)
    assert hamiltonian_in(tmp_path / "text.data").source.terms == operator.terms
    openfermion.save_operator(operator, "binary", str(tmp_path))
    with pytest.raises(ValueError, match="plain_text=True"):
        hamiltonian_in(tmp_path / "binary.data")


@pytest.mark.parametrize("show", [str, repr])
def test_printed_majoranas(read, show):
    found = read(show(MAJORANAS))
    assert (found.source.terms, found.n_modes) == (MAJORANAS.terms, 3)


def test_majoranas_out_of_order_anticommute(read):
    assert read("1j (3, 0) + 2 (1, 1)").source.terms == {(0, 3): -1j, (): 2}


def test_what_qiskit_prints(read):
    info = pytest.importorskip("qiskit.quantum_info")
    op = info.SparsePauliOp(["IIXY", "IZII", "IIII", "IXZX"], [1 / 3, -2, 1e-5, 0.7])
    expected = op.to_matrix().reshape([2] * 8).transpose(3, 2, 1, 0, 7, 6, 5, 4).reshape(16, 16)
    for text in (str(info.SparseObservable(op)), f"qubit 0: right\n{op.to_list()}"):
        np.testing.assert_allclose(matrix(read(text)), expected, rtol=0, atol=1e-15)
    listed = read(str(op.to_sparse_list()), sites=4)
    np.testing.assert_allclose(matrix(listed), expected, rtol=0, atol=1e-15)
    np.testing.assert_allclose(matrix(read(str(op))), expected, rtol=0, atol=1e-8)
    assert "eight decimals" in read(str(op)).notes[0]
    with pytest.raises(ValueError, match=r"line 2: the print leaves out terms"):
        read(str(info.SparsePauliOp(["Z"] * 1001)))


def test_what_cirq_prints(read):
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.LineQubit.range(3)
    op = cirq.X(a) * cirq.Y(b) / 3 - 2 * cirq.Z(c) + 1e-5 * cirq.Z(a) + 1.5
    for text in (repr(op), f"{op:.17g}"):
        np.testing.assert_allclose(matrix(read(text)), op.matrix(), rtol=0, atol=1e-15)
        assert not read(text).notes
    np.testing.assert_allclose(matrix(read(str(op))), op.matrix(), rtol=0, atol=5e-4)
    assert "three decimals" in read(str(op)).notes[0]
    string = -0.5 * cirq.X(a) * cirq.Y(b)
    assert read(repr(string)).source == read(str(string)).source == QubitOperator("X0 Y1", -0.5)
    for show in (str, repr):
        for qubits in (cirq.GridQubit.rect(1, 3), cirq.NamedQubit.range(3, prefix="a")):
            with pytest.raises(ValueError, match=r"line 1: .*with_qubits"):
                read(show(op.with_qubits(*qubits)))


def test_other_axes_and_terms_that_normal_ordering_shortens(read):
    assert np.linalg.eigvalsh(matrix(read("-Z0 Z1\n-X0\n-X1")))[0] == pytest.approx(-np.sqrt(5))
    hop = FermionOperator("[0^ 1] + [1^ 0]")
    current = 1j * openfermion.commutator(hop, FermionOperator("0^ 0"))
    assert read(str(current)).source == current
    with pytest.raises(ValueError, match=r"line 2: .*not Hermitian"):
        read("1e9 [2^ 2]\n[0^ 0 0^ 1]")


def test_the_imaginary_unit_before_a_bracket_is_no_identity(read):
    assert read("I [0^ 1] + h.c.").source == FermionOperator("1j [0^ 1] - 1j [1^ 0]")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("BosonOperator:\n1.0 [0^ 0]", "line 1: .*BosonOperator"),
        ("QuadOperator:\n1.0 [q0 p1]", "line 1: .*QuadOperator"),
        ("QubitOperator:\n1.0 [0^ 0]", "line 2: .*mixed"),
        ("\n0.5 XXI", "line 2: .*'qubit 0: right'"),
        ("XXI 0.5", "line 1: .*'qubit 0: right'"),
        ("[('XXI', 0.5)]", "line 1: .*'qubit 0: right'"),
        ("qubit 0: left\nXXI\nZI", "line 3: .*for 2 qubits"),
        ("qubit 0: left\nSparsePauliOp(['Z'], coeffs=[1])", "line 1: .*on the right"),
        ("SparsePauliOp(['Z', 'X'], coeffs=[1])", "2 labels but 1"),
        ("SparsePauliOp(['Z'], coeffs=[ParameterExpression(a)])", "not a number"),
        ("<SparseObservable with 2 terms on 1 qubit: (1+0j)(Z_0)>", "announces 2"),
        ("<SparseObservable with 1 term on 9999999999 qubits: (1+0j)(Z_0)>", "limit"),
        ("[('XX', [0, 0], 1)]", "of its own"),
        ("Z0\nX0 X1 -0.5", "line 2: .*constant"),
        ("Z0\n0.5\nX0 X1", "line 2: .*stands alone"),
        ("Z0\nX0 X1 0.5", "line 2: .*before its factors"),
        ("Z0\n0,5 X0 X1", "line 2: .*decimal point"),
        ("1,Z0\n(2.5),Z1", "line 2: .*with its sign"),
        ("qubit 0: left\nZI;(2.5)", "line 2: .*with its sign"),
        ("1,Z0\n#DIV/0!,Z1", "line 2: cannot read '#DIV"),
        ("1,Z0\n,Z1", "line 2: cannot read"),
        ("1,Z0\n2,\nZ1", "line 2: cannot read"),
        ("qubit 0: left\nZI,", "line 2: cannot read"),
        ("Z0\n1+2j X0 X1", "line 2: cannot read"),
        ("Z0\n1e999 Z1", "line 2: .*too large"),
        ("Z0\nZ1000000", "line 2: .*limit"),
        ("Z0 +\n... + Z9", "line 2: .*leaves out"),
        ("Z0\n1j X0 X1", "line 2: .*not Hermitian"),
        ("Z0\nX0 X1\nX0 Y2 Y3", "line 3: .*not quadratic"),
        ("Z(0) + X('a')", "map_wires"),
        ("(X(0) + Y(0)) @ (2 * X(1))", "multiply it out"),
        ("(\n Z(0)\n + Z(1)", "line 3: the file ends"),
        ("(" * 1000 + "Z0", "nested"),
        ("1e9j (0, 1) +\n1 (2, 3)", "line 2: .*imaginary"),
        ("1e9j (0, 1) +\n1j ()", "line 2: .*real"),
        ("1j (0, 1) +\n1 (0, 1, 2, 3)", "line 2: .*not quadratic"),
        ("1j (0, 2000000)", "line 1: .*limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_line_and_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_sites_cannot_cut_off_idle_qubits(read):
    with pytest.raises(ValueError, match="has 3 qubits"):
        read("qubit 0: left\nXXI", sites=2)


@pytest.mark.parametrize(
    "sample",
    [*NOTATIONS, CIRQ_REPR, str(MAJORANAS), repr(MAJORANAS), f"QubitOperator:\n{CHAIN}"],
    ids=lambda sample: sample[:20],
)
def test_damaged_text_is_read_or_refused_with_a_place(sample):
    rng = random.Random(0)
    pieces = ["", *"0123456789.ej+-()[]{}<>,:'*@_^IXYZq #\n²٣", "...", "9" * 5000, "1e999"]
    for _ in range(150):
        text = sample
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 9]) :]
        try:
            outcome = np.isfinite(list(parse_terms(text).coefficients.values())).all()
        except ValueError as error:
            outcome = re.match(r"line \d+: |there is no term", str(error))
        assert outcome, text
