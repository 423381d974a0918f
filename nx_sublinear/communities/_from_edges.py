"""The communities of a graph that is given by its edges, and the levels below them."""

from __future__ import annotations

import math

import numpy as np

from ..graphs import CSR, EdgeList
from ..nodedata import Previous
from ..partitions import ClusterLimits, Instance, typical_weight
from ..sources import WeightRule
from ._search import levels_below, maximise_modularity
from ._update import Updater

_NEGATIVE = "but modularity needs weights that are finite and not negative"
#: What each objective accepts as weights.
WEIGHT_RULES = {
    "modularity": WeightRule(low=0.0, reason=_NEGATIVE, infinite_reason=_NEGATIVE),
    "cpm": WeightRule(infinite_reason="but communities need finite weights"),
}
#: NetworkX's default ``threshold``. No level below the last gains as little modularity.
LEAST_LEVEL_GAIN = 1e-7


class CommunitySearch:
    """A search for communities of at most ``cap`` nodes, for modularity or "cpm".

    The edges may have loops, zeros and repeats. A loop counts twice in its node's degree.
    """

    def __init__(
        self,
        edges: EdgeList,
        objective: str,
        resolution: float,
        rng: np.random.Generator,
        cap: float = math.inf,
    ) -> None:
        low, high = edges.w.min(initial=math.inf), edges.w.max(initial=0)
        self._is_signed, self._rng = low < 0, rng
        unit = (low or 1.0) if low == high else typical_weight(abs(edges.w))
        edges = edges if unit == 1 else edges._replace(w=edges.w / unit)
        limits = ClusterLimits(np.ones(edges.n), float(cap)) if cap < edges.n else ClusterLimits()
        rows = (edges if low > 0 else edges.where(edges.w != 0)).simplified().adjacency()
        self._strengths, self._loops = _row_sums(rows, self._is_signed), 0.0
        if len(rows.indices) < 2 * len(edges.w):
            loops = edges.where(edges.u == edges.v)
            self._strengths += loops.strengths()
            self._loops = float(loops.w.sum())
        #: A gain of this much is 1 in modularity.
        self._total = float(self._strengths.sum()) / 2 or 1.0
        if objective == "cpm":
            sizes, self._resolution = np.full(edges.n, math.sqrt(resolution) / math.sqrt(unit)), 1.0
        else:
            sizes = self._strengths * math.sqrt(resolution / (2 * self._total))
            self._resolution = resolution
        # CPM has more local optima, and a second run gains up to 5% on small graphs.
        self._runs = 2 if objective == "cpm" else 1
        self._graph = Instance(*rows, sizes, limits)

    def fresh(self, runs: int = 2) -> np.ndarray:
        """Search from single nodes. The communities are numbered by their first nodes."""
        return maximise_modularity(self._graph, self._rng, runs=runs)

    def lasting(self) -> np.ndarray:
        """Like ``fresh``, and go on until an update on this graph would change nothing.

        Under modularity, that takes the time of the second run.
        """
        return Updater(self._graph, self._strengths).fixed(self.fresh(self._runs))

    def updated(self, previous: Previous, inertia: float) -> np.ndarray:
        """Like ``fresh``, but search from the earlier communities."""
        return Updater(self._graph, self._strengths, inertia).updated(previous.codes, self._rng)

    def modularity(self, labels: np.ndarray) -> float:
        if self._is_signed:
            return math.nan
        inside = float(self._graph.inside(labels).sum()) / 2 + self._loops
        shares = np.bincount(labels, self._strengths) / (2 * self._total)
        return inside / self._total - self._resolution * float(np.square(shares).sum())

    def levels(self, labels: np.ndarray, threshold: float) -> list[np.ndarray]:
        """Ever coarser clusterings, up to ``labels`` or one that gains at most ``threshold``."""
        levels, reached, best = [], 0.0, self._graph.gain(labels) / self._total
        for level in levels_below(self._graph, labels, self._rng):
            quality = self._graph.gain(level) / self._total
            if reached + LEAST_LEVEL_GAIN < quality < best - LEAST_LEVEL_GAIN:
                levels.append(level)
                if quality - reached <= threshold:
                    return levels
                reached = quality
        return [*levels, labels]


def _row_sums(rows: CSR, is_signed: bool) -> np.ndarray:
    """Add up the sizes of the weights in each row."""
    sums, has_edges = np.zeros(len(rows.indptr) - 1), rows.indptr[1:] > rows.indptr[:-1]
    weights = abs(rows.weights) if is_signed else rows.weights
    sums[has_edges] = np.add.reduceat(weights, rows.indptr[:-1][has_edges])
    return sums
