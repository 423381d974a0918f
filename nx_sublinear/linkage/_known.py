"""The exact results of a spanning forest that is at hand, wherever it was computed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import COST, EdgeList, Estimate, Forest, Queries, Statistic
from ..results import Dendrogram, single_linkage_tree
from ..sampling import exact_estimate
from ._count import threshold_key
from ._profile import Profile


class KnownForest(NamedTuple):
    """An exact spanning forest, from which any single-linkage result follows."""

    #: In merge order, with keys for weights.
    edges: EdgeList
    sign: float
    #: The queries that it took to find the forest.
    queries: Queries
    #: The type of the graph's weights.
    precision: Any = float

    def estimate(self, statistic: Statistic) -> Estimate:
        return exact_estimate(self.sign * statistic.exact(self.edges.w) + 0.0, self.queries)

    def profile(self) -> Profile:
        forest = Forest.of_sorted(self.edges.w)
        return Profile(self.estimate(COST), self.edges.n, self.sign, forest, None, self.precision)

    def components(self, threshold: float | None) -> Estimate:
        key = threshold_key(threshold, self.sign, self.precision)
        merges = np.searchsorted(self.edges.w, key, "right")
        return exact_estimate(self.edges.n - int(merges), self.queries)

    def dendrogram(self, names: Sequence[Any]) -> Dendrogram:
        cost = self.estimate(COST)
        return single_linkage_tree(self.edges, self.sign, names, cost, self.precision)
