"""The intervals and the ladder of sample sizes, apart from any graph."""

import math

import numpy as np
import pytest
from scipy.stats import binomtest

from nx_sublinear.sampling import rung, share_interval, skewed_interval, unseen_tail


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_a_share_has_scipys_exact_interval(hits):
    assert share_interval(hits, 40 - hits, 0.025) == pytest.approx(
        binomtest(hits, 40).proportion_ci()
    )


def test_the_mean_of_a_skewed_law_is_covered():
    samples = np.random.default_rng(0).lognormal(0, 1.5, (400, 200))
    bounds = [skewed_interval(x.mean(), (x - x.mean()) / len(x), 0.95) for x in samples]
    assert np.mean([low <= math.exp(1.125) <= high for _, low, high in bounds]) >= 0.93


def test_every_size_lies_between_two_close_rungs():
    for size in range(1, 3000):
        assert size / 1.5 <= rung(size, math.floor) <= size <= rung(size) <= 1.5 * size


def test_the_unseen_part_of_a_power_law():
    rng = np.random.default_rng(0)
    samples = 1 + rng.pareto(1.3, (300, 1000))
    missing = np.array([unseen_tail(x, 0.95, 1e9) for x in samples])
    assert np.mean(samples.sum(axis=1) + missing >= 1000 * 1.3 / 0.3) >= 0.8
    assert unseen_tail(rng.random(1000), 0.95, 1e9) < 2
    assert unseen_tail(rng.choice([1.0, 50.0], 1000), 0.95, 1e9) == 0
