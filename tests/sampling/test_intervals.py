"""The intervals and the ladder of sample sizes, apart from any graph."""

import math

import numpy as np
import pytest
from scipy.stats import binomtest

from nx_sublinear.sampling import rung, share_interval, skewed_interval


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
