"""Flat clusters from a hierarchy, by modularity.

A tree's branches give the start, and moves of nodes and groups improve it. A fixed seed makes the
result a function of the tree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core import (
    EdgeList,
    Tree,
    average_linkage,
    complete_tree,
    connected_components,
    largest_first,
)
from ...support.process import cached_property
from ..memory import ClusterLimits, Deadline, Instance, spawn_rngs, typical_weight
from ._branches import Branches
from ._fitting import assign_rest, connect, fit_planted, merge_neighbours, move_among
from ._levels import nest
from ._likelihood import partition_likelihood
from ._modularity import modularity_instance
from ._search import maximise_modularity

# The searches for a given k may take about this much work in all.
_WORK = 1e7
# For a given k, some searches first find k times one of these factors of communities, and merge
# them down to k.
_OVERSHOOTS = (2.0, 1.2, 4.0)
_MOST_DOUBLINGS = 20
# A cluster with less than this share of the mean volume is too small to count.
_LEAST_SHARE = 0.1
# Of the results, those with the fewest clusters below this size are preferred.
_FEWEST_NODES = 4
# The distance of k is abs(log(k / best)), where best is the number of communities of highest
# modularity. Below _NEAR, results of low modularity are dropped, and more strictly the smaller the
# distance is.
_NEAR, _LEAST_SLACK, _SLACK_PER_DISTANCE = 1.0, 0.005, 0.5


def tree_communities(
    merges: np.ndarray, edges: EdgeList, k: int | None, cap: int, resolution: float
) -> np.ndarray:
    """Label the leaves with k communities, or with the best number at this resolution."""
    if edges.n < 2:
        return np.arange(edges.n)
    found = TreeCommunities(merges, edges, cap)
    return found.best(resolution) if k is None else found.exactly(k)


def tree_levels(merges: np.ndarray, edges: EdgeList, ks: list[int]) -> list[np.ndarray]:
    """Label the leaves with nested communities, for each of the rising numbers ``ks``."""
    if edges.n < 2 or not ks:
        return [np.arange(edges.n) for _ in ks]
    found = TreeCommunities(merges, edges, edges.n)
    return nest(found.graph, list(map(found.exactly, ks)))


class TreeCommunities:
    """The flat clusterings of one tree. Its edges must be distinct and positive."""

    def __init__(self, merges: np.ndarray, edges: EdgeList, cap: int) -> None:
        # Temperatures are in units of a typical weight.
        self._edges = edges = edges._replace(w=edges.w / typical_weight(edges.w))
        limits = ClusterLimits(np.ones(edges.n), float(cap)) if cap < edges.n else ClusterLimits()
        self.graph, self._cap = modularity_instance(edges, limits), cap
        self._branches = Branches(merges, edges)

    def best(self, resolution: float) -> np.ndarray:
        """Find the communities of highest modularity at this resolution."""
        graph = self.graph.at_resolution(resolution)
        start = self._branches.best_cut(resolution, self._cap)
        return maximise_modularity(graph, np.random.default_rng(0), start, is_thorough=True)

    @cached_property
    def _optimum(self) -> np.ndarray:
        return self.best(1.0)

    def exactly(self, k: int) -> np.ndarray:
        """Find exactly k communities.

        Several searches run. Of those with a high enough modularity, the one with the fewest tiny
        clusters and then the highest likelihood is returned.
        """
        graph, rng = self.graph, np.random.default_rng(0)
        if k in (1, graph.n):
            return np.arange(graph.n) * (k > 1)
        found = self._fitted(k, rng)
        distance = abs(math.log(k / (self._optimum.max() + 1)))
        if distance < _NEAR and (nearest := self._from_optimum(k, found[0], rng)) is not None:
            least = self._modularity(nearest) - _slack(distance) * abs(self._modularity(nearest))
            found = [nearest, *(x for x in found if self._modularity(x) >= least)]

        def score(labels: np.ndarray) -> tuple[int, float]:
            fewest = min(_FEWEST_NODES, _LEAST_SHARE * graph.n / k)
            tiny = np.count_nonzero(np.bincount(labels) < fewest)
            return -int(tiny), partition_likelihood(graph, labels)

        return max(found, key=score)

    def _fitted(self, k: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Fit several planted partitions with k clusters, each from different starting cores."""
        graph, branches, cap = self.graph, self._branches, self._cap
        tries = int(np.clip(_WORK / graph.work, 1, len(_OVERSHOOTS)))
        resolutions = np.geomspace(1, k, tries + 2)[1:-1]
        starts = [partial(branches.cores, k, resolution) for resolution in resolutions]
        for overshoot, own in zip(_OVERSHOOTS, spawn_rngs(rng, tries)):
            starts.append(partial(_merge_cores, graph, self._edges, branches, k, overshoot, own))
        starts.append(partial(branches.split_by_likelihood, k))

        def grow(start: Callable[[], np.ndarray], rng: np.random.Generator) -> np.ndarray:
            return connect(graph, fit_planted(graph, assign_rest(graph, start(), k, cap), rng), cap)

        return Deadline().thread_map(grow, starts, spawn_rngs(rng, len(starts)))

    def _from_optimum(
        self, k: int, other: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | None:
        """Merge the best communities down to k, after cutting them along ``other`` if need be."""
        graph, labels = self.graph, self._optimum
        if labels.max() + 1 == k:
            return labels
        if labels.max() + 1 < k:
            inner = graph.within(labels)
            labels = merge_neighbours(inner, inner.pieces(other), k)
        else:
            labels = merge_neighbours(graph, labels, k)
        if labels.max() + 1 != k or np.bincount(labels).max() > self._cap:
            return None
        return connect(graph, move_among(graph, labels, rng), self._cap)

    def _modularity(self, labels: np.ndarray) -> float:
        """Return the modularity times the total weight."""
        return self.graph.gain(labels) - float(np.square(self.graph.sizes).sum()) / 2


def _slack(distance: float) -> float:
    """Return the share of the modularity that a likelier partition may give up."""
    return _LEAST_SLACK + _SLACK_PER_DISTANCE * distance


def _merge_cores(
    graph: Instance,
    edges: EdgeList,
    branches: Branches,
    k: int,
    overshoot: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Find more than k communities at a finer resolution, and merge them by average linkage."""
    resolution, wanted = 1.0, min(overshoot * k, graph.n)
    for _ in range(_MOST_DOUBLINGS):
        labels = branches.best_cut(resolution, graph.n)
        if np.count_nonzero(_are_large(np.bincount(labels, graph.sizes), wanted)) >= wanted:
            break
        resolution *= 2
    fine = graph.at_resolution(resolution)._replace(limits=ClusterLimits())
    labels = maximise_modularity(fine, rng, labels)
    volumes = np.bincount(labels, graph.sizes)
    large, between = _are_large(volumes, wanted), edges.contracted(labels, len(volumes))
    between = between.where(large[between.u] & large[between.v])
    sizes = np.maximum(volumes, 1e-9)
    merges = average_linkage(between, sizes)
    tree = Tree(complete_tree(merges, between.n), sizes)
    densities = tree.cuts(between) / np.append(sizes, tree.sizes)[tree.merges].prod(axis=1)
    kept = np.argsort(-densities[: len(merges)], kind="stable")[: max(large.sum() - k, 0)]
    spokes = between.n + np.repeat(kept, 2), merges[kept].ravel()
    labels = largest_first(connected_components(2 * between.n, *spokes)[labels])
    return np.where(labels < k, labels, -1)


def _are_large(volumes: np.ndarray, wanted: float) -> np.ndarray:
    return volumes >= _LEAST_SHARE * volumes.sum() / wanted
