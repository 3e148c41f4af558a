"""The witness of `average`."""

import statistics
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck
import fgs
from crosscheck.calls import judge
from crosscheck.calls.averaging import SampleMoments

SAMPLES = {
    "real": lambda rng: rng.normal(),
    "boolean": lambda rng: rng.random() < 0.5,
    "constant": lambda rng: 0.1,
    "outlier": lambda rng: rng.random() ** 200,
    "any size": lambda rng: np.array([1e-200, 1j, 1e200]) * rng.normal() + [0, 1e9j, 0],
}


def test_moments_joined_from_blocks_match_exact_arithmetic():
    rng, moments = np.random.default_rng(0), SampleMoments()
    values = (1e8 + np.sort(rng.normal(size=2500))).tolist()
    for value in values:
        moments.add(rng.bit_generator.seed_seq, value)
    expected = 2500, statistics.mean(values), 50 * statistics.pstdev(values)
    assert moments.totals() == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("kind", "samples"), [*((kind, 40) for kind in SAMPLES), ("any size", 1), ("any size", 1100)]
)
def test_each_sample_runs_once_and_the_result_is_confirmed(kind, samples):
    runs, seed = [], np.random.SeedSequence(5, n_children_spawned=3)

    def func(rng):
        runs.append(1)
        return SAMPLES[kind](rng)

    with crosscheck.watch() as watched, ThreadPoolExecutor(2) as pool:
        result = fgs.average(func, samples, seed=seed, executor=pool)
    assert watched.report.passed, watched.report
    assert (len(runs), seed.n_children_spawned) == (samples, 3)
    assert np.array_equal(result.mean, fgs.average(func, samples, seed=seed).mean)


@pytest.mark.parametrize("field", ["mean", "stderr"])
def test_an_error_in_the_smallest_entry_is_found(field):
    arguments = {"func": SAMPLES["any size"], "samples": 20, "seed": 1}
    result = fgs.average(**arguments)
    wrong = result._replace(**{field: getattr(result, field) * [1 + 1e-7, 1, 1]})
    assert judge("average", arguments, result).passed
    assert judge("average", arguments, wrong).status == "failed"
    assert judge("average", arguments | {"samples": 10**6}, result).skipped


def test_samples_that_share_a_seed_are_found(monkeypatch):
    sampler = fgs.averaging.samples.Sampler
    monkeypatch.setattr(sampler, "seed", lambda self, k, seed=sampler.seed: seed(self, k // 2))
    with crosscheck.watch() as watched:
        fgs.average(SAMPLES["real"], 4, seed=0)
    assert "children of the seed" in watched.report.failures[0].note
