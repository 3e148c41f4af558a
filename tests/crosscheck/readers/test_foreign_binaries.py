"""HDF5, MATLAB's version 7.3 and SciPy's sparse files."""

import io
import struct
from contextlib import suppress
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import crosscheck
import fgs
from crosscheck.cli import main
from crosscheck.readers.any_format import hamiltonian_in
from crosscheck.readers.matrices import ArrayFile
from crosscheck.readers.source import Source

GENERAL = np.array([[1 + 2j, -0.5j, 0], [3, -1.5 - 0.25j, 0], [0, 1e-3, 40]])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_parts(values):
    return np.rec.fromarrays([values.real, values.imag], names="real,imag")


def write_matlab(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["full"], file["note"] = in_parts(GENERAL.T), np.array([[104], [105]], "u2")
        file["single"] = in_parts(GENERAL.T.astype("F"))
        columns = scipy.sparse.csc_array(GENERAL)
        file["sparse/data"] = in_parts(columns.data)
        file["sparse/ir"] = columns.indices.astype("u8")
        file["sparse/jc"] = columns.indptr.astype("u8")
        file["zero/jc"] = np.zeros(4, "u8")
        file["record/inner"] = file["#refs#/a"] = np.eye(2)
        kinds = {"note": "char", "single": "single", "record": "struct"}
        for name in file.keys() - {"#refs#"}:
            file[name].attrs["MATLAB_class"] = np.bytes_(kinds.get(name, "double"))
        for name in ("sparse", "zero"):
            file[name].attrs["MATLAB_sparse"] = np.uint64(3)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def test_matlab_files_are_transposed_back():
    write_matlab("m.mat")
    expected = {"full": GENERAL, "sparse": GENERAL, "single": GENERAL.astype("F")}
    for name, matrix in (expected | {"zero": np.zeros((3, 3))}).items():
        np.testing.assert_array_equal(crosscheck.read_matrix(f"m.mat:{name}"), matrix, strict=True)
    with pytest.raises(ValueError, match="'full', 'single', 'sparse', 'zero'; choose"):
        crosscheck.read_matrix("m.mat")
    with pytest.raises(ValueError, match="'note' is a cell, struct, text"):
        crosscheck.read_matrix("m.mat:note")


def test_plain_hdf5_is_read_by_rows_if_told_so():
    hopping, pairing = GENERAL + GENERAL.conj().T, GENERAL - GENERAL.T
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("hopping", data=hopping, compression="gzip", shuffle=True)
        file["pairing"], file["constant"], file["run/1/m"] = pairing, 0.5, GENERAL
        file["run/loop"] = file["run"]
    read = hamiltonian_in("h.h5", stored_by="rows")
    np.testing.assert_array_equal(read.source.hermitian_part, hopping)
    np.testing.assert_array_equal(read.source.antisymmetric_part, pairing)
    assert read.source.constant == 0.5
    assert "'run/1/m'" in read.notes[0]
    np.testing.assert_array_equal(
        crosscheck.read_matrix("h.h5:/run/1/m", stored_by="rows"), GENERAL
    )


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        (b"HDF5-based Julia Data Format, version 0.2.0", "re,im"),
        (b"Julia data file (HDF5), version 0.1.3", "re_,im_"),
    ],
)
def test_julias_files_are_transposed_back(header, parts):
    hopping = GENERAL + GENERAL.conj().T
    with h5py.File("h.jld", "w", userblock_size=512) as file:
        file["h"] = np.rec.fromarrays([hopping.T.real, hopping.T.imag], names=parts)
        file["_creator/WORD_SIZE"] = 64
    with open("h.jld", "r+b") as file:
        file.write(header)
    np.testing.assert_array_equal(crosscheck.read_matrix("h.jld"), hopping)
    found = crosscheck.read_hamiltonian("h.jld", kind="hopping", stored_by="rows")
    np.testing.assert_array_equal(found.hopping, hopping)


def test_which_way_round_is_asked_where_it_matters(capsys):
    hopping = GENERAL + GENERAL.conj().T
    with h5py.File("h.h5", "w") as file:
        file["complex"], file["real"] = hopping.T, hopping.real
    for read in crosscheck.read_matrix, partial(crosscheck.read_hamiltonian, kind="hopping"):
        read("h.h5:real")
        with pytest.raises(ValueError, match="stored_by"):
            read("h.h5:complex")
        found = read("h.h5:complex", stored_by="columns")
        np.testing.assert_array_equal(getattr(found, "hopping", found), hopping)
        with pytest.raises(ValueError, match="stored_by must be"):
            read("h.h5:real", stored_by="F")
    state = fgs.ground_state(fgs.Hamiltonian(hopping)).correlation_matrix()
    with h5py.File("state.h5", "w") as file:
        file["state"] = state.T
    command = ["h.h5:complex", "--as", "hopping", "--state", "state.h5"]
    assert main(command) == 2
    assert "--stored-by" in capsys.readouterr().err
    assert main([*command, "--stored-by", "columns"]) == 0


def test_a_matlab_string_beside_the_matrix_is_passed_over_unless_it_is_needed():
    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def saved(**arrays):
        scipy.io.savemat(file := io.BytesIO(), arrays)
        return file.getvalue()

    head = element(6, struct.pack("<II", 17, 0))
    head += b"".join(element(1, word) for word in (b"pairing", b"MCOS", b"string"))
    string = element(14, head + saved(x=np.ones((6, 1), "u4"))[128:])
    Path("m.mat").write_bytes(saved(hopping=np.eye(2)) + string)
    np.testing.assert_array_equal(crosscheck.read_matrix("m.mat"), np.eye(2))
    with pytest.raises(ValueError, match="'pairing' is a cell"):
        crosscheck.read_hamiltonian("m.mat")


def virtual(file):
    layout = h5py.VirtualLayout((2, 2), float)
    layout[:] = h5py.VirtualSource("other.h5", "m", (2, 2))
    file.create_virtual_dataset("pairing", layout)


def with_plugin(file):
    file.create_dataset("pairing", (2, 2), float, compression=32001, allow_unknown_filter=True)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda f: f.update(pairing=h5py.ExternalLink("other.h5", "m")), "link"),
        (lambda f: f.update(pairing=h5py.SoftLink("/hopping")), "link"),
        (lambda f: f.create_dataset("pairing", (2, 2), float, external="other.h5"), "other files"),
        (virtual, "other files"),
        (with_plugin, "plugins"),
        (lambda f: f.update(pairing="text"), "text"),
        (lambda f: f.create_dataset("pairing", (10**6, 10**6), float, chunks=(9, 9)), "limit"),
        (
            lambda f: f.create_dataset(
                "pairing", (2, 2), float, chunks=(10**4, 10**4), maxshape=(None, None)
            ),
            "limit",
        ),
    ],
)
def test_hdf5_leads_to_no_other_file_and_keeps_the_limits(add, cause):
    with h5py.File("other.h5", "w") as file:
        file["m"] = np.zeros((2, 2))
    with h5py.File("h.h5", "w") as file:
        file["hopping"] = np.eye(2)
        add(file)
    with pytest.raises(ValueError, match=cause):
        crosscheck.read_hamiltonian("h.h5")


def survives(data):
    with suppress(ValueError):
        file = ArrayFile(Source("m", None, "npz", data))
        assert np.isfinite(file.matrix(file.choice())).all()


def test_truncated_hdf5_is_refused():
    write_matlab("m.mat")
    data = Path("m.mat").read_bytes()
    Path("m.mat").write_bytes(data[:-9])
    with pytest.raises(ValueError, match="truncated"):
        crosscheck.read_matrix("m.mat:full")


def sparse_arrays(layout):
    written = io.BytesIO()
    scipy.sparse.save_npz(written, scipy.sparse.coo_array(GENERAL).asformat(layout))
    return dict(np.load(io.BytesIO(written.getvalue())))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_npz_is_read_back(layout):
    scipy.sparse.save_npz("m.npz", scipy.sparse.coo_matrix(GENERAL).asformat(layout))
    np.testing.assert_array_equal(crosscheck.read_matrix("m.npz"), GENERAL)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shape": np.array([3, 10**9])}, "limit"),
        ({"indices": np.array([0, 1, 0, 1, 1, 10**8])}, "damaged"),
        ({"indptr": np.array([0, 10**8, 0, 0])}, "damaged"),
        ({"data": np.array([{}] * 6)}, "pickled"),
    ],
)
def test_unsound_sparse_npz_is_refused(change, cause):
    np.savez("m.npz", **sparse_arrays("csr") | change)
    with pytest.raises(ValueError, match=cause):
        crosscheck.read_matrix("m.npz")


@given(st.sampled_from(["csr", "csc", "coo", "bsr", "dia"]), st.data())
def test_any_index_in_a_sparse_npz_is_read_or_refused(layout, data):
    arrays = sparse_arrays(layout)
    name = data.draw(st.sampled_from([n for n, a in arrays.items() if a.dtype.kind == "i"]))
    arrays[name] = arrays[name].astype("i8")
    value = data.draw(st.integers(-4, 9) | st.integers(-(2**63), 2**63 - 1))
    arrays[name].flat[data.draw(st.integers(0, arrays[name].size - 1))] = value
    written = io.BytesIO()
    np.savez(written, **arrays)
    survives(written.getvalue())
