"""A ``Dendrogram`` from a sample of the edges of a graph that is gone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import EdgeList, EdgeSample, Queries, scramble_all
from ..inputs.access import SIMILARITIES
from ..inputs.nodedata import is_degree
from ..inputs.oracles import GraphOracle, reading
from ..inputs.sources import checked_batch
from ..results import Dendrogram
from ..sampling import Bounds, Options, estimate_of, exact_estimate, skewed_interval, with_subject
from ._cluster import QUICK_EDGES, TREE_EPSILON, Builder, TreeRequest
from .sparsifiers import default_size, sparsify

_HELD_SHARE, _MOST_HELD = 0.15, 30_000
# A sketch decodes a level more often when few edges fell on it, which hides up to this share.
_DECODING_BIAS = 0.01
# A uniform sample serves from n to this power edges, and from this many for each node.
_DENSE_POWER, _DENSE_EDGES_PER_NODE = 5 / 3, 16
_HIGHEST_ODDS = 0.25
# Edges that are each listed twice halve a sample's worth, which is still enough.
_LEAST_WORTH, _SIGMAS = 0.4, 4


def cluster_sample(
    sample: EdgeSample,
    request: TreeRequest,
    options: Options,
    queries: Queries,
    names: GraphOracle | None = None,
) -> Dendrogram:
    """Build a tree on some of the edges. ``names`` is any graph on the nodes.

    A tree looks too good on the edges that it was fitted to, so some are held back to price it.
    """
    edges, scales, has_gaps = sample
    n, rng, doubtful = edges.n, options.rng, scales > 1
    share = min(_HELD_SHARE, _MOST_HELD / max(int(doubtful.sum()), 1))
    held = doubtful & (rng.random(len(scales)) < share)
    weights = edges.w * np.where(doubtful, scales / (1 - share), 1)
    fitted = edges._replace(w=weights).where(~held).merged(np.add)
    fitted = sparsify(
        fitted, request.size or max(2 * default_size(n, TREE_EPSILON), QUICK_EDGES), rng
    )
    names = names or GraphOracle.from_callable(n, lambda v: ((), ()))
    with reading(names, None, SIMILARITIES) as nodes:
        builder = Builder(nodes, request, options)
        tree, linkage = builder.tree(
            fitted, builder.leaf_weights(edges._replace(w=edges.w * scales))
        )
    cost = exact_estimate(
        tree.cost(edges.where(~held)), queries + Queries(label=nodes.queries.label)
    )
    if doubtful.any():
        # The other edges count as themselves, and the held ones stand for all that are left.
        stands_for = (scales[held] - 1 + share) / share
        terms = edges.w[held] * stands_for * tree.sizes[tree.meetings(edges.u[held], edges.v[held])]
        # Each edge is held by its own coin, so a term's variance is about its square.
        bounds = skewed_interval(cost + terms.sum(), terms, options.confidence)
        slack = _DECODING_BIAS * terms.sum()
        bounds = bounds.joined(bounds.low - slack, bounds.high + slack).clipped(0, math.inf)
        cost = estimate_of(bounds, options, "sample", len(terms), cost.queries)
        if is_degree(request.node_weight):
            cost = with_subject(cost, "the tree with the degrees that the sample suggests")
    if has_gaps:
        bounds = Bounds(cost, cost.interval[0], math.inf)
        cost = estimate_of(bounds, options, "sample", cost.samples, cost.queries)
    return builder.dendrogram(linkage, cost, fitted)


def uniform_odds(n: int, m: int) -> float | None:
    """Return the odds for a uniform sample of m unweighted edges, or None if they are too few."""
    if m < max(n**_DENSE_POWER, _DENSE_EDGES_PER_NODE * n, 1):
        return None
    return min(default_size(n, TREE_EPSILON) / m, _HIGHEST_ODDS)


def uniform_part(edges: tuple[Any, Any, Any], n: int, odds: float, salt: int) -> np.ndarray:
    """The rows (u, v) of those edges that a hash picks, however the graph is split."""
    u, v, _ = checked_batch(n, *edges, SIMILARITIES)
    u, v = np.minimum(u, v), np.maximum(u, v)
    return np.array([u, v])[:, (u != v) & (scramble_all(u * n + v, salt) < odds * 2**63)]


def uniform_sample(parts: Sequence[np.ndarray], n: int, m: int, odds: float) -> EdgeSample | None:
    """Join the parts, or return None if the m edges only looked dense because they repeat.

    The hash takes all copies of an edge or none. So repeats show as a sample that is worth fewer
    edges than it should be, or as a wrong total if a few edges have most of the copies.
    """
    u, v = np.concatenate(parts, axis=1)
    edges = EdgeList(n, u, v, np.ones(len(u))).merged(np.add)
    expected, squares = odds * m, np.square(edges.w).sum()
    worth = len(u) ** 2 / max(squares, 1)
    if worth < _LEAST_WORTH * expected or abs(len(u) - expected) > _SIGMAS * math.sqrt(squares):
        return None
    return EdgeSample(edges, np.full(len(edges.w), 1 / odds))
