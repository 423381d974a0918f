"""The communities of a graph that is given by its edges, and the levels below them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import CSR, EdgeList, check_sums, row_sums
from ..inputs.sources import WeightRule
from ..results import Previous
from ..search.memory import ClusterLimits, Deadline, Instance, Searchable, typical_weight
from ..search.modularity import levels_below, maximise_modularity
from ..search.shards import ShardedGraph, ShardedInstance, Weighing
from ._digests import digests_of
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

    A loop counts twice in its node's degree. ``loops`` has the weight of each node's loops.
    """

    def __init__(
        self,
        rows: CSR | ShardedGraph,
        objective: str,
        resolution: float,
        rng: np.random.Generator,
        cap: float = math.inf,
        deadline: Deadline | None = None,
        loops: np.ndarray | None = None,
    ) -> None:
        self._rng, self._deadline = rng, deadline or Deadline()
        self._settings = objective, float(resolution), float(cap)
        scaled = _scaled_shards(rows) if isinstance(rows, ShardedGraph) else _scaled_rows(rows)
        rows, self._strengths, unit, low, self.heaviest = scaled
        if loops is not None:
            self._strengths += 2 * (loops / unit)
        n, self._unit, self._is_signed = len(self._strengths), unit, low < 0
        limits = ClusterLimits(np.ones(n), float(cap)) if cap < n else ClusterLimits()
        #: The total weight. A gain divided by this is a gain in modularity.
        self._total = float(self._strengths.sum()) / 2 or 1.0
        if objective == "cpm":
            sizes, self._resolution = np.full(n, math.sqrt(resolution) / math.sqrt(unit)), 1.0
        else:
            sizes = self._strengths * math.sqrt(resolution / (2 * self._total))
            self._resolution = resolution
        # CPM has more local optima, and a second run gains up to 5% on small graphs.
        self._runs = 2 if objective == "cpm" else 1
        self._may_group = objective != "cpm" and resolution <= 1
        self._graph: Searchable
        if isinstance(rows, ShardedGraph):
            self._graph = ShardedInstance(rows, sizes, limits).in_memory_if_it_fits()
        else:
            self._graph = Instance(*rows, sizes, limits)

    @classmethod
    def of_edges(
        cls, edges: EdgeList, objective: str, resolution: float, rng: np.random.Generator
    ) -> CommunitySearch:
        """The search on a list of edges, which may have loops and repeats."""
        _, u, _, w = edges.where(np.flatnonzero(edges.u == edges.v))
        loops = np.bincount(u, abs(w), edges.n)
        return cls(edges.simplified().adjacency(), objective, resolution, rng, loops=loops)

    def fresh(self, runs: int = 1) -> np.ndarray:
        """Search from single nodes. The communities are numbered by their first nodes."""
        runs = max(runs, self._runs)
        return maximise_modularity(
            self._graph, self._rng, runs=runs, deadline=self._deadline, may_group=self._may_group
        )

    def updated(self, previous: Previous, inertia: float, names: np.ndarray) -> np.ndarray:
        """Like ``fresh``, but search from the earlier communities, unless nothing has changed."""
        codes, graph = previous.codes, self._graph
        is_whole = codes.min() >= 0 and np.bincount(codes).max() <= graph.limits.capacity
        may_stay = inertia > 0 and is_whole and previous.digests is not None
        if may_stay and (self.digests(codes, names) == previous.digests).all():
            return graph.pieces(codes)
        return Updater(graph, self._strengths, inertia, self._deadline).updated(codes, self._rng)

    def digests(self, labels: np.ndarray, names: np.ndarray) -> np.ndarray:
        """Hash each node's edges and the settings. ``names`` are ``name_hashes``."""
        return digests_of(self._graph, self._unit, labels, names, self._settings)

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


def _scaled_rows(rows: CSR) -> _Scaled:
    indptr, indices, weights = rows
    low, high = weights.min(initial=math.inf), weights.max(initial=0)
    check_sums(np.array([min(low, 0), high]))
    if low == high > 0:
        ones = weights if low == 1 else np.ones(len(weights))
        return _Scaled(CSR(indptr, indices, ones), np.diff(indptr).astype(float), low, low, high)
    unit = typical_weight(abs(weights) if low < 0 else weights)
    if low <= 0:
        is_kept = weights != 0
        indptr = np.append(0, is_kept.cumsum())[indptr]
        indices, weights = indices[is_kept], weights[is_kept]
    weights = weights / unit
    strengths = row_sums(indptr, abs(weights) if low < 0 else weights)
    return _Scaled(CSR(indptr, indices, weights), strengths, unit, low, high)


def _scaled_shards(graph: ShardedGraph) -> _Scaled:
    low, high, unit = graph.weight_range()
    graph = graph.weighed(Weighing(unit))
    return _Scaled(graph, graph.strengths(), unit, low, high)
