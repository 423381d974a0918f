"""From rank searches to estimates and intervals."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._forest import Forest
from .._intervals import UNKNOWN, Bounds, critical_value, skewed_interval
from .._meter import OutOfQueries
from .._sampling import LADDER_RUNGS, rung
from ._band import Band
from ._sampler import ForestSampler, Searches

# Patient searches cost the most and vary the least, so they are drawn less often than they occur
# and weigh more. The strata start at these patiences and get these shares of the sample.
_STRATUM_STARTS = np.array([1, 2, 4, 16])
_STRATUM_TAILS = np.append(1 / _STRATUM_STARTS, 0)
_STRATUM_SHARES = np.array([0.63, 0.24, 0.11, 0.02])
_STRATUM_ENDS = np.append(0, _STRATUM_SHARES.cumsum())
_GOLDEN = (math.sqrt(5) - 1) / 2


class RankSampler(ForestSampler):
    """The default: stratified searches, and a skew-aware interval from the sample's own spread."""

    _phase: float | None = None
    #: The heaviest edge seen when it was last followed up, and the forest edge that this found.
    _followed = _confirmed = 0.0

    def extend(self, size: int) -> None:
        if self._phase is None:
            self._phase = self.options.rng.random()
        # Steps of the golden ratio keep every prefix of the sample evenly spread over the strata.
        spread = (self._phase + _GOLDEN * np.arange(self.samples, size)) % 1
        tails = np.maximum(np.interp(spread, _STRATUM_ENDS, _STRATUM_TAILS), 1e-18)
        self.draw(tails, max_steps=size)

    def bounds(self) -> Bounds:
        if self.samples == 0:
            return UNKNOWN
        strata, counts = self._weighting()
        keys = self.searches.keys
        order = np.argsort(keys)[: np.count_nonzero(keys < math.inf)]
        n = self.reader.n
        self.forest = forest = Forest.sampled(
            keys[order], counts[order], counts[keys == math.inf], n
        )
        value = self.statistic.value(forest)
        influence = np.zeros(self.samples)
        influence[order] = self.statistic.influence(forest, forest.keys)
        means = np.bincount(strata, influence) / np.maximum(np.bincount(strata), 1)
        residuals = counts * (influence - means[strata])
        # An extreme value could as well have come from a search of more weight.
        extremes = (np.array([influence.min(), influence.max()]) - means[0]) * n / self.samples

        def interval(heavy_key: float) -> Bounds:
            unseen = (*extremes, self._effect(heavy_key))
            return skewed_interval(value, residuals, self.options.confidence, unseen)

        # The searches see several times more edges than they return. The heaviest of them widens
        # the interval, unless a long search from it fails to find such a key in the forest.
        heaviest = int(np.abs(self.searches.heaviest).argmax())
        key = float(self.searches.heaviest[heaviest])
        bounds = interval(self._confirmed if key == self._followed else key)
        allowed = self.allowed_error(bounds)
        if key > 0 and key != self._followed and interval(0.0).reach <= allowed < bounds.reach:
            with suppress(OutOfQueries):
                self._follow(heaviest)
                bounds = interval(self._confirmed)
        return self._one_signed(bounds).times(self.sign)

    def _weighting(self) -> tuple[np.ndarray, np.ndarray]:
        """The stratum of each search, and how many nodes it stands for."""
        strata = np.searchsorted(_STRATUM_STARTS, self.searches.patience, "right") - 1
        sizes = np.bincount(strata, minlength=len(_STRATUM_STARTS))
        odds = -np.diff(_STRATUM_TAILS)
        if sizes.min() >= 2:
            return strata, (self.reader.n * odds / sizes)[strata]
        weights = (odds / _STRATUM_SHARES)[strata]
        return np.zeros_like(strata), self.reader.n * weights / weights.sum()

    def _effect(self, key: float) -> float:
        """What an edge that turns up once in all the rows read adds to the statistic."""
        if key == 0:
            return 0.0
        count = self.reader.n / self.searches.rows.sum()
        return count * float(self.statistic.influence(self.forest, np.array(key), count))

    def _follow(self, index: int) -> None:
        seen = self.searches
        again = Searches.pending(seen.positions[[index]], seen.patience[[index]])
        self._run(again, max(self.samples, int(seen.rows.sum())), follow=True)
        self._followed = float(seen.heaviest[index])
        if again.keys[0] < math.inf:
            self._confirmed = max(self._confirmed, float(again.keys[0]))

    def _one_signed(self, bounds: Bounds) -> Bounds:
        """Keep the interval on the side of zero where all keys seen are."""
        keys = self.forest.keys
        if len(keys) == 0 or keys[0] == keys[-1] == 0:
            return UNKNOWN
        return bounds.clipped(0 if keys[0] >= 0 else -math.inf, 0 if keys[-1] <= 0 else math.inf)


class ProfileSampler(RankSampler):
    """Samples until the band around the whole profile is narrow, not only that of its sum."""

    def bounds(self) -> Bounds:
        bounds = super().bounds()
        keys = self.forest.keys
        if len(keys) == 0:
            return bounds
        counts = self._weighting()[1]
        counts *= counts.sum() / np.square(counts).sum()  # Kish's effective sample size.
        span = min(keys[0], 0.0), max(keys[-1], self._confirmed, 0.0)
        risk = math.erfc(critical_value(self.options.confidence) / math.sqrt(2)) / 2
        seen = self.searches
        self.band = Band.from_sample(seen.keys, seen.cut_short, counts, self.reader.n, span, risk)
        return bounds.times(self.sign).joined(*self.band.limits(self.statistic)).times(self.sign)


class BoundedSampler(ForestSampler):
    """For ``weight_range``: independent searches, and bounds that hold at any sample size."""

    rows_per_sample = 10.0

    def extend(self, size: int) -> None:
        self.draw(1 - self.options.rng.random(size - self.samples), max_steps=size)

    def bounds(self) -> Bounds:
        n, rule = self.reader.n, self.reader.rule
        size = rung(self.samples, math.floor) if self.samples else 0
        seen = self.searches.first(size)
        keys = np.sort(seen.keys[seen.keys < math.inf])
        counts = np.full(size, n / max(size, 1))
        self.forest = Forest.sampled(keys, counts[: len(keys)], counts[len(keys) :], n)
        # Each bound fails first at one of `size` order statistics: two counts, two sides each.
        risk = (1 - self.options.confidence) / (4 * max(size, 1) * LADDER_RUNGS)
        low, high = sorted((self.sign * rule.low, self.sign * rule.high))
        self.band = Band.from_sample(seen.keys, seen.cut_short, np.ones(size), n, (low, high), risk)
        value = self.statistic.value(self.forest)
        bounds = Bounds(value, value, value).joined(*self.band.limits(self.statistic))
        return bounds.times(self.sign)
