"""A state of spins knows that it is one, and never gives the fermions' value in place of theirs."""

import itertools
from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy.special import entr

import fgs
from crosscheck import fock, precise
from crosscheck.calls import judge
from tests.support.compare import assert_close

F = fgs.GaussianState.from_occupations
RING = fgs.models.ising_chain(8, 1.0, boundary="periodic")
CHAIN = fgs.SpinChain(6, {"XX": -1, "XY": 0.4, "YZY": 0.3, "Z": [0.5, -0.2, 0.9, 0.1, 0.7, 0.3]})
FERMIONS = fgs.models.kitaev_chain(6, 1, 0.5, 0.3)
NEEL = F([1, 0] * 3)


def gibbs_matrix(chain, beta):
    matrix = fock.operator_matrix(chain.to_openfermion(), chain.n_modes).toarray()
    levels, vectors = np.linalg.eigh(matrix)
    weights = np.exp(-beta * (levels - levels[0]))
    return vectors * (weights / weights.sum()) @ vectors.conj().T


def traced(rho, sites):
    n = len(rho).bit_length() - 1
    order = [*sites, *(j for j in range(n) if j not in sites)]
    turned = rho.reshape((2,) * 2 * n).transpose(*order, *(n + j for j in order))
    return np.einsum("arbr->ab", turned.reshape((2 ** len(sites), 2 ** (n - len(sites))) * 2))


def renyi(rho, order):
    p = np.linalg.eigvalsh(rho).clip(0)
    if order in (1, np.inf):
        return entr(p).sum() if order == 1 else -np.log(p.max())
    return np.log((p**order).sum()) / (1 - order)


def test_opposite_sites_of_the_critical_ring():
    state, rho = fgs.ground_state(RING), gibbs_matrix(RING, 1e3)
    expected = 2 * renyi(traced(rho, [0]), 1) - renyi(traced(rho, [0, 4]), 1)
    assert_close(fgs.mutual_information(state, [0], [4], spins=True), expected)
    assert round(expected, 4) == 0.2151
    assert round(fgs.mutual_information(state, [0], [4], spins=False), 4) == 0.0193
    with pytest.raises(ValueError, match="spins=True"):
        fgs.mutual_information(state, [0], [4])


@pytest.mark.parametrize("beta", [0.8, 1e4])
@pytest.mark.parametrize("order", [1, 1.05, 2, np.inf])
def test_every_region_has_the_spins_entropy_or_asks(beta, order):
    state = fgs.thermal_state(CHAIN, beta) if beta < 1 else fgs.ground_state(CHAIN)
    rho = gibbs_matrix(CHAIN, beta)
    for sites in [*itertools.combinations(range(6), 2), (5, 0, 1), (4, 0, 2), (0, 1, 3, 5)]:
        expected = renyi(traced(rho, sites), order)
        assert_close(fgs.entropy(state, sites, order=order, spins=True), expected)
        if abs(fgs.entropy(state, sites, order=order, spins=False) - expected) < 1e-10:
            assert_close(fgs.entropy(state, sites, order=order), expected)
        else:
            with pytest.raises(ValueError, match="spins=True"):
                fgs.entropy(state, sites, order=order)


def test_large_regions_need_no_argument_where_no_string_matters():
    state = fgs.ground_state(fgs.models.ising_chain(40, 1.0, boundary="periodic"))
    assert_close(fgs.entropy(state, range(-10, 10)), fgs.entropy(state, range(20)))
    measured = fgs.project(state, dict.fromkeys(range(10, 14), 0))
    sites = [*range(2, 10), *range(14, 20)]
    assert_close(fgs.entropy(measured, sites), fgs.entropy(measured, range(2, 20)))
    assert_close(fgs.entropy(F([0.5] * 40).with_axis("Z"), range(0, 40, 2)), 20 * np.log(2))
    with pytest.raises(ValueError, match="spins=True"):
        fgs.entropy(state, sites)


@pytest.mark.parametrize(("a", "b"), [([1], [2]), ([4, 0], [2]), ([0, 1], [2, 3, 4, 5])])
def test_the_negativity_of_spins_is_that_of_the_partial_transpose(a, b):
    rho = traced(gibbs_matrix(CHAIN, 1e4), [*a, *b])
    turned = rho.reshape((2 ** len(a), 2 ** len(b)) * 2).swapaxes(1, 3).reshape(rho.shape)
    found = fgs.negativity(fgs.ground_state(CHAIN), a, b, spins=True)
    assert_close(found, np.log(np.linalg.norm(turned, "nuc")))


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **spins: fgs.negativity(x, [1], [2], **spins),
        lambda x, **spins: fgs.contour(x, [0, 2], **spins),
        lambda x, **spins: fgs.resolved_entropy(x, [0, 2], **spins),
        lambda x, **spins: fgs.reduced_state(x, [0, 2], **spins),
        lambda x, **spins: fgs.reduced_state(x, [1, 0], **spins),
        lambda x, **spins: fgs.replace_modes(x, [2], F([1]), **spins),
        lambda x, **spins: fgs.time_series(x, FERMIONS, [1], [0, 2], **spins),
    ],
)
def test_results_for_fermions_alone_must_be_asked_for(call):
    state = fgs.ground_state(fgs.SpinChain(6, {"XX": 1, "YY": 1}))
    call(state, spins=False)
    with pytest.raises(ValueError, match="spins=False"):
        call(state)


@pytest.mark.parametrize(
    "make",
    [
        fgs.ground_state,
        lambda h: fgs.ground_state(2 * h + h),
        lambda h: fgs.eigenstate(h, [1]),
        lambda h: fgs.thermal_state(h, 1),
        lambda h: fgs.ground_state(fgs.parent_hamiltonian(fgs.thermal_state(h, 1))),
        lambda h: fgs.ground_state(fgs.floquet_hamiltonian(fgs.propagator(h, 0.1))),
        lambda h: fgs.evolve(NEEL, h, 1),
        lambda h: fgs.evolve(fgs.ground_state(h), FERMIONS, 1),
        lambda h: next(fgs.time_series(NEEL, h, [1], [0, 1])),
        lambda h: fgs.evolve_driven(NEEL, lambda t: t * h, 1),
        lambda h: fgs.evolve_driven(NEEL, [(h, np.cos)], 1),
        lambda h: fgs.evolve_imaginary(NEEL, h, 1),
        lambda h: fgs.evolve_nonhermitian(NEEL, FERMIONS, h, 1),
        lambda h: fgs.evolve_lindblad(NEEL, h, fgs.loss(6, [0], 1), 1),
        lambda h: fgs.steady_state(h, fgs.loss(6, [0], 1)),
        lambda h: fgs.diagonal_ensemble(NEEL, h),
        lambda h: fgs.apply(
            fgs.propagator(h, 1).inverse() ** 2 @ fgs.propagator(FERMIONS, 1), NEEL
        ),
        lambda h: fgs.apply(fgs.propagator([(h, np.cos)], 1), NEEL),
        lambda h: next(iter(fgs.trajectory(NEEL, h, 0.5, 0.1, 1, rng=0))),
        lambda h: fgs.measure(fgs.thermal_state(h, 1), [2], 0)[1],
        lambda h: fgs.project(fgs.thermal_state(h, 0), {2: 1}),
        lambda h: fgs.reduced_state(fgs.ground_state(h), [1, 2]),
        lambda h: fgs.tensor_product(NEEL, fgs.ground_state(h)),
        lambda h: fgs.replace_modes(F([0] * 8), range(6), fgs.ground_state(h)),
        lambda h: fgs.mps.compress(fgs.ground_state(h), 3).to_state(),
        lambda h: fgs.mps.dmrg(h, 3).mps,
        lambda h: fgs.mps.tebd(h, NEEL, 3).mps,
    ],
)
def test_every_operation_and_file_keeps_what_the_sites_are(make, tmp_path):
    for ham in CHAIN, CHAIN.sector(1), FERMIONS:
        fgs.save(tmp_path / "state.npz", state := make(ham))
        assert state.of_spins == fgs.load(tmp_path / "state.npz").of_spins == (ham is not FERMIONS)


def test_hamiltonians_unitaries_and_circuits_hand_their_spins_on(tmp_path):
    for value in CHAIN.sector(1), fgs.propagator(CHAIN, 1), NEEL.with_axis("Z"):
        fgs.save(tmp_path / "value.npz", value)
        assert fgs.load(tmp_path / "value.npz").of_spins
    circuit = cirq.Circuit(cirq.ISWAP(*cirq.LineQubit.range(2)))
    assert fgs.circuits.run(circuit)[1].of_spins
    assert fgs.apply(fgs.circuits.unitary(circuit), F([1, 0])).of_spins


def test_a_file_of_version_3_holds_a_state_of_spins():
    state = fgs.load(Path(__file__).parents[2] / "files/data/version-3/state-spins.npz")
    assert state.of_spins
    assert_close(fgs.spin_density_matrix(state, [0, 4]), traced(gibbs_matrix(RING, 1e3), [0, 4]))


@pytest.mark.parametrize("order", [0.5, 1, 2, np.inf])
def test_more_digits_give_the_spins_entropy(order):
    state, expected = precise.thermal_state(CHAIN, 0.8), traced(gibbs_matrix(CHAIN, 0.8), [4, 0, 2])
    assert_close(precise.entropy(state, [4, 0, 2], order, spins=True), renyi(expected, order))
    with pytest.raises(ValueError, match="spins=False"):
        precise.entropy(state, [4, 0, 2], order)


def test_a_low_order_sees_weights_of_spins_below_rounding():
    """Of two distant spins in a strong field, each flips with a neighbour, almost independently."""
    state = fgs.ground_state(fgs.models.ising_chain(6, 1e5))
    flip, order = 1 / (4e5) ** 2, 0.1
    expected = 2 * np.log(1 + flip**order) / (1 - order)
    assert fgs.entropy(state, [0, 5], order=order, spins=True) == pytest.approx(expected, abs=1e-8)
    assert abs(fgs.mutual_information(state, [0], [5], order=order, spins=True)) < 1e-8


@pytest.mark.parametrize("missing", [[3], [0, 4, 5], [2, 5, 7]])
@pytest.mark.parametrize("kind", ["mixed", "pure", "singular string"])
def test_the_second_renyi_entropy_of_intervals(kind, missing, monkeypatch):
    monkeypatch.setattr("fgs.operations.entanglement.spin_entropy.MOST_SPINS", 0)
    ham, sites = fgs.models.random_hamiltonian(9, rng=0), np.delete(range(9), missing)[::-1]
    if kind == "singular string":  # the string through an odd gap has the mean 0
        ham = fgs.models.hopping_chain(9)
    state = fgs.ground_state(ham) if kind == "pure" else fgs.thermal_state(ham, 2.0)
    expected = renyi(traced(fock.density_matrix(state.correlation_matrix()), sites), 2)
    for tolerance in 1e-8, 1e-20:
        with fgs.accuracy(tolerance):
            assert_close(fgs.entropy(state, sites, order=2, spins=True), expected)


def test_two_intervals_of_a_hundred_spins():
    """They approach the Ising field theory at the cross ratio ½, with corrections in 1/√length."""
    shared = []
    for size in 25, 100:
        state = fgs.ground_state(fgs.models.ising_chain(4 * size, 1.0, boundary="periodic"))
        a, b = range(size), range(2 * size, 3 * size)
        shared.append(fgs.mutual_information(state, a, b, order=2, spins=True))
    torus = ((1 + 0.5**0.5) / 2**0.5 + 2 * 0.5**0.25 + 0.25**0.25) / 2
    assert 2 * shared[1] - shared[0] == pytest.approx(np.log(torus) / 2 + np.log(2) / 8, abs=2e-3)
    with pytest.raises(ValueError, match="6 intervals"):
        fgs.entropy(state, range(0, 40, 2), order=2, spins=True)


def test_the_witness_of_two_intervals_tells_spins_from_fermions():
    state, sites = fgs.ground_state(fgs.models.ising_chain(40, 1.0)), np.r_[3:15, 18:25]
    arguments = {"state": state, "sites": sites, "order": 2, "spins": True}
    for spins, status in (True, "passed"), (False, "failed"):
        assert (
            judge("entropy", arguments, fgs.entropy(state, sites, order=2, spins=spins)).status
            == status
        )
