"""The lowest modes of large sparse Hamiltonians, and the ground states that rest on them."""

import warnings

import numpy as np
import pytest
import scipy.sparse

import fgs
from fgs._routes import forcing
from fgs.forms.resolvent.lowest import LowSpectrum
from fgs.linalg.pfaffians.sparse import pfaffian_sign
from tests.support.accuracy import warns_in_doubles

N = 132


def chain(onsite, hopping, pairing=0.0, *, n=N, ring=False, copies=1, shuffle=False):
    sites = np.arange(n if ring else n - 1)

    def bonds(values):
        entries = np.broadcast_to(values, n)[sites], (sites, (sites + 1) % n)
        return scipy.sparse.coo_array(entries, shape=(n, n))

    h, delta = bonds(hopping), bonds(pairing)
    h = h + h.conj().T + scipy.sparse.diags_array(np.broadcast_to(onsite, n).astype(float))
    order = np.random.default_rng(0).permutation(n * copies) if shuffle else np.arange(n * copies)
    blocks = (scipy.sparse.block_diag([m] * copies, "csr") for m in (h, delta - delta.T))
    return fgs.Hamiltonian(*(scipy.sparse.csr_array(m)[order][:, order] for m in blocks))


def noise(seed, n=N):
    return np.random.default_rng(seed).uniform(-1, 1, n)


PHASES = np.exp(0.3j * noise(1))
MODELS = {
    "trivial": lambda: chain(3 + noise(0), PHASES, 0.7j),
    "edge modes": lambda: chain(0.3 * noise(0), PHASES, 0.9j, shuffle=True),
    "exact zero mode": lambda: chain(0, 1.0, 1.0),
    "topological ring": lambda: chain(0.3 * noise(0), PHASES, 0.9j, ring=True),
    "three wires": lambda: chain(0.1, 1.0, 0.95j * PHASES[:44], n=44, copies=3, shuffle=True),
    "two real wires": lambda: chain(0.1, 1.0, 0.95, n=66, copies=2),
    "metal": lambda: chain(noise(0), PHASES, ring=True),
    "uniform ring": lambda: chain(0, -1.0, ring=True),
    "odd chain": lambda: chain(0, PHASES[0], n=N - 1),
    "ordered spins": lambda: fgs.models.ising_chain(N, 0.3 + noise(0) / 9, boundary="periodic"),
    "critical spins": lambda: fgs.models.ising_chain(N, 1 + noise(0) / 9, boundary="periodic"),
    "free spins": lambda: fgs.models.ising_chain(N, 2 + noise(0), boundary="antiperiodic"),
}
FERMIONS = [name for name in MODELS if "spins" not in name]


def solved(ham, **sector):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        state = fgs.ground_state(ham, **sector)
    return state, [warning.category for warning in caught]


@pytest.mark.parametrize("name", FERMIONS)
def test_lowest_modes_are_the_dense_ones(name):
    ham = MODELS[name]()
    values, x, p = LowSpectrum(ham._form).lowest(7)
    exact = np.linalg.eigvalsh(ham.dirac_matrix())[ham.n_modes :][:7] * 2
    frame, matrix = np.hstack([x, p]), ham._form.matrix()
    assert abs(values - exact).max() < 1e-13
    assert abs(frame.T @ frame - np.eye(14)).max() < 1e-12
    assert max(abs(matrix @ p - x * values).max(), abs(matrix @ x + p * values).max()) < 1e-12


@pytest.mark.parametrize(
    ("name", "sector"),
    [(name, {}) for name in MODELS]
    + [(name, {"parity": sign}) for name in FERMIONS[:7] for sign in (1, -1)]
    + [("critical spins", {"parity": -1})]
    + [("metal", {"particles": count}) for count in (0, 2, 50, N - 1)]
    + [("uniform ring", {"particles": count}) for count in (40, 41)]
    + [("odd chain", {"particles": count}) for count in (3, 65, 66)],
    ids=str,
)
def test_ground_states_keep_the_rules_of_the_dense_route(name, sector):
    expected, expected_warnings = solved(MODELS[name](), **sector)
    energy = fgs.ground_energy(MODELS[name](), **sector)
    with forcing("resolvent"):
        state, found_warnings = solved(ham := MODELS[name](), **sector)
        assert fgs.ground_energy(ham, **sector) == pytest.approx(energy, rel=1e-11)
    assert state._form.is_lazy
    assert state.is_pure
    assert found_warnings == expected_warnings
    gamma = state.correlation_matrix()
    dense = fgs.GaussianState.from_correlation(gamma)
    assert fgs.parity(dense) == pytest.approx(fgs.parity(expected))
    assert fgs.energy(dense, ham) == pytest.approx(energy, abs=1e-10)
    if expected._form.conserves_number:
        assert fgs.occupations(dense).sum() == pytest.approx(fgs.occupations(expected).sum())
    if not expected_warnings:
        assert abs(gamma - expected.correlation_matrix()).max() < 1e-10


@pytest.mark.parametrize(
    ("name", "sector"),
    [("edge modes", {"parity": -1}), ("trivial", {"parity": -1}), ("metal", {"particles": 50})],
)
def test_windows_see_the_modes_that_were_filled(name, sector):
    def window():
        state = fgs.ground_state(MODELS[name](), **sector)
        return fgs.reduced_state(state, range(0, N, 4)).correlation_matrix()

    expected = window()
    with forcing("resolvent"):
        assert abs(window() - expected).max() < 1e-10


def test_count_resolves_the_edge_of_a_band_and_its_pairs():
    n = 4000
    momenta = 2 * np.pi * np.arange(n) / n
    exact = np.sort(np.hypot(2.5 + 2 * np.cos(momenta), 0.8 * np.sin(momenta)))
    found = fgs.mode_energies(chain(2.5, 1.0, 0.4j, n=n, ring=True), count=4)
    assert abs(found - exact[:4]).max() < 1e-13


def test_count_on_open_chains_has_closed_forms():
    n = 5001
    exact = np.sort(abs(2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))))
    assert abs(fgs.mode_energies(chain(0, 1j, n=n), count=5) - exact[:5]).max() < 1e-14
    edge = fgs.mode_energies(fgs.models.ising_chain(n, 0.98), count=1)[0]
    assert edge == pytest.approx(2 * (1 - 0.98**2) * 0.98**n, rel=1e-10, abs=0)


@pytest.mark.parametrize("count", [0, 4, 1.5, True])
def test_a_bad_count_is_refused(count):
    with pytest.raises(ValueError, match="count must be"):
        fgs.mode_energies(fgs.models.kitaev_chain(3), count=count)


@pytest.mark.parametrize(("size", "width"), [(2, 1), (38, 1), (50, 3), (96, 7), (160, 20)])
def test_the_sign_of_a_sparse_pfaffian(size, width):
    rng = np.random.default_rng(size)
    for _ in range(8):
        upper = np.tril(np.triu(rng.normal(size=(size, size)), 1), width)
        order = rng.permutation(size)
        matrix = (upper - upper.T)[order][:, order]
        assert pfaffian_sign(matrix) == np.sign(fgs.pfaffian(matrix))


def test_a_topological_ring_is_odd_although_its_pieces_are_singular():
    assert LowSpectrum(chain(0.2, np.exp(0.1j), 1j, n=3000, ring=True)._form).vacuum_parity() == -1
    assert LowSpectrum(chain(2.2, np.exp(0.1j), 1j, n=3000, ring=True)._form).vacuum_parity() == 1


def test_a_flat_band_at_the_fermi_level_falls_back_warns_or_is_refused():
    ham = chain(0, 1.0, n=3, copies=50)
    assert (
        abs(LowSpectrum(ham._form).lowest(52).values - np.repeat([0, 2**0.5], [50, 2])).max()
        < 1e-14
    )
    with forcing("resolvent"), pytest.warns(fgs.DegeneracyWarning, match="evenly mixed"):
        fgs.ground_state(ham)
    with forcing("resolvent"), pytest.raises(ValueError, match="at the Fermi level"):
        fgs.ground_state(ham, particles=70)
    with (
        forcing("fallback", "resolvent"),
        pytest.warns(fgs.DegeneracyWarning, match="one pure state was chosen"),
    ):
        assert fgs.occupations(fgs.ground_state(ham)).sum() == pytest.approx(50)


@forcing("resolvent", "sparse-lu")
def test_a_plane_is_counted_and_solved_through_sparse_factors():
    line = scipy.sparse.eye_array(12, k=1) * np.exp(0.2j)
    h = scipy.sparse.kronsum(line, line) + scipy.sparse.diags_array(noise(0, 144))
    h = h + h.conj().T
    levels = np.linalg.eigvalsh(h.toarray())
    ham = fgs.Hamiltonian(h)
    assert (
        abs(LowSpectrum(ham._form, 0.4).lowest(3).values - np.sort(abs(levels - 0.4))[:3]).max()
        < 1e-13
    )
    assert fgs.ground_energy(ham, particles=50) == pytest.approx(levels[:50].sum(), rel=1e-11)


@forcing("resolvent")
def test_levels_and_sectors_too_close_to_order_give_warnings():
    with warns_in_doubles(match="this close"):
        fgs.ground_state(chain(1 + 1e-10 * noise(0), 1e-10), parity=-1)
    with pytest.warns(fgs.DegeneracyWarning, match="too close in energy to be ordered"):
        fgs.ground_state(MODELS["ordered spins"]())
