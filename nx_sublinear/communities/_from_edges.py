"""The communities of a graph that is given by its edges, and the levels below them."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from ..core import CSR, EdgeList, check_sums, row_sums
from ..inputs.sources import WeightRule
from ..results import EdgeRecord
from ..search.memory import (
    FIXED,
    ClusterLimits,
    Deadline,
    Instance,
    Searchable,
    has_passed,
    typical_weight,
)
from ..search.modularity import levels_below, maximise_modularity
from ..search.shards import ShardedGraph, ShardedInstance, Weighing
from ._digests import MOST_DRIFT, Survey, changed_edges, differ, survey
from ._update import DEFAULT_INERTIA, LEAST_CHANGES, Updater

_NEGATIVE = "but modularity needs weights that are finite and not negative"
#: What each objective accepts as weights.
WEIGHT_RULES = {
    "modularity": WeightRule(low=0.0, reason=_NEGATIVE, infinite_reason=_NEGATIVE, repeats="sum"),
    "cpm": WeightRule(infinite_reason="but communities need finite weights", repeats="sum"),
}
#: NetworkX's default ``threshold``. Each level must gain more modularity than this.
LEAST_LEVEL_GAIN = 1e-7
# Within a community, the inertia is this many times as high. Small communities have many moves that
# gain next to nothing, and each one changes several levels.
_INNER_FIRMNESS = 5.0
# Inertia can hold on to communities that suit other settings. So where the settings are new, or
# unknown, an update gives way to a fresh search unless it reaches this share of its gain.
_SHARE_WITH_NEW_SETTINGS, _SHARE_WITHOUT_DIGESTS = 0.995, 0.97
# CPM has more local optima, so several runs of Louvain are combined. In a small graph, one poor
# choice can lose 3%, and twice as many runs take about a millisecond more.
_CPM_RUNS, _SMALL_WORK = 2, 2**15


class CommunitySearch:
    """A search for communities of at most ``cap`` nodes, for modularity or "cpm".

    A loop counts twice in its node's degree. ``loops`` has the weight of each node's loops.
    ``may_group`` is as for ``maximise_modularity``.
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
        may_group: bool = True,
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
        self._may_group = may_group and objective != "cpm" and resolution <= 1
        self._firmness = 1.0
        self._graph: Searchable
        if isinstance(rows, ShardedGraph):
            self._graph = ShardedInstance(rows, sizes, limits).in_memory_if_it_fits()
        else:
            self._graph = Instance(*rows, sizes, limits)
        cpm_runs = _CPM_RUNS if self._graph.work > _SMALL_WORK else 2 * _CPM_RUNS
        self._runs = cpm_runs if objective == "cpm" else 1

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

    def updated(
        self, codes: np.ndarray, edges: EdgeRecord | None, inertia: float, names: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Search from the earlier communities. Return the new ones, and each node's drift.

        ``codes`` is -1 for a new node, and ``names`` are ``name_hashes``.
        """
        graph, lengths, least_share = self._graph, self._graph.lengths, 0.0
        changes, drift = np.zeros((2, graph.n))
        if edges is None or not inertia:
            changes, least_share = LEAST_CHANGES + lengths * 1.0, _SHARE_WITHOUT_DIGESTS
        else:
            now = self.survey(codes, names)
            own = np.flatnonzero(differ(edges.digests, now.digests) & (codes >= 0))
            inner, outer = (
                changed_edges(edges.digests[own], now.digests[own], x) for x in (True, False)
            )
            heavy = np.nan_to_num(abs(now.inner[own] - edges.inner[own] / self._unit))
            changes[own] = np.maximum(inner + outer, heavy).clip(LEAST_CHANGES, FIXED)
            drift = np.where(codes >= 0, edges.digests & MOST_DRIFT, 0.0)
            del now
            # New settings change every outer sum, and no inner one.
            count = np.count_nonzero(codes >= 0)
            if np.count_nonzero(outer) > 0.9 * count > np.count_nonzero(inner):
                changes, least_share = changes + lengths, _SHARE_WITH_NEW_SETTINGS
        updater = Updater(graph, inertia * self._firmness, self._rng, self._deadline)
        labels, drift = updater.updated(codes, changes, drift)
        if least_share and 0 < inertia <= DEFAULT_INERTIA:
            fresh = self.fresh()
            if graph.gain(labels) < least_share * graph.gain(fresh):
                return fresh, np.zeros(graph.n)
        return labels, drift

    def survey(self, labels: np.ndarray, names: np.ndarray) -> Survey:
        """Make one pass over the edges. ``names`` are ``name_hashes``."""
        return survey(self._graph, self._unit, labels, names, self._settings)

    def described(self, labels: np.ndarray, drift: np.ndarray, names: np.ndarray) -> Survey:
        """Return the survey for a result: in the user's weights, and with the drift.

        After a search that was cut short, all communities are ripe, so that an update goes on.
        """
        digests, inner, between = self.survey(labels, names)
        digests |= (
            MOST_DRIFT
            if has_passed(self._deadline)
            else drift.clip(0, MOST_DRIFT).round().astype(np.int64)
        )
        with np.errstate(over="ignore"):
            return Survey(digests, inner * self._unit, between)

    @property
    def strengths(self) -> np.ndarray:
        """The weighted degrees in the user's weights, or NaN if a weight is negative."""
        with np.errstate(over="ignore"):
            return self._strengths * (math.nan if self._is_signed else self._unit)

    def modularity(self, labels: np.ndarray, inner: np.ndarray) -> float:
        """Return the modularity, given the ``inner`` of a result. The edges must have no loops."""
        if self._is_signed:
            return math.nan
        inside = float((inner / self._unit).sum()) / 2
        if inside == math.inf:
            inside = float(self._graph.inside(labels).sum()) / 2
        shares = np.bincount(labels, self._strengths) / (2 * self._total)
        return inside / self._total - self._resolution * float(np.square(shares).sum())

    def within(self, parents: np.ndarray) -> CommunitySearch:
        """Return the search for modularity in each of these communities, by its own edges alone.

        The nodes with the parent -1 have no edges there.
        """
        n = len(parents)
        graph = self._graph.within(np.where(parents < 0, n + np.arange(n), parents))
        strengths = graph.inside(np.zeros(n, np.int32))
        volumes = np.bincount(parents + 1, strengths)[parents + 1].clip(1e-300)
        sizes = strengths * math.sqrt(self._resolution) / np.sqrt(volumes)
        return self._on(graph.reweighed(sizes, ClusterLimits()))

    def capped(self, is_in: np.ndarray, cap: int) -> CommunitySearch:
        """Return the search of some components under a cap. Its node 0 stands for the rest."""
        graph = self._graph.contract(is_in.cumsum() * is_in)
        return self._on(graph.reweighed(graph.sizes, ClusterLimits(np.ones(graph.n), float(cap))))

    def _on(self, graph: Searchable) -> CommunitySearch:
        """Return a search with these settings on another instance. It has no ``modularity``."""
        other = copy.copy(self)
        vars(other).update(_graph=graph, _firmness=_INNER_FIRMNESS)
        return other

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
