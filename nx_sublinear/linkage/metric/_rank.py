"""The default: rank sampling, in proportion to a bound on what each point can add."""

from __future__ import annotations

import math

import numpy as np

from ...core import COST, WEIGHT, Forest
from ...sampling import UNKNOWN, Bounds, skewed_interval
from ._cover import Cover, centre_bounds, farthest_first
from ._sampler import MetricSampler
from ._search import Rules, Searches, search_batch
from ._triangle import NotAMetric, distrust

# Skipped twins may open the interval by this share of epsilon.
_TWIN_SHARE = 1 / 8
# The terms are bounded, so the first sample needs only the larger of the first number and the
# second divided by epsilon.
_FEWEST_DRAWS, _DRAWS_TIMES_EPSILON = 32, 6
# The share of the draws that pick a point in proportion to the gap between its floor and ceiling.
# The tree's weight is concentrated where that gap is wide, but its cost is spread over all the
# short edges.
_BY_GAP = {WEIGHT: 0.75, COST: 0.3}
# A search may scan all points at least the first number of times, or once for every second number
# of samples.
_FEWEST_SCANS, _SAMPLES_PER_SCAN = 8, 16


class RankSampler(MetricSampler):
    """The default sampler of a metric's tree, by rank sampling.

    Each point's bottleneck has a floor and a ceiling that the centres give for free.

    A draw of a point that is not a centre stands for 1 / (samples * odds) edges. The centres' edges
    are all counted at their floors, and a draw of one corrects that. All arrays hold keys in the
    user's distances, except ``_ceiling_lengths``.
    """

    _cover: Cover | None = None
    _value = 0.0

    def first_size(self) -> int:
        if self.sign < 0 and not self.space.is_metric:
            return super().first_size()  # Without the triangle inequality, the terms have no bound.
        return max(_FEWEST_DRAWS, round(_DRAWS_TIMES_EPSILON / self.options.epsilon))

    def extend(self, size: int) -> None:
        try:
            self._draw(self._cover or self._prepare(), size)
        except NotAMetric as evidence:
            distrust(self.space, evidence)
            self._cover, self.samples = None, 0
            self._draw(self._prepare(), size)
        # Past this size, a census takes fewer distances than the sample.
        self.population = min(self.space.n, max(size + 1, size * self.pairs / self.space.spent))

    def _prepare(self) -> Cover:
        space, rng = self.space, self.options.rng
        # The longest edges lead to the same few points from everywhere, so one centre will do.
        cover = farthest_first(space, rng) if self.sign > 0 else farthest_first(space, rng, 1)
        self._ceiling_lengths = self.sign * cover.reach
        self._floors = np.zeros(space.n)
        if self.sign > 0:
            low, high = centre_bounds(cover, space.is_metric is not False)
            self._floors[cover.centres] = space.distance(low)
            self._ceiling_lengths[cover.centres] = high
        else:
            self._floors[cover.members] = -space.distance(
                cover.reach[cover.members] + cover.radii[0]
            )
        self._ceilings = self._keys(self._ceiling_lengths)
        self._ordinary = np.zeros(space.n, bool)
        self._ordinary[cover.members] = True
        gap = self._ceilings - self._floors
        share = _BY_GAP[self.statistic] if self.sign > 0 and gap.any() else 0
        even = np.divide(gap, self._ceilings, out=np.zeros(space.n), where=self._ceilings > 0)
        even[cover.members] = 1
        self._odds = (1 - share) * even / even.sum()
        if share:
            self._odds += share * gap / gap.sum()
        self._starts, self._brackets = np.zeros(0, np.int64), np.zeros((0, 2))
        self._cover = cover
        return cover

    def _keys(self, signed_lengths: np.ndarray) -> np.ndarray:
        return self.sign * self.space.distance(np.maximum(self.sign * signed_lengths, 0))

    def _draw(self, cover: Cover, size: int) -> None:
        space, rng, count = self.space, self.options.rng, size - self.samples
        starts = rng.choice(space.n, count, p=self._odds)
        record_times = np.minimum(1 / (1 - rng.random(count)), space.n).astype(np.int64)
        record_times[~self._ordinary[starts]] = space.n + 1
        slope = 1 if self.statistic is WEIGHT else space.n
        # A distance is a power of a length, so an error in a length grows by at most the slope of
        # that power at the ceiling.
        ceilings = self._ceiling_lengths[starts]
        stretch = space.power * space.factor * np.abs(ceilings) ** (space.power - 1) * slope
        allowed = _TWIN_SHARE * self.options.epsilon * self._value * self._odds[starts]
        twins = np.divide(allowed, stretch, out=np.zeros(count), where=stretch > 0)
        scans = max(_FEWEST_SCANS, size // _SAMPLES_PER_SCAN)
        prune = self.sign > 0 and space.is_metric is not False
        budget = int(max(1, min(scans * space.n, space.remaining / 32)))
        noise = space.noise if prune and space.is_metric is None else math.inf
        rules = Rules(self.sign, prune, noise, budget)
        searches = Searches(starts, record_times, ceilings, twins)
        brackets = np.full((count, 2), np.nan)
        try:
            space.run(search_batch, count, 4, cover, rules, searches, brackets)
        finally:
            done = ~np.isnan(brackets[:, 0])
            found = self._keys(brackets[done])
            # A search that measured nothing knows no more than the floor.
            unknown = np.isinf(found[:, 0]) | (self.sign > 0)
            floors = self._floors[starts[done]]
            found[:, 0] = np.where(unknown, np.clip(found[:, 0], floors, found[:, 1]), found[:, 0])
            self._starts = np.append(self._starts, starts[done])
            self._brackets = np.concatenate([self._brackets, found])
            self.samples = len(self._starts)

    def bounds(self) -> Bounds:
        if self.samples == 0 or not self._ordinary[self._starts].any():
            return UNKNOWN
        statistic, starts = self.statistic, self._starts
        ordinary = self._ordinary[starts]
        counts = 1 / (self.samples * self._odds[starts])
        # The number of points that are not centres is known. Scaling the counts to it helps, unless
        # the draws were made in proportion to the keys.
        calibrated = statistic is not WEIGHT or self.sign < 0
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
        points = np.flatnonzero(self._odds)
        worth, base = 1 / (self.samples * self._odds[points]), baseline(points)
        alike = worth * self._ordinary[points]
        least = worth * (statistic.influence(forest, self._floors[points]) - base)
        most = worth * (statistic.influence(forest, self._ceilings[points], alike) - base)
        unseen = (least.min() - terms.mean(), most.max() - terms.mean())
        bounds = skewed_interval(value, terms - terms.mean(), self.options.confidence, unseen)
        low, high = (self._forest(side, counts)[1] for side in self._brackets.T)
        bounds = bounds.joined(bounds.low - abs(value - low), bounds.high + abs(high - value))
        self._value = abs(value)
        return bounds.times(self.sign).clipped(0, math.inf)

    def _forest(self, keys: np.ndarray, counts: np.ndarray) -> tuple[Forest, float]:
        """The tree that the draws stand for, and its statistic."""
        assert self._cover is not None
        centre = ~self._ordinary[self._starts]
        floors, moved = self._floors[self._starts[centre]], counts[centre]
        counted = self._floors[self._cover.centres[1:]]
        keys = np.concatenate([keys, floors, counted])
        # A draw is never paired with itself, so the other pairs are scaled up to make up for that.
        own = (counts[~centre] * (counts[~centre] - 1)).sum() / max(self.space.n - 1, 1) ** 2
        counts = np.concatenate([counts, -moved, np.ones(len(counted))])
        order = np.argsort(keys)
        forest = Forest(keys[order], counts[order], 1 / max(1 - own, 0.1))
        # Nor may the two entries of a centre's draw pair with each other.
        influence, empty = self.statistic.influence, Forest.of(np.zeros(0))
        self_pairs = moved * (influence(empty, floors, moved) - influence(empty, floors))
        return forest, self.statistic.value(forest) + forest.pair_scale * self_pairs.sum()
