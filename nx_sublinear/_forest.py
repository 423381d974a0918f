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
    """``counts[i]`` edges have the key ``keys[i]``. Keys rise, and counts may be fractions."""

    keys: np.ndarray
    counts: np.ndarray
    #: A sampled edge stands for many but must not pair with itself; this scales the other pairs.
    pair_scale: float = 1.0

    @classmethod
    def of(cls, keys: np.ndarray) -> Forest:
        return cls(np.sort(keys), np.ones(len(keys)))

    def after(self) -> np.ndarray:
        """For each entry, the number of edges in later entries."""
        return self.counts.sum() - self.counts.cumsum()

    def plus(self, key: float, count: float) -> Forest:
        i = np.searchsorted(self.keys, key)
        return self._replace(
            keys=np.insert(self.keys, i, key), counts=np.insert(self.counts, i, count)
        )


class Statistic(ABC):
    """A sum over forest edges, in the three forms that the estimators need."""

    @abstractmethod
    def value(self, forest: Forest) -> float:
        """The statistic, taking each entry as one sampled edge that stands for ``counts``."""

    @abstractmethod
    def influence(self, forest: Forest) -> np.ndarray:
        """What one more edge would add, for each key of the forest."""

    @abstractmethod
    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        """The statistic as an integral over thresholds t.

        ``early`` edges have a key of at most t and ``late`` edges a larger one. The statistic is
        the integral of the second result over t > 0, less that of the first over t < 0. Both
        results rise with both arguments.
        """


class ForestWeight(Statistic):
    def value(self, forest: Forest) -> float:
        return float((forest.keys * forest.counts).sum())

    def influence(self, forest: Forest) -> np.ndarray:
        return forest.keys

    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        return early, late


class LinkageCost(Statistic):
    """The forest's weight, plus the earlier key of every pair of its edges."""

    def value(self, forest: Forest) -> float:
        return float((forest.keys * forest.counts * (1 + forest.pair_scale * forest.after())).sum())

    def influence(self, forest: Forest) -> np.ndarray:
        return forest.keys * (1 + forest.after()) + (forest.keys * forest.counts).cumsum()

    def layers(self, early: Any, late: Any) -> tuple[Any, Any]:
        return early * ((early + 1) / 2 + late), late * (late + 1) / 2


WEIGHT, COST = ForestWeight(), LinkageCost()
