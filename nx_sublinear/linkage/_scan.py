"""``"auto"`` and ``"scan"``: rank sampling that no heavy edge can fool.

Under ``"auto"``, the counts of all weights bound what the sample can have missed. A sample still
grows with the variance of the forest's weights, which on a heavy tail is that of a few edges. A
scan settles those exactly, and bounds all the others. The searches that were drawn before it still
count.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..core import Forest, WeightCounts
from ..sampling import EXCESS_SHARE, UNKNOWN, Bounds, critical_value, skewed_interval
from ._band import Band
from ._rank import RankSampler
from ._tails import Tails, low_tail_size, scan_high_tail, scan_low_tail
from ._timing import exact_time, sampling_time, scan_time, settle_time

# A union-find pass finds this share of the forest's edges exactly: those of the highest keys.
_HIGH_SHARE = 0.06
# Where it has made no pass, "auto" stays sublinear while the sample reads less than this share of
# the entries.
_SUBLINEAR_SHARE = 0.1
_QUERIES_PER_SAMPLE = 14
# A first sample may be wasted, so it is drawn only if the exact forest would take this many times
# as long.
_FIRST_SAMPLE_MARGIN = 1.5
_NEITHER, _SCAN, _SETTLE = range(3)


class ScanSampler(RankSampler):
    """A rank sampler that finds the forest's ``tails`` exactly when that is the cheapest step."""

    tails: Tails | None = None
    #: The counts of all weights, once ``"auto"`` has begun to sample a graph that can give them.
    _counts: WeightCounts | None = None

    def extend(self, size: int) -> None:
        if self.options.method == "auto":
            self._counts = self.reader.weight_counts
        super().extend(size)

    def assumed_range(self) -> tuple[float, float] | None:
        return None if self.tails or self._counts else super().assumed_range()

    def must_be_exact(self) -> bool:
        return super().must_be_exact() or (self.options.method == "scan" and not self._can_scan())

    def exact_is_cheaper(self, size: float) -> bool:
        if not self.samples and self.reader.bulk is not None:
            first = sampling_time(size, size * _QUERIES_PER_SAMPLE)
            is_quick = exact_time(self.reader) < _FIRST_SAMPLE_MARGIN * first
            return is_quick or super().exact_is_cheaper(size)
        return not self._stays_sublinear(size) and super().exact_is_cheaper(size)

    def key_bounds(self) -> Bounds:
        if self.tails is not None:
            bounds = self._bounds_given(self.tails)
        elif self._counts is not None:
            bounds = self._bounds_by_counts(self._counts)
        else:
            bounds = UNKNOWN if self.options.method == "scan" else super().key_bounds()
        while self._can_scan() and (step := self._cheapest_step(bounds)) != _NEITHER:
            self.method = "scan"
            self.tails = self.tails or scan_low_tail(self.reader, self.sign, self.options.rng)
            if step == _SETTLE:
                self.tails = scan_high_tail(self.tails, self.reader, self.sign, self._high_limit())
            bounds = self._bounds_given(self.tails)
        return bounds

    def profile_band(self) -> Band:
        if (tails := self.tails) is None:
            if (counts := self._counts) is None:
                return super().profile_band()
            span = [*-counts.above(-self.sign)[0][::-1], *counts.above(self.sign)[0]]
            return self.band_of(slice(None), self.reader.n, span).within(counts, self.sign)
        band = self.band_of(self._open(tails), self._open_nodes(tails), (tails.low, tails.high))
        return band.with_known(np.append(tails.below, tails.above))

    def _bounds_by_counts(self, counts: WeightCounts) -> Bounds:
        """Clip the keys to limits beyond which the graph has little, and allow for that excess."""
        keys, n = self.searches.keys[self.edges_in_order()], self.reader.n
        if not keys.any():
            return super().key_bounds()
        none, low, high = np.zeros(0), min(keys[0], 0), max(keys[-1], 0)
        allowed = EXCESS_SHARE * self.allowed_error(self._estimate(Tails(low, high, none, none))[1])

        def effect(side: int, count: np.ndarray) -> np.ndarray:
            count = np.minimum(count, n).astype(float)
            return self.statistic.layers(count, n - count if side == 0 else count)[side]

        depth, less = counts.limit(-self.sign, -low, partial(effect, 0), allowed)
        high, more = counts.limit(self.sign, high, partial(effect, 1), allowed)
        value, least, most = self._bounds_given(Tails(-depth, high, none, none))
        return Bounds(value, least - less, most + more).clipped(
            -math.inf if depth else 0, math.inf if high else 0
        )

    def _can_scan(self) -> bool:
        """Whether a scan can pay.

        Under a cap, or on a graph that is no matrix, reading every weight costs as much as the
        exact forest.
        """
        return (
            self.reader.bulk is not None
            and not self.reader.is_dense
            and self.meter.limit == math.inf
            and (self._counts is not None or self.options.method == "scan")
        )

    def _stays_sublinear(self, size: float) -> bool:
        if self.tails or self.reader.scanned or not self.samples or self.reader.bulk is None:
            return False
        return self.queries_to_sample(size) < _SUBLINEAR_SHARE * self.reader.entries()

    def _cheapest_step(self, bounds: Bounds) -> int:
        """Choose the next step, pricing each with the sampling that would still follow it."""
        reader, tails = self.reader, self.tails
        if tails is None and self.options.method == "scan":
            return _SCAN
        size = self.size_needed(bounds)
        finished = tails is not None and tails.roots is not None
        if finished or bounds.reach <= self.allowed_error(bounds) or self._stays_sublinear(size):
            return _NEITHER
        best, least = _NEITHER, min(self.time_to_sample(size), exact_time(reader))
        scanning = scan_time(reader) if tails is None else 0
        steps = {_SCAN: scanning} if tails is None else {}
        for step, seconds in (steps | {_SETTLE: scanning + settle_time(reader)}).items():
            if seconds < least:
                likely = self._estimate(self._likely_tails(step == _SETTLE))[1]
                seconds += self.time_to_sample(self.size_needed(likely))
            if seconds < least:
                best, least = step, seconds
        return best

    def _high_limit(self) -> float:
        keys = self.searches.keys[self.edges_in_order()]
        return float(keys[int((1 - _HIGH_SHARE) * len(keys))]) if len(keys) else 0.0

    def _likely_tails(self, settle: bool) -> Tails:
        """Predict from the sample the tails that a scan would find."""
        keys = self.searches.keys[self.edges_in_order()]
        worth = self.reader.n / self.samples
        place = int(low_tail_size(self.reader) / worth)
        low = float(keys[min(place, len(keys) - 1)]) if len(keys) else 0.0
        counts = self._counts
        high = self._high_limit() if settle or not counts else counts.above(self.sign)[0][-1]
        low = min(low, high)
        roots = round(worth * (self.samples - len(keys))) if settle else None
        return Tails(low, high, keys[keys < low], keys[keys > high], roots, worth)

    def _open(self, tails: Tails) -> np.ndarray:
        """Return which searches ended outside the tails, which are known exactly."""
        keys = self.searches.keys
        return (keys >= tails.low) & ((keys <= tails.high) | (tails.roots is None))

    def _open_nodes(self, tails: Tails) -> int:
        known = tails.worth * (len(tails.below) + len(tails.above)) + (tails.roots or 0)
        return max(self.reader.n - round(known), 0)

    def _bounds_given(self, tails: Tails) -> Bounds:
        self.forest, bounds = self._estimate(tails)
        return bounds

    def _estimate(self, tails: Tails) -> tuple[Forest, Bounds]:
        """Estimate the statistic from the exact tails and the sample.

        The number of nodes outside the tails is known. Each has a key from ``low`` to ``high``, or
        is a root.
        """
        statistic, nodes, is_open = self.statistic, self._open_nodes(tails), self._open(tails)
        strata, counts = self.weighting()
        counts *= is_open
        order = self.edges_in_order()
        order = order[is_open[order]]
        # A forest has at least one root, even if the sample met none.
        lacks_root = tails.roots is None and len(order) == is_open.sum() and nodes > 1
        counts *= (nodes - lacks_root) / max(float(counts.sum()), 1e-300)
        keys = np.minimum(self.searches.keys[order], tails.high)
        forest = tails.around(keys, counts[order], self.reader.n)
        value = statistic.value(forest)
        if nodes == 0:
            return forest, Bounds(value, value, value).joined(value, value)
        unit, confidence = nodes / max(int(is_open.sum()), 1), self.options.confidence
        # The last two terms are for unseen edges at the two limits. Such edges would also pair with
        # each other.
        alike = np.append(np.zeros(len(keys) + 1), unit * critical_value(confidence) ** 2 / 2)
        terms = statistic.influence(forest, np.append(keys, [tails.low, tails.high]), alike)
        influence = np.zeros(self.samples)
        influence[order] = terms[:-2]
        mean = (counts * influence).sum() / nodes
        possible = [*terms[-2:], 0.0] if tails.roots is None else terms[-2:]
        means = np.full(self.samples, mean)
        if is_open.all():  # Then each stratum stands for a known number of nodes.
            means = (np.bincount(strata, influence) / np.bincount(strata).clip(1))[strata]
        unseen = [unit * (term - mean) for term in possible]
        # A high key may lie between large clusters, and so need a long search, which weighs more.
        unseen.append(counts.max() * (terms[-1] - means[counts.argmax()]))
        residuals = (counts * (influence - means))[is_open]
        return forest, skewed_interval(value, residuals, confidence, tuple(unseen))
