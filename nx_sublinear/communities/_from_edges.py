"""The communities of a graph that is given by its edges, and the levels below them."""

from __future__ import annotations

import math

import numpy as np

from ..graphs import EdgeList
from ..partitions import Instance, typical_weight
from ..sources import WeightRule
from ._modularity import modularity_instance
from ._search import levels_below, maximise_modularity

_NEGATIVE = "but communities need weights that are finite and not negative"
#: What the search for communities accepts as weights.
AFFINITIES = WeightRule(low=0.0, reason=_NEGATIVE, infinite_reason=_NEGATIVE)
#: NetworkX's default ``threshold``. No level below the last gains as little modularity.
LEAST_LEVEL_GAIN = 1e-7


class CommunitySearch:
    """A search from single nodes, for modularity or for the constant Potts model, "cpm".

    The edges may have loops, zeros and repeats. ``labels`` is the result.
    """

    def __init__(
        self, edges: EdgeList, objective: str, resolution: float, rng: np.random.Generator
    ) -> None:
        unit = typical_weight(edges.w)
        edges = edges._replace(w=edges.w / unit)
        #: A gain of this much is 1 in modularity.
        self._total = float(edges.w.sum()) or 1.0
        is_loop = edges.u == edges.v
        loops = np.bincount(edges.u[is_loop], edges.w[is_loop], edges.n)
        edges = (edges if edges.w.all() else edges.where(edges.w > 0)).simplified()
        if objective == "cpm":
            graph = Instance.of(edges, np.full(edges.n, 1 / math.sqrt(unit)))
        else:
            graph = modularity_instance(edges, loops=loops)
        self._graph, self._rng = graph.at_resolution(resolution), rng
        self.labels = maximise_modularity(self._graph, rng)

    def levels(self, threshold: float) -> list[np.ndarray]:
        """Ever coarser clusterings. The first that gains at most ``threshold`` is the last."""
        levels, reached, best = [], 0.0, self._graph.gain(self.labels) / self._total
        for labels in levels_below(self._graph, self.labels, self._rng):
            quality = self._graph.gain(labels) / self._total
            if reached + LEAST_LEVEL_GAIN < quality < best - LEAST_LEVEL_GAIN:
                levels.append(labels)
                if quality - reached <= threshold:
                    return levels
                reached = quality
        return [*levels, self.labels]
