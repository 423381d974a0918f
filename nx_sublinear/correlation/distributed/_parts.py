"""Correlation clustering of a graph that is dealt out in parts, each a union of components."""

from __future__ import annotations

import numpy as np

from ...graphs import EdgeList
from ...partitions import Deadline
from ..problem import Components, Objective, Plan
from ..search import Search, update


def cluster_part(
    plan: Plan, is_in: np.ndarray, edges: EdgeList, seed: int
) -> tuple[np.ndarray, float]:
    """For each node with a flag, a label that no other part uses; and the cost."""
    nodes, rng, deadline = np.flatnonzero(is_in), np.random.default_rng(seed), Deadline()
    if len(nodes) == 0:
        return nodes.astype(np.int32), 0.0
    objective = Objective.of(edges.among(is_in), plan.scoring.missing)
    components = Components(objective, plan.searched.among(is_in))
    search = Search(components, rng, deadline)
    labels = search.labels
    if (previous := plan.to_update) is not None:
        previous = previous._replace(codes=previous.codes[nodes])
        labels = update(components, previous, labels, search.is_large, rng)
    return nodes[labels].astype(np.int32), objective.cost(labels)
