"""``weight_range``: bounds that are proven for every graph in the range."""

from __future__ import annotations

import math

import numpy as np

from ..core import Forest
from ..sampling import LADDER_RUNGS, Bounds, rung
from ._band import Band
from ._sampler import ForestSampler


class BoundedSampler(ForestSampler):
    """The sampler for calls with ``weight_range``, whose weights have known limits.

    Its searches are independent, and its bounds hold at any sample size.
    """

    rows_per_sample = 10.0

    def assumed_range(self) -> tuple[float, float]:
        return self.reader.rule.low, self.reader.rule.high

    def extend(self, size: int) -> None:
        self.draw(1 - self.options.rng.random(size - self.samples), max_steps=size)

    def bounds(self) -> Bounds:
        n, rule = self.reader.n, self.reader.rule
        size = rung(self.samples, math.floor) if self.samples else 0
        seen = self.searches.first(size)
        keys = np.sort(seen.keys[seen.keys < math.inf])
        counts = np.full(size, n / max(size, 1))
        self.forest = Forest.sampled(keys, counts[: len(keys)], counts[len(keys) :], n)
        # The risk is split by a union bound: over the order statistics, two counts, two sides, and
        # every sample size at which the loop may stop.
        risk = (1 - self.options.confidence) / (4 * max(size, 1) * LADDER_RUNGS)
        low, high = sorted((self.sign * rule.low, self.sign * rule.high))
        self.band = Band.from_sample(
            seen.keys, seen.cut_short, np.ones(size), (n, n - 1), (low, high), risk
        )
        value = self.statistic.value(self.forest)
        bounds = Bounds(value, value, value).joined(*self.band.limits(self.statistic))
        return bounds.times(self.sign)
