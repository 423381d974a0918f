"""The edge weights of a spanning forest, exact or sampled, and the statistics of them.

Everything here is in *keys*: a key is a distance, or minus a similarity, so that edges always merge
in rising order. Each statistic changes sign with the weights, and callers flip the sign back.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

SIGNS = {"distance": 1.0, "similarity": -1.0}


class Forest(NamedTuple):
    """The keys of a spanning forest's edges, exact or sampled.

    ``counts[i]`` edges have the key ``keys[i]``. Keys rise, and counts may be fractions.
    """

    keys: np.ndarray
    counts: np.ndarray
    #: A factor on sums over pairs of edges. A sampled edge stands for many edges but is never
    #: paired with itself, and this makes up for the pairs that are left out.
    pair_scale: float = 1.0

    @classmethod
    def of(cls, keys: np.ndarray) -> Forest:
        return cls.of_sorted(np.sort(keys))

    @classmethod
    def of_sorted(cls, keys: np.ndarray) -> Forest:
        return cls(keys, np.broadcast_to(1.0, len(keys)))

    @classmethod
    def sampled(cls, keys: np.ndarray, counts: np.ndarray, roots: np.ndarray, n: int) -> Forest:
        """Build the forest that a sample of sorted keys stands for, on ``n`` nodes.

        ``roots`` counts the draws that ended at a root.
        """
        edges = counts.sum()
        if edges > n - 1:  # A forest has at least one root, even if the sample met none.
            n, counts, roots = n - 1, counts * ((n - 1) / edges), roots[:0]
        distinct = 1 - (np.square(counts).sum() + np.square(roots).sum()) / max(n, 1) ** 2
        return cls(keys, counts, (1 - 1 / n) / distinct if n and distinct > 1e-9 else 1.0)


class Statistic(ABC):
    """A sum over forest edges, in the forms that the estimators need."""

    @abstractmethod
    def exact(self, keys: np.ndarray) -> float:
        """The statistic of a forest with these rising keys."""

    @abstractmethod
    def value(self, forest: Forest) -> float:
        """Estimate the statistic from a sample, in which entry i stands for ``counts[i]`` edges."""

    @abstractmethod
    def influence(self, forest: Forest, keys: np.ndarray, count: Any = 0) -> np.ndarray:
        """Return how much the statistic would grow with one more edge, for each of ``keys``.

        ``count`` edges with the same key are taken to have been added first.
        """

    @abstractmethod
    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        """The statistic as an integral over thresholds t.

        ``early`` edges have a key of at most t and ``late`` edges a larger one. The statistic is
        the integral of the second result over t > 0, less that of the first over t < 0. Both
        results rise with both arguments.
        """


class ForestWeight(Statistic):
    """The sum of the forest's keys."""

    def exact(self, keys: np.ndarray) -> float:
        return float(keys.sum())

    def value(self, forest: Forest) -> float:
        return float((forest.keys * forest.counts).sum())

    def influence(self, forest: Forest, keys: np.ndarray, count: Any = 0) -> np.ndarray:
        return keys

    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        return early, late


class LinkageCost(Statistic):
    """The single-linkage cost: the sum of the keys, plus the lower key of each pair of edges."""

    def exact(self, keys: np.ndarray) -> float:
        terms = np.arange(len(keys), 0, -1.0)
        terms *= keys
        return float(terms.sum())

    def value(self, forest: Forest) -> float:
        later = forest.counts.sum() - forest.counts.cumsum()
        return float((forest.keys * forest.counts * (1 + forest.pair_scale * later)).sum())

    def influence(self, forest: Forest, keys: np.ndarray, count: Any = 0) -> np.ndarray:
        rank = np.searchsorted(forest.keys, keys, "right")
        edges = np.concatenate([[0], forest.counts.cumsum()])
        earlier = np.concatenate([[0], (forest.keys * forest.counts).cumsum()])
        return keys * (1 + count + edges[-1] - edges[rank]) + earlier[rank]

    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        return early * ((early + 1) / 2 + late), late * (late + 1) / 2


WEIGHT, COST = ForestWeight(), LinkageCost()
