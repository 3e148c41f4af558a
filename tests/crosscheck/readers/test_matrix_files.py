import io
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from crosscheck.readers import limits
from crosscheck.readers.matrices import ArrayFile, read_matrix
from crosscheck.readers.source import Source
from crosscheck.readers.tables.delimited import parse_table

REAL = np.array([[0.5, -1], [2.25, 300]])
COMPLEX = np.array([[1 + 2j, -0.5j], [3, -1.5 - 0.25j]])


def written(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, suffix=""):
        (tmp_path / "m").write_bytes(data)
        return read_matrix(f"{tmp_path / 'm'}{suffix}")

    return read


WRITERS = {
    "npy": lambda m: written(np.save, m),
    "npy, by columns": lambda m: written(np.save, np.asfortranarray(m)),
    "npy, big-endian": lambda m: written(np.save, m.astype(m.dtype.newbyteorder(">"))),
    "npz": lambda m: written(np.savez, m),
    "npz, compressed": lambda m: written(np.savez_compressed, h=m),
    "mat": lambda m: written(scipy.io.savemat, {"note": "text", "H": m, "s": {"a": 1}}),
    "mat, compressed": lambda m: written(scipy.io.savemat, {"H": m}, do_compression=True),
    "mat, sparse": lambda m: written(scipy.io.savemat, {"H": scipy.sparse.csc_array(m)}),
    "savetxt": lambda m: written(np.savetxt, m, header="2 modes"),
    "csv": lambda m: written(np.savetxt, m, delimiter=","),
}
FORMATS = {name: name[:3] for name in WRITERS if name[:3] in ("npy", "npz", "mat")}


@pytest.mark.parametrize("matrix", [REAL, COMPLEX, np.array([[3]]), np.zeros((3, 3))])
@pytest.mark.parametrize("writer", WRITERS)
def test_reads_back_what_numpy_and_scipy_write(read, writer, matrix):
    np.testing.assert_array_equal(read(WRITERS[writer](matrix)), matrix, strict=False)


@pytest.mark.parametrize("writer", ["npy", "npy, big-endian", "mat"])
def test_single_precision_is_kept(read, writer):
    assert read(WRITERS[writer](COMPLEX.astype(np.complex64))).dtype == np.complex64


@given(
    arrays(complex, (3, 3), elements=st.complex_numbers(allow_nan=False, allow_infinity=False)),
    st.sampled_from([" ", "\t", ",", ";", ", "]),
)
def test_savetxt_is_read_exactly(matrix, delimiter):
    text = written(np.savetxt, matrix, delimiter=delimiter).decode()
    np.testing.assert_array_equal(parse_table(text), matrix)


@pytest.mark.parametrize(
    "text",
    [
        "0,5;-1\n2,25;300",
        "Hopping matrix, run 3;\n;\nsite 1;site 2\n0,5;−1;\n;;\n2,25;3,00E+02;\n",
        "sep=;\n0.5;-1\n2.25;300",
        '"0,5","-1"\n"2,25","300"',
        "0,5\t-1\n2,25\t300",
        "0,5 -1\n2,25 300",
        ",,\n,0.5,-1\n,2.25,300",
        ",left,right\nleft,0.5,-1\nright,2.25,300",
        ",0,1\n0,0.5,-1\n1,2.25,300",
        "0,1\n0.5,-1\n2.25,300",
        "site;1;2\n1;0,5;-1\n2;2,25;300",
        "\ufffd\ufffd\ufffd;1;2\n1;0,5;-1\n2;2,25;300",
        "site,0,1\n0,0.5,-1.0\n1,2.25,300.0",
        "i\\j 1 2\n1 0.5 -1\n2 2.25 300",
        '"","V1","V2"\n"1",0.5,-1\n"2",2.25,300',
        "  5.0D-01 -1.0D+00\n  2.25D+00  3.0d2  % Fortran",
        "H =\n\n   1.0e+02 *\n\n    0.0050   -0.0100\n    0.0225    3.0000\n",
        "H =\n  Column 1\n  0.5\n  2.25\n  Column 2\n  -1\n  300",
        "H = [0.5, -1; 2.25, 300];",
        "2×2 Matrix{Float64}:\n 0.5  -1.0\n 2.25  300.0",
        "# name: H\n# type: matrix\n 0.5 -1\n 2.25 300",
        "```csv\n0.5,-1\n2.25,300\n```",
        str(REAL),
        repr(REAL),
        str(REAL.tolist()),
    ],
)
def test_real_tables_as_programs_and_people_write_them(text):
    np.testing.assert_allclose(parse_table(text), REAL, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "1.0 + 2.0im\t-0.0 - 0.5im\n3.0 + 0.0im\t-1.5 - 0.25im",
        "1.0 + 2.0im,-0.0 - 0.5im\n3.0 + 0.0im,-1.5 - 2.5e-1im",
        "1.0f0 + 2.0f0im 0.0f0 - 0.5f0im\n3.0f0 + 0.0f0im -1.5f0 - 0.25f0im",
        "1+2i,-0-0.5i\n3+0i,-1.5-0.25i",
        "G =\n   1.0000 + 2.0000i   0.0000 - 0.5000i\n   3.0000 + 0.0000i  -1.5000 - 0.2500i",
        "1+2j -0.5j\n3 -1.5-0.25j",
        "1+2i;-0,5i\n3;-1,5-0,25i",
        "(1.0D0,2.0D0) ( 0.0, -0.5)\n(3,0) (-1.5,-0.25)",
        "(1,2),(0,-0.5)\n(3,0),(-1.5,-0.25)",
        str(COMPLEX),
        repr(COMPLEX),
        str(COMPLEX.tolist()),
    ],
)
def test_complex_tables_as_programs_write_them(text):
    np.testing.assert_array_equal(parse_table(text), COMPLEX)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("fmt", ["%10.6f", "%+.8f", "% .3e", "%-10.4f", "%+12.4e"])
def test_complex_savetxt_is_read_with_padding_and_signs(fmt, delimiter):
    text = written(np.savetxt, COMPLEX, fmt=fmt, delimiter=delimiter).decode()
    np.testing.assert_array_equal(parse_table(text), COMPLEX)


@pytest.mark.parametrize("width", [40, 75])
@pytest.mark.parametrize("matrix", [REAL.astype("f"), COMPLEX.astype("F"), REAL.astype("i2")])
def test_a_repr_with_its_dtype_keeps_single_precision(matrix, width):
    found = parse_table(np.array_repr(matrix, max_line_width=width))
    expected = matrix.astype(float) if matrix.dtype.kind == "i" else matrix
    np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("1e-3 *", 1e-3),
        ("1.0E-03 *", 1e-3),
        ("1.0e+03*", 1e3),
        ("10^3 ×", 1e3),
        ("-10^(−3) *", -1e-3),
        ("10⁻³ ×", 1e-3),
        ("Run 3\nH = 0.5 *", 0.5),
        ('"1.0D+03 *",,', 1e3),
        ("Common scale factor is 1000", 1e3),
        ("2×2 Matrix{Float64}:", 1),
        ("10 x 10 sites, x1 to x100", 1),
        ("# 1e-3 *", 1),
    ],
)
def test_a_common_factor_is_applied(heading, factor):
    np.testing.assert_allclose(parse_table(f"{heading}\n0.5 -1\n2.25 300"), factor * REAL)


@pytest.mark.parametrize(
    "heading",
    [
        "1/2 *",
        "1,000 *",
        "1.000 ×",
        "t *",
        "0 *",
        "1e999 *",
        "1e-3 x",
        "10^3 \ufffd",
        "10^3",
        "× 1000",
        "H = 1e-3 * ...",
        "Hopping (x 10^-3)",
        "Scale factor: 1000",
        "Entries multiplied by 1000",
    ],
)
def test_an_unclear_factor_is_not_taken_for_a_title(heading):
    with pytest.raises(ValueError, match=r"line 2: .*factor"):
        parse_table(f"Title\n{heading}\n1 2\n2 1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1e3 *\n1e3 *\n1 2\n2 1", "line 2: .*factor"),
        ("1;2\n1.0e+03 *\n2;1", "line 2: .*above"),
        ("Column 1\n1e3 *\n1\n2\nColumn 2\n2\n1", "line 2: .*above"),
        ("0.5[1 2; 2 1]", "line 1"),
        ("1 2\n\n3", "line 3: the row has 1"),
        ("1 2 3\n4 5 6", "line 2: .*square"),
        ("1 2\n3 4x", "line 2, column 2: '4x'"),
        ("1.O 2\n3 4", "line 1, column 1: '1.O'"),
        ("0 1 x\n1 0 0\n2 0 0", "line 1, column 3"),
        ("t;1;3\n1;0;1\n2;1;0", "line 1, column 1"),
        ("1.O;1;2\n1;0;1\n2;1;0", "line 1, column 1"),
        ("(1e+-3j) 0\n0 0", "line 1, column 1"),
        ("array([[1, 2],\n[2, 1]], dtype=object)", "line 2"),
        ("1 2\nnan 4", "line 2, column 1: .*finite"),
        ("1 2\n3 1e999", "line 2, column 2: .*finite"),
        ("1,2,3\n4,,6\n7,8,9", "line 2, column 2: .*empty"),
        ("1;2\n3;#DIV/0!", "line 2, column 2"),
        ("1,5;2\n3;4.5", "line 2: .*points and commas"),
        ("1.250;2\n3;4", "line 1: .*thousands"),
        ("1\t2\n3\t4,000", "line 2: .*thousands"),
        ("1,2\n(3.5),4", "line 2, column 1: .*negative"),
        ("1 2\n3 2**2", "line 2, column 2"),
        (str(np.eye(100)), "line .*left out"),
        ("# name: H\n# type: sparse matrix\n1 1 5\n2 2 5\n3 3 5", "line 2: .*full matrix"),
        ("0 " * 5000, "line 1: .*limit"),
        ("0\n" * 5000, "line 4003: .*limit"),
        ("# nothing", "no row"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_or_ambiguous_tables_are_refused_with_the_line(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_table(text)


@given(st.text() | st.text('0123456789.,;eij+-()[]"*#% \t\n'))
def test_any_text_is_a_square_matrix_or_is_refused_with_a_place(anything):
    try:
        matrix = parse_table(anything)
        outcome = matrix.shape == (len(matrix),) * 2
    except ValueError as error:
        outcome = str(error).startswith(("line ", "there is no row"))
    assert outcome


@pytest.mark.parametrize("writer", ["npz", "mat"])
def test_one_of_several_arrays_is_chosen_by_name(read, writer):
    both = {"a": REAL, "b": COMPLEX}
    data = written(np.savez, **both) if writer == "npz" else written(scipy.io.savemat, both)
    np.testing.assert_array_equal(read(data, ":b"), COMPLEX)
    with pytest.raises(ValueError, match="'a', 'b'; choose one"):
        read(data)
    with pytest.raises(ValueError, match="no array 'c'"):
        read(data, ":c")


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (written(np.save, np.array([[{}]])), "pickled"),
        (pickle.dumps(REAL), "pickle"),
        (written(np.save, np.array([["1"]])), "not numbers"),
        (written(np.save, np.ones(4)), "square"),
        (written(np.save, np.ones((2, 2, 2))), "3 dimensions"),
        (written(np.save, [[1, np.nan], [0, 0]]), r"\[0, 1\] is nan"),
        (written(np.save, REAL) * 2, "more data"),
        (npy_header((10**6, 10**6)), "limit"),
        (npy_header((100, 100)), "truncated"),
        (npy_header((-2, -2)), "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "HDF5 file is damaged"),
        (written(scipy.io.savemat, {"H": REAL}, format="4"), "no known format.*versions 5 to 7.3"),
        (written(scipy.io.savemat, {"H": scipy.sparse.csc_array((10**9, 1))}), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_binary_files_are_refused(read, data, cause):
    with pytest.raises(ValueError, match=cause):
        read(data)


@pytest.mark.parametrize("writer", FORMATS)
def test_truncation_is_noticed(read, writer):
    with pytest.raises(ValueError, match="truncated"):
        read(WRITERS[writer](COMPLEX)[:-9])


@pytest.mark.parametrize("writer", [name for name in FORMATS if FORMATS[name] != "mat"])
def test_damage_at_any_byte_of_numpys_files_is_survived(writer):
    def parse(data):
        file = ArrayFile(Source("m", None, FORMATS[writer], data))
        return file.matrix(file.choice())

    data = WRITERS[writer](COMPLEX)
    for position in range(len(data)):
        for mask in (0x01, 0xFF):
            try:
                matrix = parse(
                    data[:position] + bytes([data[position] ^ mask]) + data[position + 1 :]
                )
            except ValueError:
                continue
            if writer.startswith("npz"):  # these have checksums
                np.testing.assert_array_equal(matrix, COMPLEX)


def test_an_oversized_variable_is_refused_before_it_is_loaded(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BINARY_BYTES", 2**18)
    monkeypatch.delattr(scipy.io.matlab, "loadmat")
    with pytest.raises(ValueError, match="limit"):
        read(WRITERS["mat, compressed"](np.zeros((1000, 1000))))


def understated_npz():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("h.npy", npy_header((2, 2)) + bytes(2**23))
        archive.filelist[0].file_size = 160
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: WRITERS["npz, compressed"](np.zeros((1000, 1000))), "limit"),
        (lambda: WRITERS["npy"](np.zeros((1000, 1000))), "limit"),
        (understated_npz, "damaged"),
    ],
)
def test_oversized_data_is_refused_before_memory_is_taken(read, monkeypatch, make, cause):
    monkeypatch.setattr(limits, "MAX_BINARY_BYTES", 2**18)
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cell", ["n/a", "", "about 0.5"])
@pytest.mark.parametrize(
    "text", ["site,a,b,c\na,{},1,2\nb,1,0.25,2.5\nc,2,2.5,1", "{},-1.25,0\n-1.25,0.25,2.5\n0,2.5,1"]
)
def test_a_broken_first_cell_does_not_make_a_header_of_its_row(text, cell):
    with pytest.raises(ValueError, match=r"line [12], column 1"):
        parse_table(text.format(cell))
