"""From a graph to a ``Dendrogram``."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import EdgeList, Estimate, Tree
from ..inputs.access import Reader, read_whole_graph
from ..inputs.nodedata import Labels, is_degree, leaf_weights
from ..results import Dendrogram
from ..sampling import Options, exact_estimate, progress_bar, sample_until_accurate, with_subject
from ..search.labels import label_whole_graph, subject_of
from ..search.memory import Deadline
from ..search.shards import Budget, LocalRunner, read_shards, refuse_in_shards
from ..support.checks import warn
from ._build import STAGES, build_merges, positive_sizes
from ._distances import warn_of_distances
from ._exact import MOST_NODES, check_size, optimal_merges
from ._from_shards import cluster_shards
from ._heights import linkage_matrix, sparsity
from .cost import RowTreeSampler, TreeSampler, labelled_tree
from .sparsifiers import WORTHWHILE, default_size, landmark_edges, sample_edges, sparsify

#: The accuracy of the sparsifier that a tree is built on, unless the user gives its size.
TREE_EPSILON = 0.35
# A tree on this many edges takes about a second, so edges that were read anyway all take part.
QUICK_EDGES = 2**19
#: What an edge of a sample takes while it is drawn.
SAMPLE_BYTES = 200
# A tree on less than this share of the usual sample may be poor.
_LEAST_SHARE = 0.5


class TreeRequest(NamedTuple):
    """The user's wishes for a tree, as given."""

    labels: Any = None
    node_weight: Any = None
    #: The most edges to build it on.
    size: int | None = None
    deadline: Deadline | None = None


class Builder:
    """Builds one tree on the nodes of ``reader``."""

    def __init__(self, reader: Reader, request: TreeRequest, options: Options) -> None:
        self._reader, self._options, self._deadline = reader, options, request.deadline
        self._is_sized = request.size is not None
        #: The most edges to sample.
        self.size = request.size or default_size(reader.n, TREE_EPSILON)
        #: Thinning pays when it leaves at most this share of the edges.
        self.pays = WORTHWHILE if not self._is_sized and options.method != "sample" else 1.0
        self.labels = None if request.labels is None else Labels(reader, request.labels)
        self.leaf_weights = leaf_weights(reader.index, request.node_weight)
        self.optimal = options.method == "exact" and self.labels is None
        if options.use_networkx and reader.n > MOST_NODES:
            self.optimal = False
        if self.optimal:
            check_size(reader.n)

    def tree(
        self, edges: EdgeList, sizes: np.ndarray, emphasis: Any = 1.0
    ) -> tuple[Tree, np.ndarray]:
        """A tree on distinct, positive edges, whose leaves count as ``sizes``, and its linkage.

        ``emphasis`` is the factor by which a sample has inflated each node's degree.
        """
        if edges.n == 0:
            return Tree(np.zeros((0, 2))), np.zeros((0, 4))
        with progress_bar(self._options.progress, "stages") as report:
            if self.labels is not None:
                codes = label_whole_graph(self._reader, self.labels, edges).codes
                tree, heights = labelled_tree(edges, codes)
            else:
                light, rng = positive_sizes(sizes * emphasis), self._options.rng
                if self.optimal:
                    tree = Tree(optimal_merges(edges, light), light)
                else:
                    tree = Tree(build_merges(edges, light, rng, report, self._deadline), light)
                heights = sparsity(tree.merges, tree.cuts(edges), light)
            report(STAGES, STAGES)
        linkage = linkage_matrix(tree.merges, heights)
        return Tree(tree.merges, sizes), linkage

    def of_sample(self) -> Dendrogram | None:
        """Build the tree on a sample of a dense graph, or return None if none can be drawn.

        The sample would flatter the tree that was fitted to it, so fresh edges price that.
        """
        reader, options = self._reader, self._options
        if reader.single_entries:
            if (edges := sample_edges(reader, options, self.size, self.pays)) is None:
                return None
            tree, linkage = self.tree(edges, self.leaf_weights(edges))
            sampler = TreeSampler(reader, options, tree)
        elif (found := landmark_edges(reader, options, self.size, self.pays)) is not None:
            edges, emphasis, rows = found
            tree, linkage = self.tree(edges, self.leaf_weights(edges), emphasis)
            sampler = RowTreeSampler(reader, options, tree, rows)
        else:
            return None
        usual = math.ceil(min(self.size, reader.entries() / 2))
        if reader.limit < _LEAST_SHARE * usual and not self._is_sized:
            warn(
                f"max_queries={reader.limit:,} allows only {len(edges.w):,} edges, so the tree may "
                f"cost several times as much as a good one. Allow {2 * usual:,} or more"
            )
        return self.dendrogram(linkage, sample_until_accurate(sampler), edges)

    def dendrogram(self, linkage: np.ndarray, cost: Estimate, edges: EdgeList) -> Dendrogram:
        cost = with_subject(cost, subject_of(self.labels) or cost.subject)
        u, v = (ends.astype(np.int32, copy=False) for ends in (edges.u, edges.v))
        names = self._reader.index.listed_names()
        return Dendrogram(linkage, names, cost, edges=edges._replace(u=u, v=v))


def build_dendrogram(
    reader: Reader, request: TreeRequest, options: Options, budget: Budget | None = None
) -> Dendrogram:
    """With a ``budget``, the graph does not fit in memory."""
    builder, rng = Builder(reader, request, options), options.rng
    size = builder.size
    needs_all = options.reads_all or is_degree(request.node_weight)
    may_sample = budget is None or options.method == "sample" or size * SAMPLE_BYTES <= budget.limit
    may_sample &= not needs_all and (builder.labels is None or options.method == "sample")
    if may_sample and (found := builder.of_sample()) is not None:
        return found
    if budget is not None:
        refuse_in_shards(budget, labels=builder.labels is not None, num_edges=bool(request.size))
        with progress_bar(options.progress, "tasks") as report:
            runner = LocalRunner(budget, request.deadline or Deadline(), report)
            graph = read_shards(reader, runner)[0]
            return cluster_shards(graph, builder.leaf_weights, rng, reader.index, reader.queries)
    edges = whole = read_whole_graph(reader)
    warn_of_distances(reader, whole)
    kept = request.size or max(size, QUICK_EDGES if options.method != "sample" else 0)
    if builder.labels is None and not builder.optimal and kept < builder.pays * len(whole.w):
        edges = sparsify(whole, kept, rng)
    tree, linkage = builder.tree(edges, builder.leaf_weights(whole))
    return builder.dendrogram(linkage, exact_estimate(tree.cost(whole), reader.queries), edges)
