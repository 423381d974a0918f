"""From an objective with constraints to an instance for the local search.

Let an absent pair weigh -g. A clustering costs the sum of the positive weights less its *gain*: the
sum of w + g over the edges inside clusters, less g for every pair inside them. So an edge gets the
weight w + g, and a node the size sqrt(g).

No cluster gains by spanning two components of the positive edges. Those are independent problems,
and each is scaled to its own typical weight.
"""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from ...core import EdgeList, compact
from ...search.memory import ClusterLimits, Instance
from ._components import linked_components
from ._constraints import Constraints
from ._objective import Objective

#: A parted pair costs this times all that one of its nodes could gain, so it never pays.
PENALTY = 1.0625
# A component's unit is this share of the mean length of its rows as vectors.
_UNIT = 1 / 3
#: No weight counts as more units than this, or its rounding would drown the others.
WIDEST = 1e12
# Exclusion groups may become twice as many edges as a sweep has work, or this many.
_FEWEST_PENALTIES = 10**5


def sign_instance(edges: EdgeList, counts: np.ndarray | None = None) -> Instance:
    """Build the instance for signs alone.

    An edge's weight is its number of "+" pairs, and node v stands for ``counts[v]`` nodes.
    """
    return Instance.of(
        edges._replace(w=2 * edges.w), np.ones(edges.n) if counts is None else counts
    )


def reduce_to_instance(
    objective: Objective, constraints: Constraints, links: np.ndarray | None = None
) -> tuple[np.ndarray, Instance]:
    """Build the instance for the local search, and give its node for each node of the graph.

    Must-links join several nodes into one. ``links`` are further pairs that may share a cluster
    though no positive edge joins them.
    """
    edges, n = objective.edges, objective.edges.n
    groups, units = np.arange(n), np.ones(n)
    if objective.by_sign and not constraints.any:
        return groups, sign_instance(edges)
    linked = constraints if links is None else constraints.with_must(*links)
    component = linked_components(edges, edges.w > 0, linked)
    if not (within := component[edges.u] == component[edges.v]).all():
        edges = edges.where(within)
    if constraints.must.size:
        groups = constraints.groups(n)
        edges = edges.where(groups[edges.u] != groups[edges.v])
    if not objective.by_sign:
        units = _units(edges, component)
    with np.errstate(over="ignore"):
        repulsions = np.minimum(objective.repulsion / units, WIDEST)
        weights = (edges.w / units[edges.u]).clip(-WIDEST, WIDEST) + repulsions[edges.u]
    limits = exclusion_limits(constraints.members, constraints.exclusion_groups, component)
    graph = Instance.of(edges._replace(w=weights), np.sqrt(repulsions), limits)
    return groups, graph.contract(groups) if constraints.must.size else graph


def exclusions_as_penalties(graph: Instance) -> Instance:
    """Rewrite the smaller exclusion groups as negative edges between their members.

    Each outweighs, narrowly, all that one of its ends can gain. So no local optimum joins such a
    pair, but a search can pass through one to swap a node for the one that blocks it.
    """
    limits, n = graph.limits, graph.n
    counts = np.bincount(limits.exclusion_groups)
    sizes = np.sort(counts)
    is_affordable = (sizes * (sizes - 1) // 2).cumsum() <= max(2 * graph.work, _FEWEST_PENALTIES)
    is_rare = (counts < sizes[~is_affordable].min(initial=n + 1))[limits.exclusion_groups]
    if not is_rare.any():
        return graph
    order = np.flatnonzero(is_rare)[np.argsort(limits.exclusion_groups[is_rare], kind="stable")]
    members, exclusion_groups = limits.members[order], limits.exclusion_groups[order]
    earlier = np.arange(len(exclusion_groups)) - np.searchsorted(exclusion_groups, exclusion_groups)
    places = np.repeat(np.arange(len(exclusion_groups)), earlier)
    u, v = members[places], members[places + np.arange(len(places)) - earlier.cumsum()[places]]
    pair_gains = graph.pair_gains()
    most = PENALTY * pair_gains._replace(w=pair_gains.w.clip(0)).strengths() + 1e-6
    cannot_link = EdgeList.between(
        n, u, v, graph.sizes[u] * graph.sizes[v] - np.minimum(most[u], most[v])
    )
    common = ClusterLimits.of_exclusion_groups(
        n, limits.members[~is_rare], compact(limits.exclusion_groups[~is_rare])
    )
    return Instance.of(graph.edges().joined(cannot_link).merged(np.minimum), graph.sizes, common)


def split_unlinked(
    objective: Objective, labels: np.ndarray, constraints: Constraints
) -> np.ndarray:
    """Split each cluster into the parts that positive edges and must-links hold together."""
    if objective.by_sign:
        return labels
    _, u, v, w = objective.edges
    return linked_components(objective.edges, (w > 0) & (labels[u] == labels[v]), constraints)


def _units(edges: EdgeList, component: np.ndarray) -> np.ndarray:
    """Return the unit of weight for each node's component.

    This is not ``typical_weight``. Gains of mixed signs add up like noise, so the unit follows the
    length of a row as a vector. It is a geometric mean, which a few huge weights do not sway.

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
    return unit_of_rows(means[component], largest)


def unit_of_rows(mean_log: np.ndarray, largest: Any) -> np.ndarray:
    """Return the unit for rows whose lengths, over the largest weight, have this mean logarithm."""
    share = np.exp(mean_log).clip(0, sys.float_info.max / np.maximum(largest, 1))
    return (_UNIT * share * largest).clip(math.ulp(0))


def exclusion_limits(
    members: np.ndarray, exclusion_groups: np.ndarray, component: np.ndarray
) -> ClusterLimits:
    """Split the exclusion groups by component, and drop those that are left with one member."""
    if not len(exclusion_groups):
        return ClusterLimits()
    n = len(component)
    _, exclusion_groups, counts = np.unique(
        exclusion_groups * n + component[members], False, True, True
    )
    shared = counts[exclusion_groups] > 1
    return ClusterLimits.of_exclusion_groups(n, members[shared], compact(exclusion_groups[shared]))
