"""The mean field against Fock space, the gap equations and its own witness."""

import numpy as np
import openfermion
import pytest
import scipy.linalg
import scipy.optimize
from openfermion import FermionOperator, MajoranaOperator, fermi_hubbard, hermitian_conjugated

import crosscheck
import fgs
from crosscheck import fock
from crosscheck.calls import judge
from crosscheck.calls.references.brute_force import state_vector
from fgs.core.operators.terms import read_operator
from fgs.operations.interacting import descent, quasiparticles
from fgs.operations.interacting.functional import functional_of
from fgs.operations.interacting.landscape import Objective, Point
from fgs.operations.interacting.monomials import monomials_of
from fgs.operations.interacting.orders import orders
from tests.support.spoiling import spoiled


def generic(n, seed):
    """Complex terms in any order, which conserve nothing but the parity."""
    rng, op = np.random.default_rng(seed), FermionOperator("", 0.3)
    for length in [2, 4] * 4 * n:
        term = map(tuple, rng.integers([n, 2], size=(length, 2)).tolist())
        op += FermionOperator(tuple(term), complex(*rng.normal(size=2)))
    return op + hermitian_conjugated(op)


MOLECULE = openfermion.random_interaction_operator(4, real=False, seed=1)
COULOMB = openfermion.random_diagonal_coulomb_hamiltonian(4, real=False, seed=2)
CASES = {
    "generic": (generic(5, 0), 5, None),
    "generic at a mean number": (generic(5, 1), 5, 2),
    "tensor": (MOLECULE, 4, 2),
    "coulomb": (COULOMB, 4, None),
    "majorana": (openfermion.get_majorana_operator(generic(4, 2)), 4, None),
    "frustrated": (fermi_hubbard(3, 1, 1.0, 6.0), 6, 3),
    "attractive and odd": (fermi_hubbard(3, 1, 1.0, -4.0), 6, 3),
    "no hopping": (fermi_hubbard(2, 1, 0.0, 4.0), 4, 2),
    "reducible": (FermionOperator("0^ 0 1^ 1 0^ 0", -1.0), 3, None),
    "one mode": (FermionOperator("0 0^"), 1, None),
    "constant": (FermionOperator("", 2.0), 2, 1),
}


@pytest.mark.parametrize(("op", "n", "particles"), CASES.values(), ids=CASES)
def test_the_state_is_a_local_minimum_in_fock_space(op, n, particles):
    result = fgs.mean_field(op, n, particles=particles, attempts=2)
    terms = op if isinstance(op, FermionOperator) else openfermion.get_fermion_operator(op)
    matrix, number = fock.operator_matrix(terms, n).toarray(), fock.number_operator(n).toarray()
    vector = state_vector(result.state.correlation_matrix())
    assert result.converged
    assert result.energy == pytest.approx(fock.expectation(vector, matrix).real, abs=1e-10)
    assert result.energy >= np.linalg.eigvalsh(matrix)[0] - 1e-10
    if particles is not None:
        assert fock.expectation(vector, number).real == pytest.approx(particles, abs=1e-9)

    grand = matrix - result.chemical_potential * number
    r = [majorana.toarray() for majorana in fock.majorana_operators(n)]
    turns = [a @ b for i, a in enumerate(r) for b in r[:i]]
    slopes = [grand @ turn - turn @ grand for turn in turns]
    assert max(abs(np.vdot(vector, slope @ vector)) for slope in slopes) < 1e-7
    moved = np.array([turn @ vector for turn in turns])
    hessian = 2 * (np.array([slope @ vector for slope in slopes]).conj() @ moved.T).real
    allowed = np.eye(len(turns))
    if particles is not None and abs(drift := (moved @ number @ vector.conj()).real).max() > 1e-6:
        allowed = scipy.linalg.null_space(drift[None])
    assert np.linalg.eigvalsh(allowed.T @ hessian @ allowed)[0] > -1e-6
    assert judge("mean_field", {"op": op, "particles": particles}, result).passed


def test_the_minimum_is_global_where_it_is_known():
    """On three modes, every state of definite parity is Gaussian."""
    for seed in range(4):
        exact = fock.spectrum(fock.operator_matrix(generic(3, seed), 3))[0]
        assert fgs.mean_field(generic(3, seed), 3).energy == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(("sites", "u"), [(40, -2.0), (42, -2.0), (40, 4.0)])
def test_half_filled_rings_obey_the_gap_equation(sites, u):
    """40 sites have an open shell. With 42, the Fermi sea is stationary, but a saddle."""
    band = 2 * np.cos(2 * np.pi * np.arange(sites) / sites)
    gap = scipy.optimize.brentq(lambda d: abs(u) / 2 * np.mean(1 / np.hypot(band, d)) - 1, 1e-3, 9)
    levels = np.hypot(band, gap)
    result = fgs.mean_field(fermi_hubbard(sites, 1, 1.0, u), particles=sites)
    assert np.allclose(fgs.mode_energies(result.hamiltonian), np.sort(levels.repeat(2)), 0, 1e-9)
    assert result.energy == pytest.approx(sites * (u / 4 + gap**2 / abs(u)) - levels.sum(), 1e-12)
    assert result.chemical_potential == pytest.approx(u / 2, abs=1e-8)


@pytest.mark.parametrize(
    ("u", "particles", "flux", "route"),
    [
        (4.0, 24, 0.0, ("eigh", "f")),
        (4.0, 24, 0.1, ("eigh", "c")),
        (-4.0, 16, 0.0, ("svd", "f")),
        (-4.0, 16, 0.1, ("skew_modes", "f")),
    ],
)
def test_an_iteration_is_one_diagonalisation(monkeypatch, u, particles, flux, route):
    op = fermi_hubbard(24, 1, 0.0, u)
    for mode in range(48):
        hop = FermionOperator(((mode, 1), ((mode + 2) % 48, 0)), -np.exp(1j * flux * (-1) ** mode))
        op += hop + hermitian_conjugated(hop)
    if u > 0:
        start = fgs.GaussianState.from_occupations([1, 0, 0, 1] * 12)
    else:
        pairing = np.kron(np.eye(24), [[0, 1], [-1, 0]])
        start = fgs.ground_state(fgs.Hamiltonian(np.eye(48) / 3, pairing))
    calls = []

    def count(module, name):
        real = getattr(module, name)

        def counted(matrix):
            if len(matrix) >= 48:  # Lanczos iteration diagonalises smaller ones
                calls.append((name, matrix.dtype.kind))
            return real(matrix)

        monkeypatch.setattr(module, name, counted)

    count(quasiparticles, "skew_modes")
    count(np.linalg, "svd")
    count(np.linalg, "eigh")
    monkeypatch.setattr(descent, "newton_step", lambda *_: pytest.fail("the iteration stalled"))
    result = fgs.mean_field(op, particles=particles, start=start)
    assert result.converged
    assert len(calls) == len(result.history) < 30
    assert calls[-1] == route
    assert judge("mean_field", {"op": op, "particles": particles}, result).passed


def test_a_saddle_of_many_modes_is_left():
    """The Fermi sea of 102 sites is self-consistent, and large enough for single precision."""
    band = 2 * np.cos(2 * np.pi * np.arange(102) / 102)
    gap = scipy.optimize.brentq(lambda d: np.mean(1 / np.hypot(band, d)) - 1, 1e-3, 9)
    result = fgs.mean_field(fermi_hubbard(102, 1, 1.0, -2.0), particles=102)
    assert fgs.mode_energies(result.hamiltonian)[0] == pytest.approx(np.hypot(band, gap).min())


@pytest.mark.parametrize("phase", [1, np.exp(0.3j)])
def test_the_curvature_of_a_large_magnet_is_that_of_its_energy(phase):
    """Its modes fall into four blocks, and the step joins them all."""
    op, rng = fermi_hubbard(52, 1, 1.0, 4.0), np.random.default_rng(0)
    op += FermionOperator("0^ 4", phase) + FermionOperator("4^ 0", phase.conjugate())
    functional = functional_of(monomials_of(read_operator(op), 104), 104)
    field = functional.field(np.resize([1, -1, -1, 1], len(functional.t)) * functional.number)
    frame = quasiparticles.quasiparticles(functional.entries.form(field), 52).frame
    point = Point(Objective(functional), frame, functional.entries.of(frame), None)
    step = rng.normal(size=(104, 104)) + 1j * rng.normal(size=(104, 104))
    step = (step - step.T) / 200

    def energy(length):
        u, v = np.split(point.moved(length * step), 2)
        gamma = np.block([[v @ v.conj().T, v @ u.conj().T], [u @ v.conj().T, u @ u.conj().T]])
        return fgs.expectation(fgs.GaussianState.from_correlation(gamma), op).real

    before, here, after = (energy(h) / functional.scale for h in (-1e-2, 0, 1e-2))
    assert np.vdot(step, point.gradient).real == pytest.approx((after - before) / 2e-2, rel=1e-3)
    curvature = pytest.approx((after - 2 * here + before) / 1e-4, rel=1e-5)
    assert np.vdot(step, point.curvature(step)).real == curvature
    assert np.vdot(step, point.in_single_precision().curvature(step.astype("F"))).real == curvature


@pytest.mark.parametrize("unit", [1.0, 1e-24])
def test_a_doped_attractive_ring_pairs_as_bcs_says(unit):
    band = -2 * np.cos(2 * np.pi * np.arange(20) / 20)

    def equations(unknown):
        levels = np.hypot(band - unknown[0], unknown[1])
        return 1.5 * np.mean(1 / levels) - 1, np.sum(1 - (band - unknown[0]) / levels) - 14

    mu, gap = scipy.optimize.fsolve(equations, [-1, 1], xtol=1e-12)
    result = fgs.mean_field(fermi_hubbard(20, 1, 1.0, -3.0) * unit, particles=14)
    assert result.chemical_potential / unit == pytest.approx(mu - 3 * 14 / 40, abs=1e-8)
    assert np.allclose(abs(result.hamiltonian.pairing).max(axis=1) / unit, gap, 0, 1e-8)


@pytest.mark.parametrize("scrambled", [False, True])
def test_a_dilute_attractive_ring_finds_the_bcs_state_in_any_gauge(scrambled):
    band = -2 * np.cos(2 * np.pi * np.arange(40) / 40)

    def equations(unknown):
        levels = np.hypot(band - unknown[0], unknown[1])
        return 4 * np.mean(1 / levels) - 1, np.sum(1 - (band - unknown[0]) / levels) - 8

    mu, gap = scipy.optimize.fsolve(equations, [-3, 2], xtol=1e-12)
    kinetic = band @ (1 - (band - mu) / np.hypot(band - mu, gap))
    op, rng = fermi_hubbard(40, 1, 1, -8), np.random.default_rng(0)
    if scrambled:
        names, phases = rng.permutation(80).tolist(), np.exp(2j * np.pi * rng.random(80))
        terms, op = op.terms, FermionOperator()
        for term, c in terms.items():
            phase = np.prod([phases[j] ** (2 * up - 1) for j, up in term])
            op += FermionOperator(tuple((names[j], up) for j, up in term), complex(c * phase))
    result = fgs.mean_field(op, particles=8)
    assert result.converged
    assert result.energy == pytest.approx(kinetic - 40 * (gap**2 / 8 + 8 * 0.1**2), abs=1e-8)
    assert round(result.energy, 5) == -35.44784


def test_the_magnetic_starts_are_staggered_and_uniform():
    functional = functional_of(monomials_of(read_operator(fermi_hubbard(6, 6, 1, 4)), 72), 72)
    found = orders(functional, functional.t, np.random.default_rng(0))
    for (g, pairs), sign in zip(found, (-1, 1), strict=True):
        moments = np.subtract(*g[functional.number != 0].reshape(36, 2).T).reshape(6, 6)
        assert not pairs
        assert np.allclose(moments / moments[0, 0], sign ** np.indices((6, 6)).sum(axis=0), 0, 0.01)


def test_a_start_selects_its_minimum_and_no_pairing_is_left_over():
    for first, pattern in ((0, [1, 0, 0, 1]), (1, [0, 1, 1, 0])):
        start = fgs.GaussianState.from_occupations(0.1 + 0.8 * np.array(pattern))
        result = fgs.mean_field(fermi_hubbard(2, 1, 1.0, 4.0), particles=2, start=start)
        assert fgs.occupations(result.state)[first] == pytest.approx((1 + 0.75**0.5) / 2, abs=1e-9)
        assert result.hamiltonian.conserves_number


def test_an_unfinished_descent_warns_and_can_be_continued():
    op = generic(5, 0)
    with pytest.warns(fgs.ConvergenceWarning, match="after 2 iterations"):
        early = fgs.mean_field(op, attempts=1, max_iterations=2)
    assert not early.converged
    assert early.energy == pytest.approx(fgs.expectation(early.state, op).real, abs=1e-10)
    late = fgs.mean_field(op, start=early.state)
    assert late.history[0] == pytest.approx(early.energy, abs=1e-9)
    assert np.diff(late.history).max() < 1e-11
    assert not judge("mean_field", {"op": op}, early._replace(converged=True)).passed


def test_a_descent_that_fails_under_the_default_limit_raises(monkeypatch):
    monkeypatch.setattr(descent, "iterates", lambda *_: iter(()))
    monkeypatch.setattr(descent, "_newton", lambda point, radius, tol: (None, radius))
    with pytest.raises(fgs.AccuracyError, match="after 500 iterations") as caught:
        fgs.mean_field(generic(3, 0), attempts=1)
    assert not caught.value.value.converged


def test_watch_judges_a_call_and_its_witness_sees_each_wrong_part():
    op = generic(4, 3)
    with crosscheck.watch() as watched:
        result = fgs.mean_field(op, attempts=1)
    assert [check.passed for check in watched.report.checks if "mean_field" in check.name] == [True]
    for part in ("state", "energy", "history", "hamiltonian"):
        wrong = result._replace(**{part: spoiled(getattr(result, part), 1e-4)})
        assert judge("mean_field", {"op": op}, wrong).status == "failed"


HUBBARD = fermi_hubbard(2, 1, 1.0, 4.0)


@pytest.mark.parametrize(
    ("op", "options", "message"),
    [
        (HUBBARD + FermionOperator("0^ 1^ 2 3"), {}, r"not Hermitian.*\[0, 1, 2, 3\]"),
        (FermionOperator("0^ 0 1^ 1", 1j), {}, "not Hermitian"),
        (MajoranaOperator((0, 1)), {}, "not Hermitian"),
        (HUBBARD + FermionOperator("0^ 0 1^ 1 2^ 2"), {}, r"\[0\^ 0 1\^ 1 2\^ 2\] has 6"),
        (HUBBARD + FermionOperator("0^") + FermionOperator("0"), {}, "odd number"),
        (openfermion.QubitOperator("Z0 Z1"), {}, "reverse_jordan_wigner"),
        (generic(3, 0), {"particles": 3}, "no chemical potential"),
        (HUBBARD, {"particles": 5}, "particles"),
        (HUBBARD, {"n_modes": 3}, "n_modes"),
        (HUBBARD, {"n_modes": 10**6}, "too large"),
        (HUBBARD, {"start": fgs.GaussianState.from_occupations([1])}, "the start"),
        (HUBBARD, {"tol": 0}, "tol"),
    ],
)
def test_bad_input_is_refused(op, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fgs.mean_field(op, **options)
