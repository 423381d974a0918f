"""Growing a region in a large component, until the clusters of some nodes have settled."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any

import numpy as np

from ..problem import SAFE_WEIGHT
from ._cores import are_chains, greedy_labels
from ._region import Region
from ._snapshot import Snapshot

# Without ``max_queries``, a region stops growing after so many reads for each node that needs one.
_MOST_QUERIES = 2_000_000
# With scores, this share of the graph's entries takes about as long as the whole run. So growth
# ends there too, but not before so many reads.
_MOST_SHARE, _FEWEST_QUERIES = 0.25, 100_000
# For a cluster that is a loose chain of entities, it ends before this much ``Region.work``.
_CHAIN_WORK = 40_000
# Each round doubles the region, and adds at least so many nodes for each cluster that is open.
_FEWEST_ADDED = 400
# The margin of a cluster reaches this many positive edges beyond it.
_MARGIN = 3
# Two clusters with this Jaccard index count as the same.
_SAME = 0.9


def grow_until_settled(region: Region, nodes: list[Any], rng: np.random.Generator) -> list[Any]:
    """Cluster the region quickly, and grow it around the clusters that still change.

    Return the nodes whose clusters had not settled when a limit was reached.
    """
    most, is_capped = _most_queries(region, len(nodes)), region.reader.limit < math.inf
    histories: dict[Any, list[set[Any]]] = {v: [] for v in nodes}
    unsettled, has_doubled = list[Any](), True
    while True:
        snapshot = Snapshot.of(region)
        objective, constraints = snapshot.components.objective, snapshot.components.constraints
        labels = greedy_labels(objective, constraints, rng)
        own = labels[snapshot.places(list(histories))]
        members: dict[int, set[Any]] = {label: set() for label in own.tolist()}
        is_in = np.isin(labels, own)
        for place, label in zip(np.flatnonzero(is_in).tolist(), labels[is_in].tolist()):
            members[label].add(snapshot.nodes[place])
        for v, label in zip(list(histories), own.tolist()):
            histories[v].append(members[label])
        is_open = ~_is_firm(region, snapshot, labels, is_in)[own]
        if has_doubled:  # A region that has hardly grown shows nothing by staying the same.
            is_open &= [not _has_settled(history) for history in histories.values()]
        if not is_capped and 2 * region.work > _CHAIN_WORK * len(nodes):
            is_lost = is_open & are_chains(snapshot.components, labels, own[is_open], rng)[own]
            unsettled += compress(histories, is_lost)
            is_open &= ~is_lost
        histories = dict(compress(histories.items(), is_open))
        if not histories:
            break
        clusters = np.unique(own[is_open])
        relevance = _relevance(snapshot, np.isin(labels, clusters) / np.bincount(labels)[labels])
        relevant = list(compress(snapshot.nodes, relevance > 0))
        count = max(len(relevant), _FEWEST_ADDED * len(clusters))
        if not (added := region.grow(relevant, relevance[relevance > 0], count, most)):
            unsettled += [] if region.is_closed(relevant) else histories
            break
        has_doubled = 2 * added >= count or region.reader.spent < most
    return nodes if region.too_long else unsettled


def _most_queries(region: Region, count: int) -> float:
    reader, most = region.reader, float(_MOST_QUERIES)
    if reader.limit < math.inf:
        return reader.limit
    if region.scoring.missing is not None and reader.entry_count is not None:
        most = min(most, max(_MOST_SHARE * reader.entry_count, _FEWEST_QUERIES))
    return reader.spent + most * count


def _has_settled(history: list[set[Any]]) -> bool:
    """Whether a cluster stayed the same in the last round, or grew no larger in the last three.

    Ties can change it for ever. The first two regions are too small to tell.
    """
    if len(history) < 3:
        return False
    before, last = history[-2:]
    is_same = len(before & last) >= _SAME * len(before | last)
    return is_same or (len(history) > 4 and _SAME * len(last) <= max(map(len, history[:-3])))


def _relevance(snapshot: Snapshot, amounts: np.ndarray) -> np.ndarray:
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
    return amounts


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
    inside = labels[u] == labels[v]
    held = np.bincount(u, np.where(inside, w + repulsion, -w.clip(0)), n)
    is_firm = np.bincount(labels, held <= repulsion * (sizes[labels] - 1)) == 0
    leaving = is_in[u] & is_firm[labels[u]] & ~inside
    pairs, pair = np.unique(labels[u[leaving]] * n + v[leaving], return_inverse=True)
    gains = np.bincount(pair, w[leaving] + repulsion) - repulsion * sizes[pairs // n]
    is_firm[pairs[gains >= 0] // n] = False
    return is_firm
