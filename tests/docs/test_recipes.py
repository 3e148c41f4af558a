"""The recipes' own code, run on a few sites, against Fock space or an exact result."""

import itertools
import re
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats
from openfermion import FermionOperator, QubitOperator
from scipy.linalg import expm
from scipy.special import digamma

import fgs
from crosscheck import fock
from tests.support.compare import assert_close, dense

PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")


def recipe(title, n):
    """Its variables, with this size in place of the page's. What the page asserts is left out."""
    code = re.search(rf"### {title}.*?```python\n(.*?)```", PAGE, re.DOTALL)[1]
    code, count = re.subn(r"\A(n\b[^=]*= )\d+", rf"\g<1>{n}", code)
    assert count == 1
    names = {"np": np, "scipy": scipy, "fgs": fgs}
    exec(re.sub(r"^(assert|print).*", "", code, flags=re.MULTILINE), names)
    return SimpleNamespace(**names)


def matrix(op, n):
    op = QubitOperator(op) if isinstance(op, str) else op
    return dense(fock.operator_matrix(op.to_openfermion() if hasattr(op, "n_modes") else op, n))


def lowest(ham):
    return np.linalg.eigh(matrix(ham, ham.n_modes))[1][:, 0]


def gibbs(h, beta):
    return expm(-beta * h) / expm(-beta * h).trace()


def particles(n):
    return np.bitwise_count(np.arange(2**n))


def test_loschmidt_amplitude():
    r = recipe("Get a Loschmidt", 6)
    start, h = lowest(r.before), matrix(r.after, 6)
    assert_close(np.exp(r.logs), [start.conj() @ expm(-1j * t * h) @ start for t in r.times])


def test_work():
    r = recipe("Get the statistics of work", 5)
    (e0, v0), (e1, v1) = (np.linalg.eigh(matrix(ham, 5)) for ham in (r.before, r.after))
    chances = abs(v1.conj().T @ v0) ** 2 * scipy.special.softmax(-r.beta * e0)
    work = e1[:, None] - e0
    assert_close(r.characteristic, [(chances * np.exp(1j * u * work)).sum() for u in r.us])


def test_out_of_time_order_correlator():
    r = recipe("Get an out-of-time", 6)
    h, a, b = (matrix(op, 6) for op in (r.chain, "X1", "X4"))
    pairs = (expm(1j * t * h) @ a @ expm(-1j * t * h) @ b for t in r.times)
    assert_close(r.otoc, [(gibbs(h, 0.5) @ pair @ pair).trace() for pair in pairs])


@pytest.mark.parametrize("n", [5, 6])
def test_spectral_form_factor(n):
    r = recipe("Get a spectral form", n)
    phases = np.linalg.eigvals(np.matmul(*(expm(z * matrix(ham, n)) for ham, z in r.kick)))
    assert_close(r.form_factor, [abs((phases**t).sum()) ** 2 for t in range(1, 6)])


def test_entanglement_asymmetry():
    r = recipe("Get charged moments", 6)
    halves = lowest(fgs.models.ising_chain(6, 1.2)).reshape(8, 8)
    squares, change = (
        abs(halves @ halves.conj().T) ** 2,
        np.subtract.outer(*[1.0 * particles(3)] * 2),
    )
    assert_close(r.moments, [(squares * np.exp(1j * x * change)).sum() for x in r.angles])
    assert_close(r.asymmetry, np.log(squares.sum() / squares[change == 0].sum()))


def test_projection_on_a_particle_number():
    r = recipe("Project on a particle", 8)
    vector = np.linalg.eigh(fock.density_matrix(r.state.correlation_matrix()))[1][:, -1]
    kept = vector * (particles(8) == r.m)
    assert_close(r.probability, weight := np.vdot(kept, kept).real)
    assert_close(r.hop, kept.conj() @ matrix(FermionOperator("0^ 1"), 8) @ kept / weight)


def test_local_density_of_states():
    r = recipe("Get the local density", 5)
    levels, vectors = np.linalg.eigh(matrix(r.ham, 5))
    for site, row in enumerate(r.density):
        a = vectors.conj().T @ matrix(FermionOperator(f"{site}"), 5) @ vectors
        weights, poles = abs(np.append(a[0], a[:, 0])) ** 2, np.outer([1, -1], levels - levels[0])
        assert_close(row, weights @ scipy.stats.cauchy.pdf(r.omegas, poles.reshape(-1, 1), r.width))


def test_vortices_give_levels_of_the_spins():
    r, spins = recipe("Put vortices", 2), QubitOperator()
    for x, y in itertools.product(range(2), repeat=2):
        for letter, other in zip("ZXY", (2 * x + y, 2 * (1 - x) + y, 2 * x + 1 - y), strict=True):
            spins += QubitOperator(f"{letter}{2 * x + y} {letter}{4 + other}")
    levels = np.linalg.eigvalsh(matrix(spins, 8))
    assert abs(r.pair - r.free) > 0.1
    for ham, vacuum in zip(r.hams, (r.free, r.pair), strict=True):
        # One of the two parities is physical.
        assert (
            abs(np.subtract.outer(levels, vacuum + np.array([0, fgs.mode_energies(ham)[0]]))).min()
            < 1e-10
        )
    waves = np.exp(2j * np.pi * np.arange(4) / 4)
    assert_close(recipe("Put vortices", 4).free, -abs(1 + waves + waves[:, None]).sum())


def test_page_curve():
    r, n, a = recipe("Draw Haar", 8), 8, np.arange(1, 5)
    exact = (n - 0.5) * digamma(2 * n) + (0.5 + a - n) * digamma(2 * n - 2 * a)
    exact += (0.25 - a) * digamma(n) - digamma(n - a) / 4 - a
    errors = scipy.stats.sem(r.profiles[:, :4])
    assert (abs(r.page_curve[:4] - exact) < 3 * errors).all()
    assert errors.max() < 0.02


def test_stabiliser_entropy():
    r, vector = recipe("Estimate the stabiliser", 4), lowest(fgs.models.ising_chain(4, 1.0))
    paulis = [np.eye(2), *(matrix(f"{letter}0", 1) for letter in "XYZ")]
    products = (reduce(np.kron, factors) for factors in itertools.product(paulis, repeat=4))
    squares = np.array([abs(vector.conj() @ p @ vector) ** 2 for p in products])
    every = np.array(list(itertools.product((0, 1), repeat=8)))
    assert_close(np.sort(16 * fgs.probability(r.doubled, every)), np.sort(squares))
    assert r.first == pytest.approx(scipy.special.entr(squares).sum() / 16, abs=0.1)
    assert r.second == pytest.approx(-np.log((squares**2).sum() / 16), abs=0.1)


def test_a_field_on_an_end_spin():
    r, op = recipe("Put a field on an end spin", 5), fgs.models.ising_chain(5, 1.2).to_openfermion()
    op -= QubitOperator("X0", r.h)
    levels, vectors = np.linalg.eigh(matrix(op, 5))
    assert_close(r.energy, levels[0])
    means = [vectors[:, 0].conj() @ matrix(f"X{j}", 5) @ vectors[:, 0] for j in range(5)]
    assert_close(r.magnetisation, means)
    with pytest.raises(ValueError, match="'Put a field on an end spin' in docs/recipes"):
        fgs.SpinChain.from_operator(op)
    with pytest.raises(ValueError, match="one more spin"):
        fgs.SpinChain(3, {"ZZ": 1, "X": 1, "Z": [0.4, 0, 0]})
