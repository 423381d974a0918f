"""From a graph to a ``Dendrogram``."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..graphs import Dendrogram, EdgeList, Tree
from ..oracles import Labels, Probe, Reader
from ..sampling import Options, exact_estimate, progress_bar, sample_until_accurate, with_subject
from ._build import build_merges
from ._contracted import labelled_tree
from ._exact import check_size, optimal_merges
from ._heights import linkage_matrix, sparsity
from ._samplers import TreeSampler
from ._sparsify import default_size, sampled, thinned, whole_graph
from ._whole import label_whole_graph, subject_of

#: The accuracy of the sparsifier that a tree is built on, unless the user gives its size.
TREE_EPSILON = 0.35
# A tree on this many edges takes about a second, so edges that were read anyway all take part.
QUICK_EDGES = 2**19


def cluster(reader: Reader, labels: Any, size: int | None, options: Options) -> Dendrogram:
    n, rng = reader.n, options.rng
    labels = None if labels is None else Labels(reader, labels)
    optimal = wants_optimum(n, labels, options)
    # Thinning pays when it at least halves the edges, unless the user asked for it.
    pays = 0.5 if size is None and options.method == "auto" else 1.0
    kept = size or max(
        default_size(n, TREE_EPSILON), QUICK_EDGES if options.method == "auto" else 0
    )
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
        tree, heights = tree_of(edges, reader, labels, rng, optimal)
        report(2, 2)
    if whole is not None:
        cost = exact_estimate(tree.cost(whole), reader.queries)
    else:
        # The sparsifier would flatter the tree that was fitted to it, so the edges are fresh.
        cost = sample_until_accurate(TreeSampler(reader, options, tree))
    return Dendrogram(
        linkage_matrix(tree, heights), reader.listed_names(), with_subject(cost, subject_of(labels))
    )


def wants_optimum(n: int, labels: Any, options: Options) -> bool:
    """Whether the call asks for the optimal tree. That is refused at once on a large graph."""
    optimal = options.method == "exact" and labels is None
    if optimal:
        check_size(n)
    return optimal


def tree_of(
    edges: EdgeList, reader: Reader, labels: Labels | None, rng: np.random.Generator, optimal: bool
) -> tuple[Tree, np.ndarray]:
    """A tree on distinct, positive edges, and its heights."""
    if labels is not None and edges.n:
        return labelled_tree(edges, label_whole_graph(reader, labels, edges).codes)
    edges = edges._replace(n=max(edges.n, 1))
    ones = np.ones(edges.n)
    tree = Tree(optimal_merges(edges, ones) if optimal else build_merges(edges, ones, rng))
    return tree, sparsity(tree, edges, ones)
