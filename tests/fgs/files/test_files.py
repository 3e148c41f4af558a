"""Saved values come back exactly, old files stay readable, and bad files are refused."""

import errno
import io
import os
import pickle
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal
from openfermion import QubitOperator

import fgs
from crosscheck import fock
from tests.support.cases import HARD_CASES, HARD_CHAINS, chain, generic
from tests.support.compare import assert_close, assert_same_state, degeneracy_allowed

# Written once by the first release. Never write them again: users have files like them.
VERSION_1 = Path(__file__).parent / "data" / "version-1"

PAIRED = chain(4, hopping=1 + 0.5j, pairing=0.3 - 0.4j, mu=0.25, closing=-1)
UNPAIRED = chain(4, hopping=1 + 0.5j, mu=0.25, closing=-1)
OCCUPATIONS = np.arange(130) % 5 / 4


def ring(pairing):
    return fgs.Hamiltonian.from_unit_cell(4, {0: -0.25, 1: -1 - 0.5j}, pairing, "antiperiodic")


@cache
def values():
    """A value of every kind in every storage, under the name of its version-1 file."""
    dense, cell = fgs.Hamiltonian(*PAIRED[:2], 1.5), ring({1: 0.3 - 0.4j})
    sparse = fgs.Hamiltonian(*map(scipy.sparse.csr_array, PAIRED[:2]), 1.5)
    couplings = {"XZY": 0.5, "XX": [1, 2, 1, 2], "Z": [0.25, 0, 0, -1]}
    return {
        "hamiltonian-dense": dense,
        "hamiltonian-sparse": sparse,
        "hamiltonian-unit_cell": cell,
        "hamiltonian-momentum": fgs.floquet_hamiltonian(fgs.propagator(cell, 0.01), 0.01),
        "spin_chain": fgs.SpinChain(4, couplings, boundary="periodic", constant=1.5),
        "state-dense": fgs.thermal_state(dense, 0.5),
        "state-sparse": fgs.GaussianState.from_occupations(OCCUPATIONS),
        "state-momentum": fgs.thermal_state(cell, 0.5),
        "state-momentum-unpaired": fgs.thermal_state(ring(None), 0.5),
        "mps-paired": fgs.mps.compress(fgs.ground_state(dense), 2),
        "mps-unpaired": fgs.mps.compress(fgs.ground_state(ring(None)), 2),
    }


@cache
def awkward_values():
    h, delta, _ = generic(2)
    bonds = {(1, 0): h + delta, (0, 1): h.real, (2, 1): delta}
    cylinder = fgs.Hamiltonian.from_unit_cell((4, 3), bonds, bonds, ("antiperiodic", "open"))
    torus = fgs.Hamiltonian.from_unit_cell((2, 3), bonds)
    thermal, open_chain = fgs.thermal_state(cylinder, 0.1), fgs.models.ising_chain(12, 1.5)
    parent = fgs.parent_hamiltonian(fgs.thermal_state(torus, 0.1))
    with degeneracy_allowed():
        hard = [fgs.Hamiltonian(*arrays) for arrays in HARD_CASES.values()]
        states = [fgs.ground_state(ham) for ham in hard]
    return [
        *hard,
        *states,
        *(fgs.mps.compress(state, 1) for state in states),
        *(fgs.SpinChain.from_operator(*spins) for spins in HARD_CHAINS.values()),
        *(cylinder, torus, 0 * torus, thermal, parent, 0 * open_chain),
        fgs.evolve(thermal, cylinder, 1e6),
        fgs.evolve(fgs.thermal_state(0 * torus, 1), torus, 2.0),
        fgs.reduced_state(thermal, []),
        fgs.models.random_chain(200, rng=0),
        fgs.models.xy_chain(30, np.arange(30) % 3, np.arange(29) // 7),
        fgs.mps.dmrg(open_chain, 3).mps,
    ]


def contents(value):
    """Everything that can be seen of a value, in a form that compares bit for bit."""
    if isinstance(value, fgs.SpinChain):
        return repr(value), list(value.to_openfermion().terms.items())
    if isinstance(value, fgs.Hamiltonian):
        return type(value._form), value.dirac_matrix().tobytes(), value.constant
    extra = getattr(value, "truncation_error", None)
    return type(value), type(value._form), value.covariance_matrix().tobytes(), extra


def arrays_in(path):
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "value.npz"


def test_round_trips_are_exact(path):
    for value in [*values().values(), *awkward_values()]:
        fgs.save(path, value)
        assert contents(fgs.load(path)) == contents(value)


def test_a_difference_that_is_all_rounding_still_loads(path):
    ham = fgs.Hamiltonian.from_unit_cell(5, {1: np.add(*generic(3)[:2])})
    fgs.save(path, fgs.parent_hamiltonian(fgs.thermal_state(ham, 0.01)) - 0.01 * ham)
    assert_close(fgs.load(path).hopping, np.zeros((15, 15)))


@pytest.mark.parametrize("name", sorted(file.stem for file in VERSION_1.glob("*.npz")))
def test_the_layout_is_still_that_of_version_1(name, path):
    fgs.save(path, values()[name])
    new, old = (
        {key: (array.dtype.kind, array.shape) for key, array in arrays_in(file).items()}
        for file in (path, VERSION_1 / f"{name}.npz")
    )
    new.pop("error", None)  # which version 3 adds
    assert new == old


def test_version_1_hamiltonians_match_fock_space():
    matrix = fock.quadratic_matrix(*PAIRED).toarray()
    for storage, constant in {"dense": 1.5, "sparse": 1.5, "unit_cell": 0}.items():
        ham = fgs.load(VERSION_1 / f"hamiltonian-{storage}.npz")
        assert_close(fock.operator_matrix(ham.to_openfermion(), 4), matrix + constant * np.eye(16))
    parent = fgs.load(VERSION_1 / "hamiltonian-momentum.npz")
    assert_close(parent.hopping, PAIRED.hopping)
    assert_close(parent.pairing, PAIRED.pairing)


def test_version_1_spin_chain_has_its_terms():
    expected = QubitOperator("1.5 [] + 0.25 [Z0] - [Z3]")
    for j in range(4):
        expected += QubitOperator(f"X{j} X{(j + 1) % 4}", 1 + j % 2)
        expected += QubitOperator(f"X{j} Z{(j + 1) % 4} Y{(j + 2) % 4}", 0.5)
    assert fgs.load(VERSION_1 / "spin_chain.npz").to_openfermion() == expected


def test_version_1_states_match_fock_space():
    for name, (arrays, beta) in {
        "state-dense": (PAIRED, 0.5),
        "state-momentum": (PAIRED, 0.5),
        "state-momentum-unpaired": (UNPAIRED, 0.5),
        "mps-paired": (PAIRED, np.inf),
        "mps-unpaired": (UNPAIRED, np.inf),
    }.items():
        rho = fock.gibbs_state(fock.quadratic_matrix(*arrays), beta)
        assert_same_state(fgs.load(VERSION_1 / f"{name}.npz"), rho)
    assert_close(fgs.load(VERSION_1 / "state-sparse.npz").one_body_matrix(), np.diag(OCCUPATIONS))


def test_million_site_rings_stay_small(path):
    n = 10**6
    for model in (
        fgs.models.kitaev_chain(n, mu=0.5, boundary="periodic"),
        fgs.models.ising_chain(n, np.tile([0.5, 2], n // 2), boundary="antiperiodic"),
    ):
        fgs.save(path, model)
        assert path.stat().st_size < 4000
        assert repr(fgs.load(path)) == repr(model)


def test_the_state_of_a_ring_is_linear_in_its_length(path):
    state = fgs.ground_state(fgs.models.kitaev_chain(10**4, mu=0.5, boundary="periodic"))
    fgs.save(path, state)
    assert path.stat().st_size < 33 * 10**4
    assert fgs.entropy(fgs.load(path), range(8)) == fgs.entropy(state, range(8))


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_file(step, path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path.write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="No space"):
        fgs.save(path, values()["spin_chain"])
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == b"old"


@pytest.mark.skipif(os.name != "posix", reason="permissions and links are those of POSIX")
def test_names_links_and_permissions_are_respected(tmp_path):
    target, link = tmp_path / "no suffix", tmp_path / "link"
    previous = os.umask(0o027)
    try:
        fgs.save(str(target), values()["spin_chain"])
    finally:
        os.umask(previous)
    assert target.stat().st_mode & 0o777 == 0o640
    target.chmod(0o600)
    link.symlink_to(target)
    fgs.save(link, values()["state-dense"])
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert isinstance(fgs.load(target), fgs.GaussianState)


def test_bad_arguments_write_nothing(path):
    value = values()["spin_chain"]
    with pytest.raises(TypeError, match="not ndarray"):
        fgs.save(path, np.eye(2))
    with pytest.raises(ValueError, match="not a regular file"):
        fgs.save(path.parent, value)
    with pytest.raises(FileNotFoundError, match="inner"):
        fgs.save(path / "inner.npz", value)
    assert not list(path.parent.iterdir())


def test_truncated_files_are_refused(path):
    content = (VERSION_1 / "state-dense.npz").read_bytes()
    for length in [*range(0, len(content), 23), len(content) - 1]:
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"value\.npz: it is truncated"):
            fgs.load(path)


def test_a_damaged_byte_never_changes_the_value(path):
    original = VERSION_1 / "state-dense.npz"
    content, expected = original.read_bytes(), contents(fgs.load(original))
    for position in range(0, len(content), 3):
        damaged = bytearray(content)
        damaged[position] ^= 1 << position % 8
        path.write_bytes(damaged)
        try:
            loaded = fgs.load(path)
        except ValueError:
            continue
        assert contents(loaded) == expected


@pytest.mark.parametrize(
    ("name", "key", "change", "message"),
    [
        ("state-dense", "fgs_format", 2, "no array that version 2 adds"),
        ("state-dense", "fgs_format", 4, "version 4 is newer.*Upgrade"),
        ("state-dense", "fgs_format", None, "fgs.save did not write it"),
        ("state-dense", "kind", "tensor", "'kind' must be one of"),
        ("state-dense", "b", None, "'b' is missing"),
        ("state-dense", "n_modes", 10**12, "must have shape"),
        ("state-dense", "a", lambda a: a.astype(object), "allow_pickle=False"),
        ("state-dense", "a", lambda a: a * np.nan, "must be finite"),
        ("state-dense", "a", np.triu, "not Hermitian: entry"),
        ("state-dense", "b", abs, "not antisymmetric"),
        ("state-dense", "a", lambda a: a + 0.8 * np.eye(4), "not physical: a mode"),
        ("state-dense", "a", lambda a: a * 1e308, "not physical"),
        ("state-sparse", "a", lambda a: 1.01 * a, "not physical"),
        ("state-momentum", "a", lambda a: a + 0.8, "not physical"),
        ("state-momentum", "b", abs, "not antisymmetric"),
        ("state-momentum", "cells", [3], "do not divide"),
        ("state-momentum", "boundary", [0], "close at least one axis"),
        ("hamiltonian-sparse", "a_indices", lambda i: i + 1, "from 0 to 3, but holds 4"),
        ("hamiltonian-sparse", "a_indices", lambda i: 0 * i, "an entry twice"),
        ("hamiltonian-sparse", "a", lambda a: 1j * a, "not Hermitian"),
        ("hamiltonian-sparse", "n_modes", 10**12, "too large"),
        ("hamiltonian-unit_cell", "offsets", abs, "not Hermitian at offset"),
        ("hamiltonian-unit_cell", "constant", 1j, "must be real"),
        ("spin_chain", "n_modes", 10**12, "too large"),
        ("spin_chain", "n_modes", 3, "does not fit"),
        ("spin_chain", "strings", ["ZZ", "XX", "Z"], "not quadratic"),
        ("spin_chain", "strings", ["XZZZX", "XX", "Z"], "does not fit on 4 sites"),
        ("mps-paired", "rotations", lambda r: 1.001 * r, "site 0 is not unitary"),
        ("mps-paired", "bond_modes", [1, 3, 1], "more than one mode at site 1"),
        ("mps-paired", "truncation_error", -1.0, "negative"),
    ],
)
def test_wrong_contents_are_refused_with_the_cause(name, key, change, message, path):
    arrays = arrays_in(VERSION_1 / f"{name}.npz")
    old = arrays.pop(key)
    if change is not None:
        arrays[key] = change(old) if callable(change) else change
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=message):
        fgs.load(path)


def test_declared_sizes_are_checked_before_memory_is_taken(path):
    arrays = arrays_in(VERSION_1 / "state-dense.npz") | {"n_modes": 10**6}
    del arrays["a"]
    np.savez(path, **arrays)
    header, claim = io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("a.npy", header.getvalue())
    with pytest.raises(ValueError, match="corrupt in the array 'a'"):
        fgs.load(path)
    np.savez_compressed(path, **arrays)
    with pytest.raises(ValueError, match="compressed"):
        fgs.load(path)


def test_a_pickle_is_not_read(path):
    path.write_bytes(pickle.dumps(values()["spin_chain"]))
    with pytest.raises(ValueError, match=r"not an \.npz archive"):
        fgs.load(path)


def test_byte_order_and_memory_order_do_not_matter(path):
    original = VERSION_1 / "state-dense.npz"
    arrays = arrays_in(original)
    np.savez(path, **{k: a.astype(a.dtype.newbyteorder(">"), "F") for k, a in arrays.items()})
    assert contents(fgs.load(path)) == contents(fgs.load(original))


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def test_values_and_their_modes_pickle_after_use():
    for value in [*values().values(), *awkward_values()]:
        if value.n_modes and not getattr(value, "is_ring", False):
            is_state = isinstance(value, fgs.GaussianState)
            modes = fgs.natural_modes(value) if is_state else fgs.diagonalize(value)
            assert_close(pickled(modes).unitary, modes.unitary)
        assert contents(pickled(value)) == contents(value)


def test_results_pickle():
    state, cell = values()["state-dense"], values()["hamiltonian-unit_cell"]
    search = fgs.mps.dmrg(fgs.models.ising_chain(6, 1.5), 3)
    assert contents(pickled(search).mps) == contents(search.mps)
    for result, field in (
        (search, "history"),
        (fgs.bands(cell), "energies"),
        (fgs.product(state, state), "correlation_matrix"),
    ):
        assert_array_equal(getattr(pickled(result), field), getattr(result, field))


def test_a_file_of_version_3_holds_the_error_of_a_late_state():
    state = fgs.load(VERSION_1.with_name("version-3") / "state-error.npz")
    assert abs(fgs.occupations(state)[0] - np.cos(1e5) ** 2) <= state.error
    assert 1e-12 < state.error < 1e-9
