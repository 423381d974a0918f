"""Moves of single nodes among clusters that have a capacity, and soon have no room.

Three things keep such a search moving. *Crowding* is a price on a cluster's load that falls to
zero, so that the densest clusters form first. Gains are *jittered*, so that nodes drift along ties.
And a node may enter a full cluster by *ejecting* the member that loses least by leaving.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import compact, labels_of_groups
from ...support.jit import compiled
from ._deadline import Deadline, has_passed
from ._greedy import LINKS, SIZE, TINY_LINK, join_greedily, look_ahead
from ._instance import Instance
from ._order import draw_salt, visiting_order

# Beside its size and links, a cluster's row has its load, and what its weakest member would lose.
_LOAD, _PRICE = 2, 3
# Each gain is raised by a random amount up to this. Like crowding, it is in typical edge weights,
# or in the node's own mean weight if that is less.
_JITTER = 0.15
# Crowding starts at the first number over the capacity. It is at most the second, so that an edge
# of typical weight joins two nodes.
_CROWDING, _MOST_CROWDING = 2.5, 0.8
# The first sweeps may take this much work, within these limits on their number.
_WORK, _SWEEPS = 2**18, (5, 32)
_GROUP_PASSES = 2
# The steps of a linear congruential generator modulo 2 ** 31.
_FACTOR, _STEP, _MASK = 1103515245, 12345, 2**31 - 1


def pack(graph: Instance, rng: np.random.Generator, deadline: Deadline | None) -> np.ndarray:
    """Cluster single nodes, and then move groups of them. The instance has no exclusion groups."""
    sweeps = int(np.clip(_WORK / graph.work, *_SWEEPS))
    crowding = min(_CROWDING / graph.limits.capacity, _MOST_CROWDING)
    labels = _moved(graph, np.arange(graph.n), np.linspace(crowding, 0, sweeps), rng, deadline)
    for _ in range(_GROUP_PASSES):
        if has_passed(deadline):
            break
        groups = compact(join_greedily(graph, labels.astype(np.int32), draw_salt(rng)))
        start, calm = labels_of_groups(labels, groups), np.zeros(sweeps // 2)
        labels = _moved(graph.contract(groups), start, calm, rng, deadline)[groups]
        labels = _moved(graph, labels, calm[: sweeps // 4], rng, deadline)
    return labels


def _moved(
    graph: Instance,
    labels: np.ndarray,
    crowdings: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline | None,
) -> np.ndarray:
    """Sweep once for each crowding. This may lose."""
    n, (loads, capacity, *_) = graph.n, graph.limits
    labels, clusters = labels.astype(np.int32), np.zeros((n + 1, 4))
    for column, values in ((SIZE, graph.sizes), (_LOAD, loads)):
        clusters[:, column] = np.bincount(labels, values, n + 1)
    clusters[:, _PRICE] = math.inf
    empty = np.argsort(clusters[:, _LOAD] > 0, kind="stable").astype(np.int32)
    spare = int(np.count_nonzero(clusters[:, _LOAD] == 0))
    order = visiting_order(n, draw_salt(rng)).astype(np.uint32)
    state = labels, clusters, np.zeros(n + 1, np.int32), empty, np.empty(n + 1, np.uint32), order
    for crowding in crowdings.tolist():
        if has_passed(deadline):
            break
        settings = float(capacity), crowding, draw_salt(rng) & _MASK, spare
        spare = compiled(_sweep, graph.work)(*graph[:4], loads, *state, *settings)
    return compact(labels)


def _sweep(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    loads: np.ndarray,
    labels: np.ndarray,
    clusters: np.ndarray,
    weakest: np.ndarray,
    empty: np.ndarray,
    met: np.ndarray,
    order: np.ndarray,
    capacity: float,
    crowding: float,
    bits: int,
    spare: int,
) -> int:
    """``empty`` is a stack of ``spare`` unused labels. Return its new height.

    A cluster's price is that of its ``weakest`` member at its last visit, or infinite.
    """
    for v in order:
        own, size, load, count = labels[v], sizes[v], loads[v], 0
        first, end = np.uint64(indptr[v]), np.uint64(indptr[v + 1])
        total = 0.0
        for e in range(first, end):
            look_ahead(indices, labels, clusters, e)
            total += abs(weights[e])
            c = np.uint32(labels[np.uint32(indices[e])])
            met[np.uint64(count)], links = c, clusters[c, LINKS]
            count += links == 0
            clusters[c, LINKS] = (links + weights[e]) + TINY_LINK
        clusters[own, SIZE] -= size
        clusters[own, _LOAD] -= load
        if weakest[own] == v:
            clusters[own, _PRICE] = math.inf
        empty[spare] = own
        spare += int(clusters[own, _LOAD] == 0)
        choice, best, second = np.uint32(empty[spare - 1]), 0.0, 0.0
        target, offer = choice, 0.0
        scale = total / (end - first) if total < end - first else 1.0
        jitter, toll = _JITTER / _MASK * scale, crowding * load * scale
        for i in range(count):
            c, bits = met[i], (bits * _FACTOR + _STEP) & _MASK
            gain = clusters[c, LINKS] - size * clusters[c, SIZE] + bits * jitter
            gain -= toll * clusters[c, _LOAD]
            clusters[c, LINKS] = 0.0
            if clusters[c, _LOAD] + load > capacity:
                gain += toll * load - clusters[c, _PRICE]
                target, offer = (c, gain) if gain > offer else (target, offer)
            else:
                loser = best if gain > best else gain
                second = loser if loser > second else second
                choice, best = (c, gain) if gain > best else (choice, best)
        u = weakest[target]
        if offer > best and clusters[target, _LOAD] + load - loads[u] <= capacity:
            for e in range(first, end):
                offer -= weights[e] * (indices[e] == u)
            if offer > best:
                choice, labels[u], spare = target, empty[spare - 1], spare - 1
                clusters[labels[u], SIZE], clusters[labels[u], _LOAD] = sizes[u], loads[u]
                clusters[target, SIZE] -= sizes[u]
                clusters[target, _LOAD] -= loads[u]
                clusters[target, _PRICE] = math.inf
        if choice == empty[spare - 1]:
            spare -= 1
        labels[v] = choice
        clusters[choice, SIZE] += size
        clusters[choice, _LOAD] += load
        if choice == own and best - second < clusters[choice, _PRICE]:
            clusters[choice, _PRICE], weakest[choice] = best - second, v
    return spare
