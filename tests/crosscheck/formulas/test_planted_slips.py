"""A seeded part of the formulas in experiments/formulas.toml."""

import random

import pytest

from experiments.formulas import CLAIMS, checks


@pytest.mark.parametrize("claim", random.Random(0).sample(CLAIMS, 12), ids=lambda c: c["name"])
def test_the_right_formula_passes_and_the_wrong_ones_fail(claim):
    (_, right), *wrong = checks(claim)
    assert right.passed, right
    assert {found.verdict for _, found in wrong} == {"fails"}
    assert any(found.slips for _, found in wrong)
