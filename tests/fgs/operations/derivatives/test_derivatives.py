"""`gradient` and `response`, against Fock space, textbook formulas and closed forms."""

import tracemalloc

import numpy as np
import pytest

import fgs
from crosscheck.calls.registry import call, opinions
from crosscheck.calls.samples import run
from fgs import GaussianState, Hamiltonian, SpinChain, models
from fgs._routes import forcing


def agreed(name, *args, fock=True, **options):
    arguments, result = run(name, call(*args, **options))
    rows = opinions(name, arguments, result)
    assert all(row.passed for row in rows), rows
    assert not fock or any(row.witness == "Fock space" for row in rows)
    return result


def ring(n, **couplings):
    return SpinChain(n, couplings, boundary="periodic")


def vacuum(n):
    return GaussianState.from_occupations(np.zeros(n))


@pytest.mark.parametrize("kind", ["energy", "pure target", "mixed target", "mixed start"])
def test_complex_and_degenerate_steps(kind):
    first, second, third = (models.random_hamiltonian(4, seed) for seed in range(3))
    flat, nothing = models.hopping_chain(4, boundary="periodic"), 0 * first
    state = (
        fgs.thermal_state(third, 0.8)
        if kind == "mixed start"
        else fgs.ground_state(third, parity=1)
    )
    targets = {"pure target": vacuum(4), "mixed target": fgs.thermal_state(second, 1.0)}
    steps = [(first, 0.7), (flat, -1.3), (nothing, 0.5), (second, 0.4)]
    found = agreed("gradient", state, steps, targets.get(kind, flat + third))
    for step, terms in enumerate([["0^ 2", "1^ 3^"], ["2 2^", second], ["X1 Z2 Y3", "3 0"], "Z1"]):
        agreed("Gradient.couplings", found, step, terms)


@pytest.mark.parametrize("odd", [0, 1])
def test_layers_of_gates_on_a_ring_along_x(odd):
    angles = np.random.default_rng(0).normal(size=(3, 5))
    angles[0, 2] = 0
    state = GaussianState.from_occupations([odd, 0, 0, 0, 0]).with_axis("X")
    steps = [(ring(5, ZZ=angles[0]), 0.6), (ring(5, X=angles[1]), 1), (ring(5, ZY=angles[2]), -0.8)]
    found = agreed("gradient", state, [*steps, (ring(5, X=1), 0.3)], ring(5, ZZ=-1, X=0.4))
    for terms in ["Z4 Z0", "Z0 Z1"], ["Z2 Z3", "Z4 Z0", "X1", "Y4 X0 Z1"]:
        agreed("Gradient.couplings", found, 0, terms)
    agreed("Gradient.couplings", found, -2, ["Z3 Y4", ring(5, YY=1)])


def test_single_gates_are_fused_and_no_digit_depends_on_the_order_of_questions():
    gates = [SpinChain(5, {p: row}) for p, k in (("XX", 4), ("Z", 5)) for row in np.eye(k)]
    steps = list(zip(2 * gates, np.random.default_rng(0).normal(size=18), strict=True))
    found = agreed("gradient", vacuum(5), steps, models.xy_chain(5, 0.3, 0.6))
    upwards = [found.couplings(k, "X1 Y2") for k in range(18)]
    assert agreed("Gradient.couplings", found, 11, "X1 Y2") == upwards[11]
    assert [found.couplings(k, "X1 Y2") for k in range(17, -1, -1)] == upwards[::-1]


@pytest.mark.parametrize("paired", [False, True])
def test_momentum_space(paired):
    n = 130
    if paired:
        state, cost = vacuum(n), ring(n, XX=-1, Z=0.3)
        steps = [(ring(n, XX=1, XY=0.3), 0.4), (ring(n, Z=1), 0.7), (cost, 0.2)]
    else:
        state = GaussianState.from_occupations(np.arange(n) % 2)
        dimers = models.ssh_chain(n // 2, 1.0, 0.4, boundary="periodic")
        steps, cost = [(dimers, 0.4), (models.hopping_chain(n, boundary="periodic"), 0.3)], state
    with forcing() as taken:
        found = fgs.gradient(state, steps, cost)
    assert "momentum" in taken
    agreed("Gradient.couplings", found, 1, ["X3 Y4", "5^ 6"], fock=False)
    with forcing("dense"):
        dense = fgs.gradient(state, steps, cost)
    assert np.allclose([found.value, *found.times], [dense.value, *dense.times], rtol=0, atol=1e-10)


def test_memory_does_not_grow_with_the_steps():
    def peak(count):
        hams = [models.random_chain(30, seed) for seed in range(count)]
        tracemalloc.start()
        found = fgs.gradient(vacuum(30), [(ham, 0.3) for ham in hams], hams[0])
        for step in range(count):
            found.couplings(step, ["0^ 1"])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak(40) - peak(10) < 10 * 60**2 * 8


def test_long_times_and_tiny_overlaps_take_more_digits():
    start, hop, t = GaussianState.from_occupations([1, 0]), Hamiltonian([[0, 1], [1, 0]]), 1e11
    found = fgs.gradient(start, [(hop, t), (hop, 0)], Hamiltonian([[1, 0], [0, 0]]))
    assert found.value == pytest.approx(np.cos(t) ** 2, abs=1e-10)
    assert found.times == pytest.approx([-np.sin(2 * t)] * 2, abs=1e-10)
    assert found.couplings(0, ["0^ 1", "0^ 0"]) == pytest.approx(
        [-t * np.sin(2 * t), 0], 1e-10, 1e-9
    )
    found = fgs.gradient(start, [(hop, np.pi / 2)], start)
    assert found.times == pytest.approx([-2 * np.tan(np.pi / 2)], rel=1e-10)


def test_more_digits_agree_with_doubles():
    ham, other = (models.random_hamiltonian(3, seed) for seed in (0, 1))

    def results():
        warm = fgs.thermal_state(other, 1.0)
        for cost in other, vacuum(3):
            found = fgs.gradient(warm, [(ham, 0.7), (other, 0.2)], cost)
            yield from [*found.times, *found.couplings(0, ["0^ 2", other])]
        for options in {"beta": -2.0}, {"parity": 1}, {"parity": -1}:
            yield from fgs.response(ham, other, **options).ravel()

    with fgs.accuracy(1e-20):
        precise = list(results())
    assert precise == pytest.approx(list(results()), abs=1e-12)


def test_bad_input():
    ham, state = models.hopping_chain(4), vacuum(4)
    found = fgs.gradient(state, [(ham, 1)], ham)
    for message, refused in {
        "orthogonal to the target": lambda: fgs.gradient(
            state, [(ham, 1)], GaussianState.from_occupations([1, 0, 0, 0])
        ),
        "list of pairs": lambda: fgs.gradient(state, (ham, 1), ham),
        "first in each step": lambda: fgs.gradient(state, [(1, ham)], ham),
        "same number of modes": lambda: fgs.gradient(state, [(models.hopping_chain(3), 1)], ham),
        "must be finite": lambda: fgs.gradient(state, [(ham, np.nan)], ham),
        "from -1 to 0": lambda: found.couplings(1, ["Z0"]),
        "'X0 X2' is not a Majorana bilinear": lambda: found.couplings(0, ["X0 X2"]),
        "not quadratic": lambda: found.couplings(0, ["0^ 0 1^ 1"]),
        "not Gaussian": lambda: fgs.response(ring(4, XX=1), "Z0", 1.0),
    }.items():
        with pytest.raises((TypeError, ValueError), match=message):
            refused()
    assert fgs.gradient(state, [], ham).times.shape == found.couplings(0, []).shape == (0,)


@pytest.mark.parametrize("beta", [0, 0.7, -2, np.inf, -np.inf])
def test_response_of_generic_and_degenerate_levels(beta):
    push = models.random_hamiltonian(6, 1)
    for ham in models.random_hamiltonian(6, 0), models.hopping_chain(6, boundary="periodic"):
        agreed("response", ham, push, beta)


@pytest.mark.parametrize("parity", [None, 1, -1])
def test_response_of_a_spin_ring(parity):
    for push in ring(6, XY=1, Z=0.2), "X5 X0":
        agreed("response", ring(6, XX=-1, YY=0.2, Z=1.3), push, parity=parity)
    agreed("response", models.ising_chain(6, 0.7), "X5 X0", parity=parity)


def test_fidelity_susceptibility_of_the_critical_ring():
    change = agreed("response", ring(100, XX=-1, Z=-1), ring(100, Z=-1), fock=False)
    assert (change**2).sum() / 16 == pytest.approx(100 * 99 / 32, rel=1e-10)


@pytest.mark.filterwarnings("ignore::fgs.DegeneracyWarning")
@pytest.mark.parametrize(
    ("make", "state"),
    [
        (lambda x: models.ising_chain(80, 0.3 + x), fgs.ground_state),
        (lambda x: models.ising_chain(80, 0.3 + x, boundary="periodic"), fgs.ground_state),
        (lambda x: models.kitaev_chain(80, mu=0.2 + x), lambda h: fgs.thermal_state(h, np.inf)),
        (lambda x: models.ssh_chain(12, 0.05 + x, 1.0), fgs.ground_state),
        (
            lambda x: models.hopping_chain(5, [1 + x, 1, 1, 1]),
            lambda h: fgs.thermal_state(h, np.inf),
        ),
    ],
    ids=["ordered chain", "ordered ring", "Majorana modes", "SSH edges", "chiral zero mode"],
)
def test_zero_modes_that_are_not_split_are_no_obstacle(make, state):
    after, before = (state(make(x)).covariance_matrix() for x in (1e-5, -1e-5))
    assert abs(fgs.response(make(0), make(1) - make(0)) - (after - before) / 2e-5).max() < 1e-7


def test_a_degenerate_ground_state_that_is_split_has_no_response():
    flat, second_order = (
        models.hopping_chain(4, boundary="periodic"),
        Hamiltonian(np.diag([0.0, 1])),
    )
    for ham, push in (flat, "0^ 0"), (second_order, "0^ 1"), (ring(4, XX=-1), "Y0 Z1 Z2 Y3"):
        with pytest.raises(ValueError, match="splits it"):
            fgs.response(ham, push)
    with pytest.raises(ValueError, match="degenerate"), pytest.warns(fgs.DegeneracyWarning):
        fgs.response(flat, "0^ 0", parity=1)


@pytest.mark.parametrize("hopping", [0, 1])
def test_a_derivative_that_vanishes_is_not_refused_in_joules(hopping):
    start = fgs.GaussianState.from_one_body([[0.7, 0.2j], [-0.2j, 0.3]])
    step = fgs.models.hopping_chain(2, hopping * 1e-23), 4e22
    found = fgs.gradient(start, [step], fgs.Hamiltonian([[1, 0], [0, 0]]))
    assert abs(found.couplings(0, fgs.Hamiltonian(np.eye(2)))) < 1e-12 * 4e22
