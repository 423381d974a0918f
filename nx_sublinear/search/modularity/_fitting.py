"""Growing k starting clusters, the *cores*, into exactly k connected communities."""

from __future__ import annotations

import math

import numpy as np

from ...core import compact, connected_components, labels_of_groups
from ...support.jit import compiled
from ..memory import Deadline, Instance, move_nodes

#: Annealing starts at this temperature, and takes this many sweeps.
TEMPERATURE, SWEEPS = 0.25, 10
_GREEDY = np.zeros(30)
_REFITS = 3
# Each round makes one merge, plus the remaining number of merges divided by this.
_ROUNDS_OF_MERGES = 16


def fit_planted(
    graph: Instance, labels: np.ndarray, rng: np.random.Generator, allowed: Instance | None = None
) -> np.ndarray:
    """Move nodes among the clusters, along the edges of ``allowed`` if that is given.

    For a given number of clusters, maximising modularity at the right resolution fits a planted
    partition (Newman, 2016). That resolution is estimated from the clusters, in turns with them.
    """
    for turn in range(_REFITS):
        scaled = (allowed or graph).at_resolution(_resolution(graph, labels))
        labels = move_among(scaled, labels, rng, anneals=turn > 0)
    return labels


def move_among(
    graph: Instance, labels: np.ndarray, rng: np.random.Generator, anneals: bool = False
) -> np.ndarray:
    """Move nodes among the given clusters, without emptying one or opening a new one."""
    schedule = np.append(np.linspace(TEMPERATURE, 0.1, SWEEPS * anneals), _GREEDY)
    return move_nodes(graph, labels, schedule, rng, Deadline(), keep_count=True)


def connect(graph: Instance, labels: np.ndarray, cap: int) -> np.ndarray:
    """Make each cluster connected and keep their number, if the components and ``cap`` allow it.

    Each keeps its largest piece, and the other pieces join their neighbours. A component that is
    left without a cluster becomes one, and as many of the others merge.
    """
    pieces, k = graph.pieces(labels), int(labels.max()) + 1
    if pieces.max() + 1 == k:
        return labels
    is_core = largest_pieces(graph, pieces, labels)[pieces]
    components = graph.pieces(np.zeros(graph.n, np.int64))
    is_bare = (np.bincount(components, is_core) == 0)[components]
    cores = np.where(is_core, labels, -1)
    if components.max() >= k or not is_bare.any():
        return assign_rest(graph, np.where(is_bare, labels, cores), k, cap)
    cores[is_bare] = k + compact(components[is_bare])
    merged = merge_neighbours(graph, assign_rest(graph, cores, int(cores.max()) + 1, cap), k)
    return merged if merged.max() + 1 == k and np.bincount(merged).max() <= cap else labels


def largest_pieces(graph: Instance, pieces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each piece, whether it is the one of most volume in its cluster."""
    owners = labels_of_groups(labels, pieces)
    order = np.lexsort((-np.bincount(pieces, graph.sizes), owners))
    is_largest = np.zeros(len(owners), bool)
    is_largest[order[np.diff(owners[order], prepend=-1) > 0]] = True
    return is_largest


def merge_neighbours(graph: Instance, labels: np.ndarray, k: int) -> np.ndarray:
    """Merge the pairs that lose least, until there are k clusters or no edge joins two."""
    coarse = graph.contract(labels)
    while coarse.n > k and len(coarse.indices):
        _, u, v, gains = coarse.pair_gains()
        best = np.argsort(-gains, kind="stable")[: 1 + (coarse.n - k) // _ROUNDS_OF_MERGES]
        merged = connected_components(coarse.n, u[best], v[best]).astype(np.int64)
        coarse, labels = coarse.contract(merged), merged[labels]
    return labels


def _resolution(graph: Instance, labels: np.ndarray) -> float:
    """The logarithmic mean of the densities within clusters and between them."""
    total = float(graph.weights.sum()) or 1.0
    weights = graph.inside(labels).sum(), np.square(np.bincount(labels, graph.sizes)).sum()
    inside, expected = np.clip(np.array(weights) / total, 1e-9, 1 - 1e-9)
    within, between = inside / expected, (1 - inside) / (1 - expected)
    if within <= between * (1 + 1e-6):
        return 1.0
    return (within - between) / math.log(within / between)


def assign_rest(graph: Instance, labels: np.ndarray, k: int, cap: int) -> np.ndarray:
    """Label every node, so that there are k clusters, and none has more than ``cap`` nodes."""
    strengths = graph.inside(np.zeros(graph.n, np.int64))
    order = np.lexsort((-graph.inside(labels + 1) / np.maximum(strengths, 1e-300), labels))
    ranks = np.arange(graph.n) - np.searchsorted(labels[order], labels[order])
    labels[order[ranks >= cap]] = -1  # The most weakly attached nodes make room.
    if (lacking := k - 1 - labels.max()) > 0:
        # Nodes without a label open the missing clusters, then the most weakly attached.
        spare = order[np.lexsort((-ranks, labels[order] >= 0))]
        labels[spare[:lacking]] = np.arange(k - lacking, k)
    counts = np.bincount(labels + 1, minlength=k + 1)[1:]
    volumes = np.bincount(labels + 1, graph.sizes, k + 1)[1:]
    compiled(_spread)(graph, labels, counts, volumes, cap, np.zeros(k), np.empty(graph.n, np.int64))
    return labels


def _spread(
    graph: Instance,
    labels: np.ndarray,
    counts: np.ndarray,
    volumes: np.ndarray,
    cap: int,
    links: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Label the other nodes breadth first from the cores, each with its best adjacent cluster.

    If no adjacent cluster has room, the node joins the cluster of least volume that has.
    """
    indptr, indices, weights, sizes, _ = graph
    head = tail = unreached = 0
    for v in range(len(labels)):
        if labels[v] >= 0:
            queue[tail], tail = v, tail + 1
    while head < len(labels):
        if head == tail:
            while labels[unreached] != -1:
                unreached += 1
            queue[tail], tail = unreached, tail + 1
        v, head = queue[head], head + 1
        if labels[v] < 0:
            choice, best = -1, -math.inf
            for e in range(indptr[v], indptr[v + 1]):
                c = labels[indices[e]]
                if c >= 0 and counts[c] < cap:
                    links[c] += weights[e]
                    gain = links[c] - sizes[v] * volumes[c]
                    if gain > best:
                        choice, best = c, gain
            for c in range(len(counts) if choice < 0 else 0):
                if counts[c] < cap and -volumes[c] - 1e-9 * counts[c] > best:
                    choice, best = c, -volumes[c] - 1e-9 * counts[c]
            labels[v] = choice
            counts[choice] += 1
            volumes[choice] += sizes[v]
        for u in indices[indptr[v] : indptr[v + 1]]:
            if labels[u] >= 0:
                links[labels[u]] = 0.0
            elif labels[u] == -1:
                labels[u], queue[tail], tail = -2, u, tail + 1  # It waits in the queue.
