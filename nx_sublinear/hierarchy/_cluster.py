"""From a graph to a ``Dendrogram``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._extras import progress_bar
from .._intervals import skewed_interval
from .._options import Options
from .._sampling import estimate_of, exact_estimate, sample_until_accurate
from ..estimate import Queries
from ..oracles._labels import Labels
from ..oracles._oracle import GraphOracle, reading
from ..oracles._probe import Probe
from ..oracles._reader import Reader
from ..oracles._source import EdgeList
from ._build import build_merges
from ._contracted import labelled_tree
from ._dendrogram import Dendrogram, linkage_matrix, sparsity
from ._edge_samplers import TreeSampler
from ._exact import check_size, optimal_merges
from ._sparsify import SIMILARITIES, default_size, sampled, thinned, whole_graph
from ._tree import Tree
from ._whole import label_whole_graph

#: The accuracy of the sparsifier that a tree is built on, unless the user gives its size.
TREE_EPSILON = 0.35
# A tree on this many edges takes about a second, so edges that were read anyway all take part.
_QUICK = 2**19
_HELD_SHARE, _MOST_HELD = 0.15, 30_000
# A sketch decodes a level more often when few edges fell on it, which hides up to this share.
_DECODING_BIAS = 0.01


def cluster(reader: Reader, labels: Any, size: int | None, options: Options) -> Dendrogram:
    n, rng = reader.n, options.rng
    labels = None if labels is None else Labels(reader, labels)
    optimal = options.method == "exact" and labels is None
    if optimal:
        check_size(n)
    # Thinning pays when it at least halves the edges, unless the user asked for it.
    pays = 0.5 if size is None and options.method == "auto" else 1.0
    kept = size or max(default_size(n, TREE_EPSILON), _QUICK if options.method == "auto" else 0)
    size = size or default_size(n, TREE_EPSILON)
    with progress_bar(options.progress, "stages") as report:
        report(0, 2)
        edges = whole = None
        if options.method != "exact" and (labels is None or options.method == "sample"):
            edges = sampled(Probe(reader, rng), size, pays)
        if edges is None:
            edges = whole = whole_graph(reader)
            if labels is None and not optimal and kept < pays * len(whole.w):
                edges = thinned(whole, kept, rng)
        report(1, 2)
        tree, heights = _tree_of(edges, reader, labels, rng, optimal)
        report(2, 2)
    if whole is not None:
        cost = exact_estimate(tree.cost(whole), reader.queries)
    else:
        # The sparsifier would flatter the tree that was fitted to it, so the edges are fresh.
        cost = sample_until_accurate(TreeSampler(reader, options, tree))
    return Dendrogram(linkage_matrix(tree, heights), reader.nodes, cost)


def cluster_sample(
    edges: EdgeList,
    scales: np.ndarray,
    labels: Any,
    size: int | None,
    options: Options,
    queries: Queries,
) -> Dendrogram:
    """Build on edges that were sampled with odds ``1 / scales``, from a graph that is gone.

    A tree looks too good on the edges that it was fitted to, so some are held back to price it.
    """
    n, rng, doubtful = edges.n, options.rng, scales > 1
    optimal = options.method == "exact" and labels is None
    if optimal:
        check_size(n)
    share = min(_HELD_SHARE, _MOST_HELD / max(int(doubtful.sum()), 1))
    held = doubtful & (rng.random(len(scales)) < share)
    weights = edges.w * np.where(doubtful, scales / (1 - share), 1)
    fitted = edges._replace(w=weights).where(~held).merged(np.add)
    fitted = thinned(fitted, size or max(2 * default_size(n, TREE_EPSILON), _QUICK), rng)
    with reading(GraphOracle.from_callable(n, lambda v: ((), ())), None, SIMILARITIES) as nodes:
        labels = None if labels is None else Labels(nodes, labels)
        tree, heights = _tree_of(fitted, nodes, labels, rng, optimal)
    cost = exact_estimate(tree.cost(edges.where(~held)), queries + nodes.queries)
    if doubtful.any():
        # The other edges count as themselves, and the held ones stand for all that are left.
        stands_for = (scales[held] - 1 + share) / share
        terms = edges.w[held] * stands_for * tree.sizes[tree.meetings(edges.u[held], edges.v[held])]
        # Each edge is held by its own coin, so a term's variance is about its square.
        bounds = skewed_interval(cost + terms.sum(), terms, options.confidence)
        slack = _DECODING_BIAS * terms.sum()
        bounds = bounds.joined(bounds.low - slack, bounds.high + slack).clipped(0, math.inf)
        cost = estimate_of(bounds, options, "sample", len(terms), cost.queries)
    return Dendrogram(linkage_matrix(tree, heights), range(n), cost)


def _tree_of(
    edges: EdgeList, reader: Reader, labels: Labels | None, rng: np.random.Generator, optimal: bool
) -> tuple[Tree, np.ndarray]:
    """A tree on distinct, positive edges, and its heights."""
    if labels is not None and edges.n:
        return labelled_tree(*label_whole_graph(reader, labels, edges))
    edges = edges._replace(n=max(edges.n, 1))
    ones = np.ones(edges.n)
    tree = Tree(optimal_merges(edges, ones) if optimal else build_merges(edges, ones, rng))
    return tree, sparsity(tree, edges, ones)
