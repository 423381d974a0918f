"""A summary of all a graph's weights, which bounds what a sample can have missed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..support.process import thread_map

# The weights are compared in blocks that fit the processor's cache, and a thread takes a part.
_BLOCK, _PART = 2**17, 2**20
# The weights are ordinary up to this rank among about this many, which leaves out 0.4%.
_ORDINARY_RANK, _PILOT = 4, 1021
# Of the extreme weights of each sign, those at about these ranks are kept.
_RANKS = np.unique((2 ** np.arange(0, 60, 0.25)).astype(np.int64)) - 1
# Summaries are joined as they are, up to this many values.
_MOST_VALUES = 2**12


class WeightCounts(NamedTuple):
    """Rising ``values``, each of which stands for ``counts`` weights between 0 and itself.

    The largest weights stand for themselves alone, and so does each value that is not finite.
    """

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, batches: Iterable[np.ndarray]) -> WeightCounts:
        """Count arrays of numbers, each of any shape."""
        found = cls(np.zeros(0), np.zeros(0, np.int64))
        for weights in filter(np.size, batches):
            count = partial(_count_part, *_ordinary_limits(weights))
            found = reduce(cls.joined, thread_map(count, _split(weights, _PART)), found)
        return found.thinned()

    def joined(self, other: WeightCounts) -> WeightCounts:
        values, counts = map(np.concatenate, zip(self, other))
        order = np.argsort(values, kind="stable")
        found = WeightCounts(values[order], counts[order])
        return found.thinned() if len(values) > _MOST_VALUES else found

    def thinned(self) -> WeightCounts:
        """Keep few values, by rounding the others away from zero."""
        values, counts = self
        is_finite, places = np.isfinite(values), np.arange(len(values))
        odd, firsts = np.unique(values[~is_finite], return_index=True)
        parts = [WeightCounts(odd, np.add.reduceat(counts[~is_finite], firsts))]
        for side in (places[is_finite & (values < 0)], places[is_finite & (values > 0)][::-1]):
            ends = counts[side].cumsum()
            firsts = np.unique(np.searchsorted(ends, _RANKS, "right"))[:-1]
            parts.append(WeightCounts(values[side[firsts]], np.add.reduceat(counts[side], firsts)))
        return parts[0].joined(parts[1]).joined(parts[2])

    def above(self, sign: float, least: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return rising cuts from ``least`` on, and how many of ``sign * weight`` may exceed each.

        None exceeds the last. Weights that are not finite are left out.
        """
        keys, counts = (sign * self.values)[:: int(sign)], self.counts[:: int(sign)]
        is_above = np.isfinite(keys) & (keys > least)
        return np.append(least, keys[is_above]), np.append(counts[is_above][::-1].cumsum()[::-1], 0)

    def limit(
        self, sign: float, least: float, effect: Callable[[np.ndarray], np.ndarray], allowed: float
    ) -> tuple[float, float]:
        """Return the lowest limit for ``sign * weight`` with an ``allowed`` excess, and that.

        The *excess* bounds what an answer would change if all weights were clipped to the limit.
        ``effect(count)`` bounds that change where so many weights are each clipped by 1.
        """
        cuts, counts = self.above(sign, least)
        with np.errstate(over="ignore"):
            excess = np.append((np.diff(cuts) * effect(counts[:-1]))[::-1].cumsum()[::-1], 0)
        place = int(np.argmax(excess <= allowed))
        return float(cuts[place]), float(excess[place])


def _ordinary_limits(weights: np.ndarray) -> np.ndarray:
    """Return limits around 0 that hold nearly all of the weights."""
    pilot = weights.flat[:: weights.size // _PILOT | 1].astype(float)
    pilot = np.sort(np.append(pilot[np.isfinite(pilot)], np.zeros(_ORDINARY_RANK)))
    return pilot[[_ORDINARY_RANK - 1, -_ORDINARY_RANK]] + 0.0


def _split(weights: np.ndarray, size: int) -> list[np.ndarray]:
    rows = max(size * len(weights) // weights.size, 1)
    return [weights[start : start + rows] for start in range(0, len(weights), rows)]


def _count_part(low: np.float64, high: np.float64, weights: np.ndarray) -> WeightCounts:
    """Sort the extreme weights. All others count at both limits."""
    found = []
    for block in _split(weights, _BLOCK):
        block = np.asarray(block, float).ravel()
        if low < 0:
            found.append(block.compress(~((low <= block) & (block <= high))))
        else:  # As unsigned integers, negative weights, infinities and NaN all exceed the limit.
            found.append(block.compress(block.view(np.uint64) > high.view(np.uint64)))
    extremes = WeightCounts(*np.unique(np.concatenate(found), return_counts=True)).thinned()
    ordinary = weights.size - sum(map(len, found))
    return extremes.joined(WeightCounts(np.array([low, high]), np.full(2, ordinary)))
