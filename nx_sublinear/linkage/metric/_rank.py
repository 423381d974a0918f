"""Rank sampling, in proportion to a bound on what each point can add."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from ...core import Forest
from ...sampling import UNKNOWN, Bounds, skewed_interval
from ._sampler import MetricSampler

# The terms are bounded, so the first sample needs only the larger of the first number and the
# second divided by epsilon.
_FEWEST_DRAWS, _DRAWS_TIMES_EPSILON = 32, 6


class RankSampler(MetricSampler):
    """The base of the default samplers. Each point's bottleneck has a floor and a ceiling.

    A draw of an *ordinary* point stands for 1 / (samples * odds) edges. The edges of centres are
    all counted at their floors, and a draw of one corrects that. Keys are in the user's distances.
    """

    _value = 0.0
    #: How much the brackets that searches left open have widened the last interval, on one side.
    _blur = 0.0

    @abstractmethod
    def _prepare(self) -> None:
        """Find the floors and the ceilings, and pass them to ``_weigh``."""

    @abstractmethod
    def _search(self, starts: np.ndarray, brackets: np.ndarray) -> None:
        """Write two keys that bound each start's bottleneck. An unfinished search leaves NaN."""

    def _weigh(
        self,
        floors: np.ndarray,
        ceilings: np.ndarray,
        centres: np.ndarray,
        stakes: np.ndarray,
        share: float,
    ) -> None:
        """Start with no draws. This ``share`` of them will go by the ``stakes``, the rest evenly.

        The first centre is the root, which has no edge.
        """
        if not np.isfinite(stakes.sum()):
            raise ValueError("the distances add up to more than a float can hold: scale them down")
        self._floors, self._ceilings, self._counted = floors, ceilings, floors[centres[1:]]
        self._ordinary = np.ones(len(floors), bool)
        self._ordinary[centres] = False
        even, unsure = self._ordinary.astype(float), centres[ceilings[centres] > 0]
        even[unsure] = (ceilings[unsure] - floors[unsure]) / ceilings[unsure]
        # The number of ordinary points is known. Scaling the counts to it helps, unless most draws
        # are made in proportion to what they add.
        self._is_calibrated = share < 0.5
        share = share if stakes.any() else 0
        self._odds = (1 - share) * even / even.sum()
        if share:
            self._odds += share * stakes / stakes.sum()
        self._running_odds = self._odds.cumsum()
        self._starts, self._brackets = np.zeros(0, np.int64), np.zeros((0, 2))
        self.samples, self.prepared = 0, self.space.spent

    def first_size(self) -> int:
        if self.sign < 0 and not self.space.is_metric:
            return super().first_size()  # Without the triangle inequality, the terms have no bound.
        return max(_FEWEST_DRAWS, round(_DRAWS_TIMES_EPSILON / self.options.epsilon))

    def extend(self, size: int) -> None:
        if not self.samples:
            self._prepare()
        self._draw(size)

    def _draw(self, size: int) -> None:
        # One draw comes from each equal slice of the odds. That varies less than the independent
        # draws that the interval assumes. They are shuffled, as max_queries may cut them short.
        rng, count = self.options.rng, size - self.samples
        draws = (rng.permutation(count) + rng.random(count)) / count * self._running_odds[-1]
        starts = self._running_odds[:-1].searchsorted(draws, "right")
        brackets = np.full((len(starts), 2), np.nan)
        try:
            self._search(starts, brackets)
        finally:
            done = ~np.isnan(brackets[:, 0])
            self._starts = np.append(self._starts, starts[done])
            self._brackets = np.concatenate([self._brackets, brackets[done]])
            self.samples = len(self._starts)

    def _extremes(self) -> np.ndarray:
        """Return points among which are those that could give the least and the greatest term."""
        return np.flatnonzero(self._odds)

    def bounds(self) -> Bounds:
        if self.samples == 0 or not self._ordinary[self._starts].any():
            return UNKNOWN
        statistic, starts = self.statistic, self._starts
        ordinary = self._ordinary[starts]
        counts = 1 / (self.samples * self._odds[starts])
        calibrated = self._is_calibrated
        if calibrated:
            counts[ordinary] *= self._ordinary.sum() / counts[ordinary].sum()
        keys = self._brackets.mean(axis=1)
        forest, value = self._forest(keys, counts)
        influence = statistic.influence(forest, keys)
        level = np.average(influence[ordinary], weights=counts[ordinary]) if calibrated else 0.0

        def baseline(points: np.ndarray) -> np.ndarray:
            counted = statistic.influence(forest, self._floors[points])
            return np.where(self._ordinary[points], level, counted)

        terms = counts * (influence - baseline(starts))
        # The least and the greatest term that any point could have given.
        points = self._extremes()
        worth, base = 1 / (self.samples * self._odds[points]), baseline(points)
        alike = worth * self._ordinary[points]
        least = worth * (statistic.influence(forest, self._floors[points]) - base)
        most = worth * (statistic.influence(forest, self._ceilings[points], alike) - base)
        unseen = (least.min() - terms.mean(), most.max() - terms.mean())
        bounds = skewed_interval(value, terms - terms.mean(), self.options.confidence, unseen)
        low, high = (self._forest(side, counts)[1] for side in self._brackets.T)
        bounds = bounds.joined(bounds.low - abs(value - low), bounds.high + abs(high - value))
        self._value, self._blur = abs(value), abs(high - low) / 2
        return bounds.times(self.sign).clipped(0, math.inf)

    def _forest(self, keys: np.ndarray, counts: np.ndarray) -> tuple[Forest, float]:
        """The tree that the draws stand for, and its statistic."""
        centre = ~self._ordinary[self._starts]
        floors, moved = self._floors[self._starts[centre]], counts[centre]
        keys = np.concatenate([keys, floors, self._counted])
        # A draw is never paired with itself, so the other pairs are scaled up to make up for that.
        own = 1 / self.samples
        if self._is_calibrated:
            own = (counts[~centre] * (counts[~centre] - 1)).sum() / max(len(self._odds) - 1, 1) ** 2
        counts = np.concatenate([counts, -moved, np.ones(len(self._counted))])
        order = np.argsort(keys)
        forest = Forest(keys[order], counts[order], 1 / max(1 - own, 0.1))
        # Nor may the two entries of a centre's draw pair with each other.
        influence, empty = self.statistic.influence, Forest.of(np.zeros(0))
        self_pairs = moved * (influence(empty, floors, moved) - influence(empty, floors))
        value = self.statistic.value(forest) + forest.pair_scale * self_pairs.sum()
        if not self._is_calibrated:  # Two draws of one point have paired its edge with itself.
            value -= (counts * (influence(empty, keys, 1) - influence(empty, keys))).sum() / 2
        return forest, value
