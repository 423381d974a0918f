"""From rank searches to estimates and intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core import Forest, stable_order
from ..inputs.access import OutOfQueries
from ..sampling import UNKNOWN, Bounds, critical_value, skewed_interval, unseen_tail
from ._band import Band
from ._sampler import ForestSampler
from ._search import Searches

# Long searches cost the most and vary the least, so they are drawn less often than they occur
# and weigh more. The strata start at these record times and get these shares of the sample.
_STRATUM_STARTS = np.array([1, 2, 4, 16])
_STRATUM_TAILS = np.append(1 / _STRATUM_STARTS, 0)
_STRATUM_SHARES = np.array([0.63, 0.24, 0.11, 0.02])
_STRATUM_ENDS = np.append(0, _STRATUM_SHARES.cumsum())
# The search that follows up a heavy edge takes at most this many steps for each sample.
_DEEPEST = 16
# People read a profile at many k and notice its worst error, so it is held to this share of
# epsilon.
_PROFILE_SHARE = 0.7
_GOLDEN = (math.sqrt(5) - 1) / 2


class RankSampler(ForestSampler):
    """The default sampler of the forest's edges, by the rank searches of ``_search``.

    The searches are stratified, and the interval allows for the skew of the sample.
    """

    _phase: float | None = None
    _order = np.zeros(0, np.int64)
    #: The key of the last heavy edge that was followed up, and that of the heaviest forest edge
    #: that following up has found.
    _followed = _confirmed = 0.0

    def extend(self, size: int) -> None:
        if self._phase is None:
            self._phase = self.options.rng.random()
        # Steps of the golden ratio keep every prefix of the sample evenly spread over the strata.
        spread = (self._phase + _GOLDEN * np.arange(self.samples, size)) % 1
        tails = np.maximum(np.interp(spread, _STRATUM_ENDS, _STRATUM_TAILS), 1e-18)
        self.draw(tails, max_steps=size, spread=True)

    def allowed_error(self, bounds: Bounds) -> float:
        return (_PROFILE_SHARE if self.with_band else 1) * super().allowed_error(bounds)

    def bounds(self) -> Bounds:
        if self.samples == 0:
            return UNKNOWN
        bounds = self.key_bounds()
        self.band = None
        # The band is slow to compute, so skip it while these bounds alone are far too wide.
        early = bounds.reach > 2 * self.allowed_error(bounds) and self.meter.limit == math.inf
        if self.with_band and len(self.forest.keys) and not early:
            self.band = self.profile_band()
            bounds = bounds.joined(*self.band.limits(self.statistic))
        return bounds.times(self.sign)

    def key_bounds(self) -> Bounds:
        """Estimate the statistic in units of keys, with its interval. This also sets ``forest``."""
        strata, counts = self.weighting()
        keys, order, n = self.searches.keys, self.edges_in_order(), self.reader.n
        self.forest = forest = Forest.sampled(
            keys[order], counts[order], counts[keys == math.inf], n
        )
        value = self.statistic.value(forest)
        influence = np.zeros(self.samples)
        influence[order] = self.statistic.influence(forest, forest.keys)
        means = np.bincount(strata, influence) / np.maximum(np.bincount(strata), 1)
        residuals = counts * (influence - means[strata])
        # An extreme value could equally have come from a search that stands for more nodes.
        extremes = (np.array([influence.min(), influence.max()]) - means[0]) * n / self.samples

        tails = [self._unseen(side * influence) * side for side in (1, -1)]

        def interval(heavy_key: float) -> Bounds:
            unseen = (*extremes, self.effect(heavy_key, 1 / self.searches.rows.sum()))
            bounds = skewed_interval(value, residuals, self.options.confidence, unseen)
            return bounds.with_tail(tails[0]).with_tail(tails[1])

        return self._clip_to_sign(self._allow_for_heavy_edges(interval))

    def _unseen(self, influence: np.ndarray) -> float:
        """Estimate what edges with more influence than any in the sample would add."""
        worth = self.reader.n / self.samples
        return worth * unseen_tail(influence, self.options.confidence, worth)

    def profile_band(self) -> Band:
        keys = self.forest.keys
        span = min(keys[0], 0.0), max(keys[-1], self._confirmed, 0.0)
        return self.band_of(slice(None), self.reader.n, span)

    def band_of(self, chosen: Any, nodes: int, span: Sequence[float]) -> Band:
        """Return the band of the ``chosen`` searches, which together stand for ``nodes`` nodes."""
        seen, counts = self.searches, self.weighting()[1][chosen]
        counts *= counts.sum() / max(np.square(counts).sum(), 1e-300)  # Kish's effective size.
        risk = math.erfc(critical_value(self.options.confidence) / math.sqrt(2)) / 2
        most = min(nodes, self.reader.n - 1)
        return Band.from_sample(
            seen.keys[chosen], seen.cut_short[chosen], counts, (nodes, most), span, risk
        )

    def edges_in_order(self) -> np.ndarray:
        """The searches that did not end at a root, by rising key."""
        keys = self.searches.keys
        if len(self._order) != len(keys):
            self._order = stable_order(keys)
        return self._order[: np.count_nonzero(keys < math.inf)]

    def _allow_for_heavy_edges(self, interval: Callable[[float], Bounds]) -> Bounds:
        """Widen the interval for heavy edges.

        Searches see several times more edges than they return, and the heaviest of those warns of
        what the sample may lack.

        If its key is negative, it is in the forest. If not, and it matters, a long search from it
        shows how heavy the forest's edges there really are.
        """
        index = int(np.abs(self.searches.heaviest).argmax())
        key = float(self.searches.heaviest[index])
        wary, plain = interval(key), interval(self._confirmed)
        allowed = self.allowed_error(plain)
        if key <= 0 or (key != self._followed and plain.reach > allowed):
            return wary
        missing = self._missing(key)
        if wary.reach <= allowed and missing <= allowed / 2:
            return wary._replace(high=max(wary.high, wary.value + missing))
        if key != self._followed:
            # Such edges matter only if the clusters that they enclose are smaller than this.
            steps = self.samples
            while steps < _DEEPEST * self.samples and self.effect(key, 1 / steps) > allowed / 2:
                steps *= 2
            try:
                self._follow(index, steps)
            except OutOfQueries:
                return wary._replace(high=wary.high + missing)
        bounds = interval(self._confirmed)
        high = bounds.high + self._missing(self._confirmed)
        # That search may have been too short, so the interval is left as wide as epsilon allows.
        return bounds._replace(high=max(high, bounds.value + 0.999 * allowed))

    def weighting(self) -> tuple[np.ndarray, np.ndarray]:
        """The stratum of each search, and how many nodes it stands for."""
        strata = np.searchsorted(_STRATUM_STARTS, self.searches.record_times, "right") - 1
        sizes = np.bincount(strata, minlength=len(_STRATUM_STARTS))
        odds = -np.diff(_STRATUM_TAILS)
        if sizes.min() >= 2:
            return strata, (self.reader.n * odds / sizes)[strata]
        weights = (odds / _STRATUM_SHARES)[strata]
        return np.zeros_like(strata), self.reader.n * weights / weights.sum()

    def effect(self, key: float, share: float) -> float:
        """What the statistic gains if this share of the nodes has a bottleneck of ``key``."""
        if key == 0:
            return 0.0
        count = share * self.reader.n
        return count * float(self.statistic.influence(self.forest, np.array(key), count))

    def _missing(self, key: float) -> float:
        """Return the effect of the seen edges of about this key, or 0 if the sample has one."""
        if self.forest.keys.max(initial=0) >= key / 2:
            return 0.0
        sightings = np.count_nonzero(self.searches.heaviest >= key / 2)
        return self.effect(key, sightings / self.searches.rows.sum())

    def _follow(self, index: int, max_steps: int) -> None:
        seen = self.searches
        again = Searches.pending(seen.positions[[index]], seen.record_times[[index]])
        self._run(again, max_steps, follow=True)
        self._followed = float(seen.heaviest[index])
        self._confirmed = max(self._confirmed, float(again.keys[0]))

    def _clip_to_sign(self, bounds: Bounds) -> Bounds:
        """Keep the interval on the side of zero where all keys seen are."""
        keys = self.forest.keys
        if len(keys) == 0 or keys[0] == keys[-1] == 0:
            return UNKNOWN
        return bounds.clipped(0 if keys[0] >= 0 else -math.inf, 0 if keys[-1] <= 0 else math.inf)
