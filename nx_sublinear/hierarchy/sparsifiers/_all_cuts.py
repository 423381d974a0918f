"""A sparsifier that keeps every cut, for a graph that is in memory.

Benczúr and Karger, and then Fung, Hariharan, Harvey and Panigrahi, showed that it suffices to keep
an edge with odds that grow as its weight over the smallest cut between its ends.

That cut is bounded here by percolation. Let each edge appear after an exponential time with its
weight as the rate. Two nodes are joined no sooner than an edge of their smallest cut appears, so
the mean time until then is at least 1 over that cut. Times the weights, these means add up to less
than n over all edges.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import EdgeList, Tree, linkage_of, minimum_forest, stable_order
from ._dense_cuts import default_size, degree_scores, draw_edges

_PERCOLATIONS = 10
# The score by degrees covers the cuts around single nodes, which ``draw_edges`` keeps nearly exact.
# Any score beyond that comes from a bottleneck, where the draws are less even, so it is multiplied
# by this.
_BOTTLENECK_FACTOR = 3.0
# The sampling rate is multiplied by this, so that a graph without bottlenecks gets the default
# size.
_LEAST_RATE = 0.85


def sparsify_all_cuts(
    edges: EdgeList, size: int | None, epsilon: float, confidence: float, rng: np.random.Generator
) -> EdgeList:
    """Keep at most ``size`` edges, or without it as many as ``epsilon`` needs."""
    n, m = edges.n, len(edges.w)
    if m <= (default_size(n, epsilon) if size is None else size):
        return edges
    by_degree = degree_scores(edges)
    scores = np.maximum(by_degree, _BOTTLENECK_FACTOR * (_joining_times(edges, rng) - by_degree))
    if size is None:
        rate = math.log((n + 1) * max(0.05 / (1 - confidence), 1)) / epsilon**2
        needed = math.ceil(np.minimum(_LEAST_RATE * rate * scores, 1).sum())
        if m <= (size := max(default_size(n, epsilon), needed)):
            return edges
    return draw_edges(edges, scores, size, rng, _by_weaker_end(edges, rng))


def _joining_times(edges: EdgeList, rng: np.random.Generator) -> np.ndarray:
    """For each edge, its weight times the mean time until its ends are joined."""
    logs, total = np.log(edges.w), np.zeros(len(edges.w))
    for _ in range(_PERCOLATIONS):
        # As logarithms, times stay in range for any weights.
        forest = minimum_forest(edges._replace(w=-rng.gumbel(size=len(logs)) - logs))
        total += np.exp(logs + forest.w[Tree(linkage_of(forest)[:, :2]).meetings(edges.u, edges.v)])
    return total / _PERCOLATIONS


def _by_weaker_end(edges: EdgeList, rng: np.random.Generator) -> np.ndarray:
    """Order the edges at random, but keep together those that share their weaker end."""
    strengths, m = edges.strengths(), len(edges.w)
    # Noise lets ends that are about as strong take turns.
    is_weaker = strengths[edges.u] * np.exp2(rng.uniform(-1, 1, m)) < strengths[edges.v]
    owners = np.where(is_weaker, edges.u, edges.v)
    return stable_order(rng.permutation(edges.n)[owners] + rng.random(m))
