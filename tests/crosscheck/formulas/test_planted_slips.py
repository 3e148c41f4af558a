"""A seeded part of the formulas in experiments/claims."""

import random

import pytest

from experiments.formulas import CLAIMS, checks

SOME = [claim for claims in CLAIMS.values() for claim in random.Random(1).sample(claims, 5)]


@pytest.mark.parametrize("claim", SOME, ids=lambda c: c["name"])
def test_the_right_formula_passes_and_the_wrong_ones_fail(claim):
    (_, right), *wrong = checks(claim)
    assert right.passed, right
    assert {found.verdict for _, found in wrong} == {"fails"}
    assert any(found.slips or found.holds_for for _, found in wrong)
