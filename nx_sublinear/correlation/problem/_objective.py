"""The objective of correlation clustering on a graph in memory."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...core import EdgeList, check_sums
from ...search.memory import shared_regions, take_clusters
from ._bill import Bill

#: Sums of weights up to this do not overflow. Any float is within it after that factor.
SAFE_WEIGHT, SHRINKING = 1e290, 2.0**-64
#: The share of a long sum that may be rounding.
ROUNDING = 1e-12


class Prices(Protocol):
    """What an update asks of an objective, in memory or in shards. See ``Objective``."""

    def cost_among(self, is_in: np.ndarray, labels: np.ndarray) -> float: ...
    def savings(self, old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def crossover(self, old: np.ndarray, new: np.ndarray) -> np.ndarray: ...


class Objective(NamedTuple):
    """The cost function: a clustering pays the size of each weight whose sign it overrules."""

    #: Distinct edges.
    edges: EdgeList
    #: The weight of every other pair. None stands for -1, with a weight of 1 on every edge.
    missing: float | None = None

    @classmethod
    def of(cls, edges: EdgeList, missing: float | None) -> Objective:
        if missing is not None:
            with np.errstate(over="ignore"):
                merged = edges.merged(np.add)
            if merged is not edges:
                check_sums(merged.w)
            return cls(merged, missing)
        edges = (edges if (edges.w > 0).all() else edges.where(edges.w > 0)).merged(np.maximum)
        return cls(edges._replace(w=np.ones(len(edges.w))))

    @property
    def by_sign(self) -> bool:
        return self.missing is None

    @property
    def repulsion(self) -> float:
        """What a pair without an edge costs inside a cluster."""
        return 1.0 if self.missing is None else abs(self.missing)

    @property
    def is_integral(self) -> bool:
        return self.repulsion % 1 == 0 and not (self.edges.w % 1).any()

    def among(self, is_in: np.ndarray) -> Objective:
        """Restrict the objective to the nodes in ``is_in``, and renumber those."""
        return self if is_in.all() else self._replace(edges=self.edges.among(is_in))

    def shrunk(self) -> Objective:
        """The same problem, with no weight beyond ``SAFE_WEIGHT``. The tiniest keep their signs."""
        w = self.edges.w
        if abs(w).max(initial=self.repulsion) <= SAFE_WEIGHT:
            return self
        w = np.sign(w) * np.maximum(SHRINKING * abs(w), math.ulp(0))
        return Objective(self.edges._replace(w=w), -SHRINKING * self.repulsion)

    def cost(self, labels: np.ndarray) -> float:
        """Return the cost, rounded once, so that a better clustering never seems to cost more."""
        _, u, v, w = self.edges
        bill = Bill()
        bill.add_clusters(np.bincount(labels))
        bill.add_edges(w, labels[u] == labels[v])
        return bill.rounded(self.repulsion)

    def cost_among(self, is_in: np.ndarray, labels: np.ndarray) -> float:
        """Return the cost of the pairs among some nodes. No cluster may reach beyond them."""
        return self.among(is_in).cost(labels[is_in])

    def absent_pairs(self, labels: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """For each region, the pairs without an edge in its clusters. No cluster may span two."""
        _, u, v, _ = self.edges
        pairs = np.bincount(regions, np.bincount(labels)[labels] - 1) / 2
        return pairs - np.bincount(regions[u[labels[u] == labels[v]]], minlength=len(pairs))

    def positive_inside(self, labels: np.ndarray) -> np.ndarray:
        """Count the positive edges within each cluster."""
        _, u, v, w = self.edges
        chosen, count = np.flatnonzero(w > 0), labels.max(initial=-1) + 1
        one, other = labels[u[chosen]], labels[v[chosen]]
        return np.bincount(one, one == other, count).astype(np.int64)

    def savings(self, old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's shared region, and what ``new`` saves there: 0 if that may be rounding."""
        _, u, v, w = self.edges
        regions = shared_regions(old, new)
        is_inside = new[u] == new[v]
        changed = np.flatnonzero(is_inside != (old[u] == old[v]))
        terms = np.where(is_inside[changed], w[changed], -w[changed])
        homes, count = regions[u[changed]], regions.max(initial=-1) + 1
        absent = np.zeros(count)
        with np.errstate(all="ignore"):
            if self.repulsion:
                absent = self.absent_pairs(old, regions) - self.absent_pairs(new, regions)
                absent *= self.repulsion
            saved = np.bincount(homes, terms, count) + absent
            noise = np.bincount(homes, ROUNDING * abs(terms), count) + ROUNDING * abs(absent)
        return regions, np.where(abs(saved) > noise, saved, 0)

    def crossover(self: Prices, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """``old``, with the clusters of ``new`` in each region where they cost less.

        ``partition_crossover`` decides by the gains of an instance, whose weights are scaled and
        clipped. This decides by the user's own weights, so the true cost never rises.
        """
        regions, saved = self.savings(old, new)
        return take_clusters(old, new, saved[regions] > 0)

    def typed(self, cost: float) -> float:
        """Return the cost as an int if only signs count, and else as a float."""
        return round(cost) if self.by_sign else cost
