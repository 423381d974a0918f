"""Growing a region in a large component, until the clusters of some nodes have settled."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...partitions import Deadline, contract_greedily
from ..problem import SAFE_WEIGHT, reduce_to_instance
from ._region import Region
from ._snapshot import Snapshot

# Without ``max_queries``, a region stops growing after so many reads for each node that needs one.
_MOST_QUERIES = 2_000_000
# Each round doubles the region, and adds at least so many nodes for each cluster that is open.
_FEWEST_ADDED = 400
# The margin of a cluster reaches this many positive edges beyond it.
_MARGIN = 3
# Two clusters with this Jaccard index count as the same.
_SAME = 0.9


def grow_until_settled(region: Region, nodes: list[Any], rng: np.random.Generator) -> bool:
    """Cluster the region quickly, and grow it around the clusters that still change.

    Return False if the reads ran out first.
    """
    limit = region.reader.limit
    most = limit if limit < math.inf else region.reader.spent + _MOST_QUERIES * len(nodes)
    histories: dict[Any, list[set[Any]]] = {v: [] for v in nodes}
    while True:
        snapshot = Snapshot.of(region)
        components = snapshot.components
        groups, graph = reduce_to_instance(components.objective, components.constraints)
        labels = contract_greedily(graph, rng, Deadline())[groups]
        own = labels[snapshot.places(list(histories))]
        members: dict[int, set[Any]] = {label: set() for label in own.tolist()}
        is_in = np.isin(labels, own)
        for place in np.flatnonzero(is_in).tolist():
            members[labels[place]].add(snapshot.nodes[place])
        for v, label in zip(list(histories), own.tolist()):
            histories[v].append(members[label])
        is_open = ~_is_firm(region, snapshot, labels, is_in)[own]
        is_open &= [not _has_settled(history) for history in histories.values()]
        histories = {v: x for (v, x), keep in zip(histories.items(), is_open) if keep}
        if not histories:
            return not region.too_long
        clusters = np.unique(own[is_open])
        relevance = _relevance(snapshot, np.isin(labels, clusters) / np.bincount(labels)[labels])
        count = max(len(relevance), _FEWEST_ADDED * len(clusters))
        if not region.grow(relevance, count, most):
            return not region.too_long and region.is_closed(relevance)


def _has_settled(history: list[set[Any]]) -> bool:
    """Whether a cluster stayed the same in the last round, or grew no larger in the last three.

    Ties can change it for ever. The first two regions are too small to tell.
    """
    if len(history) < 3:
        return False
    before, last = history[-2:]
    is_same = len(before & last) >= _SAME * len(before | last)
    return is_same or (len(history) > 4 and _SAME * len(last) <= max(map(len, history[:-3])))


def _relevance(snapshot: Snapshot, amounts: np.ndarray) -> dict[Any, float]:
    """Let the nodes' amounts spread for a few steps of a lazy walk on the positive edges."""
    edges = snapshot.components.objective.edges
    n, u, v, w = edges = edges.where(edges.w > 0)
    w = np.minimum(w, SAFE_WEIGHT)
    strengths = edges._replace(w=w).strengths()
    forth, back = w / strengths[u], w / strengths[v]
    for _ in range(_MARGIN):
        amounts = (
            amounts + np.bincount(v, amounts[u] * forth, n) + np.bincount(u, amounts[v] * back, n)
        )
    return {snapshot.nodes[i]: float(amounts[i]) for i in np.flatnonzero(amounts).tolist()}


def _is_firm(
    region: Region, snapshot: Snapshot, labels: np.ndarray, is_in: np.ndarray
) -> np.ndarray:
    """For each cluster of the nodes with a flag, whether no move can pay, whatever lies outside.

    That is so if each member gains more inside than all its other positive edges weigh, and every
    other node would lose by joining.
    """
    objective = region.scoring.objective(snapshot.edges_at(is_in), region.reader.precision)
    (n, a, b, w), (is_in, labels) = objective.edges, snapshot.padded(is_in, labels)
    repulsion, sizes = min(objective.repulsion, SAFE_WEIGHT), np.bincount(labels)
    u, v, w = np.append(a, b), np.append(b, a), np.tile(w.clip(-SAFE_WEIGHT, SAFE_WEIGHT), 2)
    inside, leaving = labels[u] == labels[v], is_in[u] & (labels[u] != labels[v])
    held = np.bincount(u, np.where(inside, w + repulsion, -w.clip(0)), n)
    is_firm = np.bincount(labels, held <= repulsion * (sizes[labels] - 1)) == 0
    pairs, pair = np.unique(labels[u[leaving]] * n + v[leaving], return_inverse=True)
    gains = np.bincount(pair, w[leaving] + repulsion) - repulsion * sizes[pairs // n]
    is_firm[pairs[gains >= 0] // n] = False
    return is_firm
