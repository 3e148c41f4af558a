"""Every example runs at a small size, and the curves that it draws show the right physics.

An example `name.py` needs a `test_name` here, and a picture in the gallery.
"""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from openfermion import QubitOperator
from PIL import Image

import fgs
import symbolic
from crosscheck import fock
from tests.support.compare import assert_close

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "examples").glob("*.py"))

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _off_screen():
    plt.switch_backend("agg")
    yield
    plt.close("all")


class Picture:
    """What an example drew: `picture[label]` is the height of that curve."""

    def __init__(self, name, **size):
        self.script = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        self.figure = self.script["main"](**size)
        self.figure.canvas.draw()
        self.lines = {line.get_label(): line for ax in self.figure.axes for line in ax.lines}

    def __getitem__(self, label):
        return np.asarray(self.lines[label].get_ydata())

    def x(self, label):
        return np.asarray(self.lines[label].get_xdata())

    def last_numbers_of_titles(self):
        return [float(ax.get_title().split()[-1]) for ax in self.figure.axes]


def fock_matrix(ham, n):
    return fock.operator_matrix(ham.to_openfermion(), n)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_every_example_is_tested_shown_and_short(script):
    assert f"test_{script.stem}" in globals()
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert f"(../examples/{script.name})" in gallery
    assert f"(images/{script.stem}.png)" in gallery
    source = script.read_text(encoding="utf-8")
    assert len(source.split('"""', 2)[2].splitlines()) <= 60  # after the docstring
    assert not re.search(r"(\.|import )_[a-z]", source)


def test_redraw_writes_a_picture(tmp_path):
    redraw = runpy.run_path(str(ROOT / "docs" / "images" / "redraw.py"))["redraw"]
    with Image.open(redraw(ROOT / "examples" / "random_spectrum.py", tmp_path)) as picture:
        assert picture.convert("L").getextrema() == (0, 255)


def test_random_spectrum():
    energies = Picture("random_spectrum", n=5, seed=2)["random chain"]
    levels = np.sort(fock.spectrum(fock_matrix(fgs.models.random_chain(5, rng=2), 5)))
    fillings = np.array(list(np.ndindex((2,) * 5)))
    assert_close(np.sort(fillings @ energies), levels - levels[0])


def test_entanglement_contour():
    shares = Picture("entanglement_contour", n=8, seed=2)["contour"]
    _, vectors = np.linalg.eigh(fock_matrix(fgs.models.random_chain(8, rng=2), 8).toarray())
    middle_by_rest = vectors[:, 0].reshape(4, 16, 4).swapaxes(0, 1).reshape(16, 16)
    weights = np.linalg.svd(middle_by_rest, compute_uv=False) ** 2
    assert_close(shares.sum(), -weights @ np.log(weights))
    assert shares.min() > 0


def test_hopping_spectrum():
    picture = Picture("hopping_spectrum")
    assert_close(picture["band"], 2 * np.cos(picture.x("band")))
    assert_close(picture["mode energies"], picture["|band|, sorted"])
    assert_close(picture.last_numbers_of_titles(), [-80.852772539976984] * 2)


def test_hopping_evolution():
    n = 10
    picture = Picture("hopping_evolution", n=n, steps=7)
    real, imaginary = (np.asarray(ax.images[0].get_array()) for ax in picture.figure.axes[:2])
    gamma = real + 1j * imaginary
    assert_close(picture["Re ⟨a†₀a₁⟩"] + 1j * picture["Im ⟨a†₀a₁⟩"], [gamma[0, 1]] * 7)
    # The pair (k, −k) has the energy 4 cos k.
    k, times = 2 * np.pi * np.arange(n) / n, picture.x("Re ⟨a₀a₁⟩")
    pairs = np.fft.fft(gamma[n, :n]) * np.exp(-4j * np.outer(times, np.cos(k)))
    assert_close(picture["Re ⟨a₀a₁⟩"] + 1j * picture["Im ⟨a₀a₁⟩"], np.fft.ifft(pairs)[:, 1])
    assert np.ptp(picture["Re ⟨a₀a₁⟩"]) > 0.01


def test_ising_spectrum():
    picture = Picture("ising_spectrum")
    for boundary in ("antiperiodic", "periodic", "open"):
        assert_close(picture[f"{boundary}, numerical"], picture[f"{boundary}, formula"])
    published = [-25.18934650837823, -25.189223629491178, -25.082137140553517]
    assert_close(picture.last_numbers_of_titles(), published)


def test_ising_degeneracy():
    picture, weak = Picture("ising_degeneracy", largest=16), np.tan(np.pi / 8)
    for label in ("fermion vacua, field cot θ", "spin sectors, field tan θ"):
        scaled = picture[label] * np.sqrt(picture.x(label))
        assert scaled[-1] / scaled[-2] == pytest.approx(weak, rel=0.01)
    assert picture["spin sectors, field cot θ"][-1] == pytest.approx(2 * (1 / weak - 1), rel=1e-5)


def test_entangled_modes():
    picture = Picture("entangled_modes", n=40, max_modes=2, stride=3)
    for place, cuts in [("edge", 1), ("bulk", 2)]:
        assert picture[f"compressed, {place}"].max() == 2 * cuts < picture[f"exact, {place}"].max()


def test_compressed_entropy():
    picture = Picture("compressed_entropy", n=40, max_modes=2)
    for place, cuts in [("edge", 1), ("bulk", 2)]:
        bound = 2 * cuts * np.log(2)
        assert bound / 2 < picture[f"compressed, {place}"].max() <= bound
        assert picture[f"exact, {place}"].max() > bound


def test_cylinder():
    picture = Picture("cylinder", lx=8, ly=16, largest=3)
    for label in ("together", "alone"):
        assert (np.diff(picture[label]) < 0).all()
        assert picture[label][-1] > 0
    assert picture["together"][-1] < picture["alone"][-1]
    assert picture["bond, together"].sum() <= picture["bond, alone"].sum() == 3 * 8


def test_quench_relaxation():
    picture = Picture("quench_relaxation", n=300, steps=5)
    assert_close(picture["GGE"], picture["GGE, formula"])
    (fit,) = (label for label in picture.lines if label.startswith("fit"))
    assert float(fit.split()[-1]) == pytest.approx(-1.5, abs=0.03)
    assert abs(picture["Gibbs, same energy"] - picture["GGE"])[0] > picture["multiples of π"].max()

    quench = symbolic.quench(*map(picture.script["derive_ising"], (3, 2)))
    formula = quench.density(picture.x("after the quench")[-1], 80, "antiperiodic")
    assert_close(picture["after the quench"][-1], float(formula.doit().evalf()))


def test_tebd_and_dmrg():
    picture = Picture("tebd_and_dmrg", n=12, max_modes=2)
    for name in ("TEBD", "DMRG"):
        assert 0 < picture[f"{name} error"][-1] < 1e-4
        np.testing.assert_allclose(picture[name], picture["exact"], atol=5e-3)
    assert picture["TEBD error"][0] > 10 * picture["TEBD error"][-1]


def test_random_ising():
    def entropies(rng):
        field, coupling = rng.random(6), rng.random(5)
        terms = [QubitOperator(f"Z{j}", -h) for j, h in enumerate(field)]
        terms += [QubitOperator(f"X{j} X{j + 1}", -c) for j, c in enumerate(coupling)]
        vector = fock.ground_state(fock.operator_matrix(sum(terms, QubitOperator()), 6))
        return [fock.entropy(fock.partial_trace(vector, range(cut))) for cut in (1, 2, 3)]

    expected = np.mean([entropies(rng) for rng in np.random.default_rng(3).spawn(4)], axis=0)
    assert_close(Picture("random_ising", n=6, samples=4, seed=3)["random"], expected)


def test_monitored_chain():
    picture = Picture("monitored_chain", sizes=(4, 12), steps=24)
    assert picture["N = 12"][0] > 1.5 * max(picture["N = 4"][0], picture["N = 12"][4])
    assert_close(picture["N = 12"][-1], 0, scale=1)


def test_driven_chain():
    picture = Picture("driven_chain", n=7, points=5)
    rates = picture.x("7 sites")
    for label in ("4 sites", "7 sites"):
        assert_close(picture[label], 2 * rates / (4 + rates**2))
    assert_close(picture["κ = 2"], [0.75, *[0.5] * 5, 0.25])


def test_haldane_edge_states():
    across = 12
    axes = Picture("haldane_edge_states", around=40, across=across, flake=5).figure.axes
    assert [abs(int(ax.get_title().split()[-1])) for ax in axes[:2]] == [1, 0]
    topological, trivial, flake = (axes[index].collections[-1] for index in (0, 1, 3))
    assert abs(trivial.get_offsets()[:, 1]).min() >= 1.3 - 3 * np.sqrt(3) * 0.2

    (k, energy), position = topological.get_offsets().data.T, topological.get_array().data
    in_gap = abs(energy) < 0.5
    edges = [in_gap & (position < 1), in_gap & (position > across - 2)]
    assert np.array_equal(edges[0] | edges[1], in_gap)
    assert np.prod([np.polyfit(k[edge], energy[edge], 1)[0] for edge in edges]) < -0.5

    places, density = flake.get_offsets(), flake.get_array()
    central = np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()
    assert density[central] < density.mean() / 4


def test_majorana_wire():
    picture = Picture("majorana_wire", n=100, points=5, delta=0.4, mu=0.3)
    assert_close(picture.x(r"$V = \sqrt{\Delta^{2} + \mu^{2}}$"), [0.5, 0.5])
    assert picture["lowest mode"][0] >= 0.4 > 1000 * picture["lowest mode"][-1]
    assert picture.figure.axes[2].get_title().endswith("Majorana number -1")
    assert_close(picture["left"], picture["right"][::-1])
    assert picture["left"][:50].sum() == pytest.approx(1, abs=1e-3)


def test_interacting_chain():
    n, repulsion = 8, 1.0
    picture = Picture("interacting_chain", n=n, repulsion=repulsion, bond=16, sweeps=2)
    terms = QubitOperator()
    for j in range(n - 1):
        for letter, coupling in ("X", -0.5), ("Y", -0.5), ("Z", repulsion / 4):
            terms += QubitOperator(f"{letter}{j} {letter}{j + 1}", coupling)
    exact = np.linalg.eigvalsh(fock.operator_matrix(terms, n).toarray())[0]
    free, product = picture["from the free ground state"], picture["from a product state"]
    assert free[-1] == pytest.approx(exact, abs=1e-7)
    assert 0 < free[0] - exact < (product[0] - exact) / 10


def test_structure_factor():
    n = 8
    picture = Picture("structure_factor", n=n, duration=10.0)
    omegas, momenta = np.linspace(1.2, 7, 117), 2 * np.pi * np.arange(n + 1) / n
    peaks = omegas[picture.figure.axes[0].collections[0].get_array().argmax(axis=0)]
    band = np.interp(momenta, picture.x("one flipped spin"), picture["one flipped spin"])
    assert abs(peaks - band).max() < 0.05

    # The sum over exact eigenstates, each line as wide as the window in time makes it.
    ring = fgs.models.ising_chain(n, 0.5, boundary="periodic")
    levels, vectors = np.linalg.eigh(fock_matrix(ring, n).toarray())
    flips = [fock.operator_matrix(QubitOperator(f"X{j}"), n) @ vectors[:, 0] for j in range(n)]
    weights = abs(np.fft.fft(flips @ vectors.conj(), axis=0)) ** 2 / n
    rate = 8 / 9.75**2
    lines = np.exp(-((omegas[:, None] - levels + levels[0]) ** 2) / (4 * rate))
    drawn = picture.figure.axes[1].collections[0].get_array()[:, :n]
    assert abs(drawn - np.sqrt(np.pi / rate) * lines @ weights.T).max() < 0.01


def test_infinite_randomness():
    picture, rng = (
        Picture("infinite_randomness", n=8, longest=4, windows=3),
        np.random.default_rng(1),
    )
    chain = fgs.models.ising_chain(8, rng.random(8), rng.random(7))
    vector = fock.ground_state(fock_matrix(chain, 8))
    entropies = [
        [
            np.mean([fock.entropy(fock.partial_trace(vector, [start + j])) for j in range(4)]),
            fock.entropy(fock.partial_trace(vector, range(start, start + 4))),
        ]
        for start in (1, 2, 3)
    ]
    assert_close(picture["mean entropy"], np.mean(entropies, axis=0))
    assert not picture["warned"].any()

    # An ordered stretch of 60 spins has end modes of energy 2^(−60), far below rounding.
    field = np.full(9000, 2.0)
    field[1000:1060] = 0.5
    state = fgs.thermal_state(fgs.models.ising_chain(9000, field), 1e20)
    assert picture.script["warns"](state, range(990, 1070))
    assert not picture.script["warns"](state, range(5000, 5070))
