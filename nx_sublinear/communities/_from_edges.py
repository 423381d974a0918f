"""The communities of a graph that is given by its edges, and the levels below them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import CSR, EdgeList, row_sums
from ..inputs.sources import WeightRule
from ..results import Previous
from ..search.memory import ClusterLimits, Deadline, Instance, Searchable, typical_weight
from ..search.modularity import levels_below, maximise_modularity
from ..search.shards import ShardedGraph, ShardedInstance, Weighing
from ._update import Updater

_NEGATIVE = "but modularity needs weights that are finite and not negative"
#: What each objective accepts as weights.
WEIGHT_RULES = {
    "modularity": WeightRule(low=0.0, reason=_NEGATIVE, infinite_reason=_NEGATIVE, repeats="sum"),
    "cpm": WeightRule(infinite_reason="but communities need finite weights", repeats="sum"),
}
#: NetworkX's default ``threshold``. Each level must gain more modularity than this.
LEAST_LEVEL_GAIN = 1e-7


class CommunitySearch:
    """A search for communities of at most ``cap`` nodes, for modularity or "cpm".

    A list of edges may have loops, zeros and repeats. A loop counts twice in its node's degree.
    """

    def __init__(
        self,
        edges: EdgeList | ShardedGraph,
        objective: str,
        resolution: float,
        rng: np.random.Generator,
        cap: float = math.inf,
        deadline: Deadline | None = None,
    ) -> None:
        self._rng, self._deadline = rng, deadline
        scaled = _scaled_shards(edges) if isinstance(edges, ShardedGraph) else _scaled_edges(edges)
        rows, self._strengths, unit, low, self.heaviest = scaled
        self._is_signed = low < 0
        limits = ClusterLimits(np.ones(edges.n), float(cap)) if cap < edges.n else ClusterLimits()
        #: The total weight. A gain divided by this is a gain in modularity.
        self._total = float(self._strengths.sum()) / 2 or 1.0
        if objective == "cpm":
            sizes, self._resolution = np.full(edges.n, math.sqrt(resolution) / math.sqrt(unit)), 1.0
        else:
            sizes = self._strengths * math.sqrt(resolution / (2 * self._total))
            self._resolution = resolution
        # CPM has more local optima, and a second run gains up to 5% on small graphs.
        self._runs = 2 if objective == "cpm" else 1
        self._graph: Searchable
        if isinstance(rows, ShardedGraph):
            self._graph = ShardedInstance(rows, sizes, limits).in_memory_if_it_fits()
        else:
            self._graph = Instance(*rows, sizes, limits)

    def fresh(self, runs: int = 2) -> np.ndarray:
        """Search from single nodes. The communities are numbered by their first nodes."""
        return maximise_modularity(self._graph, self._rng, runs=runs, deadline=self._deadline)

    def lasting(self) -> np.ndarray:
        """Like ``fresh``, and go on until an update on this graph would change nothing.

        Under modularity, that takes the time of the second run.
        """
        updater = Updater(self._graph, self._strengths, deadline=self._deadline)
        return updater.fixed(self.fresh(self._runs))

    def updated(self, previous: Previous, inertia: float) -> np.ndarray:
        """Like ``fresh``, but search from the earlier communities."""
        updater = Updater(self._graph, self._strengths, inertia, self._deadline)
        return updater.updated(previous.codes, self._rng)

    def modularity(self, labels: np.ndarray) -> float:
        """Return the modularity. The edges must have had no loops."""
        if self._is_signed:
            return math.nan
        inside = float(self._graph.inside(labels).sum()) / 2
        shares = np.bincount(labels, self._strengths) / (2 * self._total)
        return inside / self._total - self._resolution * float(np.square(shares).sum())

    def levels(self, labels: np.ndarray, threshold: float) -> list[np.ndarray]:
        """Return ever coarser clusterings that end in ``labels``.

        The list ends early at the first level that gains at most ``threshold``.
        """
        assert isinstance(self._graph, Instance)
        levels, reached, best = [], 0.0, self._graph.gain(labels) / self._total
        for level in levels_below(self._graph, labels, self._rng):
            quality = self._graph.gain(level) / self._total
            if reached + LEAST_LEVEL_GAIN < quality < best - LEAST_LEVEL_GAIN:
                levels.append(level)
                if quality - reached <= threshold:
                    return levels
                reached = quality
        return [*levels, labels]


class _Scaled(NamedTuple):
    """A graph's rows and weighted degrees, divided by ``unit``, and its range of weights."""

    rows: CSR | ShardedGraph
    strengths: np.ndarray
    unit: float
    lowest: float
    highest: float


def _scaled_edges(edges: EdgeList) -> _Scaled:
    low, high = edges.w.min(initial=math.inf), edges.w.max(initial=0)
    unit = (low or 1.0) if low == high else typical_weight(abs(edges.w))
    edges = edges if unit == 1 else edges._replace(w=edges.w / unit)
    rows = (edges if low > 0 else edges.where(edges.w != 0)).simplified().adjacency()
    strengths = row_sums(rows.indptr, abs(rows.weights) if low < 0 else rows.weights)
    if len(rows.indices) < 2 * len(edges.w):
        strengths += edges.where(edges.u == edges.v).strengths()
    return _Scaled(rows, strengths, unit, low, high)


def _scaled_shards(graph: ShardedGraph) -> _Scaled:
    low, high, unit = graph.weight_range()
    graph = graph.weighed(Weighing(unit))
    return _Scaled(graph, graph.strengths(), unit, low, high)
