"""A tree on a graph in shards.

Communities that each fit a block get a tree there, built in memory. Those are cut into pieces,
which become the nodes of a smaller graph, until that fits and gets the top of the tree.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import (
    EdgeList,
    Queries,
    Tree,
    add_up,
    cluster_sizes,
    compact,
    complete_tree,
    labels_of_groups,
    roots_of,
    stable_order,
)
from ..inputs.access import NodeIndex
from ..results import Dendrogram
from ..sampling import exact_estimate
from ..search.memory import NODE_WORK, Deadline, draw_salt
from ..search.modularity import GroupedGraph
from ..search.shards import Footprint, Rows, ShardedGraph, Weighing, pack, solve_blocks
from ..support.jit import compiled
from ._build import build_merges, positive_sizes
from ._groups import subtree_groups
from ._heights import linkage_matrix, sparsity

FOOTPRINT = Footprint(per_work=45, per_node=200, per_worker_node=45)
# A piece has at most one in so many of the nodes. Its least size makes sure that the graph shrinks.
_PIECES, _LEAST_PIECE = 2000, 8


def cluster_shards(
    graph: ShardedGraph,
    leaf_weights: Callable[[Any], np.ndarray],
    rng: np.random.Generator,
    index: NodeIndex,
    queries: Queries,
) -> Dendrogram:
    """Build a tree, and price it exactly."""
    n, sizes = graph.n, leaf_weights(graph)
    forest = _Forest(graph, positive_sizes(sizes), rng)
    del graph
    while not forest.fits() and not forest.deadline.passed():
        forest.grow()
    grouped = forest.close()
    merges, cuts = forest.merges, forest.cuts
    del forest
    cost = exact_estimate(float((cuts * cluster_sizes(merges, sizes)[n:]).sum()), queries)
    heights = sparsity(merges, cuts, positive_sizes(sizes))
    del cuts, sizes
    linkage = linkage_matrix(merges, heights)
    del merges, heights
    return Dendrogram(linkage, index.listed_names(), cost, edges=grouped)


class _Forest:
    """The merges so far, and the graph that has a node for each of their trees."""

    def __init__(self, graph: ShardedGraph, sizes: np.ndarray, rng: np.random.Generator) -> None:
        self._graph, self._sizes, self._rng = graph, sizes, rng
        self.deadline, self._size = graph.runner.deadline, graph.runner.budget.block_size(FOOTPRINT)
        #: The merges, and the weight of the edges that each joins. The first are made.
        self.merges, self.cuts = np.empty((graph.n - 1, 2), np.int64), np.zeros(graph.n - 1)
        self._made = 0
        #: The cluster at the top of each tree.
        self._roots = np.arange(graph.n)
        #: The tree of each leaf, and the weighted degree of each tree.
        self._trees, self._strengths = np.arange(graph.n, dtype=np.int32), graph.strengths()

    def fits(self) -> bool:
        """Whether the trees that still have edges can be joined in memory."""
        graph = self._graph
        work = graph.work - NODE_WORK * int(np.count_nonzero(graph.lengths == 0))
        return work <= graph.runner.budget.limit // FOOTPRINT.per_work

    def grow(self) -> None:
        """Join the trees of each group into a few."""
        graph, rng = self._graph, self._rng
        groups = subtree_groups(graph, self._sizes, self._size, rng)
        if self.deadline.passed() and groups.max() + 1 == graph.n:
            return
        is_joined = (np.bincount(groups) > 1)[groups]
        blocks = pack(graph, np.where(is_joined, groups, -1), self._size)
        whole, most = graph.edge_count, _piece_size(graph, groups)

        def arguments(nodes: np.ndarray) -> tuple[Any, ...]:
            return groups[nodes], self._sizes[nodes], draw_salt(rng), self.deadline, whole, most

        roots = self._roots.copy()
        for nodes, (merges, cuts) in solve_blocks(graph, blocks, _subtrees, arguments, groups):
            roots[nodes] = self._add(nodes, merges, cuts)[roots_of(merges, len(nodes))]
        groups = compact(roots).astype(np.int32)
        self._roots, self._sizes = labels_of_groups(roots, groups), np.bincount(groups, self._sizes)
        del roots
        self._trees, self._strengths = groups[self._trees], np.bincount(groups, self._strengths)
        self._graph = graph.contract(groups)

    def close(self) -> GroupedGraph | None:
        """Join all trees into one. Return their graph, unless time ran out before that fitted."""
        graph, grouped, merges = self._graph, None, np.zeros((0, 2), np.int64)
        if self.fits():
            edges = graph.edges()
            grouped = GroupedGraph(self._trees, self._strengths, edges.where(edges.w > 0))
            is_linked = graph.lengths > 0
            edges, sizes = grouped.between.among(is_linked), self._sizes[is_linked]
            merges = build_merges(edges, sizes, self._rng, deadline=self.deadline)
            merges = np.append(np.flatnonzero(is_linked), graph.n + np.arange(len(merges)))[merges]
        top = Tree(complete_tree(merges, graph.n))
        cuts = np.zeros(len(top.merges))
        for meetings, weights in graph.map(_cuts, top):
            cuts[meetings] += weights
        self._add(np.arange(graph.n), top.merges, cuts)
        return grouped

    def _add(self, nodes: np.ndarray, merges: np.ndarray, cuts: np.ndarray) -> np.ndarray:
        """Add merges whose leaves are these trees, and return the names of their clusters."""
        own = slice(self._made, self._made + len(merges))
        first = len(self.merges) + 1 + self._made
        names = np.append(self._roots[nodes], first + np.arange(len(merges)))
        self.merges[own], self.cuts[own], self._made = names[merges], cuts, own.stop
        return names


def _piece_size(graph: ShardedGraph, groups: np.ndarray) -> int:
    """Small pieces let the top of the tree take a group apart.

    But if most edges lie between the groups, nearly every two pieces would share an edge, and
    their graph would need further rounds. The groups then stay whole.
    """
    if graph.weighed(Weighing(1, 1, 1)).inside(groups).sum() < graph.edge_count:
        return graph.n
    return max(int(np.count_nonzero(graph.lengths)) // _PIECES, _LEAST_PIECE)


def _subtrees(
    edges: EdgeList,
    groups: np.ndarray,
    sizes: np.ndarray,
    seed: int,
    deadline: Deadline,
    whole: int,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the merges of a forest, and their cuts. No edge joins two groups.

    Each of its trees lies within a group, and has ``most`` leaves or fewer.
    """
    n, edges = edges.n, edges.where(edges.w > 0)
    merges = build_merges(edges, sizes, np.random.default_rng(seed), deadline=deadline, whole=whole)
    tree = Tree(merges)
    # A merge stays if its leaves are all of one group: if no border lies between two of them.
    order = np.argsort(tree.places[:n])
    borders = np.flatnonzero(np.diff(groups[order]))
    is_mixed = np.bincount(tree.meetings(order[borders], order[borders + 1]), minlength=n - 1)
    values = np.append(np.zeros(n), is_mixed)
    compiled(add_up)(merges, values)
    is_kept = values[n:] == 0
    names = np.append(np.arange(n), n + is_kept.cumsum() - 1)
    merges = _joined_by_group(names[merges[is_kept]], groups)
    tops, counts = np.arange(n + len(merges)), np.ones(n + len(merges), np.int64)
    merges = merges[: compiled(_cut_into_pieces, n)(merges, most, tops, counts)]
    cuts = Tree(complete_tree(merges, n)).cuts(edges)
    return merges.astype(np.int32), cuts[: len(merges)]


def _cut_into_pieces(merges: np.ndarray, most: int, tops: np.ndarray, counts: np.ndarray) -> int:
    """Overwrite a forest's first merges with those of its pieces, and return their number.

    From the leaves upwards, the larger child is cut off wherever two exceed ``most`` leaves. What
    is left of a cluster has the root ``tops`` and ``counts`` leaves.
    """
    n, made = len(tops) - len(merges), 0
    for i in range(len(merges)):
        one, other = merges[i, 0], merges[i, 1]
        if counts[one] + counts[other] > most:
            smaller = one if counts[one] < counts[other] else other
            tops[n + i], counts[n + i] = tops[smaller], counts[smaller]
        else:
            merges[made, 0], merges[made, 1] = tops[one], tops[other]
            tops[n + i], counts[n + i] = n + made, counts[one] + counts[other]
            made += 1
    return made


def _joined_by_group(merges: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Add balanced merges to a forest, until each group is one tree."""
    made, parts = len(groups) + len(merges), [merges]
    roots, firsts = np.unique(roots_of(merges, len(groups)), return_index=True)
    order = stable_order(groups[firsts])
    roots, groups = roots[order], groups[firsts][order]
    while (groups[1:] == groups[:-1]).any():
        seconds = np.flatnonzero((np.arange(len(groups)) - np.searchsorted(groups, groups)) % 2)
        parts.append(np.column_stack([roots[seconds - 1], roots[seconds]]))
        roots[seconds - 1], made = made + np.arange(len(seconds)), made + len(seconds)
        roots, groups = np.delete(roots, seconds), np.delete(groups, seconds)
    return np.concatenate(parts)


def _cuts(rows: Rows, tree: Tree) -> tuple[np.ndarray, np.ndarray]:
    """Return the merges at which this shard's edges meet, and the weight at each."""
    edges = rows.edges(len(tree.merges) + 1)
    meetings, places = np.unique(tree.meetings(edges.u, edges.v), return_inverse=True)
    return meetings, np.bincount(places, edges.w)
