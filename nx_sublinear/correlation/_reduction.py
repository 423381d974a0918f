"""From an objective with constraints to an instance for the local search.

Let an absent pair weigh -g. A clustering costs the sum of the positive weights less its *gain*: the
sum of w + g over the edges inside clusters, less g for every pair inside them. So an edge gets the
weight w + g, and a node the size sqrt(g).

No cluster gains by spanning two components of the positive edges. Those are independent problems,
and each is scaled to its own typical weight.
"""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, compact, connected_components
from ..partitions import ClusterLimits, Instance
from ._components import linked_components
from ._constraints import Constraints
from ._objective import Objective

# A component's unit is this share of the mean length of its rows as vectors.
_UNIT = 1 / 3
# No weight counts as more units than this, or its rounding would drown the others.
_WIDEST = 1e12


def sign_instance(edges: EdgeList, counts: np.ndarray | None = None) -> Instance:
    """For signs alone. A weight counts "+" pairs, and node v stands for ``counts[v]`` nodes."""
    return Instance.of(
        edges._replace(w=2 * edges.w), np.ones(edges.n) if counts is None else counts
    )


def reduce_to_instance(
    objective: Objective, constraints: Constraints
) -> tuple[np.ndarray, Instance, np.ndarray]:
    """The instance's node for each of the graph's, the instance, and its nodes' units.

    Must-links join several nodes into one. A node's unit is what a gain of 1 is worth there.
    """
    edges, n = objective.edges, objective.edges.n
    groups, units = np.arange(n), np.ones(n)
    if objective.by_sign and not constraints.any:
        return groups, sign_instance(edges), units
    component = linked_components(edges, edges.w > 0, constraints)
    if not (within := component[edges.u] == component[edges.v]).all():
        edges = edges.where(within)
    if constraints.must.size:
        groups = connected_components(n, *constraints.must).astype(np.int64)
        edges = edges.where(groups[edges.u] != groups[edges.v])
    if not objective.by_sign:
        units = _units(edges, component)
    with np.errstate(over="ignore"):
        repulsions = np.minimum(objective.repulsion / units, _WIDEST)
        weights = (edges.w / units[edges.u]).clip(-_WIDEST, _WIDEST) + repulsions[edges.u]
    limits = tag_limits(constraints.bearers, constraints.tags, component)
    graph = Instance.of(edges._replace(w=weights), np.sqrt(repulsions), limits)
    if not constraints.must.size:
        return groups, graph, units
    return groups, graph.contract(groups), units[np.unique(groups, True)[1]]


def split_unlinked(
    objective: Objective, labels: np.ndarray, constraints: Constraints
) -> np.ndarray:
    """Split clusters whose parts nothing ties together. With weights, those may be free."""
    if objective.by_sign:
        return labels
    _, u, v, w = objective.edges
    return linked_components(objective.edges, (w > 0) & (labels[u] == labels[v]), constraints)


def _units(edges: EdgeList, component: np.ndarray) -> np.ndarray:
    """A geometric mean, which a few huge weights do not sway.

    A negative weight counts at most as the largest positive one, since it may stand for "never".
    """
    largest = np.zeros(len(component))
    np.maximum.at(largest, component[edges.u], edges.w)
    largest = np.where(largest > 0, largest, np.abs(edges.w).max(initial=0) or 1)[component]
    shares = np.maximum(edges.w, -largest[edges.u]) / largest[edges.u]
    squares = edges._replace(w=np.square(shares)).strengths()
    counted = squares > 0
    logs = np.bincount(component, np.log(np.where(counted, squares, 1)) / 2)
    means = logs / np.maximum(np.bincount(component, counted), 1)
    return (_UNIT * np.exp(means)[component].clip(0, 1e300 / largest.clip(1)) * largest).clip(
        1e-300
    )


def tag_limits(bearers: np.ndarray, tags: np.ndarray, component: np.ndarray) -> ClusterLimits:
    """A tag matters only within a component, and only if two nodes there bear it."""
    n = len(component)
    _, tags, counts = np.unique(tags * n + component[bearers], False, True, True)
    shared = counts[tags] > 1
    return ClusterLimits.of_tags(n, bearers[shared], compact(tags[shared]))
