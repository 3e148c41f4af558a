"""Winding numbers and edge modes as functions of the parameters, against the engine."""

import numpy as np
import pytest
import sympy

import fgs
from symbolic import derive, edge_decay, parse, winding_number

KITAEV = "sum_j (-t c†_j c_{j+1} + Delta c_j c_{j+1} + h.c.) - mu sum_j n_j"
SSH = "sum_j (v a†_j b_j + w b†_j a_{j+1} + h.c.)"


@pytest.mark.parametrize(
    "text",
    [
        KITAEV,
        KITAEV.replace("Delta", "Delta e^(2 i phi)"),
        KITAEV.replace("Delta", "i Delta"),
        SSH,
        "-sum_j (J Z_j Z_{j+1} + K Z_j X_{j+1} Z_{j+2} + h X_j)",
        "sum_j (v a†_j b_j + w e^(i phi) b†_j a_{j+1} + u a†_j b_{j+1} + h.c.)",
        "sum_j (v a†_j b_j + w b†_j a_{j+1} + u b†_j a_{j+3} + h.c.)",
        "sum_j (v a†_j b_j + w b†_j a_{j+1} + u b†_j a_{j+5} + h.c.)",
        "sum_j ((J + (-1)^j K) X_j X_{j+1} + h Z_j)",
        "sum_j (t + u cos(pi j/2) + v (-1)^j) (c†_j c_{j+1} + h.c.)",
    ],
)
def test_the_winding_number_is_the_engines(text):
    model, rng, seen = parse(text), np.random.default_rng(1), set()
    formula = winding_number(derive(model))
    for _ in range(10):
        values = dict(zip(model.parameters, rng.normal(size=9).round(3), strict=False))
        ring = fgs.models.build(model, 12, values)
        expected = fgs.topology.winding_number(ring.sector(-1) if model.spins else ring)
        assert formula.subs(values) == expected
        if expected not in seen:  # once in each phase
            assert winding_number(derive(model.subs(values))) == expected
        seen.add(expected)
    assert len(seen) > 1


def test_there_is_no_winding_number_without_a_gap_or_a_symmetry():
    model = parse(KITAEV)
    delta, mu, t = model.parameters
    formula = winding_number(derive(model))
    assert formula.subs({delta: 0, t: 1, mu: 3}) == 0
    assert (
        formula.subs({delta: 0, t: 1, mu: 1}) is formula.subs({delta: 1, t: 1, mu: 2}) is sympy.nan
    )
    with pytest.raises(ValueError, match="gap is closed"):
        winding_number(derive(model.subs({delta: 0.3, t: 0.1, mu: 0.2})))
    with pytest.raises(ValueError, match="chiral symmetry"):
        winding_number(derive(SSH + " + m sum_j n^a_j"))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (SSH, {"v": 0.5, "w": -1}),
        ("-sum_j (Z_j Z_{j+1} + h X_j)", {"h": 0.6}),
        (KITAEV, {"t": 1, "Delta": 0.9, "mu": 1.3}),
        (KITAEV.replace("-t", "-t e^(i/5)"), {"t": 1, "Delta": 0.9, "mu": 1.3}),
    ],
)
def test_the_edge_mode_splits_by_the_decay_factor(text, values):
    model = parse(text)
    factors = [abs(complex(x)) for x in edge_decay(derive(model.subs(values)))]
    short, long = (
        fgs.mode_energies(fgs.models.build(model, n, values, "open"))[0] for n in (24, 25)
    )
    assert max(factors) < 1
    if "e^" in text:  # the two Majoranas beat against each other, so only the mean rate is known
        assert long ** (1 / 25) == pytest.approx(max(factors), rel=0.1)
    else:
        assert long / short == pytest.approx(max(factors), rel=1e-4)
        at = {x: values[x.name] for x in model.parameters}
        general = [abs(complex(x.subs(at))) for x in edge_decay(derive(model))]
        assert sorted(general) == pytest.approx(sorted(factors))
