"""Flat clusters from a hierarchy, by modularity.

A tree's branches give the start, and moves of nodes and groups improve it. A fixed seed makes the
result a function of the tree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..graphs import (
    EdgeList,
    Tree,
    average_linkage,
    complete_tree,
    connected_components,
    largest_first,
)
from ..jit import compiled, interruptible
from ..partitions import (
    ClusterLimits,
    Deadline,
    Instance,
    anneal,
    leiden_pass,
    louvain,
    modularity_instance,
    move_nodes,
    recombine,
    spawn_rngs,
)
from ._branches import Branches
from ._likelihood import partition_likelihood

# A search may sweep about this much, within these limits on its rounds.
_WORK, _ROUNDS = 1e7, (1, 12)
_TEMPERATURE, _SWEEPS = 0.25, 10
_GREEDY = np.zeros(30)
# With a given k, some starts merge about so many times k communities.
_OVERSHOOTS = (2.0, 1.2, 4.0)
_MOST_DOUBLINGS = 20
# A cluster with less than this share of the mean volume is too small to count.
_LEAST_SHARE = 0.1
# Of the results, those with the fewest clusters below this size are preferred.
_FEWEST_NODES = 4
_REFITS = 3


@interruptible
def communities(merges: np.ndarray, edges: EdgeList, k: int | None, cap: int) -> np.ndarray:
    """A label for each leaf. The edges must be distinct and positive."""
    n, rng = edges.n, np.random.default_rng(0)
    if n == 0 or k == n:
        return np.arange(n)
    if k == 1:
        return np.zeros(n, np.int64)
    if len(edges.w):  # Temperatures are in units of a typical weight.
        edges = edges._replace(w=edges.w / edges.w.max())
        edges = edges._replace(w=edges.w / (edges.w.mean()))
    limits = ClusterLimits(np.ones(n), float(cap)) if cap < n else ClusterLimits()
    graph, branches = modularity_instance(edges, limits), Branches(merges, edges)
    if k is None:
        return _maximise_modularity(graph, branches.best_cut(1, cap), rng)
    tries = int(np.clip(_WORK / graph.work, 1, len(_OVERSHOOTS)))
    resolutions = np.geomspace(1, k, tries + 2)[1:-1]
    starts = [partial(branches.cores, k, resolution) for resolution in resolutions]
    for overshoot, own in zip(_OVERSHOOTS, spawn_rngs(rng, tries)):
        starts.append(partial(_merge_cores, graph, edges, branches, k, overshoot, own))
    starts.append(partial(branches.split_by_likelihood, k))

    def grow(start: Callable[[], np.ndarray], rng: np.random.Generator) -> np.ndarray:
        return _fit_planted(graph, _assign_rest(graph, start(), k, cap), rng)

    def score(labels: np.ndarray) -> tuple[int, float]:
        tiny = np.count_nonzero(np.bincount(labels) < min(_FEWEST_NODES, _LEAST_SHARE * n / k))
        return -int(tiny), partition_likelihood(graph, labels)

    return max(Deadline().thread_map(grow, starts, spawn_rngs(rng, len(starts))), key=score)


def _merge_cores(
    graph: Instance,
    edges: EdgeList,
    branches: Branches,
    k: int,
    overshoot: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Find more than k communities at a finer resolution, and merge them by average linkage."""
    resolution, wanted, deadline = 1.0, min(overshoot * k, graph.n), Deadline()
    for _ in range(_MOST_DOUBLINGS):
        labels = branches.best_cut(resolution, graph.n)
        if np.count_nonzero(_are_large(np.bincount(labels, graph.sizes), wanted)) >= wanted:
            break
        resolution *= 2
    fine = graph._replace(sizes=graph.sizes * math.sqrt(resolution), limits=ClusterLimits())
    labels = leiden_pass(fine, louvain(fine, labels, rng, deadline), rng, deadline)
    volumes = np.bincount(labels, graph.sizes)
    a, b = labels[edges.u], labels[edges.v]
    large = _are_large(volumes, wanted)
    is_between = (a != b) & large[a] & large[b]
    between = EdgeList.between(len(volumes), a, b, edges.w).where(is_between).merged(np.add)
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


def _maximise_modularity(
    graph: Instance, labels: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    deadline, rounds = Deadline(), int(np.clip(_WORK / graph.work, *_ROUNDS))
    best = louvain(graph, labels, rng, deadline)

    def search(rng: np.random.Generator) -> np.ndarray:
        labels = anneal(graph, best, _TEMPERATURE, _SWEEPS, rng, deadline, merging=False)
        labels = leiden_pass(graph, labels, rng, deadline, _TEMPERATURE)
        return leiden_pass(graph, labels, rng, deadline)

    for _ in range(rounds):
        for found in deadline.thread_map(search, spawn_rngs(rng, 2)):
            best = recombine(graph, best, found, rng, deadline)
    return best


def _fit_planted(graph: Instance, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move nodes among the clusters.

    For a given number of clusters, maximising modularity at the right resolution fits a planted
    partition (Newman, 2016). That resolution is estimated from the clusters, in turns with them.
    """
    for turn in range(_REFITS):
        scaled = graph._replace(sizes=graph.sizes * math.sqrt(_resolution(graph, labels)))
        schedule = np.append(np.linspace(_TEMPERATURE, 0.1, _SWEEPS * (turn > 0)), _GREEDY)
        labels = move_nodes(scaled, labels, schedule, rng, Deadline(), keep_count=True)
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


def _assign_rest(graph: Instance, labels: np.ndarray, k: int, cap: int) -> np.ndarray:
    """Label every node, so that there are k clusters, and none has more than ``cap`` nodes."""
    strengths = graph.inside(np.zeros(graph.n, np.int64))
    order = np.lexsort((-graph.inside(labels + 1) / np.maximum(strengths, 1e-300), labels))
    ranks = np.arange(graph.n) - np.searchsorted(labels[order], labels[order])
    labels[order[ranks >= cap]] = -1  # The most loosely tied nodes make room.
    if (lacking := k - 1 - labels.max()) > 0:
        labels[np.flatnonzero(labels < 0)[:lacking]] = np.arange(k - lacking, k)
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
    """Breadth first from the cores, each node joins the neighbouring cluster that gains most.

    One that has no such cluster with room starts afresh in the one of least volume that has.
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
