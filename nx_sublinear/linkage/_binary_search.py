"""``method="binary_search"``: Algorithms 2 to 10 of Peng, Sohler and Xu.

The number of forest edges heavier than a threshold falls as the threshold rises. A binary search
over noisy estimates of it finds where it crosses each of a few levels, and that staircase stands
in for the forest. docs/papers.md lists the departures from the paper.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..core import Forest
from ..sampling import UNKNOWN, Bounds, critical_value
from ..support.process import scipy
from ._band import Band
from ._components import sample_shares
from ._sampler import ForestSampler

_REPEATS = 5
_END_THRESHOLDS = 32
# The pilot sample reads the first number of rows for each search, and at least the second. A weight
# that it misses is missing from the estimate, so it must see about as much as the searches do.
_PILOT_ROWS_PER_SEARCH, _FEWEST_PILOT_ROWS = 32, 4096
# Once the queries exceed this many times the size of the graph, the exact routine takes over.
_MOST_PASSES = 3


class _Overspent(Exception):
    """Ends a round that has passed ``_MOST_PASSES``."""


class BinarySearchSampler(ForestSampler):
    """The paper's sampler of the forest.

    The sample size is the paper's r: searches per threshold. A larger r starts afresh.
    """

    method = "binary_search"
    _bounds, _met = UNKNOWN, np.zeros(0)

    def first_size(self) -> int:
        # Under max_queries, start with small rounds, so that there is an answer when the queries
        # run out.
        return 4 if self.meter.limit < math.inf else math.ceil(1 / self.options.epsilon**2)

    def bounds(self) -> Bounds:
        return self._bounds

    def assumed_range(self) -> tuple[float, float] | None:
        return self.reader.assumed_range(self._met)

    def extend(self, size: int) -> None:
        n = self.reader.n
        rows = min(max(_PILOT_ROWS_PER_SEARCH * size, _FEWEST_PILOT_ROWS), n)
        weights, max_degree = self._pilot(
            int(min(rows, 2 * size + self.meter.remaining / 100)), 4 * size
        )
        if len(weights) > 0:
            self._met = weights
            levels = self._levels(weights, size)
            with suppress(_Overspent):
                stairs = [
                    self._staircase(weights, levels, size, max_degree) for _ in range(_REPEATS)
                ]
                # One search stands for n / size edges, and fewer than that can go unseen at any
                # threshold.
                self._summarise(weights, np.array(stairs), n / size)
        self.samples = size
        affordable = size * _MOST_PASSES * self.reader.entries() / max(self.reader.spent, 1)
        self.population = size if self._is_overspent() else min(n, max(size + 1, affordable))

    def _is_overspent(self) -> bool:
        reader = self.reader
        is_affordable = reader.whole_queries() <= reader.remaining
        return is_affordable and reader.spent > _MOST_PASSES * (reader.n + reader.entries())

    def _pilot(self, size: int, thresholds: int) -> tuple[np.ndarray, int]:
        """Appendix A: the weights that serve as thresholds, and the largest degree to explore."""
        reader = self.reader
        weights: list[float] = []
        max_degree = 0
        for position in self.options.rng.integers(reader.n, size=size).tolist():
            v = reader.nodes[position]
            weights += reader.read_row(v)[1]
            max_degree = max(max_degree, reader.degree(v))
        reader.check_attribute()
        if not weights:
            return np.zeros(0), max_degree
        # Each step of a binary search may go wrong, so it gets few thresholds: quantiles, which lie
        # closer at both ends.
        last, ordered = len(weights) - 1, np.sort(np.array(weights, dtype=float))
        ends = np.geomspace(1, last + 1, _END_THRESHOLDS).astype(int) - 1
        ranks = np.concatenate([np.linspace(0, last, thresholds).astype(int), ends, last - ends])
        limits = [reader.rule.low, reader.rule.high] if reader.rule.is_narrow else []
        return np.unique(np.append(ordered[ranks], limits)), max_degree

    def _levels(self, weights: np.ndarray, size: int) -> np.ndarray:
        """Definitions 6.2 and 7.8: falling levels, spaced by a ratio, and evenly near the ends."""
        n = self.reader.n
        # The step is half of epsilon at the first sample size, and shrinks as the sample grows.
        step = max(math.sqrt(self.options.epsilon) * size**-0.25, size**-0.5) / 2
        sizes = np.abs(weights[weights != 0])
        spread = sizes.max() / np.median(sizes) if len(sizes) else 1.0
        floor = 1 / min(max(2 * spread, 4), size)

        def down_from(top: float) -> np.ndarray:
            ratios = top / (1 + step) ** np.arange(math.log(top / floor, 1 + step))
            return np.concatenate([ratios, np.linspace(floor, 0, 1 + math.ceil(1 / step))])

        shares = down_from(1.0)
        if self.sign < 0 or weights[0] < 0:
            shares = np.concatenate([1 - down_from(0.5), down_from(0.5)])
        return np.unique(shares)[::-1] * (n - 1)

    def _staircase(
        self, weights: np.ndarray, levels: np.ndarray, size: int, max_degree: int
    ) -> np.ndarray:
        """Algorithms 3, 4 and 8: bracket the number of forest edges of each weight or more.

        All the binary searches advance together, and share each estimate.
        """
        heavier = np.full(len(weights) + 1, np.nan)
        heavier[-1] = 0
        left, right = np.zeros(len(levels), int), np.full(len(levels), len(weights))
        while (left < right).any():
            middle = (left + right) // 2
            new = np.unique(middle[np.isnan(heavier[middle])])
            heavier[new] = self._count_heavier(weights[new], size, max_degree)
            reached = (heavier[middle] <= levels) | (left == right)
            left, right = np.where(reached, left, middle + 1), np.where(reached, middle, right)
        crossed = np.maximum(np.searchsorted(left, np.arange(len(weights)), "right"), 1)
        return np.array([np.append(levels, 0)[crossed], levels[crossed - 1]])

    def _count_heavier(self, weights: np.ndarray, size: int, max_degree: int) -> np.ndarray:
        """Estimate how many forest edges weigh at least each of ``weights``."""
        n, rng = self.reader.n, self.options.rng
        keys = np.nextafter(weights, -math.inf) if self.sign > 0 else -weights
        settings = (self.sign, size, max_degree)
        means = []
        for key in keys:
            if self._is_overspent():
                raise _Overspent
            means.append(sample_shares(self.reader, rng, size, key, settings).mean(axis=0))
        here, whole = np.reshape(means, (-1, 2)).T
        return np.clip(n * (here - whole if self.sign > 0 else 1 - here), 0, n - 1)

    def _summarise(self, weights: np.ndarray, heights: np.ndarray, unit: float) -> None:
        """Algorithms 5, 6, 9 and 10, and an interval. ``heights`` is (repeat, low/high, weight)."""
        confidence, top = self.options.confidence, self.reader.n - 1
        student = scipy.special.stdtrit(_REPEATS - 1, (1 + confidence) / 2) / math.sqrt(_REPEATS)
        hidden = critical_value(confidence) ** 2 * unit / _REPEATS
        middles = heights.mean(axis=1)
        values = [self._value(weights, np.array([middle, middle]))[0] for middle in middles]
        value = float(np.mean(values))
        noise = student * (abs(value) or 1) * np.std(np.divide(values, abs(value) or 1), ddof=1)
        # A component with more nodes than a search may visit is not counted. There are at most
        # ``unit`` of those.
        margins = [[-hidden - unit * (self.sign < 0)], [hidden + unit * (self.sign > 0)]]
        bracket = np.clip(heights.mean(axis=0) + np.array(margins), 0, top)
        low, high = self._value(weights, bracket)
        self._bounds = (
            Bounds(value, value, value).joined(low - noise, high + noise).times(self.sign)
        )

        counts = -np.diff(middles.mean(axis=0), append=0)
        self.forest = Forest(*(x[:: int(self.sign)] for x in (self.sign * weights, counts)))
        wobble = student * middles.std(axis=0, ddof=1)
        self.band = self._band(weights, np.clip(bracket + np.array([-wobble, wobble]), 0, top))

    def _value(self, weights: np.ndarray, heavier: np.ndarray) -> tuple[float, float]:
        return self._band(weights, heavier).limits(self.statistic)

    def _band(self, weights: np.ndarray, heavier: np.ndarray) -> Band:
        """The band of a staircase, given as (low, high) counts of edges of each weight or more."""
        cuts = np.union1d(weights, [0.0])
        above = np.searchsorted(weights, cuts[1:])
        total, heavier = heavier[:, :1], np.pad(heavier, ((0, 0), (0, 1)))[:, above]
        lighter = np.maximum(total - heavier[::-1], 0)
        if self.sign > 0:
            return Band(cuts, lighter, heavier)
        return Band(-cuts[::-1], heavier[:, ::-1], lighter[:, ::-1])
