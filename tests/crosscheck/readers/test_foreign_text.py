"""Matrix Market, Mathematica, printed data frames, Wannier90, and text in no format."""

import io
import itertools
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import crosscheck
import fgs
from crosscheck.cli import main
from crosscheck.readers.matrices import ArrayFile
from crosscheck.readers.source import Source
from crosscheck.readers.wannier import parse_wannier

GENERAL = np.array([[1 + 2j, -0.5j, 0], [3, -1.5 - 0.25j, 0], [0, 1e-3, 40]])
MARKET = "%%MatrixMarket matrix coordinate real general\n"
LISTS = "{{1 + 2*I, -I/2, 0}, {3, -3/2 - I/4, 0},\n {0, 1.*^-3, 40}}"
FRAME = """\
          0            1          2
0  1.0+2.0j  0.000-0.50j   0.0+0.0j
1  3.0+0.0j -1.500-0.25j   0.0+0.0j
2  0.0+0.0j  0.001+0.00j  40.0+ 0.0j
"""
WRAPPED = """\
to           a            b  \\
from
a     1.0+2.0j  0.000-0.50j
b     3.0+0.0j -1.500-0.25j
c     0.0+0.0j  0.001+0.00j

to            c
from
a      0.0+0.0j
b      0.0+0.0j
c     40.0+0.0j

[3 rows x 3 columns]
"""


def parse(text):
    return ArrayFile(Source("m", None, "text", text.encode())).matrix("")


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "h").write_text(text)
        return str(tmp_path / "h")

    return file


def market(matrix, **options):
    written = io.BytesIO()
    scipy.io.mmwrite(written, matrix, **options)
    return written.getvalue().decode()


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("matrix", "symmetry"),
    [
        (GENERAL, "general"),
        (GENERAL + GENERAL.conj().T, "hermitian"),
        (GENERAL + GENERAL.T, "symmetric"),
        ((GENERAL - GENERAL.T).real, "skew-symmetric"),
        (np.array([[1, -2], [3, 4]]), "general"),
        (np.zeros((2, 2)), "general"),
    ],
)
def test_matrix_market_is_read_back(store, matrix, symmetry):
    np.testing.assert_array_equal(parse(market(store(matrix), symmetry=symmetry)), matrix)


@pytest.mark.parametrize(
    "text",
    [
        LISTS,
        "(* {{1}} *)\nOut[3]= {{1. + 2. I, 0. - 0.5 I, 0}, {3`16., -1.5 + (-2*I)/8, 0},"
        " {0, 0.0\\\n01, 4*^1}};",
        FRAME,
        "Hopping matrix\n" + FRAME,
        WRAPPED,
        "1+2*I\t-0.5*I\t0\n3\t-1.5-0.25*I\t0\n0\t1.*^-3\t40",
    ],
)
def test_printed_matrices_keep_their_rows(text):
    np.testing.assert_array_equal(parse(text), GENERAL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MARKET + "2 2 1\n1 1 1,5", "line 3: '1 1 1,5'"),
        (MARKET + "2 2 1\n1 1 1 2", "line 3"),
        (MARKET + "2 2 1\n0 1 1", "line 3: .*from 1 to 2"),
        (MARKET + "2 2 1\n1 1 1e999", "finite"),
        (MARKET + "2 2 999999999999\n1 1 1", "truncated"),
        (MARKET + "99999 99999 0", "limit"),
        (MARKET.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "line 4: .*both"),
        ("Run 3\n" + MARKET + "3 3 2\n1 1 5\n2 2 5", "line 1: .*header"),
        ("%%MatrixMarket vector array real general\n1\n1", "line 1: .*header"),
        ("{{1, 2},\n{Sqrt[2], 1}}", r"line 2: 'Sqrt\[2\]'.*N\[matrix\]"),
        ("{{1, 2}, {2 1}}", "'2 1'"),
        ("{{1/0}}", "finite"),
        ("{{1, 2}, {2}}", "the row has 1"),
        ("{{1, 2}, {2, 1}", "truncated"),
        ("{{1, <<8>>}, <<9>>}", "left out"),
        ("2 {{1}}", "before the matrix"),
        ("{{1}}/2", "follows the matrix"),
        ("{{" + "0," * 5000, "limit"),
        ("   0  ...  9\n0  1  ...  0\n9  0  ...  1\n\n[10 rows x 10 columns]", "left out"),
        ("   0  1\n0  1  0\n1  0  1\n\n[10 rows x 10 columns]", "left out"),
        ("  1 2\n3 4 5\n6 7 8", "line 2: the row has 3"),
    ],
    ids=lambda value: value[-20:],
)
def test_broken_text_is_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


@pytest.mark.parametrize("kind", [None, "hopping"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" &FCI NORB=1,NELEC=2,\n &END\n 0.6 1 1 1 1\n -1.2 1 1 0 0", "FCIDUMP"),
        ("Dear reader", "no known format.*Matrix Market"),
        ('{"t": 1.0, "mu": [0.5, 1]}', "no known format"),
        ("0.1 0.2\n" * 30, "no known format"),
        ("\x01\x02\0\0\0\0\0\0", "no known format"),
    ],
    ids=lambda value: value[:6],
)
def test_other_files_are_told_what_they_are(file, text, cause, kind):
    with pytest.raises(ValueError, match=cause) as refusal:
        crosscheck.read_hamiltonian(file(text), kind=kind)
    assert "must be square" not in str(refusal.value)


def hoppings(*offsets):
    rng = np.random.default_rng(0)
    blocks = {r: rng.normal(size=(2, 2, 2)).round(3) @ [1, 1j] for r in ((0, 0, 0), *offsets)}
    blocks[0, 0, 0] = blocks[0, 0, 0] + blocks[0, 0, 0].conj().T
    return blocks | {tuple(-step for step in r): h.conj().T for r, h in blocks.items()}


def hr_file(blocks):
    weights = {r: 1 + sum(map(abs, r)) for r in blocks}
    lines = [" written on 1Jan2020 at 12:00:00", "   2", f"   {len(blocks)}"]
    lines += ["".join(f"{w:5}" for w in weights.values())]
    for r, n, m in itertools.product(blocks, range(2), range(2)):
        value = weights[r] * blocks[r][m, n]
        indices = "".join(f"{i:5}" for i in (*r, m + 1, n + 1))
        lines.append(f"{indices}{value.real:12.6f}{value.imag:12.6f}")
    return "\n".join(lines)


LAYER = hoppings((1, 0, 0), (-1, 0, 1), (0, 0, 3))
CHAIN = hr_file(hoppings((1, 0, 0)))


@pytest.mark.parametrize(
    ("cells", "boundary", "shape", "signs"),
    [
        (3, None, (3, 1, 3), (1, 1, 1)),
        ((1, 1, 1), "periodic", (1, 1, 1), (1, 1, 1)),
        ((2, 4), ("open", "antiperiodic"), (2, 1, 4), (0, 1, -1)),
        ((2, 2, 2), "antiperiodic", (2, 2, 2), (-1, -1, -1)),
    ],
)
def test_a_wannier_file_is_the_sum_over_its_rows(file, cells, boundary, shape, signs):
    expected = np.zeros((*shape, 2, *shape, 2), complex)
    for x, (r, block) in itertools.product(np.ndindex(shape), LAYER.items()):
        turns, y = np.divmod(np.add(x, r), shape)
        expected[*x, :, *y, :] += np.prod(np.power(signs, abs(turns))) * block
    found = crosscheck.read_hamiltonian(file(hr_file(LAYER)), cells=cells, boundary=boundary)
    np.testing.assert_allclose(found.hopping, expected.reshape(found.n_modes, -1), atol=1e-13)


def test_a_wannier_file_is_verified_and_a_script_may_go_larger(file, capsys):
    assert main([file(CHAIN), "--cells", "2,1,1", "--boundary", "open", "--json"]) == 0
    h = hoppings((1, 0, 0))
    levels = np.linalg.eigvalsh(np.block([[h[0, 0, 0], h[1, 0, 0]], [h[-1, 0, 0], h[0, 0, 0]]]))
    energy = json.loads(capsys.readouterr().out)["ground_energy"]
    assert energy == pytest.approx(levels[levels < 0].sum())
    assert main([file(CHAIN), "--cells", "2000000"]) == 2
    assert "limit" in capsys.readouterr().err
    assert crosscheck.read_hamiltonian(file(CHAIN), cells=2_000_000).n_modes == 4_000_000


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (CHAIN, {}, "--cells 4,1,1"),
        (CHAIN, {"cells": (2, 2)}, "2 values"),
        (CHAIN, {"cells": 2, "kind": "hopping"}, "leave out --as"),
        (CHAIN.rpartition("\n")[0], {"cells": 2}, "truncated"),
        (CHAIN + "\n" + CHAIN.rpartition("\n")[2], {"cells": 2}, "line 17: .*more than 3"),
        (CHAIN.replace("    1    2    2\n", "    1    2    1\n", 1), {"cells": 2}, "Hermitian"),
        (CHAIN.replace("    1    2    2\n", "    1    0    2\n", 1), {"cells": 2}, "line 4"),
        (CHAIN.replace("   2\n", "3999\n", 1), {"cells": 2}, "declares"),
        (hr_file({(1, 0, 0): np.eye(2)}), {"cells": 2}, "but not -R"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_broken_wannier_files_are_refused(file, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        crosscheck.read_hamiltonian(file(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        ",c,a,b\na,3,1,2\nb,6,4,5\nc,9,7,8",
        "Run 3\nsite;C;A;B\nunit;eV;eV;eV\na;3;1;2\nb;6;4;5\nc;9;7;8",
        '"c" "a" "b"\n"a" 3 1 2\n"b" 6 4 5\n"c" 9 7 8',
        "| |c|a|b|\n|---|---|---|---|\n|a|3|1|2|\n|b|6|4|5|\n|c|9|7|8|",
        ",2,0,1\n0,3,1,2\n1,6,4,5\n2,9,7,8",
        "site,10,20,30\n20,3,1,2\n30,6,4,5\n10,9,7,8",
        "   c  a  b\na  3  1  2\nb  6  4  5\nc  9  7  8",
        "   2  0  1\n0  3  1  2\n1  6  4  5\n2  9  7  8",
        "   c  a  \\\na  3  1\nb  6  4\nc  9  7\n\n   b\na  2\nb  5\nc  8",
        ",a,A,b\nA,2,1,3\na,5,4,6\nb,8,7,9",
        ",1,2,3\n0,1,2,3\n1,4,5,6\n2,7,8,9",
        ",up,down,up\nup,1,2,3\ndown,4,5,6\nup,7,8,9",
    ],
)
def test_columns_follow_the_labels_of_the_rows(text):
    np.testing.assert_array_equal(parse(text), np.arange(1, 10).reshape(3, 3))


@pytest.mark.parametrize("header", [",b,a,d", ",b,a,a", " b c d"])
def test_labels_that_match_only_in_part_are_refused(header):
    rows = "\na,1,2,3\nb,4,5,6\nc,7,8,9".replace(",", header[0])
    with pytest.raises(ValueError, match=r"line 1: .*labels"):
        parse(header + rows)


def tb_file(blocks):
    lines = [" written on 1Jan2020 at 12:00:00", *(" ".join(map(str, a)) for a in np.eye(3))]
    lines += ["   2", f"   {len(blocks)}", "    2" * len(blocks)]
    for repeats in 1, 3:  # the Hamiltonian, and then the three components of the position
        for r, block in blocks.items():
            lines += ["", "".join(f"{step:5}" for step in r)]
            for n, m in np.ndindex(2, 2):
                value = f" {2 * block[m, n].real:15.8E} {2 * block[m, n].imag:15.8E}"
                lines.append(f"{m + 1:5}{n + 1:5}   {value * repeats}")
    return "\n".join(lines)


def wannier_tools_file(blocks):
    _, _, _, weights, *rows = hr_file(blocks).splitlines()
    padding = [f"0 0 0 {m + 1} {n + 1} 0.0 0.0" for m, n in np.ndindex(2, 2)]
    head = ["! a model", " 2 ! orbitals", f"{len(blocks) + 1} !vectors", weights + " 1 1 1 1"]
    return "\n".join([*head, "! R m n value", rows[0] + " ! on site", *rows[1:], *padding])


@pytest.mark.parametrize("write", [tb_file, wannier_tools_file])
def test_other_hopping_files_give_the_same_crystal(file, write):
    expected = crosscheck.read_hamiltonian(file(hr_file(LAYER)), cells=3).hopping
    found = crosscheck.read_hamiltonian(file(write(LAYER)), cells=3).hopping
    np.testing.assert_allclose(found, expected, atol=1e-13)


def wsvec_file(header="## written with use_ws_distance=.true."):
    """Half of the hopping (1, 2) at R = 1, and of its conjugate, moves by three cells."""
    lines = [header]
    for x, m, n in itertools.product((0, 1, -1), (1, 2), (1, 2)):
        shifts = [0, -3 * x] if x and n - m == x else [0]
        lines += [f"{x} 0 0 {m} {n}", str(len(shifts)), *(f"{t} 0 0" for t in shifts)]
    return "\n".join(lines)


@pytest.mark.parametrize(("name", "write"), [("x_hr.dat", hr_file), ("x_tb.dat", tb_file)])
def test_the_shifts_beside_a_hopping_file_are_applied(tmp_path, capsys, name, write):
    h, path = hoppings((1, 0, 0)), tmp_path / name
    path.write_text(write(h))
    plain = crosscheck.read_hamiltonian(path, cells=7).hopping
    (tmp_path / "x_wsvec.dat").write_text(wsvec_file())
    moved = np.roll(np.eye(7), -2, 1) - np.roll(np.eye(7), 1, 1)
    change = np.kron(moved, [[0, h[1, 0, 0][0, 1] / 2], [0, 0]])
    found = crosscheck.read_hamiltonian(path, cells=7).hopping
    np.testing.assert_allclose(found, plain + change + change.conj().T, atol=1e-13)
    assert main([str(path), "--cells", "1"]) == 0
    assert "x_wsvec.dat were applied" in capsys.readouterr().out
    (tmp_path / "x_wsvec.dat").write_text(wsvec_file("## write_ndegen_applied=.true."))
    np.testing.assert_array_equal(crosscheck.read_hamiltonian(path, cells=7).hopping, plain)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wsvec_file()[:-4], "truncated"),
        (wsvec_file().replace("\n-1 0 0 2 2", "\n-2 0 0 2 2"), "not one of the hoppings"),
        (wsvec_file().replace("-3 0 0", "-3.0 0 0"), "line 20"),
        (wsvec_file().replace("-3 0 0", "-6 0 0"), "not -R"),
    ],
    ids=lambda value: value[-9:],
)
def test_shifts_that_do_not_fit_are_refused(tmp_path, text, cause):
    (tmp_path / "x_hr.dat").write_text(CHAIN)
    (tmp_path / "x_wsvec.dat").write_text(text)
    with pytest.raises(ValueError, match=f"x_wsvec.dat.*{cause}"):
        crosscheck.read_hamiltonian(tmp_path / "x_hr.dat", cells=2)


def test_a_script_gets_the_engines_values(file):
    chain = crosscheck.read_hamiltonian(file("-1 [X0 X1] +\n-1 [Z0] +\n-1 [Z1]"))
    assert isinstance(chain, fgs.SpinChain)
    assert fgs.ground_energy(chain) == pytest.approx(-np.sqrt(5))
    ham = crosscheck.read_hamiltonian(file("{{2, 0}, {0, -2}}"), kind="bdg", sites=2)
    assert (ham.hopping.tolist(), ham.constant) == ([[2, 0], [0, 0]], -1)
    with pytest.raises(ValueError, match="kind must be"):
        crosscheck.read_hamiltonian(file("1"), kind="nambu")


@pytest.mark.parametrize(
    "text",
    [market(GENERAL), market(scipy.sparse.coo_array(GENERAL)), LISTS, FRAME, WRAPPED, CHAIN],
    ids=["array", "coordinate", "lists", "frame", "wrapped", "wannier"],
)
@given(st.floats(0, 1), st.integers(0, 9), st.text("019.,eI+-*^/(){}%#\\` \n", max_size=4))
def test_any_edit_gives_finite_numbers_or_a_refusal(text, where, length, insert):
    start = int(where * len(text))
    edited = text[:start] + insert + text[start + length :]
    try:
        found = list(parse_wannier(edited).values()) if text is CHAIN else [parse(edited)]
    except ValueError:
        return
    assert all(np.isfinite(m).all() and m.shape == (len(m),) * 2 for m in found)
