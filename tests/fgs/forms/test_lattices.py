"""Momentum space against the same couplings written out site by site."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import fgs
from crosscheck import fock

pytestmark = pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
SIGNS = {"open": 0, "periodic": 1, "antiperiodic": -1}


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10)


def site_by_site(shape, hopping, pairing, boundary):
    """h and Δ, from the definition, one bond at a time."""
    d = len(next(iter(hopping.values())))
    cells = list(itertools.product(*map(range, shape)))
    h, delta = np.zeros((2, len(cells), d, len(cells), d), dtype=complex)
    for (i, cell), offset in itertools.product(enumerate(cells), hopping):
        turns, target = np.divmod(np.add(cell, offset), shape)
        sign = np.prod([SIGNS[b] ** abs(t) for b, t in zip(boundary, turns, strict=True)])
        weight = sign if any(offset) else 0.5
        h[i, :, cells.index(tuple(target))] += weight * hopping[offset]
        delta[i, :, cells.index(tuple(target))] += weight * pairing.get(offset, 0)
    h, delta = (m.reshape(len(cells) * d, -1) for m in (h, delta))
    return h + h.conj().T, delta - delta.T


@st.composite
def geometries(draw, max_modes):
    orbitals, shape = draw(st.integers(1, 3)), []
    for _ in range(draw(st.integers(1, 3))):
        shape.append(draw(st.integers(1, min(7, max_modes // orbitals // int(np.prod(shape))))))
    return tuple(shape), tuple(draw(st.sampled_from(list(SIGNS)[::-1])) for _ in shape), orbitals


@st.composite
def cells(draw, geometry):
    """Arguments of from_unit_cell. Small integers make flat bands and zero modes common."""
    shape, boundary, d = geometry
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    kind = draw(st.sampled_from(["complex", "real", "integer"]))

    def block():
        parts = rng.integers(-1, 2, (2, d, d)) if kind == "integer" else rng.normal(size=(2, d, d))
        return parts[0] + 1j * parts[1] if kind == "complex" else parts[0]

    zero = (0,) * len(shape)
    offsets = [r for r in itertools.product(range(-2, 3), repeat=len(shape)) if r > zero]
    chosen = [offsets[i] for i in rng.permutation(len(offsets))[:3]]
    onsite, within = block(), block()
    hopping = {zero: onsite + onsite.conj().T} | {r: block() for r in chosen}
    pairing = {zero: within - within.T} | {r: block() for r in chosen}
    return shape, hopping, pairing if draw(st.booleans()) else {}, boundary


def two_cells(max_modes):
    return geometries(max_modes).flatmap(lambda g: st.tuples(cells(g), cells(g)))


@given(two_cells(6))
def test_lattice_quench_matches_fock_space(pair):
    before, after = (fgs.Hamiltonian.from_unit_cell(*cell) for cell in pair)
    first, second = (fock.quadratic_matrix(*site_by_site(*cell)) for cell in pair)
    rho = fock.evolve(fock.gibbs_state(first, 0.7), second, 0.9)
    state = fgs.evolve(fgs.thermal_state(before, 0.7), after, 0.9)
    close(state.correlation_matrix(), fock.correlation_matrix(rho))
    close(fgs.energy(state, before), fock.expectation(rho, first))
    close(fgs.parity(state), fock.expectation(rho, fock.parity_operator(state.n_modes)))
    close(fgs.entropy(state), fock.entropy(rho))
    for parity in (1, -1):
        lowest = fock.ground_space(second, parity=parity).energy
        fresh = fgs.Hamiltonian.from_unit_cell(*pair[1])
        close(fgs.ground_energy(fresh, parity=parity), lowest)
        rho = fock.density_matrix(fgs.ground_state(after, parity=parity).correlation_matrix())
        close(second @ rho, lowest * rho)
        close(fock.expectation(rho, fock.parity_operator(state.n_modes)), parity)


@given(two_cells(60), st.sampled_from([1.0, 1e-24, 1e9]))
def test_momentum_space_matches_the_dense_path(pair, scale):
    before, after = (scale * fgs.Hamiltonian.from_unit_cell(*cell) for cell in pair)
    first, second = (fgs.Hamiltonian(*site_by_site(*cell)) for cell in pair)
    close((before + after).dirac_matrix() / scale, (first + second).dirac_matrix())
    close(fgs.mode_energies(before) / scale, fgs.mode_energies(first))
    close(fgs.log_partition(before, 0.4 / scale), fgs.log_partition(first, 0.4))
    states = fgs.thermal_state(before, 0.4 / scale), fgs.thermal_state(first, 0.4)
    expected = fgs.evolve(states[1], second, 1.3)
    for state, (ham, unit) in itertools.product(states, [(after, scale), (second, 1.0)]):
        evolved = pickle.loads(pickle.dumps(fgs.evolve(state, ham, 1.3 / unit)))
        close(evolved.covariance_matrix(), expected.covariance_matrix())
        close(fgs.energy(evolved, before) / scale, fgs.energy(expected, first))
        close(fgs.occupations(evolved), fgs.occupations(expected))
    parent = fgs.parent_hamiltonian(fgs.thermal_state(before, 0.1 / scale))
    close((10 * parent + second).dirac_matrix(), (first + second).dirac_matrix())
    close((after * (1 / scale) + parent).dirac_matrix(), (0.1 * first + second).dirac_matrix())


@given(geometries(40).flatmap(cells), st.integers(0, 2**16))
def test_lattice_modes_are_a_bogoliubov_transformation(cell, seed):
    ham = fgs.Hamiltonian.from_unit_cell(*cell)
    modes, n = fgs.diagonalize(ham), ham.n_modes
    u, half = modes.unitary, modes.energies / 2
    close(u.conj().T @ u, np.eye(2 * n))
    close(u * np.r_[-half, half] @ u.conj().T, fgs.Hamiltonian(*site_by_site(*cell)).dirac_matrix())
    filled = np.random.default_rng(seed).integers(2, size=n)
    state = fgs.eigenstate(ham, np.flatnonzero(filled))
    close(state.correlation_matrix(), u * np.r_[filled, 1 - filled] @ u.conj().T)


@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
def test_cells_of_different_sizes_and_product_states_stay_in_momentum_space(boundary):
    def densities(n):
        dimers = fgs.models.ssh_chain(n // 2, 0.4, 1 + 0.3j, boundary)
        ring = fgs.models.kitaev_chain(n, 1, 0.5j, 0.3, boundary)
        triples = fgs.GaussianState.from_occupations([1, 0, 0.3] * (n // 3))
        quenches = [(fgs.ground_state(dimers), ring), (triples, ring), (triples, dimers)]
        return [fgs.reduced_state(fgs.evolve(*q, 0.8), range(-2, 4)) for q in quenches]

    # Far beyond the light cone the size does not matter, so a short ring is the reference.
    for large, small in zip(densities(60_000), densities(120), strict=True):
        close(large.correlation_matrix(), small.correlation_matrix())


def test_regrouped_quench_matches_the_matrix_exponential():
    ring = fgs.models.kitaev_chain(10, 1, 0.5j, 0.3, "antiperiodic")
    state = fgs.ground_state(fgs.models.ssh_chain(5, 0.4, 1 + 0.3j, "antiperiodic"))
    u = scipy.linalg.expm(-2j * 0.8 * ring.dirac_matrix())
    close(
        fgs.evolve(state, ring, 0.8).correlation_matrix(),
        u @ state.correlation_matrix() @ u.conj().T,
    )


def test_large_critical_ring_has_the_known_energy_and_refuses_dense_matrices():
    n = 200_000
    ring = fgs.models.ising_chain(n, 1.0, boundary="periodic")
    state = fgs.ground_state(ring)
    exact = -2 / np.sin(np.pi / (2 * n))
    assert fgs.ground_energy(ring) == pytest.approx(exact, rel=1e-14)
    assert fgs.energy(state, ring) == pytest.approx(exact, rel=1e-14)
    assert fgs.parity(state) == 1
    close(fgs.expectation(state, f"X{n - 2} X{n - 1}"), -exact / (2 * n))
    close(fgs.expectation(state, f"X0 X{n - 1}"), -exact / (2 * n))
    with pytest.raises(ValueError, match="reduced_state"):
        state.correlation_matrix()


def test_bands_follow_the_closed_forms():
    ham = fgs.Hamiltonian.from_unit_cell(
        (4, 5), {0: 0.3, (1, 0): 1j, (0, 1): -1}, boundary=("periodic", "antiperiodic")
    )
    (kx, ky), energies = fgs.bands(ham)
    close(ky, np.pi * np.array([-3, -1, 1, 3, 5]) / 5)
    close(energies[..., 0], 0.3 - 2 * np.sin(kx)[:, None] - 2 * np.cos(ky))
    (k,), energies = fgs.bands(fgs.Hamiltonian.from_unit_cell(7, {1: 1j + 0.5}, {1: 0.2}))
    close(energies[:, 0], -2 * np.sin(k) + np.hypot(np.cos(k), 0.4 * np.sin(k)))
    with pytest.raises(ValueError, match="translation-invariant"):
        fgs.bands(fgs.models.hopping_chain(4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, {1: 1}), "at least 1"),
        ((4, {0: 1j}), "not Hermitian"),
        ((4, {1: 1}, {0: 1}), "pairing at offset 0"),
        ((4, {1: 1, -1: 1}), "each bond once"),
        ((4, {(1, 0): 1}), "one integer for each"),
        ((4, {0.5: 1}), "one integer for each"),
        ((4, {1: np.nan}), "finite"),
        ((4, {1: np.eye(2), 2: np.eye(3)}), "sizes"),
        (((4, 4), {(1, 0): 1}, None, ("open",)), "each axis"),
        ((10**12, {1: 1}), "too large"),
    ],
)
def test_bad_unit_cells_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fgs.Hamiltonian.from_unit_cell(*arguments)


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("boundary", ["periodic", "antiperiodic"])
@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("hopping", [1j, 2j, -2j])
def test_parity_when_a_band_is_tilted_to_zero_or_below(hopping, n, boundary, parity):
    # The band is 2 |sin k| − 2 Im(hopping) sin k, so only one of ±k is free to fill, or filled.
    cell = (n,), {(1,): np.array([[hopping]])}, {(1,): np.array([[1.0]])}, (boundary,)
    matrix = fock.quadratic_matrix(*site_by_site(*cell))
    state = fgs.ground_state(fgs.Hamiltonian.from_unit_cell(*cell), parity=parity)
    rho = fock.density_matrix(state.correlation_matrix())
    close(matrix @ rho, fock.ground_space(matrix, parity=parity).energy * rho)
    close(fock.expectation(rho, fock.parity_operator(n)), parity)


def test_a_state_whose_sectors_fit_only_one_at_a_time_is_refused():
    cylinder = fgs.Hamiltonian.from_unit_cell(
        (2000, 2000), {(1, 0): 1, (0, 1): 1}, boundary=("periodic", "open")
    )
    with pytest.raises(ValueError, match="2000 momentum sectors of 2000 modes"):
        fgs.ground_state(cylinder)


def test_the_plane_waves_of_a_huge_ring_are_refused():
    with pytest.raises(ValueError, match="too large"):
        _ = fgs.diagonalize(fgs.Hamiltonian.from_unit_cell(300_000, {1: 1})).unitary
