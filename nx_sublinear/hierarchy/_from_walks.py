"""The Dasgupta cost of a graph without labels, and the tree over the clusters of a few seeds."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NoReturn

import numpy as np

from ..core import Contracted, Estimate, Tree
from ..inputs.access import Probe, Reader, read_whole_graph
from ..inputs.nodedata import Labels
from ..results import Dendrogram
from ..sampling import (
    Bounds,
    Options,
    estimate_of,
    exact_estimate,
    find_seeds,
    sample_until_accurate,
    walks_would_pay,
    with_subject,
)
from ..search.labels import label_whole_graph
from ..support.checks import warn
from ._cluster import Builder, TreeRequest, build_dendrogram
from ._heights import linkage_matrix, sparsity
from .cost import SeedSampler, from_labels, labelled_value, top_tree

_EDGES_TO_GUESS = 256


class _ReadWhole(Exception):
    """The signal that the graph is to be read, so that it can get a better tree than the seeds'."""


class _FoundSeedSampler(SeedSampler):
    def exact(self) -> NoReturn:
        raise _ReadWhole


def cost_without_labels(reader: Reader, options: Options, is_exact: bool) -> Estimate:
    """Price the tree over the clusters that walks find, or else the tree that a search builds.

    With ``is_exact``, the tree is the same, and all edges price it.
    """
    walks = walks_would_pay(reader, options.method)
    if walks and (seeds := find_seeds(reader, options.rng)):
        labels = Labels(reader, seeds)
        sampler = _FoundSeedSampler(reader, options, labels, of_cut=False)
        with suppress(_ReadWhole):
            cost = sample_until_accurate(sampler)
            if sampler.evidence is None and math.isfinite(cost.interval[1]):
                if is_exact:
                    value = labelled_value(label_whole_graph(reader, labels, warn=False), False)
                    cost = exact_estimate(value, reader.queries)
                return with_subject(cost, f"the tree on {sampler.k} clusters that walks found")
    must_sample = options.method == "sample" or reader.whole_queries() > reader.remaining
    tree: Dendrogram | None
    if not (walks and must_sample) or is_exact:
        tree = build_dendrogram(reader, TreeRequest(), options)
    elif (tree := Builder(reader, TreeRequest(), options).of_sample()) is None:
        return _guess(reader, options)
    if is_exact and not tree.cost.exact:
        value = Tree(tree.linkage[:, :2].astype(np.int64)).cost(read_whole_graph(reader))
        return exact_estimate(value, reader.queries)
    return tree.cost


def _guess(reader: Reader, options: Options) -> Estimate:
    """Warn, and return what any tree would cost if the graph had no clusters at all."""
    warn(
        "walks found no clusters in this graph, so the estimate is a guess with no error bar. "
        "method='auto' with no max_queries reads the graph then"
    )
    size = int(np.clip(reader.remaining / 100, 1, _EDGES_TO_GUESS))
    weight = Probe(reader, options.rng).random_edges(size)[2].mean()
    bounds = Bounds(2 / 3 * reader.n * weight, 0, math.inf)
    return estimate_of(bounds, options, "sample", size, reader.queries)


def tree_of_clusters(reader: Reader, labels: Labels, options: Options) -> Dendrogram:
    """Build the top of the tree that the labels describe. Its cost is that of the whole tree."""
    cost, sampler = from_labels(reader, labels, options, of_cut=False)
    names, (sizes, inside, between) = labels.names, sampler.contracted
    between = between._replace(n=len(names)).where(between.v < len(names))
    top = top_tree(Contracted(sizes[: len(names)], inside, between))
    heights = sparsity(top.merges, top.cuts(between), sizes[: len(names)])
    return Dendrogram(linkage_matrix(top.merges, heights), names, cost, edges=between)
