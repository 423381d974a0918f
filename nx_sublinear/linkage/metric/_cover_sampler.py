"""Rank sampling in any metric, with ceilings from farthest-first centres."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...core import COST, WEIGHT, Forest
from ._clumps import Clumps, find_clumps, has_near_copies
from ._cover import centre_bounds, farthest_first
from ._rank import RankSampler
from ._search import Rules, Searches, search_batch
from ._triangle import NotAMetric, distrust

# Skipped twins may open the interval by this share of epsilon.
_TWIN_SHARE = 1 / 8
# The share of the draws that pick a point in proportion to the gap between its floor and ceiling.
# The tree's weight is concentrated where that gap is wide, but its cost is spread over all the
# short edges.
_BY_GAP = {WEIGHT: 0.75, COST: 0.3}
# A search may scan all points at least the first number of times, or once for every second number
# of samples.
_FEWEST_SCANS, _SAMPLES_PER_SCAN = 8, 16
# Where points have near copies, clumps are sought at once if the centres took the first number of
# distances for each point, since searches are then long. Otherwise the sample must first need to
# grow by the second number. Seeking them takes up to the third number of distances for each point.
_LONG_COVER, _LARGE_GROWTH, _CLUMP_DISTANCES = 32, 8, 250
# Among clumps, this share of the draws goes by what a point may add.
_BY_STAKE = 0.98


class CoverSampler(RankSampler):
    """A rank sampler whose floors and ceilings come with the centres, and with the clumps."""

    _may_have_clumps = False

    def extend(self, size: int) -> None:
        try:
            super().extend(size)
            if self._may_have_clumps and self.size_needed(self.bounds()) > _LARGE_GROWTH * size:
                self._add_clumps()
                self._draw(size)
        except NotAMetric as evidence:
            distrust(self.space, evidence)
            self.samples = 0
            super().extend(size)
        # Past this size, a census takes fewer distances than the sample.
        self.population = min(self.space.n, max(size + 1, self.pairs / self.queries_to_sample(1)))

    def _prepare(self) -> None:
        space, rng, before = self.space, self.options.rng, self.space.spent
        # The longest edges lead to the same few points from everywhere, so one centre will do.
        cover = farthest_first(space, rng) if self.sign > 0 else farthest_first(space, rng, 1)
        self._ceiling_lengths = self.sign * cover.reach
        floors = np.zeros(space.n)
        if self.sign > 0:
            low, high = centre_bounds(cover, space.is_metric is not False)
            floors[cover.centres] = space.distance(low)
            self._ceiling_lengths[cover.centres] = high
        else:
            floors[cover.members] = -space.distance(cover.reach[cover.members] + cover.radii[0])
        self._cover, self._clumps = cover, Clumps.none(cover)
        ceilings = self._keys(self._ceiling_lengths)
        share = _BY_GAP[self.statistic] if self.sign > 0 else 0
        self._weigh(floors, ceilings, cover.centres, ceilings - floors, share)
        self._may_have_clumps = (
            self.sign > 0
            and space.is_metric is not False
            and space.remaining > 2 * _CLUMP_DISTANCES * space.n
            and has_near_copies(space, cover)
        )
        if self._may_have_clumps and space.spent - before >= _LONG_COVER * space.n:
            self._add_clumps()

    def _add_clumps(self) -> None:
        """Start again, and draw each point by what it would add with its edge at its ceiling."""
        space, centres, self._may_have_clumps = self.space, self._cover.centres, False
        if space.remaining < _CLUMP_DISTANCES * space.n:
            return
        self._cover, self._clumps, lengths = find_clumps(space, self._cover, self.options.rng)
        lengths[centres] = self._ceiling_lengths[centres]
        self._ceiling_lengths, ceilings = lengths, self._keys(lengths)
        influence = partial(self.statistic.influence, Forest.of(ceilings))
        # A low guess of the value lets the first searches skip twins too.
        self._value = self.statistic.exact(np.sort(ceilings)) / 2
        stakes = (influence(ceilings) - influence(self._floors)).clip(0)
        self._weigh(self._floors, ceilings, centres, stakes, _BY_STAKE)

    def _keys(self, signed_lengths: np.ndarray) -> np.ndarray:
        return self.sign * self.space.distance(np.maximum(self.sign * signed_lengths, 0))

    def _search(self, starts: np.ndarray, brackets: np.ndarray) -> None:
        space, rng, count = self.space, self.options.rng, len(starts)
        record_times = np.minimum(1 / (1 - rng.random(count)), space.n).astype(np.int64)
        slope = 1 if self.statistic is WEIGHT else space.n
        # A distance is a power of a length, so an error in a length grows by at most the slope of
        # that power at the ceiling.
        ceilings = self._ceiling_lengths[starts]
        stretch = space.power * space.factor * np.abs(ceilings) ** (space.power - 1) * slope
        allowed = _TWIN_SHARE * self.options.epsilon * self._value * self._odds[starts]
        twins = np.divide(allowed, stretch, out=np.zeros(count), where=stretch > 0)
        scans = max(_FEWEST_SCANS, (self.samples + count) // _SAMPLES_PER_SCAN)
        prune = self.sign > 0 and space.is_metric is not False
        budget = int(max(1, min(scans * space.n, space.remaining / 32)))
        noise = space.noise if prune and space.is_metric is None else math.inf
        rules = Rules(self.sign, prune, noise, budget)
        searches = Searches(starts, record_times, ceilings, twins)
        try:
            space.run(search_batch, count, 4, self._cover, self._clumps, rules, searches, brackets)
        finally:
            brackets[:] = self._keys(brackets)
            # A search that measured nothing knows no more than the floor.
            lows, highs = brackets.T
            unknown = np.isinf(lows) | (self.sign > 0)
            lows[unknown] = np.clip(lows, self._floors[starts], highs)[unknown]
