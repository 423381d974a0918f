"""Flat clusters from a tree that was built in shards, and kept only the graph of its subtrees."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, connected_components
from ..memory import ClusterLimits, Instance, typical_weight
from ._fitting import merge_neighbours
from ._search import maximise_modularity

_ADVICE = "Use cut, or call find_communities on the graph, with max_size or a higher resolution"


class GroupedGraph(NamedTuple):
    """Each node's group, each group's weighted degree, and the edges between the groups."""

    groups: np.ndarray
    strengths: np.ndarray
    between: EdgeList

    def communities(self, k: int | None, cap: int, resolution: float) -> np.ndarray:
        """Join the groups into k communities, or into the best number at this resolution."""
        counts = np.bincount(self.groups)
        if cap < len(self.groups) and (k is not None or cap < counts.max()):
            raise ValueError(
                "this tree was built in shards, and its communities are unions of subtrees with up "
                f"to {counts.max():,} nodes. It takes no lower max_size, and none with k. {_ADVICE}"
            )
        if k is not None:
            return self.levels([k])[0]
        if resolution > 1:
            raise ValueError(
                f"this tree was built in shards, and takes no resolution above 1. {_ADVICE}"
            )
        limits = ClusterLimits(1.0 * counts, cap) if cap < len(self.groups) else ClusterLimits()
        return self._best(self._instance()._replace(limits=limits), resolution)[self.groups]

    def levels(self, ks: list[int]) -> list[np.ndarray]:
        """Join the groups into nested communities, for each of the rising numbers ``ks``."""
        graph = self._instance()
        if max(ks, default=0) > graph.n:
            raise ValueError(
                f"this tree was built in shards, and its communities are unions of {graph.n:,} "
                f"subtrees, so there cannot be {max(ks):,}. {_ADVICE}"
            )
        labels, best, found = np.arange(graph.n), self._best(graph, 1.0), []
        for k in reversed(ks):
            labels = merge_neighbours(graph, merge_neighbours(graph.within(best), labels, k), k)
            if labels.max() >= k:  # There are more components than k, so the lightest become one.
                lightest = np.argsort(np.bincount(labels, self.strengths), kind="stable")[
                    : labels.max() + 2 - k
                ]
                labels = connected_components(labels.max() + 1, lightest[1:], lightest[:-1])[labels]
            found.append(labels[self.groups])
        return found[::-1]

    def _instance(self) -> Instance:
        unit = typical_weight(self.between.w)
        strengths = self.strengths / unit
        edges = self.between._replace(w=self.between.w / unit)
        return Instance.of(edges, strengths / math.sqrt(strengths.sum() or 1))

    def _best(self, graph: Instance, resolution: float) -> np.ndarray:
        return maximise_modularity(graph.at_resolution(resolution), np.random.default_rng(0))
