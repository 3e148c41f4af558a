import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openfermion import FermionOperator, QubitOperator, hermitian_conjugated

from crosscheck.readers import limits
from crosscheck.readers.any_format import hamiltonian_in
from crosscheck.readers.terms.brackets import parse_operator

HOP = {((0, 1), (1, 0)): -0.5 + 2j, ((1, 1), (0, 0)): -0.5 - 2j}
CLEAN = "(-0.5+2j) [0^ 1] +\n(-0.5-2j) [1^ 0]"

coefficients = st.complex_numbers(min_magnitude=1e-6, max_magnitude=1e30) | st.floats(1e-6, 1e30)


@pytest.mark.parametrize(("kind", "actions"), [(FermionOperator, (0, 1)), (QubitOperator, "XYZ")])
@given(data=st.data())
def test_reads_back_what_openfermion_prints(kind, actions, data):
    factors = st.tuples(st.integers(0, 30), st.sampled_from(actions))
    products = st.lists(factors, max_size=4).map(tuple)
    operator = kind()
    for product, value in data.draw(st.dictionaries(products, coefficients, min_size=1)).items():
        operator.terms.update(kind(product, value).terms)
    assert parse_operator(str(operator)).to_openfermion().terms == operator.terms


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN + " +\n\n",
        CLEAN.replace(" +\n", "\n"),
        CLEAN.replace("\n", " "),
        CLEAN.replace(" +\n", "\n+ "),
        "# hopping [2^ 3]\n\n" + CLEAN + "  # back",
        CLEAN.replace("-", "−"),
        CLEAN.replace("j", "i"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\xa0"),
        "( -5E-1 + 2.j ) * [ 0^  1 ] - (.5+2J)[1^ 0]",
        "-0.5 [0^ 1] + 2j [0^ 1] + -0.5 [1^ 0] - 2j [1^ 0]",
    ],
)
def test_ordinary_variants_mean_the_same(variant):
    assert parse_operator(variant).coefficients == HOP


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-8-sig"),
        (b"", "utf-16"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-32"),
    ],
)
def test_encodings_and_line_endings(tmp_path, mark, encoding, newline):
    path = tmp_path / "h.txt"
    path.write_bytes(mark + f"# Néel\n{CLEAN}\n".replace("\n", newline).encode(encoding))
    assert hamiltonian_in(str(path)).source.terms == HOP


def test_tiny_terms_survive():
    operator = parse_operator("1e-24 [X0 X1] + 1e-24 [X1 X0] + 3e-30 [Z0]").to_openfermion()
    assert operator.terms == {((0, "X"), (1, "X")): 2e-24, ((0, "Z"),): 3e-30}


def test_paulis_may_be_lower_case_bare_or_repeated():
    assert parse_operator("-[x0 y0]").to_openfermion() == QubitOperator("Z0", -1j)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1.0 [0^ 1", "cannot read"),
        ("1.0 0^ 1", "cannot read"),
        ("1.0 [0^ 1] -", "cannot read '-'"),
        ("1.0 [0^ 1] 2.0 [1^ 0]", "missing"),
        ("1,5 [0^ 1]", "decimal point"),
        ("1 000 [0^ 1]", "not a number"),
        ("(1 000) [0^ 1]", "not a number"),
        ("nan [0^ 1]", "not a number"),
        ("2**3 [0^ 1]", "not a number"),
        ("-1+2j [0^ 1]", "parentheses"),
        ("1e999 [0^ 1]", "too large"),
        ("(1.5e308+1.5e308j) [0^ 1]", "too large"),
        ("1.0 [-1^ 0]", "not an operator"),
        ("1.0 [W0]", "not an operator"),
        ("1.0 [X0 X1]", "mixed"),
        ("1.0 [1000000000000^ 0]", "limit"),
    ],
)
def test_mistakes_are_named_with_their_line(line, cause):
    with pytest.raises(ValueError, match=f"line 3: .*{cause}"):
        parse_operator(f"1.0 [0^ 0] +\n\n{line}")


def test_a_file_without_terms_is_refused():
    with pytest.raises(ValueError, match="no term"):
        parse_operator("# nothing yet\n")


def test_binary_and_oversized_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "h.bin"
    path.write_bytes(b"\x7fELF\x01\x00v\x00")
    with pytest.raises(ValueError, match="binary"):
        hamiltonian_in(str(path))
    path.write_bytes(b"\x93NUMPY\x01\x00v\x00")
    monkeypatch.setattr(limits, "MAX_BINARY_BYTES", 4)
    with pytest.raises(ValueError, match="larger than the limit"):
        hamiltonian_in(str(path))


@given(st.text() | st.text("0123456789.ej+-()[]^XYZhc *#\n"))
def test_any_text_is_read_or_refused_with_a_place(anything):
    try:
        outcome = parse_operator(anything).n_sites >= 1
    except ValueError as error:
        outcome = str(error).startswith(("line ", "there is no term"))
    assert outcome


@pytest.mark.parametrize(
    "variant",
    [
        "2 [0^ 0] +\n1j [0^ 1] + h.c. +\n3 [1 2] + H.c.",
        "1.0im [0^ 1] + hc + 3D0 [1 2] + (h.c.) + 2 [0^ 0]",
        "i [0^ 1] + 3 [1 2] + h.c.\n2 [0^ 0]",
        "1j [0^ 1] +\n3 [1 2] +\nh.c. +\n2 [0^ 0]",
        "1j [0^ 1]\n3 [1 2]\n+ h. c.\n[0^ 0] + h.c.",
    ],
)
def test_hc_adds_the_conjugates(variant):
    half = FermionOperator("[0^ 0] + 1j [0^ 1] + 3 [1 2]")
    assert parse_operator(variant).to_openfermion() == half + hermitian_conjugated(half)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[0^ 0] + [0^ 1] + h.c.", r"line 1: .*doubles '\[0\^ 0\]'"),
        ("[0^ 1]\n[1^ 0]\n[1^ 2]\n+ h.c.", "line 4: .*doubles .* on line 1"),
        ("[X0 X1] + [Z0] + h.c.", "line 1: .*doubles"),
        ("[0^ 1] + h.c.\n+ h.c.", "line 2: there is no term"),
        ("[0^ 1] - h.c.", "line 1: cannot read"),
        ("[0^ 1] h.c.", "line 1: .*missing"),
    ],
)
def test_an_hc_of_unclear_reach_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_operator(text)
