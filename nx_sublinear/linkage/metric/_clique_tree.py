"""``method="clique_tree"``: Czumaj and Sohler's count of components at each threshold.

Sums of those counts give the tree's weight, and by Algorithms 11 and 12 of Peng, Sohler and Xu the
single-linkage cost. docs/papers.md lists the departures.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import scramble
from ...sampling import Bounds, skewed_interval
from ...support.jit import jitable
from ._sampler import MetricSampler
from .spaces import measure

# The degree estimate draws points until this many are neighbours.
_DEGREE_HITS = 16
_THRESHOLDS_PER_DOUBLING = 2
_SIMILARITY_THRESHOLDS = 16
_PILOT_POINTS = 16
_ROOT = 0
# Two points are *twins* if their distance is within this share of epsilon times the threshold.
_TWIN_SHARE = 0.25


@jitable
def _degree(
    space: Any, ids: np.ndarray, lengths: np.ndarray, v: int, sign: float, key: float, salt: int
) -> float:
    """Estimate the degree of ``v`` in about n / degree distances. 0 means that it is small."""
    n, hits, drawn = len(ids), 0, 0
    while drawn < n // 2:
        count = min(max(_DEGREE_HITS - hits, drawn // 4), n // 2 - drawn)
        for i in range(count):
            ids[i] = (v + 1 + scramble(drawn + i, salt) % (n - 1)) % n
        measure(space, v, count, ids, lengths)
        drawn += count
        for i in range(count):
            hits += sign * lengths[i] <= key
        if hits >= _DEGREE_HITS:
            return n * hits / drawn
    return 0.0


@jitable
def _is_small(
    space: Any,
    ids: np.ndarray,
    lengths: np.ndarray,
    v: int,
    limit: int,
    rule: tuple[float, float, float],
) -> bool:
    """The clique-tree traversal: whether the component of ``v`` has at most ``limit`` points.

    Only representatives are measured against the rest. A point within ``twin`` of one has nearly
    its neighbours, and is taken in without that. The root's component never counts as small.
    """
    sign, key, twin = rule
    pending = len(ids) - 1
    best = np.full(pending, math.inf)
    for i in range(pending):
        ids[i] = i + (i >= v)
    while v != _ROOT:
        measure(space, v, pending, ids, lengths)
        kept, nearest, found = 0, -1, 0
        for i in range(pending):
            shortest = min(best[i], sign * lengths[i])
            if shortest <= key and ids[i] == _ROOT:
                return False
            if shortest > key or lengths[i] >= twin:
                ids[kept], best[kept] = ids[i], shortest
                if shortest <= key:
                    found += 1
                    if nearest < 0 or shortest < best[nearest]:
                        nearest = kept
                kept += 1
        if len(ids) - kept + found > limit:
            return False
        if found == 0:
            return True
        v, pending = ids[nearest], kept - 1
        ids[nearest], best[nearest] = ids[pending], best[pending]
    return False


def _trial_batch(
    space: Any,
    first: int,
    last: int,
    ids: np.ndarray,
    lengths: np.ndarray,
    rules: np.ndarray,
    trials: np.ndarray,
    salts: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Number-of-Connected-Components: the share of trials in which a component is small enough."""
    for i in range(first, last):
        sign, key, twin = rules[i]
        for trial in range(trials[i]):
            salt = scramble(trial, salts[i])
            v, limit = salt % len(ids), 2**62 // (scramble(salt, 1) // 2 + 1)
            if _degree(space, ids, lengths, v, sign, key, salt) <= 2 * limit + _DEGREE_HITS:
                shares[i] += _is_small(space, ids, lengths, v, limit, (sign, key, twin)) / trials[i]


class CliqueTreeSampler(MetricSampler):
    """The sampler of Czumaj and Sohler.

    A sample is one sum over a coarse grid of thresholds. A random shift makes it unbiased.
    """

    method = "clique_tree"
    _sums = np.zeros(0)
    _pilot: np.ndarray | None = None

    def first_size(self) -> int:
        return 32

    def extend(self, size: int) -> None:
        space, rng = self.space, self.options.rng
        self.population = math.inf
        if self._pilot is None:
            points = rng.integers(space.n, size=_PILOT_POINTS)
            rows = [space.scan(v, np.delete(np.arange(space.n), v)) for v in points]
            self._pilot = np.sort(rows)
        while self.samples < size:
            self._sums = np.append(self._sums, self._one_sum(self._pilot))
            self.samples += 1

    def _one_sum(self, pilot: np.ndarray) -> float:
        space, rng, n = self.space, self.options.rng, self.space.n
        if pilot.max() == 0:
            return 0.0
        thresholds, widths = self._grid(pilot)
        # A trial reads about n / degree distances, so this spends about the same at each threshold.
        within = np.array(
            [np.searchsorted(row, space.length(thresholds), "right") for row in pilot]
        )
        degrees = within if self.sign > 0 else n - 1 - within
        cost = np.minimum(1, _DEGREE_HITS / np.maximum(degrees, 1)).mean(axis=0)
        trials = np.tile(np.ceil(2 / cost).astype(np.int64), 2)
        lengths = np.tile(space.length(thresholds), 2)
        twins = lengths * (_TWIN_SHARE * self.options.epsilon / space.power)
        rules = np.c_[np.full(len(lengths), self.sign), self.sign * lengths, twins]
        shares = np.zeros(len(rules))
        space.run(
            _trial_batch, len(rules), 8, rules, trials, rng.integers(2**62, size=len(rules)), shares
        )
        # Two independent counts, since the square of one would be biased.
        late, again = n * shares.reshape(2, -1)
        mean, half_gap = (late + again) / 2, (late - again) / 2
        plain, shifted = (self._layer(mean + shift) for shift in (0, half_gap))
        unbiased = 2 * plain - (shifted + self._layer(mean - half_gap)) / 2
        return float(widths @ unbiased)

    def _layer(self, late: np.ndarray) -> np.ndarray:
        """The integrand, from the number of components besides the root's. It is quadratic."""
        below_zero, above_zero = self.statistic.layers(self.space.n - 1 - late, late)
        return above_zero if self.sign > 0 else below_zero

    def _grid(self, pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Thresholds in the user's distances, and the width that each stands for."""
        space, shift = self.space, self.options.rng.random()
        radius = pilot[:, -1].min()
        if self.sign < 0:
            width = space.distance(2 * radius) / _SIMILARITY_THRESHOLDS
            steps = shift + np.arange(_SIMILARITY_THRESHOLDS)
            return width * steps, np.full(len(steps), width)
        # Even steps up to a typical nearest neighbour, then geometric ones until all is connected.
        typical = space.distance(np.median(np.where(pilot > 0, pilot, pilot.max()).min(axis=1)))
        rate = math.log(2) / _THRESHOLDS_PER_DOUBLING * space.power
        top = space.distance(radius * (1 + self.options.epsilon))
        steps = shift + np.arange(math.ceil(math.log1p(top / typical) / rate))
        return typical * np.expm1(rate * steps), typical * rate * np.exp(rate * steps)

    def bounds(self) -> Bounds:
        terms = self._sums / max(self.samples, 1)
        value = float(terms.sum())
        bounds = skewed_interval(
            value, terms - value / max(self.samples, 1), self.options.confidence
        )
        # Skipping twins can split components, at worst as a slightly stricter threshold would.
        bias = -self.sign * abs(value) * _TWIN_SHARE * self.options.epsilon
        return bounds.joined(bounds.low + bias, bounds.high + bias).clipped(0, math.inf)
