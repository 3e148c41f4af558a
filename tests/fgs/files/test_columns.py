"""Pure states are saved as their orbitals or frames."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fgs
from crosscheck import fock
from tests.support.cases import chain
from tests.support.compare import assert_same_state

# Written once. Never write them again: users have files like them.
VERSION_2 = Path(__file__).parent / "data" / "version-2"

# Each file holds the ground state of one of these.
CHAINS = {
    "orbitals": chain(4, hopping=1 + 0.5j, mu=0.25, closing=-1),
    "frame": chain(4, hopping=1 + 0.5j, pairing=0.3 - 0.4j, mu=0.25, closing=-1),
    "real_frame": chain(4, hopping=1.0, pairing=0.3, mu=0.25, closing=-1),
}


def arrays_in(path):
    with np.load(path) as arrays:
        return dict(arrays)


def sample(storage):
    return VERSION_2 / f"state-{storage}.npz"


@pytest.mark.parametrize("storage", CHAINS)
def test_version_2_files_match_fock_space(storage):
    rho = fock.gibbs_state(fock.quadratic_matrix(*CHAINS[storage]), np.inf)
    state = fgs.load(sample(storage))
    assert_same_state(state, rho)
    assert fgs.entropy(state, order=0) == 0  # known to be pure


@pytest.mark.parametrize("storage", CHAINS)
def test_the_layout_is_still_that_of_version_2(storage, tmp_path):
    state = fgs.ground_state(fgs.Hamiltonian(*CHAINS[storage][:2]))
    fgs.save(tmp_path / "new.npz", state)
    new, old = arrays_in(tmp_path / "new.npz"), arrays_in(sample(storage))
    assert new["storage"] == storage
    assert new["fgs_format"] == (2 if new.pop("error", None) is None else 3)
    assert {k: (a.dtype.kind, a.shape) for k, a in new.items()} == {
        k: (a.dtype.kind, a.shape) for k, a in old.items()
    }
    again = fgs.load(tmp_path / "new.npz")
    assert_array_equal(again.covariance_matrix(), state.covariance_matrix())


def test_the_arrays_mean_what_the_manual_says():
    orbitals = arrays_in(sample("orbitals"))["orbitals"]
    x, p = np.hsplit(arrays_in(sample("frame"))["frame"], 2)
    left, right = arrays_in(sample("real_frame"))["frame"]
    for found, expected in (
        (fgs.load(sample("orbitals")).one_body_matrix(), orbitals.conj() @ orbitals.T),
        (fgs.load(sample("frame")).covariance_matrix(), x @ p.T - p @ x.T),
        (fgs.load(sample("real_frame")).covariance_matrix()[:4, 4:], left @ right.T),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-14)


@pytest.mark.parametrize(
    ("storage", "changes", "message"),
    [
        ("orbitals", {"orbitals": np.ones((4, 2))}, "not orthonormal"),
        ("orbitals", {"orbitals": np.eye(4, 5)}, "not orthonormal"),
        ("orbitals", {"orbitals": 1e308 * np.ones((4, 2))}, "not orthonormal"),
        ("orbitals", {"orbitals": np.full((4, 2), np.nan)}, "must be finite"),
        ("orbitals", {"orbitals": np.eye(5, 2)}, "must have shape"),
        ("orbitals", {"orbitals": np.zeros((10**12, 0)), "n_modes": 10**12}, "too large"),
        ("orbitals", {"orbitals": np.zeros((0, 0)), "n_modes": 0}, "'storage' must be one of"),
        ("orbitals", {"fgs_format": 1}, "'storage' must be one of"),
        ("orbitals", {"kind": "hamiltonian", "constant": 0.0}, "'storage' must be one of"),
        ("frame", {"frame": 1.001 * np.eye(8)}, "not orthonormal"),
        ("frame", {"frame": 1j * np.eye(8)}, "must be real"),
        ("frame", {"storage": "real_frame"}, "must have shape"),
        ("real_frame", {"frame": np.stack([np.eye(4), np.tri(4)])}, "not orthonormal"),
    ],
)
def test_wrong_columns_are_refused_with_the_cause(storage, changes, message, tmp_path):
    np.savez(tmp_path / "bad.npz", **(arrays_in(sample(storage)) | changes))
    with pytest.raises(ValueError, match=message):
        fgs.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("phase", [0, 1j])
def test_one_faint_overlap_among_many_orbitals_is_refused(phase, tmp_path):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 100, 80))
    orbitals = np.linalg.qr(real + phase * imaginary).Q
    arrays = arrays_in(sample("orbitals")) | {"orbitals": orbitals, "n_modes": 100}
    np.savez(tmp_path / "good.npz", **arrays)
    assert fgs.occupations(fgs.load(tmp_path / "good.npz")).sum() == pytest.approx(80)
    orbitals[:, 3] += 2e-9 * orbitals[:, 70]
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(ValueError, match="not orthonormal, by 2e-09"):
        fgs.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("count", [0, 4])
def test_a_file_may_hold_no_orbitals_or_all(count, tmp_path):
    arrays = arrays_in(sample("orbitals")) | {"orbitals": np.eye(4, count)}
    np.savez(tmp_path / "edge.npz", **arrays)
    assert_array_equal(fgs.occupations(fgs.load(tmp_path / "edge.npz")), [count / 4] * 4)
