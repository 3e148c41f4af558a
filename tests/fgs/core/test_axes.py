"""Chains whose field is along X or Y answer in their own axes."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from openfermion import QubitOperator

import crosscheck
import fgs
from crosscheck import fock, precise
from crosscheck.assertions import assert_close
from fgs import GaussianState, Hamiltonian, SpinChain
from tests.support.forms import loaded
from tests.support.operations import OPERATIONS, call_with, example, takes

N = 5
SITES = np.arange(N)
CHAINS = {
    "Ising": ("X", {"ZZ": -1, "X": -0.7}),
    "YY + ZZ + X": ("X", {"YY": 0.4, "ZZ": 1, "X": 1 + np.cos(SITES)}),
    "cluster": ("X", {"ZXZ": -1, "X": 0.3, "YZ": 0.5}),
    "field along Y": ("Y", {"ZZ": -1, "XZ": 0.4, "XYZ": 0.2, "Y": 0.8}),
}
TERMS = ["X1", "Y1", "Z1", *(f"{p}0 {q}{j}" for p in "XYZ" for q in "XYZ" for j in (1, 3))]
TERMS += ["Z0 X1 Y2", "X0 Y0 Z1 X2 Y3 Y1"]


def operator(couplings, boundary="open"):
    total = QubitOperator()
    for letters, values in couplings.items():
        for start in range(N if boundary == "periodic" else N - len(letters) + 1):
            term = [((start + i) % N, letter) for i, letter in enumerate(letters)]
            total += QubitOperator(term, float(np.broadcast_to(values, N)[start]))
    return total


def assert_same_spins(state, rho):
    matrices = (fock.operator_matrix(QubitOperator(term), N) for term in TERMS)
    expected = [fock.expectation(rho, matrix) for matrix in matrices]
    assert_close([fgs.expectation(state, term) for term in TERMS], expected)
    for p in "XYZ":
        pairs = (fock.operator_matrix(QubitOperator(f"{p}1 {p}{j}"), N) for j in SITES)
        assert_close(fgs.spin_correlations(state, p, 1), [fock.expectation(rho, m) for m in pairs])


def test_two_ising_sites():
    assert_close(fgs.ground_energy(SpinChain(2, {"ZZ": -1, "X": -1})), -np.sqrt(5))


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("name", CHAINS)
def test_states_answer_in_the_axes_of_their_chain(name, boundary):
    axis, couplings = CHAINS[name]
    op = operator(couplings, boundary)
    kick = operator({"ZZ": 0.3, "ZY" if axis == "X" else "ZX": 0.9, axis: np.sin(SITES)}, boundary)
    chain, matrix = SpinChain(N, couplings, boundary=boundary), fock.operator_matrix(op, N)
    assert chain.axis == SpinChain.from_operator(op).axis == axis
    assert chain.to_openfermion() == loaded(chain).to_openfermion() == op

    later = fgs.evolve(fgs.ground_state(loaded(chain)), SpinChain.from_operator(kick), 0.8)
    rho = fock.evolve(fock.ground_state(matrix), fock.operator_matrix(kick, N), 0.8)
    for state in (later, loaded(later), pickle.loads(pickle.dumps(later))):
        assert_same_spins(state, rho)
    assert_same_spins(loaded(fgs.mps.compress(later, 2)), rho)
    assert_close(fgs.energy(later, chain), fock.expectation(rho, matrix))
    along = [fock.operator_matrix(QubitOperator(f"{axis}{j}"), N) for j in SITES]
    assert_close(1 - 2 * fgs.occupations(later), [fock.expectation(rho, m) for m in along])
    if boundary == "open":
        for ham in (chain, loaded(chain.sector(1))):
            assert_same_spins(loaded(fgs.thermal_state(ham, 0.9)), fock.gibbs_state(matrix, 0.9))


def test_the_energy_of_a_mixed_state_on_a_ring():
    _, couplings = CHAINS["cluster"]
    warm = fgs.thermal_state(SpinChain(N, couplings), 0.9)
    rho = fock.gibbs_state(fock.operator_matrix(operator(couplings), N), 0.9)
    expected = fock.expectation(rho, fock.operator_matrix(operator(couplings, "periodic"), N))
    assert_close(fgs.energy(warm, SpinChain(N, couplings, boundary="periodic")), expected)


def test_terms_that_fit_two_axes_follow_the_state_or_the_sum():
    bonds, field = SpinChain(N, {"YY": -1}), SpinChain(N, {"X": 0.7})
    assert (bonds.axis, (bonds + field).axis, (0 * field).axis) == ("Z", "X", "X")
    assert SpinChain(N, {"YY": -1, "X": 0}).axis == "X"
    matrices = [fock.operator_matrix(c.to_openfermion(), N) for c in (bonds + field, bonds)]
    state = fgs.ground_state(bonds + field)
    rho = fock.evolve(fock.ground_state(matrices[0]), matrices[1], 0.6)
    with crosscheck.watch() as watched:
        assert_same_spins(fgs.evolve(state, bonds, 0.6), rho)
        assert_same_spins(fgs.evolve_driven(state, [(bonds, lambda t: 1.2 * t)], 1, tol=1e-11), rho)
        fgs.energy(state, bonds - field)
    assert watched.report.passed, str(watched.report)


def values_in(result):
    if isinstance(result, list | tuple):
        return [value for part in result for value in values_in(part)]
    return [result] if hasattr(result, "axis") else []


@pytest.mark.parametrize("name", [name for name in OPERATIONS if name != "circuits.run"])
def test_every_operation_keeps_the_axis_and_refuses_to_mix_two(name):
    args = enumerate(example(name).args)
    turned = {place: x.with_axis("X") for place, x in args if hasattr(x, "with_axis")}
    # Their partner is inside another value, and stays along Z.
    if name in ("apply", "evolve_driven", "gradient", "log_trace"):
        turned = {}
    with warnings.catch_warnings(action="ignore", category=fgs.mps.ConvergenceWarning):
        axes = {value.axis for value in values_in(call_with(name, turned))}
    assert axes <= {"X" if turned else "Z"}
    if len(takes(name)) > 1 or not turned:
        first = min(takes(name))
        with pytest.raises(ValueError, match=r"different axes|whose axis is"):
            call_with(name, {first: example(name).args[first].with_axis("X")})


def test_plain_fermions_have_the_axis_z_until_they_are_given_another():
    chain, start = SpinChain(2, {"ZZ": -1, "X": -1}), GaussianState.from_occupations([0, 1])
    with pytest.raises(ValueError, match="with_axis"):
        fgs.evolve(start, chain, 1.0)
    with pytest.raises(ValueError, match="different axes"):
        chain.sector(1) + Hamiltonian(np.eye(2))
    with pytest.raises(ValueError, match="'X', 'Y' or 'Z'"):
        start.with_axis("x")
    with pytest.raises(ValueError, match="different axes"):
        precise.evolve(precise.ground_state(chain), fgs.models.ising_chain(2, 1), 1.0)
    assert repr(start.with_axis("Y")) == "<GaussianState on 2 modes, pure, axis Y>"
    assert start.axis == "Z"


def test_a_refusal_names_the_term_that_does_not_fit():
    with pytest.raises(ValueError, match=r"\[Z2\] is not quadratic.*whose axis is X"):
        SpinChain.from_operator(operator({"ZZ": 1, "X": 1}) + QubitOperator("Z2"))
    with pytest.raises(ValueError, match="'XXX' is not quadratic in fermions:"):
        SpinChain(4, {"ZZ": 1, "XXX": 1})


@pytest.mark.parametrize("n", [4, 20])
def test_verify_takes_such_chains(n):
    report = crosscheck.verify(SpinChain(n, CHAINS["field along Y"][1], boundary="periodic"))
    assert report.passed, str(report)
    assert "axis is Y" in str(report)


@pytest.mark.parametrize("kind", ["spin_chain", "state"])
def test_files_of_version_2_keep_their_axis(kind):
    value = fgs.load(Path(__file__).parents[1] / "files/data/version-2" / f"{kind}-axis.npz")
    state = value if kind == "state" else fgs.ground_state(value)
    assert_same_spins(
        state, fock.ground_state(fock.operator_matrix(operator(CHAINS["Ising"][1]), N))
    )
