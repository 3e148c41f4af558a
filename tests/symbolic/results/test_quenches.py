"""Loschmidt rates and quenches of two levels, against the engine."""

import numpy as np
import pytest
import sympy

import fgs
from symbolic import derive, parse, quench

RICE_MELE = "sum_j (g a†_j b_j + e^(i/3) b†_j a_{j+1} + h.c.) + 0.3 g sum_j (n^a_j - n^b_j)"
CASES = [
    ("sum_j (c†_j c_{j+1} + 0.7 c_j c_{j+1} + h.c.) + 2 g sum_j n_j", 10),
    ("sum_j (e^(i) c†_j c_{j+1} + 0.3 e^(i g) c_j c_{j+1} + h.c.) + g sum_j n_j", 9),
    ("sum_j (g a†_j b_j + b†_j a_{j+1} + h.c.)", 7),
    (RICE_MELE + " + 1.1 sum_j (n^a_j + n^b_j)", 7),
    (
        "sum_{x,y} (c†_{x,y} (c_{x+1,y} + c_{x,y+1})"
        " + c_{x,y} (c_{x+1,y} + i c_{x,y+1}) + h.c. + g n_{x,y})",
        (3, 4),
    ),
]


def quenched(text, first=1.6, second=0.4, **options):
    model = parse(text)
    return quench(*(derive(model.subs({"g": g})) for g in (first, second)), **options)


@pytest.mark.parametrize(("text", "size"), CASES)
def test_the_loschmidt_rate_of_a_ring(text, size):
    before, after = (fgs.models.build(parse(text), size, {"g": g}) for g in (1.6, 0.4))
    start = fgs.ground_state(before)
    expected = -np.log(fgs.fidelity(start, fgs.evolve(start, after, 1.3))) / np.prod(size)
    assert float(quenched(text).loschmidt_rate(1.3, size)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("beta", [np.inf, 0.8])
def test_the_correlators_of_two_sites(beta):
    before, after = (fgs.models.build(parse(RICE_MELE), 5, {"g": g}) for g in (1.6, 0.4))
    later = fgs.evolve(fgs.thermal_state(before, beta), after, 1.3)
    expected, found = later.correlation_matrix(), quenched(RICE_MELE, beta=sympy.S(beta))
    assert np.allclose(
        np.array(found.correlators(1, 1.3, 5).normal.evalf(), complex), expected[:2, 2:4]
    )
    assert np.allclose(np.array(found.density(1.3, 5).evalf(), complex).T, expected.diagonal()[:2])
    momenta = 2 * np.pi * np.arange(5) / 5
    pairs = list(zip(found.occupations, found.after.bands, strict=True))
    energy = sum(complex((n * band).subs(found.k, k)) for n, band in pairs for k in momenta)
    assert energy == pytest.approx(fgs.energy(later, after))


@pytest.mark.parametrize("text", [CASES[0][0], CASES[2][0], RICE_MELE.replace("0.3", "0.1")])
def test_the_rate_has_a_kink_at_a_critical_time(text):
    before, after = (fgs.models.build(parse(text), 20001, {"g": g}) for g in (1.6, 0.4))
    start, found = fgs.ground_state(before), quenched(text)

    def rate(t):
        return -fgs.log_overlap(start, fgs.evolve(start, after, t)) / 20001

    def bend(t):
        return abs(rate(t + 0.01) - 2 * rate(t) + rate(t - 0.01))

    time = float(found.critical_times[0])
    assert bend(time) > 10 * max(bend(time - 0.02), bend(time + 0.02))
    assert float(found.loschmidt_rate(time / 2)) == pytest.approx(rate(time / 2), abs=1e-10)


def test_critical_times_are_functions_of_the_parameters():
    model = parse("-sum_j (X_j X_{j+1} + g Z_j)")
    (g,), g0 = model.parameters, sympy.Symbol("g_0", real=True)
    (time,) = quench(derive(model.subs({g: g0})), derive(model)).critical_times
    # Heyl, Polkovnikov and Kehrein: cos k = (1 + g₀g)/(g₀ + g), and t = π/2E(k).
    cosine = (1 + 2 * 0.5) / (2 + 0.5)
    assert float(time.subs({g0: 2, g: 0.5})) == pytest.approx(np.pi / (4 * np.sqrt(1.25 - cosine)))
    assert time.subs({g0: 2, g: 1.5}) == sympy.oo
    assert quenched(model.text, 2, 1.5).critical_times == ()
